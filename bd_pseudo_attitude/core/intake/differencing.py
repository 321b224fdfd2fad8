"""Velocity from successive fixes, across repeats, steps of the position and antennas that take turns."""

from __future__ import annotations

from collections import deque
from math import dist, hypot, sqrt
from typing import NamedTuple

from ..samples import Fix
from .fixes import displacement
from .repeats import LEAST_SPEED, LONGEST_HOLD, Cadence, HeldValues

Level = tuple[float, float]  # east and north

# Limits
ZIGZAG = 0.2  # of a change of velocity, within which the next undoes it; and of the speed, that it must reach
LEAST_ZIGZAG = 0.1  # m; no two antennas are closer
ZIGZAGS = 10  # running, that show two antennas; it takes up to ZIGZAG_MEMORY other steps to show one again
ZIGZAG_MEMORY = 14
ROUNDINGS = (60_000, 100_000, 600_000, 1_000_000)  # steps in a degree, in IGC, NMEA and tables
VARIANCE_JUMP = 6.0  # factor on the reported variance that marks another kind of solution
NEW_NOISE = 0.3  # of a sigma that has just risen, feared as noise from fix to fix until that is measured
MOST_NEW_NOISE = 1.0  # m/s
WANDER = 0.18  # of a position's sigma, by which it drifts in a second
LEAST_WANDER, MOST_WANDER = 0.03, 0.5  # m/s; less is lost in the noise, and would spoil the learnt scale
FEAR_KEPT = 0.75  # per epoch
STEP_SIGMAS = 3.5  # of the usual surprise, beyond which a velocity is taken for a step of the position
LEAST_STEP = 0.1  # m/s, plus the share below of the speed
STEP_SHARE = 0.05
SURPRISE_MEMORY = 15.0  # epochs
WARM_UP = 3  # velocities before a step can be told


class Difference(NamedTuple):
    """The velocity between two fixes."""

    velocity: Level
    interval: float
    doubt: float  # variance beyond the noise measured so far
    variance: float  # by which the reported accuracy lets it wander, unseen in its noise; 0 if unknown
    step: bool  # whether it is rather a step of the position


def _rounding(fix: Fix) -> float:
    """Return the metres to which a fix is rounded, if coarsely: that makes a zigzag too."""
    for steps in ROUNDINGS:
        if all(abs(each * steps - round(each * steps)) < 1e-4 for each in (fix.latitude_deg, fix.longitude_deg)):
            return 111e3 / steps
    return 0.0


def _zigzag(moves: tuple[Level, ...], least: float) -> bool:
    """Tell whether the third of three moves undoes a change that matters."""
    first, second, third = moves
    swing = dist(second, third)
    return swing > max(least, ZIGZAG * hypot(*third)) and dist(first, third) < ZIGZAG * swing


class TakingTurns:
    """Finds two unnamed antennas by the zigzag of their fixes, and then keeps to every other fix."""

    def __init__(self) -> None:
        self._last: Fix | None = None
        self._moves: deque[tuple[Level, Level]] = deque(maxlen=3)  # displacements and velocities
        self._score = 0
        self._accepted = True
        self.found = False

    @property
    def suspected(self) -> bool:
        """Whether the fixes zigzag, but not yet for long enough to say why."""
        return self._score > 0 and not self.found

    def accepts(self, fix: Fix) -> bool:
        """Take the next usable fix, and tell whether to use it."""
        last, self._last = self._last, fix
        interval = fix.t - last.t if last else 0.0
        if last is None or not 0.0 < interval < LONGEST_HOLD:
            self._moves.clear()
            return True
        east, north = displacement(last, fix)
        self._moves.append(((east, north), (east / interval, north / interval)))
        if len(self._moves) == self._moves.maxlen:
            # Stamps that come in pairs make only the velocities zigzag, and a missing fix only the displacements.
            displacements, velocities = zip(*self._moves)
            least = max(2.0 * LEAST_ZIGZAG, 3.0 * _rounding(fix))
            zigzag = _zigzag(displacements, least) and _zigzag(velocities, least / interval)
            self._score = min(self._score + 1, ZIGZAG_MEMORY) if zigzag else max(self._score - 1, 0) * self.found
            self.found = self._score >= (1 if self.found else ZIGZAGS)
        self._accepted = not (self.found and self._accepted)
        return self._accepted


class Differencing:
    """Differences fixes, and says when the result is not a velocity."""

    def __init__(self) -> None:
        self._held, self._cadence = HeldValues(), Cadence()
        self._recent: deque[Level] = deque(maxlen=2)
        self._count = 0
        self._usual = 0.0  # mean square of the surprise
        self._stepped = False
        self._fear = self._for_stamps = 0.0
        self._speeds = (0.0, 0.0)  # the latest, by the beat and by the stamps

    @property
    def resending(self) -> bool:
        """Whether a timer sends the fixes, whose stamps then zigzag by themselves."""
        return self._cadence.resending

    def repeats(self, fix: Fix) -> bool:
        """Tell whether a fix is the last over again: a moving vehicle is never in exactly one place twice."""
        held = self._held
        regular = held.repeats((fix.latitude_deg, fix.longitude_deg), fix.t)
        moving = not self._recent or hypot(*self._recent[-1]) > LEAST_SPEED
        if held.run == 1 or not (regular or (moving and abs(fix.t - held.since) < LONGEST_HOLD)):
            return False
        self._cadence.note_repeat(fix.t, held.run)
        return True

    def between(self, before: Fix | None, fix: Fix, stamped: float) -> Difference | None:
        """Return the velocity from `before` to `fix`, or None if there is none to be had."""
        interval = self._cadence.interval(fix.t, stamped)
        if before is None or not interval or not stamped:
            self._recent.clear()
            self._count, self._usual = 0, 0.0
            return None
        old, new = (sum(each.variance_enu[:2]) if each.variance_enu else 0.0 for each in (before, fix))
        jumped = old > 0.0 and new > 0.0 and not 1.0 / VARIANCE_JUMP < new / old < VARIANCE_JUMP
        self._fear *= FEAR_KEPT
        if jumped or (fix.quality, fix.antenna) != (before.quality, before.antenna):
            worse = new - old if jumped else float(fix.quality < before.quality)
            self._fear = max(self._fear, min(NEW_NOISE**2 * worse / (interval * interval), MOST_NEW_NOISE**2))
            return None
        east, north = displacement(before, fix)
        interval = self._steadier(hypot(east, north), interval, stamped)
        velocity = (east / interval, north / interval)
        wander = min(0.5 * WANDER**2 * new, MOST_WANDER**2)
        return Difference(velocity, interval, self._fear, wander * (wander > LEAST_WANDER**2), self._is_step(velocity))

    def _steadier(self, distance: float, on_beat: float, stamped: float) -> float:
        """Return that of two intervals under which the speed has been the steadier."""
        (beat_before, stamp_before), self._speeds = self._speeds, (distance / on_beat, distance / stamped)
        by_beat, by_stamp = abs(distance / on_beat - beat_before), abs(distance / stamped - stamp_before)
        self._for_stamps = 0.9 * self._for_stamps + (by_beat - by_stamp) / (by_beat + by_stamp + 1e-9)
        return stamped if self._for_stamps > 0.0 else on_beat

    def _is_step(self, velocity: Level) -> bool:
        """A step of the position is one velocity out of line. If the next is out of line too, it was a manoeuvre."""
        recent, surprise = self._recent, 0.0
        if recent:
            (first_east, first_north), (east, north) = recent[0], recent[-1]
            surprise = min(dist(velocity, recent[-1]), dist(velocity, (2 * east - first_east, 2 * north - first_north)))
            allowed = LEAST_STEP + STEP_SHARE * hypot(east, north) + STEP_SIGMAS * sqrt(self._usual + self._fear)
            self._stepped = not self._stepped and self._count >= WARM_UP and surprise > allowed
            if self._stepped:
                return True
            self._count += 1
            self._usual += (min(surprise, 1e3) ** 2 - self._usual) / min(self._count, SURPRISE_MEMORY)
        recent.append(velocity)
        return False
