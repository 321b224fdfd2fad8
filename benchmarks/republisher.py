"""The baseline node: for each velocity it publishes an attitude with the same stamp, and does nothing else.

With the argument ``imu`` it sends each Imu message on instead. With ``odometry`` too it adds an Odometry for each, and
with ``tf`` the two transforms of REP-105. With ``aids`` it takes the receiver's and the other sensors' messages too.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import rclpy
from geometry_msgs.msg import QuaternionStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import FluidPressure, Imu, MagneticField, NavSatFix

AIDS = {"fix": NavSatFix, "vel": TwistStamped, "odom": Odometry, "external_odom": Odometry}
AIDS |= {"imu/mag": MagneticField, "pressure": FluidPressure}


def _with_transforms(node: Any, publisher: Any) -> Callable[[Any], None]:
    kind = import_module("tf2_msgs.msg").TFMessage
    links = kind(transforms=[TransformStamped(child_frame_id=child) for child in ("base_link", "odom")])
    broadcaster = node.create_publisher(kind, "tf", 100)

    def republish(message: Any) -> None:
        publisher.publish(message)
        for link in links.transforms:
            link.header.stamp = message.header.stamp
        broadcaster.publish(links)

    return republish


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
        if "tf" in sys.argv:
            callback = _with_transforms(node, publisher)
        node.create_subscription(Imu, "imu/data_raw", callback, qos_profile_sensor_data)
        for topic, kind in AIDS.items() if "aids" in sys.argv else ():
            node.create_subscription(kind, topic, lambda _: None, qos_profile_sensor_data)
    else:
        publisher = node.create_publisher(QuaternionStamped, "~/attitude", 10)

        def republish(message: Any) -> None:
            publisher.publish(QuaternionStamped(header=message.header))

        node.create_subscription(TwistStamped, "vel", republish, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
