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
from ..core.settings import Settings
from .gnss_node import OUTPUT_QOS, GnssNode
from .interfaces import CLASSES
from .parameters import ImuTopics, declare


class AttitudeFusionNode(GnssNode):
    """Hands messages to a Fusion, and sends each IMU message on with its orientation filled in."""

    def __init__(self) -> None:
        super().__init__("attitude_fusion", Settings(), FusionSettings())
        topics = declare(self, ImuTopics(), read_only=True)
        self._imu_topic = self.listen(messages.IMU, topics.input_imu, messages.read_raw_imu)
        self._publisher = self.create_publisher(CLASSES[messages.IMU], topics.output_imu, OUTPUT_QOS)
        if self._publisher.topic_name == self._imu_topic:
            raise SettingsError(f"input_imu and output_imu are both {self._imu_topic}: give output_imu another name")
        self.begin(self._imu_topic)

    def start(self, names: dict[str, str], *settings: Any) -> FusionHealth:
        """Start a new fusion."""
        self._fusion = Fusion(*settings)
        self._mounting = self._fusion.fusion_settings.mounting
        self._health = FusionHealth(self._fusion, monotonic(), {**names, "imu": self._imu_topic})
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the attitude that a sample gives, if any."""
        attitude = self._fusion.update(sample)
        if attitude is not None and attitude.quaternion is not None:
            if attitude.t != sample.t:
                messages.fill_stamp(message.header.stamp, attitude.t)
            messages.fill_fused(message, attitude, self._mounting)
            self._publisher.publish(message)
        self._health.note(sample, attitude, monotonic())


NODE = AttitudeFusionNode
