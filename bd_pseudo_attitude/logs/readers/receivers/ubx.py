"""Reads the solutions in a u-blox UBX log, whatever else lies between them."""

from __future__ import annotations

import mmap
import re
from calendar import timegm
from collections.abc import Iterator
from itertools import groupby
from math import inf, nan
from pathlib import Path
from typing import Any

from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Sample, Vector, Velocity
from ....optional import require
from ...base import Log, components, isotropic
from ...head import Head
from ...tables.times import LEAP, LeapSeconds, nearest
from .nmea import has_positions, has_sentences

SYNC = b"\xb5\x62"
NAV_PVT = SYNC + b"\x01\x07"
LENGTHS = (84, 92)  # of its payload: u-blox 7, and later
# For each message: how it begins, and the lengths of its payload.
MESSAGES = {
    "NAV-PVT": (NAV_PVT, LENGTHS),
    "HNR-PVT": (SYNC + b"\x28\x00", (72,)),
    "NAV-POSLLH": (SYNC + b"\x01\x02", (28,)),
    "NAV-VELNED": (SYNC + b"\x01\x12", (36,)),
    "NAV-STATUS": (SYNC + b"\x01\x03", (16,)),
    "NAV-SOL": (SYNC + b"\x01\x06", (52,)),
}
PARTS = ("NAV-POSLLH", "NAV-VELNED", "NAV-STATUS", "NAV-SOL")  # of one solution, in receivers before u-blox 7
FIX_2D, SATELLITE_FIXES = 2, (2, 3, 4)
WEEK = 604_800.0  # s
WORST_POSITION, WORST_SPEED = 200.0, 10.0  # m and m/s, beyond which a solution without a status is taken for none
INVALID_POSITION = "in places the receiver marks its position as invalid; only its velocity is used there"


def recognise(head: Head) -> Log | None:
    """A UBX log may begin anywhere, so the header of a solution is searched for."""

    def holds(name: str) -> bool:
        start, lengths = MESSAGES[name]
        return any(start + bytes((length, 0)) in head.data for length in lengths)

    if holds("NAV-PVT"):
        return UbxLog(head.path)
    if has_positions(head):
        return None
    if holds("HNR-PVT"):
        return UbxLog(head.path, ("HNR-PVT",))
    if holds("NAV-POSLLH") or holds("NAV-VELNED"):
        return UbxLog(head.path, PARTS)
    if head.data.count(SYNC) > 20 + len(head.data) // 10_000 and not has_sentences(head):
        raise head.error(
            "this UBX log has no NAV-PVT messages, nor HNR-PVT or NAV-POSLLH; enable NAV-PVT on the receiver"
        )
    return None


class UbxLog(Log):
    """Frames are found by their header, so damage to one costs no other."""

    kind = "UBX log"

    def __init__(self, path: Path, names: tuple[str, ...] = ("NAV-PVT",)) -> None:
        super().__init__(path)
        self._names = {MESSAGES[name][0]: name for name in names}

    def _messages(self) -> Iterator[Any]:
        ubx = require("pyubx2", "reading UBX")
        pattern = re.compile(b"|".join(map(re.escape, self._names)))
        with self.source.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            start = -1
            while (start := found.start() if (found := pattern.search(data, start + 1)) else -1) >= 0:
                self.position, name = start / len(data), self._names[data[start : start + 4]]
                length, lengths = int.from_bytes(data[start + 4 : start + 6], "little"), MESSAGES[name][1]
                frame = data[start : start + length + 8] if length in lengths else b""
                if not frame or not ubx.isvalid_checksum(frame):
                    self.skip(f"the {name} message at byte {start} is damaged")
                    continue
                yield ubx.UBXMessage(name[:3], name, ubx.GET, payload=frame[6:-2].ljust(lengths[-1], b"\0"))

    def _read(self) -> Iterator[Sample]:
        return self._from_parts() if len(self._names) > 1 else self._from_whole()

    def _from_whole(self) -> Iterator[Sample]:
        leaps = LeapSeconds()
        for pvt in self._messages():
            t = pvt.iTOW / 1000.0
            if pvt.validDate and pvt.validTime and 1 <= pvt.month <= 12 and 1980 <= pvt.year < 2200:
                utc = timegm((pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, pvt.second))
                t = leaps.even(round(utc + pvt.nano * 1e-9, 3), pvt.second)
            kind, good = _status(pvt)
            place = (pvt.lat, pvt.lon, nan if kind == FIX_2D else pvt.height / 1000.0)
            if pvt.identity == "HNR-PVT":
                velocity = (*components(pvt.gSpeed / 1000.0, pvt.headMot), None)
            else:
                velocity = (pvt.velE / 1000.0, pvt.velN / 1000.0, None if kind == FIX_2D else -pvt.velD / 1000.0)
                if good and pvt.invalidLlh:
                    place = (nan, nan, nan)
                    self.note(INVALID_POSITION)
            quality = 2 if getattr(pvt, "carrSoln", 0) == 2 else int(getattr(pvt, "carrSoln", 0) == 1)
            yield Fix(t, *place, good, _variance(pvt), quality=quality)
            yield Velocity(t, *velocity, isotropic(pvt.sAcc / 1000.0))
        if leaps.count:
            self.note(LEAP)

    def _from_parts(self) -> Iterator[Sample]:
        """The time is that of the GPS week, running on across its end."""
        t, status = None, None
        for milliseconds, group in groupby(self._messages(), key=lambda message: message.iTOW):
            position, velocity, *states = map({each.identity: each for each in group}.get, PARTS)
            t = milliseconds / 1000.0 if t is None else nearest(milliseconds / 1000.0, t, WEEK)
            status = next((_status(each) for each in states if each), status)
            errors = (position.hAcc / 1000.0 if position else 0.0, velocity.sAcc / 100.0 if velocity else 0.0)
            kind, good = status or (inf, errors[0] < WORST_POSITION and errors[1] < WORST_SPEED)
            if position:
                height = nan if kind == FIX_2D else position.height / 1000.0
                yield Fix(t, position.lat, position.lon, height, good, _variance(position))
            elif velocity:
                yield Fix(t, nan, nan, nan, good)
            if velocity:
                up = None if kind == FIX_2D else -velocity.velD / 100.0
                yield Velocity(t, velocity.velE / 100.0, velocity.velN / 100.0, up, isotropic(errors[1]))


def _variance(message: Any) -> Vector | None:
    return variance_of(message.hAcc / 1000.0, message.vAcc / 1000.0)


def _status(message: Any) -> tuple[float, bool]:
    """Return the kind of fix, and whether it is a good one from satellites. The flag's name differs by message."""
    kind = message.fixType if hasattr(message, "fixType") else message.gpsFix
    within_limits = any(value for name, value in vars(message).items() if name.lower() in ("gnssfixok", "gpsfixok"))
    return kind, within_limits and kind in SATELLITE_FIXES
