"""Writes CSV files."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from math import degrees, isfinite
from pathlib import Path
from typing import IO

from ...core.fusion.interface import FusedAttitude, Navigation
from ...core.samples import Estimate
from .atomic import replacing

COLUMNS = (
    "t,status,course_deg,climb_deg,bank_deg,heading_deg,pitch_deg,roll_deg,"
    "heading_sigma_deg,pitch_sigma_deg,roll_sigma_deg,wind_east,wind_north,qx,qy,qz,qw"
)
FUSED_COLUMNS = (
    "t,status,heading_deg,pitch_deg,roll_deg,heading_sigma_deg,pitch_sigma_deg,roll_sigma_deg,qx,qy,qz,qw,"
    "lat,lon,alt,ve,vn,vu,position_sigma_m"
)
QUATERNION, VELOCITY = "%.9f,%.9f,%.9f,%.9f", "%.4f,%.4f,%.4f"  # the % operator is the fastest way
ANGLES, PLACE, LEVEL_PLACE = "%.6f,%.6f,%.6f,", "%.9f,%.9f,%.4f", "%.9f,%.9f,"
FULL_CIRCLE = ("360.000000", "0.000000")  # as which a heading may be rounded, and as which it is written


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


def write_fused(
    path: Path, attitudes: Iterable[FusedAttitude], navigation: Callable[[], Navigation | None] = lambda: None
) -> None:
    """Write one row for each fused attitude. `navigation` gives the position of the latest."""
    with text_output(path) as stream:
        stream.write(FUSED_COLUMNS + "\n")
        stream.writelines(_fused_row(each, navigation()) for each in attitudes)


def _row(estimate: Estimate) -> str:
    if estimate.quaternion is None:
        return _start(estimate) + "," * (COLUMNS.count(",") - 2) + "\n"
    angles = _in_degrees(estimate.pseudo_angles + estimate.angles + estimate.sigmas)
    wind = "{:.3f},{:.3f},".format(*estimate.wind) if estimate.wind else ",,"
    return _start(estimate) + angles + wind + QUATERNION % estimate.quaternion + "\n"


def _fused_row(attitude: FusedAttitude, navigation: Navigation | None) -> str:
    _, _, heading, pitch, roll, heading_sigma, pitch_sigma, roll_sigma, quaternion, _, _ = attitude
    if quaternion is None:
        return _start(attitude) + "," * (FUSED_COLUMNS.count(",") - 2) + "\n"
    angles = (ANGLES % (degrees(heading), degrees(pitch), degrees(roll))).replace(*FULL_CIRCLE)
    row = f"{_start(attitude)}{angles}{_sigmas(heading_sigma, pitch_sigma, roll_sigma)}{QUATERNION % quaternion}"
    if navigation is None:
        return row + ",,,,,,,\n"
    site, velocity = navigation.site, VELOCITY % navigation.velocity
    if site is None:
        return f"{row},,,,{velocity},\n"
    place = PLACE % site if navigation.has_altitude else LEVEL_PLACE % site[:2]
    return f"{row},{place},{velocity},{_metres(navigation.position_sigma)}\n"


@lru_cache(maxsize=1)  # it stays the same for a step of the filter
def _metres(sigma: float) -> str:
    return f"{sigma:.4f}"


@lru_cache(maxsize=1)  # they stay the same for many samples
def _sigmas(*sigmas: float) -> str:
    return _in_degrees(sigmas)


def _start(result: Estimate | FusedAttitude) -> str:
    return f"{round(result.t, 9) if isfinite(result.t) else ''},{result.status._value_},"


def _in_degrees(angles: tuple[float, ...]) -> str:
    return ("%.6f," * len(angles) % tuple(map(degrees, angles))).replace(*FULL_CIRCLE)


def write_columns(path: Path, columns: dict[str, tuple[Iterable[float], int]]) -> None:
    """Write named columns, each with its number of decimals; what is not finite is left empty."""
    decimals = [places for _, places in columns.values()]
    with text_output(path) as stream:
        stream.write(",".join(columns) + "\n")
        for row in zip(*(values for values, _ in columns.values())):
            stream.write(",".join(f"{x:.{places}f}" if isfinite(x) else "" for x, places in zip(row, decimals)) + "\n")
