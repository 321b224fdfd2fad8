"""The samples in a message of any type that a driver sends."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .. import messages
from ..core.samples import Sample
from . import px4
from .gps_fix import GPS_FIX, GpsFixReader

Reader = Callable[[Any, float | None], list[Sample]]  # from a message and its time of arrival

PACKAGES = {
    "gps_msgs": "sudo apt install ros-$ROS_DISTRO-gps-msgs",
    "nav_msgs": "sudo apt install ros-$ROS_DISTRO-nav-msgs",
    "tf2_msgs": "sudo apt install ros-$ROS_DISTRO-tf2-msgs",
    "px4_msgs": "build github.com/PX4/px4_msgs in your workspace, from the branch that matches the firmware",
}


def reader_for(kind: str, raw_imu: bool = False, track: str = "auto") -> Reader:
    """Return a fresh reader. `raw_imu` asks for an Imu's readings rather than its orientation."""
    if kind == GPS_FIX:
        return GpsFixReader(track)
    if kind.startswith("px4_msgs/"):
        return px4.read_sensor_combined if kind == px4.SENSOR_COMBINED else px4.read_solution
    read_one = messages.read_raw_imu if raw_imu else messages.READERS[kind]

    def read(message: Any, received: float | None) -> list[Sample]:
        sample = read_one(message, received)
        return [] if sample is None else [sample]

    return read
