"""What the aids take at one step of the filter. All hypotheses share it."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot
from typing import NamedTuple

from ...earth import Place
from ...geodetic import Geodetic
from ...samples import Array, Heading, Vector
from ..rotations import ZERO
from ..strapdown import Increment, Strapdown

ALL, LEVEL, UP = slice(0, 3), slice(0, 2), slice(2, 3)

# Limits
COARSE = 0.3  # m; a fix with a larger sigma owes nothing to the carrier's phase
ROUGH = 0.1  # m of noise from fix to fix, beyond which a receiver does not smooth or sees reflections
STANDING = 0.05  # m/s below which a vehicle counts as standing
CRAWL = 0.3  # m/s below which receivers may hold their position
LEAST_TURN = 0.01  # rad/s of the wheels


class VelocityObservation(NamedTuple):
    """The antenna's velocity, on some of the axes east, north and up."""

    t: float
    axes: slice
    velocity: Vector
    stated: Vector = ZERO  # variance, as the receiver states it
    roughness: Vector = ZERO  # variance of the white noise that the velocities show by themselves
    assumed: float = 0.0  # variance of a velocity that was not measured
    epochs: int = 1  # of which it is the mean; the variances are those of one


class FixObservation(NamedTuple):
    """The antenna's position."""

    t: float
    site: Geodetic
    has_altitude: bool
    stated: Vector  # variance, as the receiver states it or else that of a plain one
    roughness: float  # variance of the white noise that the fixes show by themselves, on a level axis
    new_solution: bool  # whether its error owes nothing to the last one's: another status, or another antenna
    repeated: bool = False  # whether it is exactly the last one, which may be a receiver that has hung
    held: bool = False  # whether it has been so for longer than a driver resends a fix
    guessed: bool = False  # whether `stated` is that of a plain receiver, for want of any

    @property
    def level(self) -> float:
        """The stated variance on a level axis."""
        return 0.5 * (self.stated[0] + self.stated[1])


class WheelObservation(NamedTuple):
    """The wheels' mean twist during a step. A part that they do not measure is None."""

    t: float
    speed: float
    measured: bool  # whether it is a speed, and not only the gear
    varied: bool = True  # whether it has had so many sizes that it is surely one
    left: float | None = None
    yaw_rate: float | None = None
    whole: bool = True  # whether they measure every direction in which they can roll

    @property
    def rolling(self) -> bool:
        """Whether they carry the vehicle along."""
        return hypot(self.speed, self.left or 0.0) > STANDING

    @property
    def turning(self) -> bool:
        """Whether they turn it."""
        return abs(self.yaw_rate or 0.0) > LEAST_TURN


class Standstill(NamedTuple):
    """A stretch in which the IMU's readings were steady, and the receiver saw no motion."""

    t: float  # its middle
    rate: Array  # mean, as read
    variance: Array  # of that mean
    continues: bool  # whether it follows another
    witnessed: bool  # whether the receiver, the wheels or the lack of the usual vibration rule out steady motion
    measured: bool = False  # whether the receiver or the wheels do, which alone rules out a crawl


class Step(NamedTuple):
    """One step of the IMU, with the measurements that have fallen due."""

    imu: Increment
    strapdown: Strapdown
    place: Place
    velocities: Sequence[VelocityObservation] = ()
    fixes: Sequence[FixObservation] = ()
    wheels: WheelObservation | None = None
    standstill: Standstill | None = None
    creep: float = 0.0  # m/s that the receiver has just shown, where there seemed to be a standstill
    headings: Sequence[Heading] = ()
    moving: bool = False  # whether the wheels or the receiver show, by themselves, that the vehicle travels
    still: bool = False  # whether the latest standstill has not been seen to end
    calm: bool = False  # whether this very step has been like it
    wander: float = 0.0  # m^2/s by which the slow error of the fixes changes

    @property
    def rolling(self) -> bool:
        """Whether the wheels measure a speed other than 0."""
        return self.wheels is not None and self.wheels.measured and self.wheels.rolling
