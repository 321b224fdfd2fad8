"""A MEMS IMU of the kind in autopilots and small robots, mounted along the body's axes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import radians, sqrt
from typing import NamedTuple

import numpy as np

from ..core.errors import AttitudeError
from ..core.samples import Array
from .flight import fly, local_rates
from .plan import MAX_EPOCHS, Plan


class SensorErrors(NamedTuple):
    """The sigmas of one triad's errors."""

    bias: float
    bias_walk: float  # per root second
    scale: float
    misalignment: float  # rad, of each axis toward each other one
    noise: float  # per root hertz
    vibration: float  # per root hertz, added in motion


GYRO = SensorErrors(radians(0.4), 4e-5, 0.004, 0.002, 2e-4, 3e-4)  # rad/s
ACCELEROMETER = SensorErrors(0.05, 3e-4, 0.004, 0.002, 0.003, 0.02)  # m/s^2
FULL_VIBRATION = 1.0  # m/s from which it shakes in full


@dataclass(frozen=True)
class Readings:
    """What the IMU reports at each of n samples, forward-left-up, and the true attitude then."""

    t: Array  # (n,)
    rate: Array  # (n, 3)
    force: Array  # (n, 3)
    body: Array  # (n, 3): heading, pitch, roll


def sense(plan: Plan, rate: float, seed: int, error_scale: float = 1.0) -> Readings:
    """Return the readings along a plan, `rate` times a second."""
    plan = replace(plan, conditions=replace(plan.conditions, rate=rate))
    if not 3 <= plan.epochs <= MAX_EPOCHS:
        raise AttitudeError(f"at this imu_rate the flight has {plan.epochs} IMU samples; it needs 3 to {MAX_EPOCHS}")
    flight = fly(plan)
    axes = flight.body_axes * np.array([1.0, -1.0, 1.0])[:, None]
    # Each axis moves as w x axis, so w = (y' . z, z' . x, x' . y).
    moving = np.gradient(axes, flight.t, axis=0, edge_order=2)
    turning = np.sum(moving[:, [1, 2, 0]] * axes[:, [2, 0, 1]], axis=2)
    turning += np.einsum("nij,nj->ni", axes, sum(local_rates(flight.latitude, flight.height, flight.velocity)))
    force = np.einsum("nij,nj->ni", axes, flight.force)
    shaking = np.minimum(np.linalg.norm(flight.velocity, axis=1, keepdims=True) / FULL_VIBRATION, 1.0)
    if plan.conditions.vehicle == "multirotor":  # its rotors turn on in a hover
        shaking = np.maximum.accumulate(shaking)
    random = np.random.default_rng([seed, 1])  # apart from the receiver's

    def read(true: Array, errors: SensorErrors) -> Array:
        coupling = np.where(np.eye(3), errors.scale, errors.misalignment) * random.standard_normal((3, 3))
        bias = errors.bias * random.standard_normal(3)
        bias = bias + np.cumsum(errors.bias_walk / sqrt(rate) * random.standard_normal(true.shape), axis=0)
        noise = np.hypot(errors.noise, errors.vibration * shaking) * sqrt(rate) * random.standard_normal(true.shape)
        return true + error_scale * (true @ coupling.T + bias + noise)

    return Readings(flight.t, read(turning, GYRO), read(force, ACCELEROMETER), flight.body)
