"""The errors of the strapdown's solution as a Kalman filter. It knows the IMU, and none of the sources that aid it."""

from __future__ import annotations

from math import cos, exp, hypot, sin, sqrt
from typing import NamedTuple

import numpy as np

from ...earth import STANDARD_GRAVITY, Place
from ...geodetic import Geodetic
from ...samples import Array, Quaternion, Vector
from ...tuning import InertialTuning
from ..rotations import ZERO, cross, inverse, matrix, normalised, product, rotation_vector, turn
from ..strapdown import Corrections, Increment
from .kalman import KalmanFilter
from .observability import Linearisation
from .states import (
    ABOUT_EAST,
    ABOUT_NORTH,
    ABOUT_UP,
    ACCEL_BIAS,
    ATTITUDE,
    BA,
    BG,
    EAST_V,
    GYRO_BIAS,
    GYRO_SCALE,
    LEVEL_V,
    NORTH_V,
    PHI,
    POSITION,
    SG,
    SOLUTION,
    TURNED,
    VELOCITY,
    WORLD,
    YAW,
    Block,
    P,
    Prior,
    V,
)

# Limits
UNAIDED_TIME = 3.0  # s
DISTRUSTED = np.radians((0.5, 0.5, 8.0)) ** 2  # per second: the attitude's noise under gyros that may be anything
DISTRUST_TIMES, FORGIVEN = (5.0, 30.0), 1e-5  # s in which that fades, at first and if it comes back; and its end
LEAST_REACH = 20.0  # m by which the fixes themselves may have been off
LARGE_CORRECTION = 0.005  # rad, or m of the lever arm, after which the error is reset at once and not at the next step


class Frame(NamedTuple):
    """What a filter's states count from, at the end of a step."""

    alignment: Quaternion
    attitude: Quaternion
    site: Geodetic | None
    gravity: Vector


class InertialFilter(KalmanFilter):
    """Attitude, velocity, position and the IMU's errors. The aids add their own states.

    The world's axes are east, north and up at `site`, which moves along at every step.
    """

    def __init__(
        self, alignment: Quaternion, free_attitude: Quaternion, fit: InertialTuning, linearisation: Linearisation
    ) -> None:
        """`alignment` turns the free frame into the world. The covariance starts with the IMU's errors alone."""
        super().__init__()
        self._fit, self.linearisation = fit, linearisation
        self.alignment, self._free_attitude = alignment, free_attitude
        self._rotation: Array = None
        self.site: Geodetic | None = None  # None until there has been a fix
        self.anchor: Block | None = None  # the lever arm to the point whose position is measured
        self.noise_scale = 1.0  # factor on the IMU's noise
        self.unaided_variance = 0.0  # that the IMU alone has lately added to the velocity
        self._distrust = self._distrust_time = 0.0  # the share of DISTRUSTED that is added to it, and the s it lasts
        self.unchecked = 0.0  # m that it has lately travelled, and that no fix has borne out
        self.force: Vector = ZERO  # mean specific force of the last step, in the world
        self.gravity: Vector = (0.0, 0.0, -STANDARD_GRAVITY)  # the acceleration without that force
        self.moved: Vector = ZERO  # in the last step, with the corrections before it
        self._duration = 1.0  # of the last step
        self._corrected = ZERO  # the attitude, since the last error reset
        for block in (ATTITUDE, VELOCITY, POSITION):
            self.add(block, Prior(0.0))
        self.add(GYRO_BIAS, Prior(fit.gyro_bias, walk=fit.gyro_bias_walk))
        self.add(ACCEL_BIAS, Prior(max(fit.accel_bias, fit.accel_offset), walk=fit.accel_bias_walk))
        self.add(GYRO_SCALE, Prior(fit.gyro_scale))
        self.at[SOLUTION] = slice(SOLUTION.size)

    def add(self, block: Block, prior: Prior) -> None:
        """Append a block."""
        super().add(block, prior)
        self._F = self.identity

    @property
    def attitude(self) -> Quaternion:
        """The rotation from the body to the world at the last step."""
        return product(self.alignment, self._free_attitude)

    @property
    def rotation(self) -> Array:
        """The same as a matrix."""
        if self._rotation is None:
            self._rotation = matrix(self.attitude)
        return self._rotation

    @property
    def frame(self) -> Frame:
        """What the states count from."""
        return Frame(self.alignment, self.attitude, self.site, self.gravity)

    @property
    def corrections(self) -> Corrections:
        """The IMU's errors."""
        gx, gy, gz, ax, ay, az, sx, sy, sz = self.x[BG.start : SG.stop].tolist()
        return Corrections((gx, gy, gz), (ax, ay, az), (sx, sy, sz))

    @property
    def speed(self) -> float:
        """Over the ground."""
        return hypot(*self.x[LEVEL_V].tolist())

    @property
    def speed_variance(self) -> float:
        """The sum of the variances of the level velocity."""
        return float(self.P.item(EAST_V, EAST_V) + self.P.item(NORTH_V, NORTH_V))

    @property
    def reach(self) -> float:
        """The metres by which the position may be off at the very most."""
        return LEAST_REACH + self.unchecked + 10.0 * sqrt(abs(max(self.variance(POSITION))))

    @property
    def tilt_variance(self) -> float:
        """That about the worse level axis."""
        return float(max(self.P.item(ABOUT_EAST, ABOUT_EAST), self.P.item(ABOUT_NORTH, ABOUT_NORTH)))

    @property
    def yaw_variance(self) -> float:
        """That about the vertical."""
        return float(self.P.item(YAW, YAW))

    def predict(self, step: Increment, place: Place) -> None:
        """Go on by one step of the IMU."""
        self._reset_error()
        self._duration = step.duration
        before, self._free_attitude, self._rotation = self.rotation, step.attitude, None
        swept = (before + self.rotation) * (0.5 * step.duration)  # the integral of R
        travel = self._move_solution(step, place, swept)
        self.linearisation.follow_force(self, step)
        self._move_errors(step, swept, travel)
        self._add_noise(step, place)
        self._move_site()

    def _move_solution(self, step: Increment, place: Place, swept: Array) -> Array:
        """v += A gain + g dt,   p += v dt + A displacement + g dt^2 / 2. Return A displacement."""
        x, duration, used = self.x, step.duration, step.corrections
        gain, travel = np.dot((step.velocity, step.displacement), matrix(self.alignment).T)
        # The local axes turn with the Earth, and tilt with the motion over it. `_move_site` has their yaw.
        velocity = east, north, _ = x[V].tolist()
        about_east, about_north = -north * place.curvature, place.rotation_north + east * place.curvature
        angle = [-about_east * duration, -about_north * duration, -place.rotation_up * duration]
        if used != self.corrections:  # the step was integrated with another filter's
            drift = swept @ (step.turning - (step.rate - x[BG]) * (1.0 - x[SG]))
            slowing = swept @ (x[BA] - used.accel_bias) + 0.5 * np.array(cross(drift.tolist(), gain.tolist()))
            angle = (angle - drift).tolist()
            gain -= slowing
            travel -= 0.5 * duration * slowing
        self._turn(*angle)
        east, north, up = place._replace(tan_latitude=0.0).specific_force(velocity, ZERO)
        self.gravity = (-east, -north, -up)
        fall = np.array(self.gravity) * duration
        x[P] += (x[V] + 0.5 * fall) * duration + travel
        x[V] += gain + fall
        self.moved = (x[P] if self.site else x[V] * duration).tolist()
        self.force = (gain / duration).tolist()
        return travel

    def _move_errors(self, step: Increment, swept: Array, travel: Array) -> None:
        """phi' = -R ((1 - s) db_g + diag(gyro - b_g) ds),   dv' = -[f x] phi - R db_a,   dp' = dv"""
        F, duration, backward, (east, north, up) = self._F, step.duration, -swept, self.force
        of_bias = F[PHI, BG] = backward * (1.0 - self.x[SG])
        of_scale = F[PHI, SG] = backward * (step.rate - self.x[BG])
        F[V, BA] = backward
        F[V, PHI] = coupling = -self.linearisation.coupling(
            (east * duration, north * duration, up * duration), duration
        )
        halfway = 0.5 * coupling
        F[V, BG], F[V, SG] = halfway.dot(of_bias), halfway.dot(of_scale)
        F[P] = F[V] * (0.5 * duration)
        F[P, PHI] = -self.linearisation.second_coupling(travel.tolist(), duration)
        F[P, V.start : P.stop] = ((duration, 0, 0, 1, 0, 0), (0, duration, 0, 0, 1, 0), (0, 0, duration, 0, 0, 1))
        self.propagate(F, rows=slice(P.stop))
        self.P += self.P.T.copy()
        self.P *= 0.5

    def _add_noise(self, step: Increment, place: Place) -> None:
        fit, duration, (east, north, up), (x, y, z) = self._fit, step.duration, self.force, step.rate
        turning = (fit.gyro_floor**2 + fit.gyro_turning**2 * (x * x + y * y + z * z)) * duration
        loading = east * east + north * north + (up - place.gravity) ** 2
        rotation, Q = self.rotation, self.walk * duration
        Q[PHI] = ((rotation * rotation).dot(step.angle_noise) * fit.gyro_aliasing + turning) * self.noise_scale
        shaking = (fit.accel_floor**2 + fit.accel_loading**2 * loading) * duration
        shaking = (shaking + fit.accel_aliasing * step.velocity_noise) * self.noise_scale
        # What was left out of the heading's column may be real after all. And a yaw shortens the force by yaw^2 / 2.
        yaw, left_out = self.yaw_variance, 1.0 - self.linearisation.level_significance
        level = shaking + left_out**2 * yaw * (east * east + north * north) * duration
        shortening = 0.5 * yaw * yaw * duration * np.array(((east * east, east * north), (east * north, north * north)))
        self.P[LEVEL_V, LEVEL_V] += shortening
        Q[V] = level, level, shaking
        Q[P] = level * duration * duration / 3.0
        if step.bias_change != ZERO:
            Q[BG] += step.bias_change
        if self._distrust > FORGIVEN:
            Q[PHI] += self._distrust * duration * DISTRUSTED
            self._distrust *= exp(-duration / self._distrust_time)
        self.variances[:] += Q
        faded = self.unaided_variance * min(duration / UNAIDED_TIME, 1.0)
        self.unaided_variance += level + max(step.missed_velocity) - faded
        if step.missed_angle != ZERO or step.missed_velocity != ZERO:
            # An error that came about on the way has tilted the force, and moved the position, for half of the step.
            G = np.zeros((len(self.x), 6))
            G[PHI, :3] = G[V, 3:] = rotation
            G[V, :3] = 0.5 * self._F[V, PHI] @ rotation
            G[P] = 0.5 * duration * G[V]
            self.P += G * (step.missed_angle + step.missed_velocity) @ G.T

    def _move_site(self) -> None:
        """Take the axes along. The meridian turns on the way, and near a pole by any angle."""
        if self.site is None:
            return
        self.site, convergence = self.site.moved(*self.moved)
        self.x[P] = 0.0
        self._turn_about_vertical(-convergence)
        if abs(convergence) < 1e-4:  # as nearly everywhere; only the velocity itself would notice
            east, north = self.x[LEVEL_V].tolist()
            self.x[LEVEL_V] = east + convergence * north, north - convergence * east
            return
        self.transform(self._turning(-convergence))

    def offset_from(self, other: InertialFilter) -> Array:
        """Return the correction that leads from another filter at the same site to this one."""
        offset, (x, y, z, w) = self.x - other.x, product(self.alignment, inverse(other.alignment))
        offset[PHI] = np.copysign(2.0, w) * np.array((x, y, z))
        return offset

    @property
    def distrusts_gyros(self) -> bool:
        """Whether they still hardly hold the attitude."""
        return self._distrust > 0.01

    def distrust_gyros(self) -> None:
        """Let the attitude follow the aids for a while."""
        first, again = DISTRUST_TIMES
        self._distrust, self._distrust_time = 1.0, again if self._distrust > FORGIVEN else first

    def effects_of(self, block: Block, time: float) -> Array:
        """Return, for an error of each of a block's states, what it does to all within this time, to first order."""
        own = np.atleast_2d(self.identity[self.at[block]])
        return own + (own.dot(self._F.T) - own) * (time / self._duration)

    def turn_about_anchor(self, angle: float) -> None:
        """Become the filter that the same standstill would have given under another heading."""
        self._reset_error()
        turned, arm = self._turning(angle), self[self.anchor] if self.anchor else ZERO
        self.x[P] += self.rotation @ arm
        self._turn_about_vertical(angle)
        for block in self.at:
            if block.axes == ABOUT_UP:
                self[block] += angle
            elif block.axes == TURNED:
                self[block] = rotation_vector(product(turn(0.0, 0.0, angle), turn(*self[block])))
        self.x[P] -= self.rotation @ arm
        self.propagate(turned)

    def correct(self, correction: Array) -> None:
        """Add to the state, and move the attitude's error into the attitude."""
        self.x[V.start :] += correction[V.start :]
        (x, y, z), (east, north, up) = correction[PHI].tolist(), self._corrected
        self._corrected = east + x, north + y, up + z
        self._turn(x, y, z)
        arm = correction[self.at[self.anchor]].tolist() if self.anchor else ZERO
        if hypot(x, y, z, *arm) > LARGE_CORRECTION:
            self._reset_error()

    def _reset_error(self) -> None:
        """Do the error reset for the corrections since the last one: P = J P J'."""
        correction, self._corrected = self._corrected, ZERO
        if (J := self.linearisation.reset_jacobian(self, correction)) is not None:
            self.propagate(J)

    def _turn_about_vertical(self, angle: float) -> None:
        self._turn(0.0, 0.0, angle)
        self.linearisation.turn(angle)

    def _turn(self, x: float, y: float, z: float) -> None:
        self.alignment, self._rotation = normalised(product(turn(x, y, z), self.alignment)), None

    def _turning(self, angle: float) -> Array:
        """Return the matrix that turns every level vector in the state to the left."""
        turned = self.identity
        for block, at in self.at.items():
            if block.axes in (WORLD, TURNED):
                level = slice(at.start, at.start + 2)
                turned[level, level] = (cos(angle), -sin(angle)), (sin(angle), cos(angle))
        return turned
