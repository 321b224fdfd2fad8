"""The wheels' samples, as one observation for each step."""

from __future__ import annotations

from collections import deque
from math import hypot

from ...intake.wheels import LONGEST_AGE
from ...samples import WheelSpeed
from ..aiding.observations import STANDING, WheelObservation

# Limits
FASTEST = 150.0  # m/s
LEAST_SIZES = 4  # different speeds that show a measurement; fewer may be commands, or the gears of a mere sign


class Odometer:
    """Averages the twists. Drivers leave at 0 what they do not measure, so a part counts once it has been otherwise."""

    def __init__(self, omnidirectional: bool = False) -> None:
        self._omnidirectional = omnidirectional
        self._waiting: deque[WheelSpeed] = deque(maxlen=400)
        self._sizes: set[float] = set()
        self._has_left = self._has_yaw_rate = self._measured = False
        self._latest: WheelSpeed | None = None

    @property
    def latest(self) -> WheelSpeed | None:
        """The last twist that has arrived, once the wheels have shown that they measure a speed."""
        return self._latest if self._measured else None

    def add(self, sample: WheelSpeed) -> None:
        """Take a twist as it arrives."""
        if abs(sample.speed) < FASTEST and (self._omnidirectional or not sample.goes_sideways):
            left, yaw_rate = (each if abs(each) < FASTEST else 0.0 for each in (sample.left, sample.yaw_rate))
            self._latest = WheelSpeed(sample.t, sample.speed, left if self._omnidirectional else 0.0, yaw_rate)
            self._waiting.append(self._latest)

    def take(self, now: float) -> WheelObservation | None:
        """Return the mean of the twists before the IMU's time `now`."""
        waiting, due = self._waiting, []
        while waiting and not now - 1e-4 < waiting[0].t < now + LONGEST_AGE:
            if abs((sample := waiting.popleft()).t - now) < LONGEST_AGE:
                due.append(sample)
        if not due:
            return None
        if len(self._sizes) < LEAST_SIZES:
            self._sizes.update(hypot(each.speed, each.left) for each in due)
        lag = sum(now - each.t for each in due) / len(due)
        _, speed, left, yaw_rate = (sum(column) / len(due) for column in zip(*due))
        self._has_left |= left != 0.0
        self._has_yaw_rate |= yaw_rate != 0.0
        varied = len(self._sizes) >= LEAST_SIZES
        self._measured = varied or any(each > STANDING and each != 1.0 for each in self._sizes)
        return WheelObservation(
            now - lag,
            speed,
            measured=self._measured,
            varied=varied,
            left=left if self._has_left else None,
            yaw_rate=yaw_rate if self._has_yaw_rate else None,
            whole=self._has_left or not self._omnidirectional,
        )
