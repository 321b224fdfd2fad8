"""Pairs velocities with fixes and applies the rules that make an epoch usable."""

from __future__ import annotations

from collections.abc import Sequence
from math import isfinite
from typing import NamedTuple

from ..frames import convert_variance, convert_vector
from ..samples import Fix, Sample, Status, Vector, Velocity, WheelSpeed, record
from ..settings import Settings
from .differencing import Differencing, TakingTurns
from .fixes import Antennas, FixQueue, usable
from .repeats import VelocityRepeats
from .stamps import StampSource, Timeline
from .wheels import Wheels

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
    doubt: float = 0.0  # variance of the velocity beyond its noise so far


class Intake:
    """Turns samples into epochs."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._timeline = Timeline(settings.max_gap)
        self._antennas, self._turns, self._differencing = Antennas(settings.max_gap), TakingTurns(), Differencing()
        self.driver_resends = False
        self._fix_stamps = StampSource()
        self._velocity_stamps = StampSource()
        self._last_fix: Fix | None = None
        self._stray_fix: Fix | None = None
        self._zero_for = ZERO_TIME
        self._last_z = 0.0
        self.fixes = FixQueue()
        self._repeats = VelocityRepeats(self.fixes)
        self.wheels = Wheels()

    @property
    def hung(self) -> bool:
        """Whether the velocity has long been one and the same, although it cannot be."""
        return self._repeats.hung

    @property
    def two_antennas(self) -> bool:
        """Whether the fixes zigzag between two antennas that have no names."""
        return self._turns.found

    @property
    def uses_arrival(self) -> bool:
        """Whether the epochs' stamps are zero, so that their times of arrival are used."""
        return (self._fix_stamps if self._settings.velocity_from_fix else self._velocity_stamps).uses_arrival

    def admit(self, sample: Sample) -> Epoch | None:
        """Return the epoch that `sample` makes, if it makes one."""
        if isinstance(sample, Velocity):
            return None if self._settings.velocity_from_fix else self._from_velocity(sample)
        if not isinstance(sample, Fix):
            if isinstance(sample, WheelSpeed):
                self.wheels.add(sample)
            return None
        t = self._fix_stamps.time_of(sample.t, sample.received)
        fix = sample if t == sample.t else sample._replace(t=t)
        if not self._antennas.accepts(fix):
            return Epoch(t, Status.DUPLICATE) if self._settings.velocity_from_fix else None
        self.fixes.add(fix)
        return self._from_fix(fix) if self._settings.velocity_from_fix else None

    def _repeated(self, t: float) -> Epoch:
        """Return the epoch of a message that its value gives away as a repeat, and note if its stamp would not have."""
        self.driver_resends |= not self._timeline.repeats(t)
        return Epoch(t, Status.DUPLICATE)

    def _from_velocity(self, sample: Velocity) -> Epoch:
        stamp, x, y, given_z, stated, received = sample
        t = self._velocity_stamps.time_of(stamp, received)
        if not abs(t) < MAX_STAMP:
            return Epoch(t, Status.NOT_FINITE)
        if self._repeats.repeats((x, y, given_z or 0.0), t):
            return self._repeated(t)
        timing, interval = self._timeline.admit(t, self._repeats.alike)
        jump = self._timeline.jump
        settings = self._settings
        mode = settings.vertical_velocity
        z = 0.0 if given_z is None or mode == "altitude" else given_z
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
        has_vertical = given_z is not None and (mode == "twist" or (mode == "auto" and self._zero_for < ZERO_TIME))
        fixes = self.fixes.release(t) if interval else None
        convention = settings.input_convention
        variance = UNKNOWN if stated is None else convert_variance(_known(stated), convention)
        velocity = convert_vector((x, y, z), convention)
        return record(Epoch, (t, timing, interval, jump, velocity, variance, has_vertical, 0.0, fixes, 0.0))

    def _from_fix(self, fix: Fix) -> Epoch:
        if not abs(fix.t) < MAX_STAMP:
            return Epoch(fix.t, Status.NOT_FINITE)
        good = fix if usable(fix) else None
        if good and (self._differencing.repeats(fix) or not (self._differencing.resending or self._turns.accepts(fix))):
            return self._repeated(fix.t)
        timing, interval = self._timeline.admit(fix.t)
        jump = self._timeline.jump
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
        if timing not in (Status.OK, Status.STARTING):
            return epoch
        if jump:
            self._differencing = Differencing()
        found = self._differencing.between(before, fix, interval)
        if found is None:
            return epoch._replace(status=Status.STARTING)
        velocity = (*found.velocity, 0.0)
        stepped = (found.step and self._settings.method == "filter") or self._turns.suspected
        if fault := _fault(*velocity) or (Status.OUTLIER if stepped else None):
            return epoch._replace(status=fault, interval=found.interval)
        variance = _known((found.variance, found.variance, 0.0))
        return Epoch(
            fix.t, timing, found.interval, jump, velocity, variance, False, 0.5 * found.interval, fixes, found.doubt
        )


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
