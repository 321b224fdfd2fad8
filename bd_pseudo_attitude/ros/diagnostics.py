"""Publishes the node's health, with what the ROS graph adds to it."""

from __future__ import annotations

from math import inf

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..core.monitor.fusion_health import FusionHealth
from ..core.monitor.health import Health, Level
from ..messages import FIX, HARDWARE_ID, IMU, TWIST, TWIST_WITH_COVARIANCE, status_name

PERIOD = 1.0  # s
TICK = 0.1  # s between looks at the level
LOG_PERIOD = 5.0  # s; a level that flaps must not flood the log
INPUT_NAMES = {FIX: "fix", TWIST: "vel", TWIST_WITH_COVARIANCE: "vel_with_covariance"}
MAX_SUGGESTIONS = 4

Watcher = Health | FusionHealth


class Diagnostics:
    """Publishes once a second, and when the level changes."""

    def __init__(self, node: Node, topics: dict[str, str], imu_topic: str = "") -> None:
        """`topics` gives the resolved topic for each GNSS input's message type."""
        self._node = node
        self._topics = {**topics, IMU: imu_topic}
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = status_name(node.get_fully_qualified_name())
        self._level: Level | None = None
        self._published = self._logged = -inf
        self._logged_state: tuple[Level, str] | None = None
        self._clock = -1

    def tick(self, health: Watcher, now: float) -> None:
        """Publish if it is time, or if the level has changed."""
        due = now - self._published > PERIOD - 0.5 * TICK
        if not due and health.verdict(now)[0] == self._level:
            return
        report = health.report(now)
        stamp = self._node.get_clock().now()
        message = report.message
        if report.level is not Level.OK:
            hints = [hint for name in report.silent for hint in self._hints(name)]
            if report.values["state"] in ("no_input", "stale") and stamp.nanoseconds == self._clock:
                hints.append("the simulated clock stands still")
            message = "; ".join([message, *hints])
        self._published, self._level, self._clock = now, report.level, stamp.nanoseconds
        if self._publisher.get_subscription_count():
            status = DiagnosticStatus(
                level=bytes([report.level]), name=self._name, message=message, hardware_id=HARDWARE_ID
            )
            status.values = [
                KeyValue(key=key, value=value) for key, value in {**report.values, "reason": message}.items()
            ]
            array = DiagnosticArray(status=[status])
            array.header.stamp = stamp.to_msg()
            self._publisher.publish(array)
        self._log(report.level, report.values["state"], message, now)

    def _log(self, level: Level, state: str, message: str, now: float) -> None:
        waiting = state in ("no_input", "starting") and level is Level.WARN
        if not waiting and (level, state) != self._logged_state and now - self._logged > LOG_PERIOD:
            self._logged_state, self._logged = (level, state), now
            if level is Level.OK:
                self._node.get_logger().info(message)
            else:
                self._node.get_logger().warning(message)

    def _hints(self, name: str) -> list[str]:
        """Say why nothing arrives on the input ``fix``, ``vel`` or ``imu``, as far as the graph shows it."""
        node = self._node
        kinds = {"fix": [FIX], "imu": [IMU], "vel": [TWIST, TWIST_WITH_COVARIANCE]}[name]
        hints, connected = [], False
        for kind in kinds:
            topic = self._topics[kind]
            offered = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(topic)}
            connected |= kind in offered
            for other in sorted(offered - {kind}):
                remedy = f": give it to the input {INPUT_NAMES[other]}" if other in INPUT_NAMES else ""
                hints.append(f"{topic} has a publisher of another type, {other}, not {kind}{remedy}")
        if hints or connected:
            return hints or [f"{name} has a publisher, but it is silent"]
        own = [publisher.topic_name for publisher in node.publishers]
        elsewhere = [
            topic
            for topic, types in node.get_topic_names_and_types()
            if set(types) & set(kinds) and node.count_publishers(topic) > own.count(topic)
        ]
        found = f" (that type is published on {', '.join(elsewhere[:MAX_SUGGESTIONS])})" if elsewhere else ""
        return [f"{name} has no publisher{found}"]
