"""Checks the velocity's axes against the way the fixes move."""

from __future__ import annotations

from math import atan2, hypot

from ..samples import Fix, Vector
from .fixes import displacement, has_altitude

# Limits
LEAST_TIME = 2.0  # s
LONGEST_TIME = 20.0  # s; over longer times drift of the position would pass for movement
LEAST_DISTANCE = 25.0  # m
LEAST_HEIGHT = 6.0  # m
COURSE_LIMIT = 0.6  # rad; lag between fix and velocity in a tight turn stays below it
SCALE_LIMIT = 1.7  # knots for m/s are a factor of 1.94
STRIKES = 3  # disagreeing stretches that raise a warning; as many agreeing ones clear it

COURSE_WARNING = "the velocity contradicts the track of the fixes: check input_convention and the units"
CLIMB_WARNING = "the velocity's z contradicts the trend of the altitude: check input_convention and vertical_velocity"


class _Stretch:
    """Integrates the velocity from one fix on, and keeps the score of the comparisons."""

    def __init__(self) -> None:
        self.wrong = False
        self._strikes = 0
        self.begin(None)

    def begin(self, fix: Fix | None) -> None:
        self.start = fix
        self.time = self.first = self.second = 0.0

    def judge(self, wrong: bool, fix: Fix) -> None:
        self._strikes = self._strikes + 1 if wrong != self.wrong else 0
        if self._strikes >= STRIKES:
            self.wrong, self._strikes = wrong, 0
        self.begin(fix)


class PositionCheck:
    """Finds swapped or north-east-down axes by comparing integrated velocity with displacement."""

    def __init__(self) -> None:
        self.course = _Stretch()
        self.climb = _Stretch()

    def interrupt(self) -> None:
        """Compare nothing across this point."""
        self.course.begin(None)
        self.climb.begin(None)

    def update(self, fix: Fix, velocity: Vector, interval: float, has_vertical: bool) -> None:
        """Take an epoch's velocity and the latest fix before it."""
        self._compare_course(fix)
        if has_vertical and has_altitude(fix):
            self._compare_climb(fix)
        else:
            self.climb.start = None
        east, north, up = velocity
        self.course.time += interval
        self.course.first += east * interval
        self.course.second += north * interval
        self.climb.time += interval
        self.climb.first += up * interval

    def _compare_course(self, fix: Fix) -> None:
        stretch = self.course
        if stretch.start is None or stretch.time > LONGEST_TIME:
            stretch.begin(fix)
        elif stretch.time >= LEAST_TIME and (flown := hypot(stretch.first, stretch.second)) > LEAST_DISTANCE:
            east, north = displacement(stretch.start, fix)
            moved, pace = hypot(east, north), (fix.t - stretch.start.t) / stretch.time
            if moved > LEAST_DISTANCE and 0.5 < pace < 1.5:
                across, along = (
                    east * stretch.second - north * stretch.first,
                    east * stretch.first + north * stretch.second,
                )
                in_scale = 1.0 / SCALE_LIMIT < pace * flown / moved < SCALE_LIMIT
                stretch.judge(abs(atan2(across, along)) > COURSE_LIMIT or not in_scale, fix)

    def _compare_climb(self, fix: Fix) -> None:
        stretch = self.climb
        if stretch.start is None or stretch.time > LONGEST_TIME:
            stretch.begin(fix)
        elif stretch.time >= LEAST_TIME:
            risen = fix.altitude - stretch.start.altitude
            if abs(risen) > LEAST_HEIGHT and (abs(stretch.first) > 0.5 * LEAST_HEIGHT or not stretch.first):
                stretch.judge(risen * stretch.first <= 0.0, fix)
