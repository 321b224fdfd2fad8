"""The unrolled flight path: the axes on which the filter works, and the way back to east, north and up."""

from __future__ import annotations

from collections.abc import Sequence
from math import atan2, cos, hypot, sin
from typing import NamedTuple

from ..samples import Vector, record
from ..tuning import FITTED
from .imm import SignalState, extrapolate
from .method import Motion

# Limits
AXIS_SIGMAS = 3.0  # a velocity gives the path's direction once it is this many times its noise


class PathPoint(NamedTuple):
    """A measured velocity, and where it lies on the unrolled path.

    `along` and `across` sum the changes of velocity along the path and to its right. In a steady turn
    east and north velocity are sinusoids, but these two are straight lines, which a filter follows
    without lag. The axis has no sense of forward: it holds still at rest and through a reversal.
    """

    velocity: Vector
    axis_east: float = 0.0
    axis_north: float = 1.0
    along: float = 0.0
    across: float = 0.0
    follows: bool = False  # whether the axis is the velocity's

    @staticmethod
    def first(velocity: Vector) -> PathPoint:
        """Start a path."""
        speed = hypot(velocity[0], velocity[1])
        if speed < 1e-6:
            return PathPoint(velocity)
        return PathPoint(velocity, velocity[0] / speed, velocity[1] / speed, 0.0, 0.0, True)

    def next(self, velocity: Vector, noise: float) -> PathPoint:
        """Continue the path; `noise` is the variance of a velocity component."""
        (last_east, last_north, _), old_east, old_north, along, across, _ = self
        east, north, _ = velocity
        speed = hypot(east, north)
        follows = speed * speed > AXIS_SIGMAS * AXIS_SIGMAS * noise + 1e-4
        axis_east, axis_north = old_east, old_north
        if follows:
            if east * old_east + north * old_north < 0.0:
                speed = -speed
            axis_east, axis_north = east / speed, north / speed
        turn = atan2(axis_east * old_north - axis_north * old_east, axis_east * old_east + axis_north * old_north)
        forward, right = east * axis_east + north * axis_north, east * axis_north - north * axis_east
        last_forward = last_east * old_east + last_north * old_north
        last_right = last_east * old_north - last_north * old_east
        along += forward - last_forward - 0.5 * turn * (right + last_right)
        across += right - last_right + 0.5 * turn * (forward + last_forward)
        return record(PathPoint, (velocity, axis_east, axis_north, along, across, follows))

    def components(self, variance_enu: Vector) -> Vector:
        """Return an east-north-up variance as (along, across, up)."""
        east, north, up = variance_enu
        if east == north:
            return variance_enu
        share = self.axis_east * self.axis_east
        return north + share * (east - north), east + share * (north - east), up

    def motion(
        self, states: Sequence[SignalState], reported: Vector, lead: float, curve_time: float = FITTED.imm.curve_time
    ) -> Motion:
        """Roll the states along the path, across it and up back into a motion, `lead` seconds after this point."""
        (east, north, _), axis_east, axis_north, own_along, own_across, follows = self
        along, across, up = states
        if lead:
            (faster, forward_rate), (sideways, right_rate), (climb, climb_rate) = (
                extrapolate(state, lead, curve_time) for state in states
            )
        else:
            faster, sideways, climb = along.value, across.value, up.value
            forward_rate, right_rate, climb_rate = along.rate, across.rate, up.rate
        faster, sideways = faster - own_along, sideways - own_across
        speed = east * axis_east + north * axis_north
        if follows and abs(faster) < abs(speed):
            turn = sideways / (speed + 0.5 * faster)
            sine, cosine = sin(turn), cos(turn)
            axis_east, axis_north = axis_east * cosine + axis_north * sine, axis_north * cosine - axis_east * sine
            east, north = (speed + faster) * axis_east, (speed + faster) * axis_north
        else:
            east += faster * axis_east + sideways * axis_north
            north += faster * axis_north - sideways * axis_east
        square = lead * lead
        along_noise, across_noise, up_noise = reported  # the receiver's word is the least that is stated
        along_own, across_own, up_own = along.value_variance, across.value_variance, up.value_variance
        along_rate, across_rate, up_rate = along.rate_variance, across.rate_variance, up.rate_variance
        acceleration = (
            forward_rate * axis_east + right_rate * axis_north,
            forward_rate * axis_north - right_rate * axis_east,
            climb_rate,
        )
        velocity_variance = (
            (along_own if along_own > along_noise else along_noise) + square * along_rate,
            (across_own if across_own > across_noise else across_noise) + square * across_rate,
            (up_own if up_own > up_noise else up_noise) + square * up_rate,
        )
        acceleration_variance = (
            along_rate + square * along.curve_variance,
            across_rate + square * across.curve_variance,
            up_rate + square * up.curve_variance,
        )
        return record(Motion, ((east, north, climb), acceleration, velocity_variance, acceleration_variance))
