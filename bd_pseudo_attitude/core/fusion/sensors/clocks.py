"""Brings stamps from a second clock onto the IMU's, by when they arrive."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite

# Limits
OTHER_CLOCK = 10.0  # s between a stamp and the IMU's at its arrival; less may be a delay
CHANGE_OF_CLOCK = 1000.0  # s; once the stamps have fitted, less may be a queue's backlog on an overloaded machine
WITNESSES = 3  # epochs that must show one offset
STEADY = 0.5  # s within which they must show it
DRIFT_GAIN = 0.005  # per epoch; it follows two crystals' drift, but not the jitter of the arrivals
LAG_GAIN = 0.1


class ClockJoin:
    """A stamp's lead is how far it is ahead of the IMU's latest when it arrives. A steady, huge lead is an offset.

    An autopilot's receiver may change from the time since its start to UTC. It is as late after that as before, so
    the lead that it had is kept, and with it the delay that the filter has learnt.
    """

    def __init__(self) -> None:
        self.offset = 0.0  # of the second clock
        self.in_use = False  # whether the latest stamp was on it
        self._usual_lead = 0.0  # of stamps on the IMU's own clock
        self._leads: deque[float] = deque(maxlen=WITNESSES)
        self._stamp = self._now = -inf
        self._least_offset = OTHER_CLOCK

    def joined(self, stamp: float, now: float) -> float:
        """Return on the IMU's clock a stamp that has arrived at the IMU's time `now`."""
        lead = stamp - now
        if not (stamp and isfinite(lead)):
            return stamp
        if stamp != self._stamp and now != self._now:  # a silent IMU has no clock to compare with
            self._now = now
            self._learn(lead)
        self._stamp, self.in_use = stamp, abs(lead - self.offset) < abs(lead)
        return stamp - self.offset if self.in_use else stamp

    def _learn(self, lead: float) -> None:
        if min(abs(lead), abs(lead - self.offset)) > self._least_offset:
            self._leads.append(lead)
            if len(self._leads) == WITNESSES and max(self._leads) - min(self._leads) < STEADY:
                self.offset = sorted(self._leads)[WITNESSES // 2] - self._usual_lead
            return
        self._leads.clear()
        self._least_offset = CHANGE_OF_CLOCK
        if abs(lead) <= OTHER_CLOCK:
            self._usual_lead += LAG_GAIN * (lead - self._usual_lead) if abs(lead) < STEADY else 0.0
        elif abs(drift := lead - self.offset - self._usual_lead) < STEADY:
            self.offset += DRIFT_GAIN * drift
