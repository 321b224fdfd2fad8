"""What the variance of a heading lacks, where that rests on the course of the fixes."""

from __future__ import annotations

from cmath import phase
from math import exp, log, radians

from ...tuning import AidingTuning
from ..sensors.receiver import FixObservation
from ..step import CLEAR, CRAWL, FRESH

# Limits
BLOCK = 0.9  # s over which the fixes give a velocity
SAME_SPEED = 0.25  # sigma of the logarithm of the ratio of two speeds that are the same
SWERVE = radians(10.0)  # by which the two courses differ in a turn, from the delay and the lever arm
ROUGHEST = radians(30.0)


def alike(ratio: float) -> float:
    """Return how far two speeds in this ratio are the same, from 0 to 1."""
    return exp(-0.5 * (log(ratio) / SAME_SPEED) ** 2)


class CourseDoubt:
    """It has two parts, each a mean over some seconds.

    Reflections lead the fixes astray for longer than any model has it, and a slow vehicle's heading with them. So that
    is no better than the course over a time T: variance = q T / (v T)^2.

    A filter may put any misfit down to the fixes. But if they have its own speed, on another course, then the heading
    is as likely to be at fault. Half of that angle counts as a sigma.
    """

    def __init__(self, fit: AidingTuning) -> None:
        self._time, self._memory, self._lasting = fit.course_time, 0.2 * fit.course_time, fit.slow_error_time
        self._first: FixObservation | None = None  # of this block
        self._reckoned = 0j  # the filter's travel since, east + i north
        self._own = self._seen = 0j  # the mean velocities of the filter and of the fixes
        self._rough = self._apart = 0.0

    @property
    def variance(self) -> float:
        """The sum of both parts."""
        return min(self._rough, ROUGHEST**2) + self._apart

    def add(self, fix: FixObservation, interval: float, velocity: complex, walk: float) -> None:
        """Take a fix, the filter's level velocity, and the variance per second by which the fixes err fast."""
        speed, share = abs(velocity), min(interval, 1.0) / (min(interval, 1.0) + self._memory)
        if speed > CRAWL or not fix.alone:
            rough = walk / (speed * speed * self._time) if fix.alone else 0.0
            self._rough += share * (rough - self._rough)
        if self._first is None or interval > FRESH or fix.new_solution or fix.repeated or not fix.alone:
            self._first, self._reckoned = fix, 0j
            self._apart *= 1.0 - share
            return
        self._reckoned += velocity * interval
        if (duration := fix.t - self._first.t) > BLOCK:
            self._compare(fix, complex(*self._first.site.offset_to(fix.site)[:2]), duration)
            self._first, self._reckoned = fix, 0j

    def _compare(self, fix: FixObservation, moved: complex, duration: float) -> None:
        share, travelled = duration / (duration + self._memory), abs(self._reckoned)
        if travelled < 0.5 * CRAWL * duration:  # a halt unsays nothing
            return
        moved /= max(0.5 * abs(moved) / travelled, 1.0)  # a step is no speed
        self._own += share * (self._reckoned / duration - self._own)
        self._seen += share * (moved / duration - self._seen)
        if self._own and self._seen:
            ratio = self._seen / self._own
            drift = fix.roughness / self._memory**2 + fix.level / (self._lasting * self._time)  # as they state it
            noise = SWERVE**2 + CLEAR**2 * drift / abs(self._own) ** 2
            self._apart += share * (alike(abs(ratio)) * 0.25 * max(phase(ratio) ** 2 - noise, 0.0) - self._apart)
