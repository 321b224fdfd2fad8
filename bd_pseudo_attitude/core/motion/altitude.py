"""The vertical motion where the receiver gives no vertical velocity."""

from __future__ import annotations

from collections.abc import Iterable
from math import sqrt
from typing import NamedTuple

from ..intake.fixes import OTHER_CLOCK, SAME_STAMP, has_altitude
from ..samples import Fix, record
from ..tuning import FITTED, Tuning
from .imm import ImmFilter, Prior, SignalState, extrapolate
from .method import Motion

# Physics
ALTITUDE_PRIOR = Prior(noise=0.3**2, rate=3.0**2)
MAX_CLIMB_RATE = 150.0  # m/s

# Limits
ALTITUDE_STEP = 5.0  # m by which an altitude may miss its prediction, beyond noise and manoeuvres


class Altitude(NamedTuple):
    """An altitude that the filter took."""

    t: float
    height: float
    interval: float  # 0 where the filter started again


class AltitudeFilter:
    """Follows the fixes' altitude."""

    def __init__(self, max_gap: float, tuning: Tuning = FITTED) -> None:
        self._max_gap = max_gap
        self._count = 0
        self.imm = ImmFilter(ALTITUDE_PRIOR, tuning)
        self.latest: Altitude | None = None
        self.age = 0.0  # of the latest altitude, at the latest epoch

    def advance(self, t: float, interval: float, fixes: Iterable[Fix]) -> None:
        """Go on by `interval` to the epoch at `t`, and take the fixes that fell due with it."""
        self.age += interval
        for fix in fixes:
            if has_altitude(fix) and self._follow(fix):
                self.age = t - fix.t if 0.0 <= t - fix.t < OTHER_CLOCK else 0.0

    def _follow(self, fix: Fix) -> bool:
        interval = fix.t - self.latest.t if self.latest else -1.0
        if abs(interval) < SAME_STAMP:
            return False
        state = self.imm.state
        allowed = ALTITUDE_STEP + 6.0 * sqrt(self.imm.noise)
        allowed += interval * (MAX_CLIMB_RATE if self._count < 3 else 5.0 * interval)
        if 0.0 < interval <= self._max_gap and abs(fix.altitude - state.value - state.rate * interval) < allowed:
            self.imm.update(fix.altitude, interval, 0.0)
            self._count += 1
        else:
            self.imm.restart(fix.altitude, 0.0)
            self._count, interval = 1, 0.0
        self.latest = record(Altitude, (fix.t, fix.altitude, interval))
        return True

    def climb(self) -> SignalState | None:
        """Return the filter's state, which is `age` seconds old, unless it is stale."""
        return None if self._count < 2 or self.age > self._max_gap else self.imm.state


def with_climb(motion: Motion, altitude: SignalState | None, lead: float, tuning: Tuning = FITTED) -> Motion:
    """Return `motion` with its vertical part taken from an altitude filter's state, or marked as unseen."""
    fit = tuning.climb
    east, north, _ = motion.velocity
    if altitude is None:
        rate, curve, variance = 0.0, 0.0, fit.unseen_slope**2 * (east * east + north * north)
    else:
        _, rate = extrapolate(altitude, lead, tuning.imm.curve_time)
        curve = fit.altitude_lift_share * altitude.curve
        variance = altitude.rate_variance + lead * lead * altitude.curve_variance + fit.altitude_rate_error**2
    eastward, northward, _ = motion.acceleration
    along_noise, across_noise, _ = motion.velocity_variance
    thrust_noise, turn_noise, _ = motion.acceleration_variance
    variances = (along_noise, across_noise, variance), (thrust_noise, turn_noise, fit.unseen_lift**2)
    return record(Motion, ((east, north, rate), (eastward, northward, curve), *variances))
