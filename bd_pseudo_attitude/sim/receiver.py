"""A single-frequency receiver: pseudoranges and range rates in, least-squares position and velocity out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from math import radians, sin

import numpy as np

from ..core.samples import Array
from ..optional import require
from .constellation import Constellation
from .flight import Flight

MASK = radians(10.0)
LEAST_SATELLITES = 4
RANGE_SIGMA = 1.0  # m
CLOCK_BIAS = 3000.0  # m, at the start
CLOCK_DRIFT = 60.0  # m/s: 0.2 ppm
CLOCK_WANDER = 0.1  # m/s per root second
FIRST_GUESS = 20_000.0  # m; the solution starts from the truth rounded to this
BLOCK = 40_000  # lines of sight worked on at once


@dataclass(frozen=True)
class Solutions:
    """What the receiver reports at each of n epochs. All but `satellites` is NaN without a fix."""

    satellites: Array  # (n,)
    latitude: Array  # (n,)
    longitude: Array  # (n,)
    height: Array  # (n,)
    velocity: Array  # (n, 3), east, north, up
    cofactor: Array  # (n, 3, 3); times a measurement's variance, the covariance of position or velocity

    @property
    def dop(self) -> Array:
        """The east, north and up dilution of precision, shape (n, 3)."""
        return np.sqrt(np.diagonal(self.cofactor, axis1=1, axis2=2))


def local_axes(latitude: Array, longitude: Array) -> Array:
    """Return the east, north and up axes in Earth-fixed coordinates, shape (n, 3, 3)."""
    to_earth = require("pymap3d", "simulating a receiver").enu2uvw
    ones = np.ones(len(latitude))
    axes = [
        to_earth(east * ones, north * ones, up * ones, latitude, longitude, deg=False) for east, north, up in np.eye(3)
    ]
    return np.array(axes).transpose(2, 0, 1)


def earth_position(latitude: Array, longitude: Array, height: Array) -> Array:
    """Return Earth-fixed positions, shape (n, 3)."""
    convert = require("pymap3d", "simulating a receiver").geodetic2ecef
    return np.column_stack(convert(latitude, longitude, height, deg=False))


def lines_of_sight(satellites: Array, position: Array) -> tuple[Array, Array]:
    """Return unit vectors (n, k, 3) and ranges (n, k) from positions (n, 3) to satellites (n, k, 3)."""
    offset = satellites - position[:, None]
    distance = np.linalg.norm(offset, axis=2)
    return offset / distance[:, :, None], distance


def in_view(sight_enu: Array, antenna_up: Array | None = None) -> Array:
    """Tell which satellites are above the mask: over the horizon and, if given, over the antenna's plane."""
    seen = sight_enu[..., 2] > sin(MASK)
    if antenna_up is not None:
        seen &= np.sum(sight_enu * antenna_up[..., None, :], axis=-1) > sin(MASK)
    return seen


def geometry(sight: Array, seen: Array) -> tuple[Array, Array]:
    """Return the design matrices (n, k, 4) and the inverses of their normal matrices, NaN without a fix."""
    design = np.concatenate([-sight, np.ones((*seen.shape, 1))], axis=2) * seen[:, :, None]
    normal = design.transpose(0, 2, 1) @ design
    solvable = (seen.sum(axis=1) >= LEAST_SATELLITES) & (np.linalg.det(normal) > 1e-9)
    inverse = np.full(normal.shape, np.nan)
    inverse[solvable] = np.linalg.inv(normal[solvable])
    return design, inverse


def receive(
    flight: Flight,
    constellation: Constellation,
    range_rate_sigma: float,
    seed: int,
    airframe_mask: bool = False,
    range_sigma: float = RANGE_SIGMA,
    progress: Callable[[float], None] | None = None,
) -> Solutions:
    """Return the receiver's solutions along a flight. Noise is added to the measurements only."""
    random = np.random.default_rng(seed)
    intervals = np.diff(flight.t, prepend=flight.t[0])
    drift = CLOCK_DRIFT + np.cumsum(CLOCK_WANDER * np.sqrt(intervals) * random.standard_normal(len(intervals)))
    bias = CLOCK_BIAS + np.cumsum(drift * intervals)
    size, blocks = BLOCK // len(constellation.kinds), []
    for first in range(0, len(flight.t), size):
        rows = slice(first, first + size)
        satellites, satellite_velocities = constellation.states(flight.t[rows])
        axes = local_axes(flight.latitude[rows], flight.longitude[rows])
        position = earth_position(flight.latitude[rows], flight.longitude[rows], flight.height[rows])
        sight, distance = lines_of_sight(satellites, position)
        seen = in_view(sight @ axes.transpose(0, 2, 1), flight.body_axes[rows, 2] if airframe_mask else None)
        closing = np.sum(sight * (satellite_velocities - flight.velocity[rows, None] @ axes), axis=2)
        ranges = distance + bias[rows, None] + range_sigma * random.standard_normal(seen.shape)
        rates = closing + drift[rows, None] + range_rate_sigma * random.standard_normal(seen.shape)
        guess = np.round(position / FIRST_GUESS) * FIRST_GUESS
        blocks.append(_solve(satellites, satellite_velocities, seen, ranges, rates, guess))
        if progress:
            progress(first / len(flight.t))
    return Solutions(*(np.concatenate([getattr(block, each.name) for block in blocks]) for each in fields(Solutions)))


def _solve(
    satellites: Array, velocities: Array, seen: Array, ranges: Array, rates: Array, position: Array
) -> Solutions:
    def fit(residuals: Array) -> Array:
        return (inverse @ (design.transpose(0, 2, 1) @ residuals[:, :, None]))[:, :3, 0]

    guess = position
    for _ in range(3):
        sight, distance = lines_of_sight(satellites, position)
        design, inverse = geometry(sight, seen)
        position = position + fit(ranges - distance)
        fixed = np.linalg.norm(position - guess, axis=1) < 10.0 * FIRST_GUESS  # false for NaN, and if it diverges
        position = np.where(fixed[:, None], position, guess)
    velocity = fit(rates - np.sum(sight * velocities, axis=2))
    geodetic = require("pymap3d", "simulating a receiver").ecef2geodetic(*position.T, deg=False)
    latitude, longitude, height = (np.atleast_1d(each) for each in geodetic)
    axes, blank = local_axes(latitude, longitude), np.where(fixed, 0.0, np.nan)
    return Solutions(
        seen.sum(axis=1),
        latitude + blank,
        longitude + blank,
        height + blank,
        (axes @ velocity[:, :, None])[:, :, 0] + blank[:, None],
        axes @ inverse[:, :3, :3] @ axes.transpose(0, 2, 1) + blank[:, None, None],
    )
