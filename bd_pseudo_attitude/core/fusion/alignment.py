"""Finds the heading: a Gaussian sum of filters around the circle, until the receiver has refuted all but one.

Acceleration tells them apart on any vehicle and in any mounting. The way in which each has the vehicle travel is a
prior, which settles the heading sooner, and in steady motion.
"""

from __future__ import annotations

from math import atan2, exp, inf, radians, sqrt, tau
from typing import NamedTuple

from ..frames import from_quaternion, wrap
from ..settings import Settings
from .aiding.observations import Step
from .aiding.record import Source
from .faults.explanations import RECEIVER
from .faults.rivals import Rival, Rivals
from .filter.start import HYPOTHESES
from .filter.states import ATTITUDE, YAW
from .hypothesis import Hypothesis
from .kalman import InertialFilter
from .rotations import inverse, product

# Limits
PROBATION = 2.0  # s for which a new filter must agree with the receiver
INCONSISTENT = radians(2.5)  # of unexplained tilt
FOUND_SPREAD = radians(6.0)  # a reversed rival at 1 in 1000
FOUND_HEADING, LOST_HEADING, LOST_TILT = radians(20.0), radians(40.0), radians(30.0)  # sigmas of one filter
REFUTED = 25.0  # log likelihood by which a hypothesis has fallen behind
CHANCE = 0.25  # per second; a rival that gains on the leader more slowly gains nothing
SAME_HEADING = 0.5 * tau / HYPOTHESES
SAME_PEAK = radians(60.0)  # nearer rivals are the flanks of a wide peak, and join the leader once the heading is found
UNDER_WAY = 40.0  # s for which a vehicle that has travelled goes on doing so, unless it is seen to stand
RETRIED = (*RECEIVER, Source.WHEELS)


class _Sleeper(NamedTuple):
    hypothesis: Hypothesis
    angle: float  # from the leader
    misfit: float  # beyond the leader's


class Alignment:
    """The hypotheses of one run of the filter, the likeliest first."""

    def __init__(self, settings: Settings, filters: list[InertialFilter]) -> None:
        """`filters` has one for each heading that is possible."""
        self.hypotheses = [Hypothesis(each, settings) for each in filters]
        self._asleep: list[_Sleeper] = []
        self.rivals = Rivals()
        self.age, self._overflowed = 0.0, False
        self.has_travelled, self._travelled_at = False, -inf
        self.rests_on_a_guess = False  # whether it has taken a quiet IMU for rest, and has seen no motion since
        self.spread = 0.25 * tau if len(filters) > 1 else 0.0  # RMS angle from the leader
        self.spread_by_motion = self.spread  # the same without the priors
        self.ambiguity = self.spread  # the part of it that is from other peaks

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
        variance = leader.kalman.variances[YAW] + self.spread**2
        return settled and self.ambiguity < FOUND_SPREAD and variance < FOUND_HEADING**2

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

    def advance(self, step: Step, trusted: bool) -> None:
        """Go on by one step, and drop the hypotheses that are refuted or have become the same.

        Unless the IMU's axes and units are `trusted`, the wheels are left out and no misfit is explained away.
        """
        self.age += step.imu.duration
        if step.moving or any(each.travels for each in self.hypotheses):
            self._travelled_at, self.has_travelled, self.rests_on_a_guess = self.age, True, False
        if self.leader.resting:
            self._travelled_at = -inf
            self.rests_on_a_guess |= bool(step.standstill and not (step.standstill.witnessed or self.has_travelled))
        under_way = self.age - self._travelled_at < UNDER_WAY
        try:
            self._sleep_or_wake(step.calm and self.leader.resting and not step.headings)
            driven = max(abs(each.direction.distance) for each in self.hypotheses)
            for each in self.hypotheses:
                each.advance(step, trusted, under_way, driven)
            for rival in self.rivals.rivals:
                rival.hypothesis.advance(step, trusted, under_way, driven)
            if winner := self.rivals.weigh(self.leader, step):
                self._adopt(winner)
            if len(self.hypotheses) > 1:
                self._rank(step.imu.duration)
            self._heed_alarms(trusted)
        except (ArithmeticError, ValueError):
            self._overflowed = True

    def _adopt(self, winner: Rival) -> None:
        """Let a rival lead. What explains its misfit explains that of the other headings too."""
        self.hypotheses[0] = winner.hypothesis
        if winner.explanation:
            for each in self.hypotheses[1:]:
                winner.explanation.apply(each, winner.source)

    def _heed_alarms(self, trusted: bool) -> None:
        """A misfit that every heading has needs an explanation. Otherwise it speaks against those that have it.

        They then go on without the wheels, the constraint or the standstill, for the receiver to judge them.
        """
        if len(self.hypotheses) == 1 and not any(aid.record.alarmed for aid in self.leader.aids.values()):
            return
        for source, aid in self.leader.aids.items():
            records = [each.aids[source].record for each in self.hypotheses]
            alarmed = [each for each in records if each.alarmed]
            if not alarmed:
                continue
            in_doubt = source is Source.CONSTRAINT and not (self.leader.constraint and self.leader.constraint.proved)
            tried = trusted and aid.record.alarmed and (self.found or len(alarmed) == len(records)) and not in_doubt
            if tried and (not aid.record.refuted or source in RETRIED):
                self.rivals.start(self.leader, source)
            for each in alarmed if source not in RECEIVER else ():
                if not (tried and each is aid.record):
                    each.refute()

    def _sleep_or_wake(self, standing: bool) -> None:
        """A standstill is the same under every heading, so the leader goes through it for all."""
        leader, *others = self.hypotheses
        if standing:
            misfit = leader.consistency.misfit
            self._asleep += [_Sleeper(each, _apart(each, leader), each.consistency.misfit - misfit) for each in others]
            self.hypotheses = [leader]
            return
        for sleeper in self._asleep:
            woken = leader.turned(sleeper.angle, sleeper.hypothesis)
            woken.consistency.misfit += sleeper.misfit
            self.hypotheses.append(woken)
        self._asleep = []

    def _rank(self, duration: float) -> None:
        for each in self.hypotheses[1:]:  # the IMU's noise, which each turns its own way, favours some by chance
            ahead = self.leader.consistency.misfit - each.consistency.misfit
            each.consistency.misfit += min(max(ahead, 0.0), CHANCE * duration)
        leader, best = self.leader, min(each.consistency.misfit for each in self.hypotheses)
        ranked = [each for each in self.hypotheses if each.consistency.misfit - best < REFUTED]
        ranked = [each for each in ranked if not each.consistency.diverged] or ranked
        # The leader keeps its place among equals, so that the output does not hop.
        ranked.sort(key=lambda each: _cost(each) - (each is leader))
        distinct: list[Hypothesis] = []
        one_peak = self.found and not leader.heading.used  # the neighbours of a given heading are for motion to judge
        for each in ranked:
            reaches = ((kept, SAME_PEAK if one_peak and kept is leader else SAME_HEADING) for kept in distinct)
            twin = next((kept for kept, reach in reaches if abs(_apart(each, kept)) < reach), None)
            if twin:
                share, angle = 1.0 / (1.0 + exp(min(_cost(each) - _cost(twin), REFUTED))), _apart(each, twin)
                twin.kalman.merge_yaw(share * angle, share * (1.0 - share) * angle * angle)
                twin.consistency.misfit = min(twin.consistency.misfit, each.consistency.misfit)
            else:
                distinct.append(each)
        self.hypotheses = distinct or [leader]
        if self.leader is not leader:
            self.rivals = Rivals()
        angles = [abs(_apart(each, self.leader)) for each in self.hypotheses]
        costs = [_cost(each) for each in self.hypotheses]
        self.spread = _spread(angles, costs)
        self.ambiguity = _spread([angle if angle > SAME_PEAK else 0.0 for angle in angles], costs)
        self.spread_by_motion = _spread(angles, [each.consistency.misfit for each in self.hypotheses])

    @property
    def tilt_spread(self) -> float:
        """The largest difference of pitch or roll between the leader and another hypothesis."""
        (_, pitch, roll), *others = (from_quaternion(each.kalman.attitude) for each in self.hypotheses)
        return max((max(abs(each[1] - pitch), abs(wrap(each[2] - roll))) for each in others), default=0.0)


def _spread(angles: list[float], costs: list[float]) -> float:
    """Return the RMS of the angles under the weights exp(-cost)."""
    weights = [exp(min(costs) - cost) for cost in costs]
    return sqrt(sum(weight * angle**2 for weight, angle in zip(weights, angles)) / sum(weights))


def _cost(hypothesis: Hypothesis) -> float:
    return hypothesis.consistency.misfit + hypothesis.direction.cost + hypothesis.heading.cost


def _apart(first: Hypothesis, second: Hypothesis) -> float:
    """Return the angle about the vertical between two hypotheses. They share the free frame."""
    _, _, z, w = product(first.kalman.alignment, inverse(second.kalman.alignment))
    return wrap(2.0 * atan2(z, w))
