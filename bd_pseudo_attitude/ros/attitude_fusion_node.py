"""The fusion's node."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import inf
from os.path import expanduser
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from .. import messages
from ..core.errors import AttitudeError
from ..core.fusion.aiding.odometry.poses import ExternalPose
from ..core.fusion.fusion import Fusion
from ..core.fusion.interface import FusionSettings
from ..core.geodetic import Geodetic
from ..core.monitor.fusion_health import FusionHealth
from ..core.samples import Fix, ImuSample, Sample
from ..drivers.aid_inputs import FUSION_INPUTS
from ..drivers.placement import MapSettings
from ..drivers.transforms import FrameTree
from ..drivers.urdf import Installation, installation, unplaced
from ..state_file import State, StateFile
from .configuration.options import Continuity, ImuTopics
from .fusion import madgwick
from .fusion.broadcaster import STATIC_QOS, static_topics
from .fusion.outputs import Outputs
from .fusion.services import Conversions
from .fusion.succession import Succession
from .fusion.wire import WireImu
from .gnss_node import GnssNode
from .interfaces import CLASSES, class_of
from .parameters import declare
from .subscriptions import INPUT_QOS

CHORES_PERIOD = 1.0  # s
PLACED = (ImuSample, Fix, ExternalPose)  # the samples whose sensors a URDF may place


class AttitudeFusionNode(GnssNode):
    """Hands messages to a Fusion, and sends each IMU message on with its orientation filled in."""

    replaces = madgwick.NODE_NAMES

    def __init__(self) -> None:
        super().__init__("attitude_fusion", FusionSettings(), MapSettings())
        self._topics, kept = declare(self, ImuTopics(), read_only=True), declare(self, Continuity(), read_only=True)
        odom = kept.odom_frame if kept.publish_odom_tf else ""
        self._outputs = Outputs(self, self._topics, self._pose_publisher, odom, self._inputs.fast_path)
        self._conversions = Conversions(self, self._outputs.here, globally=self._topics.publish_tf)
        path, broadcaster = Path(expanduser(kept.state_file)), self._outputs.broadcaster
        self._state_file = StateFile(path) if kept.state_file else None
        left = self._state_file.likeliest(self._settings[0].vehicle) if self._state_file else None
        self._succession = Succession(path, left, broadcaster.placement if broadcaster and kept.state_file else None)
        self._recalls = self._state_file is not None  # whether that is still to be read
        self._running: Fusion | None = None
        self._remembers = True
        self._done_at, self._remarks, self._logged = -inf, set[str](), set[str]()
        self._tree, self._frames = FrameTree(), dict[type, str]()  # the frames that those come in
        with suppress(AttitudeError):  # without tf2_msgs there is no URDF either
            for topic in static_topics(self):
                self.create_subscription(class_of(messages.TRANSFORMS), topic, self._on_static, STATIC_QOS)
        self.create_subscription(CLASSES[messages.POSE], "initialpose", self._on_initial_pose, INPUT_QOS)
        self.begin(self._topics.input_imu, {each: getattr(self._topics, each.parameter) for each in FUSION_INPUTS})
        if self._outputs.imu_topic == self.resolve_topic_name(ImuTopics.output_imu, only_expand=True):
            self.inputs.movable_output = self._outputs.imu_topic

    def translated(self, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Take imu_filter_madgwick's parameters too."""
        return madgwick.translated(given)

    def fixed_origin(self) -> Geodetic | None:
        """Return that of the parameters."""
        given: FusionSettings = self._settings[1]
        return given.origin

    def _sensor_frames(self) -> list[str]:
        return [self._settings[0].body_frame, *(self._frames.get(each, "") for each in PLACED)]

    def _installation(self) -> tuple[Installation, str]:
        """Return also the IMU's frame if, as under imu_filter_madgwick, nothing but our transform places it."""
        _, given, form = self._settings
        if form.provisional_tf:  # a transform has no covariance, so the odometry must say that its yaw is a guess
            given = replace(given, publish_before_heading=True)
        body, imu, *others = self._sensor_frames()
        loose = self._topics.fixed_frame and self._tree.between(body, imu) is None
        return installation(given, self._tree, body, imu, *others), imu if loose else ""

    def _follow_frames(self) -> None:
        before, fusion = self._installed, self._fusion
        if self._installation() == (before, self._loose_imu):
            return
        self._apply_settings()
        if self._fusion is not fusion and self._installed != before:
            self._recalls = self._state_file is not None and not self._state_file.settled
            sources = f"{self._installed.mounting_source}, and the lever arm from {self._installed.lever_arm_source}"
            self.get_logger().info(f"the mounting is from {sources}")

    def _on_static(self, message: Any) -> None:
        self._tree.add_static(message)
        if self._outputs.broadcaster:
            self._outputs.broadcaster.add_static(message)
        self._follow_frames()

    def _on_initial_pose(self, message: Any) -> None:
        frame, world = message.header.frame_id.lstrip("/"), self._fusion.settings.world_frame
        if frame != world:
            self.get_logger().warning(f"initialpose is in the frame {frame!r} and is left out: it must be in {world}")
        elif heading := messages.read_initial_pose(message):
            self._fusion.update(heading)

    def forget(self) -> None:
        """Forget also the frames of sensors that have been replaced."""
        self._remembers = False
        if self.inputs.switched:
            self._frames.clear()

    def start(self, names: dict[str, str], *settings: Any) -> FusionHealth:
        """Keep the fusion if it can go on under these settings, and otherwise start one in its place."""
        estimating, _, form = settings
        self._installed, self._loose_imu = self._installation()
        self.inputs.follow(self._installed.settings)
        earlier = self._running
        if not (earlier and self._remembers and earlier.change(estimating, self._installed.settings)):
            self._fusion = self._running = Fusion(estimating, self._installed.settings)
            self._health = FusionHealth(self._fusion, monotonic(), names)
            if earlier:
                self._fusion.take_over(earlier, self._remembers)
        self._remembers = True
        self._health.rename(names)
        if [each.name for each in self.inputs.topics("input_imu")] == [self._outputs.imu_topic]:
            self._outputs.move_aside()
        self._outputs.start(self._fusion, self._installed, form, self._loose_imu)
        self._conversions.two_d = form.two_d_mode
        self._follow_origin()
        return self._health

    def take(self, sample: Sample, message: Any) -> None:
        """Publish the attitude that a sample gives, if any."""
        # The first frame is kept: receivers that share a topic must not start the filter again at every message.
        if isinstance(sample, PLACED) and not self._frames.get(type(sample)):
            self._frames[type(sample)] = _frame_of(message)
            if self._frames[type(sample)]:
                self._follow_frames()
        if self._recalls:
            self._recall()
        attitude = self._fusion.update(sample)
        if attitude is None:
            self._follow_origin()
        else:
            if self._succession.follow(self._fusion, attitude.t, self._outputs.origin):
                self.get_logger().info("the last run has only just ended, so its transforms are carried on")
            if attitude.quaternion is not None or self._outputs.broadcaster:
                self._outputs.publish(self.stamp_of(message, sample, attitude.t), attitude, message)
            if self._fusion.wants_orientation and hasattr(message, "orientation"):
                own = message.orientation() if isinstance(message, WireImu) else messages.read_orientation(message)
                if own:
                    self._fusion.update(own)
        self._health.note(sample, attitude, monotonic())
        self._fusion.catch_up()

    def _recall(self) -> None:
        """Start from the state file, once a fix has shown the site and the sensors' frames the installation."""
        fix = self._position.fix
        if not (self._state_file and fix and ImuSample in self._frames and Fix in self._frames):
            return
        installed = self._fusion.memory.installation
        if self._succession.awaits_urdf(installed):
            return
        self._recalls = False
        if state := self._state_file.choose(installed, Geodetic.of(fix), monotonic()):
            self._fusion.recall(state.memory)
            self._position.change(self._fusion.settings.max_gap, self.fixed_origin() or state.origin)
        else:
            self._succession.disown()
        self._follow_origin()

    def _follow_origin(self) -> None:
        origin = self._succession.origin if self._recalls and not self.fixed_origin() else self._position.origin
        if origin != self._conversions.origin:
            self._conversions.origin = origin
            self._conversions.look()
        if origin and origin != self._outputs.origin:
            self._outputs.publish_origin(origin)
            self.get_logger().info("the map has " + " ".join(f"{name}:={x}" for name, x in _facts(origin).items()))

    def look_after(self, now: float) -> None:
        """Tell the diagnostics what only the node knows, and now and then do the chores."""
        health, state_file, origin = self._health, self._state_file, self._conversions.origin
        health.warnings = {"tf": self._outputs.trouble, "state": state_file.trouble if state_file else ""}
        if (above := self._position.altitude_misfit) and origin:
            health.warnings["altitude"] = (
                f"the first fix is {abs(above):.0f} m {'above' if above > 0.0 else 'below'} the map's origin: "
                f"if the vehicle is on the ground, set origin_altitude to {origin.altitude + above:.0f}"
            )
        health.facts = {
            "mounting_source": self._installed.mounting_source,
            "lever_arm_source": self._installed.lever_arm_source,
            **(_facts(origin) if origin else {}),
        }
        self._succession.leave_trace(self._fusion, origin)
        if now - self._done_at >= CHORES_PERIOD:
            self._done_at = now
            if self._outputs.broadcaster:
                self._outputs.broadcaster.look()
            self._conversions.look()
            self._save(now)
            self._remark()

    def _remark(self) -> None:
        """Report what has lasted since the last call, as the frames of a URDF may come one by one."""
        notes = unplaced(self._settings[1], self._tree, *self._sensor_frames())
        notes += self.inputs.remarks
        notes += self._state_file.notes if self._state_file else []
        self._health.notes = [each for each in notes if each in self._remarks]
        self._remarks = set(notes)
        for remark in (*self._health.notes, self._health.warnings.get("altitude"), self._conversions.absence):
            if remark and remark not in self._logged:
                self._logged.add(remark)
                if remark is self._conversions.absence:
                    self.get_logger().info(remark)
                else:
                    self.get_logger().warning(remark)

    def _save(self, now: float, last: bool = False) -> None:
        if self._state_file and not self._recalls and self._position.origin:
            self._state_file.save(State(self._position.origin, self._fusion.memory), now, last)

    def run(self, executor: Any, stop: Event) -> None:
        """Spin until `stop` is set, and then save the state."""
        super().run(executor, stop)
        self._save(monotonic(), last=True)


def _frame_of(message: Any) -> str:
    """Return that of the sensor. An Odometry's own is its world."""
    if hasattr(message, "child_frame_id"):
        return str(message.child_frame_id)
    return str(message.header.frame_id) if hasattr(message, "header") else ""


def _facts(origin: Geodetic) -> dict[str, str]:
    return {f"origin_{name}": f"{value:.9f}" for name, value in origin._asdict().items()}


NODE = AttitudeFusionNode
