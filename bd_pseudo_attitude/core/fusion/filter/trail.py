"""Fixed-point smoothing: what a filter's later measurements say of its earlier states.

An earlier state y, whose covariance with the present state is C, follows each of the filter's steps:

    x = F x + noise:   C = C F'
    an update:         y += C H' S^-1 innovation,   P_y -= C H' S^-1 H C',   C -= C H' K'

That is done for a few steps at a time. The first rows of C start as the identity, and so sum up what those steps do to
any state before them. One pass backward then joins the stretches, as in the smoother of Bryson and Frazier. No
covariance is inverted, so states may be added, reset or cloned.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any

import numpy as np

from ...samples import Array
from .states import SOLUTION

KEPT = SOLUTION.size  # the first states, which are smoothed

# Limits
MARKS = 16  # in a stretch. More take longer, and fewer take more memory


class _Stretch:
    """The marks of a few steps, with all that has been measured up to its end."""

    def __init__(self, size: int) -> None:
        self.size = size  # of the state at its start
        self.notes: list[Any] = []
        self.link = np.eye(size)  # C
        self.states = np.zeros(size)  # for the first rows, the sum of C H' S^-1 innovation; then each y
        self.information = np.zeros((size, size))  # the sum of C H' S^-1 H C' for the first rows
        self.covariances = np.zeros((0, KEPT, KEPT))


class Trail:
    """The past of one filter. A copy of the filter shares what is over."""

    def __init__(self, size: int) -> None:
        self._over: list[_Stretch] = []
        self._open = _Stretch(size)

    def __deepcopy__(self, _: Any) -> Trail:
        twin = Trail(0)
        twin._over = list(self._over)
        vars(twin._open).update((name, copy(value)) for name, value in vars(self._open).items())
        return twin

    @property
    def link(self) -> Array:
        """C. Whatever the filter does to the columns of its covariance, it must do to these."""
        return self._open.link

    @link.setter
    def link(self, value: Array) -> None:
        self._open.link = value

    def mark(self, x: Array, P: Array, note: Any) -> None:
        """Keep the filter's present state to be smoothed, and a note that is given back with it."""
        if len(self._open.notes) == MARKS:
            self._over.append(self._open)
            self._open = _Stretch(len(x))
        stretch = self._open
        stretch.notes.append(note)
        stretch.link = np.vstack((stretch.link, P[:KEPT]))
        stretch.states = np.concatenate((stretch.states, x[:KEPT]))
        stretch.covariances = np.concatenate((stretch.covariances, P[None, :KEPT, :KEPT]))

    @property
    def last_note(self) -> Any:
        """That of the latest mark."""
        return self._open.notes[-1]

    def forget(self, is_old: Callable[[Any], bool]) -> None:
        """Drop the stretches whose notes are all old."""
        self._over = [each for each in self._over if not is_old(each.notes[-1])]

    def grow(self, states: int) -> None:
        """Follow the filter as it gains states."""
        self.link = np.pad(self.link, ((0, 0), (0, states)))

    def propagate(self, F: Array) -> None:
        """Follow x = F x."""
        self.link = self.link.dot(F.T)

    def update(self, innovation: Array, H: Array, S_inverse: Array, K: Array) -> None:
        """Follow an update."""
        stretch, first = self._open, self._open.size
        seen = stretch.link.dot(H.T)
        weighed, by_mark = seen.dot(S_inverse), (len(stretch.notes), KEPT, len(H))
        stretch.states += weighed.dot(innovation)
        stretch.information += weighed[:first].dot(seen[:first].T)
        stretch.covariances -= weighed[first:].reshape(by_mark) @ seen[first:].reshape(by_mark).swapaxes(1, 2)
        stretch.link -= seen.dot(K.T)

    def smoothed(self) -> Iterator[tuple[Array, Array, Any]]:
        """Yield each mark's state, covariance and note, from the first on, as all measurements have them."""
        stretches, size = [*self._over, self._open], self.link.shape[1]
        adjoint, information, results = np.zeros(size), np.zeros((size, size)), []
        for each in reversed(stretches):
            through, links = each.link[: each.size], each.link[each.size :].reshape(-1, KEPT, len(adjoint))
            states = each.states[each.size :].reshape(-1, KEPT) + links @ adjoint
            results.append((states, each.covariances - links @ information @ links.swapaxes(1, 2), each.notes))
            adjoint = each.states[: each.size] + through @ adjoint
            information = each.information + through @ information @ through.T
        while results:
            yield from zip(*results.pop())
