"""Reads PX4 ULog files."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

from ....core.samples import Sample
from ....optional import require
from ...base import Log
from ...head import Head
from .px4_topics import AID_TOPICS, ATTITUDE_TOPIC, GNSS_TOPICS, IMU_TOPIC, Message, TopicLog, has_solutions
from .vehicles import MAV_TYPES, name_vehicle

HEADER = 16  # bytes


def recognise(head: Head) -> Log | None:
    """A ULog begins with its name."""
    return PX4Log(head.path, head.imu, head.aids) if head.data.startswith(b"ULog\x01\x12\x35") else None


class PX4Log(TopicLog):
    """The topics of a ULog, which are held in memory."""

    kind = "PX4 ULog"

    def __init__(self, path: Path, imu: bool = False, aids: bool = False) -> None:
        super().__init__(path)
        pyulog = require("pyulog", "reading a PX4 ULog")
        try:
            with redirect_stdout(io.StringIO()):
                ulog = pyulog.ULog(str(path), [*GNSS_TOPICS, ATTITUDE_TOPIC, *[IMU_TOPIC] * imu, *AID_TOPICS * aids])
        except Exception as error:  # pyulog lets through whatever a damaged file causes
            raise self.error(f"this ULog is damaged: {error}") from error
        self.with_aids = aids
        self._damaged = ulog.file_corruption or _cut_short(path)
        name_vehicle(self, MAV_TYPES.get(ulog.initial_parameters.get("MAV_TYPE"), ""))
        self._topics = {each.name: each.data for each in sorted(ulog.data_list, key=lambda each: -each.multi_id)}
        self.gnss_topic = next((name for name in GNSS_TOPICS if name in self._topics), "")
        if not has_solutions(self._topics.get(self.gnss_topic, ())):
            raise self.error(f"this ULog holds no GNSS velocity in {' or '.join(GNSS_TOPICS)}")

    def _read(self) -> Iterator[Sample]:
        if self._damaged:
            self.skip("part of the file is damaged or cut off")
        return super()._read()

    def _messages(self, topic: str) -> Iterator[Message]:
        columns = self._topics.get(topic, {})
        for index, row in enumerate(zip(*(column.tolist() for column in columns.values()))):
            self.position = index / len(columns["timestamp"])
            yield dict(zip(columns, row))


def _cut_short(path: Path) -> bool:
    """Tell whether the file ends inside a message, which pyulog passes over in silence."""
    size, end = path.stat().st_size, HEADER
    with path.open("rb") as file:
        while end + 3 <= size:
            file.seek(end)
            end += 3 + int.from_bytes(file.read(2), "little")
    return end != size
