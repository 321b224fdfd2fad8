"""Reads the flight logs of Garmin avionics (G1000, G3X and their kin)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice
from math import atan2, hypot, isfinite, isnan, radians
from pathlib import Path

from ...core.frames import wrap
from ...core.intake.fixes import displacement, usable
from ...core.samples import Fix, Reference, Sample, Velocity
from ..base import FOOT, KNOT, Log, components
from ..head import Head
from ..tables.cells import AmbiguousCellError, TimeParser, decimal_mark, parse_number, tidy
from ..tables.text import DELIMITERS, EXAMPLES, read_lines, split

NUMBERS = "latitude longitude altgps altmsl gndspd trk vspdg vspd magvar hdg pitch roll gpsvele gpsveln gpsvelu".split()
NEEDED = {"lcl date", "lcl time", "gndspd", "trk"}
FIRST_CELLS = 8  # of a row; they hold the date and the position
TRACK_EXAMPLES = 3000  # rows


def recognise(head: Head) -> Log | None:
    """A Garmin log begins with the airframe, and has its own name for the date."""
    return (
        GarminLog(head.path, head.encoding) if re.search(r"#airframe_info|lcl date", head.text[:8192], re.I) else None
    )


class GarminLog(Log):
    """Heading is magnetic in these logs. Whether the track is too differs by model, so the positions decide."""

    kind = "Garmin flight log"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._magnetic_track = self._track_is_magnetic()

    def _rows(self) -> Iterator[tuple[Fix, dict[str, float]]]:
        lines = read_lines(self, self._encoding)
        for _, line in islice(lines, 20):
            delimiter = max(DELIMITERS[:3], key=line.count)
            titles = [tidy(title).lower() for title in split(line, delimiter)]
            if set(titles) >= NEEDED:
                break
        else:
            raise self.error("a Garmin log needs the columns Lcl Date, Lcl Time, GndSpd and TRK")
        head = list(islice(lines, EXAMPLES))
        cells = [cell for _, line in head for cell in split(line, delimiter)[:FIRST_CELLS]]
        clock, mark = TimeParser(cells), decimal_mark(cells)
        for number, line in chain(head, lines):
            row = dict(zip(titles, split(line, delimiter)))
            if not tidy(row.get("lcl date", "")) and "\0" not in line:
                continue  # the unit logs before it knows the time
            try:
                if len(row) < len(titles) - 1:
                    raise ValueError(line)
                t = clock.parse(f"{tidy(row['lcl date'])} {tidy(row['lcl time'])}{tidy(row.get('utcofst', ''))}")
                values = {name: parse_number(row.get(name, ""), mark) for name in NUMBERS}
            except AmbiguousCellError as error:
                raise self.error(f"line {number}: {error}") from None
            except ValueError:
                self.skip(f"line {number} is cut short or damaged")
                continue
            valid = tidy(row.get("gpsfix", "3D")).startswith(("3D", "2D")) and isfinite(values["latitude"])
            altitude = _first(values["altgps"], values["altmsl"]) * FOOT
            yield Fix(t, values["latitude"], values["longitude"], altitude, valid), values

    def _track_is_magnetic(self) -> bool:
        lead, before = 0.0, None
        for fix, values in islice(self._rows(), TRACK_EXAMPLES):
            if before and usable(before) and usable(fix) and isfinite(values["trk"] + values["magvar"]):
                east, north = displacement(before, fix)
                if hypot(east, north) > 10.0:
                    error = atan2(east, north) - radians(values["trk"])
                    lead += abs(wrap(error)) - abs(wrap(error - radians(values["magvar"])))
            before = fix
        return lead >= 0.0

    def _read(self) -> Iterator[Sample]:
        for fix, values in self._rows():
            variation = _first(values["magvar"], 0.0)
            east, north = values["gpsvele"], values["gpsveln"]
            if isnan(east + north):
                east, north = components(values["gndspd"] * KNOT, values["trk"] + self._magnetic_track * variation)
            up = _first(values["gpsvelu"], _first(values["vspdg"], values["vspd"]) * FOOT / 60.0)
            yield fix
            yield Velocity(fix.t, east, north, None if isnan(up) else up)
            if isfinite(values["roll"]):
                heading = values["hdg"] + values["magvar"]
                yield Reference(fix.t, radians(heading), radians(values["pitch"]), radians(values["roll"]))


def _first(preferred: float, other: float) -> float:
    return other if isnan(preferred) else preferred
