"""Motion that the IMU has not seen: in a gap, beyond its range, within a dead band, or while it is constant."""

from __future__ import annotations

from math import radians

import numpy as np

from ...samples import Array
from ..rotations import ZERO
from ..strapdown import Increment

YAW_RATE = np.eye(6)[2]

# Limits
LEAST_UNREST = np.array([0.03] * 3 + [0.3] * 3)  # rad/s and m/s^2 by which a moving vehicle's readings may change
MANOEUVRE = np.array([0.15] * 3 + [2.0] * 3)  # rad/s^2 and m/s^3 with which one may begin unannounced
PARKED_SHARE = 0.1  # of both
UNREST_TIME = 5.0  # s over which their usual changes are measured
SMOOTH_TIME, SWING_TIME = 0.5, 1.0  # s within which motion is nearly a straight line, and after which it swings back
UNTIMED_CHANGE = 0.3  # of a change across a gap: the sigma of a step at any time within it
SKID = 0.4  # sigma of a turn that another sensor has measured, as a share of it
BEYOND_RANGE = np.array([2.5] * 3 + [1.0] * 3)  # sigma of what a saturated axis misses, per range
SLOW_TURN_TIME = 4.0  # s for which a rate within a dead band may last
MOST_CLIPPED = radians(30.0)  # beyond it no filter can make up for a saturation, whose error has one sign throughout
URGENT = radians(0.5)  # of missed angle, which the sigmas must show at once


class UnseenMotion:
    """Sums the variances that the filter must add at its next step. Arrays hold the rates and then the forces."""

    def __init__(self) -> None:
        self._mean: Array = None
        self._unrest = np.zeros(6)  # mean square of the readings about their mean
        self._clipped = np.zeros(6)  # sigma of all that the present saturation has hidden
        self._variance = np.zeros(6)
        self._hidden = np.ones(3)  # how far each rate was within the dead band
        self._bridged = 0.0  # s
        self.pending = False

    @property
    def urgent(self) -> bool:
        """Whether the attitude is in more doubt than the last step shows."""
        return float(self._variance[:3].max()) > URGENT**2

    def add_gap(self, duration: float, period: float, change: Array, parked: bool) -> None:
        """Allow for a gap, across which the readings are joined by a straight line that makes this change.

        Over a short gap, motion keeps to that line. Over a long one, its swings partly cancel, but a whole manoeuvre
        fits into it: a reading that rises at the slope s and falls back again is on average s duration / 4 higher.
        """
        liveliness = PARKED_SHARE if parked else 1.0
        share = duration / (duration + SMOOTH_TIME) * SWING_TIME / (duration + SWING_TIME)
        swings = (self._unrest + (liveliness * LEAST_UNREST) ** 2) * share
        manoeuvre = liveliness * MANOEUVRE * duration / 4.0
        self._add((swings + manoeuvre**2 + (UNTIMED_CHANGE * change) ** 2) * duration * duration)
        self._bridged += duration - period

    def add_witnessed_gap(self, period: float, change: Array, parked: bool, times: Array, yaw_rates: Array) -> float:
        """Do the same for a gap in which another sensor has measured the yaw rate.

        Return the angle by which its rate has strayed from its own straight line, and so the gyro's from that.
        """
        duration = float(times[-1] - times[0])
        turned = 0.5 * np.diff(times).dot(yaw_rates[1:] + yaw_rates[:-1])
        missed = float(turned - 0.5 * duration * (yaw_rates[0] + yaw_rates[-1]))
        self.add_gap(duration, period, change - YAW_RATE * (yaw_rates[-1] - yaw_rates[0]), parked)
        self._add(YAW_RATE * (SKID * missed) ** 2)
        return missed

    def add_saturation(self, duration: float, ranges: Array) -> None:
        """Allow for a sample at the end of these ranges, which are 0 for the other axes. Such errors add up."""
        before, self._clipped = self._clipped, self._clipped + BEYOND_RANGE * ranges * duration
        self._add(self._clipped**2 - before**2)

    def add_impulse(self, sigmas: Array) -> None:
        """Allow for a turn and a knock that may have been real."""
        self._add(sigmas * sigmas)

    def _add(self, variance: Array) -> None:
        self._variance += variance
        self.pending = True

    def complete(self, step: Increment, dead_band: float, moving: bool, constant: bool) -> Increment:
        """Return the step with what was missed in it. `constant` tells that the readings are, in spite of motion."""
        readings, share = np.array(step.rate + step.force), step.duration / (step.duration + UNREST_TIME)
        change = readings - (readings if self._mean is None else self._mean)
        self._mean = readings - (1.0 - share) * change
        self._unrest += share * (change * change - self._unrest)
        if constant:  # an ideal IMU in steady motion, or a dead one
            self._add((LEAST_UNREST / 3.0) ** 2 * step.duration)
        elif dead_band:  # an even spread within it has a third of its square as variance
            hidden, variance = np.maximum(1.0 - np.abs(step.rate) / dead_band, 0.0), dead_band**2 / 3.0
            self._add(np.append(hidden, ZERO) * moving * variance * SLOW_TURN_TIME * step.duration)
            # It hides the bias too, which comes and goes with the rate.
            step = step._replace(bias_change=tuple(((hidden - self._hidden) ** 2 * variance).tolist()))
            self._hidden = hidden
        if not self.pending:
            self._clipped.fill(0.0)
            return step
        x, y, z, ax, ay, az = self._variance.tolist()
        lost = bool(self._clipped[:3].max() > MOST_CLIPPED)
        step = step._replace(missed_angle=(x, y, z), missed_velocity=(ax, ay, az), bridged=self._bridged, lost=lost)
        self._variance, self._bridged, self.pending = np.zeros(6), 0.0, False
        return step
