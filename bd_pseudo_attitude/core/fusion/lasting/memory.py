"""What a fusion hands on to the next: what it has learnt of the sensors, and where the vehicle stands."""

from __future__ import annotations

from math import hypot, radians, sqrt
from typing import NamedTuple

import numpy as np

from ...geodetic import Geodetic
from ...settings import Settings
from ..aiding.observations import STANDING, FixObservation
from ..filter.states import ACCEL_BIAS, DELAY, FIX_DELAY, GYRO_SCALE, LEVER_ARM, SIZE, WHEEL_DELAY, WHEEL_SCALE
from ..hypothesis import Hypothesis
from ..interface import FusedAttitude, FusionSettings, Navigation
from ..kalman import InertialFilter
from ..rotations import rotate

# Limits
FORGOTTEN = 0.1  # share of a state's first variance that it has again after a switch-off
PIVOT = radians(1.5)  # per second, above which a vehicle does not stand
AGREEMENT, SWAY = 3.0, 0.05  # sigmas and further m by which a fix may be off the place where the vehicle stood

# A gyro's bias is not among them: it is another at each turn-on, and the first seconds at rest measure it.
LASTING = {
    "accel_bias": range(SIZE)[ACCEL_BIAS],
    "gyro_scale_error": range(SIZE)[GYRO_SCALE],
    "lever_arm": range(SIZE)[LEVER_ARM],
    "gnss_delay": [DELAY],
    "fix_delay": [FIX_DELAY],
    "wheel_scale_error": [WHEEL_SCALE],
    "wheel_delay": [WHEEL_DELAY],
}
INSTALLATION = (
    "imu_roll_deg imu_pitch_deg imu_yaw_deg antenna_forward antenna_left antenna_up "
    "accel_scale gyro_scale heading_offset_deg"
).split()


class Learnt(NamedTuple):
    """Some states of a filter."""

    values: list[float]
    sigmas: list[float]


class Parked(NamedTuple):
    """Where the vehicle stands."""

    antenna: Geodetic
    position_sigma: float
    heading: float
    heading_sigma: float
    imu_agrees: bool = False  # whether the IMU's own yaw is that heading too

    def distance_to(self, fix: FixObservation) -> float:
        """Return the level distance of a fix."""
        return hypot(*self.antenna.offset_to(fix.site)[:2])

    def agrees_with(self, fix: FixObservation) -> bool:
        """Tell whether a fix may have been taken here."""
        return self.distance_to(fix) < SWAY + AGREEMENT * sqrt(self.position_sigma**2 + fix.level)


class Memory(NamedTuple):
    """It holds only for the installation that it was made with."""

    installation: dict[str, str | float]
    wheel_scale: float  # the one that was set, beyond which `wheel_scale_error` counts
    learnt: dict[str, Learnt]  # by the names in LASTING
    parked: Parked | None


def installation_of(settings: Settings, fusion: FusionSettings) -> dict[str, str | float]:
    """Return the settings that tell one installation from another."""
    return {"vehicle": settings.vehicle, **{name: round(getattr(fusion, name), 3) for name in INSTALLATION}}


def learnt_by(kalman: InertialFilter) -> dict[str, Learnt]:
    """Return the lasting states of a filter."""
    sigmas = np.sqrt(np.abs(kalman.variances))
    return {name: Learnt(kalman.state[at].tolist(), sigmas[at].tolist()) for name, at in LASTING.items()}


def teach(kalman: InertialFilter, learnt: dict[str, Learnt]) -> None:
    """Start a new filter's lasting states from what an earlier one has learnt."""
    for name, (values, sigmas) in learnt.items():
        for state, value, sigma in zip(LASTING[name], values, sigmas):
            kalman.reset(state, value, FORGOTTEN * kalman.variances[state] + (1.0 - FORGOTTEN) * sigma**2)


def parked_at(leader: Hypothesis, attitude: FusedAttitude, navigation: Navigation, rate: float) -> Parked | None:
    """Return the pose if the vehicle stands. `rate` is that at which it has turned in the last step."""
    if navigation.site is None or not (leader.resting or leader.speed < STANDING) or rate > PIVOT:
        return None
    antenna, _ = navigation.site.moved(*rotate(navigation.attitude, leader.kalman.lever_arm))
    return Parked(antenna, navigation.position_sigma, attitude.heading, attitude.heading_sigma)
