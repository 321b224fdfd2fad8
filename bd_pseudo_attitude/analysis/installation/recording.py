"""A log's samples as arrays, and the speed that they show."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from functools import cached_property
from math import hypot, isfinite

import numpy as np

from ...core.fusion.sensors.turn_sense import TurnSense
from ...core.intake.fixes import displacement, states_accuracy, usable
from ...core.samples import Array, Fix, ImuSample, Sample, Velocity, WheelSpeed

Gear = tuple[float, float, float]  # from when to when, and 1 or -1
WANDER = 0.2**2  # m^2/s, that of a poor plain receiver

# Limits
CHORD_TIME = 1.0  # s over which fixes give a speed, at the least
LONGEST_INTERVAL = 3.0  # s between two speeds
ROLLING = 0.5  # of its usual top speed, from which the wheels are compared with the receiver


class Recording:
    """Each array has the time in its first column. What does not go on in time is left out."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        imu, fixes, speeds, wheels = (array("d") for _ in range(4))
        origin: Fix | None = None
        self.states_accuracy = False  # whether any fix does
        for sample in samples:
            if isinstance(sample, ImuSample):
                _append(imu, sample.t, *sample.rate, *sample.force)
            elif isinstance(sample, Velocity):
                _append(speeds, sample.t, hypot(sample.x, sample.y))
            elif isinstance(sample, WheelSpeed):
                _append(wheels, sample.t, sample.speed)
            elif isinstance(sample, Fix) and usable(sample):
                origin = origin or sample
                self.states_accuracy |= states_accuracy(sample)
                _append(fixes, sample.t, *displacement(origin, sample))
        self.imu = np.reshape(imu, (-1, 7))  # the rate and the force, as they were read
        self.fixes = np.reshape(fixes, (-1, 3))  # east and north, from the first
        self.ground_speed = np.reshape(speeds, (-1, 2)) if speeds else _chord_speeds(self.fixes)
        self.wheels = np.reshape(wheels, (-1, 2))
        if set(np.abs(self.wheels[:, 1]).tolist()) <= {0.0, 1.0}:  # they tell only the gear, or nothing
            self.wheels = self.wheels[:0]

    @cached_property
    def angles_turned(self) -> Array:
        """The angle about the mean force at each of the IMU's samples, in the gyro's unit times s."""
        t, up = self.imu[:, 0], self.imu[:, 4:].mean(axis=0)
        rate = self.imu[:, 1:4] @ up / (np.linalg.norm(up) + 1e-9)
        return np.cumsum((rate - np.median(rate)) * np.minimum(np.diff(t, prepend=t[0]), LONGEST_INTERVAL))

    def turn_sense(self, unit: float, gears: Iterable[Gear] = ()) -> TurnSense:
        """Return how the track of the fixes bears out the gyro in this unit."""
        sense, t = TurnSense(), self.fixes[:, 0]
        if len(t) < 3:
            return sense
        turns = unit * np.diff(np.interp(t, self.imu[:, 0], self.angles_turned), prepend=0.0)
        # A second difference has six times the white noise's variance, and a square's median is 0.45 of its mean.
        noise = float(np.median(np.diff(self.fixes[:, 1:], 2, axis=0) ** 2)) / (6.0 * 0.45)
        speeds = np.nan_to_num(values_at(self.wheels, t)) if len(self.wheels) else np.zeros(len(t))
        for start, end, sign in gears:
            speeds[(start < t) & (t < end)] = sign
        for (time, east, north), angle, speed in zip(self.fixes.tolist(), turns.tolist(), speeds.tolist()):
            sense.turn(angle)
            sense.add_fix(time, complex(east, north), WANDER, noise, speed)
        return sense

    def wheel_factor(self) -> float | None:
        """Return roughly the size of the true speed per speed of the wheels, in whichever unit they count."""
        if not (len(self.wheels) and len(self.ground_speed)):
            return None
        t, true = self.ground_speed.T
        read = np.abs(values_at(self.wheels, t))
        rolling = read > ROLLING * np.percentile(np.abs(self.wheels[:, 1]), 95)
        return float(np.median(true[rolling] / read[rolling])) or None if rolling.any() else None


def values_at(series: Array, t: Array) -> Array:
    """Return a series of one column at these times, and NaN where it has a gap."""
    times = series[:, 0]
    after = np.clip(np.searchsorted(times, t), 1, len(times) - 1)
    values = np.interp(t, times, series[:, 1], left=np.nan, right=np.nan)
    return np.where(times[after] - times[after - 1] < LONGEST_INTERVAL, values, np.nan)


def _append(rows: array[float], *row: float) -> None:
    if isfinite(sum(row)) and (not rows or row[0] > rows[-len(row)]):
        rows.extend(row)


def _chord_speeds(fixes: Array) -> Array:
    later = np.searchsorted(fixes[:, 0], fixes[:, 0] + CHORD_TIME - 1e-3)
    first, last = fixes[later < len(fixes)], fixes[later[later < len(fixes)]]
    interval, east, north = (last - first).T
    return np.column_stack([first[:, 0] + 0.5 * interval, np.hypot(east, north) / interval])[
        interval < LONGEST_INTERVAL
    ]
