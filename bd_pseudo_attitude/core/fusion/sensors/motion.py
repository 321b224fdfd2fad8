"""Whether the vehicle travels, as the receiver shows it with no filter."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from math import exp, inf
from typing import Any, NamedTuple

from ...tuning import AidingTuning
from ..step import LIMIT
from .receiver import COARSE, FixObservation, VelocityObservation

# Limits
DRIFT, DRIFT_TIME = 0.1, 1.5  # m/s of Doppler velocity over this many s, which is no longer rest
SPACING = 0.45  # s between the fixes that are kept
LAGS = (1, 2, 4, 8, 16, 32, 64, 128)  # of them, over which a displacement is sought
FINEST = 0.01  # m


class _Mark(NamedTuple):
    t: float
    place: complex  # east + i north
    roughness: float


class MotionFinder:
    """A speed that is lost in the noise of one epoch shows in time: travel grows as t, and wander only as its root."""

    def __init__(self, fit: AidingTuning) -> None:
        self._fit = fit
        self._drift, self._drift_at = 0j, -inf  # the mean Doppler velocity
        self._last: FixObservation | None = None
        self._place = 0j
        self._marks: deque[_Mark] = deque(maxlen=LAGS[-1])  # the latest first
        self._moving_until = self._heard_at = self._measured_at = -inf
        self.speed = 0.0  # that the receiver has shown at this step
        self.moving = False  # whether it has lately shown any
        self.precise = False  # whether it would show a crawl

    def update(self, now: float, due: dict[type, Any], walk: float) -> None:
        """Take what has fallen due at a step. `walk` is the fixes' wander, as a variance per second."""
        velocities, fixes = due.get(VelocityObservation, ()), due.get(FixObservation, ())
        self.speed, fine = self._doppler_speed(velocities, now), any(each.level < COARSE**2 for each in fixes)
        if fixes and (fine or abs(now - self._drift_at) > DRIFT_TIME):
            self.speed = max(self.speed, self._track_speed(fixes[-1], walk))
        if fine or velocities:
            self._measured_at = now
        if velocities or fixes:
            self._heard_at = now
        self.moving = abs(now - self._heard_at) < DRIFT_TIME and (self.speed > 0.0 or now < self._moving_until)
        self.precise = abs(now - self._measured_at) < DRIFT_TIME

    def forget(self) -> None:
        """Seek a displacement only from now on, as the vehicle has come to rest."""
        self._marks.clear()
        self._moving_until, self.moving = -inf, False

    def _doppler_speed(self, velocities: Sequence[VelocityObservation], now: float) -> float:
        """Return the mean speed, or 0 if it may be noise."""
        for each in velocities:
            interval, self._drift_at = min(abs(each.t - self._drift_at), DRIFT_TIME), each.t
            self._drift += (complex(*each.velocity[:2]) - self._drift) * interval / (interval + DRIFT_TIME)
        return abs(self._drift) if abs(self._drift) > DRIFT and abs(now - self._drift_at) < 2.0 * DRIFT_TIME else 0.0

    def _track_speed(self, fix: FixObservation, walk: float) -> float:
        """Return the speed if the fixes have moved further than they can wander. That holds for twice as long."""
        last, self._last, marks = self._last or fix, fix, self._marks
        if fix.new_solution or fix.t < last.t:
            marks.clear()
        east, north, _ = last.site.offset_to(fix.site)
        self._place += complex(east, north)
        lasting = self._fit.slow_error_time
        speed, settled = 0.0, walk * lasting
        for mark in (marks[lag - 1] for lag in LAGS if lag <= len(marks)):
            elapsed, distance = fix.t - mark.t, abs(self._place - mark.place)
            wandered = settled * (1.0 - exp(-abs(elapsed) / lasting))
            surprise = distance**2 / (mark.roughness + fix.roughness + wandered + FINEST**2)
            if elapsed > 0.0 and surprise > LIMIT:
                speed, self._moving_until = distance / elapsed, fix.t + 2.0 * elapsed
                marks.clear()
                break
        if not marks or fix.t - marks[0].t > SPACING:
            marks.appendleft(_Mark(fix.t, self._place, fix.roughness))
        return speed
