"""At rest the velocity is zero, and the gyros read their biases and the Earth's rotation."""

from __future__ import annotations

from math import sqrt

import numpy as np

from ..filter.delayed import Then
from ..filter.states import BG, PHI, SOLUTION, YAW
from ..rotations import skew
from ..sensors.standstill import Standstill
from ..step import CLEAR, LEVEL, STANDING, Step
from .aid import Aid, Fault, Measurement, Source

REST = Source("rest", Fault("NOT_AT_REST", 4.0, "a crawl"))

# Limits
SPEED, FASTEST = 0.15, 1.0  # m/s that the filter's velocity may have beyond its sigma, and whatever its sigma
SWAY = 0.01  # m/s of a vehicle that stands


class RestAid(Aid[Standstill]):
    """0 = v,   gyro = bias + R' (the Earth's rotation)"""

    name, takes, sources = "rest", Standstill, (REST,)
    vehicles = ("fixed_wing", "ground", "multirotor", "omni")

    def model(self, observation: Standstill, then: Then, step: Step) -> Measurement | None:
        """An IMU cannot tell rest from steady motion, so without a witness the vehicle must not be under way."""
        kalman, earth = self.kalman, (0.0, step.place.rotation_north, step.place.rotation_up)
        sigma = sqrt(abs(kalman.speed_variance))
        slowest = (SPEED if observation.measured else STANDING) + (sigma if observation.witnessed else sigma / CLEAR)
        if kalman.speed > min(slowest, FASTEST) or (step.under_way and not observation.witnessed):
            return None
        velocity, of_velocity = then.velocity()
        of_velocity[LEVEL, YAW] -= kalman.linearisation.velocity_per_yaw()  # rest is rest under any heading
        of_rate = np.zeros_like(of_velocity)
        of_rate[:, BG], of_rate[:, PHI] = np.eye(3), then.rotation.T.dot(skew(*earth))
        rate = observation.rate - kalman.x[BG] - then.rotation.T.dot(earth)
        # A crawl over uneven ground would pass for a bias in roll and pitch. The force shows those biases in any case.
        rows = slice(0 if observation.witnessed else 2, 6)
        R = [*observation.variance.tolist(), *[SWAY**2] * 3]
        return Measurement({REST: rows}, np.append(rate, -velocity), {SOLUTION: np.vstack((of_rate, of_velocity))}, R)
