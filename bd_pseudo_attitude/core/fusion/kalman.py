"""The error-state Kalman filter. It knows the IMU, and none of the sources that aid it."""

from __future__ import annotations

from collections import deque
from math import cos, inf, log, sin
from typing import Any, NamedTuple

import numpy as np

from ..earth import Place
from ..geodetic import Geodetic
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
POSITION = slice(21, 24)  # from `InertialFilter.site`
SLOW_ERROR, FAST_ERROR = slice(24, 27), slice(27, 30)  # of the fixes
FIX_DELAY = 30  # of a fix, beyond DELAY
WHEEL_SCALE = 31  # true speed = (1 + scale) reading
TRACK = 32  # metres from the middle between the wheels left to the IMU
COMPLIANCE = 33  # of the tyres: angle of slip per sideways force
CLIMB_DELAY = 34  # of the vertical velocity, beyond DELAY
LEVER_ARM = slice(35, 38)  # from the IMU to the antenna, on the body's axes
HEIGHT = 38  # metres from the axis about which the vehicle rolls up to the IMU
SIZE = 39
LEVEL_VELOCITY, LEVEL_POSITION = (slice(each.start, each.stop - 1) for each in (VELOCITY, POSITION))
BIASES = slice(GYRO_BIAS.start, ACCEL_BIAS.stop)
SENSOR_ERRORS = slice(GYRO_BIAS.start, DELAY + 1)
MEASURED = slice(ATTITUDE.start, VELOCITY.stop)
EASTWARD = np.array([each.start for each in (ATTITUDE, VELOCITY, FLOW, POSITION, SLOW_ERROR, FAST_ERROR)])
IDENTITY, IDENTITY_3 = np.eye(SIZE), np.eye(3)

# Limits
LARGE_CORRECTION = 0.005  # rad, which the covariance follows at once and not at the next step


class Outcome(NamedTuple):
    """How well a measurement fitted."""

    nis: float  # the normalised innovation squared, per component; 1 is usual
    misfit: float  # the negative log likelihood, less a constant
    correction: Array  # by how much the state was moved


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
        self.quiet_force = fit.quiet_force
        self.turning_with_yaw: slice | None = None  # see `_follow_corrections`
        self.noise_scale = 1.0  # factor on the IMU's noise
        self.force: Vector = ZERO  # mean specific force of the last step, in the world
        self.gravity: Vector = ZERO  # the acceleration without that force
        self._real_share = self._real_lift = 0.0  # see `coupling`
        self._left_out: deque[tuple[float, ...]] = deque(maxlen=32)  # by step: its length, and the force not counted
        self._transition = np.eye(SIZE)
        self._corrected = np.zeros(SIZE)  # since the last step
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
    def variances(self) -> Array:
        """The diagonal of the covariance, as a view that can be written."""
        return self.covariance.reshape(-1)[:: SIZE + 1]

    def widen(self, states: slice | int, variance: float | Array) -> None:
        """Add variance to some states."""
        self.variances[states] += variance

    def reset(self, states: slice | int, value: float | Vector | Array, variance: float | Array) -> None:
        """Give some states a value that owes nothing to the others."""
        self.state[states] = value
        self.covariance[states, :] = self.covariance[:, states] = 0.0
        self.widen(states, variance)

    def decay(self, states: slice, kept: Array, variance: Array) -> None:
        """Move Gauss-Markov states on: x = kept x + noise of `variance`."""
        self.state[states] *= kept
        self.covariance[states] *= kept[:, None]
        self.covariance[:, states] *= kept
        self.widen(states, variance)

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
        self._follow_corrections()
        before, self._free_attitude, self._rotation = self.rotation, step.attitude, None
        swept = (before + self.rotation) * (0.5 * duration)  # the integral of R
        rate, to_world = np.array(step.rate), matrix(self.alignment)
        gain, travel = to_world @ step.velocity, to_world @ step.displacement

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
        self.force = tuple((gain / duration).tolist())
        self._propagate(step, swept, rate)
        self._add_noise(step, place)
        self._move_site()

    def _propagate(self, step: Increment, swept: Array, rate: Array) -> None:
        transition, covariance, duration = self._transition, self.covariance, step.duration
        east, north, up = self.force
        transition[ATTITUDE, GYRO_BIAS] = transition[VELOCITY, ACCEL_BIAS] = -swept
        transition[ATTITUDE, GYRO_SCALE] = -swept * rate

        # Noise, and the filter's own errors of tilt and bias, look like an acceleration that would tell the attitude.
        seeming = np.zeros((3, SIZE))
        seeming[0, 1], seeming[1, 0], seeming[:, ACCEL_BIAS] = up, -up, -self.rotation
        doubt = float(np.vdot(seeming @ covariance, seeming)) + step.velocity_noise / (duration * duration)
        quiet, level, vertical = (
            self.quiet_force**2 + 4.0 * doubt,
            east * east + north * north,
            (up + self.gravity[2]) ** 2,
        )
        self._real_share, self._real_lift = (each * each / (each * each + quiet * quiet) for each in (level, vertical))
        self._corrected[LEVEL_VELOCITY] = (1.0 - self._real_share) * duration * np.array((east, north))

        real = self._real_part(self.force, 1.0)
        self._left_out.appendleft((duration, east - real[0], north - real[1], up - real[2]))
        coupling = skew(*real) * -duration
        transition[VELOCITY, ATTITUDE] = coupling
        transition[VELOCITY, GYRO_BIAS] = -0.5 * coupling @ swept
        transition[POSITION, : ACCEL_BIAS.stop] = transition[VELOCITY, : ACCEL_BIAS.stop] * (0.5 * duration)
        transition[POSITION, VELOCITY] = IDENTITY_3 * duration
        moved = transition @ covariance @ transition.T
        np.add(moved, moved.T, out=covariance)
        covariance *= 0.5

    def _add_noise(self, step: Increment, place: Place) -> None:
        fit, duration, (east, north, up), (x, y, z) = self._fit, step.duration, self.force, step.rate
        turning = (fit.gyro_floor**2 + fit.gyro_turning**2 * (x * x + y * y + z * z)) * duration
        loading = east * east + north * north + (up - place.gravity) ** 2
        rotation, noise = self.rotation, self.walk * duration
        noise[ATTITUDE] += ((rotation * rotation) @ step.angle_noise * fit.gyro_aliasing + turning) * self.noise_scale
        shaking = (fit.accel_floor**2 + fit.accel_loading**2 * loading) * duration
        shaking = (shaking + fit.accel_aliasing * step.velocity_noise) * self.noise_scale
        # What was left out of the heading's column may be real after all. And a yaw shortens the force by yaw^2 / 2.
        yaw = float(self.variances[YAW])
        level = shaking + (1.0 - self._real_share) ** 2 * yaw * (east * east + north * north) * duration
        shortening = 0.5 * yaw * yaw * duration * np.array(((east * east, east * north), (east * north, north * north)))
        self.covariance[LEVEL_VELOCITY, LEVEL_VELOCITY] += shortening
        noise[VELOCITY] = level, level, shaking
        noise[POSITION] = level * duration * duration / 3.0
        noise[GYRO_BIAS] += step.bias_change
        self.variances[:] += noise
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
        self._turn(0.0, 0.0, -convergence)
        if abs(convergence) < 1e-4:  # as nearly everywhere; only the velocity itself would notice
            east, north = self.state[LEVEL_VELOCITY].tolist()
            self.state[LEVEL_VELOCITY] = east + convergence * north, north - convergence * east
            return
        turned = IDENTITY.copy()
        turned[EASTWARD, EASTWARD] = turned[EASTWARD + 1, EASTWARD + 1] = cos(convergence)
        turned[EASTWARD, EASTWARD + 1], turned[EASTWARD + 1, EASTWARD] = sin(convergence), -sin(convergence)
        self.state[:] = turned @ self.state
        self.covariance[:] = turned @ self.covariance @ turned.T

    def coupling(self, gain: Vector, duration: float) -> Array:
        """Return [gain x], by which an error of attitude spoils the velocity gained over `duration`.

        What the gain holds beyond the reaction to gravity counts only as far as the acceleration is real.
        """
        return skew(*self._real_part(gain, duration))

    def coupling_as_stepped(self, gain: Vector, duration: float) -> Array:
        """Return that for a vehicle whose acceleration may have changed within `duration`.

        A measurement must then leave out just what the steps did, or the difference would tell a yaw.
        """
        east, north, up = gain
        for length, x, y, z in self._left_out:
            overlap, duration = min(max(duration, 0.0), length), duration - length
            east, north, up = east - overlap * x, north - overlap * y, up - overlap * z
        return skew(east, north, up)

    def _real_part(self, gain: Vector, duration: float) -> Vector:
        (east, north, up), real, support = gain, self._real_share, -self.gravity[2] * duration
        return real * east, real * north, support + self._real_lift * (up - support)

    def update(self, innovation: Array, design: Array, noise: Array, gate: float, limit: float = inf) -> Outcome:
        """Take a measurement with the variances `noise`. With a NIS beyond `gate` it counts less, beyond `limit` not.

        S = H P H' + R,   K = P H' S^-1,   x += K innovation,   P -= K H P
        """
        link = self.covariance @ design.T
        spread = design @ link
        spread.reshape(-1)[:: len(noise) + 1] += noise
        weights, determinant = _inverse(spread.tolist())
        nis = max(float(innovation @ weights @ innovation), 0.0) / len(noise)
        cost = gate * (1.0 + log(nis / gate)) if nis > gate else nis
        gain = link @ (weights * (0.0 if nis > limit else gate / nis if nis > gate else 1.0))
        correction = gain @ innovation
        self.covariance -= gain @ link.T
        self._correct(correction)
        return Outcome(nis, 0.5 * (len(noise) * cost + log(determinant)), correction)

    def merge_yaw(self, angle: float, variance: float) -> None:
        """Turn by an angle and add to its variance, with all that depends on the yaw."""
        effect = self.covariance[YAW] / self.covariance[YAW, YAW]
        self.covariance += variance * np.outer(effect, effect)
        self._correct(angle * effect)

    def _correct(self, correction: Array) -> None:
        self.state += correction
        self._corrected += correction
        x, y, z = correction[ATTITUDE].tolist()
        self._turn(x, y, z)
        self.state[ATTITUDE] = 0.0
        if x * x + y * y + z * z > LARGE_CORRECTION**2:
            self._follow_corrections()

    def _follow_corrections(self) -> None:
        """Keep corrections from passing for motion, which would make observable what is not: P = J P J'.

        A turn tells tilt from the accelerometer's bias, but a correction of the attitude does not: J turns the tilt
        with a correction of the yaw, and turns the bias against one of the tilt. A vehicle's constraint cannot see a
        yaw that turns the relative velocity u with it. For each change du that is no real acceleration, J adds
        (up x du) times the yaw to the velocity or, where there is a flow, takes it off that. Nor does
        the lever arm tell the yaw by being turned in a correction: J adds that turn to the position.
        """
        corrected, states, jacobian = self._corrected, self.turning_with_yaw, IDENTITY.copy()
        about_east, about_north, yaw = corrected[ATTITUDE].tolist()
        jacobian[TILT, TILT] = (cos(yaw), -sin(yaw)), (sin(yaw), cos(yaw))
        x, y, z = ((-about_east, -about_north, 0.0) @ self.rotation).tolist()
        jacobian[ACCEL_BIAS, ACCEL_BIAS] = matrix(turn(x, y, z))
        jacobian[LEVEL_POSITION, YAW] = yaw * (self.rotation[:2] @ self.state[LEVER_ARM])
        jacobian[LEVER_ARM, LEVER_ARM] = matrix(turn(*(-corrected[ATTITUDE] @ self.rotation).tolist()))
        if states:
            east, north = (corrected[LEVEL_VELOCITY] - corrected[FLOW]).tolist()
            jacobian[states, YAW] = (north, -east) if states == FLOW else (-north, east)
        self.covariance[:] = jacobian @ self.covariance @ jacobian.T
        corrected.fill(0.0)

    def _turn(self, x: float, y: float, z: float) -> None:
        self.alignment, self._rotation = normalised(product(turn(x, y, z), self.alignment)), None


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
