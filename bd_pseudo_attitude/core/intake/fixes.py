"""What the fixes contribute: whether there is a solution, and the place."""

from __future__ import annotations

from collections import deque
from math import cos, isfinite, radians, sin

from ..earth import Place, radii
from ..frames import wrap
from ..samples import Fix

# Limits
ALTITUDE_LIMITS = (-1000.0, 100_000.0)  # m
SAME_STAMP = 1e-3  # s
OTHER_CLOCK = 2.0  # s; a fix this far ahead of the velocity is stamped by another clock
PLACE_STEP = PLACE_STEP_DEG, PLACE_STEP_HEIGHT = 0.01, 20.0  # after which gravity is worked out again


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


class FixQueue:
    """Holds each fix back until its epoch.

    A fix and its velocity race each other through the middleware. So that the result does not depend on
    which wins, a position is used only by velocities with a later stamp. A loss of fix counts at once.
    """

    def __init__(self) -> None:
        self._waiting: deque[Fix] = deque(maxlen=400)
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
