"""Reads CSV logs."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from math import isfinite, nan
from pathlib import Path

from ...core.errors import AttitudeError
from ..base import Log
from ..head import Head
from ..tables import blackbox
from ..tables.cells import MISSING, AmbiguousCellError, decimal_mark, parse_number, proved_mark, tidy
from ..tables.columns import Column, factor_of, find_columns, names_in, quantities_in, unit_in_cell
from ..tables.coordinates import (
    HEMISPHERES,
    hemisphere_columns,
    holds_positions,
    in_hemisphere,
    parse_coordinate,
    parse_position,
)
from ..tables.header import EXPECTED, MOTION, Header, aligned, find_header, numbered_header
from ..tables.naming import Naming, advice, listed
from ..tables.rows import PROBE_WITHIN, RowLog
from ..tables.text import EXAMPLES, MAX_LINE, read_lines, split
from ..tables.times import LEAP, SERIAL_DAYS, TimeParser, date_alone, hhmmss_divisor, spelt_out, with_colons
from ..tables.units import Row
from ..tables.vocabulary import FORCES, IMU, OF_AN_IMU, ONLY_FUSED, OWN_TIMES, PLACE_WORDS, QUANTITIES, RATES


def recognise(head: Head) -> Log:
    """Any text may be a table; its reader says what is missing if it is not."""
    if len(head.text) > MAX_LINE and not re.search(r"[\r\n]", head.text[: MAX_LINE + 1]):
        raise head.error(f"not a known log format, and line 1 is longer than the limit of {MAX_LINE} characters")
    return TableLog(head.path, head.encodings, head.imu, head.naming, head.aids)


class TableLog(RowLog):
    """A table with a header row, as people and spreadsheets save it.

    A format that is such a table but for its titles, or with other rows between, overrides `titles` or `is_data`.
    """

    kind = "CSV file"

    def __init__(
        self, path: Path, encodings: list[str], imu: bool = False, naming: Naming | None = None, aids: bool = False
    ) -> None:
        super().__init__(path)
        self._naming = naming or Naming()
        self._named: set[str] = set()  # the quantities whose titles from the user have been seen
        self._header = header = self.header(encodings, imu)
        examples = [cells for _, cells, _ in islice(self._rows(), EXAMPLES)]
        try:
            titles = aligned(header.titles, examples)
            self.columns = find_columns(titles, imu, aids)
            if examples and self._take_units(examples[0]):
                self._header = header._replace(line=next(self._rows())[0])
                del examples[0]
        except (AttitudeError, ValueError) as error:
            raise self.error(str(error)) from None
        if titles != header.titles:
            self.note(f"the rows and the header differ by one cell; the cells are taken to be {', '.join(titles)}")
        for place, name in quantities_in(titles).items():
            if aids and name in ONLY_FUSED - self.columns.keys():
                known = ", ".join(QUANTITIES[name][0])
                self.note(f"column {tidy(titles[place])!r} is left out, as its unit is unknown; known: {known}")
        self._width = len(titles)
        examples = [cells + [""] * (self._width - len(cells)) for cells in examples]
        self._choose_columns(examples)
        self._hemispheres = hemisphere_columns(self.columns, titles, examples)
        numbers = [cells[column.place] for cells in examples for column in self.columns.values()]
        self._mark, self._marks = ".", dict.fromkeys(self.columns, ".")
        if "," in tidy("".join(numbers)):
            self._mark = decimal_mark(numbers)
            self._marks = self._decimal_marks(examples)
        self._hhmmss = self._hhmmss_divisor(any(":" in cells[self.columns["t"].place] for cells in examples))
        self._times = [self._time_cell(cells) for cells in examples]
        self._refuse_day_counts()
        self.counts_time = bool(examples) and ":" not in self._times[0]
        self._finish(titles, imu)
        course = self.columns.get("course")
        if course and course.title.lower().startswith("heading"):
            self.note(f"column {course.title!r} is taken as the course over ground")

    def _finish(self, titles: list[str], imu: bool) -> None:
        """Do without an IMU of which columns are missing, and study the rest."""
        # The two files of a pair may each have a time of their own.
        for name in (self._naming.wanted.keys() & self.columns.keys()) - self._named - {"t"}:
            raise self.error(f"columns: it has no column {self._naming.wanted[name]!r} for {listed([name])}")
        missing = [name for name in IMU if name not in self.columns]
        if imu and missing:
            found = f"it has columns for {listed([x for x in self.columns if x not in OWN_TIMES])}"
            self.lacks_imu = f"{found}, but none for {listed(missing)}; {advice(missing, titles)}"
            self.columns = {name: each for name, each in self.columns.items() if name not in OF_AN_IMU}
        places = [each for each in titles if PLACE_WORDS.search(each) and not names_in([each])]
        known = self.columns.keys()
        if len(places) > 1 and known & {"speed", "east"} and not known & {"lat", "position"}:
            self.note(f"no column is known to be the position; {advice(['lat', 'lon'], places)}")
        self.study(self.counts_time, self.source.stat().st_size)

    def header(self, encodings: list[str], imu: bool) -> Header:
        """Return the header."""
        if self._naming.by_number:
            return numbered_header(self, encodings[0], self.titles)
        contents = (*MOTION, set(RATES), set(FORCES)) if imu else MOTION
        expected = EXPECTED + (f"; for an IMU, t with {', '.join(IMU)}" if imu else "")
        return find_header(self, encodings, contents, expected, self.titles)

    def titles(self, cells: list[str]) -> list[str]:
        """Return the titles of the columns, supposing that these cells are the header's."""
        firmware = blackbox.firmware_of(cells)
        if firmware:
            self.note(firmware.note)
            cells = blackbox.with_units(cells, firmware)
        self._named.update(self._naming.places(cells))
        titles = self._naming.renamed(cells)
        return blackbox.in_plain_words(titles) if firmware else titles

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row below the header belongs to the table."""
        return True

    def _choose_columns(self, examples: list[list[str]]) -> None:
        """Leave out what says the same twice, and take the units that stand in the cells."""
        columns = self.columns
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
        self.columns = columns = {name: each for name, each in columns.items() if name not in spare}
        self.open_axes = "east" in columns
        self._needed = 1 + max(each.place for name, each in columns.items() if name in {"t"}.union(*MOTION[:2]))
        for name, column in columns.items():
            stated = next(filter(None, (unit_in_cell(name, cells[column.place]) for cells in examples[:20])), None)
            if stated and column.factor is None and name not in ("t", "lat", "lon"):
                columns[name] = column._replace(factor=stated[1])
        if "position" in columns:
            self.note(f"column {columns['position'].title!r} is read as a latitude and a longitude")

    def _decimal_marks(self, examples: list[list[str]]) -> dict[str, str]:
        """Return each column's mark. Its own cells may prove it, or those of the sensor's other axes."""
        marks = {}
        for name in self.columns:
            sensor = next((axes for axes in (RATES, FORCES, ("lat", "lon")) if name in axes), (name,))
            places = [self.columns[each].place for each in sensor if each in self.columns]
            own = proved_mark(cells[self.columns[name].place] for cells in examples)
            marks[name] = own or proved_mark(cells[place] for cells in examples for place in places) or self._mark
        return marks

    def _take_units(self, cells: list[str]) -> bool:
        """Take the units from the row below the header, if that is what it holds."""
        units = {name: tidy(cells[each.place]) for name, each in self.columns.items() if each.place < len(cells)}
        stated = [unit for unit in units.values() if unit.lower() not in MISSING | {"nan"}]
        if len(stated) < 2 or any(unit[0].isdigit() or unit[0] in "+-." for unit in stated):
            return False
        for name, unit in units.items():
            column = self.columns[name]
            if unit in stated:
                self.columns[name] = column._replace(factor=factor_of(name, column.title, unit))
        return True

    def _hhmmss_divisor(self, on_clock: bool) -> float | None:
        """Return by what the times must be divided to be hhmmss, or None if they are no times of day."""
        column = self.columns["t"]

        def times() -> Iterator[float]:
            for _, cells, _ in islice(self._rows(), PROBE_WITHIN if column.factor is None and not on_clock else 0):
                with suppress(ValueError, AmbiguousCellError, IndexError):
                    yield self._number(cells[column.place], "t")

        found = hhmmss_divisor(times())
        if "hhmmss" in column.title.lower():
            return found or (1000.0 if max(times(), default=0.0) >= 240_000.0 else 1.0)
        if found:
            form = {1.0: "hhmmss", 100.0: "hhmmss and hundredths", 1000.0: "hhmmss and thousandths"}[found]
            self.note(f"column {column.title!r} jumps by 40 at each minute, so it is read as {form}")
        return found

    def _refuse_day_counts(self) -> None:
        """A spreadsheet's serial times would pass for seconds, and are seldom saved with enough digits."""
        try:
            times = [parse_number(cell, self._mark) for cell in self._times]
        except (ValueError, AmbiguousCellError):
            return
        if len(times) < 3 or not 0.0 < times[-1] - times[0] < 2e-4 * len(times):
            return
        if SERIAL_DAYS[0] < times[0] < SERIAL_DAYS[1] or ("date" in self.columns and times[0] < 1.0):
            raise self.error(f"the time {self._times[0]!r} is a spreadsheet's count of days: save seconds or ISO times")

    def _rows(self) -> Iterator[tuple[int, list[str], bool]]:
        """Yield each data row's line number and cells, and whether the line is complete."""
        header, (encoding, delimiter, header_line, _) = None, self._header
        for number, line in read_lines(self, encoding):
            if number <= header_line:
                header = line
            elif line != header and line[0] != "#":
                cells = split(line, delimiter)
                if self.is_data(cells):
                    yield number, cells, line.endswith("\n")

    def _time_cell(self, cells: list[str]) -> str:
        time, date = cells[self.columns["t"].place], self.columns.get("date")
        if self._hhmmss and re.fullmatch(r"\d[\d.,' ]*", tidy(time)):
            with suppress(ValueError):
                time = with_colons(self._number(time, "t") / self._hhmmss)
        elif len(time) >= 14:
            time = spelt_out(time)
        return f"{date_alone(cells[date.place])} {time}" if date and ":" in time and len(tidy(time)) < 19 else time

    def values(self) -> Iterator[Row]:
        """Yield the rows, leaving out and counting those that are damaged."""
        columns, clock = self.columns, TimeParser(self._times)
        numeric = [(name, each) for name, each in columns.items() if name not in ("t", "date", "position")]
        scale, plain = columns["t"].factor, self._plain_reader()
        for number, cells, complete in self._rows():
            if plain and len(cells) == self._width and (row := plain(cells)):
                scale = scale or _epoch_scale(row["t"])
                row["t"] *= scale
                yield row
                continue
            if len(cells) != self._width:
                if len(cells) < (self._needed if complete else self._width) or any(map(tidy, cells[self._width :])):
                    self.skip(f"line {number} has {len(cells)} cells, but the header has {self._width}")
                    continue
                cells += [""] * (self._width - len(cells))
            try:
                text = self._time_cell(cells)
                t = clock.parse(text) if ":" in text else self._number(text, "t")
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

    def _plain_reader(self) -> Callable[[list[str]], Row | None] | None:
        """Return a shortcut for rows of plain numbers, if the table may have such. For any other it gives None."""
        columns = self.columns
        special = self._hhmmss or self._hemispheres or columns.keys() & {"date", "position", "fraction"}
        if special or not self.counts_time or set(self._marks.values()) != {"."}:
            return None
        places = {name: each.place for name, each in columns.items()}.items()
        factors = [(name, each.factor) for name, each in columns.items() if name != "t" and each.factor]

        def read(cells: list[str]) -> Row | None:
            try:
                row = {name: float(cells[place] or "nan") for name, place in places}
            except ValueError:
                return None
            for name, factor in factors:
                row[name] *= factor
            return row if isfinite(row["t"]) else None

        return read

    def _place(self, values: Row, cells: list[str], line: int) -> None:
        for name, place in self._hemispheres.items():
            values[name] = in_hemisphere(name, values[name], cells[place])
        if column := self.columns.get("position"):
            try:
                values["lat"], values["lon"] = parse_position(cells[column.place], self._mark)
            except (ValueError, AmbiguousCellError):
                values["lat"] = values["lon"] = nan
                self.skip(f"line {line}: {tidy(cells[column.place])[:40]!r} is not a latitude and a longitude")

    def _number(self, cell: str, name: str) -> float:
        return parse_number(cell, self._marks[name])

    def _value(self, name: str, cell: str, column: Column, line: int) -> float:
        try:
            return self._number(cell, name) * (column.factor or 1.0)
        except ValueError:
            pass
        try:
            if stated := unit_in_cell(name, cell):
                return self._number(stated[0], name) * stated[1]
            if name in HEMISPHERES:
                return parse_coordinate(name, cell)
        except ValueError:
            pass
        if name not in OWN_TIMES:  # without its own stamp, a reading has the row's
            self.skip(f"line {line}: {tidy(cell)[:40]!r} in column {column.title!r} is not a number")
        return nan


def _fraction_scale(column: Column) -> float:
    """Return the factor that a column of parts of a second still needs."""
    return 1.0 if column.factor else 1e-9 if column.title == "nanosec" else 1e-3


def _epoch_scale(t: float) -> float:
    """Return the unit of a bare time: counts since 1970 give away ms, us and ns by their size."""
    return 1e-9 if t > 1e17 else 1e-6 if t > 1e14 else 1e-3 if t > 1e11 else 1.0
