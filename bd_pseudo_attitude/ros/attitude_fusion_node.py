"""The fusion's node."""

from __future__ import annotations

from time import monotonic
from typing import Any

from .. import messages
from ..core.errors import SettingsError
from ..core.fusion.fusion import Fusion
from ..core.fusion.interface import FusionSettings
from ..core.monitor.fusion_health import FusionHealth
from ..core.samples import Sample
from .gnss_node import OUTPUT_QOS, GnssNode
from .interfaces import CLASSES
from .parameters import ImuTopics, declare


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
        self.begin(topics.input_imu)

    def start(self, names: dict[str, str], *settings: Any) -> FusionHealth:
        """Start a new fusion."""
        self._fusion = Fusion(*settings)
        self._blank.header.frame_id = self._fusion.settings.body_frame
        self._mounting = self._fusion.fusion_settings.mounting
        self._health = FusionHealth(self._fusion, monotonic(), names)
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the attitude that a sample gives, if any."""
        attitude = self._fusion.update(sample)
        if attitude is not None and attitude.quaternion is not None:
            stamp = self.stamp_of(message, sample, attitude.t)
            output = message if isinstance(message, type(self._blank)) else self._blank
            output.header.stamp = stamp
            messages.fill_fused(output, attitude, self._mounting)
            self._publisher.publish(output)
            self.publish_pose(stamp, attitude, self._fusion.gnss)
        self._health.note(sample, attitude, monotonic())


NODE = AttitudeFusionNode
