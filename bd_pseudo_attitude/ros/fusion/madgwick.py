"""Reads a parameter file that was written for imu_filter_madgwick."""

from __future__ import annotations

from typing import Any

from ...core.errors import SettingsError
from ...core.settings import Settings

NODE_NAMES = ("imu_filter", "imu_filter_madgwick", "imu_filter_madgwick_node")
CONVENTIONS = ("enu", "ned", "nwu")  # what world_frame means there
# Its parameters that have no effect here, with the reason.
WITHOUT_EFFECT = {
    "mag_bias_x mag_bias_y mag_bias_z": "the magnetometer is calibrated as the vehicle goes",
    "declination yaw_offset": "the heading is from true north, and imu_yaw_deg allows for an IMU that is turned",
    "gain zeta orientation_stddev stateless": "the filter measures the noise and works out its own covariance",
    "constant_dt": "the IMU's stamps give the time step",
    "reverse_tf": "the transform always leads from the fixed frame to the body",
    "publish_debug_topics": "the angles are in /diagnostics",
}


def translated(given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the parameters in our terms, and what the user should be told. Raise a SettingsError for nwu."""
    values, notes = dict(given), []
    for names, reason in WITHOUT_EFFECT.items():
        if chosen := [name for name in names.split() if values.pop(name, None)]:
            notes.append(f"{' and '.join(chosen)} of imu_filter_madgwick: no effect here, as {reason}")
    world = values.get("world_frame")
    if world in CONVENTIONS and (len(values) < len(given) or given.keys() & {"fixed_frame", "use_mag"}):
        if world == "nwu":
            raise SettingsError("world_frame: imu_filter_madgwick's nwu is not offered, only enu and ned")
        values.setdefault("output_convention", world)
        values["world_frame"] = Settings.world_frame
        notes.append(f"world_frame {world} is read as imu_filter_madgwick's: here that is output_convention")
    elif world in CONVENTIONS:
        notes.append(f"world_frame {world} is the name of a frame here; the axes are set by output_convention")
    if values.get("fixed_frame"):
        values["world_frame"] = values["fixed_frame"]
    return values, notes
