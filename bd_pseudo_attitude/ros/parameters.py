"""ROS parameters from the package's settings classes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import InvalidParameterValueException, InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from ..core.errors import SettingsError
from ..core.options import Option, check_options, option, options_of
from ..drivers.aid_inputs import with_aid_topics
from ..drivers.gps_fix import TRACK_CHOICES, TRACK_DESCRIPTION
from ..drivers.presets import DRIVER_NAMES

Chosen = TypeVar("Chosen", bound=Any)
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
        if self.state_file and Path(self.state_file).name in ("", ".."):
            raise SettingsError(f"state_file must name a file, not {self.state_file!r}")


def _check_topics(topics: Any) -> None:
    check_options(topics)
    for name, topic in vars(topics).items():
        if not name.startswith(("input_", "output_")):
            continue
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise SettingsError(f"{name} must be a topic name, not {topic!r}") from None


def declare(node: Node, defaults: Chosen, read_only: bool = False) -> Chosen:
    """Declare a parameter for each field of `defaults` and return their values, or raise a SettingsError."""
    values = {}
    for each in options_of(defaults):
        try:
            parameter = node.declare_parameter(each.name, getattr(defaults, each.name), _describe(each, read_only))
        except InvalidParameterValueException as error:
            raise SettingsError(f"{each.name} is refused: {error.args[0]}") from None
        values[each.name] = parameter.value
    return changed(defaults, values)


def changed(settings: Chosen, values: dict[str, Any]) -> Chosen:
    """Return `settings` with those of `values` that are its own, or raise a SettingsError."""
    own = {each.name: values[each.name] for each in options_of(settings) if each.name in values}
    result: Chosen = replace(settings, **own)
    return result


def _describe(each: Option, read_only: bool) -> ParameterDescriptor:
    # Typing is dynamic so that "min_speed:=5" is taken for 5.0; the settings check the type.
    descriptor = ParameterDescriptor(description=each.description, read_only=read_only, dynamic_typing=True)
    if each.choices:
        descriptor.additional_constraints = f"one of: {', '.join(each.choices)}"
    if each.limits and isinstance(each.default, float):
        descriptor.floating_point_range = [FloatingPointRange(from_value=each.limits[0], to_value=each.limits[1])]
    elif each.limits:
        descriptor.integer_range = [IntegerRange(from_value=int(each.limits[0]), to_value=int(each.limits[1]))]
    return descriptor
