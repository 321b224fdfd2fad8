"""A receiver without hardware: plays a simulated flight or a log."""

from __future__ import annotations

from math import nan
from threading import Event
from time import monotonic, time
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from .. import messages
from ..core.errors import printable
from ..core.samples import Fix, ImuSample, Reference, Sample, Velocity
from ..drivers.aid_inputs import AID_INPUTS, AidInput
from ..logs.base import Topics
from ..sim.drivers import DRIVERS
from ..sim.playback import MOCK_FLIGHT, MockSettings, Playback
from ..sim.simulation import Scenario
from .interfaces import class_of, send
from .parameters import declare

CLOCK_PERIOD = 0.02  # s
SETTLE = 0.7  # s; a subscriber learns of a publisher a little after the publisher learns of it


class MockReceiverNode(Node):
    """Publishes a Playback at its pace."""

    def __init__(self) -> None:
        super().__init__("mock_receiver")
        self._settings = settings = declare(self, MockSettings(), read_only=True)
        scenario = declare(self, Scenario(flight=MOCK_FLIGHT), read_only=True)
        self._playback = Playback(settings, scenario, declare(self, Topics(), read_only=True), imu=True)
        for note in self._playback.notes:
            self.get_logger().warning(printable(note))
        driver = DRIVERS[settings.driver]
        reliability = ReliabilityPolicy.RELIABLE if driver.reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=driver.depth, reliability=reliability)
        twist = messages.TWIST_WITH_COVARIANCE if driver.covariance else messages.TWIST
        self._fix = self._output(messages.FIX, driver.fix_topic, qos, driver.fix_frame)
        self._velocity = self._output(twist, driver.velocity_topic, qos, driver.velocity_frame)
        self._truth = self._output(messages.IMU, "~/truth", 100, "base_link")
        self._imu = self._output(messages.IMU, "imu/data_raw", 200, "base_link")
        self._aids: dict[AidInput, tuple[Any, Any]] = {}  # only those that the source has
        self._clock_publisher = self.create_publisher(Clock, "/clock", 10) if settings.publish_clock else None
        if driver.nan_angular:
            angular = self._velocity[1].twist.twist.angular
            angular.x = angular.y = angular.z = nan

    def _output(self, kind: str, topic: str, qos: Any, frame: str) -> tuple[Any, Any]:
        message = class_of(kind)()
        message.header.frame_id = frame
        return self.create_publisher(class_of(kind), topic, qos), message

    def run(self, executor: Any, stop: Event) -> None:
        """Play to the end, or until `stop` is set."""
        settings = self._settings

        def idle(until: float, started: float | None = None) -> None:
            while not stop.is_set() and (left := until - monotonic()) > 0.0:
                if started is not None:
                    self._publish_clock((monotonic() - started) * settings.speed)
                executor.spin_once(timeout_sec=min(left, CLOCK_PERIOD))

        awaited = [self._fix, self._velocity, *[self._truth] * settings.wait_for_truth]
        deadline = monotonic() + settings.wait_for_subscriber
        while not stop.is_set() and monotonic() < deadline:
            heard = all(publisher.get_subscription_count() for publisher, _ in awaited)
            idle(monotonic() + (SETTLE if heard else CLOCK_PERIOD))
            if heard:
                break
        now = messages.seconds(self.get_clock().now().to_msg()) or time()
        started, (imu_publisher, _) = None, self._imu
        for due, sample in self._playback.events(now):
            started = started or monotonic()
            if isinstance(sample, ImuSample) and not imu_publisher.get_subscription_count():
                continue
            idle(started + due / settings.speed, started)
            if stop.is_set():
                return
            self._publish_clock(due)
            self._publish(sample)
        log = self._playback.log
        if log and log.skipped:
            self.get_logger().warning(printable(log.damage))
        self.get_logger().info("the playback has ended")
        idle(monotonic() + SETTLE)  # let the last messages leave

    def _publish_clock(self, played: float) -> None:
        if self._clock_publisher:
            message = Clock()
            messages.fill_stamp(message.clock, self._playback.clock_start + played)
            send(self._clock_publisher, message)

    def _publish(self, sample: Sample) -> None:
        if isinstance(sample, Fix):
            publisher, message = self._fix
            messages.fill_fix(message, sample, self._playback.service)
            message.header.frame_id = sample.antenna or DRIVERS[self._settings.driver].fix_frame
        elif isinstance(sample, Velocity):
            publisher, message = self._velocity
            messages.fill_twist(message, sample)
        elif isinstance(sample, ImuSample):
            publisher, message = self._imu
            messages.fill_raw_imu(message, sample)
        elif aid := AID_INPUTS.get(type(sample)):
            if aid not in self._aids:
                self._aids[aid] = self._output(aid.kind, aid.topic, 100, aid.frame)
            publisher, message = self._aids[aid]
            aid.fill(message, sample)
        else:
            publisher, message = self._truth
            wanted = publisher.get_subscription_count()
            if not (isinstance(sample, Reference) and wanted and messages.fill_reference(message, sample)):
                return
        messages.fill_stamp(message.header.stamp, sample.t)
        send(publisher, message)


NODE = MockReceiverNode
