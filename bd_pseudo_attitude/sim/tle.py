"""Constellations from two-line element files."""

from __future__ import annotations

import re
from math import floor, radians
from pathlib import Path
from typing import Any

import numpy as np

from ..core.earth import ROTATION_RATE
from ..core.errors import AttitudeError
from ..core.samples import Array
from ..logs.tables.text import encodings_of
from ..logs.tables.times import DAY
from ..optional import require
from .constellation import BUILT_IN, Constellation, earth_fixed

MAX_FILE = 2**22  # bytes
MAX_SATELLITES = 500
JULIAN_1970 = 2440587.5
LINE_LENGTH = 69
ELEMENT_LINE = re.compile(r"[12] [ \w]\d*[ \d]{0,4}[A-Z]? .{20}")


class TleConstellation(Constellation):
    """Orbits propagated by SGP4, from the midnight (UTC) before the newest element set."""

    def __init__(self, path: Path) -> None:
        api = require("sgp4.api", "reading a TLE file")
        self._sidereal = require("sgp4.propagation", "reading a TLE file").gstime
        newest: dict[str, Any] = {}
        for number, first, second in _element_sets(path):
            satellite = api.Satrec.twoline2rv(first, second)
            if satellite.error or not satellite.no_kozai > 0.0:
                raise AttitudeError(f"{path}: line {number}: these elements describe no orbit")
            newest[first[2:7]] = max(satellite, newest.get(first[2:7], satellite), key=_epoch)
        if not 4 <= len(newest) <= MAX_SATELLITES:
            raise AttitudeError(f"{path}: holds {len(newest)} satellites; from 4 to {MAX_SATELLITES} are needed")
        satellites = list(newest.values())
        self._julian = floor(max(map(_epoch, satellites)) - 0.5) + 0.5
        self._satellites = api.SatrecArray(satellites)
        self.start = (self._julian - JULIAN_1970) * DAY
        self.kinds = [_kind(satellite) for satellite in satellites]

    def states(self, t: Array) -> tuple[Array, Array]:
        """Return Earth-fixed positions and velocities; a satellite that has decayed is at the Earth's centre."""
        failed, *inertial = self._satellites.sgp4(np.full(len(t), self._julian), t / DAY)
        position, velocity = (np.where(failed[:, :, None], 0.0, 1000.0 * each).transpose(1, 0, 2) for each in inertial)
        return earth_fixed(position, velocity, self._sidereal(self._julian) + ROTATION_RATE * t)


def _epoch(satellite: Any) -> float:
    return float(satellite.jdsatepoch + satellite.jdsatepochF)


def _kind(satellite: Any) -> str:
    if satellite.no_kozai / 60.0 > 1.2 * ROTATION_RATE:
        return "MEO"
    return "GEO" if satellite.inclo < radians(15.0) else "IGSO"


def _element_sets(path: Path) -> list[tuple[int, str, str]]:
    """Return the line number and the two lines of each set; names and blank lines are passed over."""
    checksum = require("sgp4.io", "reading a TLE file").compute_checksum
    if path.stat().st_size > MAX_FILE:
        raise AttitudeError(f"{path}: a TLE file may have at most {MAX_FILE} bytes")
    data = path.read_bytes()
    text = data.decode(encodings_of(data)[0], errors="replace").replace("\xa0", " ")
    lines = [(number, line.strip(' \t"\x1a\ufeff')) for number, line in enumerate(text.splitlines(), start=1)]
    lines = [(number, line) for number, line in lines if ELEMENT_LINE.match(line)]
    for number, line in lines:
        if len(line) != LINE_LENGTH or not line.isascii():
            raise AttitudeError(
                f"{path}: line {number} is not {LINE_LENGTH} plain characters: keep its spacing as it is"
            )
        if line[-1] != str(checksum(line)):
            raise AttitudeError(f"{path}: line {number} has a wrong checksum")
    sets = []
    for (number, first), (_, second) in zip(lines[::2], [*lines[1::2], (0, "")]):
        if first[0] != "1" or second[:7] != "2" + first[1:7]:
            raise AttitudeError(f"{path}: line {number} lacks the other line of its element set")
        sets.append((number, first, second))
    return sets


def load_constellation(name: str) -> Constellation:
    """Return a built-in constellation, or the one in a TLE file."""
    if name in BUILT_IN:
        return BUILT_IN[name]()
    path = Path(name).expanduser()
    if not path.is_file():
        raise AttitudeError(f"constellation {name!r} is neither a TLE file nor one of {', '.join(BUILT_IN)}")
    return TleConstellation(path)
