"""Finds the signs of an IMU, and its whole mounting, by running a filter on each way to read it.

At rest, negated forces look like an IMU that is upside down, and nothing shows the gyros' sign. A turn and a change
of speed fit only one reading. Left-handed axes are one of these readings too, in a suitable mounting.
"""

from __future__ import annotations

from itertools import product as pairs
from math import inf, radians

import numpy as np

from ...samples import Quaternion, Vector
from ...settings import Settings
from ..aiding.constraints import PITCH_OFFSET, YAW_OFFSET
from ..bank.alignment import REFUTED, TELLING_HEADING, Alignment
from ..filter.start import FORCE_SPAN, Setup, around_the_circle
from ..interface import FusionSettings, Hindrance
from ..rotations import IDENTITY, angle_between, rotate
from ..sensors.receiver import Checked
from ..sensors.standstill import Standstill
from ..step import Step
from ..strapdown import Corrections, Increment, Strapdown
from .advice import LARGEST_TILT, UP, Reading
from .measured import upright, whole_mounting
from .travel import TravelCheck

# Limits
ANY_LINE = 1.0  # sigma of the slope of the line along which wheels go, in an IMU of unknown mounting
RULED_OUT = 1.4 * REFUTED  # log likelihood; advice is set for good, and so needs more proof than a heading
KNOWN_TILT = radians(1.2)  # sigma from which a turn has told the tilt from the accelerometer's bias


class _Trial:
    """A filter on the IMU's samples as one reading has them."""

    def __init__(self, reading: Reading, turn: Quaternion, setup: Setup) -> None:
        self.reading, self.turn, self._setup = reading, turn, setup
        self.strapdown: Strapdown | None = None
        self.alignment: Alignment | None = None
        self.vertical = np.zeros(3)  # the weighted sum of the filter's upward axis, on the body's axes
        self.tilt_variance = inf
        self.travel = TravelCheck(setup.settings)

    def as_rate(self, rate: Vector) -> Vector:
        (x, y, z), sign = rotate(self.turn, rate), self.reading.gyro_sign
        return sign * x, sign * y, sign * z

    def add(self, t: float, rate: Vector, force: Vector, stated: Strapdown) -> None:
        (x, y, z), sign = rotate(self.turn, force), self.reading.accel_sign
        if self.strapdown is None:
            self.strapdown = Strapdown(t, self.as_rate(rate), (sign * x, sign * y, sign * z))
            self.strapdown.corrections = Corrections(self.as_rate(stated.corrections.gyro_bias))
        else:
            self.strapdown.add(t, self.as_rate(rate), (sign * x, sign * y, sign * z))

    def advance(self, step: Step, start: Checked | None) -> bool:
        """Go on by one step, and tell whether the reading can still be right."""
        strapdown = self.strapdown
        if strapdown is None or strapdown.t == strapdown.step_start:
            return True
        angle, velocity = max(step.imu.missed_angle), max(step.imu.missed_velocity)
        imu = strapdown.end_step()._replace(
            missed_angle=(angle,) * 3, missed_velocity=(velocity,) * 3, bridged=step.imu.bridged
        )
        due = {kind: each for kind, each in step.due.items() if kind not in TELLING_HEADING} | {Increment: [imu]}
        if still := step.last_of(Standstill):
            rate, variance = np.array(self.as_rate(still.rate)), np.full(3, still.variance.max())
            due[Standstill] = [still._replace(rate=rate, variance=variance)]
        step = step._replace(imu=imu, history=strapdown.history, oldest=strapdown.oldest, due=due)
        if self.alignment is None:
            if start and strapdown.t - strapdown.oldest >= FORCE_SPAN:
                self.alignment = Alignment(self._setup, around_the_circle(self._setup, strapdown, start))
            return True
        self.alignment.advance(step, trusted=False, proved=self.travel.proved)
        self.travel.update(self.alignment, step)
        self.tilt_variance = self.alignment.leader.kalman.tilt_variance
        self.vertical += self.alignment.leader.kalman.rotation[2] / self.tilt_variance
        strapdown.corrections = self.alignment.leader.kalman.corrections
        return not (self.alignment.diverged or self.alignment.lost)

    @property
    def sound(self) -> bool:
        return self.alignment is not None and self.alignment.consistent and self.alignment.leader.sound

    @property
    def misfit(self) -> float:
        return min(each.misfit for each in self.alignment.hypotheses) if self.alignment else 0.0


class Survey:
    """Runs until one reading is left. It takes the samples as the stated parameters have turned and scaled them."""

    def __init__(self, settings: Settings, fusion: FusionSettings, force: Vector) -> None:
        self._settings, self._fusion_settings = settings, fusion
        self._force = np.array(force)  # the sum so far, which points up or down
        any_line = dict.fromkeys((YAW_OFFSET, PITCH_OFFSET), ANY_LINE) if settings.vehicle == "ground" else {}
        self._trials = [
            _Trial(reading, self._levelling(reading), Setup(settings, fusion, sigmas=any_line))
            for reading in map(Reading._make, pairs((1, -1), repeat=2))
        ]
        self.confirmed = False  # whether the IMU has proved to be as stated
        self.advice: Hindrance | None = None  # once it has proved not to be

    def _levelling(self, reading: Reading) -> Quaternion:
        up: Vector = tuple((reading.accel_sign * self._force).tolist())
        return IDENTITY if angle_between(up, UP) < LARGEST_TILT else upright(up, self._fusion_settings.mounting)

    def fits(self, force: Vector) -> bool:
        """Tell whether a reading is left, and the IMU still lies as it did."""
        return bool(self._trials) and angle_between(force, tuple(self._force.tolist())) < LARGEST_TILT

    def add(self, t: float, rate: Vector, force: Vector, stated: Strapdown) -> None:
        """Take a sample."""
        for each in self._trials:
            each.add(t, rate, force, stated)

    def advance(self, step: Step, start: Checked | None) -> None:
        """Go on by one step. `start` is an epoch from which a filter can start."""
        self._force += step.imu.force
        trials = [each for each in self._trials if each.advance(step, start)]
        if len(trials) < len(self._trials) and not any(each.sound for each in trials):
            trials = []  # what upsets every reading is a fault of the receiver, and refutes none
        best = min((each.misfit for each in trials), default=0.0)
        self._trials = [each for each in trials if each.misfit - best < RULED_OUT]
        if len(self._trials) != 1 or not (trial := self._trials[0]).alignment or not trial.alignment.found_by_motion:
            return
        if not trial.sound:
            return
        travel, turned = trial.travel, trial.turn != IDENTITY or trial.reading != (1, 1)
        if not turned and not travel.off_axis:
            self.confirmed = travel.proved
        elif self._settings.vehicle == "ground" and trial.tilt_variance > KNOWN_TILT**2:
            return
        elif travel.direction is not None or not trial.alignment.leader.direction.applies:
            # What banks has its top along the mean force, and what does not along the mean vertical.
            tops = (np.array(rotate(trial.turn, tuple(trial.reading.accel_sign * self._force))), trial.vertical)
            self.advice = whole_mounting(self._fusion_settings, trial.reading, trial.turn, tops, travel)
