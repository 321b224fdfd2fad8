"""The fused pose in a map that is east, north and up at its origin, with the twist on the body's axes."""

from __future__ import annotations

from math import atan2
from typing import NamedTuple

from ..fusion.interface import Navigation
from ..fusion.rotations import ZERO, cross, inverse, rotate, turn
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


def odometry_of(
    navigation: Navigation | None, origin: Geodetic | None, imu_place: Vector = ZERO, two_d: bool = False
) -> Odometry | None:
    """Return that of the body in which the IMU is at `imu_place`, or None if there is no position.

    In `two_d`, the body is level, at the origin's altitude.
    """
    if navigation is None or navigation.site is None or origin is None:
        return None
    site, attitude, rate = navigation.site, navigation.attitude, navigation.rate
    if two_d or not navigation.has_altitude:
        site = site._replace(altitude=origin.altitude)
    position, velocity = origin.offset_to(site), rotate(inverse(attitude), navigation.velocity)
    if imu_place != ZERO:
        position = _less(position, rotate(attitude, imu_place))
        velocity = _less(velocity, cross(rate, imu_place))
    if two_d:
        (position, attitude), velocity, rate = level(position, attitude), (*velocity[:2], 0.0), (0.0, 0.0, rate[2])
    return record(Odometry, (
        position, attitude, velocity, rate, navigation.position_sigma,
        navigation.position_covariance, navigation.velocity_covariance, navigation.rate_variance,
    ))  # fmt: skip


def level(position: Vector, attitude: Quaternion) -> tuple[Vector, Quaternion]:
    """Return a pose without its z, its roll and its pitch."""
    east, north, _ = rotate(attitude, (1.0, 0.0, 0.0))
    return (position[0], position[1], 0.0), turn(0.0, 0.0, atan2(north, east))


def _less(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]
