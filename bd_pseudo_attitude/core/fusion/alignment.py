"""Finds the heading: one filter for each way the IMU may point, until the receiver has refuted all but one.

A course leaves four ways open, a quarter turn apart. Backward is a vehicle in reverse or a boat carried by
the current; to either side it is an IMU that is mounted turned. Any acceleration tells them apart.
"""

from __future__ import annotations

from copy import deepcopy
from math import cos, exp, hypot, inf, pi, radians
from typing import NamedTuple

from ..body.gear import FORWARD_SPEED
from ..earth import Place
from ..frames import from_quaternion, to_quaternion, wrap
from ..motion.tracker import CheckedEpoch
from ..samples import Estimate, Quaternion, Vector
from ..settings import Settings
from .aiding.constraints import CONSTRAINTS, Constraint
from .aiding.gnss import GnssAiding
from .aiding.observations import Observation
from .aiding.rest import Rest
from .kalman import FLOW, TILT, VELOCITY, YAW, InertialFilter
from .rotations import inverse, least_turn, product, rotate, turn
from .strapdown import Increment, Strapdown

# Limits. Evidence is a log likelihood: 7 is a thousand to one.
DECIDED = 7.0  # lead at which the heading is known
UNDECIDED = 3.0  # and at which it is in doubt again
REFUTED = 25.0
TURNED_MOUNTING = 9.0  # against an IMU that is not mounted as stated
WRONG_HEADING = 12.0  # against a heading that a confident GNSS-only attitude denies
REVERSING = 20.0  # m that a vehicle may well reverse
REVERSING_PER_UNIT = 4.0  # further metres for each unit of evidence against it
WHEEL_EVIDENCE = 8.0  # per second that the wheels turn the other way
TELLING_SPEED = 0.5  # m/s from which the direction of travel is not that of a pivot or of noise
CREDIT = 0.5  # share of the evidence that counts: a receiver's errors are not white
EVIDENCE_TIME = 60.0  # s
POOR_FIT = 3.0  # inflation of the IMU's noise, beyond which its model is wrong rather than its noise
POOR_FIT_TILT = radians(0.7)  # for each further unit
DOUBT_TIME = 2.0  # s
TRUST_TIME = 40.0  # s after which a turned mounting that has not shown itself is less likely still
SAME_HEADING = radians(20.0)
START_SIGMAS = (radians(15.0), radians(35.0))  # of a hypothesis's heading
WIDE_DELAY = 0.5  # s; sigma of the delay after a failure
START_TILT = radians(3.0)
FORCE_SPAN = 0.6  # s over which the force is averaged for levelling
PROMPT_SPEED, LATE_SHARE = 1.0, 0.5  # m/s by which a course has usually shown, and the share of more in doubt


class Hypothesis:
    """A filter with its aiding. Without a `constraint` it has no heading, and holds only the tilt and the biases."""

    def __init__(self, kalman: InertialFilter, gnss: GnssAiding, afloat: bool) -> None:
        self.kalman, self.gnss = kalman, gnss
        self.rest = None if afloat else Rest(kalman)
        self.constraint: Constraint | None = None
        self.sideways = False
        self.misfit = 0.0  # summed over the receiver's measurements
        self.prejudice = 0.0  # evidence against it from the GNSS-only heading
        self.against_wheels: float | None = None  # and from the wheels, once they have been heard
        self.doubt_tilt = self.doubt_heading = 0.0  # errors that would explain what has lately not fitted

    @property
    def heading(self) -> float:
        """That of the IMU's x axis."""
        heading, _, _ = from_quaternion(self.kalman.attitude)
        return heading

    @property
    def along(self) -> bool:
        """Whether it moves more along the axis that it takes for the vehicle's than across it."""
        forward, left, _ = rotate(inverse(self.kalman.attitude), tuple(self.kalman.state[VELOCITY].tolist()))
        return (abs(left) > abs(forward)) == self.sideways

    def advance(self, step: Increment, place: Place, seen: list[Observation], strapdown: Strapdown) -> None:
        """Go on by one step, and take the observations that are due."""
        self.kalman.predict(step, place)
        self.misfit *= exp(-step.duration / EVIDENCE_TIME)
        for each in seen:
            self.misfit += CREDIT * self.gnss.update(each, strapdown, self.constraint is not None)
        if self.constraint:
            self.constraint.update(step)
        if self.rest:
            self.rest.update(step, place, self.gnss.shows_motion(step.t))
        kept = exp(-step.duration / DOUBT_TIME)
        tilt = self.gnss.unexplained / (place.gravity * DOUBT_TIME) if seen else 0.0
        tilt = max(tilt, POOR_FIT_TILT * (self.kalman.inflation - POOR_FIT))
        self.doubt_tilt = max(tilt, kept * self.doubt_tilt)
        self.doubt_heading = max(
            2.0 * tilt, self.constraint.unexplained if self.constraint else 0.0, kept * self.doubt_heading
        )


class Hint(NamedTuple):
    """What the receiver alone says at one epoch that has a motion."""

    epoch: CheckedEpoch
    estimate: Estimate
    direction: tuple[float, float] | None  # the heading and its sigma, if the vehicle has a course


class Alignment:
    """The hypotheses of one run of the filter, the likeliest first."""

    def __init__(self, settings: Settings, learnt: InertialFilter | None, wary: bool) -> None:
        """`learnt` is an earlier filter whose sensor errors hold on.

        Unless `wary`, the stated mounting and the usual delay are believed until the motion speaks against them.
        """
        self._settings, self._learnt, self._wary = settings, learnt, wary
        self._delay = settings.latency or settings.constants.aiding.delay
        self._delay_sigma = WIDE_DELAY if wary else settings.constants.aiding.delay_sigma
        self.hypotheses: list[Hypothesis] = []
        self.decided = False
        self._age = 0.0  # since there were rivals

    @property
    def leader(self) -> Hypothesis:
        """The likeliest hypothesis."""
        return self.hypotheses[0]

    def start(self, hint: Hint, strapdown: Strapdown) -> None:
        """Start from an epoch with a motion: with four hypotheses if it has a direction, and else with one."""
        epoch, estimate, direction = hint.epoch, hint.estimate, hint.direction
        assert epoch.motion is not None
        heading, sigma = direction or (0.0, 0.0)
        body = to_quaternion(heading, *((estimate.pitch, estimate.roll) if estimate.valid else (0.0, 0.0)))
        velocity, acceleration = epoch.motion.velocity, epoch.motion.acceleration
        swerve = hypot(*acceleration)
        force = epoch.place.specific_force(velocity, acceleration if direction else (0.0, 0.0, 0.0))
        tilt = START_TILT**2 + (0.25 * swerve**2 + max(epoch.motion.acceleration_variance[:2])) / epoch.place.gravity**2
        for quarter in range(4 if direction else 1):
            hypothesis = self._levelled(product(body, turn(0.0, 0.0, 0.5 * pi * quarter)), force, epoch.t, strapdown)
            kalman = hypothesis.kalman
            kalman.widen(TILT, tilt)
            if direction:
                kalman.widen(YAW, _start_sigma(sigma) ** 2)
                self._constrain(hypothesis, quarter, estimate)
            # Wide, so that this epoch's velocity tells the filter nothing that the next will not.
            kalman.reset(
                VELOCITY, velocity if direction else 0.0, 4.0 + swerve**2 + (0.0 if direction else epoch.speed**2)
            )
            self.hypotheses.append(hypothesis)
        self.guide(hint)

    def _levelled(self, guess: Quaternion, force: Vector, t: float, strapdown: Strapdown) -> Hypothesis:
        """Return a hypothesis with the attitude nearest to `guess` under which the IMU reads `force`."""
        alignment = product(guess, inverse(strapdown.attitude))
        end = max(min(t - self._delay, strapdown.t), strapdown.oldest + FORCE_SPAN)
        read = rotate(alignment, strapdown.mean_force(end - FORCE_SPAN, end))
        tuning = self._settings.constants
        kalman = InertialFilter(product(least_turn(read, force), alignment), strapdown.attitude, tuning.inertial)
        gnss = GnssAiding(kalman, tuning, self._delay, self._delay_sigma)
        if self._learnt:
            kalman.inherit(self._learnt)
        return Hypothesis(kalman, gnss, self._settings.vehicle == "marine")

    def _constrain(self, hypothesis: Hypothesis, quarter: int, estimate: Estimate) -> None:
        # A slow boat may truly point across its course.
        adrift = self._settings.vehicle == "marine" and not estimate.heading_sigma < START_SIGMAS[1]
        hypothesis.sideways = quarter % 2 == 1 and not adrift
        hypothesis.constraint = CONSTRAINTS[self._settings.vehicle](
            hypothesis.kalman, self._settings, hypothesis.sideways
        )
        hypothesis.kalman.state[FLOW] = estimate.wind or 0.0

    def guide(self, hint: Hint) -> None:
        """Take the GNSS-only attitude: it gives a filter that started at rest its hypotheses, and weighs them."""
        epoch, estimate, direction = hint.epoch, hint.estimate, hint.direction
        if direction is None:
            return
        heading, sigma = direction
        if self.leader.constraint is None:
            level, self.hypotheses = self.leader, []
            for quarter in range(4):
                hypothesis = deepcopy(level, {id(self._settings): self._settings})
                hypothesis.kalman.turn_heading(level.heading - heading + 0.5 * pi * quarter, _start_sigma(sigma))
                # Until now the motion was taken for noise, and some of it will have been taken for tilt.
                hypothesis.kalman.widen(VELOCITY, (LATE_SHARE * max(epoch.speed - PROMPT_SPEED, 0.0)) ** 2)
                self._constrain(hypothesis, quarter, estimate)
                self.hypotheses.append(hypothesis)
        if len(self.hypotheses) > 1 and not self._wary:
            for each in self.hypotheses:
                if epoch.wheel_sense and estimate.valid:
                    against = -epoch.wheel_sense * cos(each.heading - estimate.course) * WHEEL_EVIDENCE * epoch.interval
                    each.against_wheels = min(max((each.against_wheels or 0.0) + against, 0.0), WRONG_HEADING)
                each.prejudice = self._prejudice(each, wrap(each.heading - heading) / sigma)

    def _prejudice(self, hypothesis: Hypothesis, sigmas: float) -> float:
        """Return the evidence against a hypothesis that lies so many `sigmas` from the GNSS-only heading."""
        constraint = hypothesis.constraint
        if hypothesis.sideways or constraint is None:
            trusted = 1.0 if self.decided else min(self._age / TRUST_TIME, 1.0)
            return TURNED_MOUNTING + (DECIDED - UNDECIDED) * trusted
        if self._settings.vehicle != "ground":
            return min(0.5 * sigmas * sigmas, WRONG_HEADING)
        if hypothesis.against_wheels is not None:
            return hypothesis.against_wheels
        # With a gyro no turn on the spot goes unseen, so the distance tells the gear better than GNSS alone can.
        if -constraint.ahead > FORWARD_SPEED:
            return WRONG_HEADING
        return min(max(constraint.astern - REVERSING, 0.0) / REVERSING_PER_UNIT, WRONG_HEADING)

    def advance(self, step: Increment, place: Place, seen: list[Observation], strapdown: Strapdown) -> None:
        """Go on by one step, and drop the hypotheses that are refuted or have become the same."""
        for each in self.hypotheses:
            each.advance(step, place, seen, strapdown)
        lead = inf
        if len(self.hypotheses) > 1:
            self._age += step.duration
            self.hypotheses.sort(key=lambda each: each.misfit + each.prejudice)
            leader, *rivals = self.hypotheses
            twins = [each for each in self.hypotheses if abs(wrap(each.heading - leader.heading)) < SAME_HEADING]
            rivals = [each for each in rivals if each not in twins and each.misfit - leader.misfit < REFUTED]
            # They differ only in which axis they take for forward. Unless it moves, that is the stated one.
            moving = hypot(*leader.kalman.state[VELOCITY].tolist()) > TELLING_SPEED
            leader = max(twins, key=lambda each: each.along if moving else not each.sideways)
            self.hypotheses = [leader, *rivals]
            lead = (
                min((each.misfit + each.prejudice for each in rivals), default=inf) - leader.misfit - leader.prejudice
            )
        self.decided = self.leader.constraint is not None and lead > (UNDECIDED if self.decided else DECIDED)


def _start_sigma(sigma: float) -> float:
    """Return a sigma wide enough that the constraint, not the GNSS-only heading again, is what narrows it."""
    return min(max(2.0 * sigma, START_SIGMAS[0]), START_SIGMAS[1])
