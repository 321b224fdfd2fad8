"""The column names and units that the CSV reader knows."""

from __future__ import annotations

import re
from functools import lru_cache
from math import pi
from typing import NamedTuple

from ...core.earth import STANDARD_GRAVITY
from ...core.errors import AttitudeError
from ..base import FOOT, KNOT
from .cells import tidy


def _table(entries: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in entries.items() for name in names.split()}


TIME = _table({"s sec secs second seconds 秒": 1.0, "ms msec millis milliseconds 毫秒": 1e-3, "min": 60.0,
               "h hours": 3600.0, "us μs usec micros microseconds": 1e-6, "ns nsec nanoseconds": 1e-9})  # fmt: skip
SPEED = _table({"ms mps msec ms1 meterspersec meterspersecond 米秒": 1.0, "kmh kph kmph 公里小时 千米小时": 1 / 3.6,
                "kt kts kn knot knots 节": KNOT, "mph": 0.44704, "fts fps": FOOT, "fpm ftmin": FOOT / 60.0,
                "cms": 0.01, "mms": 0.001})  # fmt: skip
LENGTH = _table({"m meter meters metre metres 米": 1.0, "ft feet": FOOT, "km": 1000.0, "cm": 0.01, "mm": 0.001})
ANGLE = _table({"deg degree degrees ° º 度": 1.0, "rad radian radians": 180.0 / pi, "dege7": 1e-7, "cdeg": 0.01})
RATE = _table({"rads radsec rps radps": 1.0, "degs degsec dps °s": pi / 180.0, "mrads": 0.001})
FORCE = _table({"ms2 mss msec2 mps2": 1.0, "g": STANDARD_GRAVITY, "mg": 0.001 * STANDARD_GRAVITY})
VAGUE = (
    "position",
    "coordinates",
    "location",
    "direction",
    "ms",
    "velocity",
)  # with an odd unit, they mean something else
ACCURACIES = ("pos_acc", "alt_acc")  # a table is read without them rather than refused for them
CLOCKS = (
    "utc iso iso8601 gps unix hhmmss yyyymmdd since1970 sincereboot sinceboot".split()
)  # they may end the name of a time
RATES, FORCES, GRAVITY = (tuple(name + axis for axis in "xyz") for name in ("g", "a", "gravity_"))
IMU = (*RATES, *FORCES)
OF_AN_IMU = {*IMU, *GRAVITY, "rate_t", "force_t"}
OF_A_RECEIVER = {*"lat lon alt east north up down speed course accuracy pos_acc alt_acc fix_t".split()}
OWN_TIMES = ("fix_t", "rate_t", "force_t")  # a sensor's stamps, beside the time of the row
IMPLIED_UNITS = {"mstoday": "ms", "millis": "ms", "micros": "us"}


def _axes(quantities: tuple[str, ...], units: dict[str, float], names: str) -> dict[str, tuple[dict[str, float], str]]:
    """Return three quantities, whose names end or begin with their axis."""
    return {x: (units, " ".join(f"{name}{x[-1]} {x[-1]}{name}" for name in names.split())) for x in quantities}


# For each quantity: its units, as factors to SI or degrees, and its names, the most trusted first.
QUANTITIES: dict[str, tuple[dict[str, float], str]] = {
    "t": (TIME, "t time timestamp stamp datetime utc utctime gpstime unixtime epoch seconds elapsed elapsedtime "
                "zeit temps 时间 时刻 utctimeinms loggingtime localtime "
                "secondselapsed timestampsince1970 timestamps mstoday millis micros"),
    "fix_t": (TIME, "postime fixtime"),
    "rate_t": (TIME, "mstodayimu"),
    "force_t": (TIME, ""),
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
                     "gpsgroundspeed velocity"),
    "course": (ANGLE, "course courseoverground cog track groundtrack trk bearing kurs 航迹角 航向 "
                      "gpsgroundtrack heading direction"),
    "accuracy": (SPEED, "speedacc speedaccuracy sacc spdaccuracy"),
    "pos_acc": (LENGTH, "posacc hacc horizontalaccuracy positionaccuracy accuracy eph posaccuracy"),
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
    **_axes(RATES, RATE, "g gyro gyr w angularvelocity gyroscope gyrorotation rotationrate angularrate gyrorate"),
    # Where a table has two, the one without gravity is likely to have the later name.
    **_axes(FORCES, FORCE, "totalacceleration gforce gf accelerometeracceleration accelerometer a accel acc "
                           "acceleration linearacceleration useracceleration"),
    **_axes(GRAVITY, FORCE, "gravity grav"),
}  # fmt: skip
NAMES = {
    name: (quantity, rank) for quantity, (_, names) in QUANTITIES.items() for rank, name in enumerate(names.split())
}
# Words in front of a name: which quantities they go with, and whose stamp a time is that has them.
PREFIXES = {
    **dict.fromkeys("gps gnss location loc position pos fix nav geo".split(), (OF_A_RECEIVER, "fix_t")),
    **dict.fromkeys("imu gyro gyroscope mpu".split(), (OF_AN_IMU, "rate_t")),
    **dict.fromkeys("accelerometer accel acc".split(), (OF_AN_IMU, "force_t")),
    **dict.fromkeys("motion sensor raw device phone".split(), (OF_AN_IMU, "")),
}
# Any other word may stand before a latitude and a longitude, or before all of an IMU's axes, but for these.
ELSEWHERE = re.compile(
    r"ref|tru|target|home|dest|goal|wp|waypoint|origin|start|end|base|set|cmd|des|prev|next|m(in|ax)"
)
WORD_BREAK = re.compile(r"[\s_./:-]+|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])")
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


class _Match(NamedTuple):
    quantity: str
    rank: float  # among the names of the quantity
    unit: str
    prefix: str = ""
    optional: bool = False  # whether it is passed over, rather than refused, for an unknown unit or a twin


def _squeeze(text: str) -> str:
    return re.sub(r"[^\w°\ufffd]|_", "", text.lower())


def _split(title: str) -> tuple[str, str] | None:
    """Return the known name in a title, and the unit that goes with it."""
    bracketed = BRACKETED.fullmatch(title)
    if bracketed:
        name, unit = _split(bracketed[1]) or ("", "")
        known = name and _squeeze(unit) in ("", *CLOCKS) and not OTHER_QUANTITY.search(bracketed[2])
        return (name, bracketed[2]) if known else None
    if _squeeze(title) in NAMES:
        return _squeeze(title), IMPLIED_UNITS.get(_squeeze(title), "")
    for length in range(len(title) - 1, 0, -1):
        name, unit = _squeeze(title[:length]), title[length:]
        apart = not unit[0].isalnum() or (unit[0].isupper() and title[length - 1].islower())
        if apart and name in NAMES and _is_suffix(NAMES[name][0], _squeeze(unit)):
            return name, unit
    return None


@lru_cache(maxsize=4096)
def _identify(title: str) -> _Match | None:
    """Return what a title names, by itself or after a prefix of any words."""
    if len(title) >= 80:
        return None
    if found := _split(title):
        name, unit = found
        return _Match(*NAMES[name], unit, optional=name in VAGUE or NAMES[name][0] in (*ACCURACIES, *OWN_TIMES))
    ends = [gap.end() for gap in WORD_BREAK.finditer(title.partition("(")[0])]
    for end in ends + [len(each) for each in PREFIXES if title.lower().startswith(each)]:
        if found := _split(title[end:]):
            (quantity, rank), prefix = NAMES[found[0]], _squeeze(title[:end])
            if quantity == "t":
                quantity = PREFIXES.get(prefix, ((), ""))[1]
            # A receiver's `heading` is a course, where another may be a compass's.
            return _Match(quantity, rank + (-0.5 if quantity == "course" else 0.5), found[1], prefix, True)
    return None


def _matches(titles: list[str]) -> dict[int, _Match]:
    """Return by its place what each title names, leaving out those whose prefix makes them something else."""
    found = {place: each for place, title in enumerate(titles) if (each := _identify(tidy(title))) and each.quantity}
    allowed = {prefix: quantities for prefix, (quantities, _) in PREFIXES.items()}
    for needed, quantities in (({"lat", "lon"}, OF_A_RECEIVER), (set(IMU), OF_AN_IMU)):
        prefixes = {each.prefix for each in found.values() if each.quantity in needed}
        whole = [x for x in prefixes if needed <= {each.quantity for each in found.values() if each.prefix == x}]
        whole = [x for x in whole if not ELSEWHERE.match(x)]
        if len(whole) == 1:
            allowed[whole[0]] = quantities | allowed.get(whole[0], set())
    found = {place: x for place, x in found.items() if not x.prefix or x.quantity in allowed.get(x.prefix, ())}
    stamps = sorted((OWN_TIMES.index(x.quantity), place) for place, x in found.items() if x.quantity in OWN_TIMES)
    if stamps and not any(each.quantity == "t" for each in found.values()):  # then a sensor's stamp is the row's time
        found[stamps[-1][1]] = found[stamps[-1][1]]._replace(quantity="t")
    return found


def _is_suffix(quantity: str, word: str) -> bool:
    return word in QUANTITIES[quantity][0] or (quantity in ("t", "date", *OWN_TIMES) and word in CLOCKS)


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
    return "/" not in title.removesuffix(")").removesuffix("]").removesuffix(unit)


def unit_in_cell(quantity: str, cell: str) -> tuple[str, float] | None:
    """Return the number's text and the factor of a cell such as `43.2 km/h`."""
    found = re.fullmatch(r"(.*?\d)\s*([^\d\s.,].*)", tidy(cell))
    factor = QUANTITIES[quantity][0].get(_squeeze(found[2])) if found else None
    return (found[1], factor) if found and factor else None


def quantities_in(titles: list[str]) -> dict[int, str]:
    """Return the quantity that each title names, by its place."""
    return {place: each.quantity for place, each in _matches(titles).items()}


def is_apples(force: Column) -> bool:
    """Tell whether a force's title is that of Apple's Core Motion, which negates it and counts it in g."""
    title = _squeeze(force.title)
    return title.startswith(("accelerometeracceleration", "motionuseracceleration")) and force.factor != 1.0


def names_in(titles: list[str]) -> set[str]:
    """Return the quantities that a row names."""
    names = set(quantities_in(titles).values())
    return names | {"lat", "lon"} if "position" in names else names


def find_columns(titles: list[str], imu: bool = False) -> dict[str, Column]:
    """Return the column of each quantity that a header names; those of an IMU only if asked."""
    best: dict[str, tuple[int, str, _Match]] = {}
    for place, each in _matches(titles).items():
        title, quantity = tidy(titles[place]), each.quantity
        if quantity in OF_AN_IMU and not imu:
            continue
        if each.optional and (each.unit or "/" in title) and not _is_known(quantity, each.unit, title):
            continue
        if quantity in best and best[quantity][1].lower() == title.lower() and not each.optional:
            raise AttitudeError(f"two columns are named {title!r}: remove or rename one")
        if quantity not in best or each.rank < best[quantity][2].rank:
            best[quantity] = (place, title, each)
    return {name: Column(place, title, factor_of(name, title, x.unit)) for name, (place, title, x) in best.items()}
