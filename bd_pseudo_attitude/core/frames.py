"""Conversions between the aviation angles used inside and ROS's conventions.

``enu`` is REP-103: an east-north-up world and a forward-left-up body. ``ned`` is a north-east-down
world and a forward-right-down body. Roll, pitch and yaw are about the fixed x, y and z axes.
"""

from __future__ import annotations

from math import hypot, pi, tau

from transforms3d.euler import euler2quat, quat2euler

from .samples import Quaternion, Vector


def wrap(angle: float) -> float:
    """Return the same angle between -pi and pi."""
    return (angle + pi) % tau - pi


def convert_vector(vector: Vector, convention: str) -> Vector:
    """Turn east-north-up into `convention`, or back: the conversion is its own inverse."""
    return vector if convention == "enu" else (vector[1], vector[0], -vector[2])


def convert_variance(variance: Vector, convention: str) -> Vector:
    """Do for the variances of a vector what `convert_vector` does for the vector."""
    return variance if convention == "enu" else (variance[1], variance[0], variance[2])


def to_rpy(heading: float, pitch: float, roll: float, convention: str = "enu") -> Vector:
    """Return (roll, pitch, yaw) in `convention` for aviation angles."""
    if convention == "enu":
        return roll, -pitch, wrap(pi / 2 - heading)
    return roll, pitch, wrap(heading)


def to_quaternion(heading: float, pitch: float, roll: float, convention: str = "enu") -> Quaternion:
    """Return the rotation from body to world in `convention` for aviation angles."""
    w, x, y, z = euler2quat(*to_rpy(heading, pitch, roll, convention)).tolist()
    return x, y, z, w


def is_rotation(quaternion: Quaternion) -> bool:
    """Tell whether a recorded quaternion is near enough to unit length to hold an attitude."""
    return 0.5 < hypot(*quaternion) < 2.0


def from_quaternion(quaternion: Quaternion, convention: str = "enu") -> Vector:
    """Return the aviation angles (heading, pitch, roll) of a rotation from body to world."""
    x, y, z, w = quaternion
    roll, pitch, yaw = quat2euler((w, x, y, z))
    if convention == "enu":
        return (pi / 2 - yaw) % tau, -pitch, roll
    return yaw % tau, pitch, roll


def rpy_covariance(heading_sigma: float, pitch_sigma: float, roll_sigma: float) -> list[float]:
    """Return the row-major covariance of (roll, pitch, yaw), which is the same in both conventions."""
    return [roll_sigma**2, 0.0, 0.0, 0.0, pitch_sigma**2, 0.0, 0.0, 0.0, heading_sigma**2]


class QuaternionSeries:
    """Makes successive quaternions, choosing each one's sign to lie nearest to the one before."""

    def __init__(self, convention: str) -> None:
        self._convention = convention
        self._last: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def next(self, heading: float, pitch: float, roll: float) -> Quaternion:
        """Return the next quaternion for these aviation angles."""
        x, y, z, w = to_quaternion(heading, pitch, roll, self._convention)
        a, b, c, d = self._last
        self._last = (x, y, z, w) if a * x + b * y + c * z + d * w >= 0.0 else (-x, -y, -z, -w)
        return self._last
