"""A vehicle hardly moves sideways: not on its wheels, and not through the air or the water.

These are measurements of zero on the filter's own velocity, at every step. They use nothing from the receiver, so they
count no GNSS twice, and they go on through a dropout. Below, u is the velocity through any flow on the body's axes, f
the specific force, and p and r the rates of roll and yaw.
"""

from __future__ import annotations

from math import copysign, hypot, sqrt

import numpy as np

from ...body.wind import Wind
from ...settings import Settings
from ..filter.delayed import Then
from ..filter.inertial import InertialFilter
from ..filter.states import SOLUTION, VELOCITY, WORLD, Block, Prior
from ..step import CLEAR, LEVEL, Step
from ..strapdown import Increment
from .aid import Aid, Fault, Measurement, Source
from .noise import Noise

FLOW = Block("flow", 2, WORLD)  # wind or current
# Of the line of travel from the body's x axis. A large one is a wrong mounting, which the filter must not hide.
YAW_OFFSET, PITCH_OFFSET = Block("yaw_offset", watched=False), Block("pitch_offset", watched=False)
AXLE = Block("axle")  # metres from the point that does not slip forward to the IMU
HEIGHT = Block("height")  # metres from the axis about which the vehicle rolls up to the IMU
COMPLIANCE = Block("compliance")  # of the tyres: angle of slip per sideways force
CONSTRAINT = Source("constraint", Fault("SLIDING", 3.0, "a slide"), on_body_axes=True, noise=Noise)
QUARTER_TURN = np.array(((0.0, 1.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 0.0, 1.0)))

# Limits
FLYING_SPEED = 7.0  # m/s through the air, below which an aircraft may be carried, towed or hovering
LOADS = (3.0, 30.0)  # m/s^2 of lift, outside of which it is stalled, inverted or pulling hard
CURRENT_TIME = 1800.0  # s in which the current changes by its own size


def flow_variance(settings: Settings, speed: float) -> float:
    """Return the variance of the wind or the current, before anything is known of it."""
    if settings.vehicle == "fixed_wing":  # faster aircraft fly higher and in more wind
        return Wind.unknown(speed, settings.constants.wind).prior
    return settings.current**2 if settings.vehicle == "marine" else 0.0


def _curvature(kalman: InertialFilter) -> float:
    """Return the variance of the product of the errors of yaw and speed, which a linear model lacks."""
    return kalman.yaw_variance * kalman.speed_variance


class Ground(Aid[Increment]):
    """No motion off the ground, and across the wheels only as far as the tyres give way: in bends and on slopes.

    0 = u_y - yaw_offset u_x + compliance f_y |u_x| - axle r + height p,   0 = u_z - pitch_offset u_x
    """

    name, vehicles, takes, sources = "constraint", ("ground",), Increment, (CONSTRAINT,)
    blocks = (YAW_OFFSET, PITCH_OFFSET, AXLE, HEIGHT, COMPLIANCE)

    def priors(self, first: Increment) -> list[Prior]:
        """The IMU may sit anywhere on the vehicle."""
        fit = self.tuning.constraint
        return list(map(Prior, (fit.wheel_mounting, fit.wheel_pitch, fit.axle, fit.height, fit.compliance)))

    def model(self, observation: Increment, then: Then, step: Step) -> Measurement | None:
        """Until the mounting is proved, it waits for a direction of travel, which may be along the IMU's y axis.

        Then the true heading of a turned IMU fits as well as the vehicle's, and acceleration decides between them.
        """
        if not (step.proved or step.under_way):
            return None
        kalman, fit, (p, _, r) = self.kalman, self.tuning.constraint, then.rate
        velocity, of_velocity, (first, first_left, _) = then.body_velocity()
        ahead, left, _ = velocity.tolist()
        force = observation.force[1] - observation.corrections.accel_bias[1]
        if not step.proved and left * left > ahead * ahead + CLEAR**2 * 0.5 * kalman.speed_variance:
            velocity, of_velocity, ahead, first = (
                QUARTER_TURN.dot(velocity),
                QUARTER_TURN.dot(of_velocity),
                left,
                first_left,
            )
        slip = kalman[YAW_OFFSET] - kalman[COMPLIANCE] * force * copysign(1.0, ahead)
        normals = np.array(((-slip, 1.0, 0.0), (-kalman[PITCH_OFFSET], 0.0, 1.0)))
        residual = (kalman[AXLE] * r - kalman[HEIGHT] * p, 0.0) - normals.dot(velocity)
        H = {
            SOLUTION: normals.dot(of_velocity),
            YAW_OFFSET: (-first, 0.0),
            PITCH_OFFSET: (0.0, -first),
            AXLE: (-r, 0.0),
            HEIGHT: (p, 0.0),
            COMPLIANCE: (force * abs(ahead), 0.0),
        }
        sliding = (fit.tyre_slip * force * ahead) ** 2 + _curvature(kalman)
        R = (fit.wheel_slip**2 + sliding, fit.wheel_slip**2 + (fit.bounce * ahead) ** 2)
        return Measurement({CONSTRAINT: LEVEL}, residual, H, R, error_time=fit.wheel_time)


class _InAFlow(Aid[Increment]):
    """The wind or the current is a state, so what turns have shown of the heading carries into a straight path."""

    name, takes, sources = "constraint", Increment, (CONSTRAINT,)

    def _across(self, then: Then, variance: float, error_time: float) -> Measurement:
        """0 = u_y - yaw_offset u_x"""
        velocity, of_velocity, (first, _, _) = then.body_velocity()
        normal = np.array((-self.kalman[YAW_OFFSET], 1.0, 0.0))
        H = {SOLUTION: normal.dot(of_velocity), FLOW: -then.rotation[LEVEL].dot(normal), YAW_OFFSET: -first}
        R = [variance + _curvature(self.kalman)]
        return Measurement({CONSTRAINT: slice(1)}, [-normal.dot(velocity)], H, R, error_time=error_time)


class Air(_InAFlow):
    """No sideslip."""

    vehicles, blocks = ("fixed_wing",), (FLOW, YAW_OFFSET)

    def priors(self, first: Increment) -> list[Prior]:
        """The wind has its variance from the airspeed."""
        self.kalman.linearisation.flow, self._prior, self._speed = FLOW, 0.0, hypot(*self.kalman[VELOCITY])
        return [Prior(0.0), Prior(self.tuning.constraint.airframe_mounting)]

    def predict(self, observation: Increment, step: Step) -> None:
        """Let the wind change with time, height and speed."""
        kalman, fit, duration = self.kalman, self.tuning.constraint, observation.duration
        (east, north, up), (wind_east, wind_north) = kalman[VELOCITY], kalman[FLOW]
        speed = hypot(east - wind_east, north - wind_north)
        prior, gusts = max(flow_variance(self.settings, speed), self._prior), self.noise[CONSTRAINT].variance(1.0, 1e9)
        walk = fit.wind_walk**2 + fit.wind_gusting * gusts + fit.wind_shear**2 * abs(up)
        taking_off = (fit.wind_takeoff * (speed - self._speed)) ** 2 / duration
        kalman.widen(FLOW, prior - self._prior + walk * duration + taking_off)
        self._prior, self._speed = prior, speed

    def model(self, observation: Increment, then: Then, step: Step) -> Measurement | None:
        """It holds while the wing flies."""
        if not (self._speed > FLYING_SPEED and LOADS[0] < observation.force[2] < LOADS[1]):
            return None
        fit = self.tuning.constraint
        return self._across(then, fit.gust**2 + (fit.turning_slip * self._speed) ** 2, fit.gust_time)


class Water(_InAFlow):
    """Little leeway, at the point about which the boat turns."""

    vehicles, blocks = ("marine",), (FLOW, YAW_OFFSET, AXLE)

    def priors(self, first: Increment) -> list[Prior]:
        """The current is as the user has stated it."""
        self.kalman.linearisation.flow, current = FLOW, self.settings.current
        flow = Prior(current, walk=current / sqrt(CURRENT_TIME))
        return [flow, Prior(self.tuning.surface.leeway), Prior(4.0 * self.tuning.constraint.axle)]

    def model(self, observation: Increment, then: Then, step: Step) -> Measurement:
        """0 = u_y - yaw_offset u_x - axle r"""
        fit, r = self.tuning.constraint, observation.turning[2]
        across = self._across(then, fit.leeway**2, fit.leeway_time)
        return across._replace(residual=[across.residual[0] + self.kalman[AXLE] * r], H={**across.H, AXLE: -r})
