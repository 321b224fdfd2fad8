"""The samples in PX4's logged topics, whichever file holds them."""

from __future__ import annotations

import heapq
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from math import nan

from ....core.frames import from_quaternion, is_rotation
from ....core.samples import Reference, Sample
from ....drivers import px4
from ...base import Log

GNSS_TOPICS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")  # the most trusted first
ATTITUDE_TOPIC = "vehicle_attitude"
IMU_TOPIC = "sensor_combined"
RATE_FIELDS, FORCE_FIELDS = ([f"{name}[{axis}]" for axis in range(3)] for name in ("gyro_rad", "accelerometer_m_s2"))

Message = dict[str, float]


def has_solutions(fields: Iterable[str]) -> bool:
    """Tell whether a topic with these fields is a receiver's, with its velocity."""
    names = {name.removeprefix("receiver.") for name in fields}
    return {"timestamp", "fix_type"} <= names and bool(names & {"vel_east", "vel_e_m_s"})


class TopicLog(Log):
    """The first receiver's solutions and the IMU, with the autopilot's attitude as the reference."""

    gnss_topic = ""

    @abstractmethod
    def _messages(self, topic: str) -> Iterator[Message]:
        """Yield a topic's messages; none if it is missing or not wanted."""

    def _read(self) -> Iterator[Sample]:
        return heapq.merge(self._solutions(), self._references(), self._readings(), key=lambda sample: sample.t)

    def _solutions(self) -> Iterator[Sample]:
        for row in self._messages(self.gnss_topic):
            stamp = ("receiver.fix_type" in row and row.get("timestamp_sample")) or row["timestamp"]
            yield from px4.solution(stamp * 1e-6, {name.removeprefix("receiver."): x for name, x in row.items()}.get)

    def _references(self) -> Iterator[Sample]:
        for row in self._messages(ATTITUDE_TOPIC):
            w, x, y, z = (row.get(f"q[{index}]", nan) for index in range(4))
            if is_rotation((x, y, z, w)):
                yield Reference(row["timestamp"] * 1e-6, *from_quaternion((x, y, z, w), "ned"))

    def _readings(self) -> Iterator[Sample]:
        for row in self._messages(IMU_TOPIC):
            rate, force = ([row.get(name, nan) for name in names] for names in (RATE_FIELDS, FORCE_FIELDS))
            yield px4.from_frd(row["timestamp"] * 1e-6, rate, force)
