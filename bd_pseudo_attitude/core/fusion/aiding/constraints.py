"""A vehicle hardly moves sideways: not on its wheels, and not through the air or the water.

These are measurements of zero on the filter's own velocity. They use nothing from the receiver, so they
count no GNSS twice, and they go on through a dropout.
"""

from __future__ import annotations

from math import atan2, hypot, sqrt

import numpy as np

from ...body.wind import Wind
from ...samples import Array
from ...settings import Settings
from ..kalman import (
    ATTITUDE,
    AXLE,
    FLOW,
    GYRO_BIAS,
    LEVEL_VELOCITY,
    PITCH_OFFSET,
    SIZE,
    VELOCITY,
    YAW_OFFSET,
    InertialFilter,
)
from ..rotations import cross, dot
from ..strapdown import Increment

# Limits
GATE = 4.0
SLIP_CLIP = 10.0  # one measurement counts for at most this many times the usual variance
AHEAD_MEMORY = 1000.0  # m
UNUSUAL = 4.0  # sigmas
FLYING_SPEED = 7.0  # m/s through the air, below which an aircraft may be carried, towed or hovering
LOADS = (3.0, 30.0)  # m/s^2 of lift, outside of which it is stalled, inverted or pulling hard
CURRENT_TIME = 1800.0  # s in which the current changes by its own size


class Constraint:
    """What the three kinds share. With `sideways`, the IMU is supposed to be mounted across the vehicle."""

    def __init__(self, kalman: InertialFilter, settings: Settings, sideways: bool) -> None:
        self._kalman, self._fit, self._settings = kalman, settings.constants.constraint, settings
        self._sideways = sideways
        self._measured_for = 0.0
        self.slip = 0.0  # mean square of the sideways velocity
        self.unexplained = 0.0  # angle of travel off the axis, as far as it is beyond the usual
        self.ahead = 0.0  # m/s along the vehicle's axis, through the air or the water
        self.astern = 0.0  # m more backward than forward, of late
        kalman.turning_with_yaw = LEVEL_VELOCITY if settings.vehicle == "ground" else FLOW
        self._start()

    def _start(self) -> None:
        raise NotImplementedError

    def _measure(self, step: Increment, elapsed: float) -> None:
        raise NotImplementedError

    def update(self, step: Increment) -> None:
        """Apply the constraint at the end of a step."""
        self._measure(step, step.duration)
        self.astern = max(self.astern - self.ahead * step.duration, -AHEAD_MEMORY)

    def _across(self, rate: float, rows: int) -> tuple[Array, Array]:
        """Return the velocity to the left and upward, as innovations, and their Jacobian; `rate` is the yaw rate.

        With u = v - flow and the body's axes x, y, z:
            left = u . y - yaw_offset u . x - axle rate,   up = u . z - pitch_offset u . x
        """
        state = self._kalman.state
        forward, left, up = self._kalman.rotation.T.tolist()
        if self._sideways:
            forward, left = left, [-each for each in forward]
        (east, north, climb), (flow_east, flow_north) = state[VELOCITY].tolist(), state[FLOW].tolist()
        relative = (east - flow_east, north - flow_north, climb)
        ahead = self.ahead = dot(relative, forward)
        innovation, design = np.empty(rows), np.zeros((rows, SIZE))
        for row, (axis, offset) in enumerate(((left, YAW_OFFSET), (up, PITCH_OFFSET))[:rows]):
            angle = float(state[offset])
            x, y, z = normal = tuple(each - angle * along for each, along in zip(axis, forward))
            innovation[row] = -dot(relative, normal)
            jacobian = design[row]
            jacobian[ATTITUDE], jacobian[VELOCITY], jacobian[FLOW] = cross(normal, relative), (x, y, z), (-x, -y)
            jacobian[offset] = -ahead
        innovation[0] += state[AXLE] * rate
        design[0, AXLE] = -rate
        return innovation, design

    def _apply(self, innovation: Array, design: Array, least: Array, lasting: float, elapsed: float) -> None:
        """Update with errors of the variances `least` or as measured, which last for `lasting` seconds."""
        noise = (least + self.slip) * max(2.0 * lasting / elapsed, 1.0)
        outcome = self._kalman.update(innovation, design, noise, GATE)
        residual = float(innovation[0] - design[0] @ outcome.correction)
        self._measured_for = min(self._measured_for + elapsed, self._fit.slip_memory)
        usual = float(least[0]) + self.slip
        self.unexplained = atan2(max(abs(residual) - UNUSUAL * sqrt(usual), 0.0), abs(self.ahead) + 1.0)
        square = min(residual * residual, SLIP_CLIP * usual)
        self.slip += (square - self.slip) * elapsed / (elapsed + self._measured_for)


class Wheels(Constraint):
    """No motion across the wheels, and none off the ground."""

    def _start(self) -> None:
        self._kalman.widen(YAW_OFFSET, self._fit.wheel_mounting**2)
        self._kalman.widen(PITCH_OFFSET, self._fit.wheel_mounting**2)
        self._kalman.widen(AXLE, self._fit.axle**2)

    def _measure(self, step: Increment, elapsed: float) -> None:
        fit, rate = self._fit, step.rate[2] - float(self._kalman.state[GYRO_BIAS][2])
        innovation, design = self._across(rate, 2)
        sliding = fit.tyre_slip * self.ahead * self.ahead * rate
        bouncing = 0.01 * self.ahead
        least = np.array((fit.wheel_slip**2 + sliding**2, fit.wheel_slip**2 + bouncing**2))
        self._apply(innovation, design, least, fit.wheel_time, elapsed)


class Air(Constraint):
    """No sideslip. The wind is a state, so what turns have shown of the heading carries into straight flight."""

    def _start(self) -> None:
        self._kalman.widen(YAW_OFFSET, self._fit.airframe_mounting**2)
        self._prior = 0.0
        self._speed = hypot(*self._kalman.state[VELOCITY].tolist())

    def _measure(self, step: Increment, elapsed: float) -> None:
        kalman, fit = self._kalman, self._fit
        innovation, design = self._across(0.0, 1)
        speed, climb = hypot(self.ahead, float(innovation[0])), abs(float(kalman.state[VELOCITY][2]))
        prior = Wind.unknown(speed, self._settings.constants.wind).prior
        change, self._speed = speed - self._speed, speed
        walk = fit.wind_walk**2 + fit.wind_gusting * self.slip + fit.wind_shear**2 * climb
        kalman.widen(FLOW, max(prior - self._prior, 0.0) + walk * elapsed + fit.wind_takeoff**2 * change**2 / elapsed)
        self._prior = max(prior, self._prior)
        if speed > FLYING_SPEED and LOADS[0] < step.force[2] < LOADS[1]:
            self._apply(
                innovation, design, np.array((fit.gust**2 + (fit.turning_slip * speed) ** 2,)), fit.gust_time, elapsed
            )
        else:
            self.unexplained = 0.0


class Water(Constraint):
    """Little leeway. The current is a state, as the wind is for an aircraft."""

    def _start(self) -> None:
        self._kalman.widen(YAW_OFFSET, self._settings.constants.surface.leeway**2)
        self._kalman.quiet_force = self._settings.constants.inertial.quiet_force_afloat
        self._kalman.widen(AXLE, (4.0 * self._fit.axle) ** 2)
        self._kalman.widen(FLOW, self._settings.current**2)
        self._kalman.walk[FLOW] = self._settings.current**2 / CURRENT_TIME

    def _measure(self, step: Increment, elapsed: float) -> None:
        innovation, design = self._across(step.rate[2], 1)
        self._apply(innovation, design, np.array((self._fit.leeway**2,)), self._fit.leeway_time, elapsed)


CONSTRAINTS = {"fixed_wing": Air, "ground": Wheels, "marine": Water}
