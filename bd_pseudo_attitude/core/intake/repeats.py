"""Finds measurements that a driver sends more than once: by a timer, in two sentences, or from a hung receiver."""

from __future__ import annotations

from collections import deque
from math import dist, hypot, inf

from ..samples import Vector
from .fixes import FixQueue

# Limits
LONGEST_HOLD = 2.7  # s; no receiver measures less often, within the default max_gap
LEAST_SPEED = 0.3  # m/s; at rest, equal values are what a receiver should give
STANDING_DISTANCE = 0.5  # m that the velocity promises while the position does not change at all
ROUNDING = 0.1  # m/s between two sentences of one epoch
HABIT = 40  # measurements for which a driver's resending is remembered
ROUGH_EPOCHS = 12  # measurements from which a receiver's noise is told
CADENCE_MEMORY = 100  # measurements
SETTLING = 12.0  # measurements until the period is known, if the timer is hardly faster than the receiver


class HeldValues:
    """Spots values that come in runs of one length, and knows nothing else of them.

    A velocity may truly be constant, so a repeat counts only once values have come in runs of one
    length, and only within that length.
    """

    def __init__(self) -> None:
        self._value: object = None
        self.since = 0.0  # when the present value came first
        self.run = self._usual = self._regular = 0

    def repeats(self, value: object, t: float) -> bool:
        """Tell whether `value`, stamped `t`, is the last measurement over again."""
        if value == self._value:
            self.run += 1
            return self._regular >= 2 and self.run <= self._usual + 1
        if self.run > 1 and abs(t - self.since) < LONGEST_HOLD:
            self._regular = self._regular + 1 if abs(self.run - self._usual) <= 1 else 1
        else:
            self._regular = 0
        self._value, self.since, self._usual, self.run = value, t, self.run, 1
        return False


class VelocityRepeats:
    """An equal velocity is a repeat if runs of them are the rule, or if nothing speaks for a new measurement.

    For one speaks a position that has moved on. Against it speak a position that stands, a driver that has
    resent before, and, without fixes, a receiver too noisy ever to give the same value twice.
    """

    def __init__(self, fixes: FixQueue) -> None:
        self._fixes, self._held = fixes, HeldValues()
        self._recent: deque[Vector] = deque(maxlen=ROUGH_EPOCHS)
        self._since_resent = inf  # measurements
        self._values = 0
        self.alike = False  # whether the latest velocity was the last but for rounding
        self.hung = False  # whether it has long stood still, and the position with it

    def repeats(self, velocity: Vector, t: float) -> bool:
        """Tell whether `velocity`, stamped `t`, is the last measurement over again."""
        held = self._held
        since, run = held.since, held.run
        regular = held.repeats(velocity, t)
        if held.run == 1:
            self.alike, self.hung = bool(self._recent) and dist(velocity, self._recent[-1]) < ROUNDING, False
            self._values += 1
            self._recent.append(velocity)
            self._since_resent += 1.0
            if run > 1:  # only now are all the fixes of that run in
                self._stands(since, t, hypot(velocity[0], velocity[1]))
            return False
        self.alike, speed = True, hypot(velocity[0], velocity[1])
        if regular or not speed > LEAST_SPEED:
            return regular
        resent = self._stands(held.since, t, speed)
        if not self._fixes.seen and self._is_rough():
            resent, self._since_resent = True, 0.0
        self.hung = resent and abs(t - held.since) > LONGEST_HOLD
        if self.hung and self._values == 1:  # it never was anything else: it may be made up, and is only doubted
            return False
        return resent or (self._since_resent < HABIT and abs(t - held.since) < LONGEST_HOLD)

    def _stands(self, since: float, now: float, speed: float) -> bool:
        """Tell whether the position has stood still with the velocity, and learn the driver's habit from it."""
        stood_for = self._fixes.stood_for(since, now)
        if stood_for is None:
            self._since_resent = inf
        elif speed * stood_for > STANDING_DISTANCE:
            self._since_resent = 0.0
            return True
        return False

    def _is_rough(self) -> bool:
        """Tell whether the last values were noisy, on a scale much finer than their noise."""
        if len(self._recent) < ROUGH_EPOCHS:
            return False
        east, north, _ = zip(*self._recent)
        for values in (east, north):
            bends = list(values)
            for _ in range(4):  # a turn hardly shows in fourth differences
                bends = [after - before for before, after in zip(bends, bends[1:])]
            sizes = sorted(map(abs, bends))
            if sum(one * other < 0.0 for one, other in zip(bends, bends[1:])) < 3 or sizes[len(sizes) // 2] < 1e-4:
                return False
        return all(
            one[0] != other[0] and one[1] != other[1] for one, other in zip(self._recent, list(self._recent)[1:])
        )


class Cadence:
    """The receiver's period behind a faster timer, whose stamps are late by anything up to one of its ticks.

    It is the slope of a line through the stamps of the new values, fitted recursively.
    """

    def __init__(self) -> None:
        self._last = self._offset = self._period = self._tick = 0.0
        self._count = 0
        self._since_repeat = inf  # measurements

    @property
    def resending(self) -> bool:
        """Whether there has been a repeat of late."""
        return self._since_repeat < HABIT

    def note_repeat(self, t: float, run: int) -> None:
        """Note the `run`th message with one value."""
        self._tick, self._since_repeat = (t - self._last) / (run - 1), 0.0

    def interval(self, t: float, stamped: float) -> float | None:
        """Return the time since the measurement before the new one at `t`, or None while that is not known."""
        self._last, self._since_repeat = t, self._since_repeat + 1.0
        resending = self.resending
        error = stamped + self._offset - self._period
        if not self._count or abs(error) > 0.3 * self._period + (1.2 * self._tick if resending else 0.0):
            if self._count > SETTLING and resending and stamped > 1.5 * self._period:  # measurements were lost
                self._offset = 0.0
                return round(stamped / self._period) * self._period
            self._period, self._offset, self._count = stamped, 0.0, 2 if stamped else 0
        else:
            count = self._count = min(self._count + 1, CADENCE_MEMORY)
            self._period += 6.0 / (count * (count + 1)) * error
            self._offset = (1.0 - 2.0 * (2 * count - 1) / (count * (count + 1))) * error
        if not resending or not self._count:
            return stamped
        return self._period if self._count * self._period >= SETTLING * min(self._tick, self._period) else None
