"""The true motion and attitude of a planned flight.

Speed, climb rate and turn rate are commanded as smooth functions of time. Velocity and acceleration
follow from them exactly, and attitude from the balance of forces, by building the axes as vectors.
None of the estimator's formulas is used.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, isnan, radians, tan
from typing import NamedTuple

import numpy as np

from ..core.earth import ROTATION_RATE, STANDARD_GRAVITY, Place, radii
from ..core.errors import AttitudeError
from ..core.samples import Array
from .plan import Plan

INTEGRATION_RATE = 10.0  # Hz, at least
MAX_LATITUDE = radians(89.5)
HEIGHTS = (-1000.0, 100_000.0)  # m
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class Flight:
    """Truth at each of n epochs."""

    t: Array  # (n,)
    latitude: Array  # (n,)
    longitude: Array  # (n,)
    height: Array  # (n,), above the ellipsoid
    velocity: Array  # (n, 3), east, north, up
    body_axes: Array  # (n, 3, 3): the forward, right and upward axes, each as east, north, up
    body: Array  # (n, 3): heading, pitch, roll
    pseudo: Array  # (n, 3): course, climb, bank; NaN at rest
    force: Array = None  # (n, 3): the specific force, east, north, up


class _Commands(NamedTuple):
    speed: Array
    speeding_up: Array
    climb_rate: Array
    climbing_faster: Array
    turn_rate: Array
    sideways: Array  # speed to the right
    sidling_faster: Array


def fly(plan: Plan) -> Flight:
    """Return the truth of a plan."""
    rate = plan.conditions.rate
    substeps = ceil(INTEGRATION_RATE / rate)
    step = 1.0 / (rate * substeps)
    commands = _commands(plan, np.arange((plan.epochs - 1) * substeps + 1) * step)
    heading = radians(plan.start.heading_deg) + _integral(commands.turn_rate, step)
    ahead = np.column_stack([np.sin(heading), np.cos(heading), np.zeros(len(heading))])
    wind = np.array([plan.wind.east, plan.wind.north, 0.0])
    right, hovers = np.cross(ahead, UP), plan.conditions.vehicle == "multirotor"
    velocity = commands.speed[:, None] * ahead + commands.sideways[:, None] * right + commands.climb_rate[:, None] * UP
    velocity += 0.0 if hovers else wind  # a multirotor's commands are over the ground
    latitude, longitude, height = (each[::substeps] for each in _position(plan, velocity, step))

    speed, speeding_up, _, climbing_faster, turn_rate, sideways, sidling = (each[::substeps, None] for each in commands)
    ahead, right, velocity = ahead[::substeps], right[::substeps], velocity[::substeps]
    air_velocity = velocity - wind
    acceleration = (speeding_up - sideways * turn_rate) * ahead + (sidling + speed * turn_rate) * right
    acceleration += climbing_faster * UP
    force, gravity = _specific_force(latitude, height, velocity, acceleration)
    if plan.conditions.vehicle == "fixed_wing":
        lift_side, axes = force, _axes(air_velocity, force)
        load = np.sum(force * axes[:, 2], axis=1, keepdims=True) / gravity[:, None]
        attack = radians(plan.conditions.angle_of_attack_deg) * load
        axes = _axes(np.cos(attack) * axes[:, 0] + np.sin(attack) * axes[:, 2], axes[:, 2])
    elif hovers:  # the thrust, along its top, supplies the force and overcomes the drag
        thrust = force + plan.conditions.rotor_drag * air_velocity
        lift_side, axes = UP, _axes(ahead - np.sum(ahead * thrust, axis=1, keepdims=True) / thrust[:, 2:] * UP, thrust)
    else:
        slope = np.divide(velocity[:, 2:], speed, out=np.zeros_like(speed), where=np.abs(speed) > 0.01)
        lift_side, axes = UP, _axes(ahead + slope * UP, UP)
    moving = np.hypot(velocity[:, :1], velocity[:, 1:2]) > 0.01
    pseudo = np.where(moving, _angles(_axes(np.where(moving, velocity, ahead), lift_side)), np.nan)
    return Flight(
        np.arange(plan.epochs) / rate, latitude, longitude, height, velocity, axes, _angles(axes), pseudo, force
    )


def _commands(plan: Plan, t: Array) -> _Commands:
    legs = plan.legs
    durations = np.array([leg.duration for leg in legs])
    starts = np.cumsum(durations) - durations
    index = np.searchsorted(starts, t, side="right") - 1
    since = t - starts[index]

    def blend(first: float, targets: list[float], lengths: Array) -> tuple[Array, Array]:
        values = np.array([first, *targets])
        share = np.minimum(since / lengths[index], 1.0)
        change = np.diff(values)[index]
        rate = change * 30.0 * (share * (1.0 - share)) ** 2 / lengths[index]
        return values[index] + change * share**3 * (10.0 - 15.0 * share + 6.0 * share**2), rate

    def held(targets: list[float]) -> tuple[Array, Array]:
        return blend(targets[0], targets, np.minimum(plan.conditions.transition, durations))

    speed, speeding_up = blend(plan.start.speed, [leg.speed for leg in legs], durations)
    turn_rate = held([radians(leg.turn_rate_deg_s) for leg in legs])[0]
    if any(leg.bank_deg for leg in legs):
        turn_rate = turn_rate + STANDARD_GRAVITY * held([tan(radians(leg.bank_deg)) for leg in legs])[0] / speed
    sideways = blend(0.0, [0.0 if isnan(leg.sideways) else leg.sideways for leg in legs], durations)
    return _Commands(speed, speeding_up, *held([leg.climb_rate for leg in legs]), turn_rate, *sideways)


def _integral(rate: Array, step: float) -> Array:
    return np.concatenate([[0.0], np.cumsum(rate[1:] + rate[:-1]) * (0.5 * step)])


def _position(plan: Plan, velocity: Array, step: float) -> tuple[Array, Array, Array]:
    height = plan.start.altitude + _integral(velocity[:, 2], step)
    if height.min() < HEIGHTS[0] or height.max() > HEIGHTS[1]:
        raise AttitudeError(
            f"the flight's altitude runs from {height.min():.0f} to {height.max():.0f} m: check climb_rate"
        )
    first = radians(plan.start.latitude_deg)
    latitude = np.full(len(height), first)
    for _ in range(4):  # the radius depends weakly on the latitude being found
        latitude = first + _integral(velocity[:, 1] / (radii(np.sin(latitude))[1] + height), step)
    if np.abs(latitude).max() > MAX_LATITUDE:
        raise AttitudeError("the flight reaches a pole, where a heading has no meaning")
    eastward = velocity[:, 0] / ((radii(np.sin(latitude))[0] + height) * np.cos(latitude))
    longitude = radians(plan.start.longitude_deg) + _integral(eastward, step)
    return latitude, (longitude + np.pi) % (2.0 * np.pi) - np.pi, height


def _specific_force(latitude: Array, height: Array, velocity: Array, acceleration: Array) -> tuple[Array, Array]:
    """Return what the wings and engine must supply on the turning Earth, and gravity."""
    gravity = np.array([Place.at(*place).gravity for place in zip(latitude.tolist(), height.tolist())])
    earth, transport = local_rates(latitude, height, velocity)
    return acceleration + np.cross(2.0 * earth + transport, velocity) + gravity[:, None] * UP, gravity


def local_rates(latitude: Array, height: Array, velocity: Array) -> tuple[Array, Array]:
    """Return the rates (n, 3) at which the local axes turn with the Earth, and with the motion over it."""
    east_radius, north_radius = (radius + height for radius in radii(np.sin(latitude)))
    earth = ROTATION_RATE * np.column_stack([np.zeros(len(height)), np.cos(latitude), np.sin(latitude)])
    eastward = velocity[:, 0] / east_radius
    return earth, np.column_stack([-velocity[:, 1] / north_radius, eastward, eastward * np.tan(latitude)])


def _axes(forward: Array, upper_side: Array) -> Array:
    """Return the forward, right and upward axes that point along `forward` with `upper_side` on top."""
    right = np.cross(forward, upper_side)
    axes = np.stack([forward, right, np.cross(right, forward)], axis=1)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def _angles(axes: Array) -> Array:
    forward, right, upward = axes[:, 0], axes[:, 1], axes[:, 2]
    heading = np.arctan2(forward[:, 0], forward[:, 1]) % (2.0 * np.pi)
    return np.column_stack([heading, np.arcsin(forward[:, 2]), np.arctan2(-right[:, 2], upward[:, 2])])
