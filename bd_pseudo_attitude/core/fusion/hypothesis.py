"""One filter with its aids."""

from __future__ import annotations

from cmath import rect
from copy import deepcopy
from math import atan2, hypot, radians
from typing import Any

from ..settings import WHEELED_VEHICLES, Settings
from .aiding.aid import GATE, Aid
from .aiding.consistency import Consistency
from .aiding.constraints import CONSTRAINTS, Constraint, Travel
from .aiding.drag import DragAid
from .aiding.fix import FixAid
from .aiding.heading import HeadingAid
from .aiding.observations import STANDING, Step
from .aiding.record import Source
from .aiding.rest import RestAid
from .aiding.velocity import VelocityAid
from .aiding.wheels import WheelAid
from .direction import DirectionPrior
from .filter.states import DELAY, LEVEL_VELOCITY, TILT
from .kalman import InertialFilter
from .sensors.receiver import FRESH

# Limits
SURE_TILT = radians(4.0)
USUAL_TIME = 10.0  # s over which a vehicle's usual velocity is taken
RESTLESS_TIME = 30.0  # s for which a delay that has changed tends to go on changing
DELAYS = (-0.6, 2.0)  # s; below zero, the IMU's stamps are the later ones


class Hypothesis:
    """Runs the aids in their order at each step."""

    def __init__(self, kalman: InertialFilter, settings: Settings) -> None:
        tuning, kind = settings.constants, CONSTRAINTS.get(settings.vehicle)
        self.kalman, self._settings = kalman, settings
        self.consistency = Consistency(kalman, tuning.inertial.adapt_time)
        self.velocity = VelocityAid(kalman, tuning, self.consistency)
        self.fix = FixAid(kalman, tuning, self.consistency)
        self.heading = HeadingAid(kalman, tuning)
        self.constraint = kind(kalman, settings) if kind else None
        self.wheels = WheelAid(kalman, tuning, kind is None) if settings.vehicle in WHEELED_VEHICLES else None
        self.rest = None if settings.vehicle == "marine" else RestAid(kalman, tuning)
        self.drag = DragAid(kalman, tuning) if settings.vehicle == "multirotor" else None
        aids = (self.fix, self.velocity, self.wheels, self.constraint, self.rest)
        self.aids: dict[Source, Aid[Any]] = {source: aid for source, aid in zip(Source, aids) if aid}
        self.direction = DirectionPrior(on_wheels=self.wheels is not None)
        self.travel: Travel | None = None  # at this step, if the vehicle is under way
        self.travels = False  # whether its own velocity shows that
        self._usual = 0j  # the mean velocity, forward + i left

    @property
    def used_at(self) -> float:
        """The stamp of the last measurement of the receiver that it used."""
        return max(self.velocity.used_at, self.fix.used_at)

    @property
    def refuted(self) -> list[Source]:
        """The sources that it leaves out."""
        return [source for source, aid in self.aids.items() if aid.active and aid.record.refuted]

    @property
    def speed(self) -> float:
        """Its speed over the ground."""
        return hypot(*self.kalman.state[LEVEL_VELOCITY].tolist())

    @property
    def moving(self) -> bool:
        """Whether that stands out of its noise."""
        return self.speed**2 > STANDING**2 + GATE * sum(self.kalman.variances[LEVEL_VELOCITY].tolist())

    @property
    def can_overrule(self) -> bool:
        """Whether it knows its own motion well enough to be a witness against the receiver."""
        return self.consistency.sound and bool(self.kalman.variances[TILT].max() < SURE_TILT**2)

    @property
    def resting(self) -> bool:
        """Whether it takes the vehicle to stand."""
        return self.rest is not None and self.rest.holds

    def copy(self) -> Hypothesis:
        """Return one that goes on by itself from here."""
        tuning = self._settings.constants
        return deepcopy(self, {id(each): each for each in (self._settings, tuning, *vars(tuning).values())})

    def turned(self, angle: float, like: Hypothesis) -> Hypothesis:
        """Return a copy that is turned about the antenna, with what `like` has made of travel and headings."""
        twin = self.copy()
        twin.kalman.turn_about_antenna(angle)
        twin.direction = like.direction
        twin.heading.take_over(like.heading)
        if twin.constraint and like.constraint:
            twin.constraint.sideways = like.constraint.sideways
        return twin

    def aids_in_use(self, now: float) -> list[str]:
        """Return the names of the aids that have lately corrected the filter."""
        aids: dict[str, Aid[Any] | None] = {
            "fix": self.fix,
            "velocity": self.velocity,
            "wheels": self.wheels,
            "rest": self.rest,
            "heading": self.heading,
            "drag": self.drag,
        }
        names = [name for name, aid in aids.items() if aid and aid.in_use and now - aid.used_at < FRESH]
        return names + ["constraint"] * bool(self.constraint and self.constraint.in_use)

    def advance(self, step: Step, use_wheels: bool, under_way: bool, driven: float = 0.0) -> None:
        """Go on by one step. All hypotheses must be treated alike, so the vehicle is `under_way` if it is to any.

        The vehicle has been `driven` as far as any has it. The wheels' speed is along the x axis, so a survey of the
        mounting must not `use_wheels`.
        """
        kalman = self.kalman
        for aid in self.aids.values():
            aid.record.begin_step()
        kalman.predict(step.imu, step.place)
        self.consistency.advance(step.imu.duration, step.imu.bridged)
        if self.rest:
            self.rest.follow(step, self.speed, under_way)
        for velocity in step.velocities:
            self.velocity.update(velocity, step)
        self.fix.holds_velocity = step.imu.t - self.velocity.used_at > FRESH
        for fix in step.fixes:
            self.fix.update(fix, step)
        kalman.state[DELAY] = min(max(float(kalman.state[DELAY]), DELAYS[0]), DELAYS[1])
        usual = self._settings.constants.aiding.delay_walk**2
        kalman.walk[DELAY] += (usual - kalman.walk[DELAY]) * step.imu.duration / RESTLESS_TIME
        if self.heading.misfit and self.moving:
            self.heading.advance(step.imu.duration)
        for heading in step.headings:
            self.heading.update(heading, step)
        if self.wheels and (under_way or (step.wheels and step.wheels.measured)):  # before their first update, too
            kalman.observability.turning_with_yaw = LEVEL_VELOCITY
        if self.wheels and step.wheels and use_wheels and not (self.constraint and self.constraint.sideways):
            self.wheels.update(step.wheels, step)
        if self.constraint:
            self._constrain(self.constraint, step, under_way, driven)
        else:
            self.travels = self.moving
        if self.drag:
            self.drag.update(step.imu.t - self.used_at > FRESH, step)
        if self.rest and step.standstill:
            self.rest.update(step.standstill, step)
        if self.wheels:
            on_body_axes = self.wheels.in_use or (self.constraint is not None and self.constraint.in_use)
            noise = self._velocity_noise(step.imu.duration, under_way or self.travels)
            kalman.observability.turning_with_yaw = LEVEL_VELOCITY if on_body_axes else None
            kalman.observability.velocity_noise = noise if on_body_axes else 0j

    def _constrain(self, constraint: Constraint, step: Step, under_way: bool, driven: float) -> None:
        travel = constraint.travel(step)
        self.travels, constraint.under_way = travel.clear, under_way or travel.clear
        constraint.update(travel, step)
        if self.wheels:
            self.direction.follow(self.kalman, travel, step.imu.duration)
        self.travel = travel if constraint.under_way else None
        if self.travel:
            self.direction.weigh(travel, step, constraint.sideways, driven)

    def _velocity_noise(self, duration: float, under_way: bool) -> complex:
        """Return the part of the velocity that is more likely noise than a change from the usual one."""
        kalman = self.kalman
        velocity = complex(*kalman.state[LEVEL_VELOCITY].tolist())
        forward = rect(1.0, atan2(kalman.rotation[1, 0], kalman.rotation[0, 0]))
        self._usual += (velocity / forward - self._usual) * duration / (duration + USUAL_TIME)
        change, variance = velocity - self._usual * forward, sum(kalman.variances[LEVEL_VELOCITY].tolist())
        return change * variance / (abs(change) ** 2 + variance) if under_way else velocity
