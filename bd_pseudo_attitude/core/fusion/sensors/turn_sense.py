"""Whether the gyro turns as a wheeled vehicle does, where that is too slow for its fixes to give a course."""

from __future__ import annotations

from cmath import phase, rect
from math import exp, inf, log, sqrt, tau
from typing import NamedTuple

from ...frames import wrap

# Limits
CLEAR, SHORTEST = 5.0, 1.0  # sigmas of the fixes' change, and m, from which a chord has a direction
STRAIGHT = 0.9  # rad by which the vehicle may turn within a chord
LONGEST = 40.0  # s within a chord or between two, in which the gyro's bias adds up
SCATTER = 0.3  # rad; sigma of the turn between two chords
STRAY = 0.03  # chance that the fixes make a turn of their own
CHANGE_OF_GEAR = 0.25  # chance of one between two chords, where the wheels do not tell
SURE = 4.0  # log odds


class _Chord(NamedTuple):
    t: float
    course: float  # to the left; with the wheels' sign, if they have one
    heading: float  # the gyro's
    geared: bool


class TurnSense:
    """Weighs the turn between each two straight chords of the track: is it the gyro's, or its mirror image?"""

    def __init__(self) -> None:
        self.odds = 0.0  # their logarithm, that the gyro's sense is right
        self._heading = 0.0
        self._last: _Chord | None = None
        self._begin(inf, 0j)

    @property
    def verdict(self) -> bool | None:
        """Whether it is right, once that is sure."""
        return self.odds > 0.0 if abs(self.odds) > SURE else None

    def turn(self, angle: float) -> None:
        """Take a turn of the gyro to the left."""
        self._heading += angle

    def interrupt(self) -> None:
        """Compare nothing across this moment."""
        self._last, self._began = None, inf

    def add_fix(self, t: float, place: complex, wander: float, noise: float, wheel_speed: float) -> None:
        """Take a fix, east + i north, whose error changes by `wander` m^2/s and has `noise` m^2 on top."""
        if not 0.0 < t - self._began < LONGEST or abs(self._heading - self._first) > STRAIGHT:
            self._begin(t, place)
            return
        moved = place - self._start
        self._pointing += rect(max(abs(moved) - abs(self._pointing), 0.0), self._heading)  # by distance, not by time
        self._rolled += wheel_speed
        if abs(moved) < max(CLEAR * sqrt(wander * (t - self._began) + 2.0 * noise), SHORTEST):
            return
        chord = _Chord(t, phase(-moved if self._rolled < 0.0 else moved), phase(self._pointing), bool(self._rolled))
        if self._last and t - self._last.t < LONGEST:
            seen, sensed = chord.course - self._last.course, chord.heading - self._last.heading
            change = 0.0 if chord.geared and self._last.geared else CHANGE_OF_GEAR
            self.odds += log(_likelihood(seen - sensed, change) / _likelihood(seen + sensed, change))
        self._last = chord
        self._begin(t, place)

    def _begin(self, t: float, place: complex) -> None:
        self._began, self._start, self._first = t, place, self._heading
        self._pointing, self._rolled = 0j, 0.0


def _likelihood(misfit: float, change_of_gear: float) -> float:
    same, other = (exp(-0.5 * (wrap(misfit + each) / SCATTER) ** 2) for each in (0.0, 0.5 * tau))
    return ((1.0 - change_of_gear) * same + change_of_gear * other) / (SCATTER * sqrt(tau)) + STRAY / tau
