"""Holds each fix against the inertial position of one delay earlier.

A fix's error has three parts, of which the first two are Gauss-Markov states:

    slow    as large as the receiver states, and lasting for a minute: the atmosphere, the orbits, the geometry
    fast    a quicker wander: multipath, and RTK's float ambiguities
    white

The sizes of the last two are measured, since receivers of one stated accuracy differ a hundredfold in them.
"""

from __future__ import annotations

from math import exp, inf, sqrt

import numpy as np

from ...intake.repeats import LEAST_SPEED
from ...samples import Array
from ...tuning import Tuning
from ..kalman import (
    DELAY,
    FAST_ERROR,
    FIX_DELAY,
    IDENTITY_3,
    LEVEL_POSITION,
    LEVEL_VELOCITY,
    LEVER_ARM,
    POSITION,
    SLOW_ERROR,
    InertialFilter,
)
from ..rotations import matrix, product
from .aid import GATE, LIMIT, SETTLING, Aid
from .consistency import Consistency
from .delayed import position_then, speed_then
from .observations import LEVEL, ROUGH, UP, FixObservation, Step

# Limits
UNKNOWN = 100.0  # m; the sigma of a position before its first fix, and the step after which it starts again
FINEST = 0.005  # m of white noise
ROUGHNESS_CAP = 4.0  # times the variance that the fixes show by themselves; more is the filter's own error
LONGEST_INTERVAL = 3.0  # s between two fixes; more is a dropout
LONGEST_STEP = 8.0  # s for which fixes that have stepped may yet step back
FAST_DRIFT = 1.0  # m/s by which a filter that is sound does not err


class FixNoise:
    """Tells the fixes' white noise r from their random walk q, by the changes d of their distance from the filter.

    mean(d_k d_k) = 2 r + q dt,   mean(d_k d_k-1) = -r
    """

    def __init__(self, memory: float) -> None:
        self._memory, self._count = memory, 0.0
        self._square, self._product = 0.5, -0.25  # both means, as multiples of the stated variance
        self._change = 0j

    def add(self, change: complex, stated: float) -> None:
        """Take a change, east + i north. The first ones soon replace the guess."""
        size = abs(change) / sqrt(2.0 * stated * LIMIT * (self._square + FINEST**2 / stated))
        change /= max(size, 1.0)
        self._count = min(self._count + 1.0, self._memory)
        weight = 1.0 / (1.0 + 0.5 * self._count)
        self._square += (0.5 * abs(change) ** 2 / stated - self._square) * weight
        self._product += (0.5 * (change * self._change.conjugate()).real / stated - self._product) * weight
        self._change = change

    def split(self, stated: float, roughness: float) -> tuple[float, float]:
        """Return r and q dt."""
        square = min(self._square * stated, ROUGHNESS_CAP * roughness)
        white = square * min(max(-self._product / self._square, 0.1), 0.5)
        return white + FINEST**2, square - 2.0 * white


class FixAid(Aid[FixObservation]):
    """A fix that does not fit is left out. A step is taken off the fixes, and moves the position once it has lasted."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning, consistency: Consistency) -> None:
        super().__init__(kalman, tuning)
        self._consistency = consistency
        self._noise = FixNoise(tuning.aiding.noise_memory)
        self._stated = np.zeros(3)
        self._residual: complex | None = None  # of the last fix, without its error states
        self._seen_at = self._height_at = -inf
        self._first_miss: tuple[float, complex] | None = None  # time and innovation, of the fixes that do not fit
        self.holds_velocity = True  # whether there is no Doppler velocity to do so
        self.course_variance = 0.0  # what the heading's variance lacks, if it rests on the fixes
        self._missed = 0.0  # m by which those do
        self._step, self._step_at = 0j, 0.0  # by which the fixes have stepped, east + i north, and when
        kalman.widen(FIX_DELAY, tuning.aiding.fix_delay**2)

    @property
    def unexplained(self) -> float:
        """The metres by which the fixes disagree with the filter. Either may be right."""
        return max(self._missed, abs(self._step))

    @property
    def has_height(self) -> bool:
        """Whether any fix has had an altitude."""
        return self._height_at > -inf

    def start(self, measurement: FixObservation, step: Step) -> bool:
        """Put the position at the fix, under a sigma that leaves it to the update that follows."""
        kalman, self._stated = self._kalman, np.array(measurement.stated)
        kalman.site = measurement.site
        kalman.reset(POSITION, 0.0, UNKNOWN**2 + self._stated)
        kalman.reset(SLOW_ERROR, 0.0, self._stated)
        kalman.reset(FAST_ERROR, 0.0, 0.0)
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
        if measurement.repeated and square > LEAST_SPEED**2:  # only at rest is a receiver that holds its fix right
            return
        # A speed within its own sigma tells no delay.
        real = square / (square + LIMIT * float(kalman.variances[LEVEL_VELOCITY].sum()) + 1e-9)
        design[:, DELAY] = design[:, FIX_DELAY] = -real * velocity
        design[:, LEVER_ARM] = matrix(product(kalman.alignment, past.attitude))
        design[:, SLOW_ERROR] = design[:, FAST_ERROR] = IDENTITY_3

        interval, self._seen_at = max(measurement.t - self._seen_at, 1e-3), measurement.t
        white, walk = self._move_errors(measurement, complex(errors[0], errors[1]), interval)
        self._follow_course(walk, square * real, interval)
        noise = self._stated * (white / measurement.level) + fit.fix_timing**2 * square
        innovation = (
            errors - kalman.state[SLOW_ERROR] - kalman.state[FAST_ERROR] - (self._step.real, self._step.imag, 0.0)
        )
        correction = self._fuse_level(measurement, innovation[LEVEL], design[LEVEL], noise[LEVEL], interval)
        if correction is None:
            self._residual = complex(errors[0], errors[1])
            return
        innovation -= design @ correction
        east, north, _ = (innovation + kalman.state[SLOW_ERROR] + kalman.state[FAST_ERROR]).tolist()
        self._residual = complex(east, north) + self._step
        if measurement.has_altitude:
            self._fuse_height(measurement.t, innovation[UP], design[UP], noise[UP])

    def _move_errors(self, measurement: FixObservation, error: complex, interval: float) -> tuple[float, float]:
        """Bring the error states up to this fix. Return the variance of its white noise, and its walk per second.

        Where the stated sigma changes from s0 to s1, the two slow errors have the correlation min(s0/s1, s1/s0).
        """
        fit, before, stated = self._tuning.aiding, self._stated, np.array(measurement.stated)
        level, continues = measurement.level, not measurement.new_solution
        if continues and self._residual is not None and interval < LONGEST_INTERVAL and not measurement.repeated:
            self._noise.add(error - self._residual, level)
        white, walk = self._noise.split(level, measurement.roughness)
        shrunk = np.minimum(stated / before, 1.0) * continues
        # A walk of q goes on until it has the stated size s, which takes 2 s^2 / q.
        lasting = min(max(2.0 * level * interval / (walk + 1e-12), fit.fast_error_time), fit.slow_error_time)
        slow, fast = shrunk * exp(-interval / fit.slow_error_time), shrunk * exp(-interval / lasting)
        self._kalman.decay(SLOW_ERROR, slow, stated - slow * slow * before)
        self._kalman.decay(FAST_ERROR, fast, fit.position_colour * walk / level * stated)
        self._stated = stated
        return white, min(fit.position_colour * walk / interval, 2.0 * level / fit.fast_error_time)

    def _follow_course(self, walk: float, square_speed: float, interval: float) -> None:
        """Reflections lead the fixes astray for longer than any model has it, and a slow vehicle's heading with them.

        So that is no better than the course over a time T: variance = q T / (v T)^2.
        """
        time = self._tuning.aiding.course_time
        if self.holds_velocity and square_speed < LEAST_SPEED**2:
            return
        variance = walk / (square_speed * time) if self.holds_velocity else 0.0
        self.course_variance += (variance - self.course_variance) * interval / (interval + 0.2 * time)

    def _fuse_level(
        self, measurement: FixObservation, innovation: Array, design: Array, noise: Array, interval: float
    ) -> Array | None:
        """Return the correction, or None if the fix was left out."""
        kalman, t = self._kalman, measurement.t
        outcome = kalman.update(innovation, design, noise, GATE, LIMIT)
        if self.used_at > -inf:
            # Rough fixes come from reflections, whose errors no Gaussian describes.
            self._consistency.weigh(outcome, max(ROUGH**2 / (ROUGH**2 + measurement.roughness), 0.25))
            if self.holds_velocity:
                self._consistency.judge(outcome.nis, min(interval, 1.0))
        if outcome.nis > LIMIT:
            if not self._has_drifted(t, complex(*innovation.tolist())):
                return None
            outcome = kalman.update(innovation, design, noise, GATE)
        self.used_at, self._missed, self._first_miss = t, 0.0, None
        return outcome.correction

    def _has_drifted(self, t: float, miss: complex) -> bool:
        """Judge a fix that does not fit. If it is the filter that is wrong, widen it and return True."""
        kalman, elapsed, size = self._kalman, t - self.used_at, abs(miss)
        first_t, first = self._first_miss = self._first_miss or (t, miss)
        self._missed = size * (t != first_t)
        if elapsed < SETTLING or (t == first_t and elapsed < LONGEST_INTERVAL):
            return False
        if t != first_t and abs(miss - first) < 0.5 * size:  # it is steady, so the fixes have stepped: away, or back
            self._step, self._step_at = (self._step + miss) * (abs(self._step + miss) > 0.5 * size), t
            kalman.variances[FAST_ERROR][LEVEL] += abs(miss - first) ** 2
            self.used_at, self._missed, self._first_miss = t, 0.0, None
            return False
        drift = abs(miss - first) / (t - first_t) if t != first_t else min(size / elapsed, FAST_DRIFT)
        kalman.widen(LEVEL_VELOCITY, drift * drift)
        kalman.widen(LEVEL_POSITION, size * size)
        self._consistency.note_reset(min(drift / FAST_DRIFT, 1.0) * self.holds_velocity)
        if size > UNKNOWN:
            self.stop()
        return self.active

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
