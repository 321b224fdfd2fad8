"""Fixed-point smoothing: what a filter's later measurements say of its earlier states.

An earlier state y, whose covariance with the present state is C, follows each of the filter's steps:

    x = F x + noise:   C = C F'
    an update:         y += C H' S^-1 innovation,   P_y -= C H' S^-1 H C',   C -= C H' K'

That is done for a few steps at a time. The first rows of C start as the identity, and so sum up what those steps do to
any state before them. One pass backward then joins the stretches, as in the smoother of Bryson and Frazier. No
covariance is inverted, so states may be reset, cloned or unused.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ...geodetic import Geodetic
from ...samples import Array, Quaternion, Vector
from ..rotations import product, turn
from .states import ATTITUDE, IDENTITY, OUTPUT, SIZE

# Limits
MARKS = 16  # in a stretch. More take longer, and fewer take more memory


class Solution(NamedTuple):
    """What a filter knows at the end of a step."""

    alignment: Quaternion
    attitude: Quaternion
    site: Geodetic | None
    gravity: Vector
    state: Array
    covariance: Array


class _Stretch:
    """The marks of a few steps, with all that has been measured up to its end."""

    def __init__(self) -> None:
        self.marks: list[Solution] = []  # of the states in OUTPUT alone; their covariances are kept below
        self.rows = SIZE  # of the next two that are in use
        self.link = np.zeros((SIZE + MARKS * len(OUTPUT), SIZE))  # C
        self.shift = np.zeros(len(self.link))  # the sum of C H' S^-1 innovation
        self.information = np.zeros((SIZE, SIZE))  # the sum of C H' S^-1 H C' for the first rows
        self.covariances = np.zeros((MARKS, len(OUTPUT), len(OUTPUT)))
        self.link[:SIZE] = IDENTITY


class Trail:
    """The past of one filter. A copy of the filter shares what is over."""

    def __init__(self) -> None:
        self._over: list[_Stretch] = []
        self._open = _Stretch()

    def __deepcopy__(self, _: Any) -> Trail:
        twin = Trail()
        twin._over = list(self._over)
        vars(twin._open).update((name, copy(value)) for name, value in vars(self._open).items())
        return twin

    @property
    def link(self) -> Array:
        """C, as a view. Whatever the filter does to the columns of its covariance, it must do to these."""
        return self._open.link[: self._open.rows]

    def mark(self, solution: Solution) -> None:
        """Keep the filter's present state, to be smoothed."""
        if len(self._open.marks) == MARKS:
            self._over.append(self._open)
            self._open = _Stretch()
        stretch, rows = self._open, solution.covariance[OUTPUT]
        stretch.covariances[len(stretch.marks)] = rows[:, OUTPUT]
        stretch.marks.append(solution._replace(state=solution.state[OUTPUT], covariance=None))
        stretch.link[stretch.rows : stretch.rows + len(OUTPUT)] = rows
        stretch.rows += len(OUTPUT)

    def transform(self, transition: Array) -> None:
        """Follow x = F x."""
        self.link[:] = self.link.dot(transition.T)

    def update(self, innovation: Array, design: Array, weights: Array, gain: Array) -> None:
        """Follow an update. `weights` is S^-1."""
        stretch, link = self._open, self.link
        seen = link.dot(design.T)
        weighed, shape = seen.dot(weights), (len(stretch.marks), len(OUTPUT), len(design))
        stretch.shift[: len(link)] += weighed.dot(innovation)
        stretch.information += weighed[:SIZE].dot(seen[:SIZE].T)
        stretch.covariances[: shape[0]] -= weighed[SIZE:].reshape(shape) @ seen[SIZE:].reshape(shape).swapaxes(1, 2)
        link -= seen.dot(gain.T)

    def smoothed(self) -> Iterator[Solution]:
        """Yield each mark, from the first on, as all measurements have it. The states beyond OUTPUT are left at 0."""
        stretches, adjoint, information = [*self._over, self._open], np.zeros(SIZE), np.zeros((SIZE, SIZE))
        results = []
        for each in reversed(stretches):
            through, links = each.link[:SIZE], each.link[SIZE:].reshape(MARKS, len(OUTPUT), SIZE)
            shifts = each.shift[SIZE:].reshape(MARKS, -1) + links @ adjoint
            results.append((shifts, each.covariances - links @ information @ links.swapaxes(1, 2)))
            adjoint = each.shift[:SIZE] + through @ adjoint
            information = each.information + through @ information @ through.T
        for each in stretches:
            for mark, shift, covariance in zip(each.marks, *results.pop()):
                yield _corrected(mark, shift, covariance)


def _corrected(mark: Solution, shift: Array, covariance: Array) -> Solution:
    state, whole = np.zeros(SIZE), np.zeros((SIZE, SIZE))
    state[OUTPUT], whole[OUTPUT[:, None], OUTPUT] = mark.state + shift, covariance
    correction = turn(*state[ATTITUDE].tolist())
    alignment, attitude = product(correction, mark.alignment), product(correction, mark.attitude)
    return Solution(alignment, attitude, mark.site, mark.gravity, state, whole)
