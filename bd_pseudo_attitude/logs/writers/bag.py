"""Writes ROS 2 bags."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from ... import messages
from ...core.errors import AttitudeError
from ...core.fusion.interface import FusedAttitude
from ...core.monitor.health import Report
from ...core.monitor.odometry import Odometry
from ...core.samples import Estimate, Fix, ImuSample, Quaternion, Reference, Sample, Velocity
from ...core.settings import Settings
from ...drivers.aid_inputs import AID_INPUTS
from ...optional import require
from .atomic import replacing
from .formats import BAGS, check_suffix

# Version 9 made offered_qos_profiles a list, which Humble's rosbag2 cannot parse. Humble ships without
# the MCAP plugin, so folders hold SQLite.
METADATA_VERSION = 8
MARK = ("generator", "bd_pseudo_attitude")
NODE = "pseudo_attitude"


def is_bag_name(path: Path) -> bool:
    """Tell whether an output's name asks for a bag: a folder (no suffix), a .db3 or an .mcap."""
    if path.suffix.lower() == ".bag":
        check_suffix(path, (".csv", *BAGS))
    if str(path) in ("-", "/dev/stdout") or (path.exists() and not path.is_file() and not path.is_dir()):
        return False
    return path.suffix.lower() in ("", *BAGS)


class BagWriter:
    """Adds messages to an open bag, keeping their recording times in order."""

    def __init__(self, writer: Any) -> None:
        typesys = require("rosbags.typesys", "writing a bag")
        self._store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
        self._writer = writer
        self._topics: dict[str, tuple[Any, Any]] = {}
        self._time = 0

    def blank(self, kind: str) -> Any:
        """Return a message of a type with every field zero or empty."""
        values: dict[str, Any] = {}
        for name, (node, detail) in self._store.fielddefs[kind][1]:
            if node.name == "NAME":
                values[name] = self.blank(detail)
            elif node.name == "BASE":
                values[name] = "" if detail[0] == "string" else 0
            else:
                values[name] = np.zeros(detail[1]) if node.name == "ARRAY" else []
        return self._store.types[kind](**values)

    def message(self, topic: str, kind: str, frame: str) -> Any:
        """Return the message that `write` sends on a topic, to be filled in."""
        if topic not in self._topics:
            self._topics[topic] = (self._writer.add_connection(topic, kind, typestore=self._store), self.blank(kind))
            self._topics[topic][1].header.frame_id = frame
        return self._topics[topic][1]

    def write(self, topic: str, t: float) -> None:
        """Stamp and record the topic's message."""
        connection, message = self._topics[topic]
        stamp = message.header.stamp
        messages.fill_stamp(stamp, t)
        self._time = max(self._time + 1, stamp.sec * 10**9 + stamp.nanosec)
        self._writer.write(connection, self._time, self._store.serialize_cdr(message, connection.msgtype))


@contextmanager
def bag_output(path: Path) -> Iterator[BagWriter]:
    """Give the writer of a bag that appears once complete. Of folders, only a bag of our own is replaced."""
    rosbag2 = require("rosbags.rosbag2", "writing a bag")
    suffix = path.suffix.lower()
    if not suffix and path.is_dir() and not _replaceable(path):
        raise AttitudeError(f"{path}: this folder holds files that bd-attitude did not write; choose another name")
    with replacing(path, folder=not suffix) as draft:
        folder = draft.with_name("bag") if suffix else draft
        plugin = rosbag2.StoragePlugin.MCAP if suffix == ".mcap" else rosbag2.StoragePlugin.SQLITE3
        writer = rosbag2.Writer(folder, version=METADATA_VERSION, storage_plugin=plugin)
        writer.set_custom_data(*MARK)
        with writer:
            yield BagWriter(writer)
        if suffix:
            (folder / f"bag{suffix}").rename(draft)


def _replaceable(folder: Path) -> bool:
    names = {file.name for file in folder.iterdir()}
    if names != {"metadata.yaml", f"{folder.resolve().name}.db3"}:
        return not names
    return ": ".join(MARK).encode() in (folder / "metadata.yaml").read_bytes()


def write_result_bag(path: Path, results: Iterable[tuple[float, Estimate | Report]], settings: Settings) -> None:
    """Write estimates and diagnostic reports, each with its time, on the node's topics."""
    with bag_output(path) as bag:
        outputs = [
            (name, f"/{NODE}/{name}", bag.message(f"/{NODE}/{name}", kind, settings.frame_of(name)), fill)
            for name, kind, fill in messages.OUTPUTS
        ]
        diagnostics = bag.message("/diagnostics", messages.DIAGNOSTICS, "")
        status = bag.blank("diagnostic_msgs/msg/DiagnosticStatus")
        status.name, status.hardware_id, diagnostics.status = messages.status_name(NODE), messages.HARDWARE_ID, [status]
        pair = type(bag.blank("diagnostic_msgs/msg/KeyValue"))
        for t, result in results:
            if isinstance(result, Report):
                status.level, status.message = int(result.level), result.message
                status.values = [pair(key, value) for key, value in result.values.items()]
                bag.write("/diagnostics", t)
            elif result.valid:
                for name, topic, message, fill in outputs:
                    if name != "wind" or result.wind:
                        fill(message, result, settings.output_convention)
                        bag.write(topic, t)


def write_fused_bag(
    path: Path,
    attitudes: Iterable[FusedAttitude],
    frame: str,
    mounting: Quaternion | None,
    odometry: Callable[[], Odometry | None] = lambda: None,
    settings: Settings | None = None,
) -> None:
    """Write fused attitudes on the fusion node's topics. `odometry` gives the pose at the latest."""
    settings = settings or Settings()
    with bag_output(path) as bag:
        message = bag.message("/imu/data", messages.IMU, frame)
        for attitude in attitudes:
            if attitude.quaternion is not None:
                messages.fill_fused(message, attitude, mounting)
                bag.write("/imu/data", attitude.t)
                if found := odometry():
                    whole = bag.message("/attitude_fusion/odometry", messages.ODOMETRY, settings.world_frame)
                    whole.child_frame_id = settings.body_frame
                    messages.fill_odometry(whole, found, attitude)
                    bag.write("/attitude_fusion/odometry", attitude.t)


def write_receiver_bag(path: Path, samples: Iterable[Sample], service: int) -> None:
    """Write samples on the mock receiver's topics."""
    with bag_output(path) as bag:
        for sample in samples:
            if isinstance(sample, Fix):
                messages.fill_fix(bag.message("/fix", messages.FIX, "gps"), sample, service)
                bag.write("/fix", sample.t)
            elif isinstance(sample, Velocity):
                if isfinite(sample.x):
                    messages.fill_twist(bag.message("/vel", messages.TWIST, "gps"), sample)
                    bag.write("/vel", sample.t)
            elif isinstance(sample, ImuSample):
                messages.fill_raw_imu(bag.message("/imu/data_raw", messages.IMU, "base_link"), sample)
                bag.write("/imu/data_raw", sample.t)
            elif isinstance(sample, Reference):
                truth = bag.message("/mock_receiver/truth", messages.IMU, "base_link")
                if messages.fill_reference(truth, sample):
                    bag.write("/mock_receiver/truth", sample.t)
            elif aid := AID_INPUTS.get(type(sample)):
                aid.fill(bag.message(f"/{aid.topic}", aid.kind, aid.frame), sample)
                bag.write(f"/{aid.topic}", sample.t)
