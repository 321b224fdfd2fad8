"""rclpy's class for each message type that the nodes use, and how a message is sent."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from geometry_msgs.msg import (
    PoseWithCovarianceStamped,
    QuaternionStamped,
    TwistStamped,
    TwistWithCovarianceStamped,
    Vector3Stamped,
)
from rclpy.logging import get_logger
from sensor_msgs.msg import Imu, NavSatFix

from .. import messages
from ..core.errors import AttitudeError
from ..drivers.presets import Preset, Topic
from ..drivers.readers import PACKAGES

CLASSES: dict[str, Any] = {
    messages.FIX: NavSatFix,
    messages.TWIST: TwistStamped,
    messages.TWIST_WITH_COVARIANCE: TwistWithCovarianceStamped,
    messages.IMU: Imu,
    messages.QUATERNION: QuaternionStamped,
    messages.POSE: PoseWithCovarianceStamped,
    messages.VECTOR: Vector3Stamped,
}


def class_of(kind: str) -> Any:
    """Return the class of any message type, or raise an AttitudeError that says what to install."""
    package, _, name = kind.split("/")
    try:
        return CLASSES.get(kind) or getattr(import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        cure = PACKAGES.get(package, f"install {package}")
        raise AttitudeError(f"{kind} is not available ({error}): {cure}") from error


def installed_fix(preset: Preset) -> Topic:
    """Return the driver's fix topic in the version whose message is installed, or raise as `class_of` does."""
    errors = []
    for topic in (preset.fix, *preset.successors):
        try:
            class_of(topic.kind)
        except AttitudeError as error:
            errors.append(error)
        else:
            return topic
    raise errors[0]


def send(publisher: Any, message: Any) -> None:
    """Publish, or warn. Fast DDS refuses once a reliable subscriber that does not read is full."""
    try:
        publisher.publish(message)
    except RuntimeError as error:
        trouble = f"a {publisher.msg_type.__name__} is lost, as when a subscriber has stopped reading: {error}"
        get_logger("bd_pseudo_attitude").warning(trouble, throttle_duration_sec=5.0)
