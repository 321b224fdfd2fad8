"""Reads PX4 ULog files."""

from __future__ import annotations

import heapq
import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from math import nan
from pathlib import Path
from typing import Any

from ....core.frames import from_quaternion, is_rotation
from ....core.samples import Reference, Sample
from ....drivers import px4
from ....optional import require
from ...base import Log
from ...head import Head
from .vehicles import MAV_TYPES, name_vehicle

GNSS_TOPICS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")
ATTITUDE_TOPIC = "vehicle_attitude"
IMU_TOPIC = "sensor_combined"
HEADER = 16  # bytes


def recognise(head: Head) -> Log | None:
    """A ULog begins with its name."""
    return PX4Log(head.path, head.imu) if head.data.startswith(b"ULog\x01\x12\x35") else None


class PX4Log(Log):
    """The first receiver's solutions, with the autopilot's attitude as the reference."""

    kind = "PX4 ULog"

    def __init__(self, path: Path, imu: bool = False) -> None:
        super().__init__(path)
        pyulog = require("pyulog", "reading a PX4 ULog")
        try:
            with redirect_stdout(io.StringIO()):
                ulog = pyulog.ULog(str(path), [*GNSS_TOPICS, ATTITUDE_TOPIC, *[IMU_TOPIC] * imu])
        except Exception as error:  # pyulog lets through whatever a damaged file causes
            raise self.error(f"this ULog is damaged: {error}") from error
        self._damaged = ulog.file_corruption or _cut_short(path)
        name_vehicle(self, MAV_TYPES.get(ulog.initial_parameters.get("MAV_TYPE"), ""))
        topics = {each.name: each.data for each in sorted(ulog.data_list, key=lambda each: -each.multi_id)}
        self._gnss: dict[str, Any] = next((topics[name] for name in GNSS_TOPICS if name in topics), {})
        self._attitude = topics.get(ATTITUDE_TOPIC, {})
        self._imu = topics.get(IMU_TOPIC, {})
        fields = {name.removeprefix("receiver.") for name in self._gnss}
        if not ({"timestamp", "fix_type"} <= fields and fields & {"vel_east", "vel_e_m_s"}):
            raise self.error(f"this ULog holds no GNSS velocity in {' or '.join(GNSS_TOPICS)}")

    def _read(self) -> Iterator[Sample]:
        if self._damaged:
            self.skip("part of the file is damaged or cut off")
        return heapq.merge(self._solutions(), self._references(), self._readings(), key=lambda sample: sample.t)

    def _solutions(self) -> Iterator[Sample]:
        count = len(self._gnss["timestamp"])
        for index, row in enumerate(_rows(self._gnss)):
            self.position = index / count
            stamp = ("receiver.fix_type" in row and row.get("timestamp_sample")) or row["timestamp"]
            yield from px4.solution(stamp * 1e-6, {name.removeprefix("receiver."): x for name, x in row.items()}.get)

    def _references(self) -> Iterator[Sample]:
        for row in _rows(self._attitude):
            w, x, y, z = (row.get(f"q[{index}]", nan) for index in range(4))
            if is_rotation((x, y, z, w)):
                yield Reference(row["timestamp"] * 1e-6, *from_quaternion((x, y, z, w), "ned"))

    def _readings(self) -> Iterator[Sample]:
        for row in _rows(self._imu):
            rate, force = (
                [row.get(f"{name}[{axis}]", nan) for axis in range(3)] for name in ("gyro_rad", "accelerometer_m_s2")
            )
            yield px4.from_frd(row["timestamp"] * 1e-6, rate, force)


def _rows(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, row)) for row in zip(*(column.tolist() for column in columns.values())))


def _cut_short(path: Path) -> bool:
    """Tell whether the file ends inside a message, which pyulog passes over in silence."""
    size, end = path.stat().st_size, HEADER
    with path.open("rb") as file:
        while end + 3 <= size:
            file.seek(end)
            end += 3 + int.from_bytes(file.read(2), "little")
    return end != size
