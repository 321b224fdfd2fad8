"""The fusion's node."""

from __future__ import annotations

from contextlib import suppress
from time import monotonic
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from .. import messages
from ..core.errors import AttitudeError, SettingsError
from ..core.fusion.fusion import Fusion
from ..core.fusion.interface import FusedAttitude, FusionSettings
from ..core.geodetic import Geodetic
from ..core.monitor.fusion_health import FusionHealth
from ..core.monitor.odometry import odometry_of
from ..core.monitor.position import Position
from ..core.samples import Fix, ImuSample, Sample
from ..drivers.transforms import FrameTree
from ..drivers.urdf import Installation, installation
from .broadcaster import STATIC_QOS, Broadcaster
from .gnss_node import OUTPUT_QOS, GnssNode
from .interfaces import CLASSES, class_of
from .parameters import ImuTopics, declare
from .subscriptions import INPUT_QOS

LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class AttitudeFusionNode(GnssNode):
    """Hands messages to a Fusion, and sends each IMU message on with its orientation filled in."""

    def __init__(self) -> None:
        super().__init__("attitude_fusion", FusionSettings())
        topics = declare(self, ImuTopics(), read_only=True)
        self._publisher = self.create_publisher(CLASSES[messages.IMU], topics.output_imu, OUTPUT_QOS)
        if self._publisher.topic_name == self.resolve_topic_name(topics.input_imu):
            both = self._publisher.topic_name
            raise SettingsError(f"input_imu and output_imu are both {both}: give output_imu another name")
        self._blank = CLASSES[messages.IMU]()  # for readings that come in another message
        self._odometry = class_of(messages.ODOMETRY)()
        self._odometry_publisher = self.create_publisher(type(self._odometry), "~/odometry", OUTPUT_QOS)
        self._origin_publisher = self.create_publisher(CLASSES[messages.FIX], "~/origin", LATCHED_QOS)
        self._broadcaster, self._no_tf = None, ""
        try:
            self._broadcaster = Broadcaster(self) if topics.publish_tf else None
        except AttitudeError as error:
            self._no_tf = f"publish_tf has no effect: {error}"
        self._body = CLASSES[messages.IMU]()
        self._body_publisher = self.create_publisher(CLASSES[messages.IMU], "~/imu", OUTPUT_QOS)
        self._tree, self._frames = FrameTree(), {ImuSample: "", Fix: ""}  # the frames that those samples come in
        with suppress(AttitudeError):  # without tf2_msgs there is no URDF either
            self.create_subscription(class_of(messages.TRANSFORMS), "/tf_static", self._on_static, STATIC_QOS)
        self.create_subscription(CLASSES[messages.IMU], "external_heading", self._on_heading, INPUT_QOS)
        self.create_subscription(CLASSES[messages.POSE], "initialpose", self._on_initial_pose, INPUT_QOS)
        self.begin(topics.input_imu)

    def _installation(self) -> Installation:
        given: Any = self._settings[1]
        return installation(given, self._tree, self._settings[0].body_frame, self._frames[ImuSample], self._frames[Fix])

    def _follow_frames(self) -> None:
        if self._installation() != self._installed:
            self._restart()
            sources = f"{self._installed.mounting_source}, and the lever arm from {self._installed.lever_arm_source}"
            self.get_logger().info(f"the mounting is from {sources}")

    def _on_static(self, message: Any) -> None:
        self._tree.add_static(message)
        self._follow_frames()

    def _on_heading(self, message: Any) -> None:
        if heading := messages.read_external_heading(message, messages.seconds(self.get_clock().now().to_msg())):
            self._fusion.update(heading)

    def _on_initial_pose(self, message: Any) -> None:
        frame, world = message.header.frame_id.lstrip("/"), self._fusion.settings.world_frame
        if frame != world:
            self.get_logger().warning(f"initialpose is in the frame {frame!r} and is left out: it must be in {world}")
        elif heading := messages.read_initial_pose(message):
            self._fusion.update(heading)

    def start(self, names: dict[str, str], *settings: Any) -> FusionHealth:
        """Start a new fusion."""
        self._installed = installed = self._installation()
        self._fusion, self._mounting = Fusion(settings[0], installed.settings), installed.settings.mounting
        self._body.header.frame_id = self._fusion.settings.body_frame
        self._blank.header.frame_id = "imu_link" if self._mounting else self._fusion.settings.body_frame
        self._health = FusionHealth(self._fusion, monotonic(), names)
        self._health.facts.update(
            mounting_source=installed.mounting_source, lever_arm_source=installed.lever_arm_source
        )
        self._health.warnings.update({"tf": self._no_tf} if self._no_tf else {})
        self._position = Position(self._fusion.settings.max_gap, self._fusion.fusion_settings.origin)
        self._origin: Geodetic | None = None  # as last published
        self._odometry.header.frame_id = self._fusion.settings.world_frame
        self._odometry.child_frame_id = self._fusion.settings.body_frame
        self._publish_origin()
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the attitude that a sample gives, if any."""
        # The first frame is kept: receivers that share a topic must not start the filter again at every message.
        if self._frames.get(type(sample)) == "" and hasattr(message, "header") and message.header.frame_id:
            self._frames[type(sample)] = message.header.frame_id
            self._follow_frames()
            if isinstance(sample, Fix):
                self._position.add(sample)
        attitude = self._fusion.update(sample)
        if attitude is not None and attitude.quaternion is not None:
            stamp = self.stamp_of(message, sample, attitude.t)
            output = message if isinstance(message, type(self._blank)) else self._blank
            output.header.stamp = stamp
            messages.fill_fused(output, attitude, self._mounting)
            self._publisher.publish(output)
            self._publish_place(stamp, attitude)
            if self._body_publisher.get_subscription_count():
                self._body.header.stamp = stamp
                messages.fill_body_attitude(self._body, attitude)
                self._body_publisher.publish(self._body)
        elif attitude is None:
            self._publish_origin()
        self._health.note(sample, attitude, monotonic())

    def _publish_place(self, stamp: Any, attitude: FusedAttitude) -> None:
        """Work out the position only if anybody listens."""
        whole, pose = self._odometry_publisher.get_subscription_count(), self._pose_publisher.get_subscription_count()
        if not (whole or pose or self._broadcaster):
            return
        if (odometry := odometry_of(self._fusion.navigation, self._origin, self._installed.imu_place)) is None:
            return
        if whole:
            self._odometry.header.stamp = stamp
            messages.fill_odometry(self._odometry, odometry, attitude)
            self._odometry_publisher.publish(self._odometry)
        if pose:
            self._pose.header.stamp = stamp
            messages.fill_fused_pose(self._pose, odometry, attitude)
            self._pose_publisher.publish(self._pose)
        if self._broadcaster and attitude.valid:  # a transform has no covariance to say that its yaw is a guess
            self._broadcaster.publish(stamp, odometry, self._odometry.header.frame_id, self._odometry.child_frame_id)
            self._health.warnings["tf"] = self._broadcaster.trouble

    def _publish_origin(self) -> None:
        origin = self._position.origin
        if origin is None or origin == self._origin:
            return
        self._origin, message = origin, CLASSES[messages.FIX]()
        message.header.frame_id, message.header.stamp = self._odometry.header.frame_id, self.get_clock().now().to_msg()
        messages.fill_fix(message, Fix(0.0, *origin), messages.SERVICE_GPS)
        self._origin_publisher.publish(message)
        facts = {f"origin_{name}": f"{value:.9f}" for name, value in origin._asdict().items()}
        self._health.facts.update(facts)
        self.get_logger().info("the map has " + " ".join(f"{name}:={value}" for name, value in facts.items()))


NODE = AttitudeFusionNode
