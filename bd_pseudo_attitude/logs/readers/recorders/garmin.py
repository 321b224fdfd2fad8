"""Reads the flight logs of Garmin avionics (G1000, G3X and their kin)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from math import atan2, hypot, isfinite, isnan, radians
from pathlib import Path

from ....core.frames import wrap
from ....core.intake.fixes import displacement, usable
from ....core.samples import Fix, Reference, Sample, Velocity
from ...base import FOOT, KNOT, Log, components
from ...head import Head
from ...tables.cells import AmbiguousCellError, decimal_mark, parse_number, tidy
from ...tables.text import DELIMITERS, EXAMPLES, read_lines, split
from ...tables.times import TimeParser, date_alone

Row = tuple[Fix, dict[str, float]]

NUMBERS = "latitude longitude altgps altmsl gndspd trk vspdg vspd magvar hdg pitch roll gpsvele gpsveln gpsvelu".split()
NEEDED = {"lcl date", "lcl time", "gndspd", "trk"}
FIRST_CELLS = 24  # of a row; they hold the date, the position and the first speeds
TRACK_EXAMPLES = 3000  # rows
# The G5's titles.
OTHER_TITLES = {"gps fix status": "gpsfix", **{f"gps velocity {x} (m/s)": f"gpsvel{x}" for x in "enu"}}
UTC_TITLES = {"utc date": "lcl date", "utc time": "lcl time"}
MOVING = 10.0  # m in a row, from which the positions show the track
REPEATING = 0.02  # share of rows with the stamp of the one before, from which the stamps are not believed
STAMP_ERROR = 2.0  # s


def recognise(head: Head) -> Log | None:
    """A Garmin log begins with the airframe, or has its own names for the date and the speed."""
    found = re.search(r"#airframe_info|lcl date|utc date.*gndspd", head.text[:8192], re.I)
    return GarminLog(head.path, head.encoding) if found else None


class GarminLog(Log):
    """Heading is magnetic in these logs. Whether the track is too, and the sign of MagVar, differ by model."""

    kind = "Garmin flight log"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        rows = list(islice(self._rows(), TRACK_EXAMPLES))
        repeats = sum(before.t == fix.t for (before, _), (fix, _) in pairwise(rows))
        once_a_second = len(rows) > 1 and 0.9 < (rows[-1][0].t - rows[0][0].t) / (len(rows) - 1) < 1.3
        self._restamp = once_a_second and repeats > REPEATING * len(rows)
        if self._restamp:
            self.note(
                "its whole-second stamps repeat and skip, so the rows are timed a second apart and by the positions"
            )
        self._track_sign, self._heading_sign = self._signs()

    def _rows(self) -> Iterator[Row]:
        lines = read_lines(self, self._encoding)
        for _, line in islice(lines, 20):
            delimiter = max(DELIMITERS[:3], key=line.count)
            titles = [tidy(title).lower() for title in split(line, delimiter)]
            other = OTHER_TITLES if "lcl date" in titles else {**OTHER_TITLES, **UTC_TITLES}
            titles = [other.get(title, title) for title in titles]
            if set(titles) >= NEEDED:
                break
        else:
            raise self.error(
                "a Garmin log needs the columns Lcl Date and Lcl Time, or UTC Date and Time, GndSpd and TRK"
            )
        width = 1 + max(place for place, title in enumerate(titles) if title in (*NUMBERS, "gpsfix"))
        head = list(islice(lines, EXAMPLES))
        first = [cell for _, line in head for cell in split(line, delimiter)[:FIRST_CELLS]]
        clock, mark = TimeParser(first), decimal_mark(first)
        for number, line in chain(head, lines):
            cells = split(line, delimiter)
            row = dict(zip(titles, cells))
            if not tidy(row.get("lcl date", "")) and "\0" not in line:
                continue  # the unit logs before it knows the time
            try:
                if len(cells) < min(width, len(titles) - 1) or not (
                    line.endswith("\n") or len(cells) >= len(titles) - 1
                ):
                    raise ValueError(line)
                t = clock.parse(f"{date_alone(row['lcl date'])} {tidy(row['lcl time'])}{tidy(row.get('utcofst', ''))}")
                values = {name: parse_number(row.get(name, ""), mark) for name in NUMBERS}
            except AmbiguousCellError as error:
                raise self.error(f"line {number}: {error}") from None
            except ValueError:
                self.skip(f"line {number} is cut short or damaged")
                continue
            solution = tidy(row.get("gpsfix", "3D"))
            valid = solution.startswith(("3D", "2D")) and isfinite(values["latitude"])
            altitude = values["altmsl"] if solution.startswith("2D") else _first(values["altgps"], values["altmsl"])
            yield Fix(t, values["latitude"], values["longitude"], altitude * FOOT, valid), values

    def _signs(self) -> tuple[int, int]:
        """Return the factors on MagVar that make TRK and HDG true: those that bring them nearest the positions."""
        errors = {name: dict.fromkeys((1, 0, -1), 0.0) for name in ("trk", "hdg")}
        for (before, _), (fix, values) in islice(pairwise(self._rows()), 2 * TRACK_EXAMPLES):
            east, north = displacement(before, fix) if usable(before) and usable(fix) else (0.0, 0.0)
            for name, sums in errors.items():
                if hypot(east, north) > MOVING and isfinite(values[name] + values["magvar"]):
                    for sign in sums:
                        sums[sign] += abs(wrap(atan2(east, north) - radians(values[name] + sign * values["magvar"])))
        track, heading = errors["trk"], errors["hdg"]
        track_sign = min(track, key=track.__getitem__)
        # A crab angle can pass for a variation, so the heading alone must speak clearly against the usual sign.
        return track_sign, track_sign or (-1 if heading[-1] < 0.6 * heading[1] else 1)

    def _timed(self) -> Iterator[Row]:
        """Each row holds the receiver's latest second, and now and then the logger misses one."""
        before = None
        for fix, values in self._rows():
            if self._restamp and before:
                seconds, speed = 1.0, values["gndspd"] * KNOT
                if usable(before) and usable(fix) and speed > MOVING:
                    seconds = round(hypot(*displacement(before, fix)) / speed)
                elif fix.t - before.t > STAMP_ERROR:
                    seconds = 2.0
                if abs(before.t + seconds - fix.t) <= STAMP_ERROR:
                    fix = fix._replace(t=before.t + seconds)
            before = fix
            yield fix, values

    def _read(self) -> Iterator[Sample]:
        for fix, values in self._timed():
            variation = _first(values["magvar"], 0.0)
            east, north = values["gpsvele"], values["gpsveln"]
            if isnan(east + north) or (
                east.is_integer() and north.is_integer() and isfinite(values["gndspd"] + values["trk"])
            ):
                east, north = components(values["gndspd"] * KNOT, values["trk"] + self._track_sign * variation)
            up = _first(values["gpsvelu"], _first(values["vspdg"], values["vspd"]) * FOOT / 60.0)
            yield fix
            yield Velocity(fix.t, east, north, None if isnan(up) else up)
            if isfinite(values["roll"]):
                heading = values["hdg"] + self._heading_sign * values["magvar"]
                yield Reference(fix.t, radians(heading), radians(values["pitch"]), radians(values["roll"]))


def _first(preferred: float, other: float) -> float:
    return other if isnan(preferred) else preferred
