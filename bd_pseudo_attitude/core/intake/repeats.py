"""Finds measurements that a driver sends more than once."""

from __future__ import annotations

# Limits
LONGEST_HOLD = 1.3  # s; receivers measure at least once a second


class HeldValues:
    """Spots a driver that sends each measurement several times, with fresh stamps.

    A velocity may truly be constant, so a repeat counts only once values have come in runs of one
    length, and only within that length.
    """

    def __init__(self) -> None:
        self._value: object = None
        self._since = 0.0
        self._run = self._usual = self._regular = 0

    def repeats(self, value: object, t: float) -> bool:
        """Tell whether `value`, stamped `t`, is the last measurement over again."""
        if value == self._value:
            self._run += 1
            return self._regular >= 2 and self._run <= self._usual + 1
        if self._run > 1 and abs(t - self._since) < LONGEST_HOLD:
            self._regular = self._regular + 1 if abs(self._run - self._usual) <= 1 else 1
        else:
            self._regular = 0
        self._value, self._since, self._usual, self._run = value, t, self._run, 1
        return False
