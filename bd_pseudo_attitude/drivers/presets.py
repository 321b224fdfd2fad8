"""The drivers that are known by name."""

from __future__ import annotations

from typing import NamedTuple

from ..messages import FIX, IMU, TWIST, TWIST_WITH_COVARIANCE
from .gps_fix import GPS_FIX
from .px4 import SENSOR_COMBINED, SENSOR_GNSS, SENSOR_GPS, VEHICLE_GNSS


class Topic(NamedTuple):
    """A topic, its type and, in a live graph, the node that publishes it."""

    name: str
    kind: str
    node: str = ""


class Preset(NamedTuple):
    """A driver's topics in its released version, and the ends of their names in every version."""

    fix: Topic  # or the message with the whole solution
    fix_pattern: str
    velocity: Topic | None = None
    velocity_pattern: str = ""
    imu: Topic | None = None
    reference: str = ""
    vertical_velocity: str = "auto"
    track: str = "auto"  # the convention of a GPSFix
    successors: tuple[Topic, ...] = ()  # of `fix`, for a message package that no longer has its type


RAW = "mavros/global_position/raw"
PRESETS = {
    "nmea_navsat_driver": Preset(Topic("fix", FIX), "fix", Topic("vel", TWIST), "vel", vertical_velocity="altitude"),
    # From 3.0 both are under the node's name.
    "ublox_gps": Preset(Topic("fix", FIX), "fix", Topic("fix_velocity", TWIST_WITH_COVARIANCE), "fix_velocity"),
    "septentrio": Preset(
        Topic("navsatfix", FIX), "navsatfix", Topic("twist_gnss", TWIST_WITH_COVARIANCE), "twist_gnss"
    ),
    "mavros": Preset(
        Topic(f"{RAW}/fix", FIX),
        "global_position/raw/fix",
        Topic(f"{RAW}/gps_vel", TWIST),
        "global_position/raw/gps_vel",
        Topic("mavros/imu/data_raw", IMU),
        "mavros/imu/data",
        "altitude",
    ),
    # 4.5 numbers its receivers, and DDS_USE_NS puts the system's number after "ap".
    "ardupilot_dds": Preset(
        Topic("ap/navsat", FIX),
        r"ap(/v\d+)?/navsat(/navsat0)?",
        Topic("ap/twist/filtered", TWIST),
        r"ap(/v\d+)?/twist/filtered",
    ),
    "gpsd": Preset(Topic("extended_fix", GPS_FIX), ".+", track="compass"),
    "novatel": Preset(Topic("novatel/oem7/gps", GPS_FIX), ".+"),
    "gazebo": Preset(Topic("gps", GPS_FIX), ".+", track="from_east_rad"),
    "px4": Preset(
        Topic("fmu/out/vehicle_gps_position", SENSOR_GPS),
        "fmu/out/.+",
        imu=Topic("fmu/out/sensor_combined", SENSOR_COMBINED),
        successors=(Topic("fmu/out/vehicle_gnss", VEHICLE_GNSS), Topic("fmu/out/sensor_gnss", SENSOR_GNSS)),
    ),
}
DRIVER_NAMES = ("generic", "auto", *PRESETS)
