"""The names, prefixes and units that the table reader knows."""

from __future__ import annotations

import re
from collections.abc import Callable
from math import pi, radians
from typing import NamedTuple

from ...core.earth import STANDARD_GRAVITY
from ...core.fusion.aiding.barometer import Pressure
from ...core.fusion.aiding.compass.field import MagneticField
from ...core.samples import UNSTATED_HEADING_SIGMA, Heading, Sample, WheelSpeed
from ..base import FOOT, KNOT


def _table(entries: dict[str, float]) -> dict[str, float]:
    return {name: factor for names, factor in entries.items() for name in names.split()}


TIME = _table({"s sec secs second seconds 秒": 1.0, "ms msec millis milliseconds 毫秒": 1e-3, "min": 60.0,
               "h hours": 3600.0, "us μs usec micros microseconds": 1e-6, "ns nsec nanoseconds": 1e-9})  # fmt: skip
SPEED = _table({"ms mps msec ms1 meterspersec meterspersecond 米秒": 1.0, "kmh kph kmph 公里小时 千米小时": 1 / 3.6,
                "kt kts kn knot knots 节": KNOT, "mph": 0.44704, "fts fps": FOOT, "fpm ftmin": FOOT / 60.0,
                "dms": 0.1, "cms": 0.01, "mms": 0.001})  # fmt: skip
LENGTH = _table({"m meter meters metre metres 米": 1.0, "ft feet": FOOT, "km": 1000.0, "dm": 0.1, "cm": 0.01,
                 "mm": 0.001})  # fmt: skip
ANGLE = _table({"deg degree degrees ° º 度": 1.0, "rad radian radians": 180.0 / pi, "dege7": 1e-7,
                "ddeg": 0.1, "cdeg": 0.01})  # fmt: skip
RATE = _table({"rads radsec rps radps rad": 1.0, "degs degsec dps °s": pi / 180.0, "mrads": 0.001,
               "ddegs": pi / 1800.0, "cdegs": pi / 18000.0, "mdegs mdps": pi / 180000.0})  # fmt: skip
FORCE = _table({"ms2 mss msec2 mps2": 1.0, "g": STANDARD_GRAVITY, "mg": 0.001 * STANDARD_GRAVITY})
PRESSURE = _table({"pa pascal": 1.0, "hpa mbar mb millibar millibars": 100.0, "kpa": 1e3, "bar": 1e5,
                   "inhg": 3386.389, "mmhg": 133.3224, "psi": 6894.757})  # fmt: skip
FIELD = _table({"ut μt microtesla": 1.0, "t tesla": 1e6, "mt": 1e3, "nt": 1e-3, "g gs gauss": 100.0,
                "mg mgs mgauss milligauss": 0.1, "au lsb counts": 1.0})  # fmt: skip
# With an odd unit, these names mean something else.
VAGUE = ("position", "coordinates", "location", "direction", "ms", "velocity")
ACCURACIES = ("pos_acc", "alt_acc")  # a table is read without them rather than refused for them
CLOCKS = "utc iso iso8601 gps unix hhmmss yyyymmdd since1970 sincereboot sinceboot".split()  # they may end a time
RATES, FORCES, GRAVITY, FIELDS = (tuple(name + axis for axis in "xyz") for name in ("g", "a", "gravity_", "m"))
IMU = (*RATES, *FORCES)
OF_AN_IMU = {*IMU, *GRAVITY, "rate_t", "force_t"}
OF_A_RECEIVER = {*"lat lon alt east north up down speed course accuracy pos_acc alt_acc fix_t".split()}
OWN_TIMES = ("fix_t", "rate_t", "force_t")  # a sensor's stamps, beside the time of the row
IMPLIED_UNITS = {"mstoday": "ms", "millis": "ms", "micros": "us"}


def _axes(quantities: tuple[str, ...], units: dict[str, float], names: str) -> dict[str, tuple[dict[str, float], str]]:
    """Return three quantities, whose names end or begin with their axis."""
    return {x: (units, " ".join(f"{name}{x[-1]} {x[-1]}{name}" for name in names.split())) for x in quantities}


class AidColumns(NamedTuple):
    """The columns of a sensor that aids the fusion. A row has a sample of it if the first of them has a number."""

    quantities: dict[str, tuple[dict[str, float], str]]  # as in QUANTITIES
    sample: Callable[..., Sample]  # from the row's time and their values, which are NaN where they are missing
    always: bool = False  # whether they are read even if nothing is to be fused


def _heading(t: float, heading_deg: float, accuracy_deg: float) -> Heading:
    sigma = radians(accuracy_deg) if accuracy_deg > 0.0 else UNSTATED_HEADING_SIGMA
    return Heading(t, radians(heading_deg), sigma, "antenna_heading")


def _field(t: float, x: float, y: float, z: float) -> MagneticField:
    return MagneticField(t, 1e-6 * x, 1e-6 * y, 1e-6 * z)


AID_COLUMNS = {
    WheelSpeed: AidColumns({"wheel_speed": (SPEED, "wheelspeed")}, WheelSpeed, always=True),
    Heading: AidColumns({"antenna_heading": (ANGLE, "antennaheading"),
                         "antenna_heading_acc": (ANGLE, "antennaheadingacc")}, _heading, always=True),
    Pressure: AidColumns({"pressure": (PRESSURE, "staticpressure baropressure barometricpressure airpressure "
                                                 "atmosphericpressure pressure luftdruck 气压")}, Pressure),
    MagneticField: AidColumns(_axes(FIELDS, FIELD, "m mag magnetometer magneticfield magadc"), _field),
}  # fmt: skip
# These play no part in how a table is laid out, and one with an unknown unit is left out rather than refused.
ONLY_FUSED = {name for each in AID_COLUMNS.values() if not each.always for name in each.quantities}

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
                      "gpsgroundtrack groundcourse heading direction"),
    "accuracy": (SPEED, "speedacc speedaccuracy sacc spdaccuracy"),
    "pos_acc": (LENGTH, "posacc hacc horizontalaccuracy positionaccuracy accuracy eph posaccuracy"),
    "alt_acc": (LENGTH, "altacc vacc verticalaccuracy altitudeaccuracy epv"),
    "pos_variance": ({}, "positionvariance"),
    "alt_variance": ({}, "altitudevariance"),
    **{name: entry for each in AID_COLUMNS.values() for name, entry in each.quantities.items()},
    "has_fix": ({}, "hasfix"),
    "fix_status": ({}, "navsatstatus"),
    "ref_heading": (ANGLE, "refheading"),
    "ref_pitch": (ANGLE, "refpitch"),
    "ref_roll": (ANGLE, "refroll"),
    **_axes(RATES, RATE, "g gyro gyr w angularvelocity gyroscope gyrorotation rotationrate angularrate gyrorate "
                         "gyroadc"),
    # Where a table has two, the one without gravity is likely to have the later name.
    **_axes(FORCES, FORCE, "totalacceleration gforce gf accelerometeracceleration accelerometer a accel acc "
                           "acceleration linearacceleration useracceleration accsmooth"),
    **_axes(GRAVITY, FORCE, "gravity grav"),
}  # fmt: skip
NAMES = {
    name: (quantity, rank) for quantity, (_, names) in QUANTITIES.items() for rank, name in enumerate(names.split())
}
# Words in front of a name: which quantities they go with, and whose stamp a time is that has them.
PREFIXES = {
    **dict.fromkeys("gps gnss location loc position pos fix nav geo".split(), (OF_A_RECEIVER, "fix_t")),
    **dict.fromkeys("imu gyro gyroscope mpu".split(), ({*OF_AN_IMU, *FIELDS}, "rate_t")),
    **dict.fromkeys("accelerometer accel acc".split(), (OF_AN_IMU, "force_t")),
    **dict.fromkeys("motion sensor raw device phone".split(), (OF_AN_IMU, "")),
}
# Any other word may stand before a latitude and a longitude, or before all of an IMU's axes, but for these.
ELSEWHERE = re.compile(
    r"ref|tru|target|home|dest|goal|wp|waypoint|origin|start|end|base|set|cmd|des|prev|next|m(in|ax)"
)
PLACE_WORDS = re.compile("lat|lon|coord|pos", re.I)  # in a title that is not known, but may be a position
# Words in a title's brackets that are no unit, and those that make it another quantity.
REMARKS = re.compile(
    r"\b(a?msl|a?sl|hae|wgs[- ]?84|egm\d*|ellips\w*|geo\w*|gps|gpst|gnss|true|t|2d|ground|sog|cog|local|dec(imal)?|dd|"
    r"baro\w*|pressure|raw|filtered|smoothed|(utc|gmt)([+-][\d:]+)?|z|zulu|iso[- ]?(8601)?|unix|epoch|text|txt|"
    r"[ns]/[ns]|[ew]/[ew]|0-360|(hh|yy+|dd|mm)[-/:. ]?(mm|dd)[-/:. dhmsyft]*)\b",
    re.I,
)
OTHER_QUANTITY = re.compile(r"\b(mag(netic)?|agl|air|indicated|ecef)\b", re.I)
