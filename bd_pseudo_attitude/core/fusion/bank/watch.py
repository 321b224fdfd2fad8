"""Tests whether a block of states is further from its prior than that allows, with no further filter.

The test is on a gauge d, a state of which the filter expected the mean 0 and the variance Q, and now has m and P.

    a constant block   d is the block, less its first value
    one that walks     d is a further state, which sums the steps of the walk with a fading memory: a short, and a long

If d had a further part c, which the filter has not allowed for, the measurements so far would say of it

    information = (1 - P / Q) / Q,   score = m / Q,   the error of each state = c covariance(state, d) / Q

That gives the likelihood of such a part, as in the test of Willsky and Jones, and the filter that allows for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from math import exp, log
from typing import NamedTuple

import numpy as np

from ...samples import Array
from ..aiding.aid import Jump
from ..filter.kalman import KalmanFilter, grown
from ..filter.states import Block, Prior
from ..step import LIMIT

UNREAD = (0.0, 1.0, 0.0)  # m, Q and g of a gauge that says nothing

# Limits
MEMORIES = (3.0, 25.0)  # s
LEARNING_TIME = 15.0  # s in which the variance of a walk changes by the factor e, at the usual speed
FASTEST = 20.0  # times the walk that follows a step
UNSEEN = 3.0  # times what has been learnt beyond the usual variance, which an axis that nothing shows gets on top


class _Part(NamedTuple):
    """What the measurements say of c."""

    evidence: float  # the log likelihood ratio
    mean: float
    variance: float


class Watch:
    """The gauges of one filter. They also teach it how fast each block walks."""

    def __init__(self, kalman: KalmanFilter) -> None:
        self._kalman = kalman
        self._gauges: dict[Jump, list[list[int]]] = {}  # the places of their states
        self._usual_walk: dict[Jump, float] = {}  # variance per second
        self._walk: dict[Jump, float] = {}  # likewise, as it is learnt
        # For each state of the filter:
        self._origin, self._expected, self._fading = np.zeros((3, 0))  # its first value, Q, and 1 / its memory
        self._noise = np.zeros((0, 0))  # the covariance per second that the walks add, beyond the filter's own

    def add(self, jump: Jump) -> None:
        """Watch a block from now on."""
        kalman, block = self._kalman, jump.block
        walk = float(np.max(kalman.walk[kalman.at[block]]))
        gauges = [Block(f"{block.name}_change_in_{each:g}_s", block.size) for each in MEMORIES] if walk else [block]
        for each in gauges if walk else ():
            kalman.add(each, Prior(0.0))
        self._grow()
        self._gauges[jump] = [self._places(each) for each in gauges]
        if walk:
            for gauge, memory in zip(self._gauges[jump], MEMORIES):
                self._fading[gauge] = 1.0 / memory
            self._usual_walk[jump], self._walk[jump] = walk, jump.walk**2 if jump.suspected else walk
            self._set_walks(jump, [self._walk[jump]] * block.size)
        else:
            self._begin(self._places(block))

    def _begin(self, gauge: list[int]) -> None:
        self._origin[gauge], self._expected[gauge] = self._kalman.x[gauge], self._kalman.variances[gauge]

    def _places(self, block: Block) -> list[int]:
        at = self._kalman.at[block]
        return [at] if block.size == 1 else list(range(at.start, at.stop))

    def _grow(self) -> None:
        if (size := len(self._kalman.x)) > len(self._origin):
            self._origin, self._expected, self._fading, self._noise = (
                grown(each, size) for each in (self._origin, self._expected, self._fading, self._noise)
            )

    def _set_walks(self, jump: Jump, walks: list[float]) -> None:
        """Let each state of a block walk together with its gauges, by these variances per second."""
        own = self._places(jump.block)
        self._kalman.walk[own] = walks
        for walk, *together in zip(walks, own, *self._gauges[jump]):
            self._noise[np.ix_(together, together)] = walk
        self._noise[own, own] = 0.0

    def predict(self, duration: float) -> None:
        """Move the gauges on: d = kept d + the walk's step."""
        self._grow()
        kept = np.exp(self._fading * -duration)
        self._kalman.fade(kept)
        noise = self._noise * duration
        self._kalman.P += noise
        self._expected = kept * kept * self._expected + noise.diagonal()

    def _read(self, states: list[int]) -> list[tuple[float, float, float]]:
        """Return m, Q and g = 1 - P / Q for each. One that something else has widened says nothing."""
        x, P, readings = self._kalman.x, self._kalman.P, []
        for at in states:
            Q, variance = self._expected.item(at), P.item(at, at)
            readings.append((x.item(at) - self._origin.item(at), Q, 1.0 - variance / Q) if variance < Q else UNREAD)
        return readings

    def _part(self, jump: Jump, states: list[int]) -> _Part:
        """Weigh a part that these states have in common."""
        readings = self._read(states)
        information, score = sum(g / Q for _, Q, g in readings), sum(m / Q for m, Q, _ in readings)
        for (first, (_, Q, _)), (second, (_, other, _)) in combinations(zip(states, readings), 2):
            information -= 2.0 * self._kalman.P.item(first, second) / (Q * other)
        prior = self._prior(jump)
        variance = 1.0 / (max(information, 0.0) + 1.0 / prior)
        return _Part(_log_ratio(score, variance, prior), score * variance, variance)

    def _prior(self, jump: Jump) -> float:
        """Return the variance of c. A gauge that fades holds half of its block's change."""
        return (0.5 * jump.sigma if self.walks(jump) else jump.sigma) ** 2

    def _evidence(self, jump: Jump, gauge: list[int]) -> float:
        """Return that for a part in all of a gauge's states if the jump is common to them, or else in any one."""
        if jump.common:
            return self._part(jump, gauge).evidence
        prior = self._prior(jump)
        return max([_log_ratio(m / Q, 1.0 / (g / Q + 1.0 / prior), prior) for m, Q, g in self._read(gauge)])

    def walks(self, jump: Jump) -> bool:
        """Tell whether a block does, and so may have stepped too lately to show in its gauges."""
        return jump in self._walk

    def evidence(self) -> dict[Jump, float]:
        """Return the log likelihood ratio for each jump."""
        return {jump: max(self._evidence(jump, each) for each in gauges) for jump, gauges in self._gauges.items()}

    def learn(self, duration: float) -> None:
        """Climb the likelihood of each walk's variance q: d(log likelihood) / d(log q) = g (m^2 / (g Q) - 1) / 2.

        A block's axes share it. One that nothing shows gets more, since an IMU that drifts seldom does so at random.
        """
        for jump, usual in self._usual_walk.items():
            readings, before = self._read(self._gauges[jump][-1]), self._walk[jump]
            slope = sum(min(m * m / Q, LIMIT * g) - g for m, Q, g in readings)
            most = (FASTEST * jump.walk) ** 2 or usual
            walk = self._walk[jump] = min(max(before * exp(slope * duration / LEARNING_TIME), usual), most)
            if max(walk, before) > usual:
                self._set_walks(jump, [min(walk + UNSEEN * (1.0 - g) * (walk - usual), most) for _, _, g in readings])

    def believe(self, jump: Jump, unseen: Sequence[Array] = ()) -> None:
        """Allow for a part in the gauge with the most evidence, and for errors with these effects. Begin again."""
        kalman, gauges, squares = self._kalman, self._gauges[jump], []
        for states in _groups(jump, max(gauges, key=partial(self._evidence, jump))):
            _, mean, variance = self._part(jump, states)
            effect = sum(kalman.P[at] / Q for at, (_, Q, _) in zip(states, self._read(states)))
            kalman.move_along(effect, mean, variance)
            squares.append(mean * mean + variance)
        for effect in unseen:
            kalman.move_along(effect, 0.0, 1.0)
        if self.walks(jump):  # the gauge has it change evenly, and it may have stepped
            kalman.widen(jump.block, np.squeeze(squares))
            self._walk[jump] = max(jump.walk**2, self._usual_walk[jump])
            self._set_walks(jump, [self._walk[jump]] * jump.block.size)
            kept = np.ones(len(kalman.x))
            kept[np.ravel(gauges)] = 0.0
            kalman.fade(kept)
        for each in gauges:
            self._begin(each)


def _log_ratio(score: float, variance: float, prior: float) -> float:
    """Return the log likelihood ratio for a part c, from its variance with the measurements and without."""
    return 0.5 * (score * score * variance + log(variance / prior))


def _groups(jump: Jump, gauge: list[int]) -> list[list[int]]:
    return [gauge] if jump.common else [[each] for each in gauge]
