"""A filter's solution at the time of a measurement, with the Jacobians of its parts against the present one.

A is the alignment, R the attitude, g gravity and lag the time since; gain and offset are the strapdown's `Past`.
"""

from __future__ import annotations

import numpy as np

from ...samples import Array, Vector
from ..rotations import ZERO, cross, inverse, matrix, product, rotate, skew
from ..strapdown import Past
from .inertial import InertialFilter
from .states import BA, BG, BIASES, LEVEL_V, PHI, SOLUTION, P, V

OF_VELOCITY, OF_POSITION = np.eye(3, SOLUTION.size, V.start), np.eye(3, SOLUTION.size, P.start)


class Then:
    """Each Jacobian has three rows, and a column for each state of the SOLUTION."""

    def __init__(self, kalman: InertialFilter, past: Past) -> None:
        self._kalman, self.past = kalman, past
        self.attitude = product(kalman.alignment, past.attitude)
        self.rotation = matrix(self.attitude) if past.lag else kalman.rotation  # the same as a matrix
        self.rate = past.rate  # on the body's axes

    @property
    def bias_turn(self) -> Array:
        """The small turn on the body's axes that the attitude lacks, under the filter's own biases."""
        return (self._kalman.x[BG] - self.past.biases[:3]) * self.past.lag

    def acceleration(self, arm: Vector = ZERO) -> Vector:
        """Return that of the point at `arm` from the IMU, as it was over a step: A f + g + R (w x (w x arm))."""
        x, y, z = rotate(self._kalman.alignment, self.past.force)
        swing_east, swing_north, swing_up = rotate(self.attitude, cross(self.rate, cross(self.rate, arm)))
        east, north, up = self._kalman.gravity
        return x + east + swing_east, y + north + swing_north, z + up + swing_up

    def body_acceleration(self, velocity: Array) -> Array:
        """Return the rate of the IMU's velocity u on the body's axes, which turn: u' = R' a - w x u."""
        return np.subtract(rotate(inverse(self.attitude), self.acceleration()), cross(self.rate, velocity))

    def velocity(self, arm: Vector = ZERO) -> tuple[Array, Array]:
        """Return v - A gain - g lag + R (w x arm), under the filter's own biases.

        dv(t) = dv + [A gain x] (phi + R db_g lag / 2) + R db_a lag
        """
        kalman, past, H = self._kalman, self.past, OF_VELOCITY.copy()
        if not past.lag and arm is ZERO:
            return kalman.x[V], H
        x, y, z = rotate(kalman.alignment, past.gain)
        sweep_east, sweep_north, sweep_up = rotate(self.attitude, cross(self.rate, arm))
        x, y, z = gain = x - sweep_east, y - sweep_north, z - sweep_up
        swept = H[:, BA] = kalman.rotation * past.lag
        coupling = H[:, PHI] = kalman.linearisation.coupling(gain, past.lag)
        H[:, BG] = coupling.dot(0.5 * swept)
        east, north, up = kalman.gravity
        since = x + east * past.lag, y + north * past.lag, z + up * past.lag
        return kalman.x[V] - since + H[:, BIASES].dot(kalman.x[BIASES] - past.biases), H

    @property
    def velocity_jitter(self) -> Array:
        """The part of the velocity that may be noise: of the one now, and of what it has gained since."""
        kalman, lag = self._kalman, self.past.lag
        (x, y, z), (east, north, up) = rotate(kalman.alignment, self.past.gain), kalman.gravity
        noise = 1.0 - kalman.linearisation.level_significance
        gained = noise * (x + east * lag), noise * (y + north * lag), noise * (z + up * lag)
        return kalman.linearisation.jitter(kalman) - gained

    @property
    def velocity_doubt(self) -> float:
        """The variance of what that Jacobian lacks: the attitude's error squared, and the force that it leaves out."""
        kalman, (east, north, up) = self._kalman, rotate(self._kalman.alignment, self.past.gain)
        yaw, left_out = kalman.yaw_variance, 1.0 - kalman.linearisation.level_significance
        return (up * kalman.tilt_variance) ** 2 + (east * east + north * north) * yaw * (left_out**2 + 0.5 * yaw)

    def position(self, arm: Vector = ZERO) -> tuple[Array, Array]:
        """Return p - v lag + A offset + g lag^2 / 2 + R arm, under the filter's own biases.

        dp(t) = dp - dv lag - [A offset x] phi - R db_a lag^2 / 2
        """
        kalman, past, H = self._kalman, self.past, OF_POSITION.copy()
        offset, lever, half_square = (
            rotate(kalman.alignment, past.offset),
            rotate(self.attitude, arm),
            0.5 * past.lag**2,
        )
        H[:, PHI] = -kalman.linearisation.second_coupling(offset, past.lag) - skew(*lever)
        H[:, V], H[:, BA] = OF_VELOCITY[:, V] * -past.lag, kalman.rotation * -half_square
        moved = np.add(offset, lever) + np.multiply(kalman.gravity, half_square) - kalman.x[V] * past.lag
        return kalman.x[P] + moved + H[:, BIASES].dot(kalman.x[BIASES] - past.biases), H

    def mean_velocity_beyond(self, start: Then, end: Then) -> Array:
        """Return the mean velocity in a span of which this is the middle, less that now. It has no Jacobian."""
        curve = np.subtract(end.past.offset, start.past.offset) / (start.past.lag - end.past.lag) + self.past.gain
        return np.array(rotate(self._kalman.alignment, curve.tolist()))

    def body_velocity(self, over_ground: bool = False) -> tuple[Array, Array, Vector]:
        """Return the IMU's velocity u on the body's axes, R' u, and that at which it is linearised.

        It is through any flow, unless it is to be `over_ground`.

        d(R' u) = R' (dv + [u x] phi), and minus R' for the flow, which is left to the caller
        """
        kalman, (velocity, H), to_body = self._kalman, self.velocity(), self.rotation.T
        linearisation = kalman.linearisation
        east, north, up = velocity.tolist()
        # The level velocity now may be taken at an earlier estimate. What it has gained since then is measured.
        first = linearisation.level_velocity(kalman)
        if self.past.lag:
            first += linearisation.level_significance * (complex(east, north) - complex(*kalman.x[LEVEL_V].tolist()))
        if linearisation.flow and over_ground:
            first += complex(*kalman[linearisation.flow])
        elif linearisation.flow:
            flow_east, flow_north = kalman[linearisation.flow]
            east, north = east - flow_east, north - flow_north
        H[:, PHI] += skew(first.real, first.imag, up)
        return to_body.dot((east, north, up)), to_body.dot(H), to_body.dot((first.real, first.imag, up)).tolist()
