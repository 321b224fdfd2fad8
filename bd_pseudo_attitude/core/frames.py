"""Conversions between the aviation angles used inside and ROS's conventions.

``enu`` is REP-103: an east-north-up world and a forward-left-up body. ``ned`` is a north-east-down
world and a forward-right-down body. Roll, pitch and yaw are about the fixed x, y and z axes.
"""

from __future__ import annotations

from math import atan2, cos, hypot, pi, sin, sqrt, tau

from .samples import Quaternion, Vector

ENU_TO_NED: Quaternion = (sqrt(0.5), sqrt(0.5), 0.0, 0.0)  # the turn of the world, which is its own inverse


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
    about_x, about_y, about_z = to_rpy(heading, pitch, roll, convention)
    return _from_half_angles(0.5 * about_x, 0.5 * about_y, 0.5 * about_z)


def _from_half_angles(x: float, y: float, z: float) -> Quaternion:
    """Return qz(yaw) qy(pitch) qx(roll)."""
    sin_x, sin_y, sin_z = sin(x), sin(y), sin(z)
    cos_x, cos_y, cos_z = cos(x), cos(y), cos(z)
    neither, z_only, x_only, both = cos_x * cos_z, cos_x * sin_z, sin_x * cos_z, sin_x * sin_z
    return (
        cos_y * x_only - sin_y * z_only,
        cos_y * both + sin_y * neither,
        cos_y * z_only - sin_y * x_only,
        cos_y * neither + sin_y * both,
    )


def is_rotation(quaternion: Quaternion) -> bool:
    """Tell whether a recorded quaternion is near enough to unit length to hold an attitude."""
    return 0.5 < hypot(*quaternion) < 2.0


def from_quaternion(quaternion: Quaternion, convention: str = "enu") -> Vector:
    """Return the aviation angles (heading, pitch, roll) of a rotation from body to world."""
    x, y, z, w = quaternion
    # The first column and the last row of the rotation matrix, times the squared norm.
    r00, r10, r20 = w * w + x * x - y * y - z * z, 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)
    r21, r22 = 2.0 * (y * z + w * x), w * w - x * x - y * y + z * z
    level = hypot(r00, r10)
    pitch = atan2(-r20, level)
    if level > 1e-9:
        roll, yaw = atan2(r21, r22), atan2(r10, r00)
    else:  # straight up or down, roll and yaw are one angle
        roll, yaw = 0.0, wrap(2.0 * atan2(z, w))
    if convention == "enu":
        return (pi / 2 - yaw) % tau, -pitch, roll
    return yaw % tau, pitch, roll


def rpy_covariance(heading_sigma: float, pitch_sigma: float, roll_sigma: float) -> list[float]:
    """Return the row-major covariance of (roll, pitch, yaw), which is the same in both conventions."""
    return [roll_sigma**2, 0.0, 0.0, 0.0, pitch_sigma**2, 0.0, 0.0, 0.0, heading_sigma**2]


class QuaternionSeries:
    """Makes successive quaternions, choosing each one's sign to lie nearest to the one before."""

    def __init__(self, convention: str) -> None:
        _, pitch, yaw = to_rpy(0.0, 1.0, 0.0, convention)
        self._sense, self._north = 0.5 * pitch, 0.5 * yaw  # of pitch and heading, and the yaw of north: all halved
        self._last: Quaternion = (0.0, 0.0, 0.0, 1.0)

    def next(self, heading: float, pitch: float, roll: float) -> Quaternion:
        """Return the next quaternion for these aviation angles."""
        x, y, z, w = found = _from_half_angles(0.5 * roll, self._sense * pitch, self._north + self._sense * heading)
        a, b, c, d = self._last
        self._last = found if a * x + b * y + c * z + d * w >= 0.0 else (-x, -y, -z, -w)
        return self._last
