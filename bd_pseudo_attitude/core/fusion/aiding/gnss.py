"""Holds the receiver's velocity against the inertial velocity of one delay earlier."""

from __future__ import annotations

from math import exp, hypot, inf

import numpy as np

from ...motion.noise import NoiseMeter
from ...samples import Array
from ...tuning import Tuning
from ..kalman import ACCEL_BIAS, ATTITUDE, DELAY, GYRO_BIAS, SIZE, TILT, VELOCITY, YAW, InertialFilter
from ..rotations import rotate
from ..strapdown import Strapdown
from .observations import LEVEL, UP, Observation

# Limits
DELAYS = (-0.6, 2.0)  # s; below zero, the IMU's stamps are the later ones
GATE = 5.0  # surprise beyond which a measurement counts less
ABSURD = 25.0  # surprise at which either the receiver or the filter has failed
RESET_AFTER = 2.0  # s of that, after which the velocity is taken from the receiver
RESET_TILT = 0.1  # rad of doubt that come with it
SLOPE_SPAN = 0.15  # s to each side, over which the acceleration at a measurement is taken
QUIET_ACCELERATION = 0.3  # m/s^2; a smaller one is mostly noise, and tells no delay
FIRST_NOISE = (0.1, 0.5)  # m/s, of a Doppler velocity and of differenced positions, until it is measured
NOISE_CLIP = 10.0  # one epoch counts for at most this many times the usual variance
NOISE_CAP = (0.15, 4.0)  # m/s, or times the variance that the receiver shows by itself; more is the IMU's fault
WANDER = 1.0  # m/s by which differenced positions may err, however smooth they are
DRIFT, DRIFT_TIME = 0.2, 1.5  # m/s over this many s, which is no longer rest
MAX_INFLATION = 100.0
UNALIGNED_TIME = 5.0  # s for which a motion of unknown direction may last


DIRECT = np.eye(3, SIZE, VELOCITY.start)  # the Jacobian of the velocity itself


class _AxisNoise:
    """The variance of the receiver's velocity on one axis."""

    def __init__(self, tuning: Tuning) -> None:
        self._fit = tuning.aiding
        self._own = NoiseMeter(FIRST_NOISE[0] ** 2, tuning.noise)  # from the receiver alone
        self._count, self._t, self._value = 1.0, -inf, 0.0
        self.variance = self.residual = 0.0

    def add(self, seen: Observation, value: float, square: float) -> None:
        """Take a measured value, and the squared error that it showed against the IMU."""
        if self._count == 1.0:
            self.variance = FIRST_NOISE[seen.span > 0.0] ** 2
        self._count = min(self._count + 1.0, self._fit.noise_memory)
        interval, step, self._t, self._value = seen.t - self._t, value - self._value, seen.t, value
        if not 0.0 < interval < 1.5 + seen.span:
            self._own.restart()
            return
        least, times = NOISE_CAP
        cap = max((WANDER if seen.span else least) ** 2, times * self._own.add(step, interval, 0.0))
        clipped = min(square, NOISE_CLIP * (self.variance + self._fit.noise_floor**2))
        self.variance = min(self.variance + (clipped - self.variance) / self._count, cap)


class GnssAiding:
    """Learns the receiver's delay and noise, and scales the IMU's noise so that the innovations fit."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning, delay: float, delay_sigma: float) -> None:
        self._kalman, self._fit, self._adapt_time = kalman, tuning.aiding, tuning.inertial.adapt_time
        kalman.reset(DELAY, delay, delay_sigma**2)
        kalman.walk[DELAY] = self._fit.delay_walk**2
        self._noises = [_AxisNoise(tuning) for _ in range(3)]  # east, north and up
        self._failing_since: float | None = None
        self.used_at = -inf
        self.updates = 0
        self.surprise = 0.0  # of the latest horizontal measurement
        self.unexplained = 0.0  # m/s by which it missed, if that is beyond the gate
        self.resets = 0
        self._drift = (0.0, 0.0)  # the measured velocity, averaged over DRIFT_TIME

    @property
    def noise(self) -> float:
        """The variance of the receiver's horizontal velocity."""
        east, _, _ = self._noises
        return east.variance

    def shows_motion(self, now: float) -> bool:
        """Tell whether the receiver has lately seen the vehicle move."""
        return now - self.used_at < 2.0 * DRIFT_TIME and hypot(*self._drift) > DRIFT

    def update(self, seen: Observation, strapdown: Strapdown, aligned: bool) -> float:
        """Take an observation, and return how badly it fitted. Unless `aligned`, only its speed has a meaning."""
        kalman, fit, axes = self._kalman, self._fit, seen.axes
        t = seen.t - float(kalman.state[DELAY])
        if t - 0.5 * seen.span < strapdown.oldest:
            return 0.0
        predicted, design, acceleration = self._predict(t, seen.span, strapdown)
        errors = [measured - expected for measured, expected in zip(seen.velocity, predicted)]
        noises = [fit.noise_floor**2 + fit.smoothing**2 * acceleration + seen.assumed] * 3
        if not seen.assumed:
            self._learn_noise(seen, errors)
            colour = fit.position_colour if seen.span else fit.colour
            for axis, (own, reported) in enumerate(zip(self._noises, seen.reported)):
                noises[axis] += max(colour * own.variance, fit.reported * reported)
        innovation, noise = np.array(errors), np.array(noises)
        if not aligned:  # the velocity is zero, give or take the speed
            east, north, _ = seen.velocity
            noise[LEVEL] += (east * east + north * north) * UNALIGNED_TIME / min(max(seen.t - self.used_at, 0.01), 1.0)
            innovation[LEVEL] -= (east, north)
        outcome = kalman.update(innovation[axes], design[axes], noise[axes], GATE)
        kalman.state[DELAY] = min(max(float(kalman.state[DELAY]), DELAYS[0]), DELAYS[1])
        for own, error, explained in zip(
            self._noises[axes], errors[axes], (design[axes] @ outcome.correction).tolist()
        ):
            own.residual = error - explained
        if axes == UP:
            return 0.0
        self._judge(seen, outcome.surprise, hypot(*errors[axes]), aligned)
        return outcome.misfit

    def _predict(self, t: float, span: float, strapdown: Strapdown) -> tuple[list[float], Array, float]:
        """Return the antenna's velocity at `t`, its Jacobian, and the square of the acceleration then.

        v(t) = v - A gain - g lag,   dv(t) = dv + [A gain x] (phi + R db_g lag / 2) + R db_a lag - a d(delay)
        """
        kalman, lag = self._kalman, strapdown.t - t
        gain = strapdown.gain_since(t)
        if span:  # the mean over it, by Simpson's rule
            ends = zip(gain, strapdown.gain_since(t - 0.5 * span), strapdown.gain_since(t + 0.5 * span))
            x, y, z = ((4.0 * middle + first + last) / 6.0 for middle, first, last in ends)
            gain = (x, y, z)
        gain = rotate(kalman.alignment, gain)
        reach = max(SLOPE_SPAN, 0.5 * span)
        end = min(t + reach, strapdown.t)
        force = rotate(kalman.alignment, strapdown.mean_force(end - 2.0 * reach, end))
        x, y, z = (pushed + pulled for pushed, pulled in zip(force, kalman.gravity))
        square = x * x + y * y + z * z
        real = square / (square + QUIET_ACCELERATION**2)
        design, swept = DIRECT.copy(), kalman.rotation * lag
        coupling = design[:, ATTITUDE] = kalman.coupling(gain)
        design[:, ACCEL_BIAS], design[:, GYRO_BIAS] = swept, 0.5 * coupling @ swept
        design[:, DELAY] = (-real * x, -real * y, -real * z)
        terms = zip(kalman.state[VELOCITY].tolist(), gain, kalman.gravity)
        return [now - gained - pulled * lag for now, gained, pulled in terms], design, square

    def _learn_noise(self, seen: Observation, errors: list[float]) -> None:
        """From one epoch to the next, the innovation changes by little more than twice the white noise's variance.

        Differenced positions err for seconds on end, which only the innovation itself shows.
        """
        east, north, up = (
            error * error if seen.span else 0.5 * (error - own.residual) ** 2
            for error, own in zip(errors, self._noises)
        )
        squares = (0.5 * (east + north), 0.5 * (east + north), up)
        for axis in range(3)[seen.axes]:
            self._noises[axis].add(seen, seen.velocity[axis], squares[axis])

    def _judge(self, seen: Observation, surprise: float, missed: float, aligned: bool) -> None:
        kalman, interval = self._kalman, min(max(seen.t - self.used_at, 0.0), 1.0)
        self.used_at, self.surprise = seen.t, surprise
        self.updates += 1
        (east, north, _), (slow_east, slow_north) = seen.velocity, self._drift
        share = interval / (interval + DRIFT_TIME)
        self._drift = (slow_east + share * (east - slow_east), slow_north + share * (north - slow_north))
        if seen.span and aligned and self.shows_motion(seen.t):  # so that a spell of multipath is forgotten
            noise = self.noise
            kalman.widen(YAW, self._fit.course_wander**2 * noise / (noise + hypot(*self._drift) ** 2) * interval)
        self.unexplained = missed * (1.0 - GATE / surprise) if surprise > GATE else 0.0
        inflation = kalman.inflation * exp((min(surprise, GATE) - 1.0) * interval / self._adapt_time)
        kalman.inflation = min(max(inflation, 1.0), MAX_INFLATION)
        if surprise < ABSURD:
            self._failing_since = None
        elif self._failing_since is None:
            self._failing_since = seen.t
        elif seen.t - self._failing_since >= RESET_AFTER:
            self._failing_since = None
            self.resets += 1
            velocity = kalman.state[VELOCITY].copy()
            velocity[seen.axes] = seen.velocity[seen.axes] if aligned else 0.0
            kalman.reset(VELOCITY, velocity, 1.0 + missed)
            kalman.widen(TILT, RESET_TILT**2)
