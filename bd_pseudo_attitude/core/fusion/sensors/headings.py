"""Holds outside headings until a filter can take them."""

from __future__ import annotations

from collections import deque
from math import hypot, isfinite, radians

from ...samples import Heading, Vector
from ..interface import FusionSettings
from .receiver import take_due

# Limits
INITIAL_SIGMA = radians(3.0)
SIGMAS = (radians(0.1), radians(45.0))  # no antennas are aligned better; a wider one says nothing
STILL = radians(2.5)  # per second; a smaller rate may be a bias


class Headings:
    """One that is given once holds until the vehicle moves, so each filter that starts before then gets it."""

    def __init__(self, fusion: FusionSettings) -> None:
        self._offset = radians(fusion.heading_offset_deg)
        self._waiting: deque[Heading] = deque(maxlen=400)
        self._given: Heading | None = None
        self._turned = 0.0  # rad since it was given
        self._taken_by: object = None
        if fusion.initial_heading is not None:
            self.add(Heading(0.0, fusion.initial_heading, INITIAL_SIGMA, "initial_heading_deg", once=True))

    def add(self, sample: Heading) -> None:
        """Take a heading as it arrives."""
        if not (isfinite(sample.heading) and sample.sigma < SIGMAS[1]):
            return
        sample = sample._replace(sigma=max(sample.sigma, SIGMAS[0]))
        if sample.once:
            self._given, self._turned, self._taken_by = sample, 0.0, None
        else:
            self._waiting.append(sample._replace(heading=sample.heading + self._offset))

    def forget_turns(self) -> None:
        """Take what has seemed a turn so far for the gyros' bias."""
        self._turned = 0.0

    def take(self, now: float, rate: Vector, duration: float, moving: bool, taker: object) -> list[Heading]:
        """Return the headings for `taker`, which is the running filter or None, after a step at this rate."""
        due, given = take_due(self._waiting, now), self._given
        if given is None:
            return due
        self._turned += hypot(*rate) * duration * (hypot(*rate) > STILL)
        if taker is not None and taker is not self._taken_by:
            self._taken_by, sigma = taker, hypot(given.sigma, self._turned)
            due += [given._replace(t=now, sigma=sigma)] * (sigma < SIGMAS[1])
        if moving:
            self._given = self._taken_by = None
        return due
