"""BeiDou constellations, as circular orbits or from a TLE file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import radians, sqrt
from typing import NamedTuple

import numpy as np

from ..core.earth import EQUATOR_RADIUS, ROTATION_RATE
from ..core.samples import Array

GRAVITATIONAL_PARAMETER = 3.986004418e14
SYNCHRONOUS_RADIUS = (GRAVITATIONAL_PARAMETER / ROTATION_RATE**2) ** (1.0 / 3.0)
MEO_RADIUS = EQUATOR_RADIUS + 21_528_000.0
INCLINATION_DEG = 55.0
GEO_LONGITUDES_DEG = (58.75, 80.0, 110.5, 140.0, 160.0)
START = 1_367_020_800.0  # 2013-04-27 00:00 UTC, in seconds since 1970


class Constellation(ABC):
    """Satellites. Time 0 is `start`, in seconds since 1970; `kinds` holds GEO, IGSO or MEO for each."""

    start: float
    kinds: list[str]

    @abstractmethod
    def states(self, t: Array) -> tuple[Array, Array]:
        """Return Earth-fixed positions and velocities, each of shape (times, satellites, 3)."""


def earth_fixed(position: Array, velocity: Array, earth_angle: Array) -> tuple[Array, Array]:
    """Convert inertial states (times, satellites, 3), given the Earth's angle at each time."""
    cosine, sine = np.cos(earth_angle)[:, None], np.sin(earth_angle)[:, None]

    def turned(vector: Array) -> Array:
        x, y, z = np.moveaxis(vector, 2, 0)
        return np.stack([cosine * x + sine * y, cosine * y - sine * x, z], axis=2)

    fixed = turned(position)
    return fixed, turned(velocity) - np.cross([0.0, 0.0, ROTATION_RATE], fixed)


class Orbit(NamedTuple):
    """A circular orbit, with its node's longitude and the satellite's angle past the node at time 0."""

    kind: str
    radius: float
    inclination_deg: float
    node_deg: float
    phase_deg: float


class Circular(Constellation):
    """Unperturbed circular orbits."""

    def __init__(self, orbits: list[Orbit]) -> None:
        self.start = START
        self.kinds = [orbit.kind for orbit in orbits]
        self._radius = np.array([orbit.radius for orbit in orbits])
        self._rate = np.array([sqrt(GRAVITATIONAL_PARAMETER / orbit.radius**3) for orbit in orbits])
        tilt, node, self._phase = np.array([[radians(angle) for angle in orbit[2:]] for orbit in orbits]).T
        self._to_node = np.column_stack([np.cos(node), np.sin(node), np.zeros(len(orbits))])
        self._to_top = np.column_stack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])

    def states(self, t: Array) -> tuple[Array, Array]:
        """Return Earth-fixed positions and velocities, each of shape (times, satellites, 3)."""
        angle = (self._phase + self._rate * t[:, None])[:, :, None]
        position = self._radius[:, None] * (np.cos(angle) * self._to_node + np.sin(angle) * self._to_top)
        direction = np.cos(angle) * self._to_top - np.sin(angle) * self._to_node
        return earth_fixed(position, (self._radius * self._rate)[:, None] * direction, ROTATION_RATE * t)


def _geo() -> list[Orbit]:
    return [Orbit("GEO", SYNCHRONOUS_RADIUS, 0.0, longitude, 0.0) for longitude in GEO_LONGITUDES_DEG]


def _igso(crossing_deg: float, planes: int) -> list[Orbit]:
    """Return satellites whose tracks cross the equator at one longitude, in planes 120 degrees apart."""
    nodes = (-6.0, 114.0, 234.0)[:planes]  # as in service at START
    return [Orbit("IGSO", SYNCHRONOUS_RADIUS, INCLINATION_DEG, node, crossing_deg - node) for node in nodes]


def _meo(plane: int, slot: float) -> Orbit:
    """Return a place in the Walker 24/3/1 pattern, counting planes and slots from 1."""
    node, phase = 250.0 + 120.0 * (plane - 1), 153.0 + 45.0 * (slot - 1) + 15.0 * (plane - 1)  # as at START
    return Orbit("MEO", MEO_RADIUS, INCLINATION_DEG, node, phase)


def bds14() -> Circular:
    """Return the constellation of March 2013: 5 GEO, 5 IGSO and two neighbouring pairs of MEO."""
    meo = [_meo(1, 7), _meo(1, 8), _meo(2, 3), _meo(2, 4)]
    return Circular(_geo() + _igso(118.0, 3) + _igso(95.0, 2) + meo)


def bds35() -> Circular:
    """Return the constellation planned for 2020: 5 GEO, 3 IGSO, and 24 MEO with a spare in each plane."""
    meo = [_meo(plane, slot) for plane in (1, 2, 3) for slot in (1, 2, 3, 4, 5, 6, 7, 8, 1.5)]
    return Circular(_geo() + _igso(118.0, 3) + meo)


BUILT_IN = {"bds14": bds14, "bds35": bds35}
