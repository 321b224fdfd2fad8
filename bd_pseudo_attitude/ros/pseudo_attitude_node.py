"""The estimator's node."""

from __future__ import annotations

from time import monotonic
from typing import Any

from .. import messages
from ..core.estimator import Estimator
from ..core.monitor.health import Health
from ..core.samples import Estimate, Sample
from .gnss_node import OUTPUT_QOS, GnssNode
from .interfaces import CLASSES, send
from .subscriptions import INPUT_QOS

__all__ = ["INPUT_QOS", "NODE", "OUTPUT_QOS", "PseudoAttitudeNode"]


class PseudoAttitudeNode(GnssNode):
    """Hands messages to an Estimator and publishes what comes back."""

    def __init__(self) -> None:
        super().__init__("pseudo_attitude")
        self._outputs = [
            (name, self.create_publisher(CLASSES[kind], f"~/{name}", OUTPUT_QOS), CLASSES[kind](), fill)
            for name, kind, fill in messages.OUTPUTS
        ]
        self.begin()

    def start(self, names: dict[str, str], *settings: Any) -> Health:
        """Start a new estimator."""
        self._estimator = Estimator(*settings)
        self._health = Health(self._estimator, monotonic(), names)
        for name, _, message, _ in self._outputs:
            message.header.frame_id = self._estimator.settings.frame_of(name)
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the estimate that a sample gives, if any."""
        estimate = self._estimator.update(sample)
        if estimate is not None and estimate.valid:
            stamp = self.stamp_of(message, sample, estimate.t)
            self._publish(estimate, stamp)
            self.publish_pose(stamp, estimate, estimate)
        self._health.note(sample, estimate, monotonic())

    def _publish(self, estimate: Estimate, stamp: Any) -> None:
        convention = self._estimator.settings.output_convention
        for name, publisher, message, fill in self._outputs:
            if (name != "wind" or estimate.wind) and publisher.get_subscription_count():
                message.header.stamp = stamp
                fill(message, estimate, convention)
                send(publisher, message)


NODE = PseudoAttitudeNode
