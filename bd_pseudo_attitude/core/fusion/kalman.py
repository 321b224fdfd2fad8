"""The error-state Kalman filter. It knows the IMU, and none of the sources that aid it."""

from __future__ import annotations

from cmath import rect
from math import cos, inf, log, sin
from typing import Any, NamedTuple

import numpy as np

from ..earth import Place
from ..geodetic import Geodetic
from ..samples import Array, Quaternion, Vector
from ..tuning import InertialTuning
from .filter.observability import Observability, force_variance
from .filter.states import (
    ACCEL_BIAS,
    ATTITUDE,
    EASTWARD,
    FLOW,
    GYRO_BIAS,
    GYRO_SCALE,
    IDENTITY,
    IDENTITY_3,
    LEVEL_VELOCITY,
    LEVER_ARM,
    POSITION,
    SENSOR_ERRORS,
    SIZE,
    VELOCITY,
    YAW,
)
from .filter.trail import Solution, Trail
from .rotations import ZERO, matrix, normalised, product, turn
from .strapdown import Corrections, Increment

# Limits
UNAIDED_TIME = 3.0  # s
LARGE_CORRECTION = 0.005  # rad, after which the error is reset at once and not at the next step


class Outcome(NamedTuple):
    """How well a measurement fitted."""

    nis: float  # the normalised innovation squared, per component; 1 is usual
    misfit: float  # the negative log likelihood, less a constant
    correction: Array  # by how much the state was moved
    log_determinant: float = 0.0  # of the innovation's covariance


class InertialFilter:
    """Attitude, velocity, position and the IMU's errors, with further states that aiding sources may use.

    The world's axes are east, north and up at `site`, which moves along at every step.
    """

    def __init__(self, alignment: Quaternion, free_attitude: Quaternion, fit: InertialTuning) -> None:
        """`alignment` turns the free frame into the world. The covariance starts with the IMU's errors alone."""
        self._fit = fit
        self.alignment, self._free_attitude = alignment, free_attitude
        self._rotation: Array = None
        self.site: Geodetic | None = None  # None until there has been a fix
        self.state = np.zeros(SIZE)
        self.covariance = np.zeros((SIZE, SIZE))
        self.walk = np.zeros(SIZE)  # variance per second, which the owner of each state sets
        self.observability = Observability(fit.quiet_force)
        self.noise_scale = 1.0  # factor on the IMU's noise
        self.unaided_variance = 0.0  # that the IMU alone has lately added to the velocity
        self.force: Vector = ZERO  # mean specific force of the last step, in the world
        self.moved = np.zeros(3)  # in the last step, with the corrections before it
        self.gravity: Vector = ZERO  # the acceleration without that force
        self.trail: Trail | None = None  # which a smoother sets
        self._transition = np.eye(SIZE)
        self._corrected = ZERO  # the attitude, since the last error reset
        self.widen(GYRO_BIAS, fit.gyro_bias**2)
        self.widen(ACCEL_BIAS, max(fit.accel_bias, fit.accel_offset) ** 2)
        self.widen(GYRO_SCALE, fit.gyro_scale**2)
        self.walk[GYRO_BIAS], self.walk[ACCEL_BIAS] = fit.gyro_bias_walk**2, fit.accel_bias_walk**2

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
    def solution(self) -> Solution:
        """What it knows. The arrays are its own, and change with the next step."""
        return Solution(self.alignment, self.attitude, self.site, self.gravity, self.state, self.covariance)

    @property
    def lever_arm(self) -> Vector:
        """The antenna's place from the IMU."""
        x, y, z = self.state[LEVER_ARM].tolist()
        return x, y, z

    @property
    def corrections(self) -> Corrections:
        """The IMU's errors."""
        values: Any = self.state.tolist()
        return Corrections(tuple(values[GYRO_BIAS]), tuple(values[ACCEL_BIAS]), tuple(values[GYRO_SCALE]))

    @property
    def first_velocity(self) -> Vector:
        """The first estimate of the velocity through the flow, for the Jacobians of aids on the body's axes."""
        level = self.observability.first_estimate
        level = self._through_flow() if level is None else level
        return level.real, level.imag, float(self.state[VELOCITY.stop - 1])

    def _through_flow(self) -> complex:
        return complex(*(self.state[LEVEL_VELOCITY] - self.state[FLOW]).tolist())

    @property
    def variances(self) -> Array:
        """The diagonal of the covariance, as a view that can be written."""
        return self.covariance.reshape(-1)[:: SIZE + 1]

    def widen(self, states: slice | int, variance: float | Array) -> None:
        """Add variance to some states."""
        self.variances[states] += variance

    def widen_along(self, direction: Array) -> None:
        """Add an error of the whole state that has this size and shape, and any sign."""
        self.covariance += np.outer(direction, direction)

    def reset(self, states: slice | int, value: float | Vector | Array, variance: float | Array) -> None:
        """Give some states a value that owes nothing to the others."""
        self.state[states] = value
        self.covariance[states, :] = self.covariance[:, states] = 0.0
        self.widen(states, variance)
        if self.trail:
            self.trail.link[:, states] = 0.0
        if states == VELOCITY:
            self.observability.first_estimate = None

    def clone(self, source: slice, target: slice) -> None:
        """Make some states a copy of others, error and all."""
        self.state[target] = self.state[source]
        self.covariance[target, :] = self.covariance[source, :]
        self.covariance[:, target] = self.covariance[:, source]
        if self.trail:
            self.trail.link[:, target] = self.trail.link[:, source]

    def decay(self, states: slice, kept: Array, variance: Array) -> None:
        """Move Gauss-Markov states on: x = kept x + noise of `variance`."""
        self.state[states] *= kept
        self.covariance[states] *= kept[:, None]
        self.covariance[:, states] *= kept
        self.widen(states, variance)
        if self.trail:
            self.trail.link[:, states] *= kept

    def _transform(self, transition: Array) -> None:
        """P = F P F'"""
        transition.dot(self.covariance).dot(transition.T, out=self.covariance)
        if self.trail:
            self.trail.transform(transition)

    def inherit(self, other: InertialFilter) -> None:
        """Take over what an earlier filter learnt of the sensors, with a tenth of the doubt that it started with."""
        known = SENSOR_ERRORS
        self.state[known] = other.state[known]
        self.covariance[known, known] = 0.1 * self.covariance[known, known] + 0.9 * other.covariance[known, known]
        self.widen(ACCEL_BIAS, self.state[ACCEL_BIAS] ** 2)  # a large one may have been an error of tilt

    def predict(self, step: Increment, place: Place) -> None:
        """Go on by one step of the IMU.

        phi' = -R (db_g + diag(w) ds),   dv' = -[f x] phi - R db_a,   dp' = dv,   P = F P F' + Q
        """
        state, duration = self.state, step.duration
        if self.trail:
            self.trail.mark(self.solution)
        self._reset_error()
        before, self._free_attitude, self._rotation = self.rotation, step.attitude, None
        swept = (before + self.rotation) * (0.5 * duration)  # the integral of R
        rate, to_world = np.array(step.rate), matrix(self.alignment)
        gain, travel = to_world.dot(step.velocity), to_world.dot(step.displacement)

        # The local axes turn with the Earth, and tilt with the motion over it. `_move_site` has their yaw.
        velocity = east, north, _ = state[VELOCITY].tolist()
        about_east, about_north = -north * place.curvature, place.rotation_north + east * place.curvature
        x, y, z = -about_east * duration, -about_north * duration, -place.rotation_up * duration
        used = step.corrections
        if used != self.corrections:  # the step was integrated with another filter's
            rate_error = state[GYRO_BIAS] - used.gyro_bias + (state[GYRO_SCALE] - used.gyro_scale) * rate
            drift, slowing = swept @ rate_error, swept @ (state[ACCEL_BIAS] - used.accel_bias)
            x, y, z = ((x, y, z) - drift).tolist()
            gain -= slowing
            travel -= 0.5 * duration * slowing
        self._turn(x, y, z)
        x, y, z = place._replace(tan_latitude=0.0).specific_force(velocity, ZERO)
        self.gravity = (-x, -y, -z)
        fall = np.array(self.gravity) * duration
        state[POSITION] += (state[VELOCITY] + 0.5 * fall) * duration + travel
        state[VELOCITY] += gain + fall
        self.moved = state[POSITION].copy() if self.site else state[VELOCITY] * duration
        self.force = tuple((gain / duration).tolist())
        variance = force_variance(self.covariance, self.rotation, self.force[2]) + step.velocity_noise / duration**2
        self.observability.judge_force(self.force, z, variance, duration)
        self._propagate(step, swept, rate)
        self._add_noise(step, place)
        self._move_site()

    def _propagate(self, step: Increment, swept: Array, rate: Array) -> None:
        transition, covariance, duration = self._transition, self.covariance, step.duration
        transition[ATTITUDE, GYRO_BIAS] = transition[VELOCITY, ACCEL_BIAS] = -swept
        transition[ATTITUDE, GYRO_SCALE] = -swept * rate
        coupling = transition[VELOCITY, ATTITUDE] = self.observability.coupling(self.force, 1.0) * -duration
        transition[VELOCITY, GYRO_BIAS] = -0.5 * coupling @ swept
        transition[POSITION, : ACCEL_BIAS.stop] = transition[VELOCITY, : ACCEL_BIAS.stop] * (0.5 * duration)
        transition[POSITION, VELOCITY] = IDENTITY_3 * duration
        self._transform(transition)
        covariance += covariance.T.copy()
        covariance *= 0.5

    def _add_noise(self, step: Increment, place: Place) -> None:
        fit, duration, (east, north, up), (x, y, z) = self._fit, step.duration, self.force, step.rate
        turning = (fit.gyro_floor**2 + fit.gyro_turning**2 * (x * x + y * y + z * z)) * duration
        loading = east * east + north * north + (up - place.gravity) ** 2
        rotation, noise = self.rotation, self.walk * duration
        noise[ATTITUDE] += (
            (rotation * rotation).dot(step.angle_noise) * fit.gyro_aliasing + turning
        ) * self.noise_scale
        shaking = (fit.accel_floor**2 + fit.accel_loading**2 * loading) * duration
        shaking = (shaking + fit.accel_aliasing * step.velocity_noise) * self.noise_scale
        # What was left out of the heading's column may be real after all. And a yaw shortens the force by yaw^2 / 2.
        yaw = float(self.variances[YAW])
        level = (
            shaking
            + (1.0 - self.observability.level_significance) ** 2 * yaw * (east * east + north * north) * duration
        )
        shortening = 0.5 * yaw * yaw * duration * np.array(((east * east, east * north), (east * north, north * north)))
        self.covariance[LEVEL_VELOCITY, LEVEL_VELOCITY] += shortening
        noise[VELOCITY] = level, level, shaking
        noise[POSITION] = level * duration * duration / 3.0
        noise[GYRO_BIAS] += step.bias_change
        self.variances[:] += noise
        self.unaided_variance += (
            level + max(step.missed_velocity) - self.unaided_variance * min(duration / UNAIDED_TIME, 1.0)
        )
        if step.missed_angle != ZERO or step.missed_velocity != ZERO:
            # An error that came about on the way has tilted the force, and moved the position, for half of the step.
            effect = np.zeros((SIZE, 6))
            effect[ATTITUDE, :3] = effect[VELOCITY, 3:] = rotation
            effect[VELOCITY, :3] = 0.5 * self._transition[VELOCITY, ATTITUDE] @ rotation
            effect[POSITION] = 0.5 * duration * effect[VELOCITY]
            self.covariance += effect * (step.missed_angle + step.missed_velocity) @ effect.T

    def _move_site(self) -> None:
        """Take the axes along. The meridian turns on the way, and near a pole by any angle."""
        if self.site is None:
            return
        self.site, convergence = self.site.moved(*self.state[POSITION].tolist())
        self.state[POSITION] = 0.0
        self._turn_about_vertical(-convergence)
        if abs(convergence) < 1e-4:  # as nearly everywhere; only the velocity itself would notice
            east, north = self.state[LEVEL_VELOCITY].tolist()
            self.state[LEVEL_VELOCITY] = east + convergence * north, north - convergence * east
            return
        turned = _turning(-convergence)
        self.state[:] = turned @ self.state
        self._transform(turned)

    def turn_about_antenna(self, angle: float) -> None:
        """Become the filter that the same standstill would have given under another heading."""
        self._reset_error()
        turned, arm = _turning(angle), self.rotation @ self.state[LEVER_ARM]
        self._turn_about_vertical(angle)
        self.state[POSITION] += arm - self.rotation @ self.state[LEVER_ARM]
        self.state[VELOCITY] = turned[VELOCITY] @ self.state
        self._transform(turned)

    def update(
        self, innovation: Array, design: Array, noise: Array, gate: float, limit: float = inf, lasting: float = 1.0
    ) -> Outcome:
        """Take a measurement with the variances `noise`. With a NIS beyond `gate` it counts less, beyond `limit` not.

        S = H P H' + R,   K = P H' S^-1,   x += K innovation,   P -= K H P

        An error that is the same in `lasting` measurements is tested with R, and weighed with that many times R.
        """
        link = self.covariance.dot(design.T)
        spread = design.dot(link)
        diagonal = spread.reshape(-1)[:: len(noise) + 1]
        diagonal += noise
        weights, determinant = _inverse(spread.tolist())
        nis = max(float(innovation.dot(weights).dot(innovation)), 0.0) / len(noise)
        cost = gate * (1.0 + log(nis / gate)) if nis > gate else nis
        misfit = 0.5 * (len(noise) * cost + log(determinant))
        if not nis < limit:
            return Outcome(nis, misfit, np.zeros(SIZE), log(determinant))
        if lasting > 1.0:
            diagonal += (lasting - 1.0) * noise
            weights, _ = _inverse(spread.tolist())
        if nis > gate:
            weights *= gate / nis
        gain = link.dot(weights)
        if self.trail:
            self.trail.update(innovation, design, weights, gain)
        correction = gain.dot(innovation)
        self.covariance -= gain.dot(link.T)
        self._correct(correction)
        return Outcome(nis, misfit, correction, log(determinant))

    def merge_yaw(self, angle: float, variance: float) -> None:
        """Turn by an angle and add to its variance, with all that depends on the yaw."""
        effect = self.covariance[YAW] / self.covariance[YAW, YAW]
        self.covariance += variance * np.outer(effect, effect)
        self._correct(angle * effect)

    def _correct(self, correction: Array) -> None:
        self.state += correction
        (x, y, z), (east, north, up) = correction[ATTITUDE].tolist(), self._corrected
        self._corrected = east + x, north + y, up + z
        self._turn(x, y, z)
        self.state[ATTITUDE] = 0.0
        if x * x + y * y + z * z > LARGE_CORRECTION**2:
            self._reset_error()

    def _reset_error(self) -> None:
        """Do the error reset for the corrections since the last one: P = J P J'."""
        correction, self._corrected = self._corrected, ZERO
        jacobian = self.observability.reset_jacobian(correction, self.attitude, self.lever_arm, self._through_flow())
        self._transform(jacobian)

    def _turn_about_vertical(self, angle: float) -> None:
        self._turn(0.0, 0.0, angle)
        if self.observability.first_estimate:
            self.observability.first_estimate *= rect(1.0, angle)

    def _turn(self, x: float, y: float, z: float) -> None:
        self.alignment, self._rotation = normalised(product(turn(x, y, z), self.alignment)), None


def _turning(angle: float) -> Array:
    """Return the matrix that turns every level vector in the state to the left."""
    turned = IDENTITY.copy()
    turned[EASTWARD, EASTWARD] = turned[EASTWARD + 1, EASTWARD + 1] = cos(angle)
    turned[EASTWARD, EASTWARD + 1], turned[EASTWARD + 1, EASTWARD] = -sin(angle), sin(angle)
    return turned


def _inverse(rows: list[list[float]]) -> tuple[Array, float]:
    """Return the inverse and the determinant of a covariance of up to three rows, by cofactors."""
    if len(rows) == 1:
        ((determinant,),) = rows
        cofactors = [[1.0]]
    elif len(rows) == 2:
        (a, b), (_, d) = rows
        determinant, cofactors = a * d - b * b, [[d, -b], [-b, a]]
    else:
        (a, b, c), (_, d, e), (_, _, f) = rows
        aa, ab, ac, bc = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
        determinant = a * aa + b * ab + c * ac
        cofactors = [[aa, ab, ac], [ab, a * f - c * c, bc], [ac, bc, a * d - b * b]]
    if not 0.0 < determinant < 1e200:
        raise FloatingPointError("the covariance has lost its meaning")
    return np.array(cofactors) / determinant, determinant
