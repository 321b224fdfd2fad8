"""Messages on the mounting. They advise only what the data has proved, and else name each reading that fits."""

from __future__ import annotations

from math import atan2, cos, degrees, hypot, pi, radians, sin
from typing import NamedTuple

from ...frames import from_quaternion, to_rpy, wrap
from ...samples import Quaternion, Vector
from ..interface import FusionSettings, FusionStatus, Hindrance
from ..rotations import IDENTITY, angle_between, inverse, least_turn, product, rotate, turn
from .travel import TravelCheck

# Limits
SQUARE = radians(8.0)  # within which a measured tilt is that of an IMU that is mounted square, on sloping ground
SQUARE_YAW = radians(15.0)  # likewise for a direction of travel

UP = (0.0, 0.0, 1.0)
# For each axis of the sensor, the simplest mounting in which it points up.
UPWARD = {
    "+z": IDENTITY, "-z": turn(pi, 0.0, 0.0),
    "+y": turn(0.5 * pi, 0.0, 0.0), "-y": turn(-0.5 * pi, 0.0, 0.0),
    "+x": turn(0.0, -0.5 * pi, 0.0), "-x": turn(0.0, 0.5 * pi, 0.0),
}  # fmt: skip
GO_ON = "Drive or fly on through a turn and a change of speed, and this message will tell"


class Reading(NamedTuple):
    """The signs by which the IMU's scaled readings may still be wrong."""

    accel_sign: int
    gyro_sign: int


def _misaligned(reason: str) -> Hindrance:
    return Hindrance(FusionStatus.MISALIGNED, reason)


WRONG_WAY = _misaligned(
    f"the gyro turns against the vehicle, so its sign, the forces' sign or an axis is wrong. {GO_ON} which"
)


def _axis_along(vector: Vector, mounting: Quaternion | None) -> str:
    """Return the sensor's axis that is nearest to a vector on the body's axes."""
    value, name = max(zip(rotate(inverse(mounting or IDENTITY), vector), "xyz"), key=lambda each: abs(each[0]))
    return f"{'+' if value > 0.0 else '-'}{name}"


def upright(up: Vector, mounting: Quaternion | None) -> Quaternion:
    """Return a rotation of the stated body that makes `up` its z axis, and leaves the sensor square if it can."""
    square = product(UPWARD[_axis_along(up, mounting)], inverse(mounting or IDENTITY))
    left_over = rotate(square, up)
    return square if angle_between(left_over, UP) < SQUARE else product(least_turn(left_over, UP), square)


def _angles(mounting: Quaternion, count: int = 3) -> str:
    """Return the first of the three parameters for a mounting."""
    values = [round(degrees(each)) for each in to_rpy(*from_quaternion(mounting))]
    named = zip(("roll", "pitch", "yaw")[:count], values)
    return ", ".join(f"imu_{name}_deg {180 if value == -180 else value}" for name, value in named)


def not_upright(fusion: FusionSettings, force: Vector) -> Hindrance:
    """Say that the force does not point to the vehicle's top."""
    x, y, z = force
    up, down = _axis_along(force, fusion.mounting), _axis_along((-x, -y, -z), fusion.mounting)
    return _misaligned(
        f"the IMU's axes are not as stated, and two readings fit: its {up} points up ({_angles(UPWARD[up], 2)}, and a "
        f"yaw that is not known yet), or its {down} does and its forces are negated, as a phone's are (accel_scale "
        f"{-fusion.accel_scale:g}). Set neither without looking at the IMU, and then its yaw too. "
        f"{GO_ON} the whole mounting, if the receiver is good enough"
    )


def off_axis(travel: TravelCheck) -> Hindrance:
    """Say that the vehicle does not go where the stated x axis points."""
    if travel.across:
        return _misaligned(
            "the vehicle travels across the IMU's stated x axis. Either it is being moved sideways, and the attitude "
            "comes once it goes ahead (set vehicle to omni or multirotor if it need not), or imu_yaw_deg is wrong. "
            f"{GO_ON} the whole mounting"
        )
    return _misaligned(
        "the vehicle travels against the IMU's stated x axis. Either it is reversing, or its wheels' sign is wrong, "
        f"or the IMU faces backward and imu_yaw_deg is wrong. {GO_ON} the whole mounting"
    )


def whole_mounting(
    fusion: FusionSettings, reading: Reading, levelling: Quaternion, tops: tuple[Vector, Vector], travel: TravelCheck
) -> Hindrance:
    """Give every parameter that a survey has found.

    The travel is that of the stated body after `levelling`. `tops` are two measures of the vehicle's top on the stated
    axes, of which the one that leaves the sensor more nearly square is taken.
    """
    stated = fusion.mounting or IDENTITY
    top = max(tops, key=lambda each: max(map(abs, rotate(inverse(stated), each))) / hypot(*each))
    tilt = IDENTITY if levelling == IDENTITY else upright(top, stated)
    mounting = product(tilt, stated)
    signs = (
        ("accel_scale", reading.accel_sign, fusion.accel_scale),
        ("gyro_scale", reading.gyro_sign, fusion.gyro_scale),
    )
    scales = "".join(f"{name} {-scale:g}, " for name, sign, scale in signs if sign < 0)
    start = f"the IMU's {'axes and signs' if scales else 'axes'} are not as stated"
    askew = levelling != IDENTITY and bool(max(map(abs, rotate(inverse(mounting), UP))) < 1.0 - 1e-9)
    level = ". The roll and the pitch suppose that the vehicle was level on the whole" * askew
    if (direction := travel.direction) is None:
        return _misaligned(
            f"{start}: they fit {scales}{_angles(mounting, 2)}, but the motion of this vehicle cannot show where its "
            f"front is. Set these only together with the imu_yaw_deg at which the IMU is mounted{level}"
        )
    x, y, _ = rotate(product(tilt, inverse(levelling)), (cos(direction), sin(direction), 0.0))
    direction = atan2(y, x)
    quarter = 0.5 * pi * round(direction / (0.5 * pi))
    if abs(wrap(direction - quarter)) < SQUARE_YAW:
        direction = quarter
    else:
        level += ". This yaw may be several degrees off, so measure it on the vehicle"
    forward, backward = (_angles(product(turn(0.0, 0.0, each - direction), mounting)) for each in (0.0, pi))
    if travel.gear_known:
        return _misaligned(f"{start}: set {scales}{forward}{level}")
    return _misaligned(
        f"{start}, and two mountings fit. If the vehicle has mostly gone forward, it is {scales}{forward}; if mostly "
        f"in reverse, it is {scales}{backward}. Its wheels' speed on odom would tell{level}"
    )
