"""Reads CSV logs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from math import isfinite, isnan, nan, radians
from pathlib import Path

from ...core.errors import AttitudeError
from ...core.samples import Fix, ImuSample, Reference, Sample, Velocity, WheelSpeed
from ..base import Log, components, isotropic
from ..head import Head
from ..tables.cells import MISSING, AmbiguousCellError, TimeParser, decimal_mark, parse_number, tidy
from ..tables.columns import IMU, Column, factor_of, find_columns, names_in
from ..tables.text import DELIMITERS, EXAMPLES, MAX_LINE, read_lines, split

HEADER_WITHIN = 200  # lines
MOTION = ({"east", "north"}, {"speed", "course"}, {"lat", "lon"})
EXPECTED = "expected t with ve and vn, with speed and course, or with lat and lon"


def recognise(head: Head) -> Log:
    """Any text may be a table; its reader says what is missing if it is not."""
    if len(head.text) > MAX_LINE and not re.search(r"[\r\n]", head.text[: MAX_LINE + 1]):
        raise head.error(f"not a known log format, and line 1 is longer than the limit of {MAX_LINE} characters")
    return TableLog(head.path, head.encodings, head.imu)


class TableLog(Log):
    """A table with a header row, as people and spreadsheets save it."""

    kind = "CSV file"

    def __init__(self, path: Path, encodings: list[str], imu: bool = False) -> None:
        super().__init__(path)
        self._contents = (*MOTION, set(IMU)) if imu else MOTION
        self._expected = EXPECTED + (f"; for an IMU, t with {', '.join(IMU)}" if imu else "")
        self._encoding, self._delimiter, self._header_line, titles = self._find_header(encodings)
        self._width = len(titles)
        examples = [cells for _, cells, _ in islice(self._rows(), EXAMPLES)]
        try:
            self._columns = find_columns(titles, imu)
            if examples and self._take_units(examples[0]):
                self._header_line = next(self._rows())[0]
                del examples[0]
        except AttitudeError as error:
            raise self.error(str(error)) from None
        columns = self._columns
        if "t" not in columns:
            columns["t"] = columns.pop("date")
        if MOTION[0] <= columns.keys() or not MOTION[1] <= columns.keys():
            self._columns = columns = {name: each for name, each in columns.items() if name not in MOTION[1]}
        self.open_axes = "east" in columns
        self._needed = 1 + max(each.place for name, each in columns.items() if name in {"t"}.union(*MOTION[:2]))
        examples = [cells + [""] * (self._width - len(cells)) for cells in examples]
        self._mark = decimal_mark(cells[column.place] for cells in examples for column in columns.values())
        self._times = [self._time_cell(cells) for cells in examples]
        self._refuse_day_counts()
        self._note_assumptions()

    def _find_header(self, encodings: list[str]) -> tuple[str, str, int, list[str]]:
        best: tuple[int, set[str]] = (0, set())
        headers = []
        for encoding in encodings:
            self.skipped = 0
            for number, line in islice(read_lines(self, encoding), HEADER_WITHIN):
                rows = [(split(line.lstrip("#%"), delimiter), delimiter) for delimiter in DELIMITERS]
                names, titles, delimiter = max(
                    ((names_in(row), row, mark) for row, mark in rows), key=lambda x: len(x[0])
                )
                if names & {"t", "date"} and any(pair <= names for pair in self._contents):
                    headers.append((len(names), "\ufffd" not in line, encoding, delimiter, number, titles))
                    break
                best = max(best, (number, names), key=lambda each: len(each[1]))
        if headers:
            return max(headers, key=lambda header: header[:2])[2:]
        if best[1]:
            raise self.error(
                f"line {best[0]} names only the columns for {', '.join(sorted(best[1]))}; {self._expected}"
            )
        raise self.error(f"not a known log format, or a table with no header; {self._expected}")

    def _take_units(self, cells: list[str]) -> bool:
        """Take the units from the row below the header, if that is what it holds."""
        units = {name: tidy(cells[each.place]) for name, each in self._columns.items() if each.place < len(cells)}
        stated = [unit for unit in units.values() if unit.lower() not in MISSING | {"nan"}]
        if len(stated) < 2 or any(unit[0].isdigit() or unit[0] in "+-." for unit in stated):
            return False
        for name, unit in units.items():
            column = self._columns[name]
            if unit in stated:
                self._columns[name] = column._replace(factor=factor_of(name, column.title, unit))
        return True

    def _refuse_day_counts(self) -> None:
        """A spreadsheet's serial dates would pass for seconds, and are seldom saved with enough digits."""
        try:
            times = [parse_number(cell, self._mark) for cell in self._times]
        except (ValueError, AmbiguousCellError):
            return
        if len(times) > 2 and 25_000.0 < times[0] < 80_000.0 and 0.0 < times[-1] - times[0] < 2e-4 * len(times):
            raise self.error(f"the time {self._times[0]!r} is a spreadsheet's count of days: save seconds or ISO times")

    def _note_assumptions(self) -> None:
        speed, course = self._columns.get("speed"), self._columns.get("course")
        if speed and speed.factor is None:
            self.notes.append(
                f"column {speed.title!r} has no unit: m/s is assumed; otherwise write e.g. 'speed (km/h)'"
            )
        if course and course.title.lower().startswith("heading"):
            self.notes.append(f"column {course.title!r} is taken as the course over ground")

    def _rows(self) -> Iterator[tuple[int, list[str], bool]]:
        """Yield each data row's line number and cells, and whether the line is complete."""
        header = None
        for number, line in read_lines(self, self._encoding):
            if number <= self._header_line:
                header = line
            elif line != header and line.strip(' \t\n,;|"\x1a\xa0') and line[0] != "#":
                yield number, split(line, self._delimiter), line.endswith("\n")

    def _time_cell(self, cells: list[str]) -> str:
        time, date = cells[self._columns["t"].place], self._columns.get("date")
        return f"{cells[date.place]} {time}" if date and ":" in time and len(tidy(time)) < 19 else time

    def _read(self) -> Iterator[Sample]:
        columns, clock = self._columns, TimeParser(self._times)
        numeric = [(name, each) for name, each in columns.items() if name not in ("t", "date")]
        scale = columns["t"].factor
        for number, cells, complete in self._rows():
            if len(cells) != self._width:
                if len(cells) < (self._needed if complete else self._width) or any(map(tidy, cells[self._width :])):
                    self.skip(f"line {number} has {len(cells)} cells, but the header has {self._width}")
                    continue
                cells += [""] * (self._width - len(cells))
            try:
                text = self._time_cell(cells)
                t = clock.parse(text) if ":" in text else self._number(text)
                if not isfinite(t):
                    raise ValueError(text)
                if ":" not in text:
                    scale = scale or _epoch_scale(t)
                    t *= scale
                values = {name: self._value(cells, column, number) for name, column in numeric}
            except AmbiguousCellError as error:
                raise self.error(f"line {number}: {error}") from None
            except (ValueError, OverflowError):
                self.skip(f"line {number}: {tidy(self._time_cell(cells))[:40]!r} is not a time")
                continue
            yield from _samples(t, values)

    def _number(self, cell: str) -> float:
        if self._mark == ".":
            try:
                return float(cell) if cell else nan
            except ValueError:
                pass
        return parse_number(cell, self._mark)

    def _value(self, cells: list[str], column: Column, line: int) -> float:
        try:
            return self._number(cells[column.place]) * (column.factor or 1.0)
        except ValueError:
            self.skip(f"line {line}: {tidy(cells[column.place])[:40]!r} in column {column.title!r} is not a number")
            return nan


def _epoch_scale(t: float) -> float:
    """Return the unit of a bare time: counts since 1970 give away ms, us and ns by their size."""
    return 1e-9 if t > 1e17 else 1e-6 if t > 1e14 else 1e-3 if t > 1e11 else 1.0


def _samples(t: float, values: dict[str, float]) -> Iterator[Sample]:
    get = values.get
    readings = [get(name, nan) for name in IMU] if "gx" in values else []
    # In a table of both, most rows may hold only the IMU.
    if not readings or any(isfinite(get(name, nan)) for pair in MOTION for name in pair):
        yield from _gnss_samples(t, values)
    if readings:
        gx, gy, gz, ax, ay, az = readings
        yield ImuSample(t, (gx, gy, gz), (ax, ay, az))
    heading, pitch, roll = get("ref_heading", nan), get("ref_pitch", nan), get("ref_roll", nan)
    if isfinite(heading) or isfinite(pitch) or isfinite(roll):
        yield Reference(t, radians(heading), radians(pitch), radians(roll))


def _gnss_samples(t: float, values: dict[str, float]) -> Iterator[Sample]:
    get = values.get
    if isfinite(get("wheel_speed", nan)):
        yield WheelSpeed(t, values["wheel_speed"])
    if "lat" in values or "has_fix" in values:
        yield Fix(t, get("lat", nan), get("lon", nan), get("alt", nan), get("has_fix") != 0.0)
    up = values["up"] if "up" in values else -get("down", nan)
    if "speed" in values or ("east" in values and "north" in values):
        east, north = (
            components(values["speed"], values["course"]) if "speed" in values else (values["east"], values["north"])
        )
        yield Velocity(t, east, north, None if isnan(up) else up, isotropic(get("accuracy", nan)))
