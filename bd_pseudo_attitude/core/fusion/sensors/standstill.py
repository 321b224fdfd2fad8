"""Finds the stretches in which a vehicle stands still, from the IMU, the receiver and the wheels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...samples import Array
from ...settings import Settings
from ..aiding.wheels import WheelObservation
from ..step import LIMIT
from ..strapdown import Increment
from .motion import DRIFT_TIME, MotionFinder

# Limits
WINDOW = 0.5  # s
FLOORS = np.array([2e-4] * 3 + [0.005] * 3) ** 2  # rad/s and m/s^2 of creep and sway, beyond the white noise
LARGEST_BIAS = 0.36  # rad/s on one axis: the 20 deg/s of the poorest data sheets
QUIET, VIBRATION_TIME = 0.3, 10.0  # of the variance of the vibration over this many s of motion
SENSOR_NOISE = 0.015  # m/s per root second; more is vibration
LOUDEST = 0.1  # m/s per root second, as of an engine that idles


class Standstill(NamedTuple):
    """A stretch in which the IMU's readings were steady, and the receiver saw no motion."""

    t: float  # its middle
    rate: Array  # mean, as read
    variance: Array  # of that mean
    continues: bool  # whether it follows another
    witnessed: bool  # whether the receiver, the wheels or the lack of the usual vibration rule out steady motion
    measured: bool = False  # whether the receiver or the wheels do, which alone rules out a crawl


class _Window(NamedTuple):
    t: float  # its middle
    readings: Array  # the mean rate and force
    variance: Array  # of that mean


class StandstillFinder:
    """A window counts only between two like it, so that neither end of a manoeuvre is taken for rest."""

    def __init__(self, settings: Settings) -> None:
        self._hovers = settings.vehicle == "multirotor"  # so that the receiver cannot tell whether it has landed
        self._vibration = self._moved_for = 0.0  # the accelerometers' variance per second, over so many s of motion
        self._steps: list[Increment] = []
        self._windows: list[_Window] = []
        self.still = False  # whether the latest window that could be judged was a standstill
        self.witnessed = False  # and more than the IMU's quiet says so
        self.calm = False  # whether the latest step has been like it

    def update(self, step: Increment, motion: MotionFinder, wheels: WheelObservation | None) -> Standstill | None:
        """Take the next step, and return a standstill if one is complete."""
        driven = wheels is not None and wheels.measured and (wheels.rolling or wheels.turning)
        if motion.moving or driven:
            self._moved_for = min(self._moved_for + step.duration, VIBRATION_TIME)
            self._vibration += (step.velocity_noise - self._vibration * step.duration) / self._moved_for
        if driven or motion.speed:
            self._steps, self._windows = [], []
            self.still = self.witnessed = self.calm = False
            return None
        self.calm = self.still and self._is_like_rest(step) and (self.calm or not self._steps)
        self._steps.append(step)
        if sum(each.duration for each in self._steps) < WINDOW:
            return None
        self._steps, self._windows = [], [*self._windows[-2:], _window(self._steps)]
        if len(self._windows) < 3:
            return None
        standstill = self._judge(motion, wheels)
        self.still, self.witnessed = standstill is not None, standstill is not None and standstill.witnessed
        if standstill and self.witnessed and not standstill.continues:
            motion.forget()
        return standstill

    def _is_like_rest(self, step: Increment) -> bool:
        rest = self._windows[1]
        change = np.array(step.rate + step.force) - rest.readings
        return bool(np.all(change * change < 2.0 * LIMIT * rest.variance * WINDOW / step.duration))

    def _judge(self, motion: MotionFinder, wheels: WheelObservation | None) -> Standstill | None:
        before, middle, after = self._windows
        # The median. np.median would import numpy.ma, which a short run notices.
        variance = np.sort([before.variance, middle.variance, after.variance], axis=0)[1]
        change = np.maximum((before.readings - middle.readings) ** 2, (after.readings - middle.readings) ** 2)
        rate, vibration, has_moved = middle.readings[:3], float(variance[3]) * WINDOW, self._moved_for > DRIFT_TIME
        steady = np.all(change < 2.0 * LIMIT * variance) and vibration < LOUDEST**2
        if not (steady and np.all(np.abs(rate) < LARGEST_BIAS)):
            return None
        hushed = has_moved and vibration < QUIET * self._vibration
        stopped = wheels is not None and wheels.measured and wheels.whole
        if motion.moving and not (hushed or stopped):
            return None
        may_hover = self._hovers and has_moved
        measured = motion.precise and not may_hover
        witnessed = measured or hushed or stopped
        if not (witnessed or (vibration < SENSOR_NOISE**2 and not may_hover)):
            return None
        return Standstill(middle.t, rate, variance[:3], self.still, witnessed, measured or stopped)


def _window(steps: list[Increment]) -> _Window:
    durations = np.array([each.duration for each in steps])
    duration = float(durations.sum())
    readings = durations @ [each.rate + each.force for each in steps] / duration
    noise = np.sum([each.angle_noise + (each.velocity_noise,) * 3 for each in steps], axis=0)
    return _Window(steps[-1].t - 0.5 * duration, readings, noise / duration**2 + FLOORS)
