"""GNSS samples in, observations out. The GNSS-only estimator checks them, and each is used once."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from math import hypot, inf
from typing import NamedTuple, TypeVar

from ...estimator import Estimator
from ...geodetic import Geodetic
from ...intake.epoch_clock import EpochClock
from ...intake.fixes import Antennas, has_altitude, stated_variance, states_accuracy, usable, variance_of
from ...intake.repeats import LONGEST_HOLD
from ...intake.stamps import StampSource
from ...motion.noise import NoiseMeter
from ...motion.tracker import CheckedEpoch
from ...samples import Estimate, Fix, Heading, Sample, Status, Vector
from ...settings import Settings
from ..aiding.observations import ALL, COARSE, LEVEL, ROUGH, UP, FixObservation, VelocityObservation
from ..aiding.velocity import FIRST_NOISE
from ..rotations import ZERO

# Limits
RACE = 0.03  # s that a measurement waits, so that it does not matter whether it or the IMU's sample came first
FRESH = 2.5  # s by which a measurement's stamp may differ from the IMU's
STAMP_GAIN = 0.1  # of a stamp's distance from the receiver's beat that is believed
STAMP_REACH = 0.15  # s; a stamp further from the beat is taken as it is
SPARSE = 0.93  # s between the coarse fixes that are used beside a Doppler velocity
STRAIGHT = 0.16  # s over which a velocity changes evenly
PARKED_BELOW = 1.5  # m/s; an NMEA receiver whose course goes blank after a speed this low has stopped
PARKED_SIGMA = 0.5  # m/s
UNSEEN_CLIMB_TIME = 20.0  # s for which a climb that nothing measures may last


class Checked(NamedTuple):
    """An epoch with its GNSS-only estimate."""

    t: float
    epoch: CheckedEpoch
    estimate: Estimate


class Due(NamedTuple):
    """What the receiver has given since the last step."""

    epochs: list[Checked]
    velocities: list[VelocityObservation]
    fixes: list[FixObservation]


Stamped = TypeVar("Stamped", Checked, Fix, Heading)


def take_due(waiting: deque[Stamped], now: float) -> list[Stamped]:
    """Remove all that need not wait any longer, and return those of them that are not too old."""
    taken = []
    while waiting and not now - RACE < waiting[0].t < now + FRESH:
        taken.append(waiting.popleft())
    return [each for each in taken if now - 2.0 * FRESH < each.t <= now]


def _on_beat(stamp: float, expected: float) -> float:
    """Return the time of a measurement whose stamp jitters about the `expected` one."""
    return expected + STAMP_GAIN * (stamp - expected) if abs(stamp - expected) < STAMP_REACH else stamp


class _Track(NamedTuple):
    """The EpochClock's referee: the displacement between two fixes, and the velocity before them."""

    moved: complex
    velocity: complex

    def after(self, interval: float) -> float:
        return abs(self.moved - self.velocity * interval) ** 2


class FixObserver:
    """Takes the jitter out of the fixes' stamps, thins out repeats, and measures the noise."""

    def __init__(self, settings: Settings, fix_accuracy: float = 0.0) -> None:
        self._unstated = variance_of(fix_accuracy)
        self._clock = EpochClock()
        self._meters = [NoiseMeter(1.0, settings.constants.noise) for _ in range(2)]
        self._last: Fix | None = None
        self._observed: FixObservation | None = None
        self._velocity = 0j
        self._repeated_at = -inf

    def observe(self, fix: Fix, doppler: bool) -> list[FixObservation]:
        """Return what a usable fix adds. Beside a `doppler` velocity, a coarse one adds nothing for a while."""
        if not states_accuracy(fix):
            fix = fix._replace(variance_enu=self._unstated)
        last, before, stated = self._last or fix, self._observed, stated_variance(fix)
        altitude = fix.altitude if has_altitude(fix) else before.site.altitude if before else 0.0
        site, t, stamped = Geodetic(fix.latitude_deg, fix.longitude_deg, altitude), fix.t, fix.t - last.t
        if before and site == before.site:
            return self._repeat(before._replace(t=t, stated=stated, new_solution=False, repeated=True), stamped)
        if before and -FRESH < stamped < (SPARSE if doppler and stated[0] > COARSE**2 else 1e-3):
            return []
        level = min(0.5 * (stated[0] + stated[1]), ROUGH**2)  # the meters' first guess, and their unit
        new_solution = (fix.quality, fix.antenna) != (last.quality, last.antenna)
        if before and 0.0 < stamped < FRESH and not new_solution:
            east, north, _ = before.site.offset_to(site)
            interval = self._clock.interval(stamped, _Track(complex(east, north), self._velocity))
            t, self._velocity = _on_beat(fix.t, before.t + interval), complex(east, north) / interval
            for meter, moved in zip(self._meters, (east, north)):
                meter.add(moved, interval, level)
        else:
            for meter in self._meters:
                meter.restart()
        roughness = 0.5 * sum(meter.variance(level) for meter in self._meters)
        self._last = fix
        guessed = fix.variance_enu is None
        self._observed = FixObservation(t, site, has_altitude(fix), stated, roughness, new_solution, guessed=guessed)
        return [self._observed]

    def _repeat(self, seen: FixObservation, since_first: float) -> list[FixObservation]:
        """Return a repeat about once a second."""
        if abs(since_first) < SPARSE or abs(seen.t - self._repeated_at) < SPARSE:
            return []
        self._repeated_at = seen.t
        return [seen._replace(held=abs(since_first) > LONGEST_HOLD)]


class VelocityObserver:
    """Gives the Doppler velocity where there is one, and what can be assumed where a part of it is missing."""

    def __init__(self, settings: Settings) -> None:
        self._meters = [NoiseMeter(FIRST_NOISE**2, settings.constants.noise) for _ in range(3)]
        self._doppler = not settings.velocity_from_fix
        self.measured_at, self._velocity = -inf, ZERO
        self._vertical_at = -inf

    def observe(self, epoch: CheckedEpoch, altitude_at: float, moved_at: float = -inf) -> list[VelocityObservation]:
        """Return what an epoch adds. The times are those of the last fix with an altitude, and of the last new place.

        Many receivers give a crawl as no speed at all, so that counts only while their fixes stand still too.
        """
        measured = epoch.measured
        if measured is None or measured.velocity is None or epoch.motion is None:
            parked = self._doppler and epoch.status is Status.NOT_FINITE and hypot(*self._velocity[:2]) < PARKED_BELOW
            return [VelocityObservation(epoch.t, ALL, ZERO, assumed=PARKED_SIGMA**2)] if parked else []
        seen, has_vertical = [], measured.has_vertical and not epoch.wrong_climb
        clamped = not any(measured.velocity[:2]) and abs(epoch.t - moved_at) < FRESH
        if self._doppler and not clamped:
            t = _on_beat(epoch.t, self.measured_at + epoch.interval)
            roughness = self._measure(t - self.measured_at, measured.velocity)
            self.measured_at, self._velocity = t, measured.velocity
            axes = ALL if has_vertical else LEVEL
            seen.append(VelocityObservation(t, axes, measured.velocity, measured.variance, roughness))
        self._vertical_at = epoch.t if has_vertical else max(self._vertical_at, altitude_at)
        if not abs(epoch.t - self._vertical_at) < FRESH:  # the height would run away, and take the tilt with it
            self._vertical_at = epoch.t
            variance = (0.01 + epoch.motion.velocity_variance[2]) * UNSEEN_CLIMB_TIME / FRESH
            seen.append(VelocityObservation(epoch.t, UP, ZERO, assumed=variance))
        return seen

    def _measure(self, interval: float, velocity: Vector) -> Vector:
        for meter, now, before in zip(self._meters, velocity, self._velocity):
            if 0.0 < interval < FRESH:
                meter.add(now - before, interval, 0.0)
            else:
                meter.restart()
        east, north, up = (meter.variance(0.0) for meter in self._meters)
        return east, north, up


def _averaged(velocities: list[VelocityObservation]) -> list[VelocityObservation]:
    """Return the Doppler velocities of one step as their mean, which tells the filter as much at the cost of one."""
    if len(velocities) < 2:
        return velocities
    first, last, count = velocities[0], velocities[-1], len(velocities)
    if not 0.0 < last.t - first.t < STRAIGHT or any(each.assumed or each.axes != last.axes for each in velocities):
        return velocities
    east, north, up = (sum(axis) / count for axis in zip(*(each.velocity for each in velocities)))
    t = last.t + sum(each.t - last.t for each in velocities) / count
    return [last._replace(t=t, velocity=(east, north, up), epochs=count)]


class Receiver:
    """Holds the receiver's measurements until the IMU has reached their stamps."""

    def __init__(self, settings: Settings, fix_accuracy: float = 0.0) -> None:
        self.estimator = Estimator(replace(settings, method="filter"))
        self.estimate: Estimate | None = None  # of the latest epoch
        self._antennas, self._stamps = Antennas(settings.max_gap), StampSource()
        self._epochs: deque[Checked] = deque(maxlen=400)
        self._fixes: deque[Fix] = deque(maxlen=400)
        self._fix_observer, self._velocity_observer = FixObserver(settings, fix_accuracy), VelocityObserver(settings)
        self._altitude_at = self._moved_at = -inf

    @property
    def has_doppler(self) -> bool:
        """Whether the receiver's own velocity has ever been used."""
        return self._velocity_observer.measured_at > -inf

    def change(self, settings: Settings) -> None:
        """Start the GNSS-only estimator again, with other settings."""
        self.estimator.settings = replace(settings, method="filter")
        self.estimator.reset()
        self._velocity_observer = VelocityObserver(settings)

    def add(self, sample: Sample) -> CheckedEpoch | None:
        """Take a sample as it arrives, and return the epoch that it makes, if any."""
        epoch, estimate = self.estimator.observe(sample) or (None, None)
        if epoch and estimate:
            if estimate.status is Status.DUPLICATE:
                return None
            self.estimate = estimate
            self._epochs.append(Checked(epoch.t, epoch, estimate))
        if isinstance(sample, Fix):
            fix = sample._replace(t=self._stamps.time_of(sample.t, sample.received))
            if self._antennas.accepts(fix) and usable(fix):
                self._fixes.append(fix)
        return epoch

    def take(self, now: float) -> Due:
        """Return what has fallen due at the IMU's time `now`."""
        epochs = take_due(self._epochs, now)
        doppler = abs(now - self._velocity_observer.measured_at) < SPARSE
        fixes = [seen for fix in take_due(self._fixes, now) for seen in self._fix_observer.observe(fix, doppler)]
        if fixes and fixes[-1].has_altitude:
            self._altitude_at = fixes[-1].t
        if fixes and not fixes[-1].repeated:
            self._moved_at = fixes[-1].t
        velocities = []
        for _, epoch, _ in epochs:
            velocities += self._velocity_observer.observe(epoch, self._altitude_at, self._moved_at)
        return Due(epochs, _averaged(velocities), fixes)
