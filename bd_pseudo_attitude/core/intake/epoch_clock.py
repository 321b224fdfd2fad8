"""Recovers the intervals at which the receiver measured from stamps that jitter."""

from __future__ import annotations

from typing import Protocol

# Limits
MEMORY = 40  # epochs over which the beat's phase and period are fitted
SETTLED = 6  # epochs after which the period is trusted
TOLERANCE = 0.45  # periods by which a stamp may miss the beat
MAX_MISSES = 3.0  # misses, each forgiven slowly, after which the beat is fitted anew
DECISIVE = 9.0  # ratio of squared errors by which the motion must speak against a stamp
EXACT = 1e-6  # s; a stamp from the receiver's own clock is on the beat, and leaves nothing to decide
EVIDENCE_KEPT = 0.98  # per epoch


class Referee(Protocol):
    """Knows the change of velocity between two measurements, and the acceleration that was expected."""

    def after(self, interval: float) -> float:
        """Return the squared error of the prediction, had the change taken `interval`."""


class EpochClock:
    """Receivers measure on a steady beat, while drivers often stamp on arrival.

    A straight line is fitted recursively to stamp against epoch number. The motion is the referee: the
    stamps are used as they are if they predict it better than the beat does, and where a stamp misses the
    grid, the change of velocity tells whether epochs were lost or the clock stepped.
    """

    def __init__(self) -> None:
        self._period = 0.0
        self._count = 0
        self._offset = 0.0  # of the last stamp from the beat
        self._gains = 0.0, 0.0  # of a stamp's error, for the period and for the offset
        self._misses = 0.0
        self._for_stamps = 0.0
        self._doubled = False

    def interval(self, stamped: float, surprise: Referee | None = None, after_repeat: bool = False) -> float:
        """Return the time between two measurements whose stamps are `stamped` apart.

        `surprise` compares the two measurements, if both are usable. `after_repeat` tells that a message
        between them was set aside for its stamp, and so may have been an epoch of its own.
        """
        fitted, on_beat = self._fit(stamped)
        if surprise is None or self._count < SETTLED:
            return fitted
        if on_beat:
            self._for_stamps *= EVIDENCE_KEPT
            if not -EXACT < fitted - stamped < EXACT:
                by_beat, by_stamp = surprise.after(fitted), surprise.after(stamped)
                self._for_stamps += (by_beat - by_stamp) / (by_beat + by_stamp + 1e-9)
            if self._for_stamps > 2.0:
                fitted = stamped
        # Where every epoch has a repeat, doubling the interval twice running would hide a real turn.
        doubled, self._doubled = self._doubled, False
        if not on_beat or (after_repeat and not doubled):
            beats = (1, 2, round(fitted / self._period) + 1)
            other = min((count * self._period for count in beats), key=surprise.after)
            if DECISIVE * surprise.after(other) < surprise.after(fitted):
                self._doubled = on_beat
                return other
        return fitted

    def _fit(self, stamped: float) -> tuple[float, bool]:
        """Return the interval on the beat, and whether the stamp fell on the next beat."""
        if self._count == 0 or self._misses > MAX_MISSES:
            self._period, self._count, self._offset, self._misses = stamped, 2, 0.0, 0.0
            return stamped, False
        error = stamped + self._offset - self._period
        if abs(error) > TOLERANCE * self._period:
            self._misses += 1.0 if self._count >= SETTLED else MAX_MISSES + 1.0
            beats = round(stamped / self._period)
            self._offset = 0.0
            if self._count >= SETTLED and beats > 1 and abs(stamped / self._period - beats) < 0.3:
                return beats * self._period, False
            return stamped, False
        self._misses *= 0.8
        if self._count < MEMORY:
            count = self._count = self._count + 1
            self._gains = 6.0 / (count * (count + 1)), 1.0 - 2.0 * (2 * count - 1) / (count * (count + 1))
        to_period, to_offset = self._gains
        self._period += to_period * error
        self._offset = to_offset * error
        return self._period, True
