"""Holds the velocity against the way the fixes move.

The mismatch is the fixes' displacement less the integrated velocity. It is summed with a short and a long
memory, and is a contradiction once it exceeds what the fixes' own noise, a lag between the two, and a share
of the distance can explain. So the faster the vehicle and the better its fixes, the sooner it shows.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from math import exp, inf, sqrt
from typing import NamedTuple

from ..samples import Fix, Vector
from .fixes import displacement, has_altitude
from .repeats import LONGEST_HOLD


class Tolerance(NamedTuple):
    """What a true velocity and its fixes may differ by."""

    share: float  # of the distance
    floor: float  # m
    drift: float  # m/s by which the fixes may wander unseen, however smooth they are


# Limits
LEVEL = Tolerance(share=0.3, floor=1.0, drift=0.1)  # 17 degrees; knots for m/s are 0.49
VERTICAL = Tolerance(share=0.6, floor=6.0, drift=0.5)  # a flat z is 1, a wrong sign 2
BLOCK = 0.45  # s over which fixes are averaged
MEMORIES = (1.5, 5.0, 20.0)  # s
SIGMAS = 4.0
LAG = 1.0  # s between a velocity and its position
NOISE_MEMORY = 30.0  # blocks
CLEARING = (2.0, 20.0)  # s of agreement that clear a contradiction: as long as it lasted, within these

COURSE_CAUSE = "the velocity contradicts the track of the fixes"
CLIMB_CAUSE = "the velocity's z contradicts the trend of the altitude"
COURSE_WARNING = f"{COURSE_CAUSE}: check input_convention and the units"
CLIMB_WARNING = f"{CLIMB_CAUSE}: check input_convention and vertical_velocity"


@dataclass(slots=True)
class _Sums:
    """Sums that fade with one memory. Level vectors are complex numbers, east + i north."""

    mismatch: complex = 0j
    flown: complex = 0j
    swerve: complex = 0j  # the change of velocity
    variance: float = 0.0  # of the mismatch, per unit variance of one block's


def _middle(a: float, b: float, c: float) -> float:
    low, high = (a, b) if a < b else (b, a)
    return low if c < low else high if c > high else c


class _Comparison:
    """The test, on the level or on the vertical axis."""

    def __init__(self, tolerance: Tolerance) -> None:
        self._tolerance = tolerance
        self.wrong = False
        self._noise = self._blocks = self._wrong_for = self._right_for = 0.0
        self._empty()

    def interrupt(self) -> None:
        if self.wrong:  # wild fixes may have swollen the noise, under which nothing could clear the verdict
            self._blocks = 0.0
        if self._velocity is not None:
            self._empty()

    def _empty(self) -> None:
        self._sums = [_Sums() for _ in MEMORIES]
        self._mismatches: deque[complex] = deque(maxlen=3)
        self._velocity: complex | None = None

    def add(self, moved: complex, flown: complex, duration: float) -> None:
        """Take the displacement from one block to the next, by the fixes and by the velocity."""
        tolerance, mismatches, velocity = self._tolerance, self._mismatches, flown / duration
        swerve, self._velocity = 0j if self._velocity is None else velocity - self._velocity, velocity
        mismatches.append((moved - flown) / duration)
        if len(mismatches) < 3:
            return
        first, second, third = mismatches
        # A fault changes the mismatch smoothly, so only noise shows in its second difference.
        self._blocks = min(self._blocks + 1.0, NOISE_MEMORY)
        bend = abs(first - 2.0 * second + third) ** 2 * duration * duration / 6.0
        self._noise += (min(bend, 9.0 * self._noise + tolerance.floor**2) - self._noise) / self._blocks
        # The middle one of three leaves out a single step of the position.
        mismatch = _middle(first.real, second.real, third.real) + 1j * _middle(first.imag, second.imag, third.imag)
        mismatch *= duration
        (share, floor, drift), contradicted, telling = tolerance, False, False
        for memory, sums in zip(MEMORIES, self._sums):
            kept = exp(-duration / memory)
            sums.mismatch, sums.flown = kept * sums.mismatch + mismatch, kept * sums.flown + flown
            sums.swerve, sums.variance = kept * sums.swerve + swerve, kept * kept * sums.variance + 1.0
            if not self.wrong and abs(sums.mismatch) < floor + drift * memory:  # as usual; no noise need be worked out
                continue
            by_fixes, by_velocity = abs(sums.flown + sums.mismatch), abs(sums.flown)
            distance = by_fixes if by_fixes > by_velocity else by_velocity
            noise = floor + drift * memory + SIGMAS * sqrt(self._noise * sums.variance)
            contradicted = contradicted or abs(sums.mismatch) > noise + share * distance + LAG * abs(sums.swerve)
            telling = telling or distance > noise
        self._judge(contradicted, telling, duration)

    def _judge(self, contradicted: bool, telling: bool, duration: float) -> None:
        if contradicted:
            self.wrong, self._wrong_for, self._right_for = True, self._wrong_for + duration, 0.0
        elif self.wrong and telling:
            self._right_for += duration
            if self._right_for >= min(max(self._wrong_for, CLEARING[0]), CLEARING[1]):
                self.wrong, self._wrong_for = False, 0.0


class PositionCheck:
    """Finds wrong axes, wrong units and a position or a velocity that has hung."""

    def __init__(self) -> None:
        self.course, self.climb = _Comparison(LEVEL), _Comparison(VERTICAL)
        self.interrupt()

    def interrupt(self) -> None:
        """Compare nothing across this point."""
        self.course.interrupt()
        self.climb.interrupt()
        self._fix: Fix | None = None  # the latest
        self._changed_at, self._hold = 0.0, LONGEST_HOLD
        self._t, self._time, self._flown_up = -inf, 0.0, 0.0
        self._flown = 0j
        self._block: list[tuple[Fix, float, complex, float]] = []
        self._mean: _Mean | None = None

    def update(self, fix: Fix, velocity: Vector, interval: float, has_vertical: bool, t: float | None = None) -> None:
        """Take an epoch's velocity, its stamp, and the latest fix before it."""
        east, north, up = velocity
        level = east + 1j * north
        if t is not None:  # positions follow the stamps, which a step of the clock spoils only once
            interval, self._t = (t - self._t if 0.0 < t - self._t < 2.0 * LONGEST_HOLD else interval), t
        self._time += interval
        self._flown += level * interval
        self._flown_up += up * interval
        last, self._fix = self._fix, fix
        if fix is last:
            return
        if last is None or fix.latitude_deg != last.latitude_deg or fix.longitude_deg != last.longitude_deg:
            self._hold = _middle(0.7 * self._hold, self._time - self._changed_at, LONGEST_HOLD)
            self._changed_at = self._time
        elif self._time - self._changed_at < min(1.5 * self._hold, LONGEST_HOLD):
            return  # a slow position, sent again
        age = t - fix.t if t is not None and 0.0 <= t - fix.t < 2.0 * LONGEST_HOLD else 0.0
        self._block.append((fix, self._time - age, self._flown - level * age, self._flown_up - up * age))
        if self._mean is None or self._time - self._mean.end >= BLOCK:
            self._end_block(has_vertical)

    def _end_block(self, has_vertical: bool) -> None:
        block, before, self._block = self._block, self._mean, []
        share, meridian = 1.0 / len(block), block[0][0].longitude_deg
        time = latitude = eastward = altitude = risen = 0.0
        flown = 0j
        for fix, its_time, its_flown, its_risen in block:
            time, flown, risen = time + its_time, flown + its_flown, risen + its_risen
            latitude, altitude = latitude + fix.latitude_deg, altitude + fix.altitude
            eastward += (fix.longitude_deg - meridian + 180.0) % 360.0 - 180.0
        place = Fix(time * share, latitude * share, meridian + eastward * share, altitude * share)
        mean = self._mean = _Mean(place, flown * share, risen * share, self._time)
        if before is None or (duration := place.t - before.place.t) < 0.1 * BLOCK:
            return
        self.course.add(complex(*displacement(before.place, place)), mean.flown - before.flown, duration)
        if has_vertical and has_altitude(place) and has_altitude(before.place):
            self.climb.add(place.altitude - before.place.altitude, mean.risen - before.risen, duration)
        else:
            self.climb.interrupt()
            self.climb.wrong &= has_vertical


class _Mean(NamedTuple):
    """The means over one block."""

    place: Fix  # its time is the sum of the intervals
    flown: complex
    risen: float
    end: float
