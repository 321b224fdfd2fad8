"""The fusion's node."""

from __future__ import annotations

from contextlib import suppress
from time import monotonic
from typing import Any

from .. import messages
from ..core.errors import AttitudeError
from ..core.fusion.fusion import Fusion
from ..core.fusion.interface import FusionSettings
from ..core.geodetic import Geodetic
from ..core.monitor.fusion_health import FusionHealth
from ..core.samples import Fix, ImuSample, Sample
from ..drivers.transforms import FrameTree
from ..drivers.urdf import Installation, installation
from .fusion import madgwick
from .fusion.broadcaster import STATIC_QOS
from .fusion.outputs import Outputs
from .gnss_node import GnssNode
from .interfaces import CLASSES, class_of
from .parameters import ImuTopics, declare
from .subscriptions import INPUT_QOS


class AttitudeFusionNode(GnssNode):
    """Hands messages to a Fusion, and sends each IMU message on with its orientation filled in."""

    replaces = madgwick.NODE_NAMES

    def __init__(self) -> None:
        super().__init__("attitude_fusion", FusionSettings())
        self._topics = declare(self, ImuTopics(), read_only=True)
        self._outputs = Outputs(self, self._topics, self._pose_publisher)
        self._tree, self._frames = FrameTree(), {ImuSample: "", Fix: ""}  # the frames that those samples come in
        with suppress(AttitudeError):  # without tf2_msgs there is no URDF either
            self.create_subscription(class_of(messages.TRANSFORMS), "/tf_static", self._on_static, STATIC_QOS)
        self.create_subscription(CLASSES[messages.IMU], "external_heading", self._on_heading, INPUT_QOS)
        self.create_subscription(CLASSES[messages.POSE], "initialpose", self._on_initial_pose, INPUT_QOS)
        self.begin(self._topics.input_imu)

    def translated(self, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Take imu_filter_madgwick's parameters too."""
        return madgwick.translated(given)

    def fixed_origin(self) -> Geodetic | None:
        """Return that of the parameters."""
        given: FusionSettings = self._settings[1]
        return given.origin

    def _installation(self) -> tuple[Installation, str]:
        """Return also the IMU's frame if, as under imu_filter_madgwick, nothing but our transform places it."""
        given: FusionSettings = self._settings[1]
        body, imu = self._settings[0].body_frame, self._frames[ImuSample]
        loose = self._topics.fixed_frame and self._tree.between(body, imu) is None
        return installation(given, self._tree, body, imu, self._frames[Fix]), imu if loose else ""

    def _follow_frames(self) -> None:
        installed, loose_imu = self._installation()
        if installed != self._installed:
            self._restart(keep_map=True)
            sources = f"{installed.mounting_source}, and the lever arm from {installed.lever_arm_source}"
            self.get_logger().info(f"the mounting is from {sources}")
        self._outputs.loose_imu = loose_imu

    def _on_static(self, message: Any) -> None:
        self._tree.add_static(message)
        if self._outputs.broadcaster:
            self._outputs.broadcaster.add_static(message)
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
        self._installed, self._outputs.loose_imu = self._installation()
        self._fusion = Fusion(settings[0], self._installed.settings)
        self._health = FusionHealth(self._fusion, monotonic(), names)
        self._health.facts.update(
            mounting_source=self._installed.mounting_source, lever_arm_source=self._installed.lever_arm_source
        )
        self._outputs.start(self._fusion, self._installed)
        self._follow_outputs()
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the attitude that a sample gives, if any."""
        # The first frame is kept: receivers that share a topic must not start the filter again at every message.
        if self._frames.get(type(sample)) == "" and hasattr(message, "header") and message.header.frame_id:
            self._frames[type(sample)] = message.header.frame_id
            self._follow_frames()
        attitude = self._fusion.update(sample)
        if attitude is None:
            self._follow_outputs()
        elif attitude.quaternion is not None:
            self._outputs.publish(self.stamp_of(message, sample, attitude.t), attitude, message)
        self._health.note(sample, attitude, monotonic())

    def _follow_outputs(self) -> None:
        """Report what keeps the transform back, and a new origin."""
        self._health.warnings["tf"] = self._outputs.trouble
        origin = self._position.origin
        if origin is None or origin == self._outputs.origin:
            return
        self._outputs.publish_origin(origin)
        facts = {f"origin_{name}": f"{value:.9f}" for name, value in origin._asdict().items()}
        self._health.facts.update(facts)
        self.get_logger().info("the map has " + " ".join(f"{name}:={value}" for name, value in facts.items()))


NODE = AttitudeFusionNode
