"""What the fixes contribute: whether there is a solution, the place, and the rate of climb."""

from __future__ import annotations

from collections import deque
from math import cos, isfinite, radians, sin, sqrt

from .channel import Channel, Prior, State
from .earth import Place, radii
from .frames import wrap
from .samples import Fix

ALTITUDE_PRIOR = Prior(noise=0.3**2, rate=3.0**2)
ALTITUDE_LIMITS = (-1000.0, 100_000.0)  # m
MAX_CLIMB_RATE = 150.0  # m/s
ALTITUDE_STEP = 5.0  # m by which an altitude may miss its prediction, beyond noise and manoeuvres
SAME_STAMP = 1e-3  # s
OTHER_CLOCK = 2.0  # s; a fix this far ahead of the velocity is stamped by another clock
PLACE_STEP = (0.01, 20.0)  # degrees of latitude and metres of height after which gravity is worked out again


def usable(fix: Fix) -> bool:
    """Tell whether a fix holds a position on the Earth."""
    return fix.valid and abs(fix.latitude_deg) <= 90.0 and abs(fix.longitude_deg) <= 360.0 and isfinite(fix.t)


def has_altitude(fix: Fix) -> bool:
    """Tell whether a fix's altitude is one at which a vehicle can be."""
    return ALTITUDE_LIMITS[0] < fix.altitude < ALTITUDE_LIMITS[1]


def displacement(start: Fix, end: Fix) -> tuple[float, float]:
    """Return the metres east and north between two nearby fixes."""
    latitude = radians(0.5 * (start.latitude_deg + end.latitude_deg))
    east_radius, north_radius = radii(sin(latitude))
    height = end.altitude if has_altitude(end) else 0.0
    return (
        wrap(radians(end.longitude_deg - start.longitude_deg)) * (east_radius + height) * cos(latitude),
        radians(end.latitude_deg - start.latitude_deg) * (north_radius + height),
    )


class FixTrack:
    """Follows the fixes.

    A fix and its velocity race each other through the middleware. So that the result does not depend on
    which wins, a position is used only by velocities with a later stamp. A loss of fix counts at once.
    """

    def __init__(self, max_gap: float) -> None:
        self._max_gap = max_gap
        self._waiting: deque[Fix] = deque(maxlen=400)
        self._place_of = (1e3, 0.0)
        self._altitude_time: float | None = None
        self._altitude_count = 0
        self.altitude_age = 0.0
        self.altitude = Channel(ALTITUDE_PRIOR)
        self.altitude_step: tuple[float, float, float] | None = None  # latest (stamp, altitude, interval or 0)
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

    def advance(self, t: float, interval: float, follow_altitude: bool, own_fix: bool = False) -> None:
        """Bring in the fixes from before the epoch at `t` and, with `own_fix`, the one at `t` too."""
        self.altitude_age += interval
        waiting = self._waiting
        while waiting and (own_fix or not -SAME_STAMP < waiting[0].t - t < OTHER_CLOCK):
            fix = self.latest = waiting.popleft()
            known = has_altitude(fix)
            height = fix.altitude if known else self._place_of[1]
            if (
                abs(fix.latitude_deg - self._place_of[0]) > PLACE_STEP[0]
                or abs(height - self._place_of[1]) > PLACE_STEP[1]
            ):
                self._place_of = (fix.latitude_deg, height)
                self.place = Place.at(radians(fix.latitude_deg), height)
            if follow_altitude and known and self._follow(fix):
                self.altitude_age = t - fix.t if 0.0 <= t - fix.t < OTHER_CLOCK else 0.0

    def _follow(self, fix: Fix) -> bool:
        interval = fix.t - self._altitude_time if self._altitude_time is not None else -1.0
        if abs(interval) < SAME_STAMP:
            return False
        height, rate = self.altitude.state[:2]
        allowed = ALTITUDE_STEP + 6.0 * sqrt(self.altitude.noise)
        allowed += interval * (MAX_CLIMB_RATE if self._altitude_count < 3 else 5.0 * interval)
        if 0.0 < interval <= self._max_gap and abs(fix.altitude - height - rate * interval) < allowed:
            self.altitude.update(fix.altitude, interval, 0.0)
            self._altitude_count += 1
        else:
            self.altitude.restart(fix.altitude, 0.0)
            self._altitude_count, interval = 1, 0.0
        self._altitude_time = fix.t
        self.altitude_step = (fix.t, fix.altitude, interval)
        return True

    def climb(self) -> State | None:
        """Return the altitude filter's state, which is `altitude_age` seconds old, unless it is stale."""
        if self._altitude_count < 2 or self.altitude_age > self._max_gap:
            return None
        return self.altitude.state
