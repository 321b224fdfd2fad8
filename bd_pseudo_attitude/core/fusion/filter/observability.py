"""Keeps the filter from learning what its sensors cannot show: an observability-constrained EKF.

An EKF takes its Jacobians at its own noisy estimates, and so mistakes that noise for motion that would tell the heading
or part the tilt from the accelerometer's bias. There are two cures here, after Huang, Mourikis and Roumeliotis.

    Jacobians   count only the significant part of the force, and take the velocity at its first estimate
    the reset   turns the covariance with each correction, so that the unobservable directions stay so
"""

from __future__ import annotations

from collections import deque
from math import cos, sin

import numpy as np

from ...samples import Array, Quaternion, Vector
from ..rotations import inverse, matrix, rotate, skew, turn
from .states import ACCEL_BIAS, FLOW, IDENTITY, LEVEL_POSITION, LEVER_ARM, SIZE, TILT, YAW


class Observability:
    """What one filter needs for both."""

    def __init__(self, quiet_force: float) -> None:
        self.quiet_force = quiet_force  # m/s^2 of level force that is never significant
        self.turning_with_yaw: slice | None = None  # the velocity or the flow, while an aid measures on the body's axes
        self.velocity_noise = 0j  # the part of the level velocity that is taken for noise
        self.first_estimate: complex | None = None  # of the level velocity through the flow, east + i north
        self.level_significance = self._vertical_significance = 0.0  # of the acceleration, from 0 to 1
        self._support = 0.0  # the force that holds the vehicle up
        self._insignificant: deque[tuple[float, ...]] = deque(maxlen=32)  # by step: its length, and that force

    def judge_force(self, force: Vector, support: float, variance: float, duration: float) -> None:
        """Take a step's mean force, and the variance that the filter's errors and the noise give to it."""
        east, north, up = force
        quiet = self.quiet_force**2 + 4.0 * variance
        level, vertical = east * east + north * north, (up - support) ** 2
        self.level_significance = level * level / (level * level + quiet * quiet)
        self._vertical_significance = vertical * vertical / (vertical * vertical + quiet * quiet)
        self._support = support
        x, y, z = self._significant(force, 1.0)
        self._insignificant.appendleft((duration, east - x, north - y, up - z))
        if self.first_estimate is not None:
            self.first_estimate += duration * complex(x, y)

    def _significant(self, gain: Vector, duration: float) -> Vector:
        (east, north, up), level, support = gain, self.level_significance, self._support * duration
        return level * east, level * north, support + self._vertical_significance * (up - support)

    def coupling(self, gain: Vector, duration: float) -> Array:
        """Return [gain x], by which an error of attitude spoils the velocity gained over `duration`."""
        return skew(*self._significant(gain, duration))

    def coupling_as_stepped(self, gain: Vector, duration: float) -> Array:
        """Return that for a vehicle whose acceleration may have changed within `duration`.

        A measurement must then leave out just what the steps did, or the difference would tell a yaw.
        """
        east, north, up = gain
        for length, x, y, z in self._insignificant:
            overlap, duration = min(max(duration, 0.0), length), duration - length
            east, north, up = east - overlap * x, north - overlap * y, up - overlap * z
        return skew(east, north, up)

    def reset_jacobian(self, correction: Vector, attitude: Quaternion, lever_arm: Vector, velocity: complex) -> Array:
        """Return J of P = J P J', after the attitude's `correction` and with this `velocity` through the flow.

        A turn tells tilt from the accelerometer's bias, but a correction of the attitude does not: J turns the tilt
        with a correction of the yaw, and turns the bias against one of the tilt. An aid on the body's axes cannot see
        a yaw that turns the velocity u with it. For each change du that is no significant acceleration, J adds
        (up x du) times the yaw to the velocity or, where there is a flow, takes it off that. Nor does the lever arm
        tell the yaw by being turned in a correction: J adds that turn to the position.
        """
        (about_east, about_north, yaw), jacobian = correction, IDENTITY.copy()
        to_body, (east, north, _) = inverse(attitude), rotate(attitude, lever_arm)
        jacobian[TILT, TILT] = (cos(yaw), -sin(yaw)), (sin(yaw), cos(yaw))
        jacobian[ACCEL_BIAS, ACCEL_BIAS] = matrix(turn(*rotate(to_body, (-about_east, -about_north, 0.0))))
        jacobian[LEVEL_POSITION, YAW] = yaw * east, yaw * north
        jacobian[LEVER_ARM, LEVER_ARM] = matrix(turn(*rotate(to_body, (-about_east, -about_north, -yaw))))
        before, self.first_estimate = self.first_estimate, velocity - self.velocity_noise
        if self.turning_with_yaw and before is not None:
            across = (self.first_estimate - before) * (-1j if self.turning_with_yaw == FLOW else 1j)
            jacobian[self.turning_with_yaw, YAW] = across.real, across.imag
        return jacobian


def force_variance(covariance: Array, rotation: Array, upward_force: float) -> float:
    """Return the variance that errors of tilt and bias give to the force in the world: df = -[f x] phi - R db_a."""
    design = np.zeros((3, SIZE))
    design[0, 1], design[1, 0], design[:, ACCEL_BIAS] = upward_force, -upward_force, -rotation
    return float(np.vdot(design.dot(covariance), design))
