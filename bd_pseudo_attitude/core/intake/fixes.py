"""What the fixes contribute: whether there is a solution, and the place."""

from __future__ import annotations

from collections import deque
from math import cos, inf, isfinite, nan, radians, sin

from ..earth import Place, radii
from ..frames import wrap
from ..samples import Fix, Vector

# Limits
UNKNOWN_VARIANCE = (3.0**2, 3.0**2, 6.0**2)  # m^2, of a plain receiver that states none
NO_ALTITUDE_VARIANCE = 100.0**2
ALTITUDE_LIMITS = (-1000.0, 100_000.0)  # m
SAME_STAMP = 1e-3  # s
SAME_EPOCH = 0.02  # s by which a driver may stamp a fix after its velocity
OTHER_CLOCK = 2.0  # s; a fix this far ahead of the velocity is stamped by another clock
PLACE_STEP = PLACE_STEP_DEG, PLACE_STEP_HEIGHT = 0.01, 20.0  # after which gravity is worked out again


def usable(fix: Fix) -> bool:
    """Tell whether a fix holds a position on the Earth."""
    return fix.valid and -90.0 <= fix.latitude_deg <= 90.0 and -360.0 <= fix.longitude_deg <= 360.0 and isfinite(fix.t)


def has_altitude(fix: Fix) -> bool:
    """Tell whether a fix's altitude is one at which a vehicle can be."""
    return ALTITUDE_LIMITS[0] < fix.altitude < ALTITUDE_LIMITS[1]


def states_accuracy(fix: Fix) -> bool:
    """Tell whether a fix has level variances that mean anything."""
    variances = fix.variance_enu
    return variances is not None and 1e-12 < variances[0] < 1e12 and 1e-12 < variances[1] < 1e12


def stated_variance(fix: Fix) -> Vector:
    """Return a fix's variances. Those that it lacks are a plain receiver's, or twice the level sigma for the height."""
    if not (fix.variance_enu and states_accuracy(fix)):
        return UNKNOWN_VARIANCE
    east, north, up = fix.variance_enu
    return east, north, up if 1e-12 < up < 1e12 else 4.0 * max(east, north)


def variance_of(level: float, vertical: float = nan) -> Vector | None:
    """Return a fix's variances for a receiver's accuracies, as sigmas in m, or None if it has no level one."""
    if not 0.0 < level < 1e6:
        return None
    return level * level, level * level, vertical * vertical if 0.0 < vertical < 1e6 else 4.0 * level * level


def displacement(start: Fix, end: Fix) -> tuple[float, float]:
    """Return the metres east and north between two nearby fixes."""
    latitude = radians(0.5 * (start.latitude_deg + end.latitude_deg))
    east_radius, north_radius = radii(sin(latitude))
    height = end.altitude if has_altitude(end) else 0.0
    return (
        wrap(radians(end.longitude_deg - start.longitude_deg)) * (east_radius + height) * cos(latitude),
        radians(end.latitude_deg - start.latitude_deg) * (north_radius + height),
    )


class Antennas:
    """Keeps to one receiver where several share a topic under different names."""

    def __init__(self, max_gap: float) -> None:
        self._max_gap = max_gap
        self._name: str | None = None
        self._good_at = -inf

    def accepts(self, fix: Fix) -> bool:
        """Tell whether a fix is from the receiver in use. Another takes over once that has had no fix for a while."""
        good = usable(fix)
        if fix.antenna != self._name:
            if self._name is not None and (not good or abs(fix.t - self._good_at) <= self._max_gap):
                return False
            self._name = fix.antenna
        if good:
            self._good_at = fix.t
        return True


class FixQueue:
    """Holds each fix back until its epoch.

    A fix and its velocity race each other through the middleware. So that the result does not depend on
    which wins, a position is used only by velocities with a later stamp. A loss of fix counts at once.
    """

    def __init__(self) -> None:
        self._waiting: deque[Fix] = deque(maxlen=400)
        self._recent: deque[Fix] = deque(maxlen=64)
        self._place_latitude, self._place_height = 1e3, 0.0
        self.lost = False
        self.seen = False
        self.place = Place()
        self.latest: Fix | None = None

    def add(self, fix: Fix) -> None:
        """Take a fix as it arrives."""
        self.lost = not fix.valid
        if usable(fix):
            self.seen = True
            self._waiting.append(fix)
            self._recent.append(fix)

    def stood_for(self, since: float, now: float) -> float | None:
        """Return for how long after `since` the position is known to have stayed the same, or None if it has moved."""
        earlier = [fix for fix in self._recent if since - OTHER_CLOCK < fix.t < now - SAME_STAMP]
        later = [fix for fix in earlier if fix.t > since + SAME_EPOCH]
        if not later:
            return 0.0
        first, last = earlier[max(len(earlier) - len(later) - 1, 0)], later[-1]
        same = (first.latitude_deg, first.longitude_deg) == (last.latitude_deg, last.longitude_deg)
        return 0.0 if first is last else last.t - since if same else None

    def release(self, t: float, own_fix: bool = False) -> list[Fix]:
        """Return the fixes from before the epoch at `t` and, with `own_fix`, the one at `t` too."""
        waiting, released = self._waiting, []
        while waiting and (own_fix or not -SAME_STAMP < waiting[0].t - t < OTHER_CLOCK):
            fix = self.latest = waiting.popleft()
            released.append(fix)
            height = fix.altitude if has_altitude(fix) else self._place_height
            if (
                abs(fix.latitude_deg - self._place_latitude) > PLACE_STEP_DEG
                or abs(height - self._place_height) > PLACE_STEP_HEIGHT
            ):
                self._place_latitude, self._place_height = fix.latitude_deg, height
                self.place = Place.at(radians(fix.latitude_deg), height)
        return released
