"""The fused pose in a map that is east, north and up at its origin, with the twist on the body's axes."""

from __future__ import annotations

from typing import NamedTuple

from ..fusion.interface import Navigation
from ..fusion.rotations import ZERO, cross, inverse, rotate
from ..geodetic import Geodetic
from ..samples import Array, Quaternion, Vector, record


class Odometry(NamedTuple):
    """The body's. Its attitude is against east, north and up where it is, which is the map's only near the origin."""

    position: Vector
    attitude: Quaternion
    velocity: Vector  # on the body's axes
    rate: Vector
    position_sigma: float  # on the worse level axis
    position_covariance: Array  # (3, 3)
    velocity_covariance: Array  # (3, 3)
    rate_variance: float


def odometry_of(navigation: Navigation | None, origin: Geodetic | None, imu_place: Vector = ZERO) -> Odometry | None:
    """Return that of the body in which the IMU is at `imu_place`, or None if there is no position."""
    if navigation is None or navigation.site is None or origin is None:
        return None
    site = navigation.site if navigation.has_altitude else navigation.site._replace(altitude=origin.altitude)
    position, velocity = origin.offset_to(site), rotate(inverse(navigation.attitude), navigation.velocity)
    if imu_place != ZERO:
        position = _less(position, rotate(navigation.attitude, imu_place))
        velocity = _less(velocity, cross(navigation.rate, imu_place))
    return record(Odometry, (
        position, navigation.attitude, velocity, navigation.rate, navigation.position_sigma,
        navigation.position_covariance, navigation.velocity_covariance, navigation.rate_variance,
    ))  # fmt: skip


def _less(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]
