"""What the two estimating nodes share: the GNSS inputs, parameters, diagnostics and the reset."""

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
from ..core.errors import AttitudeError, SettingsError
from ..core.samples import Sample
from .diagnostics import TICK, Diagnostics, Watcher
from .interfaces import class_of
from .parameters import Inputs, changed, declare

# Best effort hears every kind of publisher. The depth rides out a second's stall at 200 Hz.
INPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
OUTPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.RELIABLE)

Reader = Callable[[Any, float | None], Sample | None]


class GnssNode(Node):
    """Turns messages into samples for `take`. A subclass makes its publishers and then calls `begin`."""

    def __init__(self, name: str, *defaults: Any) -> None:
        """`defaults` are the settings whose fields become parameters that can be changed at any time."""
        super().__init__(name)
        self._settings = [declare(self, each) for each in defaults]
        inputs = declare(self, Inputs(), read_only=True)
        self._topics = {
            kind: self.listen(kind, topic, messages.READERS[kind])
            for kind, topic in (
                (messages.FIX, inputs.input_fix),
                (messages.TWIST, inputs.input_vel),
                (messages.TWIST_WITH_COVARIANCE, inputs.input_vel_with_covariance),
                (messages.IMU, inputs.input_reference_imu),
            )
        }
        try:
            self.listen(messages.ODOMETRY, inputs.input_odom, messages.read_odometry)
        except AttitudeError as error:
            self.get_logger().warning(f"the optional input {inputs.input_odom} is not heard: {error}")

    def start(self, names: dict[str, str], *settings: Any) -> Watcher:
        """Start afresh with these settings, and return the health. `names` are those of the GNSS inputs."""
        raise NotImplementedError

    def take(self, sample: Sample, message: Any) -> None:
        """Take a sample, and the message that it came in."""
        raise NotImplementedError

    def listen(self, kind: str, topic: str, read: Reader) -> str:
        """Subscribe, and return the topic's full name."""
        subscription = self.create_subscription(class_of(kind), topic, partial(self._on_message, read), INPUT_QOS)
        return str(subscription.topic_name)

    def begin(self, imu_topic: str = "") -> None:
        """Start estimating."""
        self._diagnostics = Diagnostics(self, self._topics, imu_topic)
        self._restart()
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # On the steady clock, so that diagnostics go on while simulated time stands still.
        self.create_timer(TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def run(self, executor: Any, stop: Event) -> None:
        """Spin until `stop` is set."""
        while not stop.is_set():
            executor.spin_once()

    def _restart(self) -> None:
        velocity = f"{self._topics[messages.TWIST]} or {self._topics[messages.TWIST_WITH_COVARIANCE]}"
        self._watcher = self.start({"fix": self._topics[messages.FIX], "vel": velocity}, *self._settings)

    def _on_message(self, read: Reader, message: Any) -> None:
        stamp, received = message.header.stamp, None
        if not (stamp.sec or stamp.nanosec):
            received = messages.seconds(self.get_clock().now().to_msg())
        sample = read(message, received)
        if sample is not None:
            self.take(sample, message)

    def _on_tick(self) -> None:
        self._diagnostics.tick(self._watcher, monotonic())

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            settings = [changed(old, {each.name: each.value for each in parameters}) for old in self._settings]
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings != self._settings:
            self._settings = settings
            self._restart()
        return SetParametersResult(successful=True)

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._restart()
        response.success, response.message = True, "all state is forgotten"
        return response
