"""Reads CSV logs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from math import isfinite, isnan, nan, radians, sqrt
from pathlib import Path

from ...core.errors import AttitudeError
from ...core.intake.fixes import variance_of
from ...core.samples import UNSTATED_HEADING_SIGMA, Fix, Heading, ImuSample, Reference, Sample, Velocity, WheelSpeed
from ..base import Log, components, isotropic
from ..head import Head
from ..tables.cells import MISSING, AmbiguousCellError, decimal_mark, parse_number, tidy
from ..tables.columns import IMU, Column, factor_of, find_columns, unit_in_cell
from ..tables.coordinates import (
    HEMISPHERES,
    hemisphere_columns,
    holds_positions,
    in_hemisphere,
    parse_coordinate,
    parse_position,
)
from ..tables.header import EXPECTED, MOTION, Header, aligned, find_header
from ..tables.text import EXAMPLES, MAX_LINE, read_lines, split
from ..tables.times import LEAP, SERIAL_DAYS, TimeParser, date_alone, is_hhmmss, with_colons
from ..tables.units import Row, Units

PROBE_ROWS = 3000  # in motion, from which the units are told
PROBE_WITHIN = 30_000  # rows


def recognise(head: Head) -> Log:
    """Any text may be a table; its reader says what is missing if it is not."""
    if len(head.text) > MAX_LINE and not re.search(r"[\r\n]", head.text[: MAX_LINE + 1]):
        raise head.error(f"not a known log format, and line 1 is longer than the limit of {MAX_LINE} characters")
    return TableLog(head.path, head.encodings, head.imu)


class TableLog(Log):
    """A table with a header row, as people and spreadsheets save it.

    A format that is such a table but for its titles, or with other rows between, overrides `titles` or `is_data`.
    """

    kind = "CSV file"

    def __init__(self, path: Path, encodings: list[str], imu: bool = False) -> None:
        super().__init__(path)
        self._header = header = self.header(encodings, imu)
        examples = [cells for _, cells, _ in islice(self._rows(), EXAMPLES)]
        try:
            titles = aligned(header.titles, examples)
            self._columns = find_columns(titles, imu)
            if examples and self._take_units(examples[0]):
                self._header = header._replace(line=next(self._rows())[0])
                del examples[0]
        except (AttitudeError, ValueError) as error:
            raise self.error(str(error)) from None
        if titles != header.titles:
            self.note(f"the rows and the header differ by one cell; the cells are taken to be {', '.join(titles)}")
        self._width = len(titles)
        examples = [cells + [""] * (self._width - len(cells)) for cells in examples]
        self._choose_columns(examples)
        self._hemispheres = hemisphere_columns(self._columns, titles, examples)
        self._mark = decimal_mark(cells[column.place] for cells in examples for column in self._columns.values())
        self._hhmmss = self._is_hhmmss()
        self._times = [self._time_cell(cells) for cells in examples]
        self._refuse_day_counts()
        self._units = self._infer_units()
        self.notes += self._units.notes
        course = self._columns.get("course")
        if course and course.title.lower().startswith("heading"):
            self.note(f"column {course.title!r} is taken as the course over ground")

    def header(self, encodings: list[str], imu: bool) -> Header:
        """Return the header."""
        contents = (*MOTION, set(IMU)) if imu else MOTION
        expected = EXPECTED + (f"; for an IMU, t with {', '.join(IMU)}" if imu else "")
        return find_header(self, encodings, contents, expected, self.titles)

    def titles(self, cells: list[str]) -> list[str]:
        """Return the titles of the columns, supposing that these cells are the header's."""
        return cells

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row below the header belongs to the table."""
        return True

    def _choose_columns(self, examples: list[list[str]]) -> None:
        """Leave out what says the same twice, and take the units that stand in the cells."""
        columns = self._columns
        if "t" not in columns:
            columns["t"] = columns.pop("date")
        cartesian, polar, place = (pair <= columns.keys() for pair in MOTION)
        spare = set() if cartesian else set(MOTION[0])
        if cartesian or not polar:
            spare |= MOTION[1]
        if "position" in columns and (
            place or not holds_positions([row[columns["position"].place] for row in examples])
        ):
            spare.add("position")
        on_clock = any(":" in row[columns["t"].place] for row in examples)
        if "fraction" in columns and not (on_clock or columns["fraction"].title == "nanosec"):
            spare.add("fraction")
        self._columns = columns = {name: each for name, each in columns.items() if name not in spare}
        self.open_axes = "east" in columns
        self._needed = 1 + max(each.place for name, each in columns.items() if name in {"t"}.union(*MOTION[:2]))
        for name, column in columns.items():
            stated = next(filter(None, (unit_in_cell(name, cells[column.place]) for cells in examples[:20])), None)
            if stated and column.factor is None and name not in ("t", "lat", "lon"):
                columns[name] = column._replace(factor=stated[1])
        if "position" in columns:
            self.note(f"column {columns['position'].title!r} is read as a latitude and a longitude")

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

    def _is_hhmmss(self) -> bool:
        column = self._columns["t"]
        if "hhmmss" in column.title.lower():
            return True
        rows = (cells for _, cells, _ in islice(self._rows(), PROBE_WITHIN) if len(cells) > column.place)
        try:
            found = column.factor is None and is_hhmmss(self._number(cells[column.place]) for cells in rows)
        except (ValueError, AmbiguousCellError):
            return False
        if found:
            self.note(f"column {column.title!r} jumps by 40 at each minute, so it is read as hhmmss")
        return found

    def _refuse_day_counts(self) -> None:
        """A spreadsheet's serial times would pass for seconds, and are seldom saved with enough digits."""
        try:
            times = [parse_number(cell, self._mark) for cell in self._times]
        except (ValueError, AmbiguousCellError):
            return
        if len(times) < 3 or not 0.0 < times[-1] - times[0] < 2e-4 * len(times):
            return
        if SERIAL_DAYS[0] < times[0] < SERIAL_DAYS[1] or ("date" in self._columns and times[0] < 1.0):
            raise self.error(f"the time {self._times[0]!r} is a spreadsheet's count of days: save seconds or ISO times")

    def _infer_units(self) -> Units:
        columns, rows, moving = self._columns, [], 0
        for row in islice(self._values(), PROBE_WITHIN if columns.keys() & {"lat", "position", "speed"} else 0):
            rows.append(row)
            moving += abs(row.get("speed", 0.0)) + abs(row.get("east", 0.0)) + abs(row.get("north", 0.0)) > 2.0
            if moving >= PROBE_ROWS or (len(rows) >= PROBE_ROWS and not columns.keys() & {"speed", "east"}):
                break
        bare_time = columns["t"].factor is None and bool(rows) and rows[0]["t"] < 1e9 and ":" not in self._times[0]
        return Units(columns, rows, bare_time)

    def _rows(self) -> Iterator[tuple[int, list[str], bool]]:
        """Yield each data row's line number and cells, and whether the line is complete."""
        header, (encoding, delimiter, header_line, _) = None, self._header
        for number, line in read_lines(self, encoding):
            if number <= header_line:
                header = line
            elif line != header and line.strip(' \t\n,;|"\x1a\xa0') and line[0] != "#":
                cells = split(line, delimiter)
                if self.is_data(cells):
                    yield number, cells, line.endswith("\n")

    def _time_cell(self, cells: list[str]) -> str:
        time, date = cells[self._columns["t"].place], self._columns.get("date")
        if self._hhmmss and re.fullmatch(r"\d{1,6}([.,]\d*)?", text := tidy(time)):
            time = with_colons(float(text.replace(",", ".")))
        return f"{date_alone(cells[date.place])} {time}" if date and ":" in time and len(tidy(time)) < 19 else time

    def _values(self) -> Iterator[Row]:
        columns, clock = self._columns, TimeParser(self._times)
        numeric = [(name, each) for name, each in columns.items() if name not in ("t", "date", "position")]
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
                values = {name: self._value(name, cells[column.place], column, number) for name, column in numeric}
            except AmbiguousCellError as error:
                raise self.error(f"line {number}: {error}") from None
            except (ValueError, OverflowError):
                self.skip(f"line {number}: {tidy(self._time_cell(cells))[:40]!r} is not a time")
                continue
            if "fraction" in values and not t % 1.0:
                fraction = values["fraction"] * _fraction_scale(columns["fraction"])
                t += fraction if 0.0 < fraction < 1.0 else 0.0
            values["t"] = t
            self._place(values, cells, number)
            yield values
        if clock.leaps.count:
            self.note(LEAP)

    def _place(self, values: Row, cells: list[str], line: int) -> None:
        for name, place in self._hemispheres.items():
            values[name] = in_hemisphere(name, values[name], cells[place])
        if column := self._columns.get("position"):
            try:
                values["lat"], values["lon"] = parse_position(cells[column.place], self._mark)
            except (ValueError, AmbiguousCellError):
                values["lat"] = values["lon"] = nan
                self.skip(f"line {line}: {tidy(cells[column.place])[:40]!r} is not a latitude and a longitude")

    def _read(self) -> Iterator[Sample]:
        for values in map(self._units.convert, self._values()):
            yield from _samples(values["t"], values)

    def _number(self, cell: str) -> float:
        if self._mark == ".":
            try:
                return float(cell) if cell else nan
            except ValueError:
                pass
        return parse_number(cell, self._mark)

    def _value(self, name: str, cell: str, column: Column, line: int) -> float:
        try:
            return self._number(cell) * (column.factor or 1.0)
        except ValueError:
            pass
        try:
            if stated := unit_in_cell(name, cell):
                return self._number(stated[0]) * stated[1]
            if name in HEMISPHERES:
                return parse_coordinate(name, cell)
        except ValueError:
            pass
        self.skip(f"line {line}: {tidy(cell)[:40]!r} in column {column.title!r} is not a number")
        return nan


def _fraction_scale(column: Column) -> float:
    """Return the factor that a column of parts of a second still needs."""
    return 1.0 if column.factor else 1e-9 if column.title == "nanosec" else 1e-3


def _epoch_scale(t: float) -> float:
    """Return the unit of a bare time: counts since 1970 give away ms, us and ns by their size."""
    return 1e-9 if t > 1e17 else 1e-6 if t > 1e14 else 1e-3 if t > 1e11 else 1.0


def _samples(t: float, values: dict[str, float]) -> Iterator[Sample]:
    get = values.get
    readings = [get(name, nan) for name in IMU] if "gx" in values else []
    if isfinite(get("wheel_speed", nan)):
        yield WheelSpeed(t, values["wheel_speed"])
    if isfinite(get("antenna_heading", nan)):
        sigma = radians(accuracy) if (accuracy := get("antenna_heading_acc", nan)) > 0.0 else UNSTATED_HEADING_SIGMA
        yield Heading(t, radians(values["antenna_heading"]), sigma, "antenna_heading")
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
    if "lat" in values or "has_fix" in values:
        valid = get("has_fix") != 0.0 and not get("fix_status", 0.0) < 0.0
        sigmas = (get(f"{x}_acc", sqrt(abs(get(f"{x}_variance", nan)))) for x in ("pos", "alt"))
        yield Fix(t, get("lat", nan), get("lon", nan), get("alt", nan), valid, variance_of(*sigmas))
    up = values["up"] if "up" in values else -get("down", nan)
    if "speed" in values or ("east" in values and "north" in values):
        east, north = (
            components(values["speed"], values["course"]) if "speed" in values else (values["east"], values["north"])
        )
        yield Velocity(t, east, north, None if isnan(up) else up, isotropic(get("accuracy", nan)))
