"""A node's inputs: those that are named, those of a driver's preset, or those that the graph shows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from inspect import signature
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from .. import messages
from ..core.errors import AttitudeError
from ..core.fusion.interface import FusionSettings
from ..drivers.aid_inputs import AID_INPUTS, WHEELS, AidInput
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
from ..drivers.odometry import is_external
from ..drivers.presets import PRESETS, Preset, Topic
from ..drivers.readers import Reader, reader_for
from .configuration.options import ImuTopics, Inputs
from .fusion.wire import WireImu
from .interfaces import CLASSES, class_of, installed_fix

# Best effort hears every kind of publisher. The depth rides out a second's stall at 200 Hz.
INPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
BAG_QOS = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)  # in a playback, late is better than lost
PARAMETERS = {
    messages.FIX: "input_fix",
    messages.TWIST: "input_vel",
    messages.TWIST_WITH_COVARIANCE: "input_vel_with_covariance",
}
GNSS_ROLES = tuple(PARAMETERS.values())
INPUT_KINDS = {*FIXES, *VELOCITIES, *IMUS, *(each.kind for each in AID_INPUTS.values())}
STEADY_LOOKS = 2  # at the graph with one result, before it is believed: discovery takes its time
LOOKS_FOR_A_VELOCITY = 6  # likewise, for which the velocity of a fix may yet come


class Subscriptions:
    """Each subscription has a role, which is the name of its parameter."""

    def __init__(
        self,
        node: Node,
        inputs: Inputs,
        imu: str,
        on_message: Callable[[Reader, Any], bool],
        aids: Mapping[AidInput, str] | None = None,
    ) -> None:
        """`imu` is the topic of the IMU's readings, if the node takes any, and `aids` has those beside the wheels'."""
        aids = {WHEELS: inputs.input_odom, **(aids or {})}
        self._aids = {each.parameter: each for each in aids}
        self._node, self._inputs, self._on_message = node, inputs, on_message
        self._preset = PRESETS.get(inputs.driver)
        self._subscriptions: dict[str, tuple[Topic, Any]] = {}
        self._seen: dict[str, tuple[object, int]] = {}  # by subject: what the graph shows, and at how many looks
        self._said = ""
        self.undecided = inputs.driver == "auto"  # even if the usual topics are heard, they may not be the right ones
        self.trouble = ""  # why nothing can be chosen
        self.fixes_only = False  # whether auto has found no velocity
        self.switched = False  # whether the last look has replaced an input that had been heard
        self.movable_output = ""  # a topic of the node's own that it would leave to an IMU
        self._heard: dict[str, bool] = {}  # by role, whether the latest message has held anything
        self._own: dict[str, str] = {}  # the topics that the user has named
        self._readers: dict[str, Reader] = {}
        self._named = aids  # the topic of each aid, unless the graph shows a better
        self._started: set[str] = set()  # the roles of those that are wanted
        for kind, role in PARAMETERS.items():
            self._start(role, Topic(getattr(inputs, role), kind), getattr(Inputs, role))
        self._start("input_reference_imu", Topic(inputs.input_reference_imu, messages.IMU), Inputs.input_reference_imu)
        if imu:
            self._start("input_imu", Topic(imu, messages.IMU), ImuTopics.input_imu)
        self.follow(FusionSettings())

    def follow(self, fusion: FusionSettings) -> None:
        """Listen to the aids that these settings want, and to no other."""
        for aid, name in self._named.items():
            if not aid.is_wanted(fusion):
                self._started.discard(aid.parameter)
                self._listen(aid.parameter, None)
            elif aid.parameter not in self._started:
                self._started.add(aid.parameter)
                try:
                    self._start(aid.parameter, Topic(name, aid.kind), aid.topic)
                except AttitudeError as error:
                    self._node.get_logger().warning(f"the optional input {name} is not heard: {error}")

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
            self._heard.pop(role, None)
        if topic:
            track, aid = self._inputs.track_convention, self._aids.get(role)
            track = self._preset.track if self._preset and track == "auto" else track
            read = aid.reader() if aid else reader_for(topic.kind, role == "input_imu", track)
            self._readers[role] = read
            callback: Callable[[Any], None] = partial(self._on_object, role, read)
            raw = role == "input_imu" and topic.kind == messages.IMU and self._inputs.fast_path and has_raw(self._node)
            qos = BAG_QOS if self._node.get_parameter("use_sim_time").value else INPUT_QOS
            subscribe = partial(self._node.create_subscription, message_class, topic.name, qos_profile=qos)
            subscription = subscribe(partial(self._on_bytes, callback), raw=True) if raw else subscribe(callback)
            self._subscriptions[role] = (Topic(str(subscription.topic_name), topic.kind), subscription)

    def _on_object(self, role: str, read: Reader, message: Any) -> None:
        self._heard[role] = self._on_message(read, message)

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
            self._heard["input_imu"] = self._on_message(WireImu.samples, message)

    @property
    def blank_imu(self) -> str:
        """That the IMU's messages are of no use, if they are not."""
        if self._heard.get("input_imu", True):
            return ""
        return f"the messages on {self.topics('input_imu')[0].name} hold an orientation alone, and no rates or forces"

    @property
    def remarks(self) -> list[str]:
        """What the readers have noticed."""
        found = ((each, getattr(read, "remark", "")) for x, read in self._readers.items() for each in self.topics(x))
        cure = "if it is a lidar's or a camera's, give it as input_external_odom"
        return [f"{topic.name} {remark}: {cure}" for topic, remark in found if remark]

    @property
    def sought(self) -> list[AidInput]:
        """The aids that may yet be found."""
        roles = self._started - self._heard.keys() - self._own.keys()
        return [aid for role, aid in self._aids.items() if role in roles and self._inputs.driver == "auto"]

    def look(self, only_for_aids: bool = False) -> bool:
        """Look at the graph, and tell whether the subscriptions have changed."""
        graph, before, self.switched = self._graph(), self._chosen(), False
        try:
            self._settle("aids", self._aids_wanted(graph))
            if not only_for_aids:
                self._settle("imu", self._imu_wanted(graph))
                self._look_for_receiver(graph)
        except TopicChoiceError as error:
            self._complain(f"driver {self._inputs.driver}: it is not clear which is the receiver: {_remedy(error)}")
        except AttitudeError as error:
            self._complain(str(error))
        published = {each.name for each in graph}
        reading = [x.name for x in self.topics(*GNSS_ROLES, "input_imu") if x.name in published]
        aids = [(aid.sensor, x.name) for role, aid in self._aids.items() for x in self.topics(role)]
        further = "".join(f", and {sensor} on {name}" for sensor, name in aids if name in published)
        alone = "; it has no raw velocity, so that is derived from the fixes" * self.fixes_only
        said = f"driver {self._inputs.driver}: reading {' with '.join(reading)}{further}{alone}"
        if said != self._said and not self.undecided and (self._chosen() != before or self._inputs.driver == "auto"):
            self._said = said
            self._node.get_logger().info(said)
        return self._chosen() != before

    def _chosen(self) -> tuple[list[Topic], bool]:
        return sorted(self.topics(*self._subscriptions)), self.fixes_only

    def _look_for_receiver(self, graph: list[Topic]) -> None:
        wanted = self._wanted(graph)
        fix, velocities = wanted.get("input_fix"), [wanted.get(role) for role in GNSS_ROLES[1:]]
        fixes_only = self._inputs.driver == "auto" and bool(fix and fix.kind == messages.FIX and not any(velocities))
        looks = self._settle("receiver", wanted)
        if not wanted:  # what was unclear has gone, or DDS has only now told the name of its node
            self.trouble = ""
        elif looks >= STEADY_LOOKS:
            self.trouble, self.fixes_only = "", fixes_only
            self.undecided &= fixes_only and looks < LOOKS_FOR_A_VELOCITY

    def _settle(self, subject: str, wanted: dict[str, Topic | None]) -> int:
        """Subscribe to what is wanted once that is steady, and return how many looks have shown the same."""
        seen, looks = self._seen.get(subject, (None, 0))
        looks = looks + 1 if wanted == seen else 1
        self._seen[subject] = wanted, looks
        for role, topic in wanted.items():
            if looks >= STEADY_LOOKS and self.topics(role) != ([topic] if topic else []):
                self.switched |= role in self._heard
                self._listen(role, topic)
        return looks

    def _complain(self, trouble: str) -> None:
        if trouble != self.trouble:
            self._node.get_logger().warning(trouble)
        self.trouble = trouble

    def _graph(self) -> list[Topic]:
        """Return the published topics that may be inputs: in the node's namespace, or named by the user."""
        node, found = self._node, set()
        inside = node.get_namespace().rstrip("/") + "/"
        for name, kinds in node.get_topic_names_and_types():
            if (name.startswith(inside) or name in self._own.values()) and set(kinds) & INPUT_KINDS:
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
        return wanted

    def _imu_wanted(self, graph: list[Topic]) -> dict[str, Topic | None]:
        """Return the IMU, where the graph leaves no doubt."""
        if "input_imu" not in self._subscriptions or self._inputs.driver == "generic":
            return {}
        taken = {each.topic_name for each in self._node.publishers} - {self.movable_output}
        taken.update(self._own.get(role) for role in ("input_reference_imu", *self._aids))
        free = [each for each in graph if is_source(each) and each.name not in taken]
        own = [each for each in graph if each.name == self._own.get("input_imu") and each.kind in IMUS]
        # Ours is the usual name of a filter's output, so any other is likelier the sensor's.
        others = imus_among([each for each in free if each.name != self.movable_output], raw=True)
        return _beyond_doubt({"input_imu": own if "input_imu" in self._own else others or imus_among(free, raw=True)})

    def _aids_wanted(self, graph: list[Topic]) -> dict[str, Topic | None]:
        """Return the aids likewise. A topic that is subscribed to wins, once it has a publisher.

        But a camera's odometry may be on the wheels' usual topic, and is then taken from them.
        """
        found, dropped = {}, dict[str, Topic | None]()
        free = [each for each in graph if each.name not in self._own.values()]
        for aid in self.sought:
            usual = [each for each in graph if each._replace(node="") in self.topics(aid.parameter)]
            found[aid.parameter] = [x for x in usual if not (aid is WHEELS and is_external(x))] or aid.among(free)
        wheels = [each for each in graph if each._replace(node="") in self.topics(WHEELS.parameter)]
        if self._inputs.driver == "auto" and WHEELS.parameter not in self._own and any(map(is_external, wheels)):
            dropped[WHEELS.parameter] = None
        return dropped | _beyond_doubt(found)


def _beyond_doubt(found: dict[str, list[Topic]]) -> dict[str, Topic | None]:
    return {role: topics[0]._replace(node="") for role, topics in found.items() if len(topics) == 1}


def has_raw(node: Node) -> bool:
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
