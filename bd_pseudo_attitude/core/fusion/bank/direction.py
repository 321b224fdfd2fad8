"""The prior on the way in which a vehicle travels: along its axis, and mostly forward."""

from __future__ import annotations

from math import atan2, cos, hypot
from typing import NamedTuple

from ...body.gear import FORWARD_SPEED
from ...settings import FREE_VEHICLES, Settings
from ..aiding.constraints import flow_variance
from ..filter.inertial import InertialFilter
from ..filter.states import V
from ..step import CLEAR, STANDING, Step

# Limits. Evidence is a log likelihood: 7 is a thousand to one.
CRAB = 0.15  # rad by which a vehicle may travel off its axis as a matter of course
TURNED_MOUNTING = 9.0  # against travel across the stated axis
BACKWARD = 12.0  # the most that speed or wheels hold against travel backward
RATHER_FORWARD = 1.0  # against a start in reverse
REVERSING = 3.0  # m that a vehicle reverses on average
WHEEL_EVIDENCE = 8.0  # per second that the wheels turn the other way
LARGEST_CORRECTION = 0.5  # m of the position in one step that count as travel; more is a jump of the fixes


class Travel(NamedTuple):
    """The velocity over the ground, on the body's axes."""

    ahead: float
    left: float
    variance: float  # on each axis, of the part that is not the vehicle's own: noise, a pivot, the wind

    @property
    def clear(self) -> bool:
        """Whether it has a direction."""
        return self.ahead**2 + self.left**2 > CLEAR**2 * self.variance + STANDING**2


class DirectionPrior:
    """The evidence against one hypothesis. A vehicle that need not point where it goes has none."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.applies = settings, settings.vehicle not in FREE_VEHICLES
        self.travel: Travel | None = None  # at this step, if the vehicle is under way
        self.distance = 0.0  # m more forward than backward
        self.against_wheels: float | None = None  # evidence from their sense, once they have turned
        self._across = 0.0  # evidence from travel across the axis
        self.cost = 0.0  # all the evidence

    def follow(self, kalman: InertialFilter, step: Step, driven: float) -> None:
        """Judge the travel at this step. `driven` is the longest distance that any hypothesis has, in either gear."""
        settings, fit = self._settings, self._settings.constants.constraint
        if not self.applies:
            return
        ahead, left, _ = kalman.x[V].dot(kalman.rotation).tolist()
        noise = 0.5 * kalman.speed_variance + fit.wheel_slip**2 + (fit.axle * step.imu.turning[2]) ** 2
        travel = Travel(ahead, left, noise + flow_variance(settings, hypot(ahead, left)))
        if settings.vehicle == "ground":  # by the position, since a slow vehicle's velocity is mostly noise
            reach = abs(ahead) * step.imu.duration + LARGEST_CORRECTION
            self.distance += min(max(float(kalman.rotation[:, 0].dot(kalman.moved)), -reach), reach)
        self.travel = travel if step.under_way or travel.clear else None
        if self.travel is None:
            return
        if step.gear:
            against = -step.gear * WHEEL_EVIDENCE * cos(atan2(left, ahead)) * step.imu.duration
            self.against_wheels = min(max((self.against_wheels or 0.0) + against, 0.0), BACKWARD)
        across = min(0.5 * left * left / (travel.variance + (CRAB * ahead) ** 2), TURNED_MOUNTING)
        self._across = across if travel.clear else max(across, self._across)  # a halt unsays nothing
        self.cost = max(self._across, self._backward(travel, driven))

    def _backward(self, travel: Travel, driven: float) -> float:
        if self._settings.vehicle != "ground":  # only the wind or the current moves it backward
            return min(0.5 * min(travel.ahead, 0.0) ** 2 / travel.variance, BACKWARD)
        if self.against_wheels is not None:
            return self.against_wheels
        # With a gyro no turn on the spot goes unseen, so the distance tells the gear.
        reversed_for = 0.5 * (driven - self.distance) / REVERSING
        by_distance = reversed_for + min(reversed_for, RATHER_FORWARD)
        return max(by_distance, BACKWARD) if -travel.ahead > FORWARD_SPEED else by_distance
