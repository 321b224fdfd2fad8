"""What a vehicle may do between epochs that lie seconds apart, as those of track logs do."""

from __future__ import annotations

from math import atan, hypot, sqrt

from ..earth import STANDARD_GRAVITY
from ..frames import wrap
from ..samples import Vector

# Limits
DENSE = 2.0  # s; up to this interval, the filter's own variances cover it
MEMORY = 6.0  # epochs
UNSEEN_TURN = 0.6  # of the usual turn between two epochs, by which the heading may be off at one


class UnseenTurns:
    """The turns between the latest epochs tell how much turning the next interval may hide."""

    def __init__(self, banks: bool) -> None:
        self._banks = banks
        self._course: float | None = None
        self._square = 0.0  # mean square of the turn between two epochs

    def widen(self, sigmas: Vector, course: float, speed: float, interval: float) -> Vector:
        """Return the sigmas of heading, pitch and roll for an epoch that came after more than DENSE."""
        turn = 0.0 if self._course is None else wrap(course - self._course)
        self._course = course
        self._square += (turn * turn - self._square) / MEMORY
        unseen = UNSEEN_TURN * sqrt(max(self._square, turn * turn)) * (1.0 - DENSE / interval)
        # tan(bank) = speed * turn rate / g, for a turn that is flown in half of the interval
        bank = atan(speed * unseen / (0.5 * interval * STANDARD_GRAVITY)) * self._banks
        return hypot(sigmas[0], unseen), sigmas[1], hypot(sigmas[2], bank)

    def interrupt(self) -> None:
        """Note an epoch that came soon after the last."""
        self._course = None
