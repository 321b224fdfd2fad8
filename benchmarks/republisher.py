"""The baseline node: for each velocity it publishes an attitude with the same stamp, and does nothing else.

With the argument ``imu`` it sends each Imu message on instead, and with ``odometry`` too, an Odometry for each.
"""

from __future__ import annotations

import sys
from typing import Any

import rclpy
from geometry_msgs.msg import QuaternionStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu


def main() -> None:
    """Run until killed."""
    rclpy.init()
    node = rclpy.create_node("pseudo_attitude")
    if "imu" in sys.argv:
        publisher = node.create_publisher(Imu, "imu/data", 10)
        odometry, odometries = Odometry(), node.create_publisher(Odometry, "attitude_fusion/odometry", 10)

        def with_odometry(message: Any) -> None:
            publisher.publish(message)
            odometry.header.stamp = message.header.stamp
            odometries.publish(odometry)

        callback = with_odometry if "odometry" in sys.argv else publisher.publish
        node.create_subscription(Imu, "imu/data_raw", callback, qos_profile_sensor_data)
    else:
        publisher = node.create_publisher(QuaternionStamped, "~/attitude", 10)

        def republish(message: Any) -> None:
            publisher.publish(QuaternionStamped(header=message.header))

        node.create_subscription(TwistStamped, "vel", republish, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
