"""What the speed benchmarks share."""

from __future__ import annotations

import os
import random
from collections.abc import Iterable, Iterator
from math import cos, isnan, sin
from pathlib import Path
from typing import NamedTuple

from bd_pseudo_attitude import Fix, Velocity

LEGS = "{duration: 4}, {duration: 18, bank_deg: 30}, {duration: 20, climb_rate: 1}, {duration: 18, bank_deg: -30}"


class Figure(NamedTuple):
    """A measurement, its baseline, and the most that their ratio (or, with no baseline, the value) may be.

    Without a limit it is only reported.
    """

    name: str
    unit: str
    value: float
    baseline: float | None
    limit: float | None

    @property
    def holds(self) -> bool:
        """Whether the target is met."""
        return self.limit is None or self.value <= self.limit * (1.0 if self.baseline is None else self.baseline)


def weave(count: int, rate: float, course: float = 0.0) -> Iterator[tuple[Fix, Velocity]]:
    """Yield the epochs of an aircraft that weaves about `course` in wind, with a noisy receiver."""
    gauss = random.Random(0).gauss
    latitude, longitude, altitude = 0.0, 0.0, 500.0
    for index in range(count):
        t = index / rate
        heading = course + 1.5 * sin(0.1 * t)
        east, north, up = 30.0 * sin(heading) + 3.0, 30.0 * cos(heading) - 2.0, sin(0.05 * t)
        latitude, altitude = latitude + north / rate / 110_574.0, altitude + up / rate
        longitude += east / rate / 111_320.0 / cos(latitude / 57.3)
        velocity = Velocity(1000.0 + t, east + gauss(0.0, 0.05), north + gauss(0.0, 0.05), up + gauss(0.0, 0.1))
        yield Fix(velocity.t, latitude, longitude, altitude), velocity


def weaving_plan(minutes: int) -> str:
    """Return the simulator's plan of a UAV that weaves in wind."""
    return f"{{wind: {{east: 3}}, start: {{speed: 25}}, legs: [{', '.join([LEGS] * minutes)}]}}"


def memory(pid: int | str, field: str = "VmRSS") -> float:
    """Return a process's resident memory (or, with VmHWM, its peak) in MB."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(field)) / 1024.0


def processor_time(pid: int) -> float:
    """Return the seconds for which all of a process's threads have run."""
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def markdown_row(*cells: object) -> None:
    """Print one row of a table."""
    print("| " + " | ".join(map(str, cells)) + " |")


def three(values: Iterable[float], form: str = ".2f") -> str:
    """Return heading, pitch and roll in one cell."""
    return " / ".join("-" if isnan(value) else format(value, form) for value in values)
