"""At rest, the gyros read their biases and the Earth's rotation."""

from __future__ import annotations

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from ...earth import Place
from ...samples import Array
from ..kalman import GYRO_BIAS, SIZE, VELOCITY, InertialFilter
from ..strapdown import Increment

# Limits
WINDOW = 0.95  # s
SPEED = 0.15  # m/s that the filter's velocity may have, beyond its sigma
FASTEST = 1.0  # m/s, whatever its sigma
RATE = 0.06  # rad/s; no bias is larger
STEADINESS = 4.0  # sigmas by which the mean rates of successive windows may differ
GATE = 9.0  # squared sigmas between the mean rate and the bias, beyond which the vehicle is turning slowly
FLOOR = 1e-4  # rad/s of creep and of the Earth's rotation under an unknown heading


class _Window(NamedTuple):
    rate: Array  # mean
    variance: Array  # of that mean


class Rest:
    """A window counts only between two like it, so that neither end of a turn is taken for a bias."""

    def __init__(self, kalman: InertialFilter) -> None:
        self._kalman = kalman
        self._windows: list[_Window] = []
        self._steps: list[Increment] = []
        self.resting = False

    def update(self, step: Increment, place: Place, seen_moving: bool) -> None:
        """Take the next step, and whether the receiver sees the vehicle move."""
        kalman = self._kalman
        speed = hypot(*kalman.state[VELOCITY].tolist())
        moving = seen_moving or speed > FASTEST or hypot(*step.rate) > 2.0 * RATE
        if moving or speed > SPEED + sqrt(abs(kalman.variances[VELOCITY].sum())):
            self._windows, self._steps, self.resting = [], [], False
            return
        self._steps.append(step)
        durations = np.array([each.duration for each in self._steps])
        duration = durations.sum()
        if duration < WINDOW:
            return
        rate = durations @ [each.rate for each in self._steps] / duration
        variance = np.sum([each.angle_noise for each in self._steps], axis=0) / duration**2 + FLOOR**2
        self._steps, self._windows = [], [*self._windows[-2:], _Window(rate, variance)]
        if len(self._windows) < 3:
            return
        before, middle, after = self._windows
        variance = (before.variance + middle.variance + after.variance) / 3.0
        change = np.maximum((before.rate - middle.rate) ** 2, (after.rate - middle.rate) ** 2)
        earth = (0.0, place.rotation_north, place.rotation_up) @ kalman.rotation
        innovation = middle.rate - earth - kalman.state[GYRO_BIAS]
        self.resting = bool(
            np.all(change < 2.0 * STEADINESS**2 * variance)
            and np.all(innovation**2 < GATE * (variance + kalman.variances[GYRO_BIAS]))
            and hypot(*middle.rate) < RATE
        )
        if self.resting:
            design = np.zeros((3, SIZE))
            design[:, GYRO_BIAS] = np.eye(3)
            kalman.update(innovation, design, variance, GATE)
