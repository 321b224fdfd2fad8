"""Reads the MAVLink telemetry that a ground station records."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....core.fusion.interface import FusionSettings
from ....core.samples import Sample
from ....drivers.urdf import Installation
from ....optional import require
from ...base import Log
from ...head import Head
from .telemetry import ATTITUDE, DIALECT, HEARTBEAT, IMUS, RECEIVERS, TWO_CLOCKS, Telemetry, sensor_of
from .vehicles import MAV_TYPES, name_vehicle

# The ground station's time in microseconds, from 2005 to 2041, and the first byte of a MAVLink 2 or 1 frame.
RECORD = re.compile(rb"\x00[\x04-\x07].{6}[\xfd\xfe]", re.S)
STAMP = 8  # bytes


def recognise(head: Head) -> Log | None:
    """Three records follow each other near the start, in no other format."""
    for first in RECORD.finditer(head.data[:4096]):
        start = first.start()
        if RECORD.match(head.data, start := _end(head.data, start)) and RECORD.match(head.data, _end(head.data, start)):
            return TelemetryLog(head.path, head.imu, head.aids)
    return None


def _end(data: bytes, start: int) -> int:
    """Return where the record at `start` ends."""
    magic, length, flags = data[start + STAMP : start + STAMP + 3].ljust(3, b"\0")
    return start + STAMP + length + (8 if magic == 0xFE else 12 + 13 * (flags & 1))  # flag 1 is a signature


class TelemetryLog(Log):
    """The vehicle with the most fixes, on its autopilot's clock, with its attitude as the reference."""

    kind = "MAVLink telemetry log"

    def __init__(self, path: Path, imu: bool = False, aids: bool = False) -> None:
        super().__init__(path)
        self._damaged: list[int] = []
        self._aids = aids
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
        imus = Counter(sensor_of(each) for _, each in heard if each.get_msgId() in IMUS)
        wanted = [(receiver, 0), (ATTITUDE, 0), *sorted(imus, key=lambda each: (-imus[each], each[1]))[:1]]
        self._heard = [(received, each) for received, each in heard if sensor_of(each) in wanted]
        types = (MAV_TYPES.get(each.type) for _, each in heard if each.get_msgId() == HEARTBEAT)
        name_vehicle(self, next(filter(None, types), ""))

    def _decode(self, data: bytes, wanted: set[int]) -> Iterator[tuple[float, Any]]:
        """Yield the wanted messages with the ground station's time. Damage to one costs no other."""
        link = require(DIALECT, "reading MAVLink telemetry").MAVLink(None)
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

    def installation(self, given: FusionSettings, body: str) -> Installation:
        """An autopilot counts its time from its start."""
        return Installation(replace(given, steady_clock=True))

    def _read(self) -> Iterator[Sample]:
        for place in self._damaged:
            self.skip(f"the message at byte {place} is damaged")
        telemetry = Telemetry(self._aids)
        for index, (received, message) in enumerate(self._heard):
            self.position = index / len(self._heard)
            yield from telemetry.add(received, message)
        yield from telemetry.flush()
        if telemetry.two_clocks:
            self.note(TWO_CLOCKS)
