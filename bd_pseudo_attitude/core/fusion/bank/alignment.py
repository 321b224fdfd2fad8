"""Finds the heading: a Gaussian sum of filters around the circle, until the receiver has refuted all but one.

Acceleration tells them apart on any vehicle and in any mounting. The way in which each has the vehicle travel is a
prior, which settles the heading sooner, and in steady motion.
"""

from __future__ import annotations

from math import atan2, exp, inf, radians, sqrt, tau
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...frames import from_quaternion, wrap
from ..aiding.heading import GIVEN
from ..aids import AIDS
from ..filter.inertial import InertialFilter
from ..filter.start import HYPOTHESES, Setup
from ..filter.states import YAW
from ..rotations import inverse, product
from ..step import Doubt, Step, largest
from .hindsight import Hindsight
from .hypothesis import PROBATION, Hypothesis
from .rivals import MARGIN, Rival, Rivals

TELLING_HEADING = {aid.takes for aid in AIDS for source in aid.sources if source.tells_heading}

# Limits
INCONSISTENT = 6.5  # times the IMU's noise, which a filter needs to follow the receiver
FOUND_SPREAD = radians(6.0)  # a reversed rival at 1 in 1000
FOUND_HEADING, LOST_HEADING, LOST_TILT = radians(20.0), radians(40.0), radians(30.0)  # sigmas of one filter
REFUTED = 25.0  # log likelihood by which a hypothesis has fallen behind
CHANCE = 0.25  # per second, by which one hypothesis may gain on another for no reason
SAME_HEADING = 0.5 * tau / HYPOTHESES
SAME_PEAK = radians(60.0)  # nearer rivals are the flanks of a wide peak
UNDER_WAY = 40.0  # s for which a vehicle that has travelled goes on doing so, unless it is seen to stand


class _Sleeper(NamedTuple):
    hypothesis: Hypothesis
    angle: float  # from the leader
    misfit: float  # beyond the leader's


class Alignment:
    """The hypotheses of one run of the filter, the likeliest first."""

    def __init__(self, setup: Setup, filters: list[InertialFilter]) -> None:
        """`filters` has one for each heading that is possible."""
        self.hypotheses = [Hypothesis(each, setup) for each in filters]
        self._asleep: list[_Sleeper] = []
        self.rivals, self._hindsight = Rivals(), Hindsight(filters[0])
        self.age, self._overflowed = 0.0, False
        self.has_travelled = False
        self._under_way_until = -inf
        self.led_for = 0.0  # s for which the leading heading has
        self.spread = 0.25 * tau if len(filters) > 1 else 0.0  # RMS angle from the leader
        self.spread_by_motion = self.spread  # the same without the priors
        self._spread_by_travel = self.spread  # the same with that on the direction of travel alone
        self.ambiguity = self.spread  # the part of it that is from other peaks

    @property
    def leader(self) -> Hypothesis:
        """The likeliest hypothesis."""
        return self.hypotheses[0]

    @property
    def running(self) -> list[Hypothesis]:
        """All that take each step: the headings, and the leader's rivals."""
        return [*self.hypotheses, *(each.hypothesis for each in self.rivals.rivals)]

    @property
    def consistent(self) -> bool:
        """Whether the leader has lately agreed with the receiver."""
        return self.leader.kalman.noise_scale < INCONSISTENT

    @property
    def found(self) -> bool:
        """Whether the heading is known."""
        leader = self.leader
        settled = self.age >= PROBATION and leader.measured_for >= 0.5 * PROBATION and self.consistent
        variance = leader.kalman.yaw_variance + self.spread**2
        return settled and self.ambiguity < FOUND_SPREAD and variance < FOUND_HEADING**2

    @property
    def found_by_motion(self) -> bool:
        """Whether it would be known without the prior on the direction of travel."""
        return self.spread_by_motion < FOUND_SPREAD and self.found

    @property
    def rests_on_first_heading(self) -> bool:
        """Whether one has been given, without which another would still be likely."""
        return GIVEN in self.leader.records and self._spread_by_travel > SAME_HEADING

    @property
    def nearest_the_receiver(self) -> Hypothesis:
        """The hypothesis that has fitted it best, whatever the priors say."""
        return min(self.hypotheses, key=lambda each: each.misfit)

    @property
    def _fits_best(self) -> bool:
        """Whether the heading is known, and no other one would explain a misfit."""
        return self.found and all(self.leader.misfit < each.misfit + MARGIN for each in self.hypotheses)

    @property
    def diverged(self) -> bool:
        """Whether even the leader cannot follow the receiver."""
        return self._overflowed or self.leader.diverged

    @property
    def lost(self) -> bool:
        """Whether the leader's sigmas have outgrown a linear filter."""
        kalman, disputed = self.leader.kalman, self.leader.doubt.yaw if len(self.hypotheses) == 1 else 0.0
        return not (kalman.tilt_variance < LOST_TILT**2 and kalman.yaw_variance + disputed < LOST_HEADING**2)

    def advance(self, step: Step, trusted: bool, proved: bool) -> None:
        """Go on by one step, and drop the hypotheses that are refuted or have become the same.

        All must be treated alike, so the vehicle is under way if it is to any.
        """
        self.age, self.led_for = self.age + step.imu.duration, self.led_for + step.imu.duration
        if step.moving or any(map(_travels, self.hypotheses)):
            self.has_travelled, self._under_way_until = True, self.age + UNDER_WAY
        if self.leader.resting and step.still:
            self._under_way_until = -inf
        step = step._replace(trusted=trusted, proved=proved, under_way=self.age < self._under_way_until)
        try:
            self._sleep_or_wake(step.calm and self.leader.resting and TELLING_HEADING.isdisjoint(step.due))
            driven = max(abs(each.direction.distance) for each in self.hypotheses)
            for each in self.running:
                each.advance(step)
                each.direction.follow(each.kalman, step, driven)
            if winner := self.rivals.weigh(self.leader, step):
                self._adopt(winner)
            if len(self.hypotheses) > 1:
                self._rank(step)
            self.rivals.last_resort = len(self.hypotheses) <= 2  # its own heading, and perhaps the reverse
            if self.led_for and self.found:
                self._hindsight.follow(self.leader.kalman, step.imu.duration)
            else:  # the choice of a heading is no correction
                self._hindsight.restart(self.leader.kalman)
            self._heed_alarms(step)
            if step.trusted and self._fits_best:
                self.rivals.watch(self.leader, step)
        except (ArithmeticError, np.linalg.LinAlgError):
            self._overflowed = True

    def _adopt(self, winner: Rival) -> None:
        """Let a rival lead. What explains its misfit explains that of the other headings too."""
        self.hypotheses[0] = winner.hypothesis
        if winner.explanation and winner.source:
            for each in self.hypotheses[1:]:
                winner.explanation.apply(each, winner.source)

    def _heed_alarms(self, step: Step) -> None:
        """A misfit that every heading has needs an explanation. Otherwise it speaks against those that have it.

        They then go on without that source, for the receiver to judge them. Unless the IMU is trusted, no misfit is
        explained away.
        """
        for source, own in self.leader.records.items():
            alarmed = [record for each in self.hypotheses if (record := each.records[source]).alarmed]
            if not (alarmed and source.wrong):
                continue
            tried = step.trusted and own.alarmed and (self._fits_best or len(alarmed) == len(self.hypotheses))
            if tried and (source.sees or not own.refuted):
                self.rivals.start(self.leader, source, step)
            for each in alarmed if not source.witness else ():
                if not (tried and each is own):
                    each.refute()

    def _sleep_or_wake(self, standing: bool) -> None:
        """A standstill is the same under every heading, so the leader goes through it for all."""
        leader, *others = self.hypotheses
        if standing:
            misfit = leader.misfit
            self._asleep += [_Sleeper(each, _apart(each, leader), each.misfit - misfit) for each in others]
            self.hypotheses = [leader]
            return
        for sleeper in self._asleep:
            woken = leader.turned(sleeper.angle, sleeper.hypothesis)
            woken.misfit += sleeper.misfit
            self.hypotheses.append(woken)
        self._asleep = []

    def _rank(self, step: Step) -> None:
        # The IMU's noise, which each filter turns its own way, favours some by chance. That must not undo a prior.
        # But what travel on wheels holds against a first heading is no chance, however slowly it comes.
        tested = step.moving and self.leader.on_the_ground and self.rests_on_first_heading
        prior = attrgetter("direction.cost" if tested else "prior_cost")
        for each in self.hypotheses:
            if prior(each) > prior(self.leader) + MARGIN:
                each.misfit += min(max(self.leader.misfit - each.misfit, 0.0), CHANCE * step.imu.duration)
        leader, best = self.leader, min(each.misfit for each in self.hypotheses)
        ranked = [each for each in self.hypotheses if each.misfit - best < REFUTED]
        ranked = [each for each in ranked if not each.diverged] or ranked
        # The leader keeps its place among equals, so that the output does not hop.
        ranked.sort(key=lambda each: each.cost - (MARGIN if each is leader else 0.0))
        distinct: list[Hypothesis] = []
        for each in ranked:
            twin = next((kept for kept in distinct if abs(_apart(each, kept)) < SAME_HEADING), None)
            if twin:
                share, angle = 1.0 / (1.0 + exp(min(each.cost - twin.cost, REFUTED))), _apart(each, twin)
                effect = twin.kalman.P[YAW] / twin.kalman.yaw_variance  # on all that depends on the yaw
                twin.kalman.move_along(effect, share * angle, share * (1.0 - share) * angle * angle)
                twin.misfit = min(twin.misfit, each.misfit)
            else:
                distinct.append(each)
        self.hypotheses = distinct or [leader]
        if self.leader is not leader:
            self.rivals, self.led_for = Rivals(), 0.0
        angles = [abs(_apart(each, self.leader)) for each in self.hypotheses]
        costs = [each.cost for each in self.hypotheses]
        self.spread = _spread(angles, costs)
        self.ambiguity = _spread([angle if angle > SAME_PEAK else 0.0 for angle in angles], costs)
        self.spread_by_motion = _spread(angles, [each.misfit for each in self.hypotheses])
        self._spread_by_travel = _spread(angles, [each.misfit + each.direction.cost for each in self.hypotheses])

    def doubt(self, has_heading: bool) -> Doubt:
        """Return the variances that the leader's own lack: of other headings, its aids, and its misfits."""
        leader, headings = self.leader, Doubt(0.0 if has_heading else self._tilt_spread**2, self.spread**2)
        misfits = largest(self.rivals.doubt(leader), leader.dissent, self._hindsight.doubt)
        return Doubt._make(map(sum, zip(headings, leader.doubt, misfits)))

    @property
    def _tilt_spread(self) -> float:
        """The largest difference of pitch or roll between the leader and another hypothesis."""
        (_, pitch, roll), *others = (from_quaternion(each.kalman.attitude) for each in self.hypotheses)
        return max((max(abs(each[1] - pitch), abs(wrap(each[2] - roll))) for each in others), default=0.0)


def _travels(hypothesis: Hypothesis) -> bool:
    """Tell whether a filter's own velocity shows that."""
    if hypothesis.direction.applies:
        return hypothesis.direction.travel is not None and hypothesis.direction.travel.clear
    return hypothesis.moving


def _spread(angles: list[float], costs: list[float]) -> float:
    """Return the RMS of the angles under the weights exp(-cost)."""
    weights = [exp(min(costs) - cost) for cost in costs]
    return sqrt(sum(weight * angle**2 for weight, angle in zip(weights, angles)) / sum(weights))


def _apart(first: Hypothesis, second: Hypothesis) -> float:
    """Return the angle about the vertical between two hypotheses. They share the free frame."""
    _, _, z, w = product(first.kalman.alignment, inverse(second.kalman.alignment))
    return wrap(2.0 * atan2(z, w))
