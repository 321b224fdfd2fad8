"""Velocity and acceleration from a series of measured velocities."""

from __future__ import annotations

from collections.abc import Sequence
from math import atan2, cos, hypot, sin
from typing import NamedTuple

from .channel import Channel, Prior, State, extrapolate
from .samples import Vector

VELOCITY_PRIOR = Prior(noise=0.05**2, rate=5.0**2)
REPORTED_NOISE = 0.1  # share of a reported variance that may be new noise, not yet measured
AXIS_SIGMAS = 3.0  # a velocity gives the path's direction once it is this many times its noise


class Motion(NamedTuple):
    """The vehicle's motion at one epoch. Variances are (along the path, across it, up)."""

    velocity: Vector
    acceleration: Vector
    velocity_variance: Vector
    acceleration_variance: Vector


class Surprise(NamedTuple):
    """Dot products of a change of velocity and the acceleration that was expected."""

    change_change: float
    change_rate: float
    rate_rate: float

    def after(self, interval: float) -> float:
        """Return the squared error of the prediction, had the change taken `interval`."""
        return self.change_change + interval * (interval * self.rate_rate - 2.0 * self.change_rate)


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
        return PathPoint(velocity, axis_east, axis_north, along, across, follows)

    def components(self, variance_enu: Vector) -> Vector:
        """Return an east-north-up variance as (along, across, up)."""
        east, north, up = variance_enu
        if east == north:
            return variance_enu
        share = self.axis_east * self.axis_east
        return north + share * (east - north), east + share * (north - east), up

    def motion(self, states: Sequence[State], reported: Vector, lead: float) -> Motion:
        """Roll the states of the three channels back up into a motion, `lead` seconds after this point."""
        (east, north, _), axis_east, axis_north, measured_along, measured_across, follows = self
        along, across, up = states
        now = [extrapolate(state, lead) for state in states] if lead else states
        faster, forward_rate, sideways, right_rate = now[0][0], now[0][1], now[1][0], now[1][1]
        climb, climb_rate = now[2][0], now[2][1]
        faster -= measured_along
        sideways -= measured_across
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
        return Motion(
            (east, north, climb),
            (
                forward_rate * axis_east + right_rate * axis_north,
                forward_rate * axis_north - right_rate * axis_east,
                climb_rate,
            ),
            (
                (along[3] if along[3] > reported[0] else reported[0]) + square * along[6],
                (across[3] if across[3] > reported[1] else reported[1]) + square * across[6],
                (up[3] if up[3] > reported[2] else reported[2]) + square * up[6],
            ),
            (along[6] + square * along[8], across[6] + square * across[8], up[6] + square * up[8]),
        )


class MotionFilter:
    """The adaptive causal filter: one Channel each along the path, across it, and up."""

    def __init__(self) -> None:
        self.forget()
        self.has_vertical = True
        self.restart((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    def forget(self) -> None:
        """Drop the noise levels learnt so far. A `restart` must follow."""
        self.channels = (Channel(VELOCITY_PRIOR), Channel(VELOCITY_PRIOR), Channel(VELOCITY_PRIOR))

    def noise_of(self, variance: Vector) -> float:
        """Return the noise to expect, summed over the components, of a velocity with this reported variance."""
        return self._noise + REPORTED_NOISE * (variance[0] + variance[1] + variance[2])

    def restart(self, velocity: Vector, variance: Vector) -> None:
        """Start again from one velocity. A variance of 0 is unknown."""
        self.point = PathPoint.first(velocity)
        self._compared: PathPoint | None = None  # the next point, if `surprise` has worked it out
        self.reported = self.point.components(variance)
        for channel, value, reported in zip(self.channels, (0.0, 0.0, velocity[2]), self.reported):
            channel.restart(value, reported)
        self._noise = sum(channel.noise for channel in self.channels)

    def switch_vertical(self, climb_rate: float) -> None:
        """Start the vertical channel alone again, because the climb rate has begun or ceased to be measured."""
        self.has_vertical = not self.has_vertical
        self.channels[2].restart(climb_rate, 0.0)
        self.point = self.point._replace(velocity=(*self.point.velocity[:2], climb_rate))

    def surprise(self, velocity: Vector) -> Surprise:
        """Compare `velocity` with what the present acceleration leads to."""
        along, across, up = self.channels
        point = self._compared = self.point.next(velocity, across.noise)
        forward, right, climb = point.along - along.state[0], point.across - across.state[0], velocity[2] - up.state[0]
        forward_rate, right_rate, climb_rate = along.state[1], across.state[1], up.state[1]
        return Surprise(
            forward * forward + right * right + climb * climb,
            forward * forward_rate + right * right_rate + climb * climb_rate,
            forward_rate * forward_rate + right_rate * right_rate + climb_rate * climb_rate,
        )

    def update(self, velocity: Vector, variance: Vector, interval: float, doubt: float = 0.0) -> None:
        """Take the next velocity; `doubt` is variance to add for this epoch alone."""
        along, across, up = self.channels
        point, self._compared = self._compared, None
        if point is None or point.velocity is not velocity or doubt:
            point = self.point.next(velocity, across.noise + doubt)
        self.point = point
        reported = self.reported = point.components(variance)
        along.update(point.along, interval, reported[0], doubt)
        across.update(point.across, interval, reported[1], doubt)
        self._noise = along.noise + across.noise - 2.0 * doubt
        if self.has_vertical:
            up.update(velocity[2], interval, reported[2], doubt)
            self._noise += up.noise - doubt

    def motion(self, lead: float) -> Motion:
        """Return the motion `lead` seconds after the last measurement."""
        along, across, up = self.channels
        return self.point.motion((along.state, across.state, up.state), self.reported, lead)
