"""Points on WGS-84 and the metres between them, also across the antimeridian and the poles."""

from __future__ import annotations

from math import atan2, cos, degrees, hypot, radians, sin
from typing import NamedTuple

from .earth import ECCENTRICITY_SQUARED, radii
from .samples import Fix, Vector, record

# Limits
ITERATIONS = 8  # each leaves a share of the error that is the distance in Earth radii


class Geodetic(NamedTuple):
    """A point. Its local axes are east, north and up."""

    latitude_deg: float
    longitude_deg: float
    altitude: float

    @classmethod
    def of(cls, fix: Fix) -> Geodetic:
        """Return where a fix is."""
        return cls(fix.latitude_deg, fix.longitude_deg, fix.altitude)

    def offset_to(self, other: Geodetic) -> Vector:
        """Return the straight line to another point, on this one's local axes."""
        # Both in Earth-fixed axes that are turned to this longitude, then tilted to this latitude.
        (x0, _, z0), (x, east, z) = self._earth_fixed(self.longitude_deg), other._earth_fixed(self.longitude_deg)
        sine, cosine = sin(radians(self.latitude_deg)), cos(radians(self.latitude_deg))
        return east, cosine * (z - z0) - sine * (x - x0), cosine * (x - x0) + sine * (z - z0)

    def at_offset(self, east: float, north: float, up: float | None) -> Geodetic:
        """Return the point to which `offset_to` gives this, by Newton's method. With no `up` it has this altitude."""
        point = self
        for _ in range(ITERATIONS):
            x, y, z = self.offset_to(point)
            point, _ = point.moved(east - x, north - y, 0.0 if up is None else up - z)
        return point

    def moved(self, east: float, north: float, up: float) -> tuple[Geodetic, float]:
        """Return the point a short way off, and the angle by which the meridian there is turned to the left.

        The ellipsoid's normal n is moved, which has no singularity: n' = n + e east / R_e + n north / R_n.
        """
        sine, cosine = sin(radians(self.latitude_deg)), cos(radians(self.latitude_deg))
        east_radius, north_radius = radii(sine)
        eastward, northward = east / (east_radius + self.altitude), north / (north_radius + self.altitude)
        outward = cosine - northward * sine
        latitude, turn = atan2(sine + northward * cosine, hypot(outward, eastward)), atan2(eastward, outward)
        longitude_deg = (self.longitude_deg + degrees(turn) + 180.0) % 360.0 - 180.0
        return record(Geodetic, (degrees(latitude), longitude_deg, self.altitude + up)), turn * sine

    def _earth_fixed(self, meridian_deg: float) -> Vector:
        latitude, longitude = radians(self.latitude_deg), radians(self.longitude_deg - meridian_deg)
        sine = sin(latitude)
        radius, _ = radii(sine)
        out = (radius + self.altitude) * cos(latitude)
        return (
            out * cos(longitude),
            out * sin(longitude),
            (radius * (1.0 - ECCENTRICITY_SQUARED) + self.altitude) * sine,
        )
