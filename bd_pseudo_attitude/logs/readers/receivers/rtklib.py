"""Reads RTKLIB's solution files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from math import copysign
from pathlib import Path

from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Sample, Vector, Velocity
from ....optional import require
from ...base import Log
from ...head import Head
from ...tables.cells import tidy
from ...tables.text import EXAMPLES, read_lines
from ...tables.times import LEAP, TimeParser

TITLES = re.compile(r"%\W*(GPST|UTC|JST)\W+(latitude\(|x-ecef\(|e-baseline\()")
COORDINATES = ("latitude longitude height", "x-ecef y-ecef z-ecef", "e-baseline n-baseline u-baseline")
GPS_START, WEEK = 315_964_800.0, 604_800.0  # s
ZONES = {"JST": 9 * 3600.0}
# By Q: fixed, float, SBAS, DGPS, single, PPP. 7 is dead reckoning.
QUALITIES: dict[float, int] = {1: 2, 2: 1, 3: 1, 4: 1, 5: 0, 6: 1}


def recognise(head: Head) -> Log | None:
    """The last comment names the time system and the kind of coordinates."""
    return RtklibLog(head.path, head.encoding) if TITLES.search(head.text[:65536]) else None


class RtklibLog(Log):
    """Geodetic, ECEF or baseline coordinates, with a date or a GPS week, and velocities where there are any."""

    kind = "RTKLIB solution"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._base: list[float] = []
        for _, line in read_lines(self, encoding):
            if "ref pos" in line:
                self._base = [float(each) for each in re.findall(r"-?\d+\.?\d*", line)]
            if found := TITLES.search(line):
                break
        else:
            raise self.error("the line with the titles is damaged")
        self._system, self._separator = found[1], r"[\s;|]+" if re.search("[;|\t]", line) else r"[\s,]+"
        self._sexagesimal = "(d'" in line
        self._titles = ["day", "time", *(re.sub(r"\(.*", "", x) for x in self._cells(line[found.start(2) :]))]
        if not any(set(each.split()) <= set(self._titles) for each in COORDINATES):
            raise self.error("the titles do not name three coordinates")
        if "e-baseline" in self._titles and not (len(self._base) == 3 and abs(self._base[0]) <= 90.0):
            raise self.error("a baseline needs its base's latitude, longitude and height in the comment `ref pos`")
        # Without its dynamic model, RTKLIB writes velocities that are always zero.
        self._moves = any(row.get("ve") or row.get("vx") for _, row in islice(self._rows(), 20 * EXAMPLES))
        times = [t for t, _ in islice(self._rows(), EXAMPLES)]
        self._backward = 2 * sum(later < earlier for earlier, later in pairwise(times)) > len(times)
        if self._backward:
            self.note("the solution runs backward in time, so it is read from its end")
        if self._system == "GPST":
            self.note("the times are GPS time, which has been 18 s ahead of UTC since 2017")

    def _cells(self, line: str) -> list[str]:
        return [tidy(cell).replace(",", ".") for cell in re.split(self._separator, line.strip()) if tidy(cell)]

    def _rows(self) -> Iterator[tuple[float, dict[str, float]]]:
        clock = TimeParser([])
        for number, line in read_lines(self, self._encoding):
            cells = self._cells(line)
            if not cells or cells[0].startswith("%"):
                continue
            try:
                day, time, *rest = cells
                t = clock.parse(f"{day} {time}") if ":" in time else GPS_START + WEEK * int(day) + float(time)
                values = [float(cell) for cell in rest]
                if self._sexagesimal:
                    values[:6] = _degrees(*values[:3]), _degrees(*values[3:6])
                row = dict(zip(self._titles[2:], values, strict=True))
            except (ValueError, TypeError, OverflowError):
                self.skip(f"line {number} is cut short or damaged")
                continue
            yield t - ZONES.get(self._system, 0.0), row
        if clock.leaps.count:
            self.note(LEAP)

    def _read(self) -> Iterator[Sample]:
        for t, row in reversed(list(self._rows())) if self._backward else self._rows():
            latitude, longitude, height, velocity = self._geodetic(row)
            quality = QUALITIES.get(row.get("Q", 5.0))
            yield Fix(t, latitude, longitude, height, quality is not None, _variance(row), quality=quality or 0)
            if self._moves:
                yield Velocity(t, *velocity)

    def _geodetic(self, row: dict[str, float]) -> tuple[float, float, float, tuple[float, float, float]]:
        velocity = (row.get("ve", 0.0), row.get("vn", 0.0), row.get("vu", 0.0))
        if "latitude" in row:
            return row["latitude"], row["longitude"], row["height"], velocity
        geodesy = require("pymap3d", "reading these coordinates")
        if "x-ecef" in row:
            place = geodesy.ecef2geodetic(*(row[f"{x}-ecef"] for x in "xyz"))
            east, north, up = geodesy.ecef2enuv(*(row.get(f"v{x}", 0.0) for x in "xyz"), *place[:2])
            velocity = (float(east), float(north), float(up))
        else:
            place = geodesy.enu2geodetic(*(row[f"{x}-baseline"] for x in "enu"), *self._base)
        return float(place[0]), float(place[1]), float(place[2]), velocity


def _variance(row: dict[str, float]) -> Vector | None:
    """Of sigmas on the Earth-fixed axes, the largest is taken for all."""
    if all(row.get(f"sd{x}") for x in "enu"):
        return row["sde"] ** 2, row["sdn"] ** 2, row["sdu"] ** 2
    largest = max(row.get(f"sd{x}", 0.0) for x in "xyz")
    return variance_of(largest, largest)


def _degrees(whole: float, minutes: float, seconds: float) -> float:
    return copysign(abs(whole) + minutes / 60.0 + seconds / 3600.0, whole)
