"""The heading before the vehicle moves: one that is given, the IMU's own, or that in which it was left."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, inf, radians, sqrt
from typing import NamedTuple

from ...frames import from_quaternion, wrap
from ...geodetic import Geodetic
from ...samples import Heading, ImuOrientation
from ...settings import Settings
from ..aiding.feed import Feed
from ..aiding.heading import SIGMAS, FirstHeading, usable
from ..interface import FROM_IMU, RECALLED, FusionSettings
from ..rotations import IDENTITY, inverse, product
from ..strapdown import Increment
from .receiver import FixObservation

# Limits
INITIAL_SIGMA = radians(3.0)
NUDGE = radians(10.0)  # sigma of the turn that a vehicle may have had while nothing watched it
COMPASS_SIGMA = radians(15.0)  # of the IMU's own yaw, at least: it knows nothing of declination and the vehicle's iron
STILL = radians(2.5)  # per second; a smaller rate may be a bias
AGREEMENT, SWAY = 3.0, 0.05  # sigmas and further m by which a fix may be off the place where the vehicle stood
BETTER_FIX = 0.25  # of the variance of the best one so far, from which a fix is held against the parked place again


class Parked(NamedTuple):
    """Where the vehicle stands."""

    antenna: Geodetic
    position_sigma: float
    heading: float
    heading_sigma: float
    imu_agrees: bool = False  # whether the IMU's own yaw is that heading too

    def distance_to(self, fix: FixObservation) -> float:
        """Return the level distance of a fix."""
        return hypot(*self.antenna.offset_to(fix.site)[:2])

    def agrees_with(self, fix: FixObservation) -> bool:
        """Tell whether a fix may have been taken here."""
        return self.distance_to(fix) < SWAY + AGREEMENT * sqrt(self.position_sigma**2 + fix.level)


class FirstHeadings(Feed):
    """One that is given once holds until the vehicle moves, so each filter that starts before then gets it."""

    samples = (Heading, ImuOrientation)

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self._given: Heading | None = None
        self.parked: Parked | None = None  # as it is remembered, which wins over `_given`
        self._best_fix = inf  # the least variance of a fix that has agreed with that
        self._turned = 0.0  # rad since either was given
        self.turned_in_all = 0.0  # rad since the IMU's first sample
        self._taken_by: object = None
        self._own: Heading | None = None  # the IMU's, since the vehicle last moved
        self._too_late = False  # for a first heading
        self._has_compass = False
        self.not_recalled = ""  # why the parked pose was given up
        if fusion.initial_heading is not None:
            self.add(Heading(0.0, fusion.initial_heading, INITIAL_SIGMA, "initial_heading_deg", once=True))

    def take_over(self, other: FirstHeadings, remember: bool) -> None:
        """Go on where those of an earlier fusion have stopped, and perhaps `remember` the one that they were given."""
        self._turned, self._too_late = other._turned, other._too_late
        if remember and other._given and other._given.source != FROM_IMU:  # that was read under the mounting of then
            self._given = other._given
        elif self._too_late:
            self._given = None

    def add(self, sample: Heading | ImuOrientation) -> None:
        """Take a sample as it arrives."""
        if isinstance(sample, ImuOrientation):
            self._add_orientation(sample)
        elif sample.once and (given := usable(sample)):
            self._given, self.parked, self._turned, self._taken_by = given, None, 0.0, None

    @property
    def _awaits_orientation(self) -> bool:
        """Whether the IMU's own yaw is to be the first heading, and no filter has had one yet."""
        unset = self._given is None or self._given.source == FROM_IMU
        return self.fusion_settings.initial_heading_from_imu and unset and not (self._too_late or self._taken_by)

    @property
    def wants_orientation(self) -> bool:
        """Whether it does, or the vehicle has moved since that yaw was last read."""
        return self._awaits_orientation or (self.fusion_settings.initial_heading_from_imu and self._own is None)

    def _add_orientation(self, sample: ImuOrientation) -> None:
        """Take the IMU's own orientation. If it had agreed with the parked pose and does no more, one has turned."""
        heading, _, _ = from_quaternion(product(sample.quaternion, inverse(self.fusion_settings.mounting or IDENTITY)))
        self._own = Heading(0.0, heading, max(sample.yaw_sigma, COMPASS_SIGMA), FROM_IMU, once=True)
        if not self._awaits_orientation:
            return
        if not self.parked:
            self.add(self._own)
        elif self.parked.imu_agrees and not self.imu_agrees_with(self.parked.heading):
            self._given, self.parked, self._too_late = None, None, True
            self.not_recalled = "the IMU's own yaw is another, so neither is taken"

    @property
    def wants_compass(self) -> bool:
        """Whether the vehicle is still at its start, and no compass has had its say."""
        return not (self._too_late or self._has_compass)

    def add_compass(self, heading: Heading) -> bool:
        """It yields to a heading that the user gives, and to a parked pose that it bears out.

        Tell whether a filter has had another heading, which this overrules.
        """
        self._has_compass, parked = True, self.parked
        if parked and abs(wrap(heading.heading - parked.heading)) > 2.0 * hypot(heading.sigma, self._turned):
            self.parked = None
        elif self._given and self._given.source != FROM_IMU:
            return False
        self._given = heading
        if self.parked:
            return False
        taken, self._turned, self._taken_by = self._taken_by is not None, 0.0, None
        return taken

    def imu_agrees_with(self, heading: float) -> bool:
        """Tell whether the IMU's own yaw is near to a heading. That of many starts at 0, wherever they point."""
        own = self._own
        return own is not None and abs(wrap(own.heading - heading)) < 2.0 * hypot(own.sigma, self._turned)

    def recall(self, parked: Parked, turned: float = 0.0) -> None:
        """Take the pose in which the vehicle was left, and the angle by which it has turned since."""
        given = self._given
        self._given = given and given._replace(sigma=hypot(given.sigma, self._turned))
        self.parked, self._best_fix, self._turned, self._taken_by = parked, inf, turned, None
        self._has_compass = False

    def refutes(self, fixes: Sequence[FixObservation]) -> bool:
        """Hold fixes against the parked place, and tell whether a filter has had its heading from a wrong one."""
        for fix in fixes:
            if self.parked and fix.level < BETTER_FIX * self._best_fix:
                self._best_fix = fix.level
                if not self.parked.agrees_with(fix):
                    self.not_recalled = f"the fixes are {self.parked.distance_to(fix):.1f} m from where it stood"
                    taken, self.parked, self._taken_by = self._taken_by is not None, None, None
                    return taken
        return False

    @property
    def first(self) -> Heading | None:
        """The one that a new filter would get."""
        given, parked = self._given, self.parked
        if parked:
            recalled = Heading(0.0, parked.heading, max(parked.heading_sigma, NUDGE), RECALLED, once=True)
            given = recalled if self._best_fix < inf else None
        if given is None or (sigma := hypot(given.sigma, self._turned)) >= SIGMAS[1]:
            return None
        return given._replace(sigma=sigma)

    @property
    def left_in(self) -> Parked | None:
        """The parked pose, while nothing has shown that the vehicle has left it."""
        return self.parked if self._turned < INITIAL_SIGMA else None

    @property
    def lacks_orientation(self) -> bool:
        """Whether the IMU's own yaw is wanted, and none has come."""
        return self._awaits_orientation and not (self._given or self.parked)

    def forget_turns(self) -> None:
        """Take what has seemed a turn so far for the gyros' bias."""
        self._turned = self.turned_in_all = 0.0

    def follow(self, step: Increment, moving: bool) -> None:
        """Take a step of the IMU."""
        if (rate := hypot(*step.turning)) > STILL:
            self._own = None
            self.turned_in_all += rate * step.duration
            self._turned += rate * step.duration if self._given or self.parked else 0.0
        if moving:
            self._given = self.parked = self._taken_by = self._own = None
            self._turned, self._too_late = 0.0, True

    def leave_start(self) -> None:
        """Give up the heading at the start, and take none from the IMU."""
        self._given, self._too_late = None, True

    def offer(self, now: float, taker: object) -> FirstHeading | None:
        """Return the first heading, unless the running filter, the `taker`, has had it."""
        if taker is self._taken_by or (first := self.first) is None:
            return None
        self._taken_by = taker
        return FirstHeading(now, first.heading, first.sigma, first.source)
