"""Finds the stretches in which a vehicle stands still, from the IMU and the receiver and with no filter."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from ...samples import Array
from ...settings import Settings
from ..aiding.aid import LIMIT
from ..aiding.observations import COARSE, UP, FixObservation, Standstill, VelocityObservation
from ..strapdown import Increment

# Limits
WINDOW = 0.55  # s
FLOORS = np.array([2e-4] * 3 + [0.005] * 3) ** 2  # rad/s and m/s^2 of creep and sway, beyond the white noise
LARGEST_BIAS = 0.36  # rad/s on one axis: the 20 deg/s of the poorest data sheets
QUIET, VIBRATION_TIME = 0.3, 10.0  # of the variance of the vibration over this many s of motion
SENSOR_NOISE = 0.015  # m/s per root second; more is vibration
LOUDEST = 0.1  # m/s per root second, as of an engine that idles
DRIFT, DRIFT_TIME = 0.2, 1.5  # m/s of Doppler velocity over this many s, which is no longer rest


class _Window(NamedTuple):
    t: float  # its middle
    readings: Array  # the mean rate and force
    variance: Array  # of that mean


class StandstillFinder:
    """A window counts only between two like it, so that neither end of a manoeuvre is taken for rest."""

    def __init__(self, settings: Settings) -> None:
        self._slow_error_time = settings.constants.aiding.slow_error_time
        self._hovers = settings.vehicle == "multirotor"  # so that the receiver cannot tell whether it has landed
        self._vibration = self._moved_for = 0.0  # the accelerometers' variance per second, over so many s of motion
        self._steps: list[Increment] = []
        self._windows: list[_Window] = []
        self._drift, self._drift_at = 0j, -inf  # the mean Doppler velocity
        self._anchor: FixObservation | None = None  # the fix from which a displacement is measured
        self._moving_until = self._heard_at = -inf
        self._measured_at = -inf  # when the receiver was last precise enough to see a crawl
        self._still = False
        self.creep = 0.0  # m/s that the receiver has shown at this step, where there seemed to be a standstill

    def update(
        self, step: Increment, velocities: Sequence[VelocityObservation], fixes: Sequence[FixObservation]
    ) -> Standstill | None:
        """Take the next step, and return a standstill if one is complete."""
        speed = self._doppler_speed(velocities, step.t)
        if abs(step.t - self._drift_at) > DRIFT_TIME or any(each.level < COARSE**2 for each in fixes):
            speed = max(speed, self._track_speed(fixes))
        self.creep = speed if self._still else 0.0
        if any(each.axes != UP for each in velocities) or any(each.level < COARSE**2 for each in fixes):
            self._measured_at = step.t
        self._heard_at = step.t if velocities or fixes else self._heard_at
        if abs(step.t - self._heard_at) < DRIFT_TIME and (speed or step.t < self._moving_until):
            self._moved_for = min(self._moved_for + step.duration, VIBRATION_TIME)
            self._vibration += (step.velocity_noise - self._vibration * step.duration) / self._moved_for
            self._steps, self._windows, self._still = [], [], False
            return None
        self._steps.append(step)
        if sum(each.duration for each in self._steps) < WINDOW:
            return None
        self._steps, self._windows = [], [*self._windows[-2:], _window(self._steps)]
        if len(self._windows) < 3:
            return None
        before, middle, after = self._windows
        variance = np.median([before.variance, middle.variance, after.variance], axis=0)
        change = np.maximum((before.readings - middle.readings) ** 2, (after.readings - middle.readings) ** 2)
        rate, continues = middle.readings[:3], self._still
        steady = np.all(change < 2.0 * LIMIT * variance) and variance[3] * WINDOW < LOUDEST**2
        self._still = bool(steady and np.all(np.abs(rate) < LARGEST_BIAS))
        if not self._still:
            self._anchor = None
            return None
        vibration, has_moved = float(variance[3]) * WINDOW, self._moved_for > DRIFT_TIME
        measured = abs(step.t - self._measured_at) < DRIFT_TIME and not (self._hovers and has_moved)
        witnessed = measured or vibration < (QUIET * self._vibration if has_moved else SENSOR_NOISE**2)
        self._still = witnessed or (vibration < SENSOR_NOISE**2 and not self._hovers)
        return Standstill(middle.t, rate, variance[:3], continues, witnessed) if self._still else None

    def _doppler_speed(self, velocities: Sequence[VelocityObservation], now: float) -> float:
        """Return the mean speed, or 0 if it may be noise."""
        for each in velocities:
            if each.axes != UP:
                interval, self._drift_at = min(abs(each.t - self._drift_at), DRIFT_TIME), each.t
                self._drift += (complex(*each.velocity[:2]) - self._drift) * interval / (interval + DRIFT_TIME)
        return abs(self._drift) if abs(self._drift) > DRIFT and abs(now - self._drift_at) < 2.0 * DRIFT_TIME else 0.0

    def _track_speed(self, fixes: Sequence[FixObservation]) -> float:
        """Return the speed if the fixes have moved further than they can wander. That holds for twice as long."""
        if not fixes:
            return 0.0
        anchor, fix = self._anchor or fixes[-1], fixes[-1]
        elapsed, (east, north, _) = fix.t - anchor.t, anchor.site.offset_to(fix.site)
        stated = max(*anchor.stated[:2], *fix.stated[:2])
        variance = anchor.roughness + fix.roughness + 2.0 * stated * abs(elapsed) / self._slow_error_time
        moved = elapsed > 0.0 and east * east + north * north > LIMIT * (variance + 1e-4)
        self._anchor = fix if moved or fix.new_solution else anchor
        if not moved or fix.new_solution:
            return 0.0
        self._moving_until = fix.t + 2.0 * min(elapsed, self._slow_error_time)
        return hypot(east, north) / elapsed


def _window(steps: list[Increment]) -> _Window:
    durations = np.array([each.duration for each in steps])
    duration = float(durations.sum())
    readings = durations @ [each.rate + each.force for each in steps] / duration
    noise = np.sum([each.angle_noise + (each.velocity_noise,) * 3 for each in steps], axis=0)
    return _Window(steps[-1].t - 0.5 * duration, readings, noise / duration**2 + FLOORS)
