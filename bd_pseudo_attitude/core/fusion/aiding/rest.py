"""At rest the velocity is zero, and the gyros read their biases and the Earth's rotation."""

from __future__ import annotations

from math import exp, hypot, sqrt

import numpy as np

from ...intake.wheels import LEAST_SPEED
from ...samples import Array
from ...tuning import Tuning
from ..kalman import GYRO_BIAS, LEVEL_VELOCITY, SIZE, VELOCITY, InertialFilter
from .aid import GATE, Aid
from .delayed import velocity_then
from .observations import Standstill, Step

# Limits
SPEED, FASTEST = 0.15, 1.0  # m/s that the filter's velocity may have beyond its sigma, and whatever its sigma
BRAKED, BRAKING_TIME = 0.3, 6.0  # of the highest speed, which fades in this many s
SWAY = 0.01  # m/s of a vehicle that stands

OF_BIAS = np.eye(3, SIZE, GYRO_BIAS.start)


class RestAid(Aid[Standstill]):
    """An IMU cannot tell rest from steady motion or a steady turn, so the filter's own state must agree."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        super().__init__(kalman, tuning)
        self._recent_speed = 0.0  # the highest of late
        self._rolling = False

    def follow(self, step: Step, speed: float) -> None:
        """Take the filter's speed at each step, and stop when the standstill has ended."""
        self._recent_speed = max(speed, self._recent_speed * exp(-step.imu.duration / BRAKING_TIME))
        if self.active and step.creep:  # it was none, and has held the velocity wrongly
            self._kalman.widen(LEVEL_VELOCITY, step.creep**2)
        self._rolling = step.wheels is not None and step.wheels.measured and abs(step.wheels.speed) > LEAST_SPEED
        if step.creep or self._rolling or (step.standstill and not step.standstill.continues):
            self.stop()

    def start(self, measurement: Standstill, step: Step) -> bool:
        """Start if the filter is slow. Without a witness, it must have seen the vehicle brake."""
        kalman = self._kalman
        speed = hypot(*kalman.state[VELOCITY].tolist())
        slow = speed < min(SPEED + sqrt(abs(kalman.variances[VELOCITY].sum())), FASTEST)
        return slow and not self._rolling and (measurement.witnessed or speed < BRAKED * self._recent_speed)

    def fuse(self, measurement: Standstill, step: Step) -> None:
        """Update the biases and the velocity, or stop at the first that does not fit."""
        kalman, place = self._kalman, step.place
        earth = (0.0, place.rotation_north, place.rotation_up) @ kalman.rotation
        if measurement.t >= step.strapdown.oldest and self._fits(
            measurement.rate - earth - kalman.state[GYRO_BIAS], OF_BIAS, measurement.variance
        ):
            velocity, design = velocity_then(kalman, step.strapdown.at(measurement.t))
            if self._fits(-velocity, design, np.full(3, SWAY**2)):
                self.used_at = measurement.t
                return
        self.stop()

    def _fits(self, innovation: Array, design: Array, noise: Array) -> bool:
        return self._kalman.update(innovation, design, noise, GATE, GATE).nis <= GATE
