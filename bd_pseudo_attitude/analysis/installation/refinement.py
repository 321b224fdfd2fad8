"""Runs the fusion under priors that suppose little of the installation, and reads what it has learnt."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from math import atan2, hypot, radians, sqrt, tau
from typing import NamedTuple

import numpy as np

from ...core.fusion.alignment import Alignment
from ...core.fusion.filter.states import DELAY, LEVER_ARM, PITCH_OFFSET, TILT, VELOCITY, WHEEL_SCALE, YAW_OFFSET
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import FusionSettings
from ...core.fusion.kalman import InertialFilter
from ...core.fusion.mounting.tilt import SECTORS, sector_of
from ...core.fusion.strapdown import Strapdown
from ...core.samples import Array, Sample, Vector
from ...core.settings import Settings
from ...core.tuning import Tuning
from .result import Measured

ANY_ARM, ANY_DELAY, ANY_WHEELS = 1.0, 0.3, 0.1  # sigmas in m, in s, and of the scale
ANY_PITCH = radians(6.0)  # by which the mean force is off the vehicle's top
SLOPE = radians(3.0)  # sigma of the ground's over a whole site
# Sigmas of the mean attitude that a vehicle may really have: from a road's camber or a load, from a sideslip or the
# angle of attack, and from a boat's trim.
LEAN = {"ground": radians(0.5), "fixed_wing": radians(1.0), "marine": radians(2.0)}
TRIM = {"fixed_wing": radians(3.0), "marine": radians(2.0)}
FINE_TILT = radians(0.3)  # sigma below which a step counts no more
SECTOR_TIME = 10.0  # s of travel in which the roll in one heading is as well known as it gets


class Refined(NamedTuple):
    """What one pass has shown."""

    turn: tuple[Measured, Measured, Measured]  # of the stated body about the true one's x, y and z axes
    lever_arm: Vector  # on the stated body's axes
    arm_sigmas: list[float]
    delay: Measured
    wheel_factor: Measured  # on the wheel_scale that is set
    stands: list[tuple[float, float]]  # from when to when


class _OpenSettings(Settings):
    """Settings whose priors leave the installation open."""

    mounting_sigma = 0.0

    @cached_property
    def constants(self) -> Tuning:
        tuning, sigma = super().constants, self.mounting_sigma
        return replace(
            tuning,
            aiding=replace(tuning.aiding, arm=ANY_ARM, stated_arm=ANY_ARM, delay_sigma=ANY_DELAY, delay_walk=1e-4),
            odometer=replace(tuning.odometer, scale=ANY_WHEELS),
            constraint=replace(tuning.constraint, wheel_mounting=sigma, wheel_pitch=ANY_PITCH, airframe_mounting=sigma),
        )


class _Leaning:
    """The mean attitude of the stated body under way, by the heading."""

    def __init__(self) -> None:
        self._times, self._weights = np.zeros(SECTORS), np.zeros(SECTORS)
        self._sums = np.zeros((SECTORS, 3))  # of the roll, the pitch against the path, and the roll against the force

    def add(self, kalman: InertialFilter, duration: float) -> None:
        """Take a step."""
        rotation = kalman.rotation
        sector = sector_of(rotation)
        (ahead, _, rising), (_, left, top) = kalman.state[VELOCITY] @ rotation, np.array(kalman.force) @ rotation
        angles = atan2(rotation[2, 1], rotation[2, 2]), atan2(rising * np.sign(ahead), abs(ahead)), atan2(left, top)
        weight = duration / (kalman.variances[TILT].max() + FINE_TILT**2)
        self._times[sector] += duration
        self._weights[sector] += weight
        self._sums[sector] += weight * np.array(angles)

    def mean(self, column: int) -> float:
        """Return that of one of the three angles, over all headings."""
        return float(self._sums[:, column].sum() / (self._weights.sum() + 1e-9))

    def roll_on_level_ground(self) -> Measured:
        """Fit roll = mounting + a cos(heading) + b sin(heading), in which a and b are the slope of the site."""
        seen = self._times > 0.0
        if not seen.any():
            return Measured()
        headings, rolls = np.arange(SECTORS)[seen] * tau / SECTORS, self._sums[seen, 0] / self._weights[seen]
        design = np.column_stack([np.ones(len(rolls)), np.cos(headings), np.sin(headings)])
        weights = np.minimum(self._times[seen] / SECTOR_TIME, 1.0)
        roughness = LEAN["ground"] ** 2
        for _ in range(3):
            covariance = np.linalg.inv(design.T * weights @ design / roughness + np.diag([0.0, SLOPE**-2, SLOPE**-2]))
            solution = covariance @ (design.T * weights) @ rolls / roughness
            squares = float(weights @ (rolls - design @ solution) ** 2)
            roughness = (LEAN["ground"] ** 2 + squares) / max(len(rolls) - 2, 1)
        return Measured(float(solution[0]), sqrt(covariance[0, 0]))


class Refinement(Fusion):
    """A fusion that keeps the end of its filter's longest run."""

    def __init__(self, settings: Settings, fusion: FusionSettings, mounting_sigma: float) -> None:
        """`mounting_sigma` is that of the yaw at which the stated body travels."""
        opened = _OpenSettings(**vars(settings))
        object.__setattr__(opened, "mounting_sigma", mounting_sigma)
        super().__init__(opened, fusion)
        self._stands: list[tuple[float, float]] = []
        self._running: Alignment | None = None
        self._leaning, self._longest = _Leaning(), 0.0
        self._kept: tuple[Array, Array, _Leaning] | None = None

    def _step(self, strapdown: Strapdown) -> None:
        began = strapdown.step_start
        super()._step(strapdown)
        alignment = self._navigator.alignment
        if self._navigator.stands:
            start = self._stands.pop()[0] if self._stands and self._stands[-1][1] == began else began
            self._stands.append((start, strapdown.t))
        if alignment is not self._running:
            self._running, self._leaning = alignment, _Leaning()
        if alignment is None or not alignment.found:
            return
        leader, kalman = alignment.leader, alignment.leader.kalman
        if leader.moving and leader.constraint and leader.constraint.in_use:
            self._leaning.add(kalman, strapdown.t - began)
        if alignment.age >= self._longest:
            self._longest = alignment.age
            self._kept = kalman.state.copy(), np.sqrt(np.abs(kalman.variances)), self._leaning

    def refine(self, samples: Iterable[Sample]) -> Refined | None:
        """Return what the samples show, or None if they give no heading."""
        for sample in samples:
            self.update(sample)
        if self._kept is None:
            return None
        state, sigmas, leaning = self._kept
        states = [Measured(*each) for each in zip(state.tolist(), sigmas.tolist())]
        (forward, left, up), arm_sigmas = state[LEVER_ARM].tolist(), sigmas[LEVER_ARM].tolist()
        wheels = Measured(1.0 + states[WHEEL_SCALE].value, states[WHEEL_SCALE].sigma)
        turn = self._turn(states, leaning)
        return Refined(turn, (forward, left, up), arm_sigmas, states[DELAY], wheels, self._stands)

    def _turn(self, states: list[Measured], leaning: _Leaning) -> tuple[Measured, Measured, Measured]:
        """The travel gives the yaw. On wheels it gives the pitch too; else the vehicle is level on the whole."""
        vehicle = self.settings.vehicle
        if vehicle not in LEAN:
            return Measured(), Measured(), Measured()
        tilt = max(each.sigma for each in states[TILT])
        yaw = Measured(-states[YAW_OFFSET].value, states[YAW_OFFSET].sigma)
        if vehicle == "ground":
            roll, sigma = leaning.roll_on_level_ground()
            return Measured(roll, hypot(sigma, tilt, LEAN[vehicle])), states[PITCH_OFFSET], yaw
        if vehicle == "marine":
            roll, pitch = leaning.mean(0), leaning.mean(1)
        else:  # an aircraft's top is along the force, and its nose above the path
            roll, pitch = leaning.mean(2), leaning.mean(1) + radians(self.settings.angle_of_attack_deg)
        return Measured(roll, hypot(tilt, LEAN[vehicle])), Measured(pitch, hypot(tilt, TRIM[vehicle])), yaw
