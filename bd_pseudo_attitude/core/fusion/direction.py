"""The prior on the way in which a vehicle travels: along its axis, and mostly forward."""

from __future__ import annotations

from math import atan2, copysign, cos

from ..body.gear import FORWARD_SPEED
from .aiding.constraints import CRAB, Travel
from .aiding.observations import STANDING, Step
from .kalman import InertialFilter

# Limits. Evidence is a log likelihood: 7 is a thousand to one.
TURNED_MOUNTING = 9.0  # against travel across the stated axis
BACKWARD = 12.0  # the most that speed or wheels hold against travel backward
RATHER_FORWARD = 1.0  # against a start in reverse
REVERSING = 3.0  # m that a vehicle reverses on average
WHEEL_EVIDENCE = 8.0  # per second that the wheels turn the other way
LARGEST_CORRECTION = 0.5  # m of the position in one step that count as travel; more is a jump of the fixes


class DirectionPrior:
    """The evidence against one hypothesis."""

    def __init__(self, on_wheels: bool) -> None:
        self._on_wheels = on_wheels
        self.distance = 0.0  # m more forward than backward
        self.against_wheels: float | None = None  # evidence from their sense, once they have turned
        self.cost = 0.0  # all the evidence

    def follow(self, kalman: InertialFilter, travel: Travel, duration: float) -> None:
        """Count the distance by the position. A slow vehicle's velocity falls short of it, as it is mostly noise."""
        reach = abs(travel.ahead) * duration + LARGEST_CORRECTION
        self.distance += min(max(float(kalman.rotation[:, 0] @ kalman.moved), -reach), reach)

    def weigh(self, travel: Travel, step: Step, turned: bool, driven: float) -> None:
        """Judge the travel at this step. `driven` is the longest distance that any hypothesis has, in either gear."""
        ahead, left, variance, _ = travel
        if step.wheels and abs(step.wheels.speed) > STANDING:
            against = -copysign(WHEEL_EVIDENCE, step.wheels.speed) * cos(atan2(left, ahead)) * step.imu.duration
            self.against_wheels = min(max((self.against_wheels or 0.0) + against, 0.0), BACKWARD)
        if turned:
            self.cost = TURNED_MOUNTING
            return
        across = 0.5 * left * left / (variance + (CRAB * ahead) ** 2)
        self.cost = max(min(across, TURNED_MOUNTING), self._backward(travel, driven))

    def _backward(self, travel: Travel, driven: float) -> float:
        if not self._on_wheels:  # only the wind or the current moves it backward
            return min(0.5 * min(travel.ahead, 0.0) ** 2 / travel.variance, BACKWARD)
        if self.against_wheels is not None:
            return self.against_wheels
        # With a gyro no turn on the spot goes unseen, so the distance tells the gear.
        reversed_for = 0.5 * (driven - self.distance) / REVERSING
        by_distance = reversed_for + min(reversed_for, RATHER_FORWARD)
        return max(by_distance, BACKWARD) if -travel.ahead > FORWARD_SPEED else by_distance
