"""Dead reckoning in REP-105's odom frame: it drifts, and it never jumps."""

from __future__ import annotations

from math import hypot, inf, radians

import numpy as np

from ...intake.wheels import LONGEST_AGE
from ...samples import Quaternion, Vector, WheelSpeed
from ...tuning import InertialTuning
from ..aiding.odometry.poses import Stride
from ..aiding.odometry.travel import TRAVEL, OdometryTravel
from ..aiding.wheels import WHEEL_SCALE, WHEELS
from ..bank.hypothesis import Hypothesis
from ..filter.states import GYRO_BIAS, V
from ..rotations import ZERO, angle_between, cross, inverse, levelled, normalised, rotate, turned
from ..sensors.standstill import Standstill
from ..step import Step
from ..strapdown import Increment, mean_reading

# Limits
LONGEST_INTERVAL = 2.5  # s between two samples; more is a step of the clock
LEVELLING_TIME = 3.0  # s
BIAS_STANDSTILLS = 60  # over which the gyros' bias is averaged
LARGEST_BIAS = radians(3.0)  # per second by which an odometry's turn may differ from theirs, and be sound


class DeadReckoning:
    """Integrates rates alone, so a filter can improve it, by a bias or a speed, but never move it.

    q' = q (w - b + levelling) / 2,   p' = q v
    """

    def __init__(self) -> None:
        self.position: Vector = ZERO  # of the body
        self.attitude: Quaternion | None = None  # until the first sample
        self.imu_place: Vector = ZERO  # in the body
        self._t, self._rate = 0.0, ZERO
        self.gyro_bias = self._gyro_scale = self._levelling = ZERO
        self._standstills, self._bias_variance = 0, inf
        self._wheel_factor: float | None = 1.0  # the true speed per theirs; None while they slip
        self._odometry_factor: float | None = 1.0  # likewise
        self._inertial = self._velocity = ZERO  # on the body's axes: the filter's, and the one in use

    def add(
        self, t: float, rate: Vector, force: Vector, wheels: WheelSpeed | None, stride: Stride | None = None
    ) -> None:
        """Take a sample as it is read, on the body's axes, and the latest of the wheels and of an odometry."""
        interval, self._t, before, self._rate = t - self._t, t, self._rate, rate
        if self.attitude is None:
            self.attitude = levelled(force)
            return
        if not 0.0 < interval < LONGEST_INTERVAL:
            return
        x, y, z = (
            ((0.5 * (now + then) - bias) * (1.0 - scale) + levelling) * interval
            for now, then, scale, bias, levelling in zip(
                rate, before, self._gyro_scale, self.gyro_bias, self._levelling
            )
        )
        self.attitude = turned(self.attitude, x, y, z)
        if wheels and self._wheel_factor and abs(t - wheels.t) < LONGEST_AGE:
            self._velocity = self._wheel_factor * wheels.speed, self._wheel_factor * wheels.left, 0.0
        elif stride and self._odometry_factor and abs(t - stride.t) < LONGEST_AGE:
            swing = cross(rate, np.add(self.imu_place, stride.given.external_odom_arm).tolist())
            x, y, z = (self._odometry_factor * each - swung for each, swung in zip(stride.velocity, swing))
            self._velocity = x, y, z
        else:
            self._velocity = self._inertial
        (x, y, z), (vx, vy, vz) = self.position, rotate(self.attitude, self._velocity)
        self.position = x + vx * interval, y + vy * interval, z + vz * interval

    def turn(self, yaw: float) -> None:
        """Add a turn about the body's z axis that the gyros have missed."""
        self.attitude = self.attitude and turned(self.attitude, 0.0, 0.0, yaw)

    def resume(self, position: Vector, attitude: Quaternion, gyro_bias: Vector) -> None:
        """Go on from where another has stopped."""
        self.position, self.attitude, self.gyro_bias, self._standstills = position, attitude, gyro_bias, 1

    def follow(self, step: Increment, standstill: Standstill | None, leader: Hypothesis | None) -> None:
        """Take a step of the IMU, and the filter if that has an attitude."""
        if self.attitude is None:
            return
        self.attitude = normalised(self.attitude)
        self._bias_variance += InertialTuning.gyro_bias_walk**2 * step.duration
        up = self._follow_filter(leader, step) if leader else self._go_alone(step, standstill)
        own = rotate(inverse(self.attitude), (0.0, 0.0, 1.0))
        x, y, z = cross(up, own)
        gain = angle_between(up, own) / (max(hypot(x, y, z), 1e-12) * max(LEVELLING_TIME, step.duration))
        self._levelling = gain * x, gain * y, gain * z

    def learn_bias(self, step: Step) -> None:
        """Take the gyros' bias from an odometry's turns, while there is no filter to do so."""
        for stride in step.all_of(Stride):
            if stride.t - stride.duration < step.oldest:
                continue
            start, end = step.history.at(stride.t - stride.duration), step.history.at(stride.t)
            read = mean_reading(start, end, step.imu.corrections.gyro_scale)
            if hypot(*(misfit := read - stride.rate - self.gyro_bias)) < LARGEST_BIAS:
                self._standstills = min(self._standstills + 1, BIAS_STANDSTILLS)
                x, y, z = (self.gyro_bias + misfit / self._standstills).tolist()
                self.gyro_bias = x, y, z

    def _follow_filter(self, leader: Hypothesis, step: Increment) -> Vector:
        """Take its calibration and its velocity, and return its vertical on the body's axes."""
        kalman = leader.kalman
        if max(kalman.variance(GYRO_BIAS)) < self._bias_variance:  # a young filter knows less
            self.gyro_bias, _, self._gyro_scale = kalman.corrections
            self._standstills, self._bias_variance = BIAS_STANDSTILLS, inf
        if WHEELS in leader.records:
            self._wheel_factor = None if leader.records[WHEELS].refuted else 1.0 + kalman[WHEEL_SCALE]
        if isinstance(travel := leader.aids.get(OdometryTravel), OdometryTravel):
            self._odometry_factor = travel.factor if leader.uses(TRAVEL) else None
        x, y, z = (kalman.x[V] @ kalman.rotation - cross(step.rate, self.imu_place)).tolist()
        self._inertial = ZERO if leader.resting else (x, y, z)
        x, y, z = kalman.rotation[2].tolist()
        return x, y, z

    def _go_alone(self, step: Increment, standstill: Standstill | None) -> Vector:
        """Learn the bias at rest, and return the vertical on the body's axes: f - w x v."""
        self._inertial, self._wheel_factor = ZERO, self._wheel_factor or 1.0
        self._odometry_factor = self._odometry_factor or 1.0
        if standstill and (standstill.witnessed or not self._standstills):  # or else it may be a steady turn
            self._standstills = min(self._standstills + 1, BIAS_STANDSTILLS)
            x, y, z = (self.gyro_bias + (standstill.rate - self.gyro_bias) / self._standstills).tolist()
            self.gyro_bias, self._bias_variance = (x, y, z), float(standstill.variance.max()) / self._standstills
        (fx, fy, fz), (x, y, z) = step.force, cross(step.rate, self._velocity)
        return fx - x, fy - y, fz - z
