"""The error of a fix, in four parts. The first three are states of the filter.

    offset  as large as the receiver states, and constant: the atmosphere, the orbits, the geometry
    slow    a wander that lasts for a minute, at the rate that `wander` has learnt
    fast    one that lasts for seconds: multipath, and RTK's float ambiguities
    white

Only the first follows from the stated accuracy. Receivers that state the same differ a hundredfold in the others.
"""

from __future__ import annotations

from math import exp, sqrt

import numpy as np

from ...samples import Array
from ...tuning import AidingTuning
from ..filter.states import FAST_ERROR, FIX_OFFSET, IDENTITY, LEVEL_POSITION, SLOW_ERROR, SLOW_ERROR_THEN
from ..kalman import InertialFilter
from ..sensors.wander import WanderGauge
from .aid import LIMIT
from .observations import LEVEL, FixObservation, Step

ERRORS = (FIX_OFFSET, SLOW_ERROR, FAST_ERROR)
# The covariance of a level error of 1 m that has long been in the slow part, and that the position has made up for.
_ALL_ALONG = IDENTITY[SLOW_ERROR][LEVEL] + IDENTITY[SLOW_ERROR_THEN] - IDENTITY[LEVEL_POSITION]
UNOBSERVED = _ALL_ALONG.T @ _ALL_ALONG

# Limits
FINEST = 0.005  # m of white noise
ROUGHNESS_CAP = 4.0  # times the variance that the fixes show by themselves; more is the filter's own error
SPARSE_CAP = 100.0  # likewise beside a Doppler velocity, where they are too far apart to show it well


class FixNoise:
    """Tells the fixes' white noise r from their random walk q, by the changes d of their distance from the filter.

    mean(d_k d_k) = 2 r + q dt,   mean(d_k d_k-1) = -r
    """

    def __init__(self, memory: float) -> None:
        self._memory, self._count = memory, 0.0
        self._square, self._product = 0.5, -0.25  # both means, as multiples of the stated variance
        self._change = 0j

    def guess(self, share: float) -> None:
        """Start from white noise of no more than this share of the stated variance."""
        self._square = min(self._square, share)
        self._product = -0.5 * self._square

    def add(self, change: complex, stated: float) -> None:
        """Take a change, east + i north. The first ones soon replace the guess."""
        size = abs(change) / sqrt(2.0 * stated * LIMIT * (self._square + FINEST**2 / stated))
        change /= max(size, 1.0)
        self._count = min(self._count + 1.0, self._memory)
        weight = 1.0 / (1.0 + 0.5 * self._count)
        self._square += (0.5 * abs(change) ** 2 / stated - self._square) * weight
        self._product += (0.5 * (change * self._change.conjugate()).real / stated - self._product) * weight
        self._change = change

    def split(self, stated: float, most: float) -> tuple[float, float]:
        """Return r and q dt, where mean(d_k d_k) is at the `most` that."""
        square = min(self._square * stated, most)
        white = square * min(max(-self._product / self._square, 0.1), 0.5)
        return white + FINEST**2, square - 2.0 * white


class FixErrors:
    """Moves the three states on from fix to fix. Each has the proportions east, north and up that the fix states."""

    def __init__(self, kalman: InertialFilter, fit: AidingTuning) -> None:
        self._kalman, self._fit = kalman, fit
        self.noise, self.gauge = FixNoise(fit.noise_memory), WanderGauge(kalman, fit)
        self._stated: Array = None
        self._settled = 0.0  # the largest variance that the slow part has been taken to have
        self.fast_walk = 0.0  # m^2/s of the fast part

    @property
    def total(self) -> Array:
        """The sum of the three states."""
        state = self._kalman.state
        return state[FIX_OFFSET] + state[SLOW_ERROR] + state[FAST_ERROR]

    def forget(self) -> None:
        """Take the next fix for the first."""
        self._stated = None

    def advance(self, fix: FixObservation, step: Step, interval: float, speed: float, alone: bool) -> Array:
        """Bring the states up to this fix, and return the variances of its white noise.

        Where the stated sigma changes from s0 to s1, the two offsets have the correlation min(s0/s1, s1/s0).
        The fixes are `alone` if there is no Doppler velocity.
        """
        kalman, fit, stated = self._kalman, self._fit, np.array(fix.stated)
        continues, shape = self._stated is not None and not fix.new_solution, stated / fix.level
        before, self._stated = self._stated if continues else stated, stated
        kept = np.minimum(stated / before, 1.0) if continues else np.zeros(3)
        kalman.decay(FIX_OFFSET, kept, fit.fix_offset * (stated - kept * kept * before))

        # A walk of q that lasts for T settles at the variance q T / 2.
        lasting = fit.slow_error_time
        at_speed = min((fit.wander_with_speed * speed) ** 2, 2.0 * fix.level / lasting)
        settled, slow = 0.5 * max(step.wander, at_speed) * lasting, exp(-interval / lasting)
        wandered = settled * (1.0 - slow * slow) if continues else settled
        kalman.decay(SLOW_ERROR, kept * slow, wandered * shape)
        # It has been that large all along, and has moved the position too. A smoother has known so from the start.
        if continues and settled > self._settled and not kalman.trail:
            kalman.covariance += (settled - self._settled) * UNOBSERVED
        self._settled = max(settled, self._settled) if continues else settled
        if continues and step.moving:
            self.gauge.advance(interval, kept[LEVEL] * slow, wandered)
        else:  # many receivers hold their position at rest, which shows nothing of them
            self.gauge.restart()

        if not (alone or continues):
            self.noise.guess(ROUGHNESS_CAP * fix.roughness / fix.level)
        white, walked = self.noise.split(fix.level, (ROUGHNESS_CAP if alone else SPARSE_CAP) * fix.roughness)
        kalman.decay(FAST_ERROR, kept * exp(-interval / fit.fast_error_time), fit.position_colour * walked * shape)
        self.fast_walk = min(fit.position_colour * walked / interval, 2.0 * fix.level / fit.fast_error_time)
        return white * shape
