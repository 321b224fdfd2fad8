"""The states that all measurements of the receiver share."""

from __future__ import annotations

from ...settings import Settings
from ..filter.kalman import KalmanFilter
from ..filter.states import BODY, Block, Prior
from ..interface import FusionSettings
from .aid import Fault, Jump, Parameter

DELAY = Block("gnss_delay", lasting=True, limits=(-0.6, 2.0))  # below 0, the IMU's stamps are the later ones
LEVER_ARM = Block("lever_arm", 3, BODY, lasting=True)  # from the IMU to the antenna

CHANGED = Fault(
    "DELAY_CHANGED", 4.0, "a change of the receiver's delay", "the receiver's delay has changed, and is followed"
)
DELAY_CHANGED = Jump(CHANGED, DELAY, 0.3, walk=0.05)

TURNS = "Turn briskly to both sides, in full circles, with RTK fixes or a Doppler velocity"
RAMP = "Pitch and roll the vehicle, as over a ramp, or use a tape measure"
PARAMETERS = (
    Parameter(LEVER_ARM, ("antenna_forward", "antenna_left", "antenna_up"), " m", 1.0, 0.1, (TURNS, TURNS, RAMP)),
    Parameter(DELAY, ("latency",), " s", 0.3, 0.07, ("Speed up and brake a few times, and turn at speed",)),
)


def imu_timing(kalman: KalmanFilter) -> float:
    """Return the variance of the IMU's stamps. No receiver is early, so a negative delay is the least of the IMU's."""
    return float(min(kalman[DELAY], 0.0) ** 2)


def antenna_priors(settings: Settings, fusion: FusionSettings) -> tuple[Prior, Prior]:
    """Return those of the delay and the lever arm."""
    fit, arm = settings.constants.aiding, fusion.lever_arm
    delay = Prior(fit.delay_sigma, settings.latency or fit.delay, fit.delay_walk)
    return delay, Prior(fit.stated_arm if any(arm) else fit.arm, arm)
