"""gps_msgs/GPSFix, whose `track` means something else to each driver."""

from __future__ import annotations

from cmath import rect
from math import inf, isfinite, nan, pi, radians
from typing import Any

from ..core.intake.fixes import displacement, usable
from ..core.samples import Fix, Sample, Velocity
from ..messages import read_fix

GPS_FIX = "gps_msgs/msg/GPSFix"

# The direction of travel, in radians from east toward north, for each meaning of `track`.
CONVENTIONS = {
    "compass": lambda track: 0.5 * pi - radians(track),  # as the message defines it: gpsd, NovAtel's BESTVEL
    "from_east": radians,  # novatel_oem7_driver, while it prefers its inertial solution
    "from_east_rad": float,  # Gazebo
}
QUALITIES = {1: 1, 2: 2, 18: 1, 19: 2, 20: 1, 33: 1}  # by GPSStatus.status

# Limits
AT_REST = 0.3  # m/s
WORST_DOPPLER = 3.0  # m/s at 95%; gpsd derives a larger figure from the position's errors, and it says nothing
BASELINE = 3.0  # m over which the positions show the direction
LONGEST_STEP = 3.0  # s
SAME_DIRECTION = 0.17  # rad
CLEARLY = 0.25  # rad of mean error by which one meaning must beat another
KEPT = 0.7  # of the errors, per baseline


class GpsFixReader:
    """Gives a fix and a velocity. Unless told the convention, it gives no velocity until the positions show it."""

    def __init__(self, convention: str = "auto") -> None:
        self._fixed = convention in CONVENTIONS
        self._errors = {convention: 0.0} if self._fixed else dict.fromkeys(CONVENTIONS, 0.0)
        self._start: Fix | None = None
        self._t = -inf
        self._flown = dict.fromkeys(self._errors, 0j)
        self._last: complex | None = None  # the velocity given last, east + i north

    @property
    def convention(self) -> str:
        """The meaning that fits best so far."""
        return min(self._errors, key=self._errors.__getitem__)

    def __call__(self, message: Any, received: float | None) -> list[Sample]:
        """Return the samples in one message."""
        fix = read_fix(message, received)._replace(quality=QUALITIES.get(message.status.status, 0))
        speed, track = message.speed, message.track
        if not isfinite(speed + track):  # gpsd has no track at rest
            still = 0.0 if abs(speed) < AT_REST else nan
            velocity: complex | None = complex(still, still)
        else:
            velocity = self._choose(fix, {name: rect(speed, CONVENTIONS[name](track)) for name in self._errors})
        if velocity is None:
            return [fix]
        errors = (message.err_speed, message.err_climb)
        level, vertical = (0.25 * each * each if 0.0 < each < WORST_DOPPLER else 0.0 for each in errors)
        climb = message.climb if isfinite(message.climb) else None
        return [fix, Velocity(fix.t, velocity.real, velocity.imag, climb, (level, level, vertical), received)]

    def _choose(self, fix: Fix, meanings: dict[str, complex]) -> complex | None:
        if not self._fixed:
            self._notice_a_switch(meanings)
            self._compare(fix._replace(t=fix.t or fix.received or 0.0), meanings)
        errors, best = self._errors, meanings[self.convention]
        rivals = (each for name, each in meanings.items() if errors[name] < errors[self.convention] + CLEARLY)
        clear = abs(best) < AT_REST or all(abs(each - best) <= SAME_DIRECTION * abs(best) for each in rivals)
        self._last = best if clear else None
        return self._last

    def _notice_a_switch(self, meanings: dict[str, complex]) -> None:
        """A driver may change its meaning from one message to the next: then only another one is continuous."""
        last = self._last
        if (
            last
            and abs(last) > 3.0 * AT_REST
            and abs(meanings[self.convention] - last) > 2 * SAME_DIRECTION * abs(last)
        ):
            in_degrees = ("compass", "from_east")
            if self.convention in in_degrees and any(
                abs(meanings[x] - last) < SAME_DIRECTION * abs(last) for x in in_degrees
            ):
                self._errors.update(zip(in_degrees, [self._errors[name] for name in reversed(in_degrees)]))
                self._start = None

    def _compare(self, fix: Fix, meanings: dict[str, complex]) -> None:
        interval, self._t = fix.t - self._t, fix.t
        if self._start is None or not (usable(fix) and 0.0 <= interval < LONGEST_STEP):
            self._start, self._flown = fix if usable(fix) else None, dict.fromkeys(meanings, 0j)
            return
        self._flown = {name: flown + meanings[name] * interval for name, flown in self._flown.items()}
        moved = complex(*displacement(self._start, fix))
        if min(abs(moved), max(map(abs, self._flown.values()))) > BASELINE:
            for name, flown in self._flown.items():
                self._errors[name] = KEPT * self._errors[name] + min(abs(flown - moved) / abs(moved), 2.0)
            self._start, self._flown = fix, dict.fromkeys(meanings, 0j)
