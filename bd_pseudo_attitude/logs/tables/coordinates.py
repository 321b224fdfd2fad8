"""Latitudes and longitudes that are not plain signed degrees."""

from __future__ import annotations

import re
from contextlib import suppress
from math import copysign, isfinite

from .cells import MISSING, AmbiguousCellError, parse_number, tidy
from .columns import Column

HEMISPHERES = {
    "lat": {"n": 1.0, "north": 1.0, "北": 1.0, "北纬": 1.0, "s": -1.0, "south": -1.0, "南": -1.0, "南纬": -1.0},
    "lon": {"e": 1.0, "east": 1.0, "东": 1.0, "东经": 1.0, "w": -1.0, "west": -1.0, "西": -1.0, "西经": -1.0},
}
TITLES = {"lat": r"lat|n\W?(or)?\W?s|north|hemi", "lon": r"lon|e\W?(or)?\W?w|east|hemi"}
_NUMBER = r"\d+(?:[.,]\d+)?"
WRITTEN = re.compile(rf"([a-z+-]?) ?({_NUMBER})(?:[°o: ]+({_NUMBER}))?(?:[′': ]+({_NUMBER}))?[°′'\" ]*([a-z]?)")


def parse_coordinate(name: str, cell: str) -> float:
    """Return the degrees in a cell such as `33.5S` or `W 70°36'00"`, or raise ValueError."""
    found = WRITTEN.fullmatch(tidy(cell).lower())
    signs = {**HEMISPHERES[name], "": 1.0, "+": 1.0, "-": -1.0}
    if not found or found[1] not in signs or found[5] not in signs:
        raise ValueError(cell)
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.groups()[1:4])
    return min(signs[found[1]], signs[found[5]]) * (degrees + minutes / 60.0 + seconds / 3600.0)


def parse_position(cell: str, mark: str) -> tuple[float, float]:
    """Return the latitude and the longitude in one cell, or raise ValueError. Only WKT has the longitude first."""
    text = tidy(cell).lower()
    if text in MISSING:
        return float("nan"), float("nan")
    bare = text.removeprefix("point").strip(" z()[]")
    parts = next(
        (x for x in (re.split(at, bare) for at in (r"\s*[;/]\s*", r",\s+", r"\s+", ",")) if len(x) in (2, 3)), []
    )
    first, second = parts[1::-1] if text.startswith("point") else parts[:2]
    latitude, longitude = (
        parse_coordinate(name, part) if re.search("[nsew]$|^[nsew]", part) else parse_number(part, mark)
        for name, part in (("lat", first), ("lon", second))
    )
    return latitude, longitude


def holds_positions(cells: list[str]) -> bool:
    """Tell whether a column holds latitudes and longitudes, rather than names of places or distances."""
    for cell in cells:
        with suppress(ValueError, AmbiguousCellError):
            if isfinite(parse_position(cell, ".")[0]):
                return True
    return False


def hemisphere_columns(columns: dict[str, Column], titles: list[str], rows: list[list[str]]) -> dict[str, int]:
    """Return where the hemisphere of `lat` and of `lon` stands: beside it or under a telling title, as letters."""
    found = {}
    for name in HEMISPHERES.keys() & columns.keys():
        for place, title in enumerate(titles):
            if abs(place - columns[name].place) == 1 or re.search(TITLES[name], title, re.I):
                words = [word for row in rows if (word := tidy(row[place]).lower()) not in MISSING]
                if sum(word in HEMISPHERES[name] for word in words) > 0.9 * len(words):
                    found[name] = place
    return found


def in_hemisphere(name: str, degrees: float, cell: str) -> float:
    """Return a coordinate with the sign of its hemisphere. One that is negative already stays so."""
    return -abs(degrees) if HEMISPHERES[name].get(tidy(cell).lower(), 1.0) < 0.0 else degrees


def from_ddmm(value: float) -> float:
    """Return the degrees in NMEA's 4530.0, which is 45 degrees and 30 minutes."""
    return copysign(abs(value) // 100.0 + abs(value) % 100.0 / 60.0, value) if isfinite(value) else value
