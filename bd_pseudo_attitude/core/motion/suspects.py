"""Velocities that the gate rejected: glitches, unless enough of them agree with each other."""

from __future__ import annotations

from typing import NamedTuple

from ..intake.epochs import Epoch
from ..samples import Vector
from .outliers import OutlierGate

# Limits
AGREEING_STEPS = 2  # between rejected velocities, after which they are believed and the filter restarts


class Suspect(NamedTuple):
    """A rejected velocity."""

    epoch: Epoch
    velocity: Vector
    elapsed: float  # since the last velocity that was accepted


class Suspects:
    """The present run of rejected velocities."""

    def __init__(self, gate: OutlierGate) -> None:
        self._gate = gate
        self._last: Suspect | None = None
        self._first_elapsed = 0.0
        self._agreeing = 0

    def clear(self) -> None:
        """End the run."""
        self._last = None

    def allowance(self, elapsed: float) -> float:
        """Return the time to gate over. Rejecting does not widen it, or a lasting offset would pass as a manoeuvre."""
        return elapsed if self._last is None else self._first_elapsed

    def add(self, suspect: Suspect, noise: float) -> Suspect | None:
        """Take a rejected velocity. Once several agree, return the one before it, to start again from."""
        last, self._last = self._last, suspect
        if last is None:
            self._agreeing, self._first_elapsed = 0, suspect.elapsed
        elif self._gate.feasible(last.velocity, suspect.velocity, suspect.elapsed - last.elapsed, noise, wary=True):
            self._agreeing += 1
        else:
            self._agreeing = 0
        return last if self._agreeing >= AGREEING_STEPS else None
