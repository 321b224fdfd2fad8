"""Holds the receiver's velocity against the inertial velocity of one delay earlier."""

from __future__ import annotations

from math import hypot, inf

import numpy as np

from ...samples import Array
from ...tuning import Tuning
from ..kalman import CLIMB_DELAY, DELAY, LEVER_ARM, VELOCITY, InertialFilter
from ..rotations import matrix, product, rotate, skew
from .aid import GATE, LIMIT, Aid
from .consistency import FADING_TIME, Consistency
from .delayed import velocity_then
from .observations import UP, Step, VelocityObservation

# Limits
LONGEST_STEP = 12.0  # s for which a steady misfit is multipath; after that, it was the filter's velocity that stepped
LONGEST_GROWTH = 2.5  # s for which one that grows may last, before the filter has diverged
SCATTER = 1.0  # m/s by which multipath varies
GROWTH_TIME = 0.7  # s in which such a misfit builds up, against the filter's corrections
LONG_LAG = 0.6  # s in which a manoeuvre may have begun or ended
SLOPE_SPAN = 0.3  # s over which the acceleration at a measurement is taken
QUIET_ACCELERATION = 0.3  # m/s^2; a smaller one is mostly noise, and tells no delay
FIRST_NOISE = 0.1  # m/s, until it is measured
NOISE_CAP = (0.15, 4.0)  # m/s, or times the variance that the receiver shows by itself; more is the IMU's fault


class Misfit:
    """A run of innovations that do not fit, as east + i north.

    Multipath comes as a step that stays, whereas an error of the IMU grows.
    """

    def __init__(self, first: complex) -> None:
        self._first = self._mean = self._recent = first
        self.duration = 0.0
        self.grown = False

    def add(self, error: complex, interval: float) -> None:
        """Take the next innovation."""
        self.duration += interval
        self._recent += (error - self._recent) * interval / (interval + SLOPE_SPAN)
        self.grown |= abs(error - self._first) > abs(self._first) + SCATTER
        if self.stays:
            self._mean += (error - self._mean) * interval / (self.duration + SLOPE_SPAN)

    @property
    def stays(self) -> bool:
        """Whether the latest innovations are nearer to the step than to zero."""
        return abs(self._recent - self._mean) < abs(self._recent)

    @property
    def distance(self) -> float:
        """By how much the position is wrong if the receiver has been right."""
        return abs(self._mean) * self.duration


class VelocityAid(Aid[VelocityObservation]):
    """Learns the receiver's noise, and tells the receiver's faults from the filter's by how they develop."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning, consistency: Consistency) -> None:
        super().__init__(kalman, tuning)
        self._consistency = consistency
        self._residuals = [0.0, 0.0, 0.0]
        self._count = 1.0
        self.noises = [FIRST_NOISE**2] * 3  # variances: east, north and up
        self.misfit: Misfit | None = None
        kalman.widen(CLIMB_DELAY, tuning.aiding.climb_delay**2)

    def start(self, measurement: VelocityObservation, step: Step) -> bool:
        """After it has failed, take the velocity from the receiver."""
        if self.misfit:
            kalman, axes = self._kalman, measurement.axes
            velocity = kalman.state[VELOCITY].copy()
            velocity[axes] = measurement.velocity[axes]
            kalman.reset(VELOCITY, velocity, SCATTER**2)
            self.misfit = None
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
            if not self.misfit:
                self._learn_noise(measurement, errors)
            for axis, (own, stated) in enumerate(zip(self.noises, measurement.stated)):
                noise[axis] += max(fit.colour * own, fit.reported * stated)
        if axes == UP:
            kalman.update(np.array(errors[axes]), design[axes], np.array(noise[axes]), GATE)
        else:
            self._fuse_level(measurement.t, errors[axes], design[axes], np.array(noise[axes]))

    def _fuse_level(self, t: float, errors: list[float], design: Array, noises: Array) -> None:
        """Update with the east, the north and perhaps the up component, unless they are a step."""
        kalman, consistency, misfit = self._kalman, self._consistency, self.misfit
        interval, self.used_at = min(max(t - self.used_at, 0.0), 1.0), t
        innovation, error = np.array(errors), complex(errors[0], errors[1])
        if misfit:
            misfit.add(error, interval)
        is_step = consistency.sound and not (misfit and misfit.grown)
        limit = inf if not is_step else 0.0 if misfit and misfit.stays else LIMIT
        outcome = kalman.update(innovation, design, noises, GATE, limit)
        self._residuals[: len(errors)] = (innovation - design @ outcome.correction).tolist()
        consistency.weigh(outcome)
        consistency.doubt(outcome.nis, hypot(*errors) / (GROWTH_TIME if misfit and misfit.grown else FADING_TIME))
        if outcome.nis <= limit or not misfit:
            consistency.judge(outcome.nis, interval)
        self.misfit = misfit or Misfit(error) if outcome.nis > min(limit, LIMIT) else None
        if self.misfit and self.misfit.duration > (LONGEST_STEP if is_step else LONGEST_GROWTH):
            consistency.note_reset(1.0 if is_step else inf)
            self.stop()

    def _learn_noise(self, measurement: VelocityObservation, errors: list[float]) -> None:
        """From one epoch to the next, the innovation changes by little more than twice the white noise's variance."""
        if not 0.0 < measurement.t - self.used_at < 1.5:
            return
        fit, (least, times) = self._tuning.aiding, NOISE_CAP
        east, north, up = (0.5 * (error - residual) ** 2 for error, residual in zip(errors, self._residuals))
        squares = (0.5 * (east + north), 0.5 * (east + north), up)
        self._count = min(self._count + 1.0, fit.noise_memory)
        for axis in range(3)[measurement.axes]:
            noise = self.noises[axis]
            noise += (min(squares[axis], LIMIT * (noise + fit.noise_floor**2)) - noise) / self._count
            self.noises[axis] = min(noise, max(least * least, times * measurement.roughness[axis]))
