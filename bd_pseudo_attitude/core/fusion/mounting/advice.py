"""Messages on the mounting. They advise only what the data has proved, and else name each reading that fits."""

from __future__ import annotations

from math import degrees, pi, radians
from typing import NamedTuple

from ...samples import Array, Vector
from ..interface import FusionSettings, FusionStatus, Hindrance
from ..rotations import IDENTITY, inverse, rotate
from .travel import TravelCheck

LARGEST_TILT = radians(50.0)  # of the force from the body's z axis, beyond which the IMU is not upright
UP = (0.0, 0.0, 1.0)
# For each axis of the sensor, the roll and the pitch of the simplest mounting in which it points up.
UPWARD = {
    "+z": (0.0, 0.0), "-z": (pi, 0.0),
    "+y": (0.5 * pi, 0.0), "-y": (-0.5 * pi, 0.0),
    "+x": (0.0, -0.5 * pi), "-x": (0.0, 0.5 * pi),
}  # fmt: skip
GO_ON = "Drive or fly on through a turn and a change of speed, and this message will tell"
CALIBRATE = "To measure the installation in a recording, run bd-attitude calibrate"


class Reading(NamedTuple):
    """The signs by which the IMU's scaled readings may still be wrong."""

    accel_sign: int
    gyro_sign: int


def misaligned(reason: str) -> Hindrance:
    """Return that state with this message."""
    return Hindrance(FusionStatus.MISALIGNED, f"{reason}. {CALIBRATE}")


WRONG_WAY = misaligned(
    f"the gyro turns against the vehicle, so its sign, the forces' sign or an axis is wrong. {GO_ON} which"
)


def nearest_axis(vector: Array) -> str:
    """Return the name of the sensor's axis that is nearest to a vector on its axes."""
    index = max(range(3), key=lambda each: abs(vector[each]))
    return ("+" if vector[index] > 0.0 else "-") + "xyz"[index]


def in_parameters(angles: tuple[float, ...]) -> str:
    """Return the parameters for a roll, a pitch and perhaps a yaw."""
    named = zip(("roll", "pitch", "yaw"), (round(degrees(each)) for each in angles))
    return ", ".join(f"imu_{name}_deg {180 if value == -180 else value}" for name, value in named)


def not_upright(fusion: FusionSettings, force: Vector) -> Hindrance:
    """Say that the force does not point to the vehicle's top."""
    x, y, z = rotate(inverse(fusion.mounting or IDENTITY), force)
    up, down = nearest_axis((x, y, z)), nearest_axis((-x, -y, -z))
    return misaligned(
        f"the IMU's axes are not as stated, and two readings fit: its {up} points up ({in_parameters(UPWARD[up])}, "
        f"and a yaw that is not known yet), or its {down} does and its forces are negated, as a phone's are "
        f"(accel_scale {-fusion.accel_scale:g}). Set neither without looking at the IMU, and then its yaw too. "
        f"{GO_ON} the whole mounting, if the receiver is good enough"
    )


def off_axis(travel: TravelCheck) -> Hindrance:
    """Say that the vehicle does not go where the stated x axis points."""
    if travel.across:
        return misaligned(
            "the vehicle travels across the IMU's stated x axis. Either it is being moved sideways, and the attitude "
            "comes once it goes ahead (set vehicle to omni or multirotor if it need not), or imu_yaw_deg is wrong. "
            f"{GO_ON} the whole mounting"
        )
    if not travel.astern:
        return misaligned(
            "the IMU is tilted against the wheels, so imu_roll_deg or imu_pitch_deg is wrong. "
            f"{GO_ON} the whole mounting"
        )
    return misaligned(
        "the vehicle travels against the IMU's stated x axis. Either it is reversing, or its wheels' sign is wrong, "
        f"or the IMU faces backward and imu_yaw_deg is wrong. {GO_ON} the whole mounting"
    )
