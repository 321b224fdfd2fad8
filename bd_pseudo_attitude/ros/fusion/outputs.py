"""What the fusion's node publishes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ... import messages
from ...core.errors import AttitudeError, SettingsError
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import FusedAttitude, FusionStatus
from ...core.fusion.lasting.reckoning import DeadReckoning
from ...core.fusion.rotations import ZERO, product
from ...core.geodetic import Geodetic
from ...core.monitor.odometry import Odometry, odometry_of
from ...core.samples import Fix, Vector
from ...drivers.placement import Frames, MapSettings
from ...drivers.transforms import Transform
from ...drivers.urdf import Installation
from ..configuration.options import OTHER_OUTPUT, ImuTopics
from ..gnss_node import OUTPUT_QOS
from ..interfaces import CLASSES, class_of, send
from ..subscriptions import has_raw
from . import wire
from .broadcaster import LATCHED_QOS, Broadcaster

# A sample that is set aside moves nothing, and by an IMU that cannot be right nothing should be steered.
UNPLACED = {FusionStatus.NOT_FINITE, FusionStatus.DUPLICATE, FusionStatus.OUT_OF_ORDER}
UNPLACED |= {FusionStatus.FROZEN, FusionStatus.BAD_UNITS, FusionStatus.MISALIGNED}


def _filled(message: Any, stamp: Any, fill: Callable[..., None], *contents: Any) -> Any:
    message.header.stamp = stamp
    fill(message, *contents)
    return message


class Outputs:
    """All but the IMU's own message is worked out only if anybody listens."""

    def __init__(self, node: Node, topics: ImuTopics, pose_publisher: Any, odom: str = "", fast: bool = True) -> None:
        """`odom` is the frame of the dead reckoning, if any. Raise a SettingsError if the node would feed itself."""
        self._node, self._pose_publisher, self._odom, self._places_world = node, pose_publisher, odom, topics.publish_tf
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
        self._loose_imu, self._two_d = "", False
        self.broadcaster, self._no_tf = None, ""
        try:
            self.broadcaster = Broadcaster(node, fast and has_raw(node)) if topics.publish_tf or odom else None
        except AttitudeError as error:
            self._no_tf = f"{'publish_tf' if topics.publish_tf else 'publish_odom_tf'} has no effect: {error}"

    @property
    def trouble(self) -> str:
        """Why there is no transform, if one is wanted."""
        return self.broadcaster.trouble if self.broadcaster else self._no_tf

    @property
    def imu_topic(self) -> str:
        """The full name of the IMU's output."""
        return str(self._publisher.topic_name)

    def here(self) -> Vector:
        """Return the body's place in the map, as well as it is known."""
        if odometry := odometry_of(self._fusion.navigation, self.origin, self._installed.imu_place, self._two_d):
            return odometry.position
        held = self.broadcaster.placement.pose if self.broadcaster else None
        return held.translation if held else ZERO

    def move_aside(self) -> None:
        """Leave that name to the IMU's own driver."""
        self._node.get_logger().warning(f"{self.imu_topic} is the input, so the result is on {OTHER_OUTPUT}")
        self._node.destroy_publisher(self._publisher)
        self._publisher = self._node.create_publisher(CLASSES[messages.IMU], OTHER_OUTPUT, OUTPUT_QOS)

    def start(self, fusion: Fusion, installed: Installation, form: MapSettings, loose_imu: str) -> None:
        """Publish for this fusion. `loose_imu` is the frame to which the transform leads, if not the body's."""
        self._fusion, self._installed, self._loose_imu, self._two_d = fusion, installed, loose_imu, form.two_d_mode
        self._mounting = installed.settings.mounting
        world, body = fusion.settings.world_frame, fusion.settings.body_frame
        if self.broadcaster:
            placement, placed = (
                self.broadcaster.placement,
                (world if self._places_world else "", self._odom, loose_imu or body),
            )
            placement.settings, placement.frames = form, Frames(*(each.lstrip("/") for each in placed))
            fusion.reckoning = fusion.reckoning or DeadReckoning()
            fusion.reckoning.imu_place = installed.imu_place
        self._blank.header.frame_id = "imu_link" if self._mounting else body
        self._body.header.frame_id = self._odometry.child_frame_id = body
        self._odometry.header.frame_id = self._pose.header.frame_id = world

    def publish(self, stamp: Any, attitude: FusedAttitude, message: Any) -> None:
        """Publish all that follows from the attitude for an IMU's message. Bytes in give bytes out."""
        if attitude.quaternion is None:
            self._publish_transforms(stamp, attitude, None)
            return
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
        odometry = odometry_of(self._fusion.navigation, self.origin, self._installed.imu_place, self._two_d)
        self._publish_transforms(stamp, attitude, odometry)
        if odometry is None:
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

    def _publish_transforms(self, stamp: Any, attitude: FusedAttitude, odometry: Odometry | None) -> None:
        reckoning = self._fusion.reckoning
        if not (self.broadcaster and reckoning and reckoning.attitude) or attitude.status in UNPLACED:
            return
        reckoned = Transform(reckoning.position, reckoning.attitude)
        if self._loose_imu and self._mounting:
            reckoned = reckoned.then(Transform(rotation=self._mounting))
            odometry = odometry and odometry._replace(attitude=product(odometry.attitude, self._mounting))
        self.broadcaster.publish(stamp, reckoned, odometry, attitude.valid)

    def publish_origin(self, origin: Geodetic) -> None:
        """Publish where the map's origin is."""
        if self.broadcaster and self.origin:
            self.broadcaster.placement.shift(self.origin.offset_to(origin))
        self.origin, message = origin, CLASSES[messages.FIX]()
        message.header.frame_id = self._fusion.settings.world_frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        messages.fill_fix(message, Fix(0.0, *origin), messages.SERVICE_GPS)
        send(self._origin_publisher, message)
