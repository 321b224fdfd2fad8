"""Runs the fusion under priors that suppose little of the installation, and reads what it has learnt."""

from __future__ import annotations

from collections.abc import Iterable
from math import atan2, hypot, radians, sqrt, tau
from typing import NamedTuple

import numpy as np

from ...core.fusion.aiding.constraints import CONSTRAINT, PITCH_OFFSET, YAW_OFFSET
from ...core.fusion.aids import PARAMETERS
from ...core.fusion.bank.alignment import Alignment
from ...core.fusion.filter.inertial import InertialFilter
from ...core.fusion.filter.states import GYRO_SCALE, Learnt, V
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import FusionSettings
from ...core.fusion.lasting.memory import learnt_by
from ...core.fusion.mounting.tilt import SECTORS, sector_of
from ...core.fusion.navigator import Navigator
from ...core.fusion.step import Step
from ...core.samples import Sample
from ...core.settings import Settings
from ...core.tuning import InertialTuning
from .result import Measured

ANY_PITCH = radians(6.0)  # by which the mean force is off the vehicle's top
ANY_SCALE = 0.1  # of the gyro. The watch finds a larger error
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
    learnt: dict[str, Learnt]  # the blocks that are parameters, by their names. Vectors are on the stated body's axes
    stands: list[tuple[float, float]]  # from when to when

    @property
    def gyro_factor(self) -> Measured:
        """The true rate per rate that is read, by the axis that is known best. The others may differ a little."""
        sigma, error = min(zip(*reversed(self.learnt[GYRO_SCALE.name])))
        return Measured(1.0 - error, hypot(sigma, InertialTuning.gyro_scale))


class _Leaning:
    """The mean attitude of the stated body under way, by the heading."""

    def __init__(self) -> None:
        self._times, self._weights = np.zeros(SECTORS), np.zeros(SECTORS)
        self._sums = np.zeros((SECTORS, 3))  # of the roll, the pitch against the path, and the roll against the force

    def add(self, kalman: InertialFilter, duration: float) -> None:
        """Take a step."""
        rotation = kalman.rotation
        sector = sector_of(rotation)
        (ahead, _, rising), (_, left, top) = kalman.x[V] @ rotation, np.array(kalman.force) @ rotation
        angles = atan2(rotation[2, 1], rotation[2, 2]), atan2(rising * np.sign(ahead), abs(ahead)), atan2(left, top)
        weight = duration / (kalman.tilt_variance + FINE_TILT**2)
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


class Refinement:
    """Watches a fusion, and keeps the end of its filter's longest run."""

    def __init__(self, settings: Settings, fusion: FusionSettings, mounting_sigma: float) -> None:
        """`mounting_sigma` is that of the yaw at which the stated body travels."""
        self._settings, self._fusion = settings, Fusion(settings, fusion)
        sigmas = {YAW_OFFSET: mounting_sigma, PITCH_OFFSET: ANY_PITCH, **{x.block: x.unknown for x in PARAMETERS}}
        sigmas[GYRO_SCALE] = ANY_SCALE
        self._blocks, self._fusion.on_step = list(sigmas), self._note_step
        self._fusion.open_priors(sigmas)
        self._stands: list[tuple[float, float]] = []
        self._running: Alignment | None = None
        self._leaning, self._longest, self._stood = _Leaning(), 0.0, False
        self._kept: tuple[dict[str, Learnt], float, _Leaning] | None = None

    def _note_step(self, step: Step, navigator: Navigator) -> None:
        alignment, stood, self._stood = navigator.alignment, self._stood, navigator.stands
        if navigator.stands:
            self._stands.append((self._stands.pop()[0] if stood else step.imu.t - step.imu.duration, step.imu.t))
        if alignment is not self._running:
            self._running, self._leaning = alignment, _Leaning()
        if alignment is None or not alignment.found:
            return
        leader, kalman = alignment.leader, alignment.leader.kalman
        if leader.moving and leader.uses(CONSTRAINT):
            self._leaning.add(kalman, step.imu.duration)
        if alignment.age >= self._longest:
            self._longest = alignment.age
            self._kept = learnt_by(kalman, self._blocks), sqrt(abs(kalman.tilt_variance)), self._leaning

    def refine(self, samples: Iterable[Sample]) -> Refined | None:
        """Return what the samples show, or None if they give no heading."""
        for sample in samples:
            self._fusion.update(sample)
        return self._kept and Refined(self._turn(*self._kept), self._kept[0], self._stands)

    def _turn(self, learnt: dict[str, Learnt], tilt: float, leaning: _Leaning) -> tuple[Measured, Measured, Measured]:
        """The travel gives the yaw. On wheels it gives the pitch too; else the vehicle is level on the whole."""
        vehicle = self._settings.vehicle
        if vehicle not in LEAN:
            return Measured(), Measured(), Measured()
        (offset,), (sigma,) = learnt[YAW_OFFSET.name]
        yaw = Measured(-offset, sigma)
        if vehicle == "ground":
            (roll, sigma), ((pitch,), (pitch_sigma,)) = leaning.roll_on_level_ground(), learnt[PITCH_OFFSET.name]
            return Measured(roll, hypot(sigma, tilt, LEAN[vehicle])), Measured(pitch, pitch_sigma), yaw
        if vehicle == "marine":
            roll, pitch = leaning.mean(0), leaning.mean(1)
        else:  # an aircraft's top is along the force, and its nose above the path
            roll, pitch = leaning.mean(2), leaning.mean(1) + radians(self._settings.angle_of_attack_deg)
        return Measured(roll, hypot(tilt, LEAN[vehicle])), Measured(pitch, hypot(tilt, TRIM[vehicle])), yaw
