"""Holds the wheels' speed against the inertial velocity along the body."""

from __future__ import annotations

from math import inf

import numpy as np

from ...samples import Array
from ...tuning import Tuning
from ..kalman import ATTITUDE, GYRO_BIAS, SIZE, TRACK, VELOCITY, WHEEL_SCALE, InertialFilter
from ..rotations import cross, dot
from .aid import GATE, LIMIT, SETTLING, Aid
from .observations import Step, WheelObservation


class WheelAid(Aid[WheelObservation]):
    """Learns the odometer's scale and noise, and stops while the wheels slip."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        super().__init__(kalman, tuning)
        kalman.widen(WHEEL_SCALE, tuning.odometer.scale**2)
        kalman.widen(TRACK, tuning.odometer.track**2)
        kalman.walk[WHEEL_SCALE] = tuning.odometer.scale_walk**2
        self._noise = 0.0  # mean square of the residual
        self._slipped_at = -inf

    def slipping(self, now: float) -> bool:
        """Tell whether the wheels have lately not fitted."""
        return abs(now - self._slipped_at) < SETTLING

    def start(self, measurement: WheelObservation, step: Step) -> bool:
        """Start once the wheels have fitted for a while."""
        self._model(measurement, step)
        return measurement.measured and not self.slipping(step.imu.t)

    def fuse(self, measurement: WheelObservation, step: Step) -> None:
        """Update with errors that last for a while, or stop."""
        innovation, design, noise = self._model(measurement, step)
        if self.slipping(step.imu.t):
            self.stop()
            return
        fit, duration, self.used_at = self._tuning.odometer, step.imu.duration, measurement.t
        lasting = max(2.0 * fit.slip_time / duration, 1.0)
        outcome = self._kalman.update(np.array([innovation]), design[None], np.array([noise * lasting]), GATE)
        residual = innovation - float(design @ outcome.correction)
        self._noise += (residual * residual - self._noise) * duration / self._tuning.constraint.slip_memory

    def _model(self, measurement: WheelObservation, step: Step) -> tuple[float, Array, float]:
        """Return the innovation, the Jacobian and the variance of 0 = x . v + track rate - (1 + scale) speed.

        Note a slip if the innovation does not fit.
        """
        kalman, fit, state = self._kalman, self._tuning.odometer, self._kalman.state
        forward, velocity = kalman.rotation[:, 0].tolist(), state[VELOCITY].tolist()
        speeding_up = dot(forward, kalman.force) + dot(forward, kalman.gravity)
        ahead = dot(forward, velocity) - speeding_up * (step.imu.t - measurement.t)
        rate, speed = step.imu.rate[2] - float(state[GYRO_BIAS][2]), measurement.speed
        innovation = float((1.0 + state[WHEEL_SCALE]) * speed - ahead - state[TRACK] * rate)
        design = np.zeros(SIZE)
        design[ATTITUDE], design[VELOCITY] = cross(forward, velocity), forward
        design[TRACK], design[WHEEL_SCALE] = rate, -speed
        noise = self._noise + fit.noise_floor**2 + (fit.slip * speed) ** 2 + (fit.timing * speeding_up) ** 2
        if measurement.measured and innovation * innovation > LIMIT * (noise + design @ kalman.covariance @ design):
            self._slipped_at = step.imu.t
        return innovation, design, noise
