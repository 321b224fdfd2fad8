"""What the two estimating nodes share: inputs, parameters, the position outputs, diagnostics and the reset."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from threading import Event
from time import monotonic
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import Trigger

from .. import messages
from ..core.errors import AttitudeError, SettingsError
from ..core.geodetic import Geodetic
from ..core.monitor.position import Position
from ..core.samples import Estimate, Fix, Sample
from ..core.settings import WHEELED_VEHICLES, Settings
from ..drivers.aid_inputs import WHEELS, AidInput
from ..drivers.presets import PRESETS
from ..drivers.readers import Reader
from .configuration.files import read_parameters, unknown_names
from .configuration.options import KEEP, Inputs, parameter_names
from .diagnostics import TICK, Diagnostics, Watcher
from .fusion.wire import WireImu
from .interfaces import CLASSES, send
from .parameters import changed, declare
from .pump import Pump
from .subscriptions import GNSS_ROLES, Subscriptions

OUTPUT_QOS = QoSProfile(depth=200, reliability=ReliabilityPolicy.RELIABLE)
SHARED = ("/parameter_events", "/tf", "/diagnostics")  # topics on which others publish too
LOOK_PERIOD, AIDS_PERIOD = 0.5, 2.0  # s between two looks at the graph: while an input is silent, and for aids


class GnssNode(Node):
    """Turns messages into samples for `take`. A subclass makes its publishers and then calls `begin`."""

    replaces: tuple[str, ...] = ()  # the nodes whose sections of a parameter file it reads too

    def __init__(self, name: str, *others: Any) -> None:
        """The fields of Settings, and of the `others`, become parameters that can be changed at any time."""
        super().__init__(name)
        self._adopt_parameters()
        self._settings: list[Any] = [declare(self, each) for each in (Settings(), *others)]
        self._inputs = declare(self, Inputs(), read_only=True)
        self._pose_publisher = self.create_publisher(CLASSES[messages.POSE], "~/pose", OUTPUT_QOS)
        self._fix_publisher = self.create_publisher(CLASSES[messages.FIX], "~/fix", OUTPUT_QOS)
        self._pose, self._fix = CLASSES[messages.POSE](), CLASSES[messages.FIX]()
        self._looked, self._pump = -LOOK_PERIOD, Pump(self)

    def start(self, names: dict[str, str], *settings: Any) -> Watcher:
        """Go on with these settings, afresh if need be, and return the health. `names` are those of the inputs."""
        raise NotImplementedError

    def forget(self) -> None:
        """Let the next `start` owe nothing to what has been estimated so far."""

    def look_after(self, now: float) -> None:
        """Do what is due ten times a second, before the diagnostics are."""

    def take(self, sample: Sample, message: Any) -> None:
        """Take a sample, and the message that it came in."""
        raise NotImplementedError

    def translated(self, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Return the user's parameters in this node's terms, and what the user should be told of that."""
        return given, []

    def fixed_origin(self) -> Geodetic | None:
        """Return the map's origin, unless the first fix is to be it."""
        return None

    def begin(self, imu_topic: str = "", aids: Mapping[AidInput, str] | None = None) -> None:
        """Subscribe, and start estimating."""
        self.inputs = Subscriptions(self, self._inputs, imu_topic, self._on_message, aids)
        self._diagnostics = Diagnostics(self, {})
        self._position = Position(self._settings[0].max_gap)
        self._apply_settings()
        for warning in unknown_names(self._parameter_overrides, {*self._parameters, *parameter_names()}):
            self.get_logger().warning(warning)
        self.add_on_set_parameters_callback(self._on_parameters)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # On the steady clock, so that diagnostics go on while simulated time stands still.
        self.create_timer(TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def run(self, executor: Any, stop: Event) -> None:
        """Spin until `stop` is set."""
        if self._inputs.fast_path and self._pump.usable:
            self._pump.run(executor, stop)
        else:
            self._pump.run_plainly(executor, stop)

    def stamp_of(self, message: Any, sample: Sample, t: float) -> Any:
        """Return the stamp for a result at `t`: to the nanosecond that of its message, where that is the time."""
        header = getattr(message, "header", None)
        stamp = header.stamp if header else type(self._pose.header.stamp)()
        if not header or t != sample.t:
            messages.fill_stamp(stamp, t)
        return stamp

    def publish_pose(self, stamp: Any, attitude: Estimate, motion: Estimate | None) -> None:
        """Publish the attitude with the position then."""
        if self._pose_publisher.get_subscription_count() and (found := self._position.at(attitude.t, motion)):
            self._pose.header.stamp = stamp
            messages.fill_pose(self._pose, *found, attitude)
            send(self._pose_publisher, self._pose)

    def _apply_settings(self) -> None:
        settings, *others = self._settings
        preset = PRESETS.get(self._inputs.driver)
        if preset and settings.vertical_velocity == "auto":
            settings = replace(settings, vertical_velocity=preset.vertical_velocity)
        if self.inputs.fixes_only:
            settings = replace(settings, velocity_from_fix=True)
        fix, velocities = self.inputs.topics("input_fix"), self.inputs.topics(*GNSS_ROLES[1:])
        watched = {
            "fix": fix,
            "vel": fix if fix[0].kind != messages.FIX else velocities,
            "imu": self.inputs.topics("input_imu"),
        }
        self._diagnostics.watch(watched)
        self._position.change(settings.max_gap, self.fixed_origin())
        self._pose.header.frame_id = settings.world_frame
        self._watcher = self.start(
            {name: " or ".join(x.name for x in each) for name, each in watched.items()}, settings, *others
        )
        self._diagnostics.outputs = [each.topic_name for each in self.publishers if each.topic_name not in SHARED]

    def _adopt_parameters(self) -> None:
        """Add what the files say to a node that this one replaces, and name the files that say nothing."""
        inherited: dict[str, Any] = {}
        warnings = []
        for path in (path for flag, path in zip(sys.argv, sys.argv[1:]) if flag == "--params-file"):
            try:
                values, warning = read_parameters(Path(path), self.get_fully_qualified_name(), self.replaces)
                inherited.update(values if self.replaces else {})
            except AttitudeError as error:  # ROS has read it, so it is only this reading that fails
                warning = str(error)
            warnings.append(warning)
        given, notes = self.translated(inherited | {name: x.value for name, x in self._parameter_overrides.items()})
        self._parameter_overrides: dict[str, Any] = {name: Parameter(name, value=x) for name, x in given.items()}
        for warning in filter(None, warnings + notes):
            self.get_logger().warning(warning)

    def _on_message(self, read: Reader, message: Any) -> bool:
        """Tell whether the message has held anything."""
        # At the IMU's rate the clock is worth saving, and there only a stamp of zero needs it.
        stamped = isinstance(message, WireImu) and (message.stamp.sec or message.stamp.nanosec)
        samples = read(message, None if stamped else self.get_clock().now().nanoseconds * 1e-9)
        for sample in samples:
            if isinstance(sample, Fix) and self._position.add(sample) and self._fix_publisher.get_subscription_count():
                self._publish_fix(self._position.fix or sample)
            self.take(sample, message)
        return bool(samples)

    def _publish_fix(self, fix: Fix) -> None:
        frame = self._inputs.antenna_frame
        self._fix.header.frame_id = (fix.antenna or Inputs.antenna_frame) if frame == KEEP else frame
        messages.fill_fix(self._fix, fix, messages.SERVICE_GPS)
        messages.fill_stamp(self._fix.header.stamp, fix.t)
        send(self._fix_publisher, self._fix)

    def _on_tick(self) -> None:
        now = monotonic()
        wanting = self.inputs.undecided or (self.inputs.searching and self._diagnostics.silent)
        sought = [x for x in self.inputs.sought if x is not WHEELS or self._settings[0].vehicle in WHEELED_VEHICLES]
        if (wanting or sought) and now - self._looked >= (LOOK_PERIOD if wanting else AIDS_PERIOD):
            self._looked = now
            if self.inputs.look(only_for_aids=not (wanting or WHEELS in sought)):
                if self.inputs.switched:
                    self.forget()
                self._apply_settings()
        self.look_after(now)
        self._diagnostics.tick(self._watcher, now, self.inputs.trouble or self.inputs.blank_imu, self._pump.behind)

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        try:
            settings = [changed(old, {each.name: each.value for each in parameters}) for old in self._settings]
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if settings != self._settings:
            self._settings = settings
            self._apply_settings()
        return SetParametersResult(successful=True)

    def _on_reset(self, _: Any, response: Any) -> Any:
        self._position = Position(self._settings[0].max_gap)
        self.forget()
        self._apply_settings()
        response.success, response.message = True, "all state is forgotten"
        return response
