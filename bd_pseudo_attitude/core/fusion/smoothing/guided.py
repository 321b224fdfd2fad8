"""The second pass: one filter through the first pass's steps, from a guess and under priors that owe it little."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot, inf, radians
from typing import NamedTuple

import numpy as np

from ..aiding.fix import FIXES, UNKNOWN
from ..bank.alignment import Alignment
from ..filter.start import START_SPEED, START_TILT, UNKNOWN_SPEED, Setup, new_filter
from ..filter.states import ACCEL_BIAS, ATTITUDE, POSITION, VELOCITY, Prior
from ..filter.trail import Trail
from ..rotations import inverse, product
from ..step import Doubt, Step
from ..strapdown import Corrections, History, Moment
from .scout import Guess

# Limits
LOOSER = 4.0  # times the sigma of a guess, so that the measurements behind it hardly count twice
START_YAW = (radians(8.0), radians(30.0))  # the least and the most sigma that this gives


class Node(NamedTuple):
    """What the output needs of the start of a step, beside the filter's solution."""

    index: int  # type: ignore[assignment]  # of the step in the whole recording
    t: float
    doubt: Doubt
    moving: bool
    has_height: bool
    gnss_at: float  # when the receiver was last used
    fitted_at: float  # when a fix last fitted


class Guided:
    """Believes its one filter for as long as that is sound. The first pass has judged the rest."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._history = setup, History()
        self._alignment: Alignment | None = None
        self._ended: list[Trail] = []
        self._fitted_at = -inf

    def start(self, step: Step, first: Moment, guess: Guess) -> None:
        """Start a filter at the beginning of a step, unless one is running."""
        if self._alignment:
            return
        alignment, gyro_bias = product(guess.attitude, inverse(step.imu.attitude)), guess.corrections.gyro_bias
        kalman = new_filter(self._setup, alignment, first.attitude, Corrections(gyro_bias))
        sigma, (least, most) = guess.attitude_sigma, START_YAW
        tilt, yaw = hypot(START_TILT, min(sigma, least)), max(min(LOOSER * sigma, most), least, sigma)
        kalman.reset(ATTITUDE, Prior((tilt, tilt, yaw)))
        kalman.widen(ACCEL_BIAS, np.square(guess.corrections.accel_bias))
        kalman.reset(
            VELOCITY, Prior(min(hypot(START_SPEED, LOOSER * guess.velocity_sigma), UNKNOWN_SPEED), guess.velocity)
        )
        if guess.site:
            kalman.site = guess.site
            kalman.reset(POSITION, Prior(hypot(UNKNOWN, guess.site_sigma)))
        self._alignment = Alignment(self._setup, [kalman])
        kalman.trail = Trail(len(kalman.x))

    def mark(self, index: int, t: float) -> None:
        """Keep the solution at the beginning of a step, to be smoothed."""
        if (alignment := self._alignment) is None:
            return
        leader = alignment.leader
        if (fixes := leader.records.get(FIXES)) and not (fixes.misfit_for or leader.doubt.position):
            self._fitted_at = fixes.used_at
        node = Node(index, t, alignment.doubt(True), leader.moving, leader.has_height, leader.used_at, self._fitted_at)
        for kalman in (each.kalman for each in alignment.running):
            if kalman.trail:
                kalman.trail.mark(kalman.x, kalman.P, (node, kalman.frame))

    def advance(self, step: Step, moments: Sequence[Moment], wander: float) -> None:
        """Take a step of the first pass, with the rate at which the fixes have wandered."""
        self._history.add(step.imu, moments)
        if alignment := self._alignment:
            alignment.advance(step._replace(history=self._history, wander=wander), trusted=True, proved=True)
            if alignment.diverged or alignment.lost or step.imu.lost:
                self.stop()

    def stop(self) -> None:
        """End the filter, if one is running."""
        self._ended, self._alignment = self.trails, None

    @property
    def trails(self) -> list[Trail]:
        """That of each filter that there has been."""
        running = self._alignment.leader.kalman.trail if self._alignment else None
        return [*self._ended, running] if running else self._ended

    def forget(self, index: int) -> None:
        """Drop what is known of the steps before this one."""
        self._ended = [each for each in self._ended if each.last_note[0].index >= index]
        for each in self._alignment.running if self._alignment else ():
            if each.kalman.trail:
                each.kalman.trail.forget(lambda note: note[0].index < index)
