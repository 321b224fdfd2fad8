"""Holds each fix against the inertial position of one delay earlier."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from ...samples import Array
from ...tuning import Tuning
from ..filter.states import (
    DELAY,
    FAST_ERROR,
    FIX_DELAY,
    IDENTITY_3,
    LEVEL_POSITION,
    LEVEL_VELOCITY,
    LEVER_ARM,
    POSITION,
)
from ..kalman import InertialFilter
from ..rotations import matrix, product
from .aid import GATE, LIMIT, Aid
from .consistency import Consistency
from .delayed import position_then, speed_then
from .fix_errors import ERRORS, FixErrors
from .observations import CRAWL, LEVEL, ROUGH, UP, FixObservation, Step

# Limits
UNKNOWN = 100.0  # m; the sigma of a position before its first fix, and the step after which it starts again
LONGEST_INTERVAL = 3.0  # s between two fixes; more is a dropout
LONGEST_STEP = 8.0  # s for which fixes that have stepped may yet step back
FAULT_SIZE = 20.0  # m, beyond what the fix states


class FixAid(Aid[FixObservation]):
    """A step is taken off the fixes, and moves the position once it has lasted."""

    limit = inf  # the filter must never lock the receiver out by itself

    def __init__(self, kalman: InertialFilter, tuning: Tuning, consistency: Consistency) -> None:
        super().__init__(kalman, tuning)
        self._consistency = consistency
        self.errors = FixErrors(kalman, tuning.aiding)
        self._residual: complex | None = None  # of the last fix, without its error states
        self._seen_at = self._height_at = -inf
        self._best = inf  # the least variance that a fix has stated
        self.holds_velocity = True  # whether there is no Doppler velocity to do so
        self.course_variance = 0.0  # what the heading's variance lacks, if it rests on the fixes
        self._step, self._step_at = 0j, 0.0  # by which the fixes have stepped, east + i north, and when
        kalman.widen(FIX_DELAY, tuning.aiding.fix_delay**2)

    @property
    def unexplained(self) -> float:
        """The metres by which the fixes have stepped. They may be right now, and wrong before."""
        return abs(self._step)

    @property
    def has_height(self) -> bool:
        """Whether any fix has had an altitude."""
        return self._height_at > -inf

    def start(self, measurement: FixObservation, step: Step) -> bool:
        """Put the position at the fix, under a sigma that leaves it to the update that follows."""
        if self._kalman.site is None or self._seen_at > -inf:  # or else the filter has started with a place
            self._kalman.site = measurement.site
            self._kalman.reset(POSITION, 0.0, UNKNOWN**2 + np.array(measurement.stated))
        self.errors.forget()
        self._residual, self._seen_at, self._height_at, self.used_at = None, measurement.t, -inf, -inf
        return True

    def fuse(self, measurement: FixObservation, step: Step) -> None:
        """Update the level position, and then the height."""
        kalman, fit, strapdown = self._kalman, self._tuning.aiding, step.strapdown
        if self._step and (measurement.new_solution or measurement.t - self._step_at > LONGEST_STEP):
            self._end_step(measurement)
        t = measurement.t - float(kalman.state[DELAY] + kalman.state[FIX_DELAY])
        if t < strapdown.oldest or kalman.site is None or not self.active:
            return
        past = strapdown.at(t, kalman.lever_arm)
        position, design = position_then(kalman, past)
        errors = kalman.site.offset_to(measurement.site) - position
        velocity = speed_then(kalman, past)
        square = float(velocity @ velocity)
        if measurement.repeated and (square > CRAWL**2 or step.rolling):  # only at rest is a repeat right
            return
        if measurement.repeated and not measurement.held:  # it may be the last one over again, which is no loss of GNSS
            self.used_at = self.used_at if self.record.refuted else t
            return
        # A speed within its own sigma tells no delay.
        real = square / (square + LIMIT * float(kalman.variances[LEVEL_VELOCITY].sum()) + 1e-9)
        design[:, DELAY] = design[:, FIX_DELAY] = -real * velocity
        design[:, LEVER_ARM] = matrix(product(kalman.alignment, past.attitude))
        for states in ERRORS:
            design[:, states] = IDENTITY_3

        interval, self._seen_at = max(measurement.t - self._seen_at, 1e-3), measurement.t
        follows = interval < LONGEST_INTERVAL and not (measurement.new_solution or measurement.repeated)
        if follows and self._residual is not None and not self.record.alarmed:
            self.errors.noise.add(complex(errors[0], errors[1]) - self._residual, measurement.level)
        noise = (
            self.errors.advance(measurement, step, interval, sqrt(square), self.holds_velocity)
            + fit.fix_timing**2 * square
        )
        if not self.holds_velocity:
            # A poor sky leads the Doppler velocity astray together with the fixes, so they do not correct each other.
            self._best = min(self._best, measurement.level)
            kalman.widen(LEVEL_POSITION, (measurement.level - self._best) * min(interval, 1.0) / fit.poor_sky_time)
        self._follow_course(self.errors.fast_walk, square * real, interval)
        innovation = errors - self.errors.total - (self._step.real, self._step.imag, 0.0)
        correction = self._fuse_level(measurement, innovation[LEVEL], design[LEVEL], noise[LEVEL], interval)
        if correction is None:
            self._residual = complex(errors[0], errors[1])
            return
        innovation -= design @ correction
        east, north, _ = (innovation + self.errors.total).tolist()
        self._residual = complex(east, north) + self._step
        if measurement.has_altitude:
            self._fuse_height(measurement.t, innovation[UP], design[UP], noise[UP])

    def _follow_course(self, walk: float, square_speed: float, interval: float) -> None:
        """Reflections lead the fixes astray for longer than any model has it, and a slow vehicle's heading with them.

        So that is no better than the course over a time T: variance = q T / (v T)^2.
        """
        time = self._tuning.aiding.course_time
        if self.holds_velocity and square_speed < CRAWL**2:
            return
        variance = walk / (square_speed * time) if self.holds_velocity else 0.0
        self.course_variance += (variance - self.course_variance) * interval / (interval + 0.2 * time)

    def _fuse_level(
        self, measurement: FixObservation, innovation: Array, design: Array, noise: Array, interval: float
    ) -> Array | None:
        """Return the correction, or None if the fix was left out."""
        outcome, used = self._measure(innovation, design, noise, interval, FAULT_SIZE + sqrt(measurement.level))
        if not used:
            return None
        if self.used_at > -inf:
            # Rough fixes come from reflections, whose errors no Gaussian describes.
            self._consistency.weigh(outcome, max(ROUGH**2 / (ROUGH**2 + measurement.roughness), 0.25))
            if self.holds_velocity:
                self._consistency.judge(outcome.nis, min(interval, 1.0))
        self.used_at = measurement.t
        return outcome.correction

    def take_for_step(self) -> None:
        """Take the latest misfit for a step of the fixes: away from the truth, or back to it."""
        miss = complex(*self.record.innovation.tolist())
        step = self._step + miss
        self._step, self._step_at = step if abs(step) > 0.5 * abs(miss) else 0j, self._seen_at
        self._kalman.variances[FAST_ERROR][LEVEL] += self.record.sigma**2
        self._residual = None

    def _end_step(self, measurement: FixObservation) -> None:
        """Follow a step that has lasted. After a change of status, it is for the new fixes to say."""
        if abs(self._step) > UNKNOWN:
            self.stop()
        elif measurement.new_solution:
            self._kalman.widen(LEVEL_POSITION, abs(self._step) ** 2)
        else:
            self._kalman.state[LEVEL_POSITION] += self._step.real, self._step.imag
        self._step, self._residual = 0j, None

    def _fuse_height(self, t: float, innovation: Array, design: Array, noise: Array) -> None:
        if self._kalman.update(innovation, design, noise, GATE, LIMIT).nis > LIMIT:
            if t - self._height_at < LONGEST_INTERVAL:
                return
            self._kalman.widen(POSITION.stop - 1, 100.0 * float(innovation[0]) ** 2)
            self._kalman.update(innovation, design, noise, GATE)
        self._height_at = t
