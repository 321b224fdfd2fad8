"""Tells a velocity that the vehicle can have reached from one that it cannot."""

from __future__ import annotations

from math import dist, hypot, sqrt

from ..earth import STANDARD_GRAVITY
from ..samples import Vector
from ..tuning import FITTED, OutlierTuning

# Physics
MAX_THRUST = STANDARD_GRAVITY  # or drag, or grip: along the path
MAX_ACCELERATION = {
    "fixed_wing": 7.0 * STANDARD_GRAVITY,
    "ground": 15.0,
    "marine": 15.0,
    "multirotor": 40.0,
    "omni": 15.0,
}
MAX_SURFACE_CLIMB = 12.0  # m/s

# Limits
NOISE_SIGMAS = 4.0


class OutlierGate:
    """Two tests: what physics allows, and what this vehicle has lately been doing."""

    def __init__(self, vehicle: str, fit: OutlierTuning = FITTED.outliers) -> None:
        self._fit = fit
        self._flies = vehicle == "fixed_wing"
        self._hovers = vehicle == "multirotor"
        self._max_acceleration = MAX_ACCELERATION[vehicle]
        self._usual = self._fit.least_surprise**2

    def feasible(self, before: Vector, now: Vector, interval: float, noise: float, wary: bool = False) -> bool:
        """Tell whether the step is physically possible, given the variance `noise` of a velocity.

        `wary` halves the thrust allowed: a glitch that builds up over many epochs must not pass as motion.
        """
        slack = NOISE_SIGMAS * sqrt(2.0 * noise)
        if not self._flies:
            reach = (0.5 if wary else 1.0) * self._max_acceleration * interval + slack
            return dist(before[:2], now[:2]) <= reach and (self._hovers or abs(now[2]) <= MAX_SURFACE_CLIMB)
        first, second = hypot(*before), hypot(*now)
        pushed = second - first + STANDARD_GRAVITY * interval * (before[2] + now[2]) / (first + second + 1e-6)
        step = dist(before, now)
        turned = sqrt(abs(step * step - (second - first) * (second - first)))
        thrust = 0.5 * MAX_THRUST * interval if wary else MAX_THRUST * interval + self._fit.crab * turned
        return abs(pushed) <= thrust + 0.5 * slack and step <= self._max_acceleration * interval + slack

    def expected(self, squared_error: float, interval: float, noise: float) -> bool:
        """Tell whether an error of prediction is in keeping with recent ones, and learn from it if so."""
        fit = self._fit
        allowed = (fit.least_surprise + fit.usual_surprises * sqrt(self._usual)) * interval + NOISE_SIGMAS * sqrt(
            2.0 * noise
        )
        if self._flies and squared_error > allowed * allowed:
            return False
        beyond_noise = squared_error - 2.0 * noise if squared_error > 2.0 * noise else 0.0
        self._usual += (beyond_noise / (interval * interval) - self._usual) / self._fit.surprise_memory
        return True

    def doubt(self, before: Vector, velocity: Vector, squared_error: float, interval: float, noise: float) -> float:
        """Return variance to add to an epoch.

        On the surface, multipath shows as a climb that no slope explains or a jolt that no driver makes.
        """
        if self._flies or self._hovers:
            return 0.0
        climb = abs(velocity[2]) - self._fit.steepest_slope * hypot(velocity[0], velocity[1]) - 0.5
        # A jolt departs from both the prediction and the last measurement, so the filter cannot coast away.
        jolt = min(sqrt(max(squared_error, 0.0)), dist(before, velocity))
        jolt -= self._fit.brisk_driving * interval + NOISE_SIGMAS * sqrt(noise)
        return max(climb, jolt, 0.0) ** 2
