"""What a table and a folder of tables share: rows of named values, whose units are told from the first of them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from heapq import merge
from itertools import chain, islice
from math import copysign, inf, isfinite, nan
from typing import Any, NamedTuple

from ...core.fusion.interface import FusionSettings
from ...core.samples import ImuSample, Sample
from ...drivers.urdf import Installation
from ..base import Log
from .columns import Column, is_apples
from .imu_units import ImuScales, imu_scales
from .sampling import Sampling
from .units import Row, Units
from .vocabulary import FORCES, IMU, RATES

PROBE_ROWS = 3000  # in motion, from which the units are told
PROBE_WITHIN = 30_000  # rows
SMALL_TABLE = 4 << 20  # bytes


class _Kept(NamedTuple):
    samples: list[Sample]
    skipped: int
    first_skip: str


class RowLog(Log):
    """A subclass sets `columns` and gives `values`, and then calls `study`."""

    columns: dict[str, Column]
    _receiver: Log | None = None
    _kept: _Kept | None = None

    @abstractmethod
    def values(self) -> Iterator[Row]:
        """Yield the rows: in SI where the unit is stated, and as written where it is not."""

    def study(self, counts_time: bool, size: float = inf) -> None:
        """Work out the units, and how the sensors share the rows. The time `counts` unless it is a clock's.

        A table of a small `size`, in bytes, is read here once and for all.
        """
        self.skipped, self.first_skip = 0, ""
        columns, rows, moving, values = self.columns, [], 0, self.values()
        for row in islice(values, PROBE_WITHIN if columns.keys() & {"lat", "position", "speed", "gx"} else 0):
            rows.append(row)
            speed = abs(row.get("speed", 0.0)) + abs(row.get("east", 0.0)) + abs(row.get("north", 0.0))
            moving += speed > 2.0
            if moving >= PROBE_ROWS or (len(rows) >= PROBE_ROWS and not columns.keys() & {"speed", "east"}):
                break
        bare_time = counts_time and columns["t"].factor is None and bool(rows) and rows[0]["t"] < 1e9
        empty = [name for name in IMU if name in columns and not any(isfinite(row.get(name, nan)) for row in rows)]
        if 0 < len(empty) < len(RATES):
            self.lacks_imu = f"column {columns[empty[0]].title!r} has no numbers"
        self._units = Units(columns, rows, bare_time)
        self._sampling = Sampling(columns, [self._units.convert(row) for row in rows])
        self.notes += self._units.notes + self._sampling.notes
        if size < SMALL_TABLE:
            samples = list(self._sampling.samples(chain(rows, map(self._units.convert, values))))
            self._kept = _Kept(samples, self.skipped, self.first_skip)

    def compare_with(self, receiver: Log) -> None:
        """Let that receiver's turns show the IMU's units."""
        self._receiver = receiver

    def _as_written(self) -> Iterator[Sample]:
        if self._kept is None:
            yield from self._sampling.samples(map(self._units.convert, self.values()))
            return
        samples, self.skipped, self.first_skip = self._kept
        for start in range(0, len(samples), PROBE_ROWS):
            self.position = start / len(samples)
            yield from samples[start : start + PROBE_ROWS]
        self.position = 1.0

    @cached_property
    def _scales(self) -> ImuScales:
        if "gx" not in self.columns:
            return ImuScales()
        samples = self._as_written()
        if self._receiver:
            samples = merge(self._receiver.samples(), samples, key=lambda sample: sample.t)
        rate, force = self.columns[RATES[0]], self.columns[FORCES[0]]
        scales = imu_scales(samples, rate.factor is None, force.factor is None, is_apples(force))
        self.skipped, self.first_skip = 0, ""
        self.notes += scales.notes
        return scales

    @property
    def imu_factors(self) -> tuple[float, float]:
        """Those that gravity and the receiver's turns have shown."""
        return self._scales.rate, self._scales.force

    def installation(self, given: FusionSettings, body: str) -> Installation:
        """A scale that the user has set is on the readings as they are written, so it replaces the one found.

        Of -1, only the sign does.
        """
        scales: dict[str, Any] = {}
        for name, found in (("gyro_scale", self._scales.rate), ("accel_scale", self._scales.force)):
            scale = getattr(given, name)
            if found != 1.0 != scale:
                self.note(f"{name} is set, and is used in place of what was found")
                scales[name] = -copysign(1.0, found) if scale == -1.0 else scale / found
        return Installation(replace(given, **scales))

    def _read(self) -> Iterator[Sample]:
        rate, force, _ = self._scales
        return self._as_written() if (rate, force) == (1.0, 1.0) else self._scaled(rate, force)

    def _scaled(self, rate: float, force: float) -> Iterator[Sample]:
        for sample in self._as_written():
            if isinstance(sample, ImuSample):
                (gx, gy, gz), (ax, ay, az) = sample.rate, sample.force
                sample = ImuSample(sample.t, (rate * gx, rate * gy, rate * gz), (force * ax, force * ay, force * az))
            yield sample
