"""The IMU's mounting and the antenna's lever arm, from the frames that a URDF puts on /tf_static."""

from __future__ import annotations

from dataclasses import replace
from math import hypot
from typing import NamedTuple

from ..core.fusion.interface import ARM, FusionSettings
from ..core.fusion.rotations import ZERO
from ..core.samples import Vector
from ..messages import AUTOPILOT_AXES
from .transforms import FrameTree


class Installation(NamedTuple):
    """The settings in force, and where their mounting and their lever arm come from."""

    settings: FusionSettings
    imu_place: Vector = ZERO  # in the body's frame
    mounting_source: str = "parameters"
    lever_arm_source: str = "parameters"


def installation(given: FusionSettings, tree: FrameTree, body: str, imu: str, antenna: str) -> Installation:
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
    return found


def unplaced(given: FusionSettings, tree: FrameTree, body: str, imu: str, antenna: str) -> list[str]:
    """Return a sentence for each sensor whose frame a URDF lacks, unless the parameters place that sensor."""
    if given.ignore_urdf or not tree.frames:
        return []
    sensors = (
        ("IMU's", imu, given.mounting or imu.endswith(AUTOPILOT_AXES), "it is taken to lie along the body"),
        ("antenna's", antenna, any(given.lever_arm), "it is taken to sit at the IMU"),
    )
    return [
        f"/tf_static does not link the {whose} frame {frame!r} to {body}, so {assumed}"
        for whose, frame, placed, assumed in sensors
        if frame and not placed and tree.between(body, frame) is None
    ]
