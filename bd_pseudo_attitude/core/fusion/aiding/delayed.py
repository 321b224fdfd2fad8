"""The filter's velocity and position some time ago, with their Jacobians.

A is the alignment, R the attitude, g gravity and lag the time since; gain and offset are the strapdown's `Past`.
"""

from __future__ import annotations

import numpy as np

from ...samples import Array
from ..filter.states import ACCEL_BIAS, ATTITUDE, BIASES, GYRO_BIAS, IDENTITY_3, POSITION, SIZE, VELOCITY
from ..kalman import InertialFilter
from ..rotations import rotate, skew
from ..strapdown import Past

OF_VELOCITY, OF_POSITION = np.eye(3, SIZE, VELOCITY.start), np.eye(3, SIZE, POSITION.start)
LINEAR = slice(VELOCITY.start, POSITION.stop)


def speed_then(kalman: InertialFilter, past: Past) -> Array:
    """Return v - A gain - g lag."""
    (east, north, up), (x, y, z) = kalman.state[VELOCITY].tolist(), rotate(kalman.alignment, past.gain)
    (pull_east, pull_north, pull_up), lag = kalman.gravity, past.lag
    return np.array((east - x - pull_east * lag, north - y - pull_north * lag, up - z - pull_up * lag))


def velocity_then(kalman: InertialFilter, past: Past, steady: bool = True) -> tuple[Array, Array]:
    """Return that under the filter's own biases, and its Jacobian. A `steady` vehicle's force has not changed since.

    dv(t) = dv + [A gain x] (phi + R db_g lag / 2) + R db_a lag
    """
    design, swept = OF_VELOCITY.copy(), kalman.rotation * past.lag
    couple = kalman.observability.coupling if steady else kalman.observability.coupling_as_stepped
    coupling = design[:, ATTITUDE] = couple(rotate(kalman.alignment, past.gain), past.lag)
    design[:, ACCEL_BIAS], design[:, GYRO_BIAS] = swept, 0.5 * coupling @ swept
    return speed_then(kalman, past) + design[:, BIASES] @ (kalman.state[BIASES] - past.biases), design


def position_then(kalman: InertialFilter, past: Past) -> tuple[Array, Array]:
    """Return p - v lag + A offset + g lag^2 / 2 under the filter's own biases, and its Jacobian.

    dp(t) = dp - dv lag - [A offset x] phi - R db_a lag^2 / 2
    """
    state, offset, lag = kalman.state, rotate(kalman.alignment, past.offset), past.lag
    design, half_square = OF_POSITION.copy(), 0.5 * lag * lag
    design[:, VELOCITY], design[:, ATTITUDE] = IDENTITY_3 * -lag, -skew(*offset)
    design[:, ACCEL_BIAS] = kalman.rotation * -half_square
    moved = [each + pull * half_square for each, pull in zip(offset, kalman.gravity)]
    return design[:, LINEAR] @ state[LINEAR] - design[:, BIASES] @ past.biases + moved, design
