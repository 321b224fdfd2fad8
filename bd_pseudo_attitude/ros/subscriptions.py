"""A node's inputs: those that are named, those of a driver's preset, or those that the graph shows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from .. import messages
from ..core.errors import AttitudeError
from ..drivers.choice import (
    FIXES,
    IMUS,
    SOLUTIONS,
    VELOCITIES,
    Receiver,
    TopicChoiceError,
    choose,
    choose_by_preset,
    imus_among,
    is_source,
)
from ..drivers.presets import PRESETS, Preset, Topic
from ..drivers.readers import Reader, reader_for
from .fusion.wire import WireImu
from .interfaces import CLASSES, class_of, installed_fix
from .parameters import ImuTopics, Inputs

# Best effort hears every kind of publisher. The depth rides out a second's stall at 200 Hz.
INPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
BAG_QOS = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)  # in a playback, late is better than lost
PARAMETERS = {
    messages.FIX: "input_fix",
    messages.TWIST: "input_vel",
    messages.TWIST_WITH_COVARIANCE: "input_vel_with_covariance",
}
GNSS_ROLES = tuple(PARAMETERS.values())
STEADY_LOOKS = 2  # at the graph with one result, before it is believed: discovery takes its time
LOOKS_FOR_A_VELOCITY = 6  # likewise, before a fix is taken to have none


class Subscriptions:
    """Each subscription has a role, which is the name of its parameter."""

    def __init__(self, node: Node, inputs: Inputs, imu: str, on_message: Callable[[Reader, Any], None]) -> None:
        """`imu` is the topic of the IMU's readings, or empty for a node that takes none."""
        self._node, self._inputs, self._on_message = node, inputs, on_message
        self._preset = PRESETS.get(inputs.driver)
        self._subscriptions: dict[str, tuple[Topic, Any]] = {}
        self._seen: object = None
        self._looks = 0
        self.undecided = inputs.driver == "auto"  # even if the usual topics are heard, they may not be the right ones
        self.trouble = ""  # why nothing can be chosen
        self.fixes_only = False  # whether auto has found no velocity
        self._own: dict[str, str] = {}  # the topics that the user has named
        for kind, role in PARAMETERS.items():
            self._start(role, Topic(getattr(inputs, role), kind), getattr(Inputs, role))
        self._start("input_reference_imu", Topic(inputs.input_reference_imu, messages.IMU), Inputs.input_reference_imu)
        if imu:
            self._start("input_imu", Topic(imu, messages.IMU), ImuTopics.input_imu)
        try:
            self._listen("input_odom", Topic(inputs.input_odom, messages.ODOMETRY))
        except AttitudeError as error:
            node.get_logger().warning(f"the optional input {inputs.input_odom} is not heard: {error}")

    def _start(self, role: str, topic: Topic, default: str) -> None:
        """Subscribe to the user's topic, or else the preset's. Neither the default nor the preset's is the user's."""
        offered, resolve = _offered(self._preset).get(role), self._node.resolve_topic_name
        remapped = resolve(topic.name) != resolve(topic.name, only_expand=True)
        if remapped or topic.name not in (default, offered and offered.name):
            self._own[role] = resolve(topic.name)
            self._listen(role, topic._replace(kind=offered.kind) if offered else topic)
        else:
            self._listen(role, offered or topic)

    def topics(self, *roles: str) -> list[Topic]:
        """Return the subscriptions that have any of these roles, by their full names."""
        return [self._subscriptions[role][0] for role in roles if role in self._subscriptions]

    def _listen(self, role: str, topic: Topic | None) -> None:
        message_class = class_of(topic.kind) if topic else None
        if role in self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop(role)[1])
        if topic:
            track = self._inputs.track_convention
            read = reader_for(
                topic.kind, role == "input_imu", self._preset.track if self._preset and track == "auto" else track
            )
            callback: Callable[[Any], None] = partial(self._on_message, read)
            raw = role == "input_imu" and topic.kind == messages.IMU and self._inputs.fast_path and _has_raw(self._node)
            qos = BAG_QOS if self._node.get_parameter("use_sim_time").value else INPUT_QOS
            subscribe = partial(self._node.create_subscription, message_class, topic.name, qos_profile=qos)
            subscription = subscribe(partial(self._on_bytes, callback), raw=True) if raw else subscribe(callback)
            self._subscriptions[role] = (Topic(str(subscription.topic_name), topic.kind), subscription)

    def _on_bytes(self, on_object: Callable[[Any], None], data: bytes) -> None:
        try:
            message = WireImu(data)
        except ValueError:  # another form than plain CDR
            try:
                plain = deserialize_message(data, CLASSES[messages.IMU])
            except RuntimeError:  # nor one that ROS can read
                return
            on_object(plain)
        else:
            self._on_message(WireImu.samples, message)

    def look(self) -> bool:
        """Look at the graph, and tell whether the subscriptions have changed."""
        graph = self._graph()
        try:
            wanted = self._wanted(graph)
            self._looks, self._seen = self._looks + 1 if wanted == self._seen else 1, wanted
            velocities = [wanted.get(role) for role in GNSS_ROLES[1:]]
            fix = wanted.get("input_fix")
            fixes_only = (
                self._inputs.driver == "auto" and fix is not None and fix.kind == messages.FIX and not any(velocities)
            )
            if not wanted:  # what was unclear has gone, or DDS has only now told the name of its node
                self.trouble = ""
                return False
            if self._looks < (LOOKS_FOR_A_VELOCITY if fixes_only else STEADY_LOOKS):
                return False
            changes = {role: each for role, each in wanted.items() if self.topics(role) != ([each] if each else [])}
            for role, topic in changes.items():
                self._listen(role, topic)
        except TopicChoiceError as error:
            self._complain(f"driver {self._inputs.driver}: it is not clear which is the receiver: {_remedy(error)}")
            return False
        except AttitudeError as error:
            self._complain(str(error))
            return False
        changed = bool(changes) or fixes_only != self.fixes_only
        self.trouble, self.fixes_only = "", fixes_only
        if changed or self.undecided:
            self.undecided = False
            names = " with ".join(each.name for each in self.topics(*GNSS_ROLES, "input_imu"))
            alone = "; it has no raw velocity, so that is derived from the fixes" * fixes_only
            self._node.get_logger().info(f"driver {self._inputs.driver}: reading {names}{alone}")
        return changed

    def _complain(self, trouble: str) -> None:
        if trouble != self.trouble:
            self._node.get_logger().warning(trouble)
        self.trouble = trouble

    def _graph(self) -> list[Topic]:
        """Return the published topics that may be inputs: in the node's namespace, or named by the user."""
        node, found = self._node, set()
        inside = node.get_namespace().rstrip("/") + "/"
        for name, kinds in node.get_topic_names_and_types():
            if (name.startswith(inside) or name in self._own.values()) and set(kinds) & {*FIXES, *VELOCITIES, *IMUS}:
                for each in node.get_publishers_info_by_topic(name):
                    downstream = "navsat_transform" in each.node_name and name not in self._own.values()
                    if not downstream and each.node_name not in ("pseudo_attitude", "attitude_fusion", node.get_name()):
                        found.add(Topic(name, each.topic_type, f"{each.node_namespace}/{each.node_name}"))
        return list({each.name: each for each in sorted(found)}.values())

    @property
    def searching(self) -> bool:
        """Whether there is anything to find."""
        return self._inputs.driver != "generic" or "input_fix" in self._own

    def _receiver(self, graph: list[Topic], own: dict[str, Topic | None]) -> Receiver | None:
        """Return the receiver in the graph. `own` has the user's topics, None for those that nobody publishes."""
        fix = own.get("input_fix")
        velocity = next((each for role in GNSS_ROLES[1:] if (each := own.get(role)) and each.kind in VELOCITIES), None)
        if fix and fix.kind in SOLUTIONS:
            return Receiver(fix, None)
        fix_to_come = "input_fix" in own and not (fix and fix.kind in FIXES)
        velocity_to_come = bool(own.keys() & GNSS_ROLES[1:]) and not velocity
        if self._inputs.driver == "generic" or fix_to_come or velocity_to_come:
            return None
        if self._preset is None or fix or velocity:
            return choose(graph, fix, velocity)
        return choose_by_preset(graph, self._preset)

    def _wanted(self, graph: list[Topic]) -> dict[str, Topic | None]:
        """Return the topic for each role that the graph settles; None drops a subscription."""
        own = {role: next((x for x in graph if x.name == name), None) for role, name in self._own.items()}
        receiver = self._receiver(graph, own)
        if receiver is None or (receiver.fix is None and receiver.velocity is None):
            return {}
        if self._preset and self._preset.velocity and not (receiver.fix and receiver.velocity):
            return {}  # the other is yet to come, or under the preset's own name
        wanted: dict[str, Topic | None] = dict.fromkeys(GNSS_ROLES[1:])
        for each in filter(None, (receiver.fix, receiver.velocity)):
            wanted[PARAMETERS.get(each.kind, "input_fix")] = each._replace(node="")
        if "input_imu" in self._subscriptions and self._inputs.driver != "generic":
            taken = {each.topic_name for each in self._node.publishers} | {self._own.get("input_reference_imu")}
            free = [each for each in graph if is_source(each) and each.name not in taken]
            imus = [own["input_imu"]] if "input_imu" in own else imus_among(free, raw=True)
            if len(imus) == 1 and imus[0] and imus[0].kind in IMUS:
                wanted["input_imu"] = imus[0]._replace(node="")
        return wanted


def _has_raw(node: Node) -> bool:
    """Tell whether this rclpy takes and publishes serialized messages."""
    publishes = all(hasattr(getattr(each, "handle", None), "publish_raw") for each in node.publishers)
    return publishes and "raw" in signature(node.create_subscription).parameters


def _offered(preset: Preset | None) -> dict[str, Topic | None]:
    """Return a preset's topics by role."""
    if preset is None:
        return {}
    offered = {"input_fix": installed_fix(preset), "input_imu": preset.imu}
    if preset.velocity:
        offered[PARAMETERS[preset.velocity.kind]] = preset.velocity
    if preset.reference:
        offered["input_reference_imu"] = Topic(preset.reference, messages.IMU)
    return offered


def _remedy(error: TopicChoiceError) -> str:
    topics = [each for candidates in error.unclear.values() for each in candidates]
    return "set one of " + ", ".join(f"{PARAMETERS.get(each.kind, 'input_fix')}:={each.name}" for each in topics)
