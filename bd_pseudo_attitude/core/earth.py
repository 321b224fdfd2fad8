"""Gravity, the Earth's rotation and its curvature, on WGS-84."""

from __future__ import annotations

from math import cos, exp, sin, sqrt
from typing import NamedTuple

from .samples import Array, Vector

# Physics
STANDARD_GRAVITY = 9.80665
ROTATION_RATE = 7.292115e-5
EQUATOR_RADIUS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
TROPOPAUSE = 11000.0  # m


def radii(sin_latitude: float | Array) -> tuple[Array, Array]:
    """Return the radii of curvature toward the east and toward the north, for one latitude or many."""
    flattened = 1.0 - ECCENTRICITY_SQUARED * sin_latitude**2
    east = EQUATOR_RADIUS / flattened**0.5
    return east, east * (1.0 - ECCENTRICITY_SQUARED) / flattened


class Place(NamedTuple):
    """What a position contributes to the forces on a vehicle. The default is a flat Earth at rest."""

    gravity: float = STANDARD_GRAVITY
    rotation_north: float = 0.0
    rotation_up: float = 0.0
    curvature: float = 0.0
    tan_latitude: float = 0.0
    density: float = 1.0  # of the air in the standard atmosphere, per that at sea level

    @staticmethod
    def at(latitude: float, height: float) -> Place:
        """Return the place with Somigliana's normal gravity, reduced by the inverse square of height."""
        sine, cosine = sin(latitude), cos(latitude)
        surface = 9.7803253359 * (1.0 + 1.931852653e-3 * sine * sine) / sqrt(1.0 - ECCENTRICITY_SQUARED * sine * sine)
        curvature = 1.0 / (EQUATOR_RADIUS + height)
        gravity = surface * (EQUATOR_RADIUS * curvature) ** 2
        density = (1.0 - 2.25577e-5 * min(height, TROPOPAUSE)) ** 4.2559 * exp(min(TROPOPAUSE - height, 0.0) / 6341.6)
        rotation_north, rotation_up = ROTATION_RATE * cosine, ROTATION_RATE * sine
        return Place(gravity, rotation_north, rotation_up, curvature, sine / max(cosine, 1e-3), density)

    def specific_force(self, velocity: Vector, acceleration: Vector) -> Vector:
        """Return the force per mass, other than gravity, under which `velocity` changes by `acceleration`.

        It includes the Coriolis term and the turning of the local axes as they move over the Earth.
        """
        east, north, up = velocity
        gravity, rotation_north, rotation_up, curvature, tan_latitude, _ = self
        about_east = -north * curvature
        about_north = 2.0 * rotation_north + east * curvature
        about_up = 2.0 * rotation_up + east * curvature * tan_latitude
        return (
            acceleration[0] + about_north * up - about_up * north,
            acceleration[1] + about_up * east - about_east * up,
            acceleration[2] + about_east * north - about_north * east + gravity,
        )
