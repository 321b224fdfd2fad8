"""Makes the smoothed track continuous.

A filter that finds that it has drifted widens its position at one step, and so the smoothed position jumps there. The
error has in truth grown since the last fix that fitted. The misclosure is therefore shared out over that time, as a
surveyor does along a traverse. So is the little that is left where two pieces of a long recording meet.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...samples import Array
from ..filter.states import P, V
from ..output import Solution
from .guided import Node

# Limits
LEAST_JUMP = 0.05  # m
SEAM_TIME = 60.0  # s


def closure_of(
    nodes: Sequence[Node], solutions: Sequence[Solution], seam: Solution | None
) -> tuple[Array, Array, Array]:
    """Return, for each node, what must be added to the position, the rate at which that grows, and a variance.

    `seam` is the solution that the first node has had in the piece before.
    """
    times = np.array([each.t for each in nodes])
    shift, rate, variance = np.zeros((len(nodes), 3)), np.zeros((len(nodes), 3)), np.zeros(len(nodes))
    for index, (before, after) in enumerate(pairwise(solutions), 1):
        # What the two velocities do not explain, by the trapezoid rule, and the motion between them could not
        duration, first, last = times[index] - times[index - 1], before.state[V], after.state[V]
        jump = _apart(before, after) - 0.5 * (first + last) * duration
        if np.linalg.norm(jump) > LEAST_JUMP + 0.25 * np.linalg.norm(last - first) * duration:
            start = min(int(np.searchsorted(times, nodes[index - 1].fitted_at)), index - 1)
            span, duration = slice(start, index), times[index] - times[start]
            share = (times[span] - times[start]) / duration
            shift[span] += np.outer(share, jump)
            rate[span] += jump / duration
            variance[span] += (share * (1.0 - share)) ** 2 * jump[:2].dot(jump[:2])  # it need not have grown evenly
    if seam:
        left, share = _apart(solutions[0], seam) - shift[0], np.maximum(1.0 - (times - times[0]) / SEAM_TIME, 0.0)
        shift += np.outer(share, left)
        rate[share > 0.0] -= left / SEAM_TIME
    return shift, rate, variance


def _apart(first: Solution, second: Solution) -> Array:
    if first.frame.site is None or second.frame.site is None:
        return np.full(3, np.nan)
    return first.frame.site.offset_to(second.frame.site) + second.state[P] - first.state[P]
