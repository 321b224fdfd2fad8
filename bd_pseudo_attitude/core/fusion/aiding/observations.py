"""What the aids take at one step of the filter. All hypotheses share it."""

from __future__ import annotations

from collections.abc import Sequence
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


class VelocityObservation(NamedTuple):
    """The antenna's velocity, on some of the axes east, north and up."""

    t: float
    axes: slice
    velocity: Vector
    stated: Vector = ZERO  # variance, as the receiver states it
    roughness: Vector = ZERO  # variance of the white noise that the velocities show by themselves
    assumed: float = 0.0  # variance of a velocity that was not measured


class FixObservation(NamedTuple):
    """The antenna's position."""

    t: float
    site: Geodetic
    has_altitude: bool
    stated: Vector  # variance, as the receiver states it or else that of a plain one
    roughness: float  # variance of the white noise that the fixes show by themselves, on a level axis
    new_solution: bool  # whether its error owes nothing to the last one's: another status, or another antenna
    repeated: bool  # whether it is exactly the last one, which may be a receiver that has hung

    @property
    def level(self) -> float:
        """The stated variance on a level axis."""
        return 0.5 * (self.stated[0] + self.stated[1])


class WheelObservation(NamedTuple):
    """The wheels' mean speed during a step."""

    t: float
    speed: float
    measured: bool  # whether it is a speed, and not only the gear


class Standstill(NamedTuple):
    """A stretch in which the IMU's readings were steady, and the receiver saw no motion."""

    t: float  # its middle
    rate: Array  # mean, as read
    variance: Array  # of that mean
    continues: bool  # whether it follows another
    witnessed: bool  # whether the receiver, or the lack of the usual vibration, rules out steady motion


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
