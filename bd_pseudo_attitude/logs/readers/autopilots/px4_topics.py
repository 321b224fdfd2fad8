"""The samples in PX4's logged topics, whichever file holds them."""

from __future__ import annotations

import heapq
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from math import nan

from ....core.frames import from_quaternion, is_rotation
from ....core.fusion.aiding.barometer import Pressure
from ....core.samples import Reference, Sample
from ....drivers import px4
from ...base import Log

GNSS_TOPICS = ("vehicle_gnss", "vehicle_gps_position", "sensor_gnss", "sensor_gps")  # the most trusted first
ATTITUDE_TOPIC = "vehicle_attitude"
IMU_TOPIC = "sensor_combined"
RATE_FIELDS, FORCE_FIELDS = ([f"{name}[{axis}]" for axis in range(3)] for name in ("gyro_rad", "accelerometer_m_s2"))
FIELD_FIELDS = [f"magnetometer_ga[{axis}]" for axis in range(3)]

Message = dict[str, float]


def _pressure(t: float, row: Message) -> Pressure:
    """sensor_baro has hPa before PX4 1.13. Only the size can tell, as ulog2csv's tables have no version."""
    pressure = row.get("baro_pressure_pa", row.get("pressure", nan))
    return Pressure(t, 100.0 * pressure if pressure < 2000.0 else pressure)


def _field(t: float, row: Message) -> Sample | None:
    """Old logs have it beside the IMU's readings, with its own age."""
    names = FIELD_FIELDS if FIELD_FIELDS[0] in row else "xyz"
    if names[0] not in row:
        return None
    return px4.field_from_frd(t + row.get("magnetometer_timestamp_relative", 0) * 1e-6, [row[x] for x in names])


def _heading(_: float, row: Message) -> Sample | None:
    fields = {name.removeprefix("receiver."): each for name, each in row.items()}
    return px4.antenna_heading(_time_of(row), fields.get("heading", nan), fields.get("heading_accuracy", nan))


def _time_of(solution: Message) -> float:
    return (("receiver.fix_type" in solution and solution.get("timestamp_sample")) or solution["timestamp"]) * 1e-6


# For each further sensor: its topics, the most trusted first, and its sample from a time and a message.
AIDS: dict[tuple[str, ...], Callable[[float, Message], Sample | None]] = {
    ("vehicle_air_data", "sensor_baro"): _pressure,
    ("vehicle_magnetometer", "sensor_mag", IMU_TOPIC): _field,
    GNSS_TOPICS: _heading,
}
AID_TOPICS = tuple(topic for topics in AIDS for topic in topics if topic not in (*GNSS_TOPICS, IMU_TOPIC))


def has_solutions(fields: Iterable[str]) -> bool:
    """Tell whether a topic with these fields is a receiver's, with its velocity."""
    names = {name.removeprefix("receiver.") for name in fields}
    return {"timestamp", "fix_type"} <= names and bool(names & {"vel_east", "vel_e_m_s"})


class TopicLog(Log):
    """The first receiver's solutions, the IMU and the aids, with the autopilot's attitude as the reference."""

    gnss_topic = ""
    with_aids = False

    @abstractmethod
    def _messages(self, topic: str) -> Iterator[Message]:
        """Yield a topic's messages; none if it is missing or not wanted."""

    def _read(self) -> Iterator[Sample]:
        aids = (self._aid(topics, sample) for topics, sample in AIDS.items() if self.with_aids)
        return heapq.merge(self._solutions(), self._references(), self._readings(), *aids, key=lambda sample: sample.t)

    def _aid(self, topics: tuple[str, ...], read: Callable[[float, Message], Sample | None]) -> Iterator[Sample]:
        """Yield the samples in the first of these topics that has any."""
        for topic in topics:
            found = False
            for row in self._messages(topic):
                if sample := read((row.get("timestamp_sample") or row["timestamp"]) * 1e-6, row):
                    found = True
                    yield sample
                elif topic == IMU_TOPIC:  # which is too long to be read in vain
                    break
            if found:
                return

    def _solutions(self) -> Iterator[Sample]:
        for row in self._messages(self.gnss_topic):
            yield from px4.solution(_time_of(row), {name.removeprefix("receiver."): x for name, x in row.items()}.get)

    def _references(self) -> Iterator[Sample]:
        for row in self._messages(ATTITUDE_TOPIC):
            w, x, y, z = (row.get(f"q[{index}]", nan) for index in range(4))
            if is_rotation((x, y, z, w)):
                yield Reference(row["timestamp"] * 1e-6, *from_quaternion((x, y, z, w), "ned"))

    def _readings(self) -> Iterator[Sample]:
        for row in self._messages(IMU_TOPIC):
            rate, force = ([row.get(name, nan) for name in names] for names in (RATE_FIELDS, FORCE_FIELDS))
            yield px4.from_frd(row["timestamp"] * 1e-6, rate, force)
