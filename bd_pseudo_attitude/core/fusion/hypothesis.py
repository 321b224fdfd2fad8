"""One filter with its aids, and what speaks against the way in which it has the vehicle move."""

from __future__ import annotations

from math import atan2, copysign, cos, hypot, inf
from typing import Any

from ..body.gear import FORWARD_SPEED
from ..intake.wheels import LEAST_SPEED
from ..settings import Settings
from .aiding.aid import GATE, Aid
from .aiding.consistency import Consistency
from .aiding.constraints import CONSTRAINTS, CRAB, Travel
from .aiding.fix import FixAid
from .aiding.heading import HeadingAid
from .aiding.observations import Step
from .aiding.rest import RestAid
from .aiding.velocity import VelocityAid
from .aiding.wheels import WheelAid
from .kalman import DELAY, LEVEL_VELOCITY, InertialFilter
from .sensors.receiver import FRESH

# Limits. Evidence is a log likelihood: 7 is a thousand to one.
TURNED_MOUNTING = 9.0  # against travel across the stated axis
BACKWARD = 12.0  # the most against travel backward
REVERSING, REVERSING_PER_UNIT = 20.0, 4.0  # m that a vehicle may well reverse, and further m for each unit
WHEEL_EVIDENCE = 8.0  # per second that the wheels turn the other way
DELAYS = (-0.6, 2.0)  # s; below zero, the IMU's stamps are the later ones


class Hypothesis:
    """Runs the aids in their order at each step."""

    def __init__(self, kalman: InertialFilter, settings: Settings) -> None:
        tuning, kind = settings.constants, CONSTRAINTS.get(settings.vehicle)
        self.kalman = kalman
        self.consistency = Consistency(kalman, tuning.inertial.adapt_time)
        self.velocity = VelocityAid(kalman, tuning, self.consistency)
        self.fix = FixAid(kalman, tuning, self.consistency)
        self.heading = HeadingAid(kalman, tuning)
        self.constraint = kind(kalman, settings) if kind else None
        self.wheels = WheelAid(kalman, tuning) if settings.vehicle == "ground" else None
        self.rest = None if settings.vehicle == "marine" else RestAid(kalman, tuning)
        self.travel: Travel | None = None  # at this step, if it has a direction
        self.distance = 0.0  # m more forward than backward
        self.against_wheels: float | None = None  # evidence from their sense, once they have turned
        self.prior = 0.0  # all the evidence against its direction of travel

    @property
    def used_at(self) -> float:
        """The stamp of the last measurement of the receiver that it used."""
        return max(self.velocity.used_at, self.fix.used_at)

    @property
    def unexplained_distance(self) -> float:
        """The metres by which the receiver, which may be right, disagrees with its position."""
        return max(self.fix.unexplained, self.velocity.misfit.distance if self.velocity.misfit else 0.0)

    @property
    def speed(self) -> float:
        """Its speed over the ground."""
        return hypot(*self.kalman.state[LEVEL_VELOCITY].tolist())

    @property
    def moving(self) -> bool:
        """Whether that stands out of its noise."""
        return self.speed**2 > LEAST_SPEED**2 + GATE * sum(self.kalman.variances[LEVEL_VELOCITY].tolist())

    def aids_in_use(self, now: float) -> list[str]:
        """Return the names of the aids that have lately corrected the filter."""
        aids: dict[str, Aid[Any] | None] = {
            "fix": self.fix,
            "velocity": self.velocity,
            "wheels": self.wheels,
            "rest": self.rest,
            "heading": self.heading,
        }
        names = [name for name, aid in aids.items() if aid and aid.active and now - aid.used_at < FRESH]
        return names + ["constraint"] * bool(self.constraint and self.constraint.active)

    def advance(self, step: Step, use_wheels: bool, under_way: bool) -> None:
        """Go on by one step. All hypotheses must be treated alike, so the vehicle is `under_way` if it is to any.

        The wheels' speed is along the x axis, so a survey of the mounting must not `use_wheels`.
        """
        kalman = self.kalman
        kalman.predict(step.imu, step.place)
        self.consistency.advance(step.imu.duration, step.imu.bridged)
        if self.rest:
            self.rest.follow(step, self.speed)
        for velocity in step.velocities:
            self.velocity.update(velocity, step)
        self.fix.holds_velocity = step.imu.t - self.velocity.used_at > FRESH
        # Multipath that spoils the velocity spoils the fixes as well.
        for fix in step.fixes if self.fix.holds_velocity or not self.velocity.misfit else ():
            self.fix.update(fix, step)
        kalman.state[DELAY] = min(max(float(kalman.state[DELAY]), DELAYS[0]), DELAYS[1])
        if self.heading.misfit and self.moving:
            self.heading.advance(step.imu.duration)
        for heading in step.headings:
            self.heading.update(heading, step)
        if self.wheels and step.wheels and use_wheels and not (self.constraint and self.constraint.sideways):
            self.wheels.update(step.wheels, step)
        if self.constraint:
            travel = self.constraint.travel(step)
            self.travel = travel if travel.clear else None
            self.constraint.under_way = under_way or travel.clear
            self.constraint.update(travel, step)
            if self.constraint.under_way:
                self._weigh(travel, step, self.constraint.sideways)
        if self.rest and step.standstill:
            self.rest.update(step.standstill, step)

    def _weigh(self, travel: Travel, step: Step, turned: bool) -> None:
        ahead, left, variance, _ = travel
        self.distance += ahead * step.imu.duration
        if step.wheels and abs(step.wheels.speed) > LEAST_SPEED:
            against = -copysign(WHEEL_EVIDENCE, step.wheels.speed) * cos(atan2(left, ahead)) * step.imu.duration
            self.against_wheels = min(max((self.against_wheels or 0.0) + against, 0.0), BACKWARD)
        if not self.wheels:  # only the wind or the current moves it backward
            backward = 0.5 * min(ahead, 0.0) ** 2 / variance
        elif self.against_wheels is not None:
            backward = self.against_wheels
        elif -ahead > FORWARD_SPEED:
            backward = BACKWARD
        else:  # with a gyro no turn on the spot goes unseen, so the distance tells the gear
            backward = max(-self.distance - REVERSING, 0.0) / REVERSING_PER_UNIT
        across = inf if turned else 0.5 * left * left / (variance + (CRAB * ahead) ** 2)
        self.prior = max(min(across, TURNED_MOUNTING), min(backward, BACKWARD) * (abs(ahead) > abs(left)))
