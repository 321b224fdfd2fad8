"""Where a filter takes its Jacobians, so that it does not learn what its sensors cannot show.

An EKF takes them at its own noisy estimates, and so mistakes that noise for motion that would tell the heading
or part the tilt from the accelerometer's bias. There are two cures here, after Huang, Mourikis and Roumeliotis.

    Jacobians   count only the significant part of the force, and take the velocity at its first estimate
    the reset   turns the covariance with each correction, so that the unobservable directions stay so
"""

from __future__ import annotations

from cmath import rect
from math import cos, sin
from typing import TYPE_CHECKING

import numpy as np

from ...samples import Array, Vector
from ..rotations import inverse, matrix, rotate, skew, turn
from ..step import CRAWL, LEVEL, LIMIT
from ..strapdown import Increment
from .states import BA, LEVEL_P, LEVEL_V, PHI, SOLUTION, TILT, TURNED, YAW, Block, V

if TYPE_CHECKING:
    from .inertial import InertialFilter

# Limits
JITTER_TIME = 3.0  # s for which the noise of a velocity may last


class Linearisation:
    """That of the plain EKF: at the latest estimates, and with no error reset."""

    level_significance = 1.0  # the share of the level force that counts
    flow: Block | None = None  # the wind or the current, if the vehicle moves through one

    def follow_force(self, kalman: InertialFilter, step: Increment) -> None:
        """Take a step, whose mean force the filter has just worked out."""

    def follow_aids(self, on_body_axes: bool, under_way: bool) -> None:
        """Take the end of a step, and whether any aid measures the velocity `on_body_axes`."""

    def jitter(self, kalman: InertialFilter) -> Array:
        """Return the part of the velocity that is neither lasting nor from a significant force."""
        return np.zeros(3)

    def turn(self, angle: float) -> None:
        """Follow a turn of the world's axes to the left."""

    def coupling(self, gain: Vector, duration: float) -> Array:
        """Return [gain x], by which an error of attitude spoils the velocity gained over `duration`."""
        return skew(*gain)

    def second_coupling(self, travel: Vector, duration: float) -> Array:
        """Return [travel x], by which it spoils the displacement that the force has made in that time."""
        (x, y, z), half = travel, 0.5 * duration or 1.0
        return self.coupling((x / half, y / half, z / half), duration) * half

    def share_of(self, square: float, noise: float) -> float:
        """Return the share of a vector that counts, from its square and that of the noise which it may be."""
        return 1.0

    def level_velocity(self, kalman: InertialFilter) -> complex:
        """Return the velocity through the flow, east + i north, for the Jacobian of an aid on the body's axes."""
        return self._through_flow(kalman)

    def velocity_per_yaw(self) -> tuple[float, float]:
        """Return the error of the velocity, east and north, that goes with each radian of an unobservable yaw."""
        return 0.0, 0.0

    def _through_flow(self, kalman: InertialFilter) -> complex:
        velocity = complex(*kalman.x[LEVEL_V].tolist())
        return velocity - complex(*kalman[self.flow]) if self.flow else velocity

    def reset_jacobian(self, kalman: InertialFilter, correction: Vector) -> Array | None:
        """Return J of P = J P J' after a correction of the attitude, or None for the identity."""
        return None


class Observability(Linearisation):
    """That of an observability-constrained EKF."""

    def __init__(self, quiet_force: float) -> None:
        self._quiet_force = quiet_force  # m/s^2 of level force that is never significant
        self.level_significance = 0.0
        self._significances: list[tuple[float, float, float]] = []  # by step: its length, level and vertical
        self._support = 0.0  # the force that holds the vehicle up
        self._on_body_axes = self._under_way = False
        self._first_estimate: complex | None = None  # of the level velocity through the flow
        self._steady = np.zeros(3)  # the velocity without its jitter
        self._lever: Vector | None = None  # the lever arm at the last reset

    def follow_force(self, kalman: InertialFilter, step: Increment) -> None:
        """Judge the force against what the filter's errors and the noise add to it: df = -[f x] phi - R db_a."""
        east, north, up = kalman.force
        G = np.zeros((3, SOLUTION.size))
        G[0, PHI.start + 1], G[1, PHI.start], G[:, BA] = up, -up, -kalman.rotation
        variance = float(np.vdot(G.dot(kalman.P[: SOLUTION.size, : SOLUTION.size]), G))
        quiet = self._quiet_force**2 + 4.0 * (variance + step.velocity_noise / step.duration**2)
        self._support = -kalman.gravity[2]
        level, vertical = east * east + north * north, (up - self._support) ** 2
        self.level_significance = level * level / (level * level + quiet * quiet)
        latest = step.duration, self.level_significance, vertical * vertical / (vertical * vertical + quiet * quiet)
        self._significances = [latest, *self._significances[:31]]
        self._follow_jitter(kalman, *latest)
        if self._first_estimate is not None:
            self._first_estimate += step.duration * self.level_significance * complex(east, north)

    def _follow_jitter(self, kalman: InertialFilter, duration: float, level: float, vertical: float) -> None:
        """The steady velocity takes the significant force at once, and the rest slowly, unless that is no noise."""
        (east, north, up), velocity = kalman.force, kalman.x[V]
        jitter = (
            velocity
            - self._steady
            - (duration * level * east, duration * level * north, duration * vertical * (up - self._support))
        )
        if not jitter.dot(jitter) < min(LIMIT * kalman.speed_variance, CRAWL**2):
            jitter *= 0.0
        self._steady = velocity - jitter * (JITTER_TIME / (JITTER_TIME + duration))

    def follow_aids(self, on_body_axes: bool, under_way: bool) -> None:
        """Until an aid measures the velocity on the body's axes, no error has turned with its first estimate."""
        if on_body_axes and not (self._on_body_axes or self.flow):
            self._first_estimate = None
        self._on_body_axes, self._under_way = on_body_axes, under_way

    def jitter(self, kalman: InertialFilter) -> Array:
        """A fix's delay would otherwise be learnt from it."""
        return kalman.x[V] - self._steady

    def _without_noise(self, kalman: InertialFilter) -> complex:
        """Return the level velocity through the flow. That of a vehicle which is not under way may be noise."""
        velocity = self._through_flow(kalman)
        if self.flow or self._under_way or not self._on_body_axes:
            return velocity
        return velocity * self.share_of(abs(velocity) ** 2, LIMIT * kalman.speed_variance)

    def turn(self, angle: float) -> None:
        """Turn the earlier velocities too."""
        level = complex(*self._steady[LEVEL].tolist()) * rect(1.0, angle)
        self._steady[LEVEL] = level.real, level.imag
        if self._first_estimate:
            self._first_estimate *= rect(1.0, angle)

    def coupling(self, gain: Vector, duration: float) -> Array:
        """Count only the significant part of the gain.

        A late measurement must leave out just what the steps since have, or the difference would tell a yaw.
        """
        level = vertical = covered = 0.0
        for length, level_share, vertical_share in self._significances:
            part = min(max(duration - covered, 1e-9), length)
            level, vertical, covered = level + part * level_share, vertical + part * vertical_share, covered + part
            if covered >= duration:
                break
        (east, north, up), support = gain, self._support * duration
        level, vertical = level / covered, vertical / covered
        return skew(level * east, level * north, support + vertical * (up - support))

    def share_of(self, square: float, noise: float) -> float:
        """What is within its noise counts for little."""
        return square / (square + noise + 1e-9)

    def level_velocity(self, kalman: InertialFilter) -> complex:
        """Take the first estimate."""
        return self._through_flow(kalman) if self._first_estimate is None else self._first_estimate

    def velocity_per_yaw(self) -> tuple[float, float]:
        """That is (up x u), under an aid on the body's axes."""
        if self._first_estimate is None or self.flow or not self._on_body_axes:
            return 0.0, 0.0
        return -self._first_estimate.imag, self._first_estimate.real

    def reset_jacobian(self, kalman: InertialFilter, correction: Vector) -> Array:
        """Keep the unobservable directions so.

        A turn tells tilt from the accelerometer's bias, but a correction of the attitude does not: J turns the tilt
        with a correction of the yaw, and turns the bias against one of the tilt. An aid on the body's axes cannot see
        a yaw that turns the velocity u with it. For each change du that is no significant acceleration, J adds
        (up x du) times the yaw to the velocity or, where there is a flow, takes it off that. Nor does the lever arm
        tell the yaw by being corrected: for each change da of it in the world, J takes (up x da) times the yaw off the
        position.
        """
        (about_east, about_north, yaw), J, attitude = correction, kalman.identity, kalman.attitude
        to_body = inverse(attitude)
        for tilt in (TILT, *(slice(at.start, at.stop - 1) for each, at in kalman.at.items() if each.axes == TURNED)):
            J[tilt, tilt] = (cos(yaw), -sin(yaw)), (sin(yaw), cos(yaw))
        J[BA, BA] = matrix(turn(*rotate(to_body, (-about_east, -about_north, 0.0))))
        if kalman.anchor:
            arm, lever = kalman.at[kalman.anchor], kalman[kalman.anchor]
            east, north, _ = rotate(attitude, lever)
            east_before, north_before, _ = rotate(attitude, self._lever or lever)
            J[LEVEL_P, YAW], self._lever = (yaw * east + north - north_before, yaw * north - east + east_before), lever
            J[arm, arm] = matrix(turn(*rotate(to_body, (-about_east, -about_north, -yaw))))
        before, self._first_estimate = self._first_estimate, self._without_noise(kalman)
        if before is not None and self.flow:
            across = -1j * (self._first_estimate - before)
            J[kalman.at[self.flow], YAW] = across.real, across.imag
        elif before is not None and self._on_body_axes:
            across = 1j * (self._first_estimate - before)
            J[LEVEL_V, YAW] = across.real, across.imag
        return J
