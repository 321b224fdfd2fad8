"""Makes the smoothed track continuous.

A filter that finds that it has drifted widens its position at one step, and so the smoothed position jumps there. The
error has in truth grown since the last fix that fitted. The misclosure is therefore shared out over that time, as a
surveyor does along a traverse.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ...samples import Array
from ..filter.states import LEVEL_VELOCITY, POSITION
from ..filter.trail import Solution
from .guided import Node

# Limits
LEAST_JUMP = 0.05  # m


class Closure(NamedTuple):
    """What must be added to the level position, with a row for each node. Vectors are east + i north."""

    shift: Array
    rate: Array  # at which that grows until the next node
    variance: Array  # since the error need not have grown evenly


def closure_of(nodes: list[Node], solutions: Iterable[Solution]) -> Closure:
    """Find each jump against the trapezoid rule, and share it out."""
    times = np.array([each.t for each in nodes])
    closure = Closure(np.zeros(len(nodes), complex), np.zeros(len(nodes), complex), np.zeros(len(nodes)))
    for index, (before, after) in enumerate(pairwise(islice(solutions, len(nodes))), 1):
        jump = _jump(before, after, times[index] - times[index - 1])
        if not jump:
            continue
        first = min(int(np.searchsorted(times, nodes[index - 1].fitted_at)), index - 1)
        span, duration = slice(first, index), times[index] - times[first]
        share = (times[span] - times[first]) / duration
        closure.shift[span] += share * jump
        closure.rate[span] += jump / duration
        closure.variance[span] += (share * (1.0 - share) * abs(jump)) ** 2
    return closure


def _jump(before: Solution, after: Solution, duration: float) -> complex:
    """Return the displacement that the two velocities do not explain, or 0 if the motion between them could."""
    if before.site is None or after.site is None:
        return 0j
    east, north, _ = before.site.offset_to(after.site) + after.state[POSITION] - before.state[POSITION]
    first, last = complex(*before.state[LEVEL_VELOCITY]), complex(*after.state[LEVEL_VELOCITY])
    jump = complex(east, north) - 0.5 * (first + last) * duration
    return jump if abs(jump) > LEAST_JUMP + 0.25 * abs(last - first) * duration else 0j
