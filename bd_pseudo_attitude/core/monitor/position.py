"""Where the vehicle is, for display and for a filter downstream. Nothing here is estimated."""

from __future__ import annotations

from math import cos, hypot, sin

from ..geodetic import Geodetic
from ..intake.fixes import NO_ALTITUDE_VARIANCE, UNKNOWN_VARIANCE, Antennas, has_altitude, stated_variance, usable
from ..samples import Estimate, Fix, Vector

__all__ = ["NO_ALTITUDE_VARIANCE", "UNKNOWN_VARIANCE", "Position"]

# Limits
LONGEST_LEAD = 2.5  # s for which a fix is carried on at the last velocity
UNSEEN_SPEED = 0.5  # m/s, and share of the last speed, by which the position grows stale
ALTITUDE_ERROR, SLOPE = 20.0, 0.1  # m, and per m of distance, by which the first fix may be above or below the origin


class Position:
    """The latest usable fix of the receiver in use, complete with an altitude and a variance."""

    def __init__(self, max_gap: float, origin: Geodetic | None = None) -> None:
        """Without an `origin`, the first fix becomes it."""
        self._antennas = Antennas(max_gap)
        self.origin, self._has_altitude = origin, origin is not None
        self.fix: Fix | None = None
        self.altitude_misfit: float | None = None  # m of the first fix above the origin if that is far, or else 0

    def change(self, max_gap: float, origin: Geodetic | None) -> None:
        """Take other settings. Without an `origin`, the map stays where it is."""
        self._antennas = Antennas(max_gap)
        if origin and origin != self.origin:
            self.origin, self._has_altitude, self.altitude_misfit = origin, True, None

    def add(self, fix: Fix) -> bool:
        """Take a fix, and tell whether it has become the latest."""
        if not (self._antennas.accepts(fix) and usable(fix)):
            return False
        east, north, up = stated_variance(fix)
        measured = has_altitude(fix)
        if not measured:
            fix, up = fix._replace(altitude=self.fix.altitude if self.fix else 0.0), NO_ALTITUDE_VARIANCE
        self.fix = fix._replace(t=fix.t or fix.received or 0.0, variance_enu=(east, north, up))
        self.origin = self.origin or Geodetic.of(fix)
        if measured and not self._has_altitude:
            self.origin, self._has_altitude = self.origin._replace(altitude=fix.altitude), True
        if measured and self.altitude_misfit is None:
            above, distance = fix.altitude - self.origin.altitude, hypot(*self.origin.offset_to(Geodetic.of(fix))[:2])
            self.altitude_misfit = above if abs(above) > ALTITUDE_ERROR + SLOPE * distance else 0.0
        return True

    def at(self, t: float, motion: Estimate | None) -> tuple[Vector, Vector] | None:
        """Return the metres east, north and up from the origin at time `t`, and their variances."""
        fix, origin = self.fix, self.origin
        if fix is None or origin is None or fix.variance_enu is None:
            return None
        east, north, up = origin.offset_to(Geodetic.of(fix))
        age, speed = t - fix.t, 0.0
        if motion is not None and motion.valid:
            speed, lead = motion.speed, min(age, LONGEST_LEAD) if age > -LONGEST_LEAD else 0.0
            east, north = east + lead * speed * sin(motion.course), north + lead * speed * cos(motion.course)
        stale = (UNSEEN_SPEED * (1.0 + speed) * min(max(age - 1.0, 0.0), 1e4)) ** 2
        east_variance, north_variance, up_variance = fix.variance_enu
        return (east, north, up), (east_variance + stale, north_variance + stale, up_variance + stale)
