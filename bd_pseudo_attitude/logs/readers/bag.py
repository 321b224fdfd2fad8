"""Reads ROS 1 and ROS 2 bags."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ...core.errors import AttitudeError
from ...core.samples import Sample
from ...messages import FIX, IMU, ODOMETRY, READERS, TWIST, TWIST_WITH_COVARIANCE, read_raw_imu
from ...optional import require
from ..bags.storage import Storage
from ..base import Log, Topics

TYPES = {
    "fix_topic": (FIX,),
    "velocity_topic": (TWIST, TWIST_WITH_COVARIANCE),
    "reference_topic": (IMU,),
    "imu_topic": (IMU,),
    "odometry_topic": (ODOMETRY,),
}


class TopicChoiceError(AttitudeError):
    """The user must say which topic to read."""


class BagLog(Log):
    """Only the chosen topics are deserialised."""

    kind = "bag"
    open_axes = True

    def __init__(self, path: Path, topics: Topics, wanted: tuple[str, ...]) -> None:
        """`wanted` names the fields of `topics` to find by type where they are empty."""
        super().__init__(path)
        self._storage = Storage(path)
        found = {name: self._candidates(name, getattr(topics, name)) for name in wanted}
        unclear = [
            f"{' or '.join(names)} with --{name.replace('_', '-')} (parameter {name})"
            for name, names in found.items()
            if len(names) > 1
        ]
        if unclear:
            raise TopicChoiceError(f"{path}: several topics fit; choose {'; '.join(unclear)}")
        self.topics = {name: names[0] for name, names in found.items() if names}
        if "fix_topic" in wanted and not self.topics.keys() & {"fix_topic", "velocity_topic"}:
            held = ", ".join(sorted({kind for _, kind in self._storage.counts})) or "no readable message"
            damage = f"; {self._storage.damage}" if self._storage.damage else ""
            raise self.error(f"no NavSatFix, TwistStamped or TwistWithCovarianceStamped topic; it holds {held}{damage}")

    def _candidates(self, name: str, chosen: str) -> list[str]:
        fitting = sorted(
            {topic for (topic, kind), count in self._storage.counts.items() if count and kind in TYPES[name]}
        )
        if not chosen and TYPES[name] == (IMU,):  # by REP-145, a raw topic has readings and no orientation
            return [topic for topic in fitting if ("raw" in topic) == (name == "imu_topic")] or fitting
        if not chosen and name == "odometry_topic":  # it is optional, so an unclear one is left out
            wheels = [topic for topic in fitting if topic.rsplit("/", 1)[-1] == "odom" and "mavros" not in topic]
            return wheels if len(wheels) == 1 else []
        if not chosen:
            return fitting
        named = [topic for topic in fitting if topic.lstrip("/") == chosen.lstrip("/")]
        if not named:
            kinds = " or ".join(kind.rsplit("/", 1)[1] for kind in TYPES[name])
            raise self.error(f"{name} {chosen} has no {kinds} messages; topics that do: {', '.join(fitting) or 'none'}")
        return named

    def has_velocity(self) -> bool:
        """Tell whether the bag has a velocity topic."""
        return "velocity_topic" in self.topics

    def _read(self) -> Iterator[Sample]:
        typesys, storage = require("rosbags.typesys", "reading a bag"), self._storage
        store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if storage.is_ros1 else typesys.Stores.ROS2_HUMBLE)
        deserialise = store.deserialize_ros1 if storage.is_ros1 else store.deserialize_cdr
        topics = set(self.topics.values())
        roles = {topic: [name for name, each in self.topics.items() if each == topic] for topic in topics}
        total = sum(count for (topic, _), count in storage.counts.items() if topic in topics)
        for index, (topic, kind, time, data) in enumerate(storage.records(topics, self.skip)):
            self.position = index / total
            try:
                message = deserialise(data, kind)
                readers = [read_raw_imu if name == "imu_topic" else READERS[kind] for name in roles[topic]]
                samples = [read(message, time * 1e-9) for read in readers]
            except Exception:  # rosbags lets through whatever damaged bytes cause
                self.skip(f"a message on {topic} is damaged")
                continue
            yield from (sample for sample in samples if sample is not None)
