"""The wheels' samples, as one observation for each step."""

from __future__ import annotations

from collections import deque

from ...intake.wheels import LONGEST_AGE
from ...samples import WheelSpeed
from ..aiding.observations import WheelObservation

# Limits
FASTEST = 150.0  # m/s
LEAST_SIZES = 4  # different speeds that show a measurement; fewer may be the gears of a mere sign


class Odometer:
    """Averages the speeds, and tells a measured speed from a sign."""

    def __init__(self) -> None:
        self._waiting: deque[WheelSpeed] = deque(maxlen=400)
        self._sizes: set[float] = set()

    def add(self, sample: WheelSpeed) -> None:
        """Take a speed as it arrives."""
        if abs(sample.speed) < FASTEST:
            self._waiting.append(sample)

    def take(self, now: float) -> WheelObservation | None:
        """Return the mean of the speeds before the IMU's time `now`."""
        waiting, due = self._waiting, []
        while waiting and not now - 1e-4 < waiting[0].t < now + LONGEST_AGE:
            if abs((sample := waiting.popleft()).t - now) < LONGEST_AGE:
                due.append(sample)
        if not due:
            return None
        if len(self._sizes) < LEAST_SIZES:
            self._sizes.update(abs(each.speed) for each in due)
        lag, speed = sum(now - each.t for each in due) / len(due), sum(each.speed for each in due) / len(due)
        return WheelObservation(now - lag, speed, len(self._sizes) >= LEAST_SIZES)
