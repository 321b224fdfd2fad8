"""rclpy's class for each message type that the nodes use."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import QuaternionStamped, TwistStamped, TwistWithCovarianceStamped, Vector3Stamped
from sensor_msgs.msg import Imu, NavSatFix

from .. import messages

CLASSES: dict[str, Any] = {
    messages.FIX: NavSatFix,
    messages.TWIST: TwistStamped,
    messages.TWIST_WITH_COVARIANCE: TwistWithCovarianceStamped,
    messages.IMU: Imu,
    messages.QUATERNION: QuaternionStamped,
    messages.VECTOR: Vector3Stamped,
}
