"""What the fusion's node publishes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ... import messages
from ...core.errors import AttitudeError, SettingsError
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import FusedAttitude
from ...core.fusion.rotations import IDENTITY, product
from ...core.geodetic import Geodetic
from ...core.monitor.odometry import odometry_of
from ...core.samples import Fix
from ...drivers.urdf import Installation
from ..gnss_node import OUTPUT_QOS
from ..interfaces import CLASSES, class_of, send
from ..parameters import ImuTopics
from . import wire
from .broadcaster import Broadcaster

LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def _filled(message: Any, stamp: Any, fill: Callable[..., None], *contents: Any) -> Any:
    message.header.stamp = stamp
    fill(message, *contents)
    return message


class Outputs:
    """All but the IMU's own message is worked out only if anybody listens."""

    def __init__(self, node: Node, topics: ImuTopics, pose_publisher: Any) -> None:
        """Raise a SettingsError if the node would feed itself."""
        self._node, self._pose_publisher = node, pose_publisher
        self._publisher = node.create_publisher(CLASSES[messages.IMU], topics.output_imu, OUTPUT_QOS)
        if self._publisher.topic_name == node.resolve_topic_name(topics.input_imu):
            both = self._publisher.topic_name
            raise SettingsError(f"input_imu and output_imu are both {both}: give output_imu another name")
        self._body_publisher = node.create_publisher(CLASSES[messages.IMU], "~/imu", OUTPUT_QOS)
        self._odometry_publisher = node.create_publisher(class_of(messages.ODOMETRY), "~/odometry", OUTPUT_QOS)
        self._origin_publisher = node.create_publisher(CLASSES[messages.FIX], "~/origin", LATCHED_QOS)
        self._blank, self._body = CLASSES[messages.IMU](), CLASSES[messages.IMU]()
        self._odometry, self._pose = class_of(messages.ODOMETRY)(), CLASSES[messages.POSE]()
        self.origin: Geodetic | None = None  # as last published
        self.loose_imu = ""  # the frame to which the transform leads, if not the body's
        self.broadcaster, self._no_tf = None, ""
        try:
            self.broadcaster = Broadcaster(node) if topics.publish_tf else None
        except AttitudeError as error:
            self._no_tf = f"publish_tf has no effect: {error}"

    @property
    def trouble(self) -> str:
        """Why there is no transform, if one is wanted."""
        return self.broadcaster.trouble if self.broadcaster else self._no_tf

    def start(self, fusion: Fusion, installed: Installation) -> None:
        """Publish for this fusion."""
        self._fusion, self._installed = fusion, installed
        self._mounting, self.origin = installed.settings.mounting, None
        world, body = fusion.settings.world_frame, fusion.settings.body_frame
        self._blank.header.frame_id = "imu_link" if self._mounting else body
        self._body.header.frame_id = self._odometry.child_frame_id = body
        self._odometry.header.frame_id = self._pose.header.frame_id = world

    def publish(self, stamp: Any, attitude: FusedAttitude, message: Any) -> None:
        """Publish all that follows from the attitude for an IMU's message. Bytes in give bytes out."""
        serialized = isinstance(message, wire.WireImu)
        if serialized:
            send(self._publisher, message.fused(attitude, self._mounting))
        else:
            output = message if isinstance(message, type(self._blank)) else self._blank
            send(self._publisher, _filled(output, stamp, messages.fill_fused, attitude, self._mounting))
        self._publish_place(stamp, attitude, serialized)
        if self._body_publisher.get_subscription_count():
            send(
                self._body_publisher,
                wire.body_attitude(stamp, self._fusion.settings.body_frame, attitude)
                if serialized
                else _filled(self._body, stamp, messages.fill_body_attitude, attitude),
            )

    def _publish_place(self, stamp: Any, attitude: FusedAttitude, serialized: bool) -> None:
        whole, pose = self._odometry_publisher.get_subscription_count(), self._pose_publisher.get_subscription_count()
        if not (whole or pose or self.broadcaster):
            return
        if (odometry := odometry_of(self._fusion.navigation, self.origin, self._installed.imu_place)) is None:
            return
        world, body = self._fusion.settings.world_frame, self._fusion.settings.body_frame
        if whole:
            send(
                self._odometry_publisher,
                wire.whole_odometry(stamp, world, body, odometry, attitude)
                if serialized
                else _filled(self._odometry, stamp, messages.fill_odometry, odometry, attitude),
            )
        if pose:
            send(
                self._pose_publisher,
                wire.pose(stamp, world, odometry, attitude)
                if serialized
                else _filled(self._pose, stamp, messages.fill_fused_pose, odometry, attitude),
            )
        if self.broadcaster and attitude.valid:  # a transform has no covariance to say that its yaw is a guess
            if self.loose_imu:
                odometry = odometry._replace(attitude=product(odometry.attitude, self._mounting or IDENTITY))
            self.broadcaster.publish(stamp, odometry, world, self.loose_imu or body)

    def publish_origin(self, origin: Geodetic) -> None:
        """Publish where the map's origin is."""
        self.origin, message = origin, CLASSES[messages.FIX]()
        message.header.frame_id = self._fusion.settings.world_frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        messages.fill_fix(message, Fix(0.0, *origin), messages.SERVICE_GPS)
        send(self._origin_publisher, message)
