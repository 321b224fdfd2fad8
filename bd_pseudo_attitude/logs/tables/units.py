"""Works out the units that a table does not state, by checking its columns against each other."""

from __future__ import annotations

from cmath import phase
from collections.abc import Iterator
from itertools import groupby, pairwise
from math import degrees, hypot, isfinite, log, nan, radians
from statistics import median
from typing import NamedTuple

from ...core.frames import wrap
from ...core.intake.fixes import displacement, usable
from ...core.samples import Fix
from ..base import FOOT, KNOT
from .columns import Column
from .coordinates import from_ddmm
from .vocabulary import TIME

Row = dict[str, float]  # by quantity, in SI where the unit is stated and as written where it is not

SPEEDS = {"m/s": 1.0, "km/h": 1 / 3.6, "knots": KNOT, "mph": 0.44704, "ft/s": FOOT, "cm/s": 0.01, "mm/s": 0.001}
LENGTHS = {"metres": 1.0, "feet": FOOT, "mm": 0.001}
CLIMBS = {"m/s": 1.0, "ft/min": FOOT / 60.0, "ft/s": FOOT, "knots": KNOT, "cm/s": 0.01, "mm/s": 0.001}
COURSES = {"degrees": 1.0, "radians": degrees(1.0), "tenths of a degree": 0.1, "hundredths of a degree": 0.01}
TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
ENGLISH = (KNOT, 0.44704, FOOT)

# Limits
BASELINE = 25.0  # m over which the positions measure a speed
LEAST_LEGS = 3
SPEED_MATCH = 0.04  # in the logarithm; ft/s and km/h are 0.09 apart
HEIGHT_MATCH = 0.25
COURSE_MATCH = 0.3  # rad
LEAST_CLIMB = 8.0  # in the altitude's unit, for a leg to count
LONGEST_STEP = 15.0  # s
POOREST_FIX = 30.0  # m; a receiver that never states less may be counting cm or mm


class _Leg(NamedTuple):
    moved: complex  # m north + i east, from the positions
    distance: float  # from the speed
    course: float


class Units:
    """The factors for the columns without a unit, and notes on what was found or assumed."""

    def __init__(self, columns: dict[str, Column], rows: list[Row], bare_time: bool) -> None:
        self._columns = columns
        self.factors: dict[str, float] = {}
        self.notes: list[str] = []
        self._ddmm = False
        self._sentinels = {"speed", "course"} - {
            x for row in rows for x in ("speed", "course") if -1.0 != row.get(x, 0.0) < 0.0
        }
        self._null_island = any(abs(row.get("lat", 0.0)) + abs(row.get("lon", 0.0)) > 1.0 for row in rows)
        self._coordinates(rows)
        if columns.keys() & {"speed", "east"}:
            self._horizontal([self.convert(dict(row)) for row in rows], bare_time)
        if bare_time and "t" not in self.factors:
            self._imu_time(rows)
        if self._bare("alt", "up", "down"):
            self._vertical([self.convert(dict(row)) for row in rows])
        self._accuracy(rows)

    def convert(self, row: Row) -> Row:
        """Bring a row to SI and degrees, in place. A phone's -1 or 0, 0 for what it does not know becomes NaN."""
        if self._null_island and row.get("lat") == 0.0 == row.get("lon"):
            row.update(dict.fromkeys(row.keys() & {"lat", "lon", "speed"}, nan))
        for name in self._sentinels:
            if row.get(name) == -1.0:
                row[name] = nan
        for name, factor in self.factors.items():
            if name in row:
                row[name] *= factor
        if self._ddmm and "lat" in row:
            row["lat"], row["lon"] = from_ddmm(row["lat"]), from_ddmm(row["lon"])
        return row

    def _bare(self, *names: str) -> list[str]:
        return [name for name in names if name in self._columns and self._columns[name].factor is None]

    def _coordinates(self, rows: list[Row]) -> None:
        sizes = [
            (abs(row["lat"]), abs(row["lon"]))
            for row in rows
            if row.get("lat", 0.0) and isfinite(row["lat"] + row.get("lon", nan))
        ]
        if not sizes or len(self._bare("lat", "lon")) < 2:
            return
        latitude, longitude = (median(each) for each in zip(*sizes))
        if 9e7 < latitude <= 9e8 or 1.8e8 < longitude <= 1.8e9:
            self.factors.update(lat=1e-7, lon=1e-7)
            self.notes.append("the coordinates have no unit, and their size shows 1e-7 degrees")
        elif (
            (latitude > 90.0 or longitude > 360.0)
            and latitude <= 9000.0
            and all(x % 100.0 < 60.0 for pair in sizes for x in pair)
        ):
            self._ddmm = True
            self.notes.append("the coordinates are too large for degrees, and are read as NMEA's ddmm.mmmm")

    def _horizontal(self, rows: list[Row], bare_time: bool) -> None:
        speed = self._columns.get("speed") or self._columns["east"]
        bare = self._bare("speed", "east", "north")
        rows = _changes(rows)
        step = median([b["t"] - a["t"] for a, b in pairwise(rows) if b["t"] > a["t"]] or [1.0])
        legs = list(_legs(rows, max(3.0 * step, LONGEST_STEP)))
        times = {name: x for name, x in TIMES.items() if x == 1.0 or (bare_time and 0.005 <= step * x < LONGEST_STEP)}
        found = None
        if len(legs) >= LEAST_LEGS:
            ratio = median(abs(leg.moved) / leg.distance for leg in legs)
            pairs = {(unit, time): x * y for unit, x in SPEEDS.items() for time, y in times.items() if bare or x == 1.0}
            found = _match(ratio, pairs, SPEED_MATCH)
            self._course(legs)
        unit, time = found or ("m/s", "s")
        if time != "s":
            self.factors["t"] = TIMES[time]
            self.notes.append(f"the time has no unit; the positions and the speed show {time}")
        if unit != "m/s":
            self.factors.update(dict.fromkeys(bare, SPEEDS[unit]))
        if unit != "m/s" or (found and bare == ["speed"]):
            self.notes.append(f"column {speed.title!r} has no unit; the positions show {unit}")
        elif bare == ["speed"]:
            self.notes.append(
                f"column {speed.title!r} has no unit: m/s is assumed; otherwise write e.g. 'speed (km/h)'"
            )

    def _imu_time(self, rows: list[Row]) -> None:
        """No IMU is sampled less often than once a second, so larger steps are not in seconds."""
        times = [row["t"] for row in rows if isfinite(row.get("gx", nan))]
        step = median([later - earlier for earlier, later in pairwise(times) if later > earlier] or [0.0])
        if step > 1.5:
            unit = "ms" if step < 500.0 else "us" if step < 5e5 else "ns"
            self.factors["t"] = TIME[unit]
            self.notes.append(f"the time has no unit; the steps between the IMU's samples show {unit}")

    def _course(self, legs: list[_Leg]) -> None:
        """Take the first unit in which the course is that of the positions, and within one turn."""
        for unit, factor in COURSES.items() if self._bare("course") else ():
            angles = [(phase(leg.moved), radians(factor * leg.course)) for leg in legs if isfinite(leg.course)]
            if not angles or any(abs(course) > 6.3 for _, course in angles):
                continue
            if median(abs(wrap(moved - course)) for moved, course in angles) < COURSE_MATCH:
                if factor != 1.0:
                    self.factors["course"] = factor
                    self.notes.append(
                        f"column {self._columns['course'].title!r} has no unit; the positions show {unit}"
                    )
                return

    def _accuracy(self, rows: list[Row]) -> None:
        """Nothing tells its unit. Metres are the largest, and so the safest."""
        best = min((row["pos_acc"] for row in rows if row.get("pos_acc", 0.0) > 0.0), default=0.0)
        if self._bare("pos_acc") and self._columns.keys() & {"lat", "position"} and best > POOREST_FIX:
            self.notes.append(
                f"the accuracy in column {self._columns['pos_acc'].title!r} has no unit, and is taken as {best:g} "
                "metres at best; otherwise write e.g. 'pos_acc (cm)'"
            )

    def _likeliest_length(self, rows: list[Row], found_speed: float | None) -> str:
        """Whoever leaves knots unsaid leaves feet unsaid too. With 1e-7 degrees, UBX, MAVLink and PX4 count mm."""
        if found_speed in ENGLISH:
            return "feet"
        heights = [abs(row["alt"]) for row in rows if isfinite(row.get("alt", nan))]
        counted = all(each.is_integer() for each in heights) and max(heights, default=0.0) > 1000.0
        return "mm" if counted and "lat" in self.factors else "metres"

    def _vertical(self, rows: list[Row]) -> None:
        altitude = self._columns.get("alt")
        climb = next((name for name in ("up", "down") if name in self._columns), "")
        level = self._columns.get("speed") or self._columns.get("east")
        found_speed = self.factors.get("speed") or self.factors.get("east")
        likeliest = self._likeliest_length(rows, found_speed)
        lengths = sorted(LENGTHS, key=lambda name: name != likeliest)
        climbs = dict(CLIMBS)
        if "east" in self.factors:  # a vertical component has the unit of the others
            climbs = {"the unit of the other components": self.factors["east"], **climbs}
        pairs = {
            (length, rate): climbs[rate] / LENGTHS[length]
            for length in (lengths if self._bare("alt") else ["metres"])
            for rate in (climbs if self._bare(climb) else ["m/s"])
        }
        found = _match(_climb_ratio(rows, climb), pairs, HEIGHT_MATCH) if altitude and climb else None
        length, rate = found or next(iter(pairs))
        english = bool(level and (level.factor or found_speed) in ENGLISH)
        for name, unit, factor, usual in (("alt", length, LENGTHS[length], "alt"), (climb, rate, climbs[rate], "vu")):
            if not self._bare(name):
                continue
            title = self._columns[name].title
            what = f"the {'altitude' if name == 'alt' else 'climb'} in column {title!r} has no unit"
            if factor != 1.0:
                self.factors[name] = factor
            if found and factor != 1.0:
                self.notes.append(f"{what}; the climb and the altitude together show {unit}")
            elif not found and (factor != 1.0 or english or (title != usual and (name == climb or not climb))):
                example = "altitude (ft)" if name == "alt" else "climb (ft/min)"
                self.notes.append(f"{what}, and nothing tells it: taken as {unit}; otherwise write e.g. '{example}'")


def _changes(rows: list[Row]) -> list[Row]:
    """Return the rows that have a position other than the one before: a logger may hold it, or leave it out."""
    placed = [row for row in rows if isfinite(row.get("lat", nan) + row.get("lon", nan))]
    return [next(same) for _, same in groupby(placed, key=lambda row: (row["lat"], row["lon"]))]


def _match(ratio: float, candidates: dict[tuple[str, str], float], within: float) -> tuple[str, str] | None:
    """Return the first candidate that `ratio` is near to."""
    return next((key for key, each in candidates.items() if ratio > 0.0 and abs(log(ratio / each)) < within), None)


def _legs(rows: list[Row], longest: float) -> Iterator[_Leg]:
    """Yield stretches of at least BASELINE that are nearly straight, as the positions and as the speed have them."""
    start, flown, distance = None, 0.0, 0.0
    moving = [(Fix(row["t"], row["lat"], row["lon"]), row) for row in rows]
    for (before, earlier), (fix, row) in pairwise(moving):
        speeds = [each["speed"] if "speed" in each else hypot(each["east"], each["north"]) for each in (earlier, row)]
        if not (
            usable(before)
            and usable(fix)
            and 0.0 <= fix.t - before.t <= longest
            and min(speeds) > 0.0
            and isfinite(sum(speeds))
        ):
            start = None
            continue
        if start is None:
            start, flown, distance = before, 0.0, 0.0
        east, north = displacement(before, fix)
        flown += hypot(east, north)
        distance += 0.5 * sum(speeds) * (fix.t - before.t)
        east, north = displacement(start, fix)
        if hypot(east, north) > BASELINE and distance:
            if hypot(east, north) > 0.9 * flown:
                yield _Leg(complex(north, east), distance, row.get("course", nan))
            start = None


def _climb_ratio(rows: list[Row], climb: str) -> float:
    """Return the change of the altitude over the integral of the climb, or NaN if they do not go together."""
    ratios, start, climbed = [], None, 0.0
    for before, row in pairwise(row for row in rows if isfinite(row.get("alt", nan) + row.get(climb, nan))):
        if start is None or not 0.0 <= row["t"] - before["t"] < LONGEST_STEP:
            start, climbed = row, 0.0
            continue
        climbed += (0.5 if climb == "up" else -0.5) * (before[climb] + row[climb]) * (row["t"] - before["t"])
        if abs(row["alt"] - start["alt"]) > LEAST_CLIMB and row["t"] - start["t"] >= 3.0:
            ratios.append((row["alt"] - start["alt"]) / climbed if climbed else 0.0)
            start, climbed = row, 0.0
    usual = median(ratios) if len(ratios) >= LEAST_LEGS else nan
    return usual if sum(abs(each - usual) < HEIGHT_MATCH * usual for each in ratios) > 0.7 * len(ratios) else nan
