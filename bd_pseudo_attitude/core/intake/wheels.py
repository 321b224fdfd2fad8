"""The sense in which the wheels turn."""

from __future__ import annotations

from math import inf

from ..samples import WheelSpeed

# Limits
LEAST_SPEED = 0.05  # m/s
STEADY_TIME = 0.6  # s for which the sense must have held, since the receiver lags
LONGEST_AGE = 1.0  # s
SPEED_RATIO = 3.0  # by which the receiver's speed may differ; beyond it the wheels slip, or it is not their speed


class Wheels:
    """Follows an optional signed speed."""

    def __init__(self) -> None:
        self._latest = WheelSpeed(-inf, 0.0)
        self._sense, self._since = 0, inf

    def add(self, sample: WheelSpeed) -> None:
        """Take a speed as it arrives."""
        if sample.goes_sideways:
            return
        sense = 1 if sample.speed > LEAST_SPEED else -1 if sample.speed < -LEAST_SPEED else 0
        if sense != self._sense or not 0.0 <= sample.t - self._latest.t < LONGEST_AGE:
            self._sense, self._since = sense, sample.t
        self._latest = sample

    def sense(self, t: float, speed: float) -> int:
        """Return 1 for forward, -1 for backward, and 0 where the wheels do not settle it for this epoch."""
        latest = self._latest
        if not (self._sense and abs(t - latest.t) < LONGEST_AGE and t - self._since >= STEADY_TIME):
            return 0
        return self._sense if speed / SPEED_RATIO < abs(latest.speed) < speed * SPEED_RATIO else 0
