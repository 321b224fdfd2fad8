"""Holds the receiver's velocity against the inertial velocity of one delay earlier."""

from __future__ import annotations

from math import hypot, inf

import numpy as np

from ...samples import Array
from ...tuning import Tuning
from ..filter.states import CLIMB_DELAY, DELAY, LEVER_ARM
from ..kalman import InertialFilter
from ..rotations import matrix, product, rotate, skew
from .aid import GATE, LIMIT, Aid
from .consistency import FADING_TIME, Consistency
from .delayed import velocity_then
from .observations import UP, Step, VelocityObservation

# Limits
FAULT_SIZE = 1.5  # m/s, as of multipath
GROWTH_TIME = 0.7  # s in which a lasting misfit builds up, against the filter's corrections
LONG_LAG = 0.6  # s in which a manoeuvre may have begun or ended
SLOPE_SPAN = 0.3  # s over which the acceleration at a measurement is taken
QUIET_ACCELERATION = 0.3  # m/s^2; a smaller one is mostly noise, and tells no delay
FIRST_NOISE = 0.1  # m/s, until it is measured
NOISE_CAP = (0.15, 4.0)  # m/s, or times the variance that the receiver shows by itself; more is the IMU's fault


class VelocityAid(Aid[VelocityObservation]):
    """Learns the receiver's noise."""

    limit = inf  # the filter must never lock the receiver out by itself

    def __init__(self, kalman: InertialFilter, tuning: Tuning, consistency: Consistency) -> None:
        super().__init__(kalman, tuning)
        self._consistency = consistency
        self._residuals = [0.0, 0.0, 0.0]
        self._count = 1.0
        self.noises = [FIRST_NOISE**2] * 3  # variances: east, north and up
        self._seen_at = -inf
        kalman.widen(CLIMB_DELAY, tuning.aiding.climb_delay**2)

    def start(self, measurement: VelocityObservation, step: Step) -> bool:
        """It needs nothing."""
        return True

    def fuse(self, measurement: VelocityObservation, step: Step) -> None:
        """Update with the antenna's velocity at the stamp less the delay, whose Jacobian is minus the acceleration."""
        kalman, fit, axes, strapdown = self._kalman, self._tuning.aiding, measurement.axes, step.strapdown
        t = measurement.t - float(kalman.state[DELAY])
        if t < strapdown.oldest:
            return
        past = strapdown.at(t, kalman.lever_arm)
        expected, design = velocity_then(kalman, past, steady=past.lag < LONG_LAG)
        design[:, LEVER_ARM] = matrix(product(kalman.alignment, past.attitude)) @ skew(*past.rate)
        end = min(t + 0.5 * SLOPE_SPAN, strapdown.t)
        force = rotate(kalman.alignment, strapdown.mean_force(end - SLOPE_SPAN, end))
        x, y, z = (pushed + pulled for pushed, pulled in zip(force, kalman.gravity))
        square = x * x + y * y + z * z
        real = square / (square + QUIET_ACCELERATION**2)
        design[:, DELAY] = (-real * x, -real * y, -real * z)
        design[2, CLIMB_DELAY] = -real * z
        expected[2] -= z * kalman.state[CLIMB_DELAY]
        errors = (measurement.velocity - expected).tolist()
        noise = [fit.noise_floor**2 + fit.smoothing**2 * square + measurement.assumed] * 3
        if not measurement.assumed:
            if not (self.record.refuted or self.record.alarmed):
                self._learn_noise(measurement, errors)
            for axis, (own, stated) in enumerate(zip(self.noises, measurement.stated)):
                noise[axis] += max(fit.colour * own, fit.reported * stated)
        of_mean = np.array(noise[axes]) / measurement.epochs
        if axes == UP:
            kalman.update(np.array(errors[axes]), design[axes], of_mean, GATE)
        else:
            self._fuse_level(measurement.t, errors[axes], design[axes], of_mean)

    def _fuse_level(self, t: float, errors: list[float], design: Array, noises: Array) -> None:
        """Update with the east, the north and perhaps the up component."""
        interval, self._seen_at = min(max(t - self._seen_at, 0.01), 1.0), t
        innovation, consistency = np.array(errors), self._consistency
        outcome, used = self._measure(innovation, design, noises, interval, FAULT_SIZE)
        self._residuals[: len(errors)] = (innovation - design @ outcome.correction).tolist()
        if used:
            self.used_at = t
            consistency.weigh(outcome)
            consistency.doubt(outcome.nis, hypot(*errors) / (GROWTH_TIME if self.record.alarmed else FADING_TIME))
            consistency.judge(outcome.nis, interval)

    def _learn_noise(self, measurement: VelocityObservation, errors: list[float]) -> None:
        """From one epoch to the next, the innovation changes by little more than twice the white noise's variance."""
        if not 0.0 < measurement.t - self.used_at < 1.5:
            return
        fit, (least, times) = self._tuning.aiding, NOISE_CAP
        half = 0.5 * measurement.epochs
        east, north, up = (half * (error - residual) ** 2 for error, residual in zip(errors, self._residuals))
        squares = (0.5 * (east + north), 0.5 * (east + north), up)
        self._count = min(self._count + 1.0, fit.noise_memory)
        for axis in range(3)[measurement.axes]:
            noise = self.noises[axis]
            noise += (min(squares[axis], LIMIT * (noise + fit.noise_floor**2)) - noise) / self._count
            self.noises[axis] = min(noise, max(least * least, times * measurement.roughness[axis]))
