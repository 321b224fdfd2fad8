"""gps_msgs/GPSFix, whose `track` means something else to each driver."""

from __future__ import annotations

from cmath import rect
from math import inf, isfinite, nan, pi, radians, sqrt, tau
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
TRACK_CHOICES = ("auto", *CONVENTIONS)
TRACK_DESCRIPTION = "What the track of a GPSFix means; auto lets the positions tell."
IN_DEGREES = ("compass", "from_east")
QUALITIES = {1: 1, 2: 2, 18: 1, 19: 2, 20: 1, 33: 1}  # by GPSStatus.status

# Limits
AT_REST = 0.3  # m/s
WORST_DOPPLER = 3.0  # m/s at 95%; gpsd derives a larger figure from the position's errors, and it says nothing
BASELINE = 3.0  # m over which the positions show the direction
LONGEST_STEP = 3.0  # s
SAME_DIRECTION = 0.035  # rad between meanings that need not be told apart: their mean is within a degree of each
CONTINUOUS = 0.17  # of the speed, by which a velocity may change from one message to the next
LEAST_JUMP = 1.0  # m/s; a smaller step of the velocity is noise
LEG_NOISES, LONGEST_LEG = 8.0, 40.0  # a leg is this many times its noise, from BASELINE up to so many m
FIRST_NOISE = 0.5  # m on each axis of a leg, until the legs have shown their own
MODEL_ERROR = 0.02  # of a leg's length
DELAY = 0.5  # s by which a velocity may lag, or miss a turn between two messages
# Evidence against a meaning, as the logarithm of the odds
PER_LEG, OPEN_BELOW, CLEARLY, AT_MOST = 4.0, 3.5, 7.0, 14.0


class TrackEvidence:
    """Weighs the meanings of `track` by how well each predicts the legs between fixes.

    A leg adds |flown - moved|^2 / (2 sigma^2) against a meaning, where sigma is what the best one has left so far.
    """

    def __init__(self) -> None:
        self.against = dict.fromkeys(CONVENTIONS, 0.0)
        self.possible = set(CONVENTIONS)
        self._start: Fix | None = None
        self._t = -inf
        self._flown = self._before = self._first = dict.fromkeys(CONVENTIONS, 0j)
        self._noise, self._legs = FIRST_NOISE**2, 1

    def reopen(self, *names: str) -> None:
        """Forget what spoke against these meanings."""
        self.against.update(dict.fromkeys(names, 0.0))
        self.possible.update(names)
        self._start = None

    def rule_out(self, name: str) -> None:
        """Hold all that there can be against a meaning."""
        self.against[name] = AT_MOST
        self.possible = self.possible - {name} or set(IN_DEGREES)

    def add(self, fix: Fix, meanings: dict[str, complex]) -> None:
        """Take a fix, and its velocity by each meaning."""
        interval, before, self._t, self._before = fix.t - self._t, self._before, fix.t, meanings
        if self._start is not None and usable(fix) and 0.0 <= interval < LONGEST_STEP:
            self._flown = {x: flown + 0.5 * (before[x] + meanings[x]) * interval for x, flown in self._flown.items()}
            if max(map(abs, self._flown.values())) < max(BASELINE, min(LEG_NOISES * sqrt(self._noise), LONGEST_LEG)):
                return
            self._weigh(complex(*displacement(self._start, fix)))
        self._start, self._flown = fix if usable(fix) else None, dict.fromkeys(meanings, 0j)
        self._first = meanings

    def _weigh(self, moved: complex) -> None:
        misses = {name: 0.5 * abs(flown - moved) ** 2 for name, flown in self._flown.items()}
        best = min(misses, key=misses.__getitem__)
        least, change = misses[best], abs(self._before[best] - self._first[best])
        variance = max(self._noise, least) + (MODEL_ERROR * abs(moved)) ** 2 + (DELAY * change) ** 2
        self._legs = min(self._legs + 1, 20)
        self._noise += (least - self._noise) / self._legs
        sums = {name: self.against[name] + min((miss - least) / variance, PER_LEG) for name, miss in misses.items()}
        self.against = {name: min(each - min(sums.values()), AT_MOST) for name, each in sums.items()}
        limits = {name: CLEARLY if name in self.possible else OPEN_BELOW for name in CONVENTIONS}
        self.possible = {name for name, each in self.against.items() if each < limits[name]}


class GpsFixReader:
    """Gives a fix and a velocity. Unless told the convention, it gives no direction until the positions show it.

    Until then a crawl is given as a level velocity of exactly 0, as receivers give a speed that they cannot resolve.
    """

    def __init__(self, convention: str = "auto") -> None:
        self._fixed = convention if convention in CONVENTIONS else ""
        self._evidence = TrackEvidence()
        self._last: complex | None = None  # the velocity given last, east + i north

    @property
    def convention(self) -> str:
        """The meaning that fits best so far."""
        return self._fixed or min(CONVENTIONS, key=self._evidence.against.__getitem__)

    def __call__(self, message: Any, received: float | None) -> list[Sample]:
        """Return the samples in one message."""
        fix = read_fix(message, received)._replace(quality=QUALITIES.get(message.status.status, 0))
        speed, track = message.speed, message.track
        if not isfinite(speed + track):  # gpsd has no track at rest
            still = 0.0 if abs(speed) < AT_REST else nan
            velocity: complex | None = complex(still, still)
        else:
            if abs(track) > tau:
                self._evidence.rule_out("from_east_rad")
            velocity = self._choose(fix, {name: rect(speed, angle(track)) for name, angle in CONVENTIONS.items()})
        if velocity is None:
            return [fix]
        errors = (message.err_speed, message.err_climb)
        level, vertical = (0.25 * each * each if 0.0 < each < WORST_DOPPLER else 0.0 for each in errors)
        climb = message.climb if isfinite(message.climb) else None
        return [fix, Velocity(fix.t, velocity.real, velocity.imag, climb, (level, level, vertical), received)]

    def _choose(self, fix: Fix, meanings: dict[str, complex]) -> complex | None:
        if self._fixed:
            return meanings[self._fixed]
        if self._may_have_switched(meanings):
            self._evidence.reopen(*IN_DEGREES)
        self._evidence.add(fix._replace(t=fix.t or fix.received or 0.0), meanings)
        best, possible = meanings[self.convention], [meanings[x] for x in CONVENTIONS if x in self._evidence.possible]
        if max(abs(each - best) for each in possible) <= SAME_DIRECTION * abs(best):
            self._last = sum(possible) / len(possible)
        else:
            self._last = 0j if abs(best) < AT_REST else None
        return self._last

    def _may_have_switched(self, meanings: dict[str, complex]) -> bool:
        """A driver may change its meaning from one message to the next: then only another one is continuous.

        A sharp turn across north-east looks the same, so the positions must decide again.
        """
        last = self._last
        if not last or self.convention not in IN_DEGREES:
            return False
        near = CONTINUOUS * abs(last)
        jumped = abs(meanings[self.convention] - last) > max(2.0 * near, LEAST_JUMP)
        return jumped and any(abs(meanings[name] - last) < near for name in IN_DEGREES)
