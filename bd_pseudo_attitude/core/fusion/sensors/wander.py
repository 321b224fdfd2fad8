"""Learns how fast the error of a receiver's fixes changes. That, and not its size, limits a slow vehicle's heading."""

from __future__ import annotations

from math import inf

import numpy as np

from ...samples import Array
from ...tuning import AidingTuning
from ..filter.kalman import KalmanFilter
from ..filter.states import WORLD, Block

SLOW_ERROR = Block("slow_error", 3, WORLD)
SLOW_ERROR_THEN = Block("slow_error_then", 2, WORLD)  # a clone of its level part, from which its change is measured
LOG_RATES = np.linspace(np.log(1e-6), 0.0, 29)  # of the random walks that are weighed, in m^2/s
RATES = np.exp(LOG_RATES)

# Limits
OTHER_KIND = 10.0  # factor on the stated variance
FALSELY_STATED = 0.01  # the chance that fixes are far worse than they state
LEAST_LIKELIHOOD = 1e-6  # of any rate, against the likeliest


class Wander:
    """A belief over the rate of a random walk. All filters share it, and it outlives them."""

    def __init__(self, fit: AidingTuning) -> None:
        self._fit = fit
        plain = np.exp(-0.5 * ((0.5 * LOG_RATES - np.log(fit.wander)) / np.log(fit.wander_spread)) ** 2)
        self._belief = self._usual = (1.0 - fit.unusual) * plain / plain.sum() + fit.unusual / len(RATES)
        self._stated = inf  # the mean variance that the fixes state
        self.rate = self._cautious_rate()  # m^2/s on each level axis
        self.kinds = 0  # of solution that there have been

    def follow(self, stated: float, new_solution: bool) -> None:
        """Take the variance that a fix states. Another kind of solution has an error of its own."""
        if new_solution or not 1.0 / OTHER_KIND < stated / self._stated < OTHER_KIND:
            self._stated, self.kinds = stated, self.kinds + 1
            self._belief = self._prior
            self.rate = self._cautious_rate()
        self._stated += (stated - self._stated) / self._fit.noise_memory

    def learn(self, gauge: WanderGauge) -> None:
        """Apply Bayes' rule to the evidence of a span, once the leading filter has gauged one."""
        if (likelihood := gauge.likelihood()) is None:
            return
        forgotten = min(self._fit.wander_span / self._fit.wander_memory, 1.0)
        belief = (self._belief + (self._prior - self._belief) * forgotten) * likelihood
        self._belief = belief / belief.sum()
        self.rate = self._cautious_rate()
        if 0.5 * self.rate * self._fit.slow_error_time > OTHER_KIND * self._stated:
            gauge.take_back(self.rate)
        gauge.restart()

    @property
    def _prior(self) -> Array:
        """A walk of q reaches the stated variance s^2 in 2 s^2 / q, which is seldom a short time.

        It is just seconds only where the fixes state an accuracy that they do not have.
        """
        lasting = 2.0 * self._stated / RATES
        weights = self._usual * np.minimum(lasting / self._fit.slow_error_time, 1.0)
        weights[lasting < self._fit.fast_error_time] *= FALSELY_STATED
        return weights / weights.sum()

    def _cautious_rate(self) -> float:
        """Return a rate that is probably too high."""
        below = np.cumsum(self._belief) - 0.5 * self._belief
        return float(np.exp(np.interp(self._fit.wander_caution, below, LOG_RATES)))


class WanderGauge:
    """Measures with one filter by how much the error has changed in a span of travel.

    The filter expected a change of the variance Q, and now has the mean m and the variance P for it. On each principal
    axis, with g = 1 - P / Q, the likelihood of another variance Q' is
        N(m / g; 0, Q' + P / g)
    Where nothing else knows how the vehicle has moved, g is 0 and nothing is learnt.
    """

    def __init__(self, kalman: KalmanFilter, fit: AidingTuning) -> None:
        self._kalman, self._fit = kalman, fit
        self._elapsed, self._by_axis = 0.0, np.zeros(2)

    def restart(self) -> None:
        """Begin a span."""
        kalman, F = self._kalman, self._kalman.identity
        F[kalman.at[SLOW_ERROR_THEN]] = F[kalman.at[SLOW_ERROR]][:2]
        kalman.transform(F)
        self._elapsed, self._by_axis = 0.0, np.zeros(2)

    def advance(self, interval: float, kept: Array, variances: Array) -> None:
        """Follow the error from one fix to the next, where it has gained these variances, east and north."""
        self._kalman.decay(SLOW_ERROR_THEN, kept, np.zeros(2))
        self._by_axis = kept * kept * self._by_axis + variances
        self._elapsed += interval

    @property
    def _expected(self) -> float:
        return float(self._by_axis.mean())

    def likelihood(self) -> Array | None:
        """Return that of each of RATES, once the span is long enough."""
        if self._elapsed < self._fit.wander_span:
            return None
        _, change, variances, learnt = self._read()
        spread = np.outer(RATES * self._elapsed, learnt) + variances
        cost = 0.5 * (self._fit.wander_colour * change**2 / (learnt * spread) + np.log(spread)).sum(axis=1)
        return np.exp(cost.min() - cost) + LEAST_LIKELIHOOD

    def take_back(self, rate: float) -> None:
        """Undo what the filter has made of a wander at this rate, where it expected far less."""
        (H, change, _, learnt), expected = self._read(), self._expected
        if (further := rate * self._elapsed - expected) > expected:
            for effect, m, g in zip(H @ self._kalman.P / expected, change, learnt):
                variance = 1.0 / (g / expected + 1.0 / further)
                self._kalman.move_along(effect, variance * m / expected, variance)

    def _read(self) -> tuple[Array, Array, Array, Array]:
        """Return H, m, P and g on the principal axes."""
        kalman = self._kalman
        H = kalman.jacobian({SLOW_ERROR: np.eye(2, 3), SLOW_ERROR_THEN: -np.eye(2)}, 2)
        H *= np.sqrt(self._expected / self._by_axis)[:, None]  # so that Q is the same on any axis
        variances, axes = np.linalg.eigh(H @ kalman.P @ H.T)
        variances, H = np.maximum(variances, 1e-9), axes.T @ H
        return H, H @ kalman.x, variances, np.maximum(1.0 - variances / self._expected, 1e-3)
