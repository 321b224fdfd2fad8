"""Blocks of states, and those of the inertial solution. An aid declares its own."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ...samples import Array

# A block's axes.
WORLD = "world"  # it begins with east and north
BODY = "body"  # forward, left and up
TURNED = "turned"  # it is the error of an attitude, as that of the filter is
ABOUT_UP = "about_up"  # it is an angle from east


class Declared:
    """Something that is declared once, and is told by its identity. That makes it a fast key."""

    def __deepcopy__(self, _: object) -> Declared:
        return self


@dataclass(frozen=True, eq=False)
class Block(Declared):
    """Some states that belong together."""

    name: str
    size: int = 1
    axes: str = ""
    lasting: bool = False  # whether it holds after a switch-off, and so goes into the state file under its name
    watched: bool = True  # whether a misfit may be explained by a wider prior for it
    limits: tuple[float, float] = (-inf, inf)  # of what it can be. A delay is followed no further


class Prior(NamedTuple):
    """What is known of a block before any measurement. Each field is one number, or one for each state."""

    sigma: Array
    value: Array = 0.0
    walk: Array = 0.0  # per root second


class Learnt(NamedTuple):
    """What a filter has made of a block."""

    values: list[float]
    sigmas: list[float]


# The attitude's entries are its error, a small rotation of the world: R_true = (I + [phi x]) R.
ATTITUDE = Block("attitude", 3, WORLD)
VELOCITY = Block("velocity", 3, WORLD)
POSITION = Block("position", 3, WORLD)  # from the filter's site
GYRO_BIAS = Block("gyro_bias", 3)  # it is another at each turn-on
ACCEL_BIAS = Block("accel_bias", 3, lasting=True, limits=(-9.8, 9.8))
GYRO_SCALE = Block("gyro_scale_error", 3, lasting=True, limits=(-4.0, 1.0))
IMU_ERRORS = (GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE)

# Those six come first, so their places are fixed: phi, v, p, b_g, b_a and s_g. The first five make a solution.
PHI, V, P, BG, BA, SG = (slice(first, first + 3) for first in range(0, 18, 3))
TILT, YAW, BIASES = slice(0, 2), 2, slice(BG.start, BA.stop)
LEVEL_V, LEVEL_P = slice(V.start, V.stop - 1), slice(P.start, P.stop - 1)
ABOUT_EAST, ABOUT_NORTH = TILT.start, TILT.start + 1
EAST_V, NORTH_V = V.start, V.start + 1
SOLUTION = Block("solution", BA.stop)
