"""Checked epochs as velocities to hold against the IMU's. Each measurement of the receiver is used once."""

from __future__ import annotations

from math import hypot, isfinite, sqrt
from typing import NamedTuple

from ...intake.fixes import has_altitude
from ...motion.tracker import CheckedEpoch
from ...samples import Fix, Status, Vector
from ..rotations import ZERO

ALL, LEVEL, UP = slice(0, 3), slice(0, 2), slice(2, 3)

# Limits
SPAN = 0.9  # s over which positions are differenced, at least
LONGEST_SPAN = 3.5  # s
STAMP_GAIN = 0.1  # of a stamp's distance from the receiver's beat that is believed
STAMP_REACH = 0.15  # s; a stamp further from the beat is taken as it is
PARKED_BELOW = 1.5  # m/s; an NMEA receiver whose course goes blank after a speed this low has stopped
PARKED_SIGMA = 0.5  # m/s
UNSEEN_CLIMB_TIME = 20.0  # s for which a climb that nothing measures may last


class Observation(NamedTuple):
    """The antenna's mean velocity over `span` about the stamp `t`, on some of the axes east, north and up."""

    t: float
    span: float
    axes: slice
    velocity: Vector
    reported: Vector = ZERO  # variance, as the receiver states it
    assumed: float = 0.0  # variance of a velocity that was not measured


class MeanFixes:
    """Averages fixes over a second or so: from one fix to the next, their noise can drown the velocity."""

    def __init__(self) -> None:
        self._fixes: list[Fix] = []
        self._last_t = 0.0
        self.spread = 1.0  # the time that the difference of two means averages over, per time between them

    def add(self, fix: Fix) -> Fix | None:
        """Take the next usable fix, and return a mean when one is complete."""
        interval, self._last_t = fix.t - self._last_t, fix.t
        if not 0.0 < interval < SPAN:
            self._fixes = []
        fixes = self._fixes
        fixes.append(fix)
        if fix.t - fixes[0].t + (interval if 0.0 < interval < LONGEST_SPAN else 0.0) < SPAN:
            return None
        self._fixes, count = [], len(fixes)
        self.spread = sqrt(2.0 - 1.0 / (count * count))
        heights = [each.altitude for each in fixes if isfinite(each.altitude)] or [fix.altitude]
        eastward = sum((each.longitude_deg - fix.longitude_deg + 180.0) % 360.0 - 180.0 for each in fixes) / count
        return Fix(
            fix.t + sum(each.t - fix.t for each in fixes) / count,
            sum(each.latitude_deg for each in fixes) / count,
            fix.longitude_deg + eastward,
            sum(heights) / len(heights),
        )


class Observer:
    """Uses the Doppler velocity where there is one, and else differences of position and of altitude."""

    def __init__(self) -> None:
        self._t = self._speed = 0.0
        self._height: Fix | None = None
        self._since_vertical = 0.0

    def observe(self, epoch: CheckedEpoch, spread: float = 1.0) -> list[Observation]:
        """Return what an epoch adds. `spread` is that of a MeanFixes, if the epoch comes from one."""
        measured = epoch.measured
        if measured is None or measured.velocity is None or epoch.motion is None:
            parked = epoch.status is Status.NOT_FINITE and self._speed < PARKED_BELOW
            return [Observation(epoch.t, 0.0, ALL, ZERO, assumed=PARKED_SIGMA**2)] if parked else []
        east, north, _ = velocity = measured.velocity
        self._speed, on_beat = hypot(east, north), self._t + epoch.interval
        t = self._t = on_beat + STAMP_GAIN * (epoch.t - on_beat) if abs(epoch.t - on_beat) < STAMP_REACH else epoch.t
        if measured.has_vertical:
            return [Observation(t, 0.0, ALL, velocity, measured.variance)]
        return [
            Observation(t - measured.lag, 2.0 * measured.lag * spread, LEVEL, velocity, measured.variance),
            *self._climb(epoch),
        ]

    def _climb(self, epoch: CheckedEpoch) -> list[Observation]:
        self._since_vertical += epoch.interval
        fixes = epoch.measured.fixes if epoch.measured else None
        if fixes and has_altitude(fix := fixes[-1]):
            before = self._height
            span = fix.t - before.t if before else -1.0
            if not 0.0 <= span < SPAN:
                self._height = fix
            if before and SPAN <= span < LONGEST_SPAN and abs(fix.t - epoch.t) < LONGEST_SPAN:
                self._since_vertical = 0.0
                return [Observation(fix.t - 0.5 * span, span, UP, (0.0, 0.0, (fix.altitude - before.altitude) / span))]
        if self._since_vertical < LONGEST_SPAN or epoch.motion is None:
            return []
        variance = (0.01 + epoch.motion.velocity_variance[2]) * UNSEEN_CLIMB_TIME / self._since_vertical
        self._since_vertical = 0.0
        return [Observation(epoch.t, 0.0, UP, (0.0, 0.0, epoch.motion.velocity[2]), assumed=variance)]
