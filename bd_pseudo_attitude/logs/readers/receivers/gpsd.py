"""Reads gpsd's JSON, as `gpspipe -w` records it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import groupby
from math import isfinite, nan
from pathlib import Path
from typing import Any

from ....core.errors import AttitudeError
from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Sample, Velocity
from ...base import SIMULATED, Log, components
from ...head import Head
from ...tables.text import read_lines
from ...tables.times import LEAP, TimeParser

TPV = re.compile(r'"class"\s*:\s*"TPV"')
QUALITIES = {2: 1, 3: 2, 4: 1}  # by status: differential, RTK fixed, RTK float
DEAD_RECKONING, SURVEYED, SIMULATOR = 5, 7, 8


def recognise(head: Head) -> Log | None:
    """Its reports of time, position and velocity name their class."""
    return GpsdLog(head.path, head.encoding) if TPV.search(head.text) else None


class GpsdLog(Log):
    """The first device that has a fix. gpsd may report an epoch in parts, which are put together."""

    kind = "gpsd log"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding

    def _reports(self) -> Iterator[tuple[float, dict[str, Any]]]:
        clock, device = TimeParser([]), None
        written, t = None, nan
        for number, line in read_lines(self, self._encoding):
            if not TPV.search(line):
                continue
            try:
                report = json.JSONDecoder().raw_decode(line, line.index("{"))[0]  # gpspipe may put a time in front
                if device is None and _number(report, "mode") >= 2:
                    device = report.get("device", "")
                if device not in (None, report.get("device", "")):
                    self.note(f"of several devices, only {device} is read")
                elif "time" in report:
                    if report["time"] != written:
                        t = clock.parse(report["time"]) if isinstance(report["time"], str) else float(report["time"])
                        written = report["time"]
                    yield t, report
            except (ValueError, TypeError, OverflowError, RecursionError, AttitudeError):
                self.skip(f"line {number} is cut short or damaged")
        if clock.leaps.count:
            self.note(LEAP)

    def _read(self) -> Iterator[Sample]:
        for t, parts in groupby(self._reports(), key=lambda each: each[0]):
            report = {name: value for _, part in parts for name, value in part.items()}
            mode, status = _number(report, "mode"), _number(report, "status")
            if status == SIMULATOR:
                self.note(SIMULATED)
            valid = mode >= 2 and status not in (DEAD_RECKONING, SURVEYED)
            altitude = _number(report, "altHAE", "altMSL", "alt") if mode >= 3 else nan
            quality = next((each for key, each in QUALITIES.items() if key == status), 0)
            level = max(_number(report, "epx", "eph"), _number(report, "epy", "eph"))
            variance = variance_of(0.5 * level, 0.5 * _number(report, "epv"))  # gpsd's errors are at 95%
            yield Fix(t, _number(report, "lat"), _number(report, "lon"), altitude, valid, variance, quality=quality)
            east, north = _number(report, "velE"), _number(report, "velN")
            if not isfinite(east + north):
                east, north = components(_number(report, "speed"), _number(report, "track"))
            down = _number(report, "velD")  # `climb` may be a mere difference of two altitudes
            yield Velocity(t, east, north, -down if isfinite(down) and mode >= 3 else None)


def _number(report: dict[str, Any], *names: str) -> float:
    values = (report.get(name) for name in names)
    return next((float(each) for each in values if isinstance(each, (int, float)) and abs(each) < 1e300), nan)
