"""GNSS samples in, observations out. The GNSS-only estimator checks them, and each is used once."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from math import hypot, inf
from typing import NamedTuple, TypeVar

from ...estimator import Estimator
from ...geodetic import Geodetic
from ...intake.epoch_clock import EpochClock
from ...intake.fixes import Antennas, has_altitude, stated_variance, usable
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
    """Takes the jitter out of the fixes' stamps, leaves out repeats, and measures the noise."""

    def __init__(self, settings: Settings) -> None:
        self._clock = EpochClock()
        self._meters = [NoiseMeter(1.0, settings.constants.noise) for _ in range(2)]
        self._last: Fix | None = None
        self._observed: FixObservation | None = None
        self._velocity = 0j

    def observe(self, fix: Fix, doppler: bool) -> list[FixObservation]:
        """Return what a usable fix adds. Beside a `doppler` velocity, a coarse one adds nothing for a while."""
        last, before, stated = self._last or fix, self._observed, stated_variance(fix)
        stamped, repeated = fix.t - last.t, before is not None and fix[1:3] == last[1:3]
        wait = LONGEST_HOLD if repeated else SPARSE if doppler and stated[0] > COARSE**2 else 1e-3
        if before and -FRESH < stamped < wait:
            return []
        altitude = fix.altitude if has_altitude(fix) else before.site.altitude if before else 0.0
        site, t = Geodetic(fix.latitude_deg, fix.longitude_deg, altitude), fix.t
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
        self._observed = FixObservation(t, site, has_altitude(fix), stated, roughness, new_solution, repeated)
        return [self._observed]


class VelocityObserver:
    """Gives the Doppler velocity where there is one, and what can be assumed where a part of it is missing."""

    def __init__(self, settings: Settings) -> None:
        self._meters = [NoiseMeter(FIRST_NOISE**2, settings.constants.noise) for _ in range(3)]
        self._doppler = not settings.velocity_from_fix
        self.measured_at, self._velocity = -inf, ZERO
        self._vertical_at = -inf

    def observe(self, epoch: CheckedEpoch, altitude_at: float) -> list[VelocityObservation]:
        """Return what an epoch adds. `altitude_at` is the time of the last fix with an altitude."""
        measured = epoch.measured
        if measured is None or measured.velocity is None or epoch.motion is None:
            parked = self._doppler and epoch.status is Status.NOT_FINITE and hypot(*self._velocity[:2]) < PARKED_BELOW
            return [VelocityObservation(epoch.t, ALL, ZERO, assumed=PARKED_SIGMA**2)] if parked else []
        seen, has_vertical = [], measured.has_vertical and not epoch.wrong_climb
        if self._doppler:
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


class Receiver:
    """Holds the receiver's measurements until the IMU has reached their stamps."""

    def __init__(self, settings: Settings) -> None:
        self.estimator = Estimator(replace(settings, method="filter"))
        self.estimate: Estimate | None = None  # of the latest epoch
        self._antennas, self._stamps = Antennas(settings.max_gap), StampSource()
        self._epochs: deque[Checked] = deque(maxlen=400)
        self._fixes: deque[Fix] = deque(maxlen=400)
        self._fix_observer, self._velocity_observer = FixObserver(settings), VelocityObserver(settings)
        self._altitude_at = -inf
        self._contradicted = False  # whether the velocity and the fixes disagree, so that either may be wrong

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
        velocities = []
        for _, epoch, _ in epochs:
            self._contradicted = epoch.wrong_course if epoch.motion else self._contradicted
            velocities += self._velocity_observer.observe(epoch, self._altitude_at)
        return Due(epochs, [], []) if self._contradicted else Due(epochs, velocities, fixes)
