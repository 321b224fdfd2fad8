"""A heading from outside: a second antenna's, or one that is given once. It is evidence, which motion may overrule."""

from __future__ import annotations

from math import atan2, isfinite, radians
from typing import NamedTuple

import numpy as np

from ...frames import wrap
from ...samples import Heading
from ..filter.delayed import Then
from ..filter.states import ATTITUDE, Block, Prior
from ..rotations import cross, rotate
from ..step import Step
from .aid import Aid, Fault, Measurement, Source
from .antenna import DELAY, antenna_priors
from .feed import Feed, take_due

ANTENNAS = Source("heading", Fault("HEADING_WRONG", 7.0, "a wrong outside heading"), tells_heading=True)
GIVEN = Source("first_heading", tells_heading=True)
UNEVEN = Block("antennas_uneven", 2)  # the baseline's slope, as the heading's error per sine of pitch and of roll
FORWARD = (1.0, 0.0, 0.0)

# Limits
SIGMAS = (radians(0.1), radians(45.0))  # no antennas are aligned better; a wider one says nothing
NEAR = 0.45  # rad; a filter further off is left alone, so that it is there if the heading is wrong
SLOPE = 0.05  # sigma of that of the baseline
ERROR_TIME = 1.0  # s for which a measured heading's error lasts
STEEP = 0.25  # square of the x axis's level part, below which it has no heading


class FirstHeading(NamedTuple):
    """The heading now, as it is given once."""

    t: float
    heading: float
    sigma: float
    source: str


def usable(sample: Heading) -> Heading | None:
    """Return a heading under a sigma that it can have, or None if it says nothing."""
    if isfinite(sample.heading) and sample.sigma < SIGMAS[1]:
        return sample._replace(sigma=max(sample.sigma, SIGMAS[0]))
    return None


class Antennas(Feed):
    """Takes the headings that go on coming."""

    samples = (Heading,)

    def add(self, sample: Heading) -> None:
        """Take a sample as it arrives."""
        if not sample.once and (heading := usable(sample)):
            offset = radians(self.fusion_settings.heading_offset_deg)
            self.waiting.append(heading._replace(heading=heading.heading + offset))

    def take(self, now: float) -> list[Heading]:
        """Return the latest that is due. The others have the same error."""
        return take_due(self.waiting, now)[-1:]


class HeadingAid(Aid[Heading]):
    """heading = atan2(x east, x north) + uneven . (x up, y up), for the body's axes x and y one delay earlier"""

    name, feed, takes, sources = "heading", Antennas, Heading, (ANTENNAS,)
    blocks, delays = (DELAY, UNEVEN), (DELAY,)

    def priors(self, first: Heading) -> tuple[Prior, Prior]:
        """It is taken to be as late as the receiver."""
        return antenna_priors(self.settings, self.fusion_settings)[0], Prior(SLOPE)

    def model(self, observation: Heading, then: Then, step: Step) -> Measurement | None:
        """A baseline that is not level on the vehicle swings round as that leans. A fault may be of any angle."""
        if (measurement := _heading(ANTENNAS, observation, then)) is None:
            return None
        leaning, (along, across) = then.rotation[2, :2], self.kalman[UNEVEN]
        east, north, _ = rotate(then.attitude, (along, across, 0.0))
        _, _, swinging = rotate(then.attitude, cross(then.rate, (along, across, 0.0)))
        return measurement._replace(
            residual=[wrap(measurement.residual[0] - leaning.dot((along, across)))],
            H={ATTITUDE: np.add(measurement.H[ATTITUDE], (north, -east, 0.0)), UNEVEN: leaning},
            rate=[measurement.rate[0] + swinging],
            error_time=ERROR_TIME,
            fault_size=1.0,
        )


class FirstHeadingAid(Aid[FirstHeading]):
    """The same, once and without a delay."""

    name, takes, sources = "heading", FirstHeading, (GIVEN,)

    def model(self, observation: FirstHeading, then: Then, step: Step) -> Measurement | None:
        """Return the measurement."""
        return _heading(GIVEN, observation, then)


def _heading(source: Source, given: Heading | FirstHeading, then: Then) -> Measurement | None:
    east, north, up = rotate(then.attitude, FORWARD)
    if (level := east * east + north * north) < STEEP:
        return None
    eastward, northward, _ = rotate(then.attitude, cross(then.rate, FORWARD))
    return Measurement(
        {source: slice(1)},
        [wrap(given.heading - atan2(east, north))],
        {ATTITUDE: (up * east / level, up * north / level, -1.0)},
        [given.sigma**2],
        rate=[(north * eastward - east * northward) / level],
        largest=max(NEAR, 2.0 * given.sigma),
    )
