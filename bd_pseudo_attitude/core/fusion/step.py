"""What all filters take at one step, and the limits that many parts share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

from ..earth import Place
from .strapdown import History, Increment

Observation = TypeVar("Observation")

ALL, LEVEL, UP = slice(0, 3), slice(0, 2), slice(2, 3)

# Limits
FRESH = 2.5  # s by which a measurement's stamp may differ from the IMU's
STANDING = 0.05  # m/s below which a vehicle counts as standing
CRAWL = 0.3  # m/s below which receivers may hold their position
CLEAR = 3.0  # sigmas from which a velocity has a direction
LIMIT = 16.0  # variances, beyond which a deviation is no chance: four sigma


class Step(NamedTuple):
    """One step of the IMU, with the observations that have fallen due, and what the sensors show with no filter."""

    imu: Increment
    history: History
    oldest: float  # the earliest time for which that holds
    place: Place
    due: dict[type, Sequence[Any]]  # by their kind
    moving: bool = False  # whether the wheels or the receiver show, by themselves, that the vehicle travels
    rolling: bool = False  # whether the wheels measure a speed other than 0
    gear: int = 0  # 1 while they say forward, and -1 backward
    still: bool = False  # whether the latest standstill has not been seen to end
    calm: bool = False  # whether this very step has been like it
    creep: float = 0.0  # m/s that the receiver has just shown, where there seemed to be a standstill
    dropout: bool = False  # whether the receiver is silent
    wander: float = 0.0  # m^2/s by which the slow error of the fixes changes
    trusted: bool = True  # whether nothing has cast doubt on the IMU's axes and units
    proved: bool = False  # whether the vehicle has travelled along its stated axis
    under_way: bool = False  # whether it has lately travelled, by any of the filters
    ignored: frozenset[str] = frozenset()  # the names of the aids that the user leaves out

    def all_of(self, kind: type[Observation]) -> Sequence[Observation]:
        """Return the observations of a kind."""
        return self.due.get(kind, ())

    def last_of(self, kind: type[Observation]) -> Observation | None:
        """Return the latest of them, if there is any."""
        return self.due[kind][-1] if kind in self.due else None


class Doubt(NamedTuple):
    """The variances that a filter's own lack, and that the output adds."""

    tilt: float = 0.0
    yaw: float = 0.0
    position: float = 0.0  # on each level axis
    velocity: float = 0.0  # likewise
    timing: float = 0.0  # of the IMU's stamps


NO_DOUBT = Doubt()


def largest(*doubts: Doubt) -> Doubt:
    """Return the doubt that covers each of these."""
    some = [each for each in doubts if each is not NO_DOUBT]
    return Doubt._make(map(max, NO_DOUBT, *some)) if some else NO_DOUBT
