"""The filters with which a run starts, and their priors."""

from __future__ import annotations

from math import hypot, radians, tau

import numpy as np

from ...earth import Place
from ...frames import from_quaternion, to_quaternion
from ...samples import Quaternion
from ...settings import WHEELED_VEHICLES, Settings
from ..kalman import InertialFilter
from ..rotations import ZERO, inverse, least_turn, product, rotate, turn
from ..sensors.receiver import Checked
from ..strapdown import Strapdown
from .states import ACCEL_BIAS, DELAY, FLOW, GYRO_BIAS, LEVER_ARM, TILT, VELOCITY, YAW

# Limits
HYPOTHESES = 8
START_TILT = radians(4.0)
START_SPEED, UNKNOWN_SPEED = 2.0, 50.0  # m/s; so wide that the first epoch is not counted twice
BRISK = 1.5  # m/s^2; sigma of the acceleration on wheels, at the most
OLD_EPOCH = 0.7  # s behind the IMU
FORCE_SPAN = 0.6  # s over which the force is averaged for levelling


def new_filter(settings: Settings, strapdown: Strapdown, alignment: Quaternion) -> InertialFilter:
    """Return a filter that has the priors of its sensors, and none yet of its attitude and its velocity."""
    fit, kalman = settings.constants.aiding, InertialFilter(alignment, strapdown.attitude, settings.constants.inertial)
    kalman.reset(LEVER_ARM, strapdown.lever_arm, (fit.stated_arm if any(strapdown.lever_arm) else fit.arm) ** 2)
    kalman.reset(DELAY, settings.latency or fit.delay, fit.delay_sigma**2)
    kalman.walk[DELAY] = fit.delay_walk**2
    kalman.state[GYRO_BIAS], kalman.state[ACCEL_BIAS], _ = strapdown.corrections
    return kalman


def around_the_circle(
    settings: Settings, strapdown: Strapdown, start: Checked | None, heading: float | None = None
) -> list[InertialFilter]:
    """Return a levelled filter for each heading, from an epoch with a motion or from nothing.

    One has the `heading`, if that is given, so that its prior does not pull it away.
    """
    body, velocity, acceleration, place = to_quaternion(0.0, 0.0, 0.0), ZERO, ZERO, Place()
    t, tilt, speed_variance, wind = strapdown.t, START_TILT**2, UNKNOWN_SPEED**2, None
    if start and (motion := start.epoch.motion):
        t, velocity, place, wind = start.t, motion.velocity, start.epoch.place, start.estimate.wind
        swerve, doubt = hypot(*motion.acceleration), max(motion.acceleration_variance[:2])
        tilt += (0.25 * swerve**2 + doubt) / place.gravity**2
        speed_variance = START_SPEED**2 + swerve**2 + 4.0 * max(motion.velocity_variance)
        if settings.vehicle in WHEELED_VEHICLES and settings.velocity_from_fix:
            # Second differences of a few fixes are mostly noise, and wheels seldom accelerate for long.
            tilt = START_TILT**2 + min(swerve**2 + doubt, BRISK**2) / place.gravity**2
        elif start.estimate.valid:
            body, acceleration = to_quaternion(*start.estimate.angles), motion.acceleration
    if heading is not None:
        body = to_quaternion(heading, *from_quaternion(body)[1:])
    delay = settings.latency or settings.constants.aiding.delay
    end = max(min(t - delay, strapdown.t), strapdown.oldest + FORCE_SPAN)
    read, force = strapdown.mean_force(end - FORCE_SPAN, end), place.specific_force(velocity, acceleration)
    # The velocity of an old epoch is carried to the present, or its correction would pass for a manoeuvre.
    lag = strapdown.t - end if strapdown.t - t > OLD_EPOCH else 0.0
    gain = strapdown.gain_since(end) if lag else ZERO
    filters = []
    for index in range(HYPOTHESES):
        guess = product(product(body, turn(0.0, 0.0, tau * index / HYPOTHESES)), inverse(strapdown.attitude))
        kalman = new_filter(settings, strapdown, product(least_turn(rotate(guess, read), force), guess))
        kalman.widen(TILT, tilt)
        kalman.widen(YAW, (0.5 * tau / HYPOTHESES) ** 2)
        # Some chips' z axes are off by a third of g, which shows in the size of the force.
        kalman.widen(ACCEL_BIAS.stop - 1, (hypot(*read) - hypot(*force)) ** 2)
        carried = np.add(velocity, rotate(kalman.alignment, gain)) - (0.0, 0.0, place.gravity * lag)
        kalman.reset(VELOCITY, carried, speed_variance)
        kalman.state[FLOW] = wind or 0.0
        filters.append(kalman)
    return filters
