"""Rotor drag: across its thrust, a multirotor's specific force shows its velocity through the air.

With the body's level axes B, the drag k, the wind's force c = k wind, and the tilt of the thrust on the body:

    force = sqrt(force_z / g) B' (c - k v) + tilt force_z

The model is too rough to add anything to a receiver, so it is only learnt while there is one, by a small filter of its
own. In a dropout its states join the navigation filter, and it holds the velocity.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from ...earth import STANDARD_GRAVITY
from ...samples import Array
from ...tuning import Tuning
from ..filter.states import ATTITUDE, DRAG, ROTOR, SIZE, THRUST_AXIS, VELOCITY, WIND_FORCE
from ..kalman import InertialFilter
from ..rotations import skew
from .aid import GATE, Aid
from .observations import LEVEL, Step
from .record import USUAL_NIS

# Limits. Evidence is a log likelihood.
FLYING, MOST_EVIDENCE = 3.0, 6.0  # for flight against being carried
SIGNIFICANT = 3.0  # sigmas, from which a vehicle has a drag
NOISE_TIME = 20.0  # s over which the model's error is measured


class DragAid(Aid[bool]):
    """Its measurement is the IMU's own step, and it is told only whether the receiver is lost."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        super().__init__(kalman, tuning)
        fit = self._fit = tuning.rotor
        self._walk = np.diag(np.square([fit.drag * fit.wind_walk] * 2 + [0.0, 0.0, fit.drag_walk]))
        self._forget()

    def _forget(self) -> None:
        fit = self._fit
        self._state = np.array([0.0, 0.0, 0.0, 0.0, fit.drag])
        self._covariance = np.diag(np.square([fit.drag * fit.wind] * 2 + [fit.thrust_axis] * 2 + [fit.drag_sigma]))
        self._noise = fit.first_noise**2  # mean square of the model's error
        self._evidence = 0.0

    def update(self, measurement: bool, step: Step) -> None:
        """Learn while the receiver lasts, and aid the filter after that."""
        if step.standstill or self._evidence < -FLYING:  # what it has learnt on the ground is no wind
            self._forget()
            self.stop()
        elif measurement:
            super().update(measurement, step)
        else:
            self.stop()
            self._learn(step)

    def _design(self, step: Step, drag: float, wind_force: Array) -> Array:
        """Return the Jacobian. The model is linear in its own states."""
        kalman, design = self._kalman, np.zeros((2, SIZE))
        velocity = kalman.state[VELOCITY] - 0.5 * step.imu.duration * np.add(kalman.force, kalman.gravity)
        rotor_speed = sqrt(max(step.imu.force[2], 0.0) / STANDARD_GRAVITY)
        axes = kalman.rotation.T[LEVEL] * rotor_speed
        design[:, WIND_FORCE], design[:, THRUST_AXIS] = axes[:, LEVEL], np.eye(2) * step.imu.force[2]
        design[:, DRAG], design[:, VELOCITY] = -axes @ velocity, -drag * axes
        design[:, ATTITUDE] = axes @ skew(*(np.append(wind_force, 0.0) - drag * velocity))
        return design

    @property
    def _variance(self) -> float:
        return self._noise + self._fit.noise_floor**2

    def _learn(self, step: Step) -> None:
        duration, state = step.imu.duration, self._state
        self._covariance += self._walk * duration
        design = self._design(step, state[-1], state[LEVEL])[:, ROTOR]
        innovation, variance = step.imu.force[LEVEL] - design @ state, self._variance
        link, lasting = self._covariance @ design.T, max(2.0 * self._fit.error_time / duration, 1.0)
        square = 0.5 * float(innovation @ innovation)
        noise = lasting * max(variance, square / GATE)
        gain = link @ np.linalg.inv(design @ link + np.eye(2) * noise)
        self._state, self._covariance = state + gain @ innovation, self._covariance - gain @ link.T
        self._noise += (min(square, USUAL_NIS * variance) - self._noise) * duration / (duration + NOISE_TIME)
        self._weigh(innovation, variance, duration)

    def _weigh(self, innovation: Array, variance: float, duration: float) -> None:
        """A vehicle that is carried can lean without accelerating. One that flies accelerates without a level force."""
        east, north, _ = self._kalman.force
        evidence = 0.5 * (east * east + north * north - float(innovation @ innovation)) / variance
        evidence = min(max(evidence, -GATE), GATE) * duration / self._fit.error_time
        self._evidence = min(self._evidence + evidence, MOST_EVIDENCE)

    def start(self, measurement: bool, step: Step) -> bool:
        """Start if the vehicle flies, and has shown a drag."""
        if self._evidence < FLYING or self._state[-1] < SIGNIFICANT * sqrt(self._covariance[-1, -1]):
            return False
        self._kalman.reset(ROTOR, self._state, 0.0)
        self._kalman.covariance[ROTOR, ROTOR] = self._covariance
        return True

    def fuse(self, measurement: bool, step: Step) -> None:
        """Update, for as long as the vehicle flies."""
        kalman, duration = self._kalman, step.imu.duration
        for each in (kalman.covariance[ROTOR, ROTOR], self._covariance):
            each += self._walk * duration
        design = self._design(step, kalman.state[DRAG], kalman.state[WIND_FORCE])
        innovation = step.imu.force[LEVEL] - design[:, ROTOR] @ kalman.state[ROTOR]
        variance = self._variance
        kalman.update(innovation, design, np.full(2, variance), GATE, lasting=2.0 * self._fit.error_time / duration)
        self.used_at = step.imu.t
        self._weigh(innovation, variance, duration)
        if self._evidence < 0.0:
            self._forget()
            self.stop()
