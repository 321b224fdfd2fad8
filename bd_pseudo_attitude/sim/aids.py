"""A vehicle's further sensors, with the errors of cheap ones. Each sits at the IMU, and reads at some of its times."""

from __future__ import annotations

from collections.abc import Callable
from math import radians, sqrt

import numpy as np

from ..core.earth import radii
from ..core.errors import SettingsError
from ..core.fusion.aiding.barometer import Pressure
from ..core.fusion.aiding.compass.field import MagneticField
from ..core.fusion.aiding.odometry.poses import ExternalPose
from ..core.fusion.rotations import inverse, normalised, product, quaternion_of, rotate, turn
from ..core.samples import Array, Sample, WheelSpeed
from .flight import Flight

Random = np.random.Generator

JITTER = (0.01, radians(0.04))  # m and rad of a pose
DRIFT = (0.005, radians(0.03))  # per root metre
SCALE, MOUNTING = 0.01, radians(0.5)  # sigmas of an odometry's errors
EARTH = np.array((-3e-6, 33e-6, -38e-6))  # T east, north and up, as in eastern China
HARD_IRON, SOFT_IRON, FIELD_NOISE = 15e-6, 0.03, 3e-7  # T, a share, and T
WEATHER, WEATHER_WALK, HEIGHT_NOISE = 80.0, 0.01, 0.2  # m, m per root second, and m
WHEEL_SCALE, WHEEL_NOISE = 0.02, 0.01  # a share, and m/s or rad/s in motion


def _rotations(flight: Flight, at: slice) -> Array:
    """Return those from the forward-left-up body to the world."""
    return (flight.body_axes[at] * np.array([1.0, -1.0, 1.0])[:, None]).transpose(0, 2, 1)


def _poses(flight: Flight, at: slice, random: Random, size: float) -> list[Sample]:
    """Their frame is the first pose, as a lidar's odometry has it."""
    meridian, transverse = radii(float(flight.latitude[0]))
    east, north = (flight.longitude * transverse * np.cos(flight.latitude[0]))[at], (flight.latitude * meridian)[at]
    moves = np.diff(np.column_stack([east, north, flight.height[at]]), axis=0, prepend=np.nan)
    mounting, scale = turn(*random.normal(0.0, size * MOUNTING, 3)), 1.0 + random.normal(0.0, size * SCALE)
    attitudes = [product(quaternion_of(each), mounting) for each in _rotations(flight, at)]
    frame, position, poses = inverse(attitudes[0]), np.zeros(3), list[Sample]()
    for t, move, attitude in zip(flight.t[at].tolist(), np.nan_to_num(moves), attitudes):
        moved, turned, shifted, tilted = size * random.standard_normal((4, 3))
        root = sqrt(float(np.linalg.norm(move)))
        position = position + rotate(frame, scale * move) + DRIFT[0] * root * moved
        frame = normalised(product(turn(*(DRIFT[1] * root * turned).tolist()), frame))
        x, y, z = (position + JITTER[0] * shifted).tolist()
        poses.append(ExternalPose(t, (x, y, z), product(product(frame, attitude), turn(*JITTER[1] * tilted))))
    return poses


def _fields(flight: Flight, at: slice, random: Random, size: float) -> list[Sample]:
    iron, own = np.eye(3) + random.normal(0.0, size * SOFT_IRON, (3, 3)), random.normal(0.0, size * HARD_IRON, 3)
    fields = EARTH @ _rotations(flight, at) @ iron + own
    fields += random.normal(0.0, size * FIELD_NOISE, fields.shape)
    return [MagneticField(t, *field) for t, field in zip(flight.t[at].tolist(), fields.tolist())]


def _pressures(flight: Flight, at: slice, random: Random, size: float) -> list[Sample]:
    t = flight.t[at]
    walk = np.cumsum(WEATHER_WALK * np.sqrt(np.diff(t, prepend=t[0])) * random.standard_normal(len(t)))
    height = flight.height[at] + size * (random.normal(0.0, WEATHER) + walk + random.normal(0.0, HEIGHT_NOISE, len(t)))
    pressure = 101_325.0 * np.maximum(1.0 - 0.0065 * height / 288.15, 0.0) ** 5.25588
    return list(map(Pressure, t.tolist(), pressure.tolist()))


def _twists(flight: Flight, at: slice, random: Random, size: float) -> list[Sample]:
    ahead = np.sum(flight.velocity * flight.body_axes[:, 0], axis=1)
    left = -np.sum(flight.velocity * flight.body_axes[:, 1], axis=1).round(9)
    true = np.column_stack([ahead, left, -np.gradient(np.unwrap(flight.body[:, 0]), flight.t)])[at]
    read = true * (1.0 + random.normal(0.0, size * WHEEL_SCALE))
    read += np.where(np.abs(true) > WHEEL_NOISE, random.normal(0.0, size * WHEEL_NOISE, true.shape), 0.0)
    return [WheelSpeed(t, *twist) for t, twist in zip(flight.t[at].tolist(), read.tolist())]


# By the name of each source: its usual rate in Hz, and its samples at some of a flight's times.
SENSORS: dict[str, tuple[float, Callable[[Flight, slice, Random, float], list[Sample]]]] = {
    "wheels": (20.0, _twists),
    "external_odom": (10.0, _poses),
    "magnetometer": (25.0, _fields),
    "barometer": (10.0, _pressures),
}


def parse_sensors(text: str) -> list[str]:
    """Return the names in a list such as ``wheels, barometer``."""
    names = text.replace(",", " ").split()
    if unknown := [each for each in names if each not in SENSORS]:
        raise SettingsError(f"sensors: {unknown[0]!r} is not among {', '.join(SENSORS)}")
    return list(dict.fromkeys(names))


def sense_aids(flight: Flight, rate: float, names: list[str], seed: int, size: float) -> dict[str, list[Sample]]:
    """Return each sensor's samples along a flight that has `rate` epochs a second. `size` is a factor on the errors."""
    return {
        name: read(flight, slice(None, None, max(round(rate / usual), 1)), np.random.default_rng([seed, index]), size)
        for index, (name, (usual, read)) in enumerate(
            SENSORS.items(), start=2
        )  # apart from the receiver's and the IMU's
        if name in names
    }
