"""Wahba's problem for an odometry: the rotation that brings its rates and velocities onto the body's."""

from __future__ import annotations

from math import acos, cos, exp, hypot, radians, sqrt

import numpy as np

from ....samples import Array, Quaternion, Vector
from ...filter.delayed import Then
from ...filter.inertial import InertialFilter
from ...rotations import nearest_rotation, quaternion_of, rotate, rotation_vector, turn
from ...step import CLEAR, Step
from .poses import Stride

# Limits
MEMORY = 60.0  # s of motion
LEAST_RATE, LEAST_SPEED, LEAST_GAIN = radians(5.0), 0.1, 0.3  # rad/s, m/s, and m/s in a span; less may be noise
SPAN = 1.3  # s over which a change of the velocity is compared
ALIKE = 2.0  # factor within which the two sizes of that change must lie
ASKEW = radians(35.0)  # between its two directions on the whole, from which the mounting cannot be right
ENOUGH, SHORTEST = 2.0, 15.0  # s of motion about or along each of two axes, and s of travel
SCATTER, STEADY = radians(15.0), 0.2  # the most by which the directions differ, and the scale's logarithm
GROSS = radians(7.0)


class Survey:
    """Only directions count, so neither the scale nor a stall can turn the result.

    The velocity itself needs the receiver and a heading. Its changes need only the accelerometer, so they keep a
    wrong mounting from giving a heading that is wrong by as much.
    """

    def __init__(self) -> None:
        self._profile, self._time = np.zeros((3, 3)), 0.0  # the sum of body odometry' dt, and that of dt
        self._scales = np.zeros(3)  # the sums of dt times 1, the logarithm of the scale, and its square
        self._span: tuple[float, float, Vector] | None = None  # its start, its end so far, and the velocity then
        self._agreement = 0.0  # the sum of cos(angle between the changes) - cos(ASKEW), by their size

    @property
    def contradicted(self) -> bool:
        """Whether the odometry's velocity has mostly changed in other directions than the IMU's."""
        return self._agreement < 0.0

    def add(self, stride: Stride, kalman: InertialFilter, step: Step, t: float) -> None:
        """Take a stride whose middle was at the IMU's time `t`."""
        if t - stride.duration < step.oldest:
            return
        self._follow_gain(stride, kalman, step, t)
        if step.dropout or not step.proved:
            return
        then, end = (Then(kalman, step.history.at(t + each)) for each in (0.0, 0.5 * stride.duration))
        rate, (velocity, _) = np.add(then.rate, end.rate) / 2.0, then.velocity(stride.given.external_odom_arm)
        if min(hypot(*rate), hypot(*stride.rate)) > LEAST_RATE:
            self._add_pair(rate, stride.rate, stride.duration)
        speed, read = hypot(*velocity), hypot(*stride.velocity)
        doubt = sqrt(abs(kalman.speed_variance + speed * speed * kalman.yaw_variance))
        if speed > LEAST_SPEED + CLEAR * doubt and read > 0.0:
            self._add_pair(velocity.dot(end.rotation), stride.velocity, stride.duration)
            self._scales *= exp(-stride.duration / MEMORY)
            self._scales += stride.duration * np.log(speed / read) ** np.arange(3)

    def _follow_gain(self, stride: Stride, kalman: InertialFilter, step: Step, t: float) -> None:
        span, self._span = self._span, (t, stride.t, stride.velocity)
        if span is None or abs(stride.t - stride.duration - span[1]) > 1e-3 or span[0] < step.oldest:
            return
        start, before = span[0], rotate(turn(*(-each * stride.duration for each in stride.rate)), span[2])
        if t - start < SPAN:
            self._span = start, stride.t, before
            return
        first, last, end = (Then(kalman, step.history.at(each)) for each in (start, t, t + 0.5 * stride.duration))
        arm, read = stride.given.external_odom_arm, np.subtract(stride.velocity, before)
        felt = (last.velocity(arm)[0] - first.velocity(arm)[0]).dot(end.rotation)
        least, most = sorted((hypot(*felt), hypot(*read)))
        if least > LEAST_GAIN and most < ALIKE * least:
            self._agreement *= exp(-SPAN / MEMORY)
            self._agreement += felt.dot(read) / most - least * cos(ASKEW)

    def _add_pair(self, on_body: Array, read: Array, duration: float) -> None:
        pair, kept = np.outer(on_body, read), exp(-duration / MEMORY)
        self._profile = kept * self._profile + duration * pair / np.linalg.norm(pair)
        self._time = kept * self._time + duration

    def turn(self) -> Quaternion | None:
        """Return the rotation that the mounting lacks, if the motion has shown a large one."""
        rotation = nearest_rotation(self._profile)
        _, second, _ = np.linalg.svd(self._profile, compute_uv=False)
        if second < ENOUGH or self._scales[0] < SHORTEST:
            return None
        quaternion, scatter = quaternion_of(rotation), acos(min(np.vdot(rotation, self._profile) / self._time, 1.0))
        angle = hypot(*rotation_vector(quaternion))
        return quaternion if scatter < SCATTER and angle > max(GROSS, 2.0 * scatter) else None

    def scale(self) -> float | None:
        """Return the true distance per distance that is read, if that has been steady."""
        time, first, second = self._scales.tolist()
        if time < SHORTEST or second / time - (first / time) ** 2 > STEADY**2:
            return None
        return exp(first / time)
