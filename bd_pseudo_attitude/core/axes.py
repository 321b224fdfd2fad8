"""Checks the velocity's axes against the way the fixes move."""

from __future__ import annotations

from math import atan2, hypot

from .fixes import displacement, has_altitude
from .samples import Fix, Vector

LEAST_TIME = 2.0  # s
LONGEST_TIME = 20.0  # s; over longer times drift of the position would pass for movement
LEAST_DISTANCE = 10.0  # m
LEAST_HEIGHT = 8.0  # m
COURSE_LIMIT = 0.6  # rad; lag between fix and velocity in a tight turn stays below it
SCALE_LIMIT = 1.7  # knots for m/s are a factor of 1.94
STRIKES = 2  # disagreeing stretches that raise a warning; as many agreeing ones clear it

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


class AxisCheck:
    """Finds swapped or north-east-down axes by comparing integrated velocity with displacement."""

    def __init__(self) -> None:
        self.course = _Stretch()
        self.climb = _Stretch()

    def interrupt(self) -> None:
        """Compare nothing across this point."""
        self.course.begin(None)
        self.climb.begin(None)

    def update(self, fix: Fix, velocity: Vector, interval: float, has_vertical: bool) -> None:
        """Take an epoch's velocity and the latest fix."""
        course, climb = self.course, self.climb
        course.time += interval
        course.first += velocity[0] * interval
        course.second += velocity[1] * interval
        if course.start is None or course.time > LONGEST_TIME:
            course.begin(fix)
        elif course.time >= LEAST_TIME and hypot(course.first, course.second) > LEAST_DISTANCE:
            east, north = displacement(course.start, fix)
            if hypot(east, north) > LEAST_DISTANCE and abs(fix.t - course.start.t - course.time) < 0.5 * course.time:
                angle = atan2(east * course.second - north * course.first, east * course.first + north * course.second)
                scale = hypot(course.first, course.second) / hypot(east, north) * (fix.t - course.start.t) / course.time
                course.judge(abs(angle) > COURSE_LIMIT or not 1.0 / SCALE_LIMIT < scale < SCALE_LIMIT, fix)

        climb.time += interval
        climb.first += velocity[2] * interval
        if not (has_vertical and has_altitude(fix)):
            climb.begin(None)
        elif climb.start is None or climb.time > LONGEST_TIME:
            climb.begin(fix)
        elif climb.time >= LEAST_TIME:
            risen = fix.altitude - climb.start.altitude
            if abs(risen) > LEAST_HEIGHT + 0.2 * climb.time and (
                abs(climb.first) > 0.5 * LEAST_HEIGHT or not climb.first
            ):
                climb.judge(risen * climb.first <= 0.0, fix)
