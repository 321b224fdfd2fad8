"""A heading from outside: a second antenna, a dock, or a user. It is evidence, which motion may overrule."""

from __future__ import annotations

from math import atan2, degrees, inf

import numpy as np

from ...frames import wrap
from ...samples import Heading
from ...tuning import Tuning
from ..filter.states import ATTITUDE, DELAY, SIZE
from ..kalman import InertialFilter
from ..rotations import product, rotate
from .aid import GATE, LIMIT, Aid
from .observations import Step

# Limits
CONTRADICTED = 9.0  # the most log likelihood against a hypothesis that it does not fit
NEAR = 0.45  # rad; a hypothesis further off is left alone, so that it is there if the heading is wrong
ERROR_TIME = 1.0  # s for which a measured heading's error lasts
NEWS_TIME = 10.0  # s of motion for which a misfit is reported
STEEP = 0.25  # square of the x axis's level part, below which it has no heading


class HeadingAid(Aid[Heading]):
    """Turns the hypothesis that is near to the heading, and counts against the others."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        super().__init__(kalman, tuning)
        self._seen_at = -inf
        self.cost = self._age = 0.0
        self._latest: Heading | None = None
        self.misfit = 0.0  # the angle by which that was left out; 0 if it was used

    @property
    def complaint(self) -> str:
        """Why the latest heading was left out, while that is news.

        One that is given once was compared with a first guess, so its angle is not known.
        """
        if not (self.misfit and self._latest and self._age < NEWS_TIME):
            return ""
        off = "far" if self._latest.once else f"{degrees(self.misfit):.0f} degrees"
        return f"{self._latest.source} is {off} off what the motion shows, and is left out"

    @property
    def used(self) -> bool:
        """Whether any heading has been."""
        return self.used_at > -inf

    def take_over(self, other: HeadingAid) -> None:
        """Take what another has made of the headings so far."""
        self.cost, self.misfit, self.used_at, self.active = other.cost, other.misfit, other.used_at, other.active

    def advance(self, duration: float) -> None:
        """Let time in motion pass, in which a misfit shows."""
        self._age += duration

    def start(self, measurement: Heading, step: Step) -> bool:
        """It needs nothing."""
        return True

    def fuse(self, measurement: Heading, step: Step) -> None:
        """Update with heading = atan2(east, north) of the body's x axis, or stop if it does not fit."""
        kalman, strapdown = self._kalman, step.strapdown
        t = strapdown.t if measurement.once else max(measurement.t - float(kalman.state[DELAY]), strapdown.oldest)
        east, north, up = rotate(product(kalman.alignment, strapdown.at(t).attitude), (1.0, 0.0, 0.0))
        if (level := east * east + north * north) < STEEP:
            return
        innovation, design = wrap(measurement.heading - atan2(east, north)), np.zeros((1, SIZE))
        design[0, ATTITUDE] = up * east / level, up * north / level, -1.0
        interval, self._seen_at = min(max(abs(measurement.t - self._seen_at), 0.01), 2.0 * ERROR_TIME), measurement.t
        spread = measurement.sigma**2 + float((design @ kalman.covariance @ design.T)[0, 0])
        fits = innovation**2 < LIMIT * spread and abs(innovation) < max(NEAR, 2.0 * measurement.sigma)
        weight = 1.0 if measurement.once else interval / (2.0 * ERROR_TIME)
        self.cost += weight * (CONTRADICTED * (not fits) - self.cost)
        self._age, self._latest, self.misfit = 0.0, measurement, 0.0 if fits else innovation
        if fits:
            kalman.update(np.array([innovation]), design, np.array([measurement.sigma**2 / weight]), GATE)
            self.used_at = measurement.t
        else:
            self.stop()
