"""A vehicle hardly moves sideways: not on its wheels, and not through the air or the water.

These are measurements of zero on the filter's own velocity. They use nothing from the receiver, so they
count no GNSS twice, and they go on through a dropout. A vehicle that is carried, slides or hovers breaks
them, and they are refuted until it fits again.
"""

from __future__ import annotations

from abc import abstractmethod
from math import hypot, inf
from typing import NamedTuple

import numpy as np

from ...body.wind import Wind
from ...samples import Array
from ...settings import Settings
from ..filter.states import (
    ATTITUDE,
    AXLE,
    COMPLIANCE,
    FLOW,
    GYRO_BIAS,
    HEIGHT,
    LEVEL_VELOCITY,
    PITCH_OFFSET,
    SIZE,
    VELOCITY,
    YAW,
    YAW_OFFSET,
)
from ..kalman import InertialFilter
from ..rotations import cross, dot
from .aid import Aid
from .observations import STANDING, Step
from .record import USUAL_NIS

# Limits
CLEAR = 3.0  # sigmas from which a velocity has a direction
CRAB = 0.15  # rad by which a vehicle may travel off its axis as a matter of course
FLYING_SPEED = 7.0  # m/s through the air, below which an aircraft may be carried, towed or hovering
LOADS = (3.0, 30.0)  # m/s^2 of lift, outside of which it is stalled, inverted or pulling hard
CURRENT_TIME = 1800.0  # s in which the current changes by its own size


class Travel(NamedTuple):
    """The velocity over the ground, on the body's axes."""

    ahead: float
    left: float
    variance: float  # on each axis, of the part that is not the vehicle's own: noise, a pivot, the wind
    sideways: bool  # whether it is nearer to the y axis than to the x axis, by more than the wind explains

    @property
    def clear(self) -> bool:
        """Whether it has a direction."""
        return self.ahead**2 + self.left**2 > CLEAR**2 * self.variance + STANDING**2


class Constraint(Aid[Travel]):
    """What the three kinds share.

    Until the mounting is `proved`, the axis of travel may be the IMU's y. Then a filter that has the true heading of
    a turned IMU fits as well as one that has the vehicle's, and acceleration can decide between them.
    """

    fastest_astern = 10.0  # m/s

    def __init__(self, kalman: InertialFilter, settings: Settings) -> None:
        super().__init__(kalman, settings.constants)
        self._fit, self._settings = settings.constants.constraint, settings
        self.sideways = False
        self._measured_for = 0.0
        self.proved = False
        self.under_way = False  # whether the vehicle has a direction of travel
        self.slip = 0.0  # mean square of the sideways velocity
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Give the constraint's states their priors."""

    @abstractmethod
    def flow_variance(self, speed: float) -> float:
        """Return the variance of the wind or current, before anything is known of it."""

    @abstractmethod
    def _model(self, step: Step) -> tuple[Array, Array, Array, float] | None:
        """Return innovations, Jacobian, the least variances and the time that an error lasts; None if it is idle."""

    def travel(self, step: Step) -> Travel:
        """Return how the filter moves."""
        kalman = self._kalman
        ahead, left, _ = (kalman.state[VELOCITY] @ kalman.rotation).tolist()
        pivot = self._fit.axle * (step.imu.rate[2] - float(kalman.state[GYRO_BIAS][2]))
        noise = 0.5 * sum(kalman.variances[LEVEL_VELOCITY].tolist()) + self._fit.wheel_slip**2
        flow = self.flow_variance(hypot(ahead, left))
        return Travel(ahead, left, noise + pivot * pivot + flow, left * left > max(ahead * ahead, CLEAR**2 * flow))

    def start(self, measurement: Travel, step: Step) -> bool:
        """Start wherever the constraint applies."""
        self._choose_axis(measurement)
        return self._model(step) is not None

    def fuse(self, measurement: Travel, step: Step) -> None:
        """Update with errors of the least variances or as measured."""
        if self.record.refuted or self.proved:
            self._choose_axis(measurement)
        model, duration = self._model(step), step.imu.duration
        if model is None:
            self.record.refute()
            self.stop()
            return
        innovation, design, least, lasting = model
        outcome, used = self._measure(innovation, design, least + self.slip, duration, inf, lasting)
        if used:
            residual = float(innovation[0] - design[0] @ outcome.correction)
            self._measured_for = min(self._measured_for + duration, self._fit.slip_memory)
            square = min(residual * residual, USUAL_NIS * (float(least[0]) + self.slip))
            self.slip += (square - self.slip) * duration / (duration + self._measured_for)

    def _choose_axis(self, travel: Travel) -> None:
        self.sideways = travel.sideways and travel.clear and not self.proved

    def _across(self, rate: float, rows: int) -> tuple[Array, Array, float]:
        """Return minus the velocity to the left and upward, its Jacobian, and the speed ahead; `rate` is of yaw.

        With u = v - flow and the body's axes x, y, z:
            left = u . y - yaw_offset u . x - axle rate,   up = u . z - pitch_offset u . x
        """
        state = self._kalman.state
        forward, left, up = self._kalman.rotation.T.tolist()
        if self.sideways:
            forward, left = left, [-each for each in forward]
        (east, north, climb), (flow_east, flow_north) = state[VELOCITY].tolist(), state[FLOW].tolist()
        relative = (east - flow_east, north - flow_north, climb)
        ahead = dot(relative, forward)
        innovation, design = np.empty(rows), np.zeros((rows, SIZE))
        for row, (axis, offset) in enumerate(((left, YAW_OFFSET), (up, PITCH_OFFSET))[:rows]):
            angle = float(state[offset])
            x, y, z = normal = tuple(each - angle * along for each, along in zip(axis, forward))
            innovation[row] = -dot(relative, normal)
            jacobian = design[row]
            jacobian[ATTITUDE], jacobian[VELOCITY], jacobian[FLOW] = (
                cross(normal, self._kalman.first_velocity),
                (x, y, z),
                (-x, -y),
            )
            jacobian[offset] = -ahead
        innovation[0] += state[AXLE] * rate
        design[0, AXLE] = -rate
        return innovation, design, ahead


class Ground(Constraint):
    """No motion off the ground, and across the wheels only as far as the tyres give way: in bends and on slopes."""

    def _prepare(self) -> None:
        self._kalman.widen(YAW_OFFSET, self._fit.wheel_mounting**2)
        self._kalman.widen(PITCH_OFFSET, self._fit.wheel_pitch**2)
        self._kalman.widen(AXLE, self._fit.axle**2)
        self._kalman.widen(HEIGHT, self._fit.height**2)
        self._kalman.widen(COMPLIANCE, self._fit.compliance**2)

    def flow_variance(self, speed: float) -> float:
        """The ground does not move."""
        return 0.0

    def start(self, measurement: Travel, step: Step) -> bool:
        """Until the mounting is proved, wait for a direction of travel."""
        return (self.proved or self.under_way) and super().start(measurement, step)

    def _model(self, step: Step) -> tuple[Array, Array, Array, float]:
        kalman, fit = self._kalman, self._fit
        rolling, _, yawing = step.strapdown.rate
        innovation, design, ahead = self._across(yawing, 2)
        innovation[0] -= kalman.state[HEIGHT] * rolling
        design[0, HEIGHT] = rolling
        forward, left, _ = (kalman.force @ kalman.rotation).tolist()
        load = abs(ahead) * (-forward if self.sideways else left)  # left + compliance force |ahead| = 0
        innovation[0] -= kalman.state[COMPLIANCE] * load
        design[0, COMPLIANCE] = load
        sliding, bouncing = fit.tyre_slip * load, fit.bounce * ahead
        # The product of the errors of yaw and speed is not linear.
        variances = kalman.variances.tolist()
        product = variances[YAW] * sum(variances[LEVEL_VELOCITY])
        return innovation, design, fit.wheel_slip**2 + np.array((sliding**2 + product, bouncing**2)), fit.wheel_time


class Air(Constraint):
    """No sideslip. The wind is a state, so what turns have shown of the heading carries into straight flight."""

    def _prepare(self) -> None:
        self._kalman.widen(YAW_OFFSET, self._fit.airframe_mounting**2)
        self._kalman.observability.turning_with_yaw = FLOW
        self._prior, self._speed = 0.0, hypot(*self._kalman.state[VELOCITY].tolist())

    def flow_variance(self, speed: float) -> float:
        """Faster aircraft fly higher and in more wind."""
        return Wind.unknown(speed, self._tuning.wind).prior

    def update(self, measurement: Travel, step: Step) -> None:
        """Let the wind change with time, height and speed, whether or not the constraint holds."""
        kalman, fit, duration = self._kalman, self._fit, step.imu.duration
        speed = hypot(*(kalman.state[LEVEL_VELOCITY] - kalman.state[FLOW]).tolist())
        climb, prior = abs(float(kalman.state[VELOCITY][2])), self.flow_variance(speed)
        change, self._speed = speed - self._speed, speed
        walk = fit.wind_walk**2 + fit.wind_gusting * self.slip + fit.wind_shear**2 * climb
        kalman.widen(
            FLOW, max(prior - self._prior, 0.0) + walk * duration + (fit.wind_takeoff * change) ** 2 / duration
        )
        self._prior = max(prior, self._prior)
        super().update(measurement, step)

    def _model(self, step: Step) -> tuple[Array, Array, Array, float] | None:
        fit, (innovation, design, _) = self._fit, self._across(0.0, 1)
        if not (self._speed > FLYING_SPEED and LOADS[0] < step.imu.force[2] < LOADS[1]):
            return None
        return innovation, design, np.array((fit.gust**2 + (fit.turning_slip * self._speed) ** 2,)), fit.gust_time


class Water(Constraint):
    """Little leeway. The current is a state, as the wind is for an aircraft."""

    fastest_astern = 4.0

    def _prepare(self) -> None:
        kalman = self._kalman
        kalman.observability.quiet_force, kalman.observability.turning_with_yaw = (
            self._tuning.inertial.quiet_force_afloat,
            FLOW,
        )
        kalman.widen(YAW_OFFSET, self._tuning.surface.leeway**2)
        kalman.widen(AXLE, (4.0 * self._fit.axle) ** 2)
        kalman.widen(FLOW, self._settings.current**2)
        kalman.walk[FLOW] = self._settings.current**2 / CURRENT_TIME

    def flow_variance(self, speed: float) -> float:
        """As the user has stated it."""
        return self._settings.current**2

    def _model(self, step: Step) -> tuple[Array, Array, Array, float]:
        innovation, design, _ = self._across(step.imu.rate[2], 1)
        return innovation, design, np.array((self._fit.leeway**2,)), self._fit.leeway_time


# A multirotor, and whatever else moves in any direction, has none.
CONSTRAINTS: dict[str, type[Constraint]] = {"fixed_wing": Air, "ground": Ground, "marine": Water}
