"""The error-state Kalman filter. It knows the IMU, and none of the sources that aid it."""

from __future__ import annotations

from math import cos, log, sin
from typing import Any, NamedTuple

import numpy as np

from ..earth import Place
from ..samples import Array, Quaternion, Vector
from ..tuning import InertialTuning
from .rotations import ZERO, matrix, normalised, product, skew, turn
from .strapdown import Corrections, Increment

# The state. The attitude's entries are its error, a small rotation of the world: R_true = (I + [phi x]) R.
ATTITUDE, VELOCITY, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE = (slice(first, first + 3) for first in range(0, 15, 3))
TILT, YAW = slice(0, 2), 2
DELAY = 15  # of the receiver
FLOW = slice(16, 18)  # wind or current, east and north
YAW_OFFSET, PITCH_OFFSET = 18, 19  # of the direction of travel from the body's x axis
AXLE = 20  # metres from the point that does not slip forward to the IMU
SIZE = 21
LEVEL_VELOCITY = slice(VELOCITY.start, VELOCITY.stop - 1)
SENSOR_ERRORS = slice(GYRO_BIAS.start, DELAY + 1)
MEASURED = slice(ATTITUDE.start, VELOCITY.stop)


class Outcome(NamedTuple):
    """How well a measurement fitted."""

    surprise: float  # the squared innovation over its variance, per component; 1 is usual
    misfit: float  # the negative log likelihood, less a constant
    correction: Array  # by how much the state was moved


class InertialFilter:
    """Attitude, velocity and the IMU's errors, with further states that aiding sources may use."""

    def __init__(self, alignment: Quaternion, free_attitude: Quaternion, fit: InertialTuning) -> None:
        """`alignment` turns the free frame into the world. The covariance starts with the IMU's errors alone."""
        self._fit = fit
        self.alignment, self._free_attitude = alignment, free_attitude
        self.rotation = matrix(self.attitude)  # from the body to the world
        self.state = np.zeros(SIZE)
        self.covariance = np.zeros((SIZE, SIZE))
        self.walk = np.zeros(SIZE)  # variance per second, which the owner of each state sets
        self.quiet_force = fit.quiet_force
        self.turning_with_yaw: slice | None = None  # see `_keep_unobservable`
        self.inflation = 1.0  # factor on the IMU's noise
        self.force: Vector = ZERO  # mean specific force of the last step, in the world
        self.gravity: Vector = ZERO  # the acceleration without that force
        self._transition = np.eye(SIZE)
        self._corrected = np.zeros(SIZE)  # since the last step
        self.widen(GYRO_BIAS, fit.gyro_bias**2)
        self.widen(ACCEL_BIAS, fit.accel_bias**2)
        self.widen(GYRO_SCALE, fit.gyro_scale**2)
        self.walk[GYRO_BIAS], self.walk[ACCEL_BIAS] = fit.gyro_bias_walk**2, fit.accel_bias_walk**2

    @property
    def attitude(self) -> Quaternion:
        """The rotation from the body to the world at the last step."""
        return product(self.alignment, self._free_attitude)

    @property
    def corrections(self) -> Corrections:
        """The IMU's errors."""
        values: Any = self.state.tolist()
        return Corrections(tuple(values[GYRO_BIAS]), tuple(values[ACCEL_BIAS]), tuple(values[GYRO_SCALE]))

    @property
    def variances(self) -> Array:
        """The diagonal of the covariance, as a view that can be written."""
        return self.covariance.reshape(-1)[:: SIZE + 1]

    def widen(self, states: slice | int, variance: float | Array) -> None:
        """Add variance to some states."""
        self.variances[states] += variance

    def reset(self, states: slice | int, value: float | Vector | Array, variance: float) -> None:
        """Give some states a value that owes nothing to the others."""
        self.state[states] = value
        self.covariance[states, :] = self.covariance[:, states] = 0.0
        self.widen(states, variance)

    def inherit(self, other: InertialFilter) -> None:
        """Take over what an earlier filter learnt of the sensors, with a tenth of the doubt that it started with."""
        known = SENSOR_ERRORS
        self.state[known] = other.state[known]
        self.covariance[known, known] = 0.1 * self.covariance[known, known] + 0.9 * other.covariance[known, known]

    def turn_heading(self, angle: float, sigma: float) -> None:
        """Turn attitude and velocity about the vertical, by an angle that is uncertain by `sigma`."""
        rotation = np.eye(SIZE)
        about_up = np.array([[cos(angle), -sin(angle), 0.0], [sin(angle), cos(angle), 0.0], [0.0, 0.0, 1.0]])
        rotation[ATTITUDE, ATTITUDE] = rotation[VELOCITY, VELOCITY] = about_up
        self.state = rotation @ self.state
        effect = np.zeros(SIZE)
        effect[YAW], effect[VELOCITY] = 1.0, skew(0.0, 0.0, 1.0) @ self.state[VELOCITY]
        self.covariance = rotation @ self.covariance @ rotation.T + sigma * sigma * np.outer(effect, effect)
        self._turn(0.0, 0.0, angle)

    def predict(self, step: Increment, place: Place) -> None:
        """Go on by one step of the IMU.

        phi' = -R (db_g + diag(w) ds),   dv' = -[f x] phi - R db_a,   P = F P F' + Q
        """
        fit, state, duration = self._fit, self.state, step.duration
        if self.turning_with_yaw:
            self._keep_unobservable(self.turning_with_yaw)
        self._corrected.fill(0.0)
        before, self._free_attitude = self.rotation, step.attitude
        swept = (before + matrix(self.attitude)) * (0.5 * duration)  # the integral of R
        rate = np.array(step.rate)
        gain = matrix(self.alignment) @ step.velocity

        # The local axes turn with the Earth and with the motion over it.
        velocity = east, north, _ = state[VELOCITY].tolist()
        about_east, about_north = -north * place.curvature, place.rotation_north + east * place.curvature
        about_up = place.rotation_up + east * place.curvature * place.tan_latitude
        x, y, z = -about_east * duration, -about_north * duration, -about_up * duration
        used = step.corrections
        if used != self.corrections:  # the step was integrated with another filter's
            rate_error = state[GYRO_BIAS] - used.gyro_bias + (state[GYRO_SCALE] - used.gyro_scale) * rate
            x, y, z = ((x, y, z) - swept @ rate_error).tolist()
            gain -= swept @ (state[ACCEL_BIAS] - used.accel_bias)
        self._turn(x, y, z)
        x, y, z = place.specific_force(velocity, ZERO)
        self.gravity = (-x, -y, -z)
        state[VELOCITY] += gain - (x * duration, y * duration, z * duration)
        force_east, force_north, force_up = self.force = tuple((gain / duration).tolist())

        transition = self._transition
        real = self._real_share(self.force, step.velocity_noise / (duration * duration))
        coupling = _coupling(self.force, real) * -duration
        transition[ATTITUDE, GYRO_BIAS] = transition[VELOCITY, ACCEL_BIAS] = -swept
        transition[ATTITUDE, GYRO_SCALE] = -swept * rate
        transition[VELOCITY, ATTITUDE] = coupling
        transition[VELOCITY, GYRO_BIAS] = -0.5 * coupling @ swept
        covariance = transition @ self.covariance @ transition.T
        self.covariance = 0.5 * (covariance + covariance.T)

        turning = (fit.gyro_floor**2 + fit.gyro_turning**2 * sum(each * each for each in step.rate)) * duration
        loading = force_east**2 + force_north**2 + (force_up - place.gravity) ** 2
        noise = self.walk * duration
        noise[ATTITUDE] = (self.rotation * self.rotation) @ step.angle_noise * fit.gyro_aliasing + turning
        noise[VELOCITY] = (
            fit.accel_aliasing * step.velocity_noise + (fit.accel_floor**2 + fit.accel_loading**2 * loading) * duration
        )
        noise[MEASURED] *= self.inflation
        # What was left out of the heading's column may be real after all.
        left_out = (1.0 - real) ** 2 * (force_east**2 + force_north**2)
        noise[LEVEL_VELOCITY] += left_out * self.covariance[YAW, YAW] * duration
        self.variances[:] += noise

    def coupling(self, gain: Vector) -> Array:
        """Return [gain x], by which an error of attitude spoils a gain of velocity."""
        return _coupling(gain, self._real_share(gain, 0.0))

    def _real_share(self, force: Vector, noise: float) -> float:
        """Return how much of the horizontal part of a force, with the variance `noise`, may tell the heading.

        Noise and the filter's own error of tilt look like a horizontal force, and would seem to tell it too.
        """
        east, north, _ = force
        square = east * east + north * north
        return square * square / (square * square + (self.quiet_force**2 + 4.0 * noise) ** 2)

    def update(self, innovation: Array, design: Array, noise: Array, gate: float) -> Outcome:
        """Take a measurement with the variances `noise`. The further it lies beyond `gate`, the less it counts.

        S = H P H' + R,   K = P H' S^-1,   x += K innovation,   P -= K H P
        """
        link = self.covariance @ design.T
        spread = design @ link
        spread.reshape(-1)[:: len(noise) + 1] += noise
        weights, determinant = _inverse(spread.tolist())
        surprise = max(float(innovation @ weights @ innovation), 0.0) / len(noise)
        gain, cost = link @ weights, surprise
        if surprise > gate:
            gain *= gate / surprise
            cost = gate * (1.0 + log(surprise / gate))
        correction = gain @ innovation
        self.covariance -= gain @ link.T
        self.state += correction
        self._corrected += correction
        self._turn(*correction[ATTITUDE].tolist())
        self.state[ATTITUDE] = 0.0
        return Outcome(surprise, 0.5 * (len(noise) * cost + log(determinant)), correction)

    def _keep_unobservable(self, states: slice) -> None:
        """Keep a correction of the velocity from passing for an acceleration, which would tell the heading.

        A vehicle's constraint cannot see a yaw that turns its relative velocity u with it. When u is corrected,
        that direction of the state moves, and the covariance must move with it: P = J P J', where J adds
        (up x du) times the yaw to the velocity or, where there is a flow, takes it off that.
        """
        covariance = self.covariance
        east, north = (self._corrected[LEVEL_VELOCITY] - self._corrected[FLOW]).tolist()
        shift = np.array((north, -east) if states == FLOW else (-north, east))
        covariance[states] += shift[:, None] * covariance[YAW]
        covariance[:, states] += covariance[:, YAW, None] * shift

    def _turn(self, x: float, y: float, z: float) -> None:
        self.alignment = normalised(product(turn(x, y, z), self.alignment))
        self.rotation = matrix(self.attitude)


def _coupling(force: Vector, real: float) -> Array:
    """Return [f x], with the heading's column scaled by `real`."""
    east, north, up = force
    return np.array((0.0, -up, real * north, up, 0.0, -real * east, -north, east, 0.0)).reshape(3, 3)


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
