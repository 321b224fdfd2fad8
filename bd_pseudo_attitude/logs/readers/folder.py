"""Reads a folder with one table for each sensor, as phones' apps export it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from heapq import merge
from itertools import islice
from pathlib import Path

from ..head import Head
from ..tables.cells import tidy
from ..tables.header import EXPECTED, MOTION, Header, NoHeaderError, find_header
from ..tables.imu_units import force_unit
from ..tables.naming import Naming, advice
from ..tables.rows import PROBE_ROWS, RowLog
from ..tables.sampling import calm_forces
from ..tables.units import Row
from ..tables.vocabulary import FORCES, GRAVITY, OF_AN_IMU, ONLY_FUSED, RATES
from .table import TableLog

MAX_TABLES = 100
SUFFIXES = (".csv", ".tsv", ".txt")
# What the columns x, y and z are, by the name of their file.
AXES = {"grav": "gravity", "gyr|rotation.?rate|angular": "gyro", "acc": "acceleration"}
OTHER_DEVICE = re.compile("watch|wrist|headphone|network")
# Of several tables for one sensor, the one is taken whose name has the earliest of these.
RECEIVERS = ("gps|gnss", "location|position")
GYROS = ("^(?!.*uncal).*gyr", "gyr")
ACCELEROMETERS = ("total", "^(?!.*(uncal|lin|user|without)).*acc", "uncal", "acc")


class SensorTable(TableLog):
    """One of the folder's tables. Its units are told together with the others'."""

    def header(self, encodings: list[str], imu: bool) -> Header:
        """Return the header of any one sensor."""
        return find_header(self, encodings, (*MOTION, *map(set, (RATES, FORCES, GRAVITY))), EXPECTED, self.titles)

    def titles(self, cells: list[str]) -> list[str]:
        """Return the titles, with the sensor's name in front of a bare axis."""
        sensor = next((name for pattern, name in AXES.items() if re.search(pattern, self.path.stem, re.I)), "")
        return [f"{sensor} {x}" if re.match(r"[xyz]\b", tidy(x), re.I) else x for x in super().titles(cells)]

    def _finish(self, titles: list[str], imu: bool) -> None:
        """Leave the study to the folder."""

    @property
    def has_gravity(self) -> bool:
        """Whether its forces have the size of gravity."""
        return force_unit(calm_forces(islice(self.values(), PROBE_ROWS))) is not None


class FolderLog(RowLog):
    """The tables' rows in the order of their times, as if they were one table."""

    kind = "folder of tables"

    def __init__(self, path: Path, imu: bool, receiver: bool, naming: Naming, aids: bool = False) -> None:
        """`imu`, `receiver` and `aids` tell which sensors are wanted."""
        super().__init__(path)
        self._tables = self._open(naming, imu, aids)
        self._parts: dict[SensorTable, set[str]] = {}  # what is taken from each table that is used
        if receiver:
            solved = [x for x in self._tables if any(pair <= x.columns.keys() for pair in (*MOTION, {"position"}))]
            if not solved:
                cure = advice(["t", "lat", "lon"], [])
                raise self.error(f"this folder is not a bag, and no table in it has a receiver's columns; {cure}")
            table = self._choose(solved, RECEIVERS)
            self._parts[table] = table.columns.keys() - OF_AN_IMU - ONLY_FUSED
        if imu:
            self._choose_imu()
        for name in ONLY_FUSED:  # each from one table, and rather from the IMU's
            if holders := [each for each in self._parts if name in each.columns]:
                self._parts[holders[-1]].add(name)
        self.columns = {name: table.columns[name] for table, names in self._parts.items() for name in names}
        self.open_axes = "east" in self.columns
        if not self._parts:
            raise self.error(self.lacks_imu)
        self.note(f"it is read from {', '.join(each.path.name for each in self._parts)}")
        self.notes += dict.fromkeys(note for each in self._parts for note in each.notes)
        self.study(all(x.counts_time for x in self._parts), sum(x.source.stat().st_size for x in self._parts))

    def _open(self, naming: Naming, imu: bool, aids: bool) -> list[SensorTable]:
        files = sorted(x for x in self.path.iterdir() if x.suffix.lower() in SUFFIXES and x.is_file())
        if len(files) > MAX_TABLES:
            raise self.error(f"this folder is not a bag, and has more than the limit of {MAX_TABLES} tables")
        tables = []
        for file in files:
            if not (file.name.startswith(".") or OTHER_DEVICE.search(file.stem.lower())):
                with suppress(NoHeaderError):  # it is another sensor's
                    tables.append(SensorTable(file, Head(file).encodings, imu, naming, aids))
        return tables

    def _choose(self, tables: list[SensorTable], names: tuple[str, ...]) -> SensorTable:
        for pattern in (*names, ""):
            fitting = [each for each in tables if re.search(pattern, each.path.stem.lower())]
            if len(fitting) > 1:
                listed = ", ".join(each.path.name for each in fitting)
                raise self.error(f"{listed} are tables of the same sensor: keep one recording in the folder")
            if fitting:
                break
        return fitting[0]

    def _choose_imu(self) -> None:
        gyros, forces, gravities = (
            [each for each in self._tables if set(axes) <= each.columns.keys()] for axes in (RATES, FORCES, GRAVITY)
        )
        whole = [each for each in forces if each.has_gravity]
        if not (gyros and forces):
            missing = "a gyroscope" if forces else "an accelerometer" if gyros else "an IMU"
            cure = advice([*RATES * (not gyros), *FORCES * (not forces)], [])
            self.lacks_imu = f"no table in it has the columns of {missing}; {cure}"
        elif not (whole or gravities):
            self.lacks_imu = (
                f"{forces[0].path.name} has the acceleration without gravity, and the fusion needs it with gravity: "
                "record the accelerometer with g, or the total or uncalibrated acceleration"
            )
        else:
            used = {} if whole else {GRAVITY: self._choose(gravities, ())}  # it must come before its force
            used[FORCES], used[RATES] = self._choose(whole or forces, ACCELEROMETERS), self._choose(gyros, GYROS)
            for axes, table in used.items():
                own_time = {"rate_t" if axes == RATES else "force_t"} & table.columns.keys()
                self._parts[table] = self._parts.get(table, {"t"}) | set(axes) | own_time

    def _values_of(self, table: SensorTable) -> Iterator[Row]:
        table.skipped, table.first_skip = 0, ""
        unused = table.columns.keys() - self._parts[table]
        for row in table.values():
            self.position = table.position
            yield {name: each for name, each in row.items() if name not in unused}
        self.skipped += table.skipped
        self.first_skip = self.first_skip or (table.first_skip and f"{table.path.name}: {table.first_skip}")

    def values(self) -> Iterator[Row]:
        """Yield the rows of the tables that are used."""
        return merge(*map(self._values_of, self._parts), key=lambda row: row["t"])
