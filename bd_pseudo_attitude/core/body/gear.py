"""Tells driving forward from driving backward."""

from __future__ import annotations

from math import radians

from ..frames import wrap

# Limits
REVERSAL = radians(120.0)  # a change of course this large, at a stop, is a change of gear
FORWARD_SPEED = 6.0  # m/s above which nothing drives backward
FORWARD_DISTANCE = 10.0  # m after which a start with no history counts as forward
REVERSE_DISTANCE = 60.0  # m after which a supposed reverse counts as a turn on the spot
PIVOT_TIME = 4.0  # s at rest in which a vehicle may have turned on the spot


class Gear:
    """A vehicle that stops and leaves the way it came has reversed, unless it had time to turn on the spot.

    Where nothing else tells, the sense in which the vehicle goes further, or goes fast, is forward.
    """

    def __init__(self) -> None:
        self._course: float | None = None
        self._distance = 0.0  # in this gear
        self._stopped_for = 0.0
        self._limit = FORWARD_DISTANCE  # forward, the distance that confirms the gear; backward, that refutes it
        self.backward = False
        self.sure = False

    def wait(self, duration: float) -> None:
        """Note time at rest or unseen."""
        self._stopped_for += duration

    def update(self, course: float, speed: float, interval: float) -> None:
        """Take an epoch in motion."""
        turn = 0.0 if self._course is None else abs(wrap(course - self._course))
        may_have_pivoted = self._stopped_for >= PIVOT_TIME
        if turn > REVERSAL:
            self.backward = not self.backward
            if self.backward:
                self._limit = REVERSE_DISTANCE if self.sure else min(self._distance, REVERSE_DISTANCE)
            else:
                self._limit = FORWARD_DISTANCE
            self.sure, self._distance = self.sure and not may_have_pivoted, 0.0
        elif may_have_pivoted and turn > 0.5 * REVERSAL:
            self.backward, self.sure, self._distance, self._limit = False, False, 0.0, FORWARD_DISTANCE
        self._course, self._stopped_for = course, 0.0
        self._distance += speed * interval
        if speed > FORWARD_SPEED or (not self.backward and self._distance > self._limit):
            self.backward, self.sure = False, True
        elif self.backward and self._distance > self._limit:
            self.backward, self.sure, self._distance, self._limit = False, False, 0.0, 0.5 * REVERSE_DISTANCE
        elif self.backward and self._distance > 0.5 * self._limit:
            self.sure = False
