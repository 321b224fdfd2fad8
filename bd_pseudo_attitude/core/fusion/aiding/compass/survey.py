"""Fits reading = Q R' earth + constant by least squares, in which Q is any rotation and R the filter's attitude.

Axes that are mirrored need no case of their own, since they only turn the sign of the Earth's field.
"""

from __future__ import annotations

from itertools import permutations, product
from math import atan2, exp, hypot, radians

import numpy as np

from ....samples import Array
from ...rotations import nearest_rotation
from .field import TOP, Calibration, MagneticField

ORDERS = (np.eye(3)[list(order)] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3))
SQUARE_AXES = np.array([each for each in ORDERS if np.linalg.det(each) > 0.0])  # the identity is the first

# Limits
MEMORY = 120.0  # s
LEAST_TURN = radians(10.0)  # RMS about the mean attitude, with which any level field would have shown
LEAST_TILT = radians(1.0)  # likewise; a smaller one shows no vertical field
UNEXPLAINED = 0.1  # the share of the readings' variance that a fit may leave
BETTER = 0.6  # of the misfit, from which other axes are taken
FAR_BETTER = 0.25  # from which a fit takes the place of a calibration
ROUNDS, PULL = 8, 1e-3  # of the alternating fit of Q and the field, and the weight that holds Q where nothing shows it


class Survey:
    """Keeps the moments of R and of the readings, with a fading memory."""

    def __init__(self) -> None:
        self._moments = np.zeros((13, 13))  # of (R row by row, reading, 1)

    def add(self, rotation: Array, field: MagneticField, duration: float) -> None:
        """Take a reading that stands for this time."""
        row = np.concatenate((rotation.ravel(), field[1:], [1.0]))
        self._moments = exp(-duration / MEMORY) * self._moments + duration * np.outer(row, row)

    def better_than(self, present: Calibration | None) -> Calibration | None:
        """Return a calibration if the motion has proved one, and it fits far better than the present."""
        moments = self._moments / self._moments[-1, -1]
        mean = moments[-1, :-1]
        covariance = moments[:-1, :-1] - np.outer(mean, mean)
        turned = np.einsum("jklk->jl", covariance[:9, :9].reshape(3, 3, 3, 3))  # mean(R R') about the mean R
        if np.linalg.eigvalsh(turned[:2, :2])[0] < LEAST_TURN**2:
            return None
        axes, earth, misfit = _fitted(turned, covariance[:9, 9:].reshape(3, 3, 3), np.trace(covariance[9:, 9:]))
        unit = hypot(*earth[:2])
        if not misfit < UNEXPLAINED * unit**2 * np.trace(turned[:2, :2]) / 2.0:
            return None
        if present and misfit > FAR_BETTER * _misfit_of(present, moments):
            return None
        centre = mean[9:] - axes.dot(earth.dot(mean[:9].reshape(3, 3)) - earth[2] * TOP)
        return Calibration(unit, axes, centre / unit, earth[2] / unit, atan2(earth[1], earth[0]))


def _fitted(turned: Array, cross: Array, variance: float) -> tuple[Array, Array, float]:
    """Return Q, the field, and the mean square that they leave. `cross` is the covariance of R_jk and reading_i."""
    inverse = np.linalg.inv(turned + np.diag((0.0, 0.0, LEAST_TILT**2)))

    def field_for(axes: Array) -> tuple[Array, Array]:
        seen = np.einsum("...ik,jki->...j", axes, cross)
        return seen.dot(inverse), variance - np.sum(seen.dot(inverse) * seen, axis=-1)

    _, misfits = field_for(SQUARE_AXES)
    axes = SQUARE_AXES[misfits.argmin() if misfits.min() < BETTER * misfits[0] else 0]
    earth, misfit = field_for(axes)
    other, other_earth = axes, earth
    for _ in range(ROUNDS):
        profile = np.einsum("j,jki->ik", other_earth, cross)
        other = nearest_rotation(profile + PULL * np.linalg.norm(profile) * other)
        other_earth, other_misfit = field_for(other)
    return (other, other_earth, other_misfit) if other_misfit < BETTER * misfit else (axes, earth, misfit)


def _misfit_of(calibration: Calibration, moments: Array) -> float:
    """Return the mean square by which it misses the readings."""
    unit, iron, centre, vertical, _ = calibration
    of_rotation = np.einsum("ik,j->ijk", iron, calibration.earth).reshape(3, 9)
    misses = np.column_stack((unit * of_rotation, -np.eye(3), unit * (centre - vertical * iron[:, 2])))
    return float(np.trace(misses @ moments @ misses.T))
