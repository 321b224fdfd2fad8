"""Brings all stamps onto one steady clock: those from a second clock, and those from after a step of the IMU's."""

from __future__ import annotations

from collections import deque
from math import inf, isfinite

from ...samples import Fix, Sample, Velocity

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


class ClockSteps:
    """Takes the steps of the computer's clock out of the stamps, so that the filter's time runs on.

    A jump of the IMU's stamps is a step if no other sensor has been heard in between. Otherwise that time has passed.
    """

    def __init__(self) -> None:
        self.shift = 0.0  # of the stamps against the filter's time
        self._heard: deque[float] = deque(maxlen=32)  # the other sensors' latest times

    def shifted(self, sample: Sample) -> Sample:
        """Return another sensor's sample in the filter's time."""
        if self.shift and isinstance(sample, (Fix, Velocity)) and sample.received is not None:
            sample = sample._replace(received=sample.received - self.shift)
        if self.shift and sample.t:
            sample = sample._replace(t=sample.t - self.shift)
        self._heard.append(sample.t)
        return sample

    def take_out(self, now: float, jump: float, period: float) -> bool:
        """Tell whether a jump at the filter's time `now` is a step, and if so take it out."""
        if any(now + STEADY < each < now + jump - STEADY for each in self._heard):
            return False
        self.shift += jump - period
        return True
