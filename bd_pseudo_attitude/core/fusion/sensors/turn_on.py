"""A gyro's bias at turn-on, where it is too large for the filter to learn."""

from __future__ import annotations

from math import dist, hypot, sqrt

from ...samples import Vector
from ..rotations import ZERO
from ..strapdown import Increment
from .standstill import Standstill

# Limits
SIGMAS = 2.5  # of the filter's prior, beyond which a bias is taken from a standstill
QUIET_TIME = 1.0  # s


class TurnOnBias:
    """Takes the rates of the first standstill. That may have been a steady pivot, which shows when they vanish."""

    def __init__(self, usual: float) -> None:
        """`usual` is the sigma of the bias that the filter expects."""
        self._reach = SIGMAS * usual
        self._measured = False
        self._quiet_for = 0.0
        self.bias = ZERO

    def update(self, step: Increment, standstill: Standstill | None) -> Vector | None:
        """Return the bias if it has changed."""
        if standstill and not self._measured:
            self._measured, (x, y, z) = True, standstill.rate.tolist()
            if hypot(x, y, z) > self._reach + SIGMAS * sqrt(standstill.variance.sum()):
                self.bias = (x, y, z)
                return self.bias
        vanished = 3.0 * hypot(*step.rate) < hypot(*self.bias) and dist(step.rate, self.bias) > self._reach
        self._quiet_for = self._quiet_for + step.duration if vanished else 0.0
        if self._quiet_for < QUIET_TIME:
            return None
        self.bias, self._measured = ZERO, False
        return self.bias
