"""Pairs velocities with fixes and applies the rules that make an epoch usable."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

from ..frames import convert_variance, convert_vector
from ..samples import Fix, Sample, Status, Vector, Velocity
from ..settings import Settings
from .fixes import FixQueue, displacement, usable
from .repeats import HeldValues
from .stamps import StampSource, Timeline

# Limits
MAX_SPEED = 2000.0  # m/s on any axis
MAX_STAMP = 1e12  # s; beyond it a float no longer resolves epochs
VARIANCE_LIMITS = (1e-8, 1e6)  # (m/s)^2
ZERO_TIME = 20.0  # s for which z must stay exactly 0 before it is again taken as not measured
SUDDEN_ZERO = 1.5  # m/s; from this climb rate to exactly 0 in one epoch is a change of source, not of flight
UNKNOWN: Vector = (0.0, 0.0, 0.0)


class Epoch(NamedTuple):
    """One velocity message, or one fix when velocity comes from fixes."""

    t: float
    status: Status  # OK, or why the velocity cannot be used
    interval: float = 0.0  # since the last epoch on the timeline; 0 if this one continues none
    jump: float = 0.0  # by which the timeline moved; the interval is then from the last stray epoch
    velocity: Vector | None = None  # east, north, up; also given for a stray stamp, in case the clock jumped
    variance: Vector = UNKNOWN
    has_vertical: bool = True
    lag: float = 0.0  # of the velocity behind the stamp
    fixes: Sequence[Fix] | None = None  # those that fell due with this epoch; None if none could


class Intake:
    """Turns samples into epochs."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._timeline = Timeline(settings.max_gap)
        self._held = HeldValues()
        self.driver_resends = False
        self._fix_stamps = StampSource()
        self._velocity_stamps = StampSource()
        self._last_fix: Fix | None = None
        self._stray_fix: Fix | None = None
        self._zero_for = ZERO_TIME
        self._last_z = 0.0
        self.fixes = FixQueue()

    @property
    def uses_arrival(self) -> bool:
        """Whether the epochs' stamps are zero, so that their times of arrival are used."""
        return (self._fix_stamps if self._settings.velocity_from_fix else self._velocity_stamps).uses_arrival

    def admit(self, sample: Sample) -> Epoch | None:
        """Return the epoch that `sample` makes, if it makes one."""
        if isinstance(sample, Velocity):
            return None if self._settings.velocity_from_fix else self._from_velocity(sample)
        if not isinstance(sample, Fix):
            return None
        t = self._fix_stamps.time_of(sample.t, sample.received)
        fix = sample if t == sample.t else sample._replace(t=t)
        self.fixes.add(fix)
        return self._from_fix(fix) if self._settings.velocity_from_fix else None

    def _resent(self, value: object, t: float) -> bool:
        """Tell whether its value gives a message away as a repeat, and note if its stamp would not have."""
        resent = self._held.repeats(value, t)
        if resent and not self._timeline.repeats(t):
            self.driver_resends = True
        return resent

    def _from_velocity(self, sample: Velocity) -> Epoch:
        t = self._velocity_stamps.time_of(sample.t, sample.received)
        if not abs(t) < MAX_STAMP:
            return Epoch(t, Status.NOT_FINITE)
        if self._resent((sample.x, sample.y, sample.z), t):
            return Epoch(t, Status.DUPLICATE)
        timing, interval = self._timeline.admit(t)
        jump = self._timeline.jump
        settings = self._settings
        mode = settings.vertical_velocity
        x, y, z = sample.x, sample.y, 0.0 if sample.z is None or mode == "altitude" else sample.z
        fault = Status.NO_FIX if self.fixes.lost else _fault(x, y, z)
        if fault is not None:
            return Epoch(t, fault, interval, jump)
        if z:
            self._zero_for = 0.0
        elif abs(self._last_z) > SUDDEN_ZERO:
            self._zero_for = ZERO_TIME
        else:
            self._zero_for += interval
        self._last_z = z if settings.method == "filter" else 0.0  # the paper takes z as it comes
        has_vertical = sample.z is not None and (mode == "twist" or (mode == "auto" and self._zero_for < ZERO_TIME))
        fixes = self.fixes.release(t) if interval else None
        convention = settings.input_convention
        variance = UNKNOWN if sample.variance is None else convert_variance(_known(sample.variance), convention)
        velocity = convert_vector((x, y, z), convention)
        return Epoch(t, timing, interval, jump, velocity, variance, has_vertical, 0.0, fixes)

    def _from_fix(self, fix: Fix) -> Epoch:
        if not abs(fix.t) < MAX_STAMP:
            return Epoch(fix.t, Status.NOT_FINITE)
        if self._resent((fix.latitude_deg, fix.longitude_deg), fix.t):
            return Epoch(fix.t, Status.DUPLICATE)
        timing, interval = self._timeline.admit(fix.t)
        jump = self._timeline.jump
        good = fix if usable(fix) else None
        before = self._stray_fix if jump else self._last_fix
        fixes = None
        if timing in (Status.OK, Status.STARTING):
            self._last_fix = good
            fixes = self.fixes.release(fix.t, own_fix=True)
        elif timing is not Status.DUPLICATE:
            self._stray_fix = good
        epoch = Epoch(fix.t, timing, interval, jump, has_vertical=False, fixes=fixes)
        if good is None:
            return epoch._replace(status=Status.NOT_FINITE if fix.valid else Status.NO_FIX)
        if timing is not Status.OK:
            return epoch
        if before is None:
            return epoch._replace(status=Status.STARTING)
        east, north = displacement(before, fix)
        velocity = (east / interval, north / interval, 0.0)
        fault = _fault(*velocity)
        return epoch._replace(status=fault) if fault else epoch._replace(velocity=velocity, lag=0.5 * interval)


def _fault(x: float, y: float, z: float) -> Status | None:
    if abs(x) < MAX_SPEED and abs(y) < MAX_SPEED and abs(z) < MAX_SPEED:
        return None
    return Status.OUT_OF_RANGE if isfinite(x) and isfinite(y) and isfinite(z) else Status.NOT_FINITE


def _known(variance: Vector) -> Vector:
    """Return the variances within limits, with 0 for those that are unknown."""
    least, most = VARIANCE_LIMITS
    x, y, z = variance
    if not (x > 0.0 and y > 0.0):
        return UNKNOWN
    return min(max(x, least), most), min(max(y, least), most), min(max(z, least), most) if z > 0.0 else 0.0
