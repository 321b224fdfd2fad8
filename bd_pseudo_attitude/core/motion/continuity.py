"""When a motion method starts again, and for how long the vehicle went unseen."""

from __future__ import annotations

from math import inf

from ..intake.epochs import Epoch

# Limits
NEW_RUN = 600.0  # s unseen, after which the receiver's noise is measured anew


class Continuity:
    """Keeps account of the time that no velocity covers."""

    def __init__(self, max_gap: float) -> None:
        self._max_gap = max_gap
        self._unseen: float | None = None
        self.running = False
        self.elapsed = 0.0  # since the method last took a velocity
        self.stray: Epoch | None = None  # the last epoch off the timeline, to which the clock may have jumped

    def bridges(self, interval: float) -> bool:
        """Tell whether the method can go on to a velocity that comes `interval` from now."""
        return self.running and self.elapsed + interval <= self._max_gap

    def jump(self, seconds: float) -> Epoch | None:
        """Note a jump of the clock, and return the epoch that it jumped to. No wind outlives a long jump back."""
        self.running = False
        self.elapsed += abs(seconds) if seconds > -self._max_gap else inf
        stray, self.stray = self.stray, None
        return stray

    def restart(self) -> None:
        """Note that the method has started again, so that the time elapsed went unseen."""
        self._unseen = (self._unseen or 0.0) + self.elapsed
        self.running, self.elapsed = True, 0.0

    def take_unseen(self) -> float | None:
        """Return the time unseen since the last call, or None if the method has not started again."""
        unseen, self._unseen = self._unseen, None
        return unseen
