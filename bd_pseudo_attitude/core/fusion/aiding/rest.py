"""At rest the velocity is zero, and the gyros read their biases and the Earth's rotation."""

from __future__ import annotations

from math import exp, hypot, inf, sqrt

import numpy as np

from ...tuning import Tuning
from ..filter.states import GYRO_BIAS, LEVEL_VELOCITY, SIZE, VELOCITY, YAW
from ..kalman import InertialFilter
from .aid import GATE, Aid
from .delayed import velocity_then
from .observations import ALL, LEVEL, UP, Standstill, Step
from .record import INDEPENDENT

# Limits
SPEED, FASTEST = 0.15, 1.0  # m/s that the filter's velocity may have beyond its sigma, and whatever its sigma
BRAKED, BRAKING_TIME = 0.3, 6.0  # of the highest speed, which fades in this many s
LEAST_BRAKING = 0.1  # m/s; a smaller drop may be the filter's noise
SWAY = 0.01  # m/s of a vehicle that stands

OF_BIAS = np.eye(3, SIZE, GYRO_BIAS.start)


class RestAid(Aid[Standstill]):
    """An IMU cannot tell rest from steady motion or a steady turn, so the filter's own state must agree."""

    limit = GATE

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        super().__init__(kalman, tuning)
        self._recent_speed = 0.0  # the highest of late
        self._under_way = False
        self.holds = False  # whether the latest standstill has fitted

    def follow(self, step: Step, speed: float, under_way: bool) -> None:
        """Take the filter's speed at each step, and stop when the standstill has ended."""
        self._recent_speed = max(speed, self._recent_speed * exp(-step.imu.duration / BRAKING_TIME))
        self._under_way = under_way
        if self.holds and step.creep:  # it was none, and has held the velocity wrongly
            self._kalman.widen(LEVEL_VELOCITY, step.creep**2)
        if not step.still:
            self.holds = False
            self.record.restore()
            self.stop()

    def start(self, measurement: Standstill, step: Step) -> bool:
        """Start if the filter is slow. Unless the stop was measured or it saw the braking, it must see no speed."""
        kalman = self._kalman
        speed, sigma = hypot(*kalman.state[VELOCITY].tolist()), sqrt(abs(kalman.variances[VELOCITY].sum()))
        braked = speed < min(BRAKED * self._recent_speed, self._recent_speed - LEAST_BRAKING)
        if measurement.measured or braked:
            return speed < min(SPEED + sigma, FASTEST)
        return speed < min(sigma, FASTEST) and (measurement.witnessed or not self._under_way)

    def fuse(self, measurement: Standstill, step: Step) -> None:
        """Update the biases and, if they fit, the velocity."""
        kalman, place = self._kalman, step.place
        if measurement.t < step.strapdown.oldest:
            return
        earth = (0.0, place.rotation_north, place.rotation_up) @ kalman.rotation
        # A crawl over uneven ground would pass for a bias in roll and pitch. The force shows those biases in any case.
        axes, innovation = ALL if measurement.witnessed else UP, measurement.rate - earth - kalman.state[GYRO_BIAS]
        outcome, _ = self._measure(innovation[axes], OF_BIAS[axes], measurement.variance[axes], INDEPENDENT, inf)
        self.holds = False
        if outcome.nis > GATE:
            return
        velocity, design = velocity_then(kalman, step.strapdown.at(measurement.t))
        if kalman.observability.turning_with_yaw == LEVEL_VELOCITY:  # this is a measurement on the body's axes too
            east, north, _ = kalman.first_velocity
            design[LEVEL, YAW] += north, -east
        _, self.holds = self._measure(-velocity, design, np.full(3, SWAY**2), INDEPENDENT, inf)
        self.used_at = measurement.t if self.holds else self.used_at
