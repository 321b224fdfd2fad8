"""The column names and units that the CSV reader knows."""

from __future__ import annotations

import re
from math import pi
from typing import NamedTuple

from ...core.earth import STANDARD_GRAVITY
from ...core.errors import AttitudeError
from ..base import FOOT, KNOT
from .cells import tidy


def _table(entries: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in entries.items() for name in names.split()}


TIME = _table({"s sec secs second seconds 秒": 1.0, "ms msec millis milliseconds 毫秒": 1e-3, "us μs usec": 1e-6,
               "ns nsec": 1e-9, "min": 60.0, "h hours": 3600.0})  # fmt: skip
SPEED = _table({"ms mps msec ms1 米秒": 1.0, "kmh kph kmph 公里小时 千米小时": 1 / 3.6, "kt kts kn knot knots 节": KNOT,
                "mph": 0.44704, "fts fps": FOOT, "fpm ftmin": FOOT / 60.0, "cms": 0.01, "mms": 0.001})  # fmt: skip
LENGTH = _table({"m meter meters metre metres 米": 1.0, "ft feet": FOOT, "km": 1000.0, "cm": 0.01, "mm": 0.001})
ANGLE = _table({"deg degree degrees ° º 度": 1.0, "rad radian radians": 180.0 / pi, "dege7": 1e-7, "cdeg": 0.01})
RATE = _table({"rads radsec rps": 1.0, "degs degsec dps °s": pi / 180.0, "mrads": 0.001})
FORCE = _table({"ms2 mss msec2": 1.0, "g": STANDARD_GRAVITY, "mg": 0.001 * STANDARD_GRAVITY})
VAGUE = ("position", "coordinates", "location", "direction", "ms")  # with an odd unit, they mean something else
ACCURACIES = ("pos_acc", "alt_acc")  # a table is read without them rather than refused for them
CLOCKS = "utc iso iso8601 gps unix hhmmss yyyymmdd".split()  # they may end the name of a time
IMU = ("gx", "gy", "gz", "ax", "ay", "az")

# For each quantity: its units, as factors to SI or degrees, and its names, the most trusted first.
QUANTITIES: dict[str, tuple[dict[str, float], str]] = {
    "t": (TIME, "t time timestamp stamp datetime utc utctime gpstime unixtime epoch seconds elapsed elapsedtime "
                "zeit temps 时间 时刻 utctimeinms loggingtime localtime"),
    "fraction": (TIME, "millisecond milliseconds ms nanosec"),
    "date": ({}, "date utcdate datum 日期 localdate"),
    "position": (ANGLE, "latlon latlng latlong position coordinates location"),
    "lat": (ANGLE, "lat latitude breite 纬度 latitudens gpslat gpslatitude"),
    "lon": (ANGLE, "lon longitude lng long länge 经度 longitudeew gpslon gpslongitude"),
    "alt": (LENGTH, "alt altitude height hmsl altmsl gpsalt elevation ele höhe 高度 海拔 高程 gpsaltitude"),
    "east": (SPEED, "ve vele veast veleast velocityeast velocitye eastvelocity eastvel vx velx 东向速度"),
    "north": (SPEED, "vn veln vnorth velnorth velocitynorth velocityn northvelocity northvel vy vely 北向速度"),
    "up": (SPEED, "vu velu vup velup velocityup velocityu upvelocity upvel vz velz climbrate verticalspeed "
                  "verticalvelocity vspeed vspd climb 天向速度 垂直速度"),
    "down": (SPEED, "vd veld vdown veldown velocitydown velocityd downvelocity downvel 地向速度"),
    "speed": (SPEED, "groundspeed speedoverground sog gs gndspd gspeed gpsspeed speed spd geschwindigkeit 地速 速度 "
                     "gpsgroundspeed"),
    "course": (ANGLE, "course courseoverground cog track groundtrack trk bearing kurs 航迹角 航向 "
                      "gpsgroundtrack heading direction"),
    "accuracy": (SPEED, "speedacc speedaccuracy sacc"),
    "pos_acc": (LENGTH, "posacc hacc horizontalaccuracy positionaccuracy accuracy eph"),
    "alt_acc": (LENGTH, "altacc vacc verticalaccuracy altitudeaccuracy epv"),
    "pos_variance": ({}, "positionvariance"),
    "alt_variance": ({}, "altitudevariance"),
    "wheel_speed": (SPEED, "wheelspeed"),
    "antenna_heading": (ANGLE, "antennaheading"),
    "antenna_heading_acc": (ANGLE, "antennaheadingacc"),
    "has_fix": ({}, "hasfix"),
    "fix_status": ({}, "navsatstatus"),
    "ref_heading": (ANGLE, "refheading"),
    "ref_pitch": (ANGLE, "refpitch"),
    "ref_roll": (ANGLE, "refroll"),
    **{f"g{x}": (RATE, f"g{x} gyro{x} gyr{x} w{x} angularvelocity{x}") for x in "xyz"},
    **{f"a{x}": (FORCE, f"a{x} accel{x} acc{x} linearacceleration{x}") for x in "xyz"},
}  # fmt: skip
NAMES = {
    name: (quantity, rank) for quantity, (_, names) in QUANTITIES.items() for rank, name in enumerate(names.split())
}
# Words in a title's brackets that are no unit, and those that make it another quantity.
REMARKS = re.compile(
    r"\b(a?msl|a?sl|hae|wgs[- ]?84|egm\d*|ellips\w*|geo\w*|gps|gpst|gnss|true|t|2d|ground|sog|cog|local|dec(imal)?|dd|"
    r"baro\w*|pressure|raw|filtered|smoothed|(utc|gmt)([+-][\d:]+)?|z|zulu|iso[- ]?(8601)?|unix|epoch|text|txt|"
    r"[ns]/[ns]|[ew]/[ew]|0-360|(hh|yy+|dd|mm)[-/:. ]?(mm|dd)[-/:. dhmsyft]*)\b",
    re.I,
)
OTHER_QUANTITY = re.compile(r"\b(mag(netic)?|agl|air|indicated|ecef)\b", re.I)
BRACKETED = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


class Column(NamedTuple):
    """Where a quantity stands, and the factor that converts it; None if no unit is stated."""

    place: int
    title: str
    factor: float | None


class _Candidate(NamedTuple):
    rank: int
    place: int
    title: str
    unit: str


def _squeeze(text: str) -> str:
    return re.sub(r"[^\w°\ufffd]|_", "", text.lower())


def _identify(title: str) -> tuple[str, str] | None:
    """Return the known name in a title, and the unit that goes with it."""
    bracketed = BRACKETED.fullmatch(title)
    if bracketed:
        name = _squeeze(bracketed[1])
        return (name, bracketed[2]) if name in NAMES and not OTHER_QUANTITY.search(bracketed[2]) else None
    if _squeeze(title) in NAMES:
        return _squeeze(title), ""
    for length in range(len(title) - 1, 0, -1):
        name, unit = _squeeze(title[:length]), title[length:]
        apart = not unit[0].isalnum() or (unit[0].isupper() and title[length - 1].islower())
        if apart and name in NAMES and _is_suffix(NAMES[name][0], _squeeze(unit)):
            return name, unit
    return None


def _is_suffix(quantity: str, word: str) -> bool:
    return word in QUANTITIES[quantity][0] or (quantity in ("t", "date") and word in CLOCKS)


def factor_of(quantity: str, title: str, unit: str) -> float | None:
    """Return the factor for a unit, or None if there is no unit. Raise if the unit is unknown."""
    key, units = _squeeze(unit), QUANTITIES[quantity][0]
    if key not in units:
        key = "" if _is_suffix(quantity, key) else _squeeze(REMARKS.sub("", unit.replace("_", " ")))
    if key and key not in units:
        raise AttitudeError(f"column {title!r} has the unknown unit {unit.strip()!r}; known: {', '.join(units)}")
    return units[key] if key else None


def _is_known(quantity: str, unit: str, title: str) -> bool:
    try:
        factor_of(quantity, title, unit)
    except AttitudeError:
        return False
    return "/" not in title


def unit_in_cell(quantity: str, cell: str) -> tuple[str, float] | None:
    """Return the number's text and the factor of a cell such as `43.2 km/h`."""
    found = re.fullmatch(r"(.*?\d)\s*([^\d\s.,].*)", tidy(cell))
    factor = QUANTITIES[quantity][0].get(_squeeze(found[2])) if found else None
    return (found[1], factor) if found and factor else None


def names_in(titles: list[str]) -> set[str]:
    """Return the quantities that a row names."""
    names = {NAMES[found[0]][0] for title in titles if len(title) < 80 and (found := _identify(tidy(title)))}
    return names | {"lat", "lon"} if "position" in names else names


def find_columns(titles: list[str], imu: bool = False) -> dict[str, Column]:
    """Return the column of each quantity that a header names; those of an IMU only if asked."""
    best: dict[str, _Candidate] = {}
    for place, title in enumerate(map(tidy, titles)):
        found = _identify(title) if len(title) < 80 else None
        if found and (imu or NAMES[found[0]][0] not in IMU):
            name, unit = found
            quantity, rank = NAMES[name]
            optional = quantity in ACCURACIES
            if (name in VAGUE or optional) and (unit or "/" in title) and not _is_known(quantity, unit, title):
                continue
            if quantity in best and best[quantity].title.lower() == title.lower() and not optional:
                raise AttitudeError(f"two columns are named {title!r}: remove or rename one")
            if quantity not in best or rank < best[quantity].rank:
                best[quantity] = _Candidate(rank, place, title, unit)
    return {name: Column(each.place, each.title, factor_of(name, each.title, each.unit)) for name, each in best.items()}
