"""Keeps the position on the fixes until the heading is proved.

Under a wrong heading, the wheels lead a filter away from the fixes, and it puts the difference down to their wander.
When the right heading takes over, the position would jump by up to twice the distance that has been driven.
"""

from __future__ import annotations

from math import exp, hypot

import numpy as np

from ...samples import Array
from ..aiding.fix import FixAid
from ..filter.states import LEVEL_P
from ..step import LEVEL
from .alignment import Alignment
from .hypothesis import Hypothesis

# Limits
RELEASE_TIME, RELEASED = 3.0, 1e-4  # s in which the position goes over to the filter's own, and m from which it has


class Tether:
    """The level offset from the leader's antenna to where the fixes are now, without their white noise."""

    def __init__(self) -> None:
        self._wander = np.zeros(2)

    def pulled(self, alignment: Alignment, provisional: bool, duration: float) -> Array:
        """Return the leader's state after a step of this duration, with that offset on its position."""
        leader, best = alignment.leader, alignment.nearest_the_receiver
        if provisional and isinstance(fixes := best.aids.get(FixAid), FixAid):
            self._wander = fixes.wander[LEVEL]
            offset = self._wander + _between_antennas(leader, best)
        elif hypot(*self._wander) > RELEASED:
            offset = self._wander = self._wander * exp(-duration / RELEASE_TIME)
        else:
            return leader.kalman.x
        state = leader.kalman.x.copy()
        state[LEVEL_P] += offset
        return state


def _between_antennas(first: Hypothesis, second: Hypothesis) -> Array:
    here, there = first.kalman, second.kalman
    if not (here.site and there.site and here.anchor and there.anchor):
        return np.zeros(2)
    start, end = (each.x[LEVEL_P] + each.rotation[LEVEL].dot(each[here.anchor]) for each in (here, there))
    return here.site.offset_to(there.site)[LEVEL] + end - start
