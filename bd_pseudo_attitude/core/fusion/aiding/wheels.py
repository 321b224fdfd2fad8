"""Holds the wheels' twist against the inertial velocity on the body's axes, and against the gyro."""

from __future__ import annotations

from math import hypot
from typing import NamedTuple

import numpy as np

from ...intake.wheels import LONGEST_AGE
from ...samples import Array
from ...tuning import Tuning
from ..filter.states import (
    ATTITUDE,
    AXLE,
    GYRO_BIAS,
    SIZE,
    TRACK,
    TURN_SCALE,
    VEER,
    VELOCITY,
    WHEEL_DELAY,
    WHEEL_SCALE,
    YAW_OFFSET,
)
from ..kalman import InertialFilter
from ..rotations import cross, dot
from .aid import GATE, Aid
from .observations import Step, WheelObservation
from .record import USUAL_NIS

YAW_BIAS = GYRO_BIAS.stop - 1

# Limits
FAULT_SHARE = 0.6  # of their reading, by which faulty wheels are off. So a reading of 0 never proves them sound
UNCHECKED_SCALE = 0.4  # sigma, which allows for a factor of two


class _Model(NamedTuple):
    innovation: Array  # forward, and to the left if that is measured
    design: Array
    noise: Array


class WheelAid(Aid[WheelObservation]):
    """Learns the odometer's scale and noise."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning, omnidirectional: bool = False) -> None:
        super().__init__(kalman, tuning)
        fit = tuning.odometer
        kalman.widen(WHEEL_SCALE, fit.scale**2)
        kalman.widen(WHEEL_DELAY, fit.delay**2)
        kalman.widen(TRACK, fit.track**2)
        kalman.widen(TURN_SCALE, fit.turn_scale**2)
        kalman.widen(VEER, fit.veer**2)
        kalman.walk[WHEEL_SCALE] = fit.scale_walk**2
        if omnidirectional:  # on other wheels, these are the constraint's
            kalman.widen(AXLE, tuning.constraint.axle**2)
            kalman.widen(YAW_OFFSET, tuning.constraint.wheel_mounting**2)
        self._noise = 0.0  # mean square of the residual
        self._have_stood = False
        self.latest: WheelObservation | None = None

    def start(self, measurement: WheelObservation, step: Step) -> bool:
        """A mere sign is no measurement. The IMU checks their scale as they move off, and otherwise it is left open."""
        self._have_stood = self._have_stood or not measurement.rolling
        if measurement.measured and not self._have_stood:
            self._kalman.widen(WHEEL_SCALE, UNCHECKED_SCALE**2)
        return measurement.measured

    def fuse(self, measurement: WheelObservation, step: Step) -> None:
        """Update with errors that last for a while."""
        fit, (innovation, design, noise) = self._tuning.odometer, self._model(measurement, step)
        interval = min(max(abs(measurement.t - self.latest.t) if self.latest else 0.0, step.imu.duration), LONGEST_AGE)
        fault_size, self.latest = FAULT_SHARE * hypot(measurement.speed, measurement.left or 0.0), measurement
        outcome, used = self._measure(innovation, design, noise, interval, fault_size, fit.slip_time)
        if not used:
            return
        self.used_at, residual = measurement.t, innovation - design @ outcome.correction
        square = min(float(residual @ residual) / len(residual), USUAL_NIS * float(noise[0]))
        self._noise += (square - self._noise) * interval / self._tuning.constraint.slip_memory
        if measurement.yaw_rate is not None and measurement.rolling:
            self._fuse_turn(measurement.yaw_rate, measurement.speed, step, max(2.0 * fit.slip_time / interval, 1.0))

    def _model(self, measurement: WheelObservation, step: Step) -> _Model:
        """With the body's axes x and y, and the yaw rate r:

        (1 + scale) speed = x . v + track r,   (1 + scale) left = y . v - axle r - yaw_offset speed
        """
        kalman, fit, state = self._kalman, self._tuning.odometer, self._kalman.state
        velocity, rate = state[VELOCITY].tolist(), step.imu.rate[2] - float(state[YAW_BIAS])
        parts = [(measurement.speed, TRACK, rate)]
        if measurement.left is not None:
            parts.append((measurement.left, AXLE, -rate))
        innovation, design, noise = np.empty(len(parts)), np.zeros((len(parts), SIZE)), np.empty(len(parts))
        slip = fit.slip * hypot(measurement.speed, measurement.left or 0.0)
        for row, (reading, arm, swing) in enumerate(parts):
            axis = kalman.rotation[:, row].tolist()
            speeding_up = dot(axis, kalman.force) + dot(axis, kalman.gravity)
            inertial = dot(axis, velocity) - speeding_up * (step.imu.t - measurement.t + state[WHEEL_DELAY])
            innovation[row] = (1.0 + state[WHEEL_SCALE]) * reading - inertial - state[arm] * swing
            design[row, ATTITUDE], design[row, VELOCITY] = cross(axis, kalman.first_velocity), axis
            design[row, arm], design[row, WHEEL_SCALE] = swing, -reading
            design[row, WHEEL_DELAY] = -speeding_up * kalman.observability.level_significance
            noise[row] = self._noise + fit.noise_floor**2 + slip**2 + (fit.timing * speeding_up) ** 2
        if measurement.left is not None:
            design[:, YAW_OFFSET] = measurement.left, -measurement.speed
            innovation -= design[:, YAW_OFFSET] * state[YAW_OFFSET]
        return _Model(innovation, design, noise)

    def _fuse_turn(self, yaw_rate: float, speed: float, step: Step, lasting: float) -> None:
        """Update with gyro = bias + (1 + turn_scale) yaw_rate + veer speed. A skid does not fit, and is left out."""
        kalman, fit, design = self._kalman, self._tuning.odometer, np.zeros((1, SIZE))
        design[0, YAW_BIAS], design[0, TURN_SCALE], design[0, VEER] = 1.0, yaw_rate, speed
        innovation = step.imu.rate[2] - yaw_rate - design @ kalman.state
        shaking = step.imu.angle_noise[2] / step.imu.duration**2
        noise = (fit.turn_floor**2 + (fit.skid * yaw_rate) ** 2) * lasting + shaking
        kalman.update(innovation, design, np.array([noise]), GATE, GATE)
