"""PX4's own messages, live, in a bag or in a ULog. Fields are asked for by name, as they differ by release."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import isfinite, nan
from typing import Any

from ..core.fusion.aiding.compass.field import MagneticField
from ..core.intake.fixes import variance_of
from ..core.samples import UNSTATED_HEADING_SIGMA, Fix, Heading, ImuSample, Sample, Velocity

SENSOR_GPS = "px4_msgs/msg/SensorGps"
SENSOR_GNSS = "px4_msgs/msg/SensorGnss"
VEHICLE_GNSS = "px4_msgs/msg/VehicleGnss"
SENSOR_COMBINED = "px4_msgs/msg/SensorCombined"

# Of fix_type, which MAVLink and ArduPilot share. Above these are positions that are surveyed or extrapolated.
FIX_2D, DIFFERENTIAL, RTK_FIXED = 2, 4, 6
LARGEST_UNDULATION = 120.0  # m between the geoid and the ellipsoid

Getter = Callable[[str], Any]  # gives a field, or None if there is none of that name


def fix_of(t: float, fix_type: int, latitude_deg: float, longitude_deg: float, altitude: float) -> Fix:
    """Return the fix for an autopilot's fix_type. A 2-D fix holds its altitude, so it has none."""
    quality = 2 if fix_type == RTK_FIXED else int(DIFFERENTIAL <= fix_type < RTK_FIXED)
    valid = FIX_2D <= fix_type <= RTK_FIXED
    return Fix(t, latitude_deg, longitude_deg, nan if fix_type == FIX_2D else altitude, valid, quality=quality)


def height(ellipsoid: float, sea_level: float) -> float:
    """Return the height above the ellipsoid, as NavSatFix has it. A driver that lacks that leaves it at 0."""
    return ellipsoid if ellipsoid and abs(ellipsoid - sea_level) < LARGEST_UNDULATION else sea_level


def solution(t: float, get: Getter) -> list[Sample]:
    """Return the fix and the velocity in a SensorGps or a SensorGnss."""

    def first(*names: str, scale: float = 1.0) -> float:
        """The value under the first of `names` that is there; the last is an integer in units of `scale`."""
        values = ((get(name), scale if name == names[-1] else 1.0) for name in names)
        return next((float(value) * factor for value, factor in values if value is not None), nan)

    fix_type = int(get("fix_type") or 0)
    latitude = first("latitude", "latitude_deg", "lat", scale=1e-7)
    longitude = first("longitude", "longitude_deg", "lon", scale=1e-7)
    altitude = height(
        first("altitude_ellipsoid", "altitude_ellipsoid_m", "alt_ellipsoid", scale=1e-3),
        first("altitude_msl", "altitude_msl_m", "alt", scale=1e-3),
    )
    fix = fix_of(t, fix_type, latitude, longitude, altitude)
    fix = fix._replace(variance_enu=variance_of(first("eph"), first("epv")))
    east = nan if get("vel_ned_valid") in (False, 0) else first("vel_east", "vel_e_m_s")
    up = None if fix_type == FIX_2D else -first("vel_down", "vel_d_m_s")
    accuracy = first("speed_accuracy", "s_variance_m_s")  # in m/s, despite the older name
    return [fix, Velocity(t, east, first("vel_north", "vel_n_m_s"), up, (accuracy**2,) * 3 if accuracy > 0.0 else None)]


def read_solution(message: Any, received: float | None) -> list[Sample]:
    """Return the samples in any of the three GNSS messages. Only VehicleGnss has a sample time to be trusted."""
    receiver = getattr(message, "receiver", message)
    stamp = (receiver is not message and message.timestamp_sample) or message.timestamp
    return solution(stamp * 1e-6, lambda name: getattr(receiver, name, None))


def antenna_heading(t: float, heading: float, sigma: float = nan) -> Heading | None:
    """Return a second antenna's. An autopilot gives NaN or 0 where it has none, and a full turn for north."""
    if not (heading and isfinite(heading)):
        return None
    return Heading(t, heading, sigma if sigma > 0.0 else UNSTATED_HEADING_SIGMA, "the second antenna's heading")


def field_from_frd(t: float, gauss: Iterable[float]) -> MagneticField:
    """Return the sample for a field on forward-right-down axes."""
    x, y, z = gauss
    return MagneticField(t, 1e-4 * x, -1e-4 * y, -1e-4 * z)


def from_frd(t: float, rate: Iterable[float], force: Iterable[float]) -> ImuSample:
    """Return the sample of an autopilot's IMU, whose axes are forward, right and down."""
    (gx, gy, gz), (ax, ay, az) = rate, force
    return ImuSample(t, (gx, -gy, -gz), (ax, -ay, -az))


def read_sensor_combined(message: Any, received: float | None) -> list[Sample]:
    """Return the IMU's sample, turned from forward-right-down."""
    return [from_frd(message.timestamp * 1e-6, map(float, message.gyro_rad), map(float, message.accelerometer_m_s2))]
