"""Writes CSV files."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import degrees, isfinite
from pathlib import Path
from typing import IO

from ...core.samples import Estimate
from .atomic import replacing

COLUMNS = (
    "t,status,course_deg,climb_deg,bank_deg,heading_deg,pitch_deg,roll_deg,"
    "heading_sigma_deg,pitch_sigma_deg,roll_sigma_deg,wind_east,wind_north,qx,qy,qz,qw"
)


@contextmanager
def text_output(path: Path) -> Iterator[IO[str]]:
    """Give the stream for a text file that appears once complete; ``-`` is standard output."""
    if str(path) in ("-", "/dev/stdout"):
        yield sys.stdout
        return
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        yield stream


def write_estimates(path: Path, estimates: Iterable[Estimate]) -> None:
    """Write one row for each estimate."""
    with text_output(path) as stream:
        stream.write(COLUMNS + "\n")
        stream.writelines(map(_row, estimates))


def _row(estimate: Estimate) -> str:
    start = f"{round(estimate.t, 9) if isfinite(estimate.t) else ''},{estimate.status.value},"
    if estimate.quaternion is None:
        return start + "," * (COLUMNS.count(",") - 2) + "\n"
    radians = estimate.pseudo_angles + estimate.angles + estimate.sigmas
    angles = ("{:.6f}," * len(radians)).format(*map(degrees, radians)).replace("360.000000", "0.000000")
    wind = "{:.3f},{:.3f},".format(*estimate.wind) if estimate.wind else ",,"
    return start + angles + wind + "{:.9f},{:.9f},{:.9f},{:.9f}\n".format(*estimate.quaternion)


def write_columns(path: Path, columns: dict[str, tuple[Iterable[float], int]]) -> None:
    """Write named columns, each with its number of decimals; what is not finite is left empty."""
    decimals = [places for _, places in columns.values()]
    with text_output(path) as stream:
        stream.write(",".join(columns) + "\n")
        for row in zip(*(values for values, _ in columns.values())):
            stream.write(",".join(f"{x:.{places}f}" if isfinite(x) else "" for x, places in zip(row, decimals)) + "\n")
