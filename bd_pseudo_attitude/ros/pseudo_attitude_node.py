"""The estimator's node."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from threading import Event
from time import monotonic
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from .. import messages
from ..core.errors import SettingsError
from ..core.estimator import Estimator
from ..core.monitor.health import Health
from ..core.samples import Estimate, Sample
from ..core.settings import Settings
from .diagnostics import TICK, Diagnostics
from .interfaces import CLASSES
from .parameters import Inputs, changed, declare

# Best effort hears every kind of publisher. The depth rides out a second's stall at 200 Hz.
INPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
OUTPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.RELIABLE)


class PseudoAttitudeNode(Node):
    """Hands messages to an Estimator and publishes what comes back."""

    def __init__(self) -> None:
        super().__init__("pseudo_attitude")
        settings = declare(self, Settings())
        inputs = declare(self, Inputs(), read_only=True)
        self._topics = {}
        for kind, topic in (
            (messages.FIX, inputs.input_fix),
            (messages.TWIST, inputs.input_vel),
            (messages.TWIST_WITH_COVARIANCE, inputs.input_vel_with_covariance),
            (messages.IMU, inputs.input_reference_imu),
        ):
            callback = partial(self._on_message, messages.READERS[kind])
            self._topics[kind] = self.create_subscription(CLASSES[kind], topic, callback, INPUT_QOS).topic_name
        self._outputs = [
            (name, self.create_publisher(CLASSES[kind], f"~/{name}", OUTPUT_QOS), CLASSES[kind](), fill)
            for name, kind, fill in messages.OUTPUTS
        ]
        self._diagnostics = Diagnostics(self, self._topics)
        self._start(settings)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # On the steady clock, so that diagnostics go on while simulated time stands still.
        self.create_timer(TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def run(self, executor: Any, stop: Event) -> None:
        """Spin until `stop` is set."""
        while not stop.is_set():
            executor.spin_once()

    def _start(self, settings: Settings) -> None:
        self._estimator = Estimator(settings)
        velocity = f"{self._topics[messages.TWIST]} or {self._topics[messages.TWIST_WITH_COVARIANCE]}"
        self._health = Health(self._estimator, monotonic(), {"fix": self._topics[messages.FIX], "vel": velocity})
        for name, _, message, _ in self._outputs:
            message.header.frame_id = settings.frame_of(name)

    def _on_message(self, read: Callable[[Any, float | None], Sample | None], message: Any) -> None:
        stamp, received = message.header.stamp, None
        if not (stamp.sec or stamp.nanosec):
            received = messages.seconds(self.get_clock().now().to_msg())
        sample = read(message, received)
        if sample is None:
            return
        estimate = self._estimator.update(sample)
        if estimate is not None and estimate.valid:
            if estimate.t != sample.t:
                messages.fill_stamp(stamp, estimate.t)
            self._publish(estimate, stamp)
        self._health.note(sample, estimate, monotonic())

    def _publish(self, estimate: Estimate, stamp: Any) -> None:
        convention = self._estimator.settings.output_convention
        for name, publisher, message, fill in self._outputs:
            if (name != "wind" or estimate.wind) and publisher.get_subscription_count():
                message.header.stamp = stamp
                fill(message, estimate, convention)
                publisher.publish(message)

    def _on_tick(self) -> None:
        self._diagnostics.tick(self._health, monotonic())

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            settings = changed(self._estimator.settings, {each.name: each.value for each in parameters})
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings != self._estimator.settings:
            self._start(settings)
        return SetParametersResult(successful=True)

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._start(self._estimator.settings)
        response.success, response.message = True, "all state is forgotten"
        return response


NODE = PseudoAttitudeNode
