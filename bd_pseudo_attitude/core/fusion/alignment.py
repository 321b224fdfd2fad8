"""Finds the heading: a Gaussian sum of filters around the circle, until the receiver has refuted all but one.

Acceleration tells them apart on any vehicle and in any mounting. The way in which each has the vehicle travel is a
prior, which settles the heading sooner, and in steady motion.
"""

from __future__ import annotations

from math import atan2, exp, hypot, radians, sqrt, tau

import numpy as np

from ..earth import Place
from ..frames import from_quaternion, to_quaternion, wrap
from ..samples import Quaternion, Vector
from ..settings import Settings
from .aiding.observations import Step
from .hypothesis import Hypothesis
from .kalman import ACCEL_BIAS, ATTITUDE, DELAY, FLOW, GYRO_BIAS, LEVER_ARM, TILT, VELOCITY, YAW, InertialFilter
from .rotations import ZERO, inverse, least_turn, product, rotate, turn
from .sensors.receiver import Checked
from .strapdown import Strapdown

# Limits
HYPOTHESES = 8
PROBATION = 2.0  # s for which a new filter must agree with the receiver
INCONSISTENT = radians(2.5)  # of unexplained tilt
FOUND_SPREAD = radians(6.0)  # a reversed rival at 1 in 1000
FOUND_HEADING, LOST_HEADING, LOST_TILT = radians(20.0), radians(40.0), radians(30.0)  # sigmas of one filter
REFUTED = 25.0  # log likelihood by which a hypothesis has fallen behind
SAME_HEADING = 0.5 * tau / HYPOTHESES
START_TILT = radians(4.0)
START_SPEED, UNKNOWN_SPEED = 2.0, 50.0  # m/s; so wide that the first epoch is not counted twice
OLD_EPOCH = 0.7  # s behind the IMU
FORCE_SPAN = 0.6  # s over which the force is averaged for levelling


class Alignment:
    """The hypotheses of one run of the filter, the likeliest first."""

    def __init__(
        self, settings: Settings, strapdown: Strapdown, start: Checked | None, learnt: InertialFilter | None
    ) -> None:
        """Start from an epoch with a motion, or from nothing. `learnt` is a filter whose sensor errors hold on."""
        self._settings, self._learnt = settings, learnt
        self._delay = settings.latency or settings.constants.aiding.delay
        self.age, self._overflowed = 0.0, False
        body, velocity, acceleration, place = to_quaternion(0.0, 0.0, 0.0), ZERO, ZERO, Place()
        t, tilt, speed_variance, wind = strapdown.t, START_TILT**2, UNKNOWN_SPEED**2, None
        if start and (motion := start.epoch.motion):
            t, velocity, place, wind = start.t, motion.velocity, start.epoch.place, start.estimate.wind
            swerve, doubt = hypot(*motion.acceleration), max(motion.acceleration_variance[:2])
            tilt += (0.25 * swerve**2 + doubt) / place.gravity**2
            speed_variance = START_SPEED**2 + swerve**2 + 4.0 * max(motion.velocity_variance)
            if start.estimate.valid:
                body, acceleration = to_quaternion(*start.estimate.angles), motion.acceleration
        end = max(min(t - self._delay, strapdown.t), strapdown.oldest + FORCE_SPAN)
        read, force = strapdown.mean_force(end - FORCE_SPAN, end), place.specific_force(velocity, acceleration)
        # The velocity of an old epoch is carried to the present, or its correction would pass for a manoeuvre.
        lag = strapdown.t - end if strapdown.t - t > OLD_EPOCH else 0.0
        gain = strapdown.gain_since(end) if lag else ZERO
        self.hypotheses = []
        for index in range(HYPOTHESES):
            kalman = self._levelled(product(body, turn(0.0, 0.0, tau * index / HYPOTHESES)), read, force, strapdown)
            kalman.widen(TILT, tilt)
            carried = np.add(velocity, rotate(kalman.alignment, gain)) - (0.0, 0.0, place.gravity * lag)
            kalman.reset(VELOCITY, carried, speed_variance)
            kalman.state[FLOW] = wind or 0.0
            self.hypotheses.append(Hypothesis(kalman, settings))
        self.spread = self.spread_by_motion = 0.25 * tau

    def _levelled(self, guess: Quaternion, read: Vector, force: Vector, strapdown: Strapdown) -> InertialFilter:
        """Return a filter with the attitude nearest to `guess` under which the IMU's `read` is the world's `force`."""
        tuning, alignment = self._settings.constants, product(guess, inverse(strapdown.attitude))
        alignment = product(least_turn(rotate(alignment, read), force), alignment)
        kalman = InertialFilter(alignment, strapdown.attitude, tuning.inertial)
        stated = any(strapdown.lever_arm)
        kalman.reset(LEVER_ARM, strapdown.lever_arm, (tuning.aiding.stated_arm if stated else tuning.aiding.arm) ** 2)
        kalman.widen(YAW, (0.5 * tau / HYPOTHESES) ** 2)
        kalman.reset(DELAY, self._delay, tuning.aiding.delay_sigma**2)
        kalman.walk[DELAY] = tuning.aiding.delay_walk**2
        kalman.state[GYRO_BIAS], kalman.state[ACCEL_BIAS], _ = strapdown.corrections
        # Some chips' z axes are off by a third of g, which shows in the size of the force.
        kalman.widen(ACCEL_BIAS.stop - 1, (hypot(*read) - hypot(*force)) ** 2)
        if self._learnt:
            kalman.inherit(self._learnt)
        return kalman

    @property
    def leader(self) -> Hypothesis:
        """The likeliest hypothesis."""
        return self.hypotheses[0]

    @property
    def consistent(self) -> bool:
        """Whether the leader has lately agreed with the receiver."""
        return self.leader.consistency.unexplained_tilt < INCONSISTENT

    @property
    def found(self) -> bool:
        """Whether the heading is known."""
        leader = self.leader
        settled = self.age >= PROBATION and leader.consistency.measured_for >= 0.5 * PROBATION and self.consistent
        return settled and self.spread < FOUND_SPREAD and leader.kalman.variances[YAW] < FOUND_HEADING**2

    @property
    def found_by_motion(self) -> bool:
        """Whether it would be known without the prior on the direction of travel."""
        return self.spread_by_motion < FOUND_SPREAD and self.found

    @property
    def diverged(self) -> bool:
        """Whether even the leader cannot follow the receiver."""
        return self._overflowed or self.leader.consistency.diverged

    @property
    def lost(self) -> bool:
        """Whether the leader's sigmas have outgrown a linear filter."""
        east, north, up = self.leader.kalman.variances[ATTITUDE].tolist()
        return not (max(east, north) < LOST_TILT**2 and up < LOST_HEADING**2)

    def advance(self, step: Step, use_wheels: bool) -> None:
        """Go on by one step, and drop the hypotheses that are refuted or have become the same."""
        self.age += step.imu.duration
        under_way = any(each.travel for each in self.hypotheses)
        try:
            for each in self.hypotheses:
                each.advance(step, use_wheels, under_way)
            if len(self.hypotheses) > 1:
                self._rank()
        except (ArithmeticError, ValueError):
            self._overflowed = True

    def _rank(self) -> None:
        leader, best = self.leader, min(each.consistency.misfit for each in self.hypotheses)
        ranked = [each for each in self.hypotheses if each.consistency.misfit - best < REFUTED]
        ranked = [each for each in ranked if not each.consistency.diverged] or ranked
        # The leader keeps its place among equals, so that the output does not hop.
        ranked.sort(key=lambda each: _cost(each) - (each is leader))
        distinct: list[Hypothesis] = []
        for each in ranked:
            twin = next((kept for kept in distinct if abs(_apart(each, kept)) < SAME_HEADING), None)
            if twin:
                share, angle = 1.0 / (1.0 + exp(min(_cost(each) - _cost(twin), REFUTED))), _apart(each, twin)
                twin.kalman.merge_yaw(share * angle, share * (1.0 - share) * angle * angle)
                twin.consistency.misfit = min(twin.consistency.misfit, each.consistency.misfit)
            else:
                distinct.append(each)
        self.hypotheses = distinct or [leader]
        self.spread = self._spread([_cost(each) for each in self.hypotheses])
        self.spread_by_motion = self._spread([each.consistency.misfit for each in self.hypotheses])

    def _spread(self, costs: list[float]) -> float:
        """Return the RMS angle between the leader and the hypotheses, under the weights exp(-cost)."""
        weights = [exp(min(costs) - cost) for cost in costs]
        squares = (weight * _apart(each, self.leader) ** 2 for weight, each in zip(weights, self.hypotheses))
        return sqrt(sum(squares) / sum(weights))

    @property
    def tilt_spread(self) -> float:
        """The largest difference of pitch or roll between the leader and another hypothesis."""
        (_, pitch, roll), *others = (from_quaternion(each.kalman.attitude) for each in self.hypotheses)
        return max((max(abs(each[1] - pitch), abs(wrap(each[2] - roll))) for each in others), default=0.0)


def _cost(hypothesis: Hypothesis) -> float:
    return hypothesis.consistency.misfit + hypothesis.prior + hypothesis.heading.cost


def _apart(first: Hypothesis, second: Hypothesis) -> float:
    """Return the angle about the vertical between two hypotheses. They share the free frame."""
    _, _, z, w = product(first.kalman.alignment, inverse(second.kalman.alignment))
    return wrap(2.0 * atan2(z, w))
