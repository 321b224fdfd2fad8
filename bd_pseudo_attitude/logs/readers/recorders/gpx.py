"""Reads the tracks of a GPX file."""

from __future__ import annotations

import re
from calendar import timegm
from collections.abc import Iterator
from contextlib import suppress
from math import isfinite, nan
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ....core.samples import Fix, Sample, Velocity
from ....optional import require
from ...base import Log, components
from ...head import Head
from ...tables.columns import Column
from ...tables.units import Units

MAX_XML = 64 * 2**20  # bytes
MAX_DEPTH = 32  # elements within each other
MOST_POINTS = 0.8  # must have a speed and a course, for these to be used


def recognise(head: Head) -> Log | None:
    """Its root element is `gpx`."""
    found = head.text.lstrip().startswith("<") and re.search(r"<(!DOCTYPE )?gpx[\s>]", head.text[:65536])
    return GpxLog(head.path, head.encoding) if found else None


class GpxLog(Log):
    """All track points that have a time, with speed and course if they have both."""

    kind = "GPX file"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        gpxpy = require("gpxpy", "reading GPX")
        if path.stat().st_size > MAX_XML:
            raise self.error(f"it is larger than the limit of {MAX_XML >> 20} MiB for XML: split the track")
        self._damage = ""
        text = self._checked(re.sub(r"^\s*<\?xml.*?\?>", "", path.read_bytes().decode(encoding, errors="replace")))
        try:
            points = [each for each, *_ in gpxpy.parse(text).walk()]
        except Exception as error:  # gpxpy lets through whatever a bad value causes
            raise self.error(f"this GPX is damaged: {error}") from error
        self._points = [(_row(each), each.type_of_gpx_fix) for each in points if each.time]
        self._untimed = len(points) - len(self._points)
        if not self._points:
            raise self.error(
                "its track points have no times" if points else "it has no track: routes and waypoints are no recording"
            )
        rows = [row for row, _ in self._points]
        self._moves = (
            sum(isfinite(row["speed"] + row["course"]) for row in rows)
            > MOST_POINTS * sum(row["speed"] != 0.0 for row in rows)
            > 0
        )
        # GPX has m/s, but extensions have whatever their makers liked.
        self._units = Units({"speed": Column(0, "speed", None)} if self._moves else {}, rows, False)
        self.notes += self._units.notes if self._units.factors else []

    def _checked(self, text: str) -> str:
        """Return the document, ending with its last whole point if it is damaged. Entities are never expanded."""
        data, parser = text.encode(), expat.ParserCreate()
        opened: list[str] = []
        whole: tuple[int, list[str]] = (0, [])

        def start(name: str, _: object) -> None:
            nonlocal whole
            if name == "trkpt":
                whole = (parser.CurrentByteIndex, opened.copy())
            opened.append(name)
            if len(opened) > MAX_DEPTH:
                raise self.error(f"its elements are nested deeper than the limit of {MAX_DEPTH}")

        def refuse(*_: object) -> None:
            raise self.error("it has a DOCTYPE, which GPX does not need; entities are not expanded")

        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
        parser.StartDoctypeDeclHandler = refuse
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            self._damage = f"the XML is damaged, and the rest is left out: {error}"
            if not whole[0]:
                raise self.error(f"this XML is damaged: {error}") from None
            return data[: whole[0]].decode() + "".join(f"</{name}>" for name in reversed(whole[1]))
        return text

    def _read(self) -> Iterator[Sample]:
        for what in [self._damage] * bool(self._damage) + ["a track point has no time"] * self._untimed:
            self.skip(what)
        for index, (written, kind) in enumerate(self._points):
            self.position, row = index / len(self._points), self._units.convert(dict(written))
            yield Fix(row["t"], row["lat"], row["lon"], nan if kind == "2d" else row["alt"], kind != "none")
            if self._moves:
                yield Velocity(row["t"], *components(row["speed"], row["course"]))


def _row(point: Any) -> dict[str, float]:
    row = {"alt": point.elevation, "speed": point.speed, "course": point.course}
    for element in (each for extension in point.extensions for each in extension.iter()):
        name = str(element.tag).rpartition("}")[2].lower().replace("bearing", "course")
        if name in ("speed", "course"):
            with suppress(TypeError, ValueError):
                row[name] = float(element.text)
    t = timegm(point.time.utctimetuple()) + point.time.microsecond * 1e-6
    return {
        "t": t,
        "lat": point.latitude,
        "lon": point.longitude,
        **{k: nan if x is None else x for k, x in row.items()},
    }
