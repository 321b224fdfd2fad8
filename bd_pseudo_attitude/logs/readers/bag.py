"""Reads ROS 1 and ROS 2 bags."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import AttitudeError
from ...core.fusion.aiding.odometry.poses import ExternalPose
from ...core.fusion.interface import FusionSettings
from ...core.samples import Fix, Sample
from ...drivers.aid_inputs import AID_INPUTS, WHEELS
from ...drivers.choice import FIXES, IMUS, VELOCITIES, TopicChoiceError, choose, imus_among, listed
from ...drivers.presets import Topic
from ...drivers.readers import Reader, reader_for
from ...drivers.transforms import FrameTree
from ...drivers.urdf import Installation, installation, unplaced
from ...messages import IMU, read_orientation
from ...optional import require
from ..bags.salvage import MAX_RECORD, Record
from ..bags.storage import Storage
from ..bags.types import register
from ..base import Log, Topics
from ..packed import ZSTD, zstd

AIDS = {each.role: each for each in AID_INPUTS.values()}
POSES = AID_INPUTS[ExternalPose].role
TYPES = {
    "fix_topic": FIXES,
    "velocity_topic": VELOCITIES,
    "reference_topic": (IMU,),
    "imu_topic": IMUS,
    **{role: (each.kind,) for role, each in AIDS.items()},
}


class BagLog(Log):
    """Only the chosen topics are deserialised. `topics` has their names by role."""

    kind = "bag"

    def __init__(self, path: Path, topics: Topics, wanted: tuple[str, ...]) -> None:
        """`wanted` names the fields of `topics` to find where they are empty."""
        super().__init__(path)
        self._storage = storage = Storage(path)
        self._track = topics.track_convention
        self._held = sorted(Topic(name, kind) for (name, kind), count in storage.counts.items() if count)
        named = {role: self._named(role, getattr(topics, role)) for role in wanted if getattr(topics, role)}
        try:
            self._chosen = {**self._optional(wanted, named), **self._receiver(wanted, named)}
        except TopicChoiceError as error:
            choices = listed(error.unclear, "--{flag} (parameter {})")
            raise TopicChoiceError(f"{path}: it is not clear which topics to read; {choices}", error.unclear) from None
        self.topics = {role: self._chosen[role].name for role in wanted if role in self._chosen}
        self.open_axes = "velocity_topic" in self._chosen
        typesys = require("rosbags.typesys", "reading a bag")
        self._store = typesys.get_typestore(
            typesys.Stores.ROS1_NOETIC if storage.is_ros1 else typesys.Stores.ROS2_HUMBLE
        )
        try:
            for each in self._chosen.values():
                register(self._store, each.kind, storage.definitions.get(each.kind, ""))
        except AttitudeError as error:
            raise self.error(str(error)) from None

    def _named(self, role: str, name: str) -> Topic:
        fitting = [each for each in self._held if each.kind in TYPES[role]]
        for each in fitting:
            if each.name.lstrip("/") == name.lstrip("/"):
                return each
        kinds = " or ".join(kind.rsplit("/", 1)[1] for kind in TYPES[role])
        others = ", ".join(each.name for each in fitting) or "none"
        raise TopicChoiceError(f"{self.path}: {role} {name} has no {kinds} messages; topics that do: {others}")

    def _receiver(self, wanted: tuple[str, ...], named: dict[str, Topic]) -> dict[str, Topic]:
        self._has_velocity = False
        if "fix_topic" not in wanted:
            return {}
        receiver = choose(self._held, named.get("fix_topic"), named.get("velocity_topic"), "velocity_topic" in wanted)
        self._has_velocity = receiver.has_velocity
        found = {
            role: each for role, each in (("fix_topic", receiver.fix), ("velocity_topic", receiver.velocity)) if each
        }
        if not found:
            if receiver.passed_over:
                raise TopicChoiceError("", {"velocity_topic": list(receiver.passed_over)})
            held = ", ".join(sorted({each.kind for each in self._held})) or "no readable message"
            damage = f"; {self._storage.damage}" if self._storage.damage else ""
            raise self.error(f"no NavSatFix, TwistStamped or other topic of a receiver; it holds {held}{damage}")
        if receiver.passed_over and not receiver.has_velocity:
            names = ", ".join(each.name for each in receiver.passed_over)
            self.notes.append(f"no topic is the receiver's own velocity; passed over, unless named: {names}")
        elif sum(each.kind in FIXES + VELOCITIES for each in self._held) > len(found) and found.keys() - named.keys():
            self.notes.append(f"the receiver is taken to be {' with '.join(each.name for each in found.values())}")
        return found

    def _optional(self, wanted: tuple[str, ...], named: dict[str, Topic]) -> dict[str, Topic]:
        aids = self._aids(wanted, named)
        free = [each for each in self._held if each not in aids.values()]
        candidates = {"reference_topic": imus_among(free, raw=False), "imu_topic": imus_among(free, raw=True)}
        fitting = {role: [named[role]] if role in named else candidates[role] for role in candidates if role in wanted}
        if unclear := {role: topics for role, topics in fitting.items() if len(topics) > 1}:
            raise TopicChoiceError("", unclear)
        return aids | {role: topics[0] for role, topics in fitting.items() if topics}

    def _aids(self, wanted: tuple[str, ...], named: dict[str, Topic]) -> dict[str, Topic]:
        """They are a help, so an unclear one is left out."""
        free, found = [each for each in self._held if each not in named.values()], {}
        for role, aid in AIDS.items():
            fitting = [named[role]] if role in named else aid.among(free) if role in wanted else []
            if len(fitting) > 1:
                choice = listed({role: fitting}, "--{flag} (parameter {})")
                self.note(f"several topics may be {aid.sensor}, so none is read; {choice}")
            elif fitting:
                found[role] = fitting[0]
                if aid is not WHEELS and role not in named:
                    self.note(f"{aid.sensor} is read from {fitting[0].name}")
        return found

    def has_velocity(self) -> bool:
        """Tell whether the bag has a velocity topic, or one with whole solutions."""
        return self._has_velocity

    def installation(self, given: FusionSettings, body: str) -> Installation:
        """Return the settings by /tf_static and the frames of the IMU's and the receiver's first messages."""
        tree, frames = FrameTree(), {}
        with suppress(Exception):  # rosbags lets through whatever damaged bytes cause; the parameters hold then
            for role in self._chosen.keys() & {"imu_topic", "fix_topic"}:
                header = getattr(next(self._messages(self._chosen[role])), "header", None)
                frames[role] = header.frame_id if header else ""
            if poses := self._chosen.get(POSES):
                frames[POSES] = next(self._messages(poses)).child_frame_id
            for topic in (each for each in self._held if each.name.endswith("tf_static")):
                register(self._store, topic.kind, self._storage.definitions.get(topic.kind, ""))
                for message in self._messages(topic):
                    tree.add_static(message)
        sensors = [frames.get(role, "") for role in ("imu_topic", "fix_topic", POSES)]
        for each in unplaced(given, tree, body, *sensors):
            self.note(each)
        return installation(given, tree, body, *sensors)

    def _messages(self, topic: Topic) -> Iterator[Any]:
        records = self._storage.records({topic.name}, lambda _: None)
        return (self._deserialised(record) for record in records)

    def _deserialised(self, record: Record) -> Any:
        deserialise = self._store.deserialize_ros1 if self._storage.is_ros1 else self._store.deserialize_cdr
        return deserialise(self._inflated(record.data), record.kind)

    def _inflated(self, data: bytes) -> bytes:
        """Only a bag's metadata.yaml says that its messages are compressed, and a bare file has none."""
        if self._storage.is_ros1 or data[:4] != ZSTD:
            return data
        self.note("its messages are compressed with zstd, which the file alone does not say")
        return bytes(zstd().ZstdDecompressor().decompress(data, MAX_RECORD))

    def _reader(self, role: str, topic: Topic) -> Reader:
        return AIDS[role].reader() if role in AIDS else reader_for(topic.kind, role == "imu_topic", self._track)

    def _read(self) -> Iterator[Sample]:
        storage = self._storage
        readers = [(role, topic, self._reader(role, topic)) for role, topic in self._chosen.items()]
        if self.with_orientation and (imu := self._chosen.get("imu_topic")) and imu.kind == IMU:
            readers.append(("imu_topic", imu, lambda message, _: list(filter(None, [read_orientation(message)]))))
        topics = set(self.topics.values())
        total = sum(count for (topic, _), count in storage.counts.items() if topic in topics)
        for index, record in enumerate(storage.records(topics, self.skip)):
            self.position = index / total
            try:
                message = self._deserialised(record)
                samples = [
                    sample
                    for role, topic, read in readers
                    if topic.name == record.topic
                    for sample in read(message, record.time * 1e-9)
                    if not (role == "fix_topic" and self.open_axes) or isinstance(sample, Fix)  # one velocity only
                ]
            except Exception:  # rosbags lets through whatever damaged bytes cause
                self.skip(f"a message on {record.topic} is damaged")
                continue
            yield from samples
        for _, topic, read in readers:
            if remark := getattr(read, "remark", ""):
                self.note(
                    f"{topic.name} {remark}: if it is a lidar's or a camera's, name it with --external-odom-topic"
                )
