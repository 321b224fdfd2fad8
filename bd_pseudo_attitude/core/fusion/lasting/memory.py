"""What a fusion hands on to the next: what it has learnt of the sensors, and where the vehicle stands."""

from __future__ import annotations

from collections.abc import Iterable
from math import radians
from typing import NamedTuple

import numpy as np

from ...settings import Settings
from ..aids import AIDS
from ..bank.hypothesis import Hypothesis
from ..filter.kalman import KalmanFilter
from ..filter.states import IMU_ERRORS, Block, Learnt
from ..interface import FusedAttitude, FusionSettings, Navigation
from ..rotations import ZERO, rotate
from ..sensors.headings import Parked
from ..step import STANDING

# Limits
PIVOT = radians(1.5)  # per second, above which a vehicle does not stand

LASTING = {each.name: each for each in (*IMU_ERRORS, *(block for aid in AIDS for block in aid.blocks)) if each.lasting}
INSTALLATION = (
    "imu_roll_deg imu_pitch_deg imu_yaw_deg antenna_forward antenna_left antenna_up "
    "accel_scale gyro_scale heading_offset_deg"
).split()


class Memory(NamedTuple):
    """It holds only for the installation that it was made with."""

    installation: dict[str, str | float]
    wheel_scale: float  # the one that was set, beyond which `wheel_scale_error` counts
    learnt: dict[str, Learnt]  # by the names in LASTING
    parked: Parked | None


def installation_of(settings: Settings, fusion: FusionSettings) -> dict[str, str | float]:
    """Return the settings that tell one installation from another."""
    return {"vehicle": settings.vehicle, **{name: round(getattr(fusion, name), 3) for name in INSTALLATION}}


def learnt_by(kalman: KalmanFilter, blocks: Iterable[Block]) -> dict[str, Learnt]:
    """Return those of the blocks that a filter has, by their names."""
    return {
        each.name: Learnt(np.ravel(kalman[each]).tolist(), np.sqrt(np.abs(kalman.variance(each))).ravel().tolist())
        for each in blocks
        if each in kalman.at
    }


def parked_at(leader: Hypothesis, attitude: FusedAttitude, navigation: Navigation, rate: float) -> Parked | None:
    """Return the pose if the vehicle stands. `rate` is that at which it has turned in the last step."""
    if navigation.site is None or leader.kalman.speed > STANDING or rate > PIVOT:
        return None
    arm = leader.kalman[leader.kalman.anchor] if leader.kalman.anchor else ZERO
    antenna, _ = navigation.site.moved(*rotate(navigation.attitude, arm))
    return Parked(antenna, navigation.position_sigma, attitude.heading, attitude.heading_sigma)
