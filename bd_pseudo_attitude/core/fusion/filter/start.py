"""The filters with which a run starts, and their priors."""

from __future__ import annotations

from collections.abc import Mapping
from math import hypot, radians, sqrt, tau
from typing import NamedTuple

import numpy as np

from ...earth import Place
from ...frames import from_quaternion, to_quaternion
from ...samples import Quaternion
from ...settings import WHEELED_VEHICLES, Settings
from ..interface import FusionSettings
from ..rotations import ZERO, inverse, least_turn, product, rotate, turn
from ..sensors.receiver import Checked
from ..strapdown import Corrections, Strapdown
from .inertial import InertialFilter
from .observability import Observability
from .states import ACCEL_BIAS, ATTITUDE, BA, GYRO_BIAS, IMU_ERRORS, TILT, VELOCITY, Block, Learnt, Prior

# Limits
HYPOTHESES = 8
START_TILT = radians(4.0)
START_SPEED, UNKNOWN_SPEED = 2.0, 50.0  # m/s; so wide that the first epoch is not counted twice
BRISK = 1.5  # m/s^2; sigma of the acceleration on wheels, at the most
OLD_EPOCH = 0.7  # s behind the IMU
FORCE_SPAN = 0.6  # s over which the force is averaged for levelling
FORGOTTEN = 0.1  # share of its first variance that a state has again in a later filter


class Setup(NamedTuple):
    """What all filters of one run start from."""

    settings: Settings
    fusion: FusionSettings
    learnt: Mapping[str, Learnt] = {}  # by an earlier filter, under the names of the blocks
    sigmas: Mapping[Block, float] = {}  # that stand in for the usual ones, where the installation is to be measured

    def prior(self, block: Block, usual: Prior) -> Prior:
        """Return a block's prior for this run."""
        prior = usual._replace(sigma=self.sigmas.get(block, usual.sigma))
        if block.name not in self.learnt:
            return prior
        values, sigmas = map(np.squeeze, self.learnt[block.name])
        return Prior(np.sqrt(FORGOTTEN * np.square(prior.sigma) + (1.0 - FORGOTTEN) * sigmas**2), values, prior.walk)


def new_filter(setup: Setup, alignment: Quaternion, free: Quaternion, corrections: Corrections) -> InertialFilter:
    """Return a filter that has the priors of the IMU, and none yet of its attitude and its velocity."""
    fit = setup.settings.constants.inertial
    quiet_force = fit.quiet_force_afloat if setup.settings.vehicle == "marine" else fit.quiet_force
    kalman = InertialFilter(alignment, free, fit, Observability(quiet_force))
    kalman[GYRO_BIAS], kalman[ACCEL_BIAS], _ = corrections
    for block in IMU_ERRORS:
        usual = Prior(np.sqrt(kalman.variance(block)), kalman[block], np.sqrt(kalman.walk[kalman.at[block]]))
        kalman.reset(block, setup.prior(block, usual))
    return kalman


def around_the_circle(
    setup: Setup, strapdown: Strapdown, start: Checked | None, heading: float | None = None
) -> list[InertialFilter]:
    """Return a levelled filter for each heading, from an epoch with a motion or from nothing.

    One has the `heading`, if that is given, so that its prior does not pull it away.
    """
    settings, free, arm = setup.settings, strapdown.moment.attitude, setup.fusion.lever_arm
    body, velocity, acceleration, place = to_quaternion(0.0, 0.0, 0.0), ZERO, ZERO, Place()
    t, tilt, speed_variance = strapdown.t, START_TILT**2, UNKNOWN_SPEED**2
    if start and (motion := start.epoch.motion):
        t, velocity, place = start.t, motion.velocity, start.epoch.place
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
    earlier, gain = (strapdown.history.gain_since(each, arm) for each in (end - FORCE_SPAN, end))
    x, y, z = ((first - second) / FORCE_SPAN for first, second in zip(earlier, gain))
    read, force = (x, y, z), place.specific_force(velocity, acceleration)
    last = strapdown.history.latest
    vibration = sqrt(last.velocity_noise / last.duration / FORCE_SPAN)  # the sigma that it gives to `read`
    filters = []
    for index in range(HYPOTHESES):
        guess = product(product(body, turn(0.0, 0.0, tau * index / HYPOTHESES)), inverse(free))
        kalman = new_filter(setup, product(least_turn(rotate(guess, read), force), guess), free, strapdown.corrections)
        kalman.widen(ATTITUDE, (tilt, tilt, (0.5 * tau / HYPOTHESES) ** 2))
        if vibration < settings.constants.inertial.accel_offset:
            # Some chips' z axes are off by a third of g, which shows in the size of the force.
            kalman.widen(ACCEL_BIAS, (0.0, 0.0, (hypot(*read) - hypot(*force)) ** 2))
        # The levelling has taken the accelerometer's bias for a tilt: f x phi = -R db_a.
        F, (east, north, _) = kalman.identity, kalman.rotation / place.gravity
        F[TILT, BA] = -north, east
        kalman.propagate(F)
        kalman.reset(VELOCITY, Prior(speed_variance**0.5, velocity))
        if strapdown.t - t > OLD_EPOCH:  # its velocity is carried on, or the correction would pass for a manoeuvre
            fall = (0.0, 0.0, place.gravity * (strapdown.t - end))
            kalman[VELOCITY] = np.add(velocity, rotate(kalman.alignment, gain)) - fall
        filters.append(kalman)
    return filters
