"""Holds the receiver's velocity against the inertial velocity of one delay earlier."""

from __future__ import annotations

from math import exp, inf, sqrt

import numpy as np

from ...motion.noise import NoiseMeter
from ...samples import Array
from ...tuning import Tuning
from ..kalman import ACCEL_BIAS, ATTITUDE, DELAY, GYRO_BIAS, SIZE, TILT, VELOCITY, InertialFilter
from ..rotations import matrix, rotate
from ..strapdown import Strapdown
from .observations import LEVEL, UP, Observation

# Limits
DELAYS = (-0.6, 2.0)  # s; below zero, the IMU's stamps are the later ones
GATE = 5.0  # surprise beyond which a measurement counts less
ABSURD = 25.0  # surprise at which either the receiver or the filter has failed
RESET_AFTER = 2.0  # s of that, after which the velocity is taken from the receiver
RESET_TILT = 0.1  # rad of doubt that come with it
SLOPE_SPAN = 0.15  # s to each side, over which the acceleration at a measurement is taken
FIRST_NOISE = (0.1, 0.5)  # m/s, of a Doppler velocity and of differenced positions, until it is measured
NOISE_CLIP = 10.0  # one epoch counts for at most this many times the usual variance
NOISE_CAP = (0.15, 4.0)  # m/s, or times the variance that the receiver shows by itself; more is the IMU's fault
MAX_INFLATION = 100.0
UNALIGNED_TIME = 5.0  # s for which a motion of unknown direction may last


class GnssAiding:
    """Learns the receiver's delay and noise, and scales the IMU's noise so that the innovations fit."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning, delay: float, delay_sigma: float) -> None:
        self._kalman, self._fit, self._adapt_time = kalman, tuning.aiding, tuning.inertial.adapt_time
        kalman.reset(DELAY, delay, delay_sigma**2)
        kalman.walk[DELAY] = self._fit.delay_walk**2
        self.noise = np.full(3, np.nan)  # variance of the white noise, east, north and up
        self._counts, self._residual, self._residual_at = np.ones(3), np.zeros(3), np.full(3, -inf)
        self._meters = [NoiseMeter(FIRST_NOISE[0] ** 2, tuning.noise) for _ in range(3)]
        self._last_velocity = [0.0] * 3
        self._failing_since: float | None = None
        self.used_at = -inf
        self.updates = 0
        self.surprise = 0.0  # of the latest horizontal measurement
        self.unexplained = 0.0  # m/s by which it missed, if that is beyond the gate
        self.resets = 0

    def update(self, seen: Observation, strapdown: Strapdown, aligned: bool) -> float:
        """Take an observation, and return how badly it fitted. Unless `aligned`, only its speed has a meaning."""
        kalman, fit, axes = self._kalman, self._fit, seen.axes
        t = seen.t - float(kalman.state[DELAY])
        if t - 0.5 * seen.span < strapdown.oldest:
            return 0.0
        predicted, design, acceleration = self._predict(t, seen.span, strapdown)
        measured = np.array(seen.velocity)
        unknown = np.full(3, seen.assumed)
        if not aligned:
            interval = min(max(seen.t - self.used_at, 0.01), 1.0)
            unknown[LEVEL] += measured[LEVEL] @ measured[LEVEL] * UNALIGNED_TIME / interval
        innovation = measured - predicted
        if not seen.assumed:
            self._learn_noise(seen, innovation, aligned)
        if not aligned:
            innovation[LEVEL] = -predicted[LEVEL]
        white = 0.0 if seen.assumed else np.maximum(fit.colour * self.noise, fit.reported * np.array(seen.reported))
        noise = unknown + white + (fit.noise_floor**2 + fit.smoothing**2 * acceleration)
        outcome = kalman.update(innovation[axes], design[axes], noise[axes], GATE)
        kalman.state[DELAY] = min(max(kalman.state[DELAY], DELAYS[0]), DELAYS[1])
        self._residual[axes] = (measured - predicted - design @ outcome.correction)[axes]
        if axes == UP:
            return 0.0
        self._judge(seen, outcome.surprise, measured - predicted, aligned)
        return outcome.misfit

    def _predict(self, t: float, span: float, strapdown: Strapdown) -> tuple[Array, Array, float]:
        """Return the antenna's velocity at `t`, its Jacobian, and the square of the acceleration then.

        v(t) = v - A gain - g lag,   dv(t) = dv + [A gain x] (phi + R db_g lag / 2) + R db_a lag - a d(delay)
        """
        kalman, lag = self._kalman, strapdown.t - t
        gain = np.array(strapdown.gain_since(t))
        if span:  # the mean over it, by Simpson's rule
            gain = (4.0 * gain + strapdown.gain_since(t - 0.5 * span) + strapdown.gain_since(t + 0.5 * span)) / 6.0
        gain = matrix(kalman.alignment) @ gain
        gravity = np.array(kalman.gravity)
        reach = max(SLOPE_SPAN, 0.5 * span)
        end = min(t + reach, strapdown.t)
        acceleration = gravity + rotate(kalman.alignment, strapdown.mean_force(end - 2.0 * reach, end))
        square = float(acceleration @ acceleration)
        design = np.zeros((3, SIZE))
        coupling = design[:, ATTITUDE] = kalman.coupling(tuple(gain.tolist()))
        design[:, VELOCITY] = np.eye(3)
        swept = kalman.rotation * lag
        design[:, ACCEL_BIAS], design[:, GYRO_BIAS] = swept, 0.5 * coupling @ swept
        design[:, DELAY] = acceleration * -(square / (square + 0.1))
        return kalman.state[VELOCITY] - gain - gravity * lag, design, square

    def _learn_noise(self, seen: Observation, innovation: Array, aligned: bool) -> None:
        """From one epoch to the next, the innovation changes by little more than twice the white noise's variance."""
        noise, counts = self.noise, self._counts
        changes = (0.5 * (innovation - self._residual) ** 2).tolist()
        changes[LEVEL] = [0.5 * sum(changes[LEVEL])] * 2
        for axis in range(3)[seen.axes]:
            if counts[axis] == 1.0:
                noise[axis] = FIRST_NOISE[seen.span > 0.0] ** 2
            counts[axis] = min(counts[axis] + 1.0, self._fit.noise_memory)
            interval, value = seen.t - float(self._residual_at[axis]), seen.velocity[axis]
            if 0.0 < interval < 1.5 + seen.span:
                own = self._meters[axis].add(value - self._last_velocity[axis], interval, 0.0)
                clipped = min(changes[axis], NOISE_CLIP * (noise[axis] + self._fit.noise_floor**2))
                cap = max(NOISE_CAP[0] ** 2, NOISE_CAP[1] * own, seen.span and FIRST_NOISE[1] ** 2)
                noise[axis] = min(noise[axis] + (clipped - noise[axis]) / counts[axis], cap)
            else:
                self._meters[axis].restart()
            self._residual_at[axis], self._last_velocity[axis] = seen.t, value

    def _judge(self, seen: Observation, surprise: float, innovation: Array, aligned: bool) -> None:
        kalman, interval = self._kalman, min(max(seen.t - self.used_at, 0.0), 1.0)
        self.used_at, self.surprise = seen.t, surprise
        self.updates += 1
        missed = sqrt(float(innovation[seen.axes] @ innovation[seen.axes]))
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
