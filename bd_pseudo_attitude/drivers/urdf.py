"""The IMU's mounting and the antenna's lever arm, from the frames that a URDF puts on /tf_static."""

from __future__ import annotations

from dataclasses import replace
from math import hypot
from typing import Any, NamedTuple

from ..core.fusion.interface import ARM, ODOMETRY_ANGLES, ODOMETRY_ARM, FusionSettings, angles_of
from ..core.fusion.rotations import ZERO
from ..core.samples import Vector
from ..messages import AUTOPILOT_AXES
from .transforms import FrameTree, Transform


class Installation(NamedTuple):
    """The settings in force, and where their mounting and their lever arm come from."""

    settings: FusionSettings
    imu_place: Vector = ZERO  # in the body's frame
    mounting_source: str = "parameters"
    lever_arm_source: str = "parameters"


def installation(
    given: FusionSettings, tree: FrameTree, body: str, imu: str, antenna: str, odometer: str = ""
) -> Installation:
    """Return the settings for sensors whose messages name these frames. Parameters other than zero win."""
    found = Installation(given)
    if given.ignore_urdf:
        return found
    imu_pose, antenna_pose = (tree.between(body, each) if each and each != body else None for each in (imu, antenna))
    if imu_pose:
        found = found._replace(imu_place=imu_pose.translation)
    if imu_pose and not given.mounting:
        found = found._replace(settings=given.with_mounting(imu_pose.rotation, 9), mounting_source="/tf_static")
    elif imu.endswith(AUTOPILOT_AXES) and not given.mounting:
        found = found._replace(settings=replace(given, imu_roll_deg=180.0), mounting_source=f"the name {imu}")
    if antenna_pose and not any(given.lever_arm):
        forward, left, up = (there - here for there, here in zip(antenna_pose.translation, found.imu_place))
        if hypot(forward, left, up) < ARM[1]:
            placed = replace(found.settings, antenna_forward=forward, antenna_left=left, antenna_up=up)
            found = found._replace(settings=placed, lever_arm_source="/tf_static")
    if odometer and (pose := tree.between(body, odometer)):
        found = found._replace(settings=_with_odometer(found, pose))
    return found


def _with_odometer(found: Installation, pose: Transform) -> FusionSettings:
    """Return the settings for an odometry whose poses are those of a frame at this place in the body."""
    given, values = found.settings, dict[str, Any]()
    arm = [there - here for there, here in zip(pose.translation, found.imu_place)]
    if not given.external_odom_mounting:
        values.update(zip(ODOMETRY_ANGLES, angles_of(pose.rotation, 9)))
    if not any(given.external_odom_arm) and hypot(*arm) < ARM[1]:
        values.update(zip(ODOMETRY_ARM, arm))
    return replace(given, **values)


def unplaced(
    given: FusionSettings, tree: FrameTree, body: str, imu: str, antenna: str, odometer: str = ""
) -> list[str]:
    """Return a sentence for each sensor whose frame a URDF lacks, unless the parameters place that sensor."""
    if given.ignore_urdf or not tree.frames:
        return []
    sensors = (
        ("IMU's", imu, given.mounting or imu.endswith(AUTOPILOT_AXES), "it is taken to lie along the body"),
        ("antenna's", antenna, any(given.lever_arm), "it is taken to sit at the IMU"),
        (
            "odometry's",
            odometer,
            given.external_odom_mounting or any(given.external_odom_arm),
            "it is taken to lie along the body",
        ),
    )
    return [
        f"/tf_static does not link the {whose} frame {frame!r} to {body}, so {assumed}"
        for whose, frame, placed, assumed in sensors
        if frame and not placed and tree.between(body, frame) is None
    ]
