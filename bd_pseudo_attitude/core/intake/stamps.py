"""Puts the stamps that drivers give in order: zero, repeated, late and jumping ones."""

from __future__ import annotations

from collections import deque

from ..samples import OK, Status

# Limits
SAME_EPOCH = 0.002  # s; before the rate is known, stamps this close belong to one epoch
SAME_EPOCH_SHARE = 0.25  # of the usual interval, once the rate is known
LONGEST_BURST = 0.09  # s; a short sentence at 4800 baud
LONGEST_SENTENCE = 0.25  # s; one or two long ones, if the second says the same as the first


class StampSource:
    """Gives each message its stamp or, while stamps stay at zero, its time of arrival."""

    def __init__(self) -> None:
        self._was_zero = False
        self.uses_arrival = False

    def time_of(self, stamp: float, received: float | None) -> float:
        """Return the message's time. One zero stamp is taken at its word: simulations start there."""
        if stamp != 0.0:
            self.uses_arrival = self._was_zero = False
            return stamp
        self.uses_arrival, self._was_zero = self._was_zero and received is not None, True
        return received if self.uses_arrival and received is not None else stamp


class Timeline:
    """Decides whether a stamp continues the epochs before it.

    One stray stamp (late, or far ahead) is set aside and costs nothing. When the next stamp continues
    the stray one instead, the clock has jumped and the timeline moves over to it.
    """

    def __init__(self, max_gap: float) -> None:
        self._max_gap = max_gap
        self._last: float | None = None
        self._stray: float | None = None
        self._spacings: deque[float] = deque(maxlen=8)
        self._previous: float | None = None
        self.jump = 0.0

    def admit(self, t: float, alike: bool = False) -> tuple[Status, float]:
        """Return OK and the time since the epoch that `t` continues, or the reason that there is none.

        `alike` tells that the message says nearly what the last did. Afterwards `jump` is how far the timeline moved:
        zero unless `t` continues a stray stamp.
        """
        self.jump = 0.0
        if self._previous is not None and 0.0 < t - self._previous <= self._max_gap:
            self._spacings.append(t - self._previous)
        self._previous = t
        if self._last is None:
            self._last = t
            return Status.STARTING, 0.0
        interval = t - self._last
        if self._same_epoch(interval, alike):
            return Status.DUPLICATE, 0.0
        if not 0.0 < interval <= self._max_gap:
            stray = self._stray
            if stray is not None and self._same_epoch(t - stray):
                return Status.DUPLICATE, 0.0
            if stray is None or not 0.0 < t - stray <= self._max_gap:
                self._stray = t
                return (Status.GAP if interval > 0.0 else Status.OUT_OF_ORDER), 0.0
            self.jump, interval = stray - self._last, t - stray
        self._last, self._stray = t, None
        return OK, interval

    def repeats(self, t: float) -> bool:
        """Tell whether `t` belongs to the last epoch."""
        return self._last is not None and self._same_epoch(t - self._last, alike=True)

    def _same_epoch(self, spacing: float, alike: bool = False) -> bool:
        return (
            -LONGEST_BURST < spacing < (LONGEST_SENTENCE if alike else LONGEST_BURST)
            and abs(spacing) < self._resolution()
        )

    def _resolution(self) -> float:
        # Within a burst most spacings are tiny, and one long spacing may be a dropout: hence the second longest.
        if len(self._spacings) < 2:
            return SAME_EPOCH
        usual = sorted(self._spacings)[-2]
        return max(SAME_EPOCH_SHARE * usual, 1e-4 if len(self._spacings) > 3 else SAME_EPOCH)
