"""Reads the MAVLink telemetry that a ground station records."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from math import nan
from pathlib import Path
from statistics import median
from typing import Any

from ....core.earth import STANDARD_GRAVITY
from ....core.intake.fixes import variance_of
from ....core.samples import Reference, Sample, Velocity
from ....drivers.px4 import DIFFERENTIAL, fix_of, from_frd, height
from ....optional import require
from ...base import Log, components, isotropic
from ...head import Head
from .vehicles import MAV_TYPES, name_vehicle

# The ground station's time in microseconds, from 2005 to 2041, and the first byte of a MAVLink 2 or 1 frame.
RECORD = re.compile(rb"\x00[\x04-\x07].{6}[\xfd\xfe]", re.S)
STAMP = 8  # bytes
HEARTBEAT, ATTITUDE = 0, 30
RECEIVERS = (24, 124)  # GPS_RAW_INT, GPS2_RAW. GLOBAL_POSITION_INT is the autopilot's filter
IMUS = (105, 26, 27)  # HIGHRES_IMU, SCALED_IMU, RAW_IMU
UNKNOWN = 65535
PPP = 8  # MAVLink's fix_type; only in PX4's own messages is 8 an extrapolation
SINCE_1970 = 1e8  # s; a time beyond this is not counted from the autopilot's start
LATEST = 2.0  # s; no measurement is steadily older than this when it is sent, so its stamp is on another clock
STEADY = 0.1  # of an offset, by which the times of arrival may scatter


def recognise(head: Head) -> Log | None:
    """Three records follow each other near the start, in no other format."""
    for first in RECORD.finditer(head.data[:4096]):
        start = first.start()
        if RECORD.match(head.data, start := _end(head.data, start)) and RECORD.match(head.data, _end(head.data, start)):
            return TelemetryLog(head.path, head.imu)
    return None


def _end(data: bytes, start: int) -> int:
    """Return where the record at `start` ends."""
    magic, length, flags = data[start + STAMP : start + STAMP + 3].ljust(3, b"\0")
    return start + STAMP + length + (8 if magic == 0xFE else 12 + 13 * (flags & 1))  # flag 1 is a signature


class TelemetryLog(Log):
    """The vehicle with the most fixes, on its autopilot's clock, with its attitude as the reference."""

    kind = "MAVLink telemetry log"

    def __init__(self, path: Path, imu: bool = False) -> None:
        super().__init__(path)
        self._damaged: list[int] = []
        heard = list(self._decode(path.read_bytes(), {HEARTBEAT, ATTITUDE, *RECEIVERS, *IMUS * imu}))
        solutions = [each for _, each in heard if each.get_msgId() in RECEIVERS]
        if not solutions:
            raise self.error(
                "this telemetry has no GPS_RAW_INT, the receiver's own solution: have the autopilot send it"
            )
        fixes = Counter((each.get_srcSystem(), each.get_msgId()) for each in solutions if each.fix_type >= 2)
        fixes = fixes or Counter([(solutions[0].get_srcSystem(), solutions[0].get_msgId())])
        system, receiver = max(fixes, key=lambda key: fixes[key] * (2 if key[1] == RECEIVERS[0] else 1))
        if len({each for each, _ in fixes}) > 1:
            self.note(f"of several vehicles, only system {system} is read")
        heard = [(received, each) for received, each in heard if each.get_srcSystem() == system]
        kinds = Counter(each.get_msgId() for _, each in heard)
        wanted = (receiver, ATTITUDE, max(IMUS, key=kinds.__getitem__))
        self._heard = [(received, each) for received, each in heard if each.get_msgId() in wanted]
        types = (MAV_TYPES.get(each.type) for _, each in heard if each.get_msgId() == HEARTBEAT)
        name_vehicle(self, next(filter(None, types), ""))

    def _decode(self, data: bytes, wanted: set[int]) -> Iterator[tuple[float, Any]]:
        """Yield the wanted messages with the ground station's time. Damage to one costs no other."""
        link = require("pymavlink.dialects.v20.common", "reading MAVLink telemetry").MAVLink(None)
        start = 0
        while found := RECORD.search(data, start):
            first, end = found.start(), _end(data, found.start())
            frame, start = data[first + STAMP : end], end
            whole = end <= len(data)
            if whole and (frame[5] if frame[0] == 0xFE else int.from_bytes(frame[7:10], "little")) in wanted:
                try:
                    yield int.from_bytes(data[first : first + STAMP], "big") * 1e-6, link.decode(bytearray(frame))
                    continue
                except Exception:  # pymavlink has an error type for each dialect
                    whole = False
            if not whole or (end < len(data) and not RECORD.match(data, end)):
                self._damaged.append(first)
                start = first + STAMP

    def _offsets(self) -> dict[tuple[int, bool], float]:
        """Return what brings each kind of message on each clock to the attitude's. Some count from 1970, or lag."""
        lags: dict[tuple[int, bool], list[float]] = {}
        for received, message in self._heard:
            lags.setdefault(_clock(message), []).append(received - _own_time(message))
        usual = {clock: median(each) for clock, each in lags.items()}
        scatter = {clock: median(abs(lag - usual[clock]) for lag in each) for clock, each in lags.items()}
        base = (ATTITUDE, False) if (ATTITUDE, False) in usual else max(usual, key=usual.__getitem__)
        offsets = dict.fromkeys(usual, 0.0)
        for clock, lag in usual.items():
            offset = lag - usual[base]
            if abs(offset) > max(LATEST, (scatter[clock] + scatter[base]) / STEADY):
                offsets[clock] = offset
        if any(offsets.values()):
            self.note("the stamps are on two clocks, which are joined by their times of arrival")
        return offsets

    def _read(self) -> Iterator[Sample]:
        for place in self._damaged:
            self.skip(f"the message at byte {place} is damaged")
        offsets = self._offsets()
        last: dict[int, float] = {}
        for index, (received, message) in enumerate(self._heard):
            self.position = index / len(self._heard)
            t = _own_time(message) + offsets[_clock(message)]
            if not _own_time(message):  # a receiver without a fix may have no time
                if message.get_msgId() not in RECEIVERS or message.fix_type < 2:
                    continue
                t = received
            if last.get(message.get_msgId()) == t:  # it is sent more often than it is measured
                continue
            last[message.get_msgId()] = t
            yield from _samples(t, message)


def _clock(message: Any) -> tuple[int, bool]:
    return message.get_msgId(), _own_time(message) > SINCE_1970


def _own_time(message: Any) -> float:
    return float(message.time_usec * 1e-6 if hasattr(message, "time_usec") else message.time_boot_ms * 1e-3)


def _samples(t: float, message: Any) -> Iterator[Sample]:
    if message.get_msgId() == ATTITUDE:
        yield Reference(t, message.yaw, message.pitch, message.roll)
    elif message.get_msgId() in RECEIVERS:
        fix_type = DIFFERENTIAL if message.fix_type == PPP else message.fix_type
        altitude = height(getattr(message, "alt_ellipsoid", 0) * 1e-3, message.alt * 1e-3)
        fix = fix_of(t, fix_type, message.lat * 1e-7, message.lon * 1e-7, altitude)
        yield fix._replace(variance_enu=variance_of(*(1e-3 * getattr(message, x, 0) for x in ("h_acc", "v_acc"))))
        speed, course = (nan if each == UNKNOWN else 0.01 * each for each in (message.vel, message.cog))
        yield Velocity(t, *components(speed, course), None, isotropic(1e-3 * getattr(message, "vel_acc", 0)))
    elif not message.to_dict().get("id"):
        # Only HIGHRES_IMU is in SI; the others have mrad/s and thousandths of g.
        rate, force = (1.0, 1.0) if message.get_msgId() == IMUS[0] else (1e-3, 1e-3 * STANDARD_GRAVITY)
        yield from_frd(
            t,
            [rate * getattr(message, f"{x}gyro") for x in "xyz"],
            [force * getattr(message, f"{x}acc") for x in "xyz"],
        )
