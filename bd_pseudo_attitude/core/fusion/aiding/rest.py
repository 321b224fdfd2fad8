"""At rest the velocity is zero, and the gyros read their biases and the Earth's rotation."""

from __future__ import annotations

from math import hypot, sqrt

import numpy as np

from ...samples import Array
from ..kalman import GYRO_BIAS, SIZE, VELOCITY
from .aid import GATE, Aid
from .delayed import velocity_then
from .observations import Standstill, Step

# Limits
SPEED, FASTEST = 0.15, 1.0  # m/s that the filter's velocity may have beyond its sigma, and whatever its sigma
SWAY = 0.01  # m/s of a vehicle that stands

OF_BIAS = np.eye(3, SIZE, GYRO_BIAS.start)


class RestAid(Aid[Standstill]):
    """An IMU cannot tell rest from steady motion or a steady turn, so the filter's own state must agree."""

    def update(self, measurement: Standstill, step: Step) -> None:
        """Judge each stop anew."""
        if not measurement.continues:
            self.stop()
        super().update(measurement, step)

    def start(self, measurement: Standstill, step: Step) -> bool:
        """Start if the filter is slow."""
        kalman = self._kalman
        speed = hypot(*kalman.state[VELOCITY].tolist())
        return speed < min(SPEED + sqrt(abs(kalman.variances[VELOCITY].sum())), FASTEST)

    def fuse(self, measurement: Standstill, step: Step) -> None:
        """Update the biases and the velocity, or stop at the first that does not fit."""
        kalman, place = self._kalman, step.place
        earth = (0.0, place.rotation_north, place.rotation_up) @ kalman.rotation
        if measurement.t >= step.strapdown.oldest and self._fits(measurement.rate - earth - kalman.state[GYRO_BIAS], OF_BIAS, measurement.variance):
            velocity, design = velocity_then(kalman, step.strapdown.at(measurement.t))
            if self._fits(-velocity, design, np.full(3, SWAY**2)):
                self.used_at = measurement.t
                return
        self.stop()

    def _fits(self, innovation: Array, design: Array, noise: Array) -> bool:
        return self._kalman.update(innovation, design, noise, GATE, GATE).nis <= GATE
