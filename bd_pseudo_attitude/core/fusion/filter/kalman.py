"""The Kalman filter of any textbook, on named blocks of states."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from math import log, tau
from typing import Any, NamedTuple

import numpy as np

from ...samples import Array
from .states import Block, Prior
from .trail import Trail

LARGE = 64  # states, from which OpenBLAS may wake threads for a whole product. They then spin, and take a core

identity = cache(np.eye)  # which is shared, and must not be written


class Update(NamedTuple):
    """What a measurement has done."""

    correction: Array  # of the state
    innovation: Array
    S_inverse: Array
    determinant: float  # of S

    @property
    def square(self) -> float:
        """That of the innovation, normalised by its covariance."""
        return float(self.innovation.dot(self.S_inverse).dot(self.innovation))

    @property
    def log_likelihood(self) -> float:
        """log N(innovation; 0, S)"""
        return -0.5 * (self.square + log(self.determinant) + len(self.innovation) * log(tau))


class KalmanFilter:
    """The state x and its covariance P. `kalman[block]` is a block's part of x: a number, or a list."""

    def __init__(self) -> None:
        self.x, self.P = np.zeros(0), np.zeros((0, 0))
        self.walk = np.zeros(0)  # the variance per second of each state's random walk
        self.at: dict[Block, Any] = {}  # where each block is: an index, or a slice
        self.trail: Trail | None = None  # which a smoother sets

    def __getitem__(self, block: Block) -> Any:
        return self.x[self.at[block]].tolist()

    def __setitem__(self, block: Block, value: Array) -> None:
        self.x[self.at[block]] = value

    @property
    def variances(self) -> Array:
        """The diagonal of P, as a view that can be written."""
        return self.P.reshape(-1)[:: len(self.x) + 1]

    @property
    def identity(self) -> Array:
        """A new identity matrix of the size of P."""
        return identity(len(self.x)).copy()

    def variance(self, block: Block) -> Any:
        """Return a block's part of that."""
        return self.variances[self.at[block]].tolist()

    def add(self, block: Block, prior: Prior) -> None:
        """Append a block."""
        first, size = len(self.x), len(self.x) + block.size
        self.at[block] = first if block.size == 1 else slice(first, size)
        self.x, self.P, self.walk = (grown(each, size) for each in (self.x, self.P, self.walk))
        if self.trail:
            self.trail.grow(block.size)
        self.reset(block, prior)

    def reset(self, block: Block, prior: Prior) -> None:
        """Give a block a value that owes nothing to the others."""
        self.decay(block, np.zeros(block.size), np.square(prior.sigma))
        self[block], self.walk[self.at[block]] = prior.value, np.square(prior.walk)

    def widen(self, block: Block, variance: Array) -> None:
        """Add noise to a block."""
        self.variances[self.at[block]] += variance

    def widen_along(self, error: Mapping[Block, Array]) -> None:
        """Add one error that has these parts in several blocks, and any sign."""
        row = self.jacobian(error, 1)
        self.P += row.T.dot(row)

    def decay(self, block: Block, kept: Array, variance: Array) -> None:
        """Move Gauss-Markov states on: x = kept x + noise."""
        diagonal = np.ones(len(self.x))
        diagonal[self.at[block]] = kept if block.size > 1 else kept[0]
        self.fade(diagonal)
        self.widen(block, variance)

    def fade(self, kept: Array) -> None:
        """x = kept x, state by state, and P with it."""
        self.x *= kept
        self.P *= kept[:, None] * kept
        if self.trail:
            self.trail.link *= kept

    def move_along(self, effect: Array, change: float, variance: float) -> None:
        """Add one error of this mean and variance, which has an `effect` on each state."""
        self.P += variance * np.outer(effect, effect)
        self.correct(change * effect)

    def propagate(self, F: Array, rows: Any = None) -> None:
        """P = F P F'. Most rows of F are the identity's, and it pays to leave those out. The others are `rows`."""
        if rows is None and len(F) >= LARGE:
            rows = np.flatnonzero(np.not_equal(F, identity(len(F))).any(axis=1))
        if rows is None:
            F.dot(self.P).dot(F.T, out=self.P)
        else:
            changing = F[rows]
            self.P[rows] = changing.dot(self.P)
            self.P[:, rows] = self.P.dot(changing.T)
        if self.trail:
            self.trail.propagate(F)

    def transform(self, F: Array) -> None:
        """x = F x, and P with it."""
        self.x = F.dot(self.x)
        self.propagate(F)

    def jacobian(self, by_block: Mapping[Block, Array], rows: int) -> Array:
        """Return H, which is 0 for the blocks that are not named."""
        H, at = np.zeros((rows, len(self.x))), self.at
        for block, part in by_block.items():
            H[:, at[block]] = part
        return H

    def innovation_covariance(self, H: Array, R: Array) -> Array:
        """S = H P H' + R"""
        return H.dot(self.P).dot(H.T) + R

    def update(self, innovation: Array, H: Array, R: Array) -> Update:
        """Take a measurement of any number of rows.

        K = P H' S^-1,   x += K innovation,   P -= K H P
        """
        PHt = self.P.dot(H.T)
        S_inverse, determinant = inverted(H.dot(PHt) + R)
        K = PHt.dot(S_inverse)
        if self.trail:
            self.trail.update(innovation, H, S_inverse, K)
        self.P -= K.dot(PHt.T)
        self.correct(correction := K.dot(innovation))
        return Update(correction, innovation, S_inverse, determinant)

    def update_only(self, blocks: tuple[Block, ...], innovation: Array, H: Array, R: Array) -> Array:
        """Schmidt's update, in which K is 0 for the other blocks. Return the correction.

        P = (I - K H) P (I - K H)' + K R K'
        """
        own = np.zeros((len(self.x), 1))
        for block in blocks:
            own[self.at[block]] = 1.0
        K = own * self.P.dot(H.T).dot(inverted(self.innovation_covariance(H, R))[0])
        self.propagate(identity(len(self.x)) - K.dot(H))
        self.P += K.dot(R).dot(K.T)
        self.correct(correction := K.dot(innovation))
        return correction

    def correct(self, correction: Array) -> None:
        """Add to the state."""
        self.x += correction


def grown(array: Array, size: int) -> Array:
    """Return a vector or a square matrix, filled up with zeros to this size. np.pad is far slower."""
    larger = np.zeros((size,) * array.ndim)
    larger[tuple(map(slice, array.shape))] = array
    return larger


def inverted(S: Array) -> tuple[Array, float]:
    """Return the inverse and the determinant of a covariance. Up to three rows, cofactors are the faster way."""
    rows = S.tolist()
    if len(rows) == 1:
        ((determinant,),) = rows
        cofactors: Array = [[1.0]]
    elif len(rows) == 2:
        (a, b), (_, d) = rows
        determinant, cofactors = a * d - b * b, [[d, -b], [-b, a]]
    elif len(rows) == 3:
        (a, b, c), (_, d, e), (_, _, f) = rows
        aa, ab, ac, bc = d * f - e * e, c * e - b * f, b * e - c * d, b * c - a * e
        determinant = a * aa + b * ab + c * ac
        cofactors = [[aa, ab, ac], [ab, a * f - c * c, bc], [ac, bc, a * d - b * b]]
    else:
        determinant = float(np.linalg.det(S))
        cofactors = np.linalg.inv(S) * determinant
    if not 0.0 < determinant < 1e300:
        raise FloatingPointError("the covariance has lost its meaning")
    return np.array(cofactors) / determinant, determinant
