"""Tells driving forward from driving backward."""

from __future__ import annotations

from math import radians

from ..frames import wrap

# Limits
REVERSAL = radians(120.0)  # a change of course this large, at a stop, is a change of gear
FORWARD_SPEED = 6.0  # m/s above which nothing drives backward
SURE_LEAD = 50.0  # m further in one sense than in the other, that make it forward
REVERSE_DISTANCE = 30.0  # m for which a vehicle that is known to reverse stays so, before doubt sets in
FORWARD_DISTANCE = 10.0  # m after a turn on the spot, until the vehicle counts as having left it forward
PIVOT_TIME = 4.0  # s at rest in which a vehicle may have turned on the spot
PIVOT_LEAD = 15.0  # m after which leaving the way it came counts as such a turn, rather than as reverse


class Gear:
    """A vehicle that stops and leaves the way it came has reversed, unless it had time to turn on the spot.

    That links each stretch to the last, but does not say which is forward. For that it takes evidence: the
    wheels, a high speed, or a long lead in distance.
    """

    def __init__(self) -> None:
        self._course: float | None = None
        self._stopped_for = 0.0
        self._lead = 0.0  # m further forward than backward, up to a limit
        self._probation = 0.0  # m still to go after a turn on the spot
        self.backward = False

    @property
    def sure(self) -> bool:
        """Whether `backward` can be relied on."""
        return self._lead > SURE_LEAD and self._probation <= 0.0

    def wait(self, duration: float) -> None:
        """Note time at rest or unseen."""
        self._stopped_for += duration

    def settle(self, backward: bool) -> None:
        """Take the gear as known."""
        self.backward, self._lead, self._probation = backward, SURE_LEAD + REVERSE_DISTANCE, 0.0

    def update(self, course: float, speed: float, interval: float, clear: bool = True) -> None:
        """Take an epoch in motion. Unless its course is `clear` of the noise, a reversal may be none."""
        turn = 0.0 if self._course is None else abs(wrap(course - self._course))
        may_have_pivoted = self._stopped_for >= PIVOT_TIME
        if turn > REVERSAL:
            self.backward = not self.backward
            if may_have_pivoted or not clear:
                self._lead = min(self._lead, PIVOT_LEAD)
        elif may_have_pivoted and turn > 0.5 * REVERSAL:
            self.backward, self._probation = False, FORWARD_DISTANCE
        self._course, self._stopped_for = course, 0.0
        distance = speed * interval
        self._probation -= distance
        self._lead = min(self._lead + (-distance if self.backward else distance), SURE_LEAD + REVERSE_DISTANCE)
        if self._lead < 0.0:
            self.backward, self._lead = False, -self._lead
        if speed > FORWARD_SPEED and clear:
            self.settle(backward=False)
