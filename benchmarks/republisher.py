"""The baseline node: for each velocity it publishes an attitude with the same stamp, and does nothing else."""

from __future__ import annotations

from typing import Any

import rclpy
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data


def main() -> None:
    """Run until killed."""
    rclpy.init()
    node = rclpy.create_node("pseudo_attitude")
    publisher = node.create_publisher(QuaternionStamped, "~/attitude", 10)

    def republish(message: Any) -> None:
        publisher.publish(QuaternionStamped(header=message.header))

    node.create_subscription(TwistStamped, "vel", republish, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
