"""GNSS samples in, observations out. The GNSS-only estimator checks them, and each is used once."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from math import hypot, inf
from typing import Any, NamedTuple

from ...estimator import Estimator
from ...geodetic import Geodetic
from ...intake.epoch_clock import EpochClock
from ...intake.fixes import Antennas, has_altitude, stated_variance, states_accuracy, usable, variance_of
from ...intake.repeats import LONGEST_HOLD
from ...intake.stamps import StampSource
from ...motion.noise import NoiseMeter
from ...motion.tracker import CheckedEpoch
from ...samples import Estimate, Fix, Status, Vector, Velocity, WheelSpeed
from ...settings import Settings
from ..aiding.feed import MOST_WAITING, Feed, take_due
from ..interface import FusionSettings
from ..rotations import ZERO
from ..step import ALL, CRAWL, FRESH, LEVEL, UP
from .wander import Wander

# Limits
COARSE = 0.3  # m; a fix with a larger sigma owes nothing to the carrier's phase
ROUGH, FIRST_NOISE = 0.1, 0.1  # m and m/s of noise from epoch to epoch, until it is measured
STAMP_GAIN = 0.1  # of a stamp's distance from the receiver's beat that is believed
STAMP_REACH = 0.15  # s; a stamp further from the beat is taken as it is
SPARSE = 0.93  # s between the coarse fixes that are used beside a Doppler velocity
STRAIGHT = 0.26  # s over which a velocity changes evenly
PARKED_BELOW = 1.5  # m/s; an NMEA receiver whose course goes blank after a speed this low has stopped
PARKED_SIGMA = 0.5  # m/s
AGREEMENT = 15.0  # s of motion
UNSEEN_CLIMB_TIME = 20.0  # s for which a climb that nothing measures may last


class Checked(NamedTuple):
    """An epoch with its GNSS-only estimate."""

    t: float
    epoch: CheckedEpoch
    estimate: Estimate


class VelocityObservation(NamedTuple):
    """The antenna's velocity."""

    t: float
    axes: slice  # ALL, or LEVEL
    velocity: Vector
    stated: Vector = ZERO  # variance, as the receiver states it
    roughness: Vector = ZERO  # variance that the velocities show by themselves, to the GNSS-only estimator
    epochs: int = 1  # of which it is the mean; the variances are those of one


class AssumedVelocity(NamedTuple):
    """A velocity that was not measured, and is taken to be about 0."""

    t: float
    axes: slice
    variance: float


class FixObservation(NamedTuple):
    """The antenna's position."""

    t: float
    site: Geodetic
    has_altitude: bool
    stated: Vector  # variance, as the receiver states it or else that of a plain one
    roughness: float  # variance of the white noise that the fixes show by themselves, on a level axis
    new_solution: bool  # whether its error owes nothing to the last one's: another status, or another antenna
    alone: bool = True  # whether there is no Doppler velocity
    repeated: bool = False  # whether it is exactly the last one, which may be a receiver that has hung
    stale: float = 0.0  # s by which a repeat may be older than its stamp, as a driver may send a fix again

    @property
    def level(self) -> float:
        """The stated variance on a level axis."""
        return 0.5 * (self.stated[0] + self.stated[1])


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
        self.unstated = False  # whether the fixes state no accuracy, and none is set

    def observe(self, fix: Fix, since_doppler: float) -> list[FixObservation]:
        """Return what a usable fix adds. Beside a Doppler velocity, a coarse one adds nothing for a while."""
        if not states_accuracy(fix):
            fix = fix._replace(variance_enu=self._unstated)
        last, before, stated = self._last or fix, self._observed, stated_variance(fix)
        altitude = fix.altitude if has_altitude(fix) else before.site.altitude if before else 0.0
        site, t, stamped = Geodetic(fix.latitude_deg, fix.longitude_deg, altitude), fix.t, fix.t - last.t
        if before and site == before.site:
            return self._repeat(before._replace(t=t, stated=stated, new_solution=False, repeated=True), stamped)
        if before and -FRESH < stamped < (SPARSE if since_doppler < SPARSE and stated[0] > COARSE**2 else 1e-3):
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
        self.unstated = fix.variance_enu is None
        self._observed = FixObservation(
            t, site, has_altitude(fix), stated, roughness, new_solution, since_doppler > FRESH
        )
        return [self._observed]

    def _repeat(self, seen: FixObservation, since_first: float) -> list[FixObservation]:
        """Return a repeat about once a second."""
        if abs(since_first) < SPARSE or abs(seen.t - self._repeated_at) < SPARSE:
            return []
        self._repeated_at = seen.t
        return [seen._replace(stale=since_first if abs(since_first) < LONGEST_HOLD else 0.0)]


class VelocityObserver:
    """Gives the Doppler velocity where there is one, and what can be assumed where a part of it is missing."""

    def __init__(self, settings: Settings) -> None:
        self._doppler = not settings.velocity_from_fix
        self.measured_at, self._velocity = -inf, ZERO
        self._vertical_at = -inf

    def observe(self, epoch: CheckedEpoch, altitude_at: float, moved_at: float = -inf) -> list[Any]:
        """Return what an epoch adds. The times are those of the last fix with an altitude, and of the last new place.

        Many receivers give a crawl as no speed at all, so that counts only while their fixes stand still too.
        """
        measured = epoch.measured
        if measured is None or measured.velocity is None or epoch.motion is None:
            parked = self._doppler and epoch.status is Status.NOT_FINITE and hypot(*self._velocity[:2]) < PARKED_BELOW
            return [AssumedVelocity(epoch.t, ALL, PARKED_SIGMA**2)] if parked else []
        seen: list[Any] = []
        has_vertical = measured.has_vertical and not epoch.wrong_climb
        clamped = not any(measured.velocity[:2]) and abs(epoch.t - moved_at) < FRESH
        if self._doppler and not clamped:
            t = _on_beat(epoch.t, self.measured_at + epoch.interval)
            self.measured_at, self._velocity = t, measured.velocity
            axes = ALL if has_vertical else LEVEL
            seen.append(
                VelocityObservation(t, axes, measured.velocity, measured.variance, epoch.motion.velocity_variance)
            )
        self._vertical_at = epoch.t if has_vertical else max(self._vertical_at, altitude_at)
        if not abs(epoch.t - self._vertical_at) < FRESH:  # the height would run away, and take the tilt with it
            self._vertical_at = epoch.t
            variance = (0.01 + epoch.motion.velocity_variance[2]) * UNSEEN_CLIMB_TIME / FRESH
            seen.append(AssumedVelocity(epoch.t, UP, variance))
        return seen


def _averaged(velocities: list[Any]) -> list[Any]:
    """Return the Doppler velocities of one step as their mean, which tells the filter as much at the cost of one."""
    if len(velocities) < 2:
        return velocities
    first, last, count = velocities[0], velocities[-1], len(velocities)
    alike = all(isinstance(each, VelocityObservation) and each.axes == last.axes for each in velocities)
    if not (alike and 0.0 < last.t - first.t < STRAIGHT):
        return velocities
    east = north = up = before = 0.0
    for each in velocities:
        x, y, z = each.velocity
        east, north, up, before = east + x, north + y, up + z, before + (last.t - each.t)
    mean = east / count, north / count, up / count
    return [last._replace(t=last.t - before / count, velocity=mean, epochs=count)]


class Receiver(Feed):
    """Holds the receiver's measurements until the IMU has reached their stamps."""

    samples = (Fix, Velocity, WheelSpeed)  # the wheels tell the GNSS-only estimator the gear

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self.estimator = Estimator(replace(settings, method="filter"))
        self.estimate: Estimate | None = None  # of the latest epoch
        self.wander = Wander(settings.constants.aiding)
        self._antennas, self._stamps = Antennas(settings.max_gap), StampSource()
        self._fixes: deque[Fix] = deque(maxlen=MOST_WAITING)
        self.fixes, self._velocities = FixObserver(settings, fusion.fix_accuracy), VelocityObserver(settings)
        self._altitude_at = self._moved_at = self._heard_at = -inf
        self.arrived_at: float | None = None  # the stamp of the epoch that has just arrived, if it has a motion
        self.start: Checked | None = None  # the latest epoch with a motion that has fallen due
        self.lone_fixes = (inf, -inf)  # the first and the last stamp since that epoch
        self._agreed_for = 0.0  # s of motion in which the velocity has fitted the fixes
        self._onset_speed: float | None = None  # at which it has begun to contradict them, if it does now
        self.misleading = False  # whether it has contradicted them before it was proved, so that they are used alone

    @property
    def proved(self) -> bool:
        """Whether the velocity has fitted the fixes for so long that its axes and units must be right."""
        return self._agreed_for > AGREEMENT

    @property
    def has_doppler(self) -> bool:
        """Whether the receiver's own velocity has ever been used."""
        return self._velocities.measured_at > -inf

    def start_at(self, now: float) -> Checked | None:
        """Return the epoch from which a filter can start now, if there is one."""
        return self.start if self.start and abs(now - self.start.t) < FRESH else None

    def silent(self, now: float) -> bool:
        """Tell whether it has lately given nothing."""
        return not abs(now - self._heard_at) < FRESH

    def change(self, settings: Settings) -> None:
        """Start the GNSS-only estimator again, with other settings."""
        self.estimator.settings = replace(settings, method="filter")
        self.estimator.reset()
        self._velocities = VelocityObserver(settings)

    def add(self, sample: Fix | Velocity | WheelSpeed) -> None:
        """Take a sample as it arrives."""
        if isinstance(sample, WheelSpeed):
            sample = self.fusion_settings.scaled_wheels(sample)
        epoch, estimate = self.estimator.observe(sample) or (None, None)
        if epoch and estimate:
            if estimate.status is Status.DUPLICATE:
                return
            self.estimate, self.arrived_at = estimate, epoch.t if epoch.motion else None
            self.waiting.append(Checked(epoch.t, epoch, estimate))
        if isinstance(sample, Fix):
            t = self._stamps.time_of(sample.t, sample.received)
            fix = sample if t == sample.t else sample._replace(t=t)
            if self._antennas.accepts(fix) and usable(fix):
                self._fixes.append(fix)

    def _judge(self, epoch: CheckedEpoch) -> None:
        """Wrong axes or units show only in motion. A contradiction that has begun at rest has another cause."""
        if not epoch.wrong_course:
            self._onset_speed = None
        elif self._onset_speed is None:
            self._onset_speed = epoch.speed
        if self._onset_speed is not None and min(self._onset_speed, epoch.speed) > CRAWL and not self.proved:
            self.misleading, self._agreed_for = True, 0.0
        elif epoch.speed > CRAWL and epoch.motion and not epoch.wrong_course:
            self._agreed_for += epoch.interval
            self.misleading &= not self.proved

    def take(self, now: float) -> list[Any]:
        """Return the epochs, the velocities and the fixes that have fallen due at the IMU's time `now`."""
        since_doppler = abs(now - self._velocities.measured_at)
        fixes = [seen for fix in take_due(self._fixes, now) for seen in self.fixes.observe(fix, since_doppler)]
        for fix in fixes:
            self.wander.follow(fix.level, fix.new_solution)
            self.lone_fixes = min(self.lone_fixes[0], fix.t), fix.t
            self._altitude_at = fix.t if fix.has_altitude else self._altitude_at
            self._moved_at = self._moved_at if fix.repeated else fix.t
        epochs, velocities = take_due(self.waiting, now), []
        for each in epochs:
            self._judge(each.epoch)
            if not self.misleading:
                velocities += self._velocities.observe(each.epoch, self._altitude_at, self._moved_at)
            if each.epoch.wrong_course or self.misleading:
                self.start = None
            elif each.epoch.motion:
                self.start, self.lone_fixes = each, (inf, -inf)
        if fixes or velocities:
            self._heard_at = now
        return [*epochs, *_averaged(velocities), *fixes]
