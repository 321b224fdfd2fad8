"""Publishes the node's health, with what the ROS graph adds to it."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..core.monitor.fusion_health import FusionHealth
from ..core.monitor.health import Health, Level
from ..drivers.choice import IMUS, SOLUTIONS, VELOCITIES, is_source
from ..drivers.presets import Topic
from ..messages import FIX, HARDWARE_ID, TWIST, TWIST_WITH_COVARIANCE, status_name
from .interfaces import send

PERIOD = 1.0  # s
TICK = 0.1  # s between looks at the level
LOG_PERIOD = 5.0  # s; a level that flaps must not flood the log
LASTING_SILENCE = 3.0  # s
INPUT_NAMES = {FIX: "fix", TWIST: "vel", TWIST_WITH_COVARIANCE: "vel_with_covariance"}
MAX_SUGGESTIONS = 4
OVERLOADED = "this machine cannot keep up, so the output is late and messages may be lost: free it, or lower the rate"

Watcher = Health | FusionHealth


class Diagnostics:
    """Publishes once a second, and when the level changes."""

    def __init__(self, node: Node, topics: dict[str, str], outputs: Sequence[str] = ()) -> None:
        """`topics` gives the resolved topic for each message type of a GNSS input, until `watch` gives others.

        Nobody else should publish on the `outputs`.
        """
        self._node, self.outputs = node, outputs
        listed = [Topic(name, kind) for kind, name in topics.items()]
        self.watch({"fix": [x for x in listed if x.kind == FIX], "vel": [x for x in listed if x.kind in VELOCITIES]})
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._name = status_name(node.get_fully_qualified_name())
        self._level: Level | None = None
        self._published = self._logged = -inf
        self._logged_state: tuple[Level, str] | None = None
        self._clock = -1
        self._stale_since = inf

    def watch(self, inputs: dict[str, list[Topic]]) -> None:
        """Take the topics of the inputs ``fix``, ``vel`` and ``imu``."""
        self._inputs = inputs
        self.silent = True  # whether any of them was at the last report

    def tick(self, health: Watcher, now: float, trouble: str = "", behind: bool = False) -> None:
        """Publish if it is time, or if the level has changed.

        `trouble` is why no input could be chosen, and `behind` tells that messages are piling up.
        """
        due = now - self._published > PERIOD - 0.5 * TICK
        if not due and health.verdict(now)[0] == self._level:
            return
        report = health.report(now)
        stamp = self._node.get_clock().now()
        message, self.silent = report.message, bool(report.silent)
        if report.level is not Level.OK:
            hints = [trouble] if trouble else [hint for name in report.silent for hint in self._hints(name)]
            if report.values["state"] in ("no_input", "stale") and stamp.nanoseconds == self._clock:
                hints.append("the simulated clock stands still")
            message = "; ".join([message, *hints])
        self._published, self._level, self._clock = now, report.level, stamp.nanoseconds
        level, state = report.level, report.values["state"]
        if shared := [topic for topic in self.outputs if self._node.count_publishers(topic) > 1]:
            message += f"; {shared[0]} has a second publisher, so its subscribers get both: stop that, or remap ours"
            level, state = max(level, Level.WARN), "shared_output"
        if behind:
            message += f"; {OVERLOADED}"
            level, state = max(level, Level.WARN), "overloaded"
        if self._publisher.get_subscription_count():
            status = DiagnosticStatus(level=bytes([level]), name=self._name, message=message, hardware_id=HARDWARE_ID)
            status.values = [
                KeyValue(key=key, value=value) for key, value in {**report.values, "reason": message}.items()
            ]
            array = DiagnosticArray(status=[status])
            array.header.stamp = stamp.to_msg()
            send(self._publisher, array)
        self._log(level, state, message, now)

    def _log(self, level: Level, state: str, message: str, now: float) -> None:
        waiting = state in ("no_input", "starting") and level is Level.WARN
        # The end of a recording is no fault, so silence is logged only once it has lasted.
        self._stale_since = min(self._stale_since, now) if state == "stale" else inf
        if (
            not waiting
            and not 0.0 <= now - self._stale_since < LASTING_SILENCE
            and (level, state) != self._logged_state
            and now - self._logged > LOG_PERIOD
        ):
            self._logged_state, self._logged = (level, state), now
            if level is Level.OK:
                self._node.get_logger().info(message)
            else:
                self._node.get_logger().warning(message)

    def _hints(self, name: str) -> list[str]:
        """Say why nothing arrives on the input ``fix``, ``vel`` or ``imu``, as far as the graph shows it."""
        node = self._node
        kinds = [each.kind for each in self._inputs[name]]
        hints, connected = [], False
        for each in self._inputs[name]:
            topic, kind = each.name, each.kind
            offered = {publisher.topic_type for publisher in node.get_publishers_info_by_topic(topic)}
            connected |= kind in offered
            for other in sorted(offered - {kind}):
                right = INPUT_NAMES.get(other)
                remedy = f": give it to the input {right}, with input_{right}:={topic}" if right else ""
                remedy = ": set driver:=auto" if other in SOLUTIONS else remedy
                hints.append(f"{topic} has a publisher of another type, {other}, not {kind}{remedy}")
        if hints or connected:
            return hints or [f"{name} has a publisher, but it is silent"]
        return [f"{name} has no publisher{self._advice(kinds)}"]

    def _advice(self, kinds: list[str]) -> str:
        """Name the other topics of these types that a sensor publishes."""
        node = self._node
        found = {
            topic: each.topic_type
            for topic, types in node.get_topic_names_and_types()
            for each in (node.get_publishers_info_by_topic(topic) if set(types) & set(kinds) else ())
            if each.topic_type in kinds
            and each.node_name != node.get_name()
            and is_source(Topic(topic, each.topic_type, each.node_name))
        }
        choices = [
            f"input_{'imu' if kind in IMUS else INPUT_NAMES.get(kind, 'fix')}:={topic}"
            + " with another output_imu" * (topic in self.outputs)
            for topic, kind in list(found.items())[:MAX_SUGGESTIONS]
        ]
        return f" (that type is published elsewhere: try {' or '.join(choices)})" if found else ""
