"""Reads the NAV-PVT messages of a u-blox UBX log, whatever else lies between them."""

from __future__ import annotations

import mmap
import re
from calendar import timegm
from collections.abc import Iterator
from typing import Any

from ...core.samples import Fix, Sample, Velocity
from ...optional import require
from ..base import Log, isotropic
from ..head import Head
from .nmea import has_sentences

SYNC = b"\xb5\x62"
NAV_PVT = SYNC + b"\x01\x07"
LENGTHS = (84, 92)  # of the payload: u-blox 7, and later


def recognise(head: Head) -> Log | None:
    """A UBX log may begin anywhere, so the header of a solution is searched for."""
    if re.search(re.escape(NAV_PVT) + rb"[\x54\x5c]\x00", head.data):
        return UbxLog(head.path)
    if head.data.count(SYNC) > 20 + len(head.data) // 10_000 and not has_sentences(head):
        raise head.error("this UBX log has no NAV-PVT messages; enable them on the receiver")
    return None


class UbxLog(Log):
    """Frames are found by their header, so damage to one costs no other."""

    kind = "UBX log"

    def _read(self) -> Iterator[Sample]:
        ubx = require("pyubx2", "reading UBX")
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            start = -1
            while (start := data.find(NAV_PVT, start + 1)) >= 0:
                self.position = start / len(data)
                length = int.from_bytes(data[start + 4 : start + 6], "little")
                frame = data[start : start + length + 8] if length in LENGTHS else b""
                if not frame or not ubx.isvalid_checksum(frame):
                    self.skip(f"the NAV-PVT message at byte {start} is damaged")
                    continue
                payload = frame[6:-2].ljust(LENGTHS[-1], b"\0")
                yield from _samples(ubx.UBXMessage("NAV", "NAV-PVT", ubx.GET, payload=payload))


def _samples(pvt: Any) -> Iterator[Sample]:
    t = pvt.iTOW / 1000.0
    if pvt.validDate and pvt.validTime and 1 <= pvt.month <= 12 and 1980 <= pvt.year < 2200:
        t = round(timegm((pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, pvt.second)) + pvt.nano * 1e-9, 3)
    yield Fix(t, pvt.lat, pvt.lon, pvt.height / 1000.0, bool(pvt.gnssFixOk) and pvt.fixType in (2, 3, 4))
    up = None if pvt.fixType == 2 else -pvt.velD / 1000.0
    yield Velocity(t, pvt.velE / 1000.0, pvt.velN / 1000.0, up, isotropic(pvt.sAcc / 1000.0))
