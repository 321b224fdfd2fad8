"""Where the vehicle is, for display and for a filter downstream. Nothing here is estimated."""

from __future__ import annotations

from math import cos, radians, sin

from ..earth import ECCENTRICITY_SQUARED, radii
from ..intake.fixes import Antennas, has_altitude, usable
from ..samples import Estimate, Fix, Vector

# Limits
UNKNOWN_VARIANCE = (3.0**2, 3.0**2, 6.0**2)  # m^2, of a plain receiver that states none
NO_ALTITUDE_VARIANCE = 100.0**2
LONGEST_LEAD = 2.5  # s for which a fix is carried on at the last velocity
UNSEEN_SPEED = 0.5  # m/s, and share of the last speed, by which the position grows stale


class Position:
    """The latest usable fix of the receiver in use, complete with an altitude and a variance."""

    def __init__(self, max_gap: float) -> None:
        self._antennas = Antennas(max_gap)
        self._origin: Fix | None = None
        self.fix: Fix | None = None

    def add(self, fix: Fix) -> bool:
        """Take a fix, and tell whether it has become the latest."""
        if not (self._antennas.accepts(fix) and usable(fix)):
            return False
        stated = fix.variance_enu
        east, north, up = stated if stated and all(0.0 < each < 1e12 for each in stated) else UNKNOWN_VARIANCE
        if not has_altitude(fix):
            fix, up = fix._replace(altitude=self.fix.altitude if self.fix else 0.0), NO_ALTITUDE_VARIANCE
        elif self._origin and self._origin.variance_enu and self._origin.variance_enu[2] == NO_ALTITUDE_VARIANCE:
            self._origin = self._origin._replace(altitude=fix.altitude, variance_enu=stated)
        self.fix = fix._replace(t=fix.t or fix.received or 0.0, variance_enu=(east, north, up))
        self._origin = self._origin or self.fix
        return True

    def at(self, t: float, motion: Estimate | None) -> tuple[Vector, Vector] | None:
        """Return the metres east, north and up from the first fix at time `t`, and their variances."""
        fix, origin = self.fix, self._origin
        if fix is None or origin is None or fix.variance_enu is None:
            return None
        # Both in Earth-fixed axes that are turned to the origin's longitude, then tilted to its latitude.
        (x0, _, z0), (x, east, z) = (_earth_fixed(each, origin.longitude_deg) for each in (origin, fix))
        sine, cosine = sin(radians(origin.latitude_deg)), cos(radians(origin.latitude_deg))
        north, up = cosine * (z - z0) - sine * (x - x0), cosine * (x - x0) + sine * (z - z0)
        age, speed = t - fix.t, 0.0
        if motion is not None and motion.valid:
            speed, lead = motion.speed, min(age, LONGEST_LEAD) if age > -LONGEST_LEAD else 0.0
            east, north = east + lead * speed * sin(motion.course), north + lead * speed * cos(motion.course)
        stale = (UNSEEN_SPEED * (1.0 + speed) * min(max(age - 1.0, 0.0), 1e4)) ** 2
        east_variance, north_variance, up_variance = fix.variance_enu
        return (east, north, up), (east_variance + stale, north_variance + stale, up_variance + stale)


def _earth_fixed(fix: Fix, meridian_deg: float) -> Vector:
    latitude, longitude = radians(fix.latitude_deg), radians(fix.longitude_deg - meridian_deg)
    radius, _ = radii(sin(latitude))
    out = (radius + fix.altitude) * cos(latitude)
    return (
        out * cos(longitude),
        out * sin(longitude),
        (radius * (1.0 - ECCENTRICITY_SQUARED) + fix.altitude) * sin(latitude),
    )
