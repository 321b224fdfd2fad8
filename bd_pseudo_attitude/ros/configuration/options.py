"""The parameters that only the nodes have. Their names can be known without ROS."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ...core.errors import SettingsError
from ...core.fusion.interface import FusionSettings
from ...core.options import check_options, option, options_of
from ...core.settings import Settings
from ...drivers.aid_inputs import with_aid_topics
from ...drivers.gps_fix import TRACK_CHOICES, TRACK_DESCRIPTION
from ...drivers.presets import DRIVER_NAMES
from ...state_file import check_name

KEEP = "keep"
OTHER_OUTPUT = "imu/fused"  # for an IMU that is on our output's name


@dataclass(frozen=True)
class Inputs:
    """The topics to subscribe to, and the driver behind them. Unlike remappings, they can stand in a file."""

    input_fix: str = option("fix", "The NavSatFix topic, or one of GPSFix or PX4's GNSS messages.")
    input_vel: str = option("vel", "The TwistStamped topic.")
    input_vel_with_covariance: str = option("vel_with_covariance", "The TwistWithCovarianceStamped topic.")
    input_reference_imu: str = option("reference_imu", "The Imu topic to cross-check against.")
    input_odom: str = option(
        "odom", "The Odometry topic whose twist is the wheels', or has at least the sign of their speed."
    )
    driver: str = option("generic", "The driver whose topics to take; auto finds them.", choices=DRIVER_NAMES)
    track_convention: str = option("auto", TRACK_DESCRIPTION, choices=TRACK_CHOICES)
    antenna_frame: str = option("gps", f"frame_id of the fix output; {KEEP} keeps that of the input.")
    fast_path: bool = option(
        True, "Take and publish messages past rclpy's executor and objects, where that saves time."
    )

    def __post_init__(self) -> None:
        _check_topics(self)


@dataclass(frozen=True)
@with_aid_topics(in_a_bag=False)
class ImuTopics:
    """The further topics of the fusion's node, and what it puts on them."""

    input_imu: str = option("imu/data_raw", "The Imu topic with the rates and forces.")
    output_imu: str = option("imu/data", "The Imu topic to publish.")
    publish_tf: bool = option(False, "Publish the transform from world_frame to the body, or to its odom frame.")
    fixed_frame: str = option("", "imu_filter_madgwick's name for world_frame, over which it wins.")

    def __post_init__(self) -> None:
        _check_topics(self)


@dataclass(frozen=True)
class Continuity:
    """What the fusion's node carries through a loss of the GNSS, and through its own end."""

    publish_odom_tf: bool = option(False, "Publish a smooth odom_frame to the body, from the IMU and the wheels.")
    odom_frame: str = option("odom", "The frame of that transform.")
    state_file: str = option("", "Where to keep the origin, the last pose at rest and the sensors' calibration.")

    def __post_init__(self) -> None:
        check_options(self)
        check_name(self.state_file)


def _check_topics(topics: Any) -> None:
    check_options(topics)
    validation = import_module("rclpy.validate_topic_name")
    for name, topic in vars(topics).items():
        if not name.startswith(("input_", "output_")):
            continue
        try:
            validation.validate_topic_name(topic)
        except validation.InvalidTopicNameException:
            raise SettingsError(f"{name} must be a topic name, not {topic!r}") from None


def parameter_names() -> set[str]:
    """Return those of both nodes, which may share a file."""
    return {x.name for kind in (Settings, FusionSettings, Inputs, ImuTopics, Continuity) for x in options_of(kind)}
