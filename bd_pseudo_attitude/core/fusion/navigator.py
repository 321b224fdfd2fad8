"""Starts the filter, watches it, and starts it again when it has diverged."""

from __future__ import annotations

from collections import deque
from math import atan2, degrees, hypot, inf, pi, radians
from typing import NamedTuple

from ..body.standstill import StandstillDetector
from ..earth import Place
from ..frames import from_quaternion, wrap
from ..motion.tracker import CheckedEpoch
from ..samples import Estimate, Quaternion, Status
from ..settings import Settings
from .aiding.gnss import WANDER
from .aiding.observations import Observation, Observer
from .alignment import Alignment, Hint, Hypothesis
from .interface import FusionStatus, Hindrance
from .kalman import ATTITUDE, GYRO_BIAS, TILT, VELOCITY, YAW, InertialFilter
from .plausibility import LARGEST_BIAS, Plausibility
from .rotations import inverse, rotate
from .strapdown import Increment, Strapdown

# Limits
RACE = 0.03  # s that an epoch waits, so that it does not matter whether it or the IMU's sample came first
FRESH = 2.5  # s for which an epoch can start the filter
CRAWL = 0.2  # m/s from which a surface vehicle has a course, whatever min_speed is
PROBATION = 2.0  # s, and as many epochs, for which a new filter must agree with the receiver
KNOWN_HEADING = radians(20.0)  # sigma below which the first attitude is given
LOST_HEADING, LOST_TILT = radians(40.0), radians(30.0)  # sigmas at which the filter is given up
DISAGREEMENT = (4.0, radians(15.0))  # sigmas and angle by which the GNSS-only attitude may differ
DISAGREEMENT_TIME = 4.0  # s
STRAIN = radians(5.0)  # of unexplained heading, beyond which the IMU itself is in doubt
CALM_TIME = 1.0  # s without that before anything is said
PROOF_TIME = 5.0  # s, and a manoeuvre, after a fault
HOLD_FACTOR, LONGEST_HOLD = 4.0, 15.0  # wrong rates show only now and then: wait this many times as long, up to this
STRAINED_INFLATION = 50.0  # of the IMU's noise
RELAPSE_TIME = 120.0  # s within which a second failure is no accident
ASTERN = {"fixed_wing": 10.0, "ground": 10.0, "marine": 4.0}  # m/s that nothing goes backward
ASTERN_DISTANCE = 150.0  # m more backward than forward
RETRY_TIME = 30.0  # s after which a turned mounting is examined anew
YOUNG = 30.0  # s in which a contradiction of the velocity may have been there from the start

STARTING = Hindrance(FusionStatus.STARTING, "the filter is settling")
NO_GNSS = Hindrance(FusionStatus.NO_GNSS, "waiting for a usable GNSS epoch")
NO_MOTION = Hindrance(FusionStatus.NO_HEADING, "waiting for the vehicle to move, which shows its heading")
NO_MANOEUVRE = Hindrance(FusionStatus.NO_HEADING, "waiting for a turn or a change of speed to show which way it points")
CHECK = "; check the IMU's axes and units, the two clocks and vehicle"


class Arrival(NamedTuple):
    """An epoch with its GNSS-only estimate and, if it comes from mean fixes, their spread."""

    epoch: CheckedEpoch
    estimate: Estimate
    spread: float = 1.0


class Navigator:
    """Everything that runs once a step. `hindrance` is None while the leading filter can be believed."""

    def __init__(self, settings: Settings, mounting: Quaternion | None) -> None:
        self._settings, self._mounting = settings, mounting
        self._observer = Observer()
        self._waiting: deque[Arrival] = deque(maxlen=400)
        self._latest: Hint | None = None
        self._standstill = StandstillDetector(inf if settings.vehicle == "fixed_wing" else CRAWL)
        self._place = Place()
        self._learnt: InertialFilter | None = None
        self._clock = 0.0  # runs on across jumps of the stamps
        self._failed_at = self._held_until = -inf
        self._rate_faults = 0.0  # s in all
        self._suspicion: Hindrance | None = None  # what went wrong before, until a manoeuvre has cleared it
        self.failures = 0
        self.failure = ""
        self.interrupt()

    def interrupt(self, forget: bool = False) -> None:
        """Give up the filter, because the IMU's samples do not continue; with `forget`, also the sensors' errors."""
        self._learnt = None if forget else self._learnt
        self._plausibility = Plausibility(self._mounting)
        self.give_up()

    def give_up(self) -> None:
        """Give up the filter, because the IMU has missed more motion than it can bridge."""
        self._drop()
        self.hindrance: Hindrance | None = STARTING

    def _drop(self) -> None:
        self._alignment: Alignment | None = None
        self.leader: Hypothesis | None = None
        self._known = False
        self._age = self._calm = self._disagreeing = 0.0
        self._reset_at, self._resets = -inf, 0

    @property
    def level(self) -> bool:
        """Whether roll and pitch can be believed, whatever the heading."""
        hindrance = self.hindrance
        return hindrance is None or (hindrance is NO_MOTION and self._suspicion is None)

    def add_epoch(self, arrival: Arrival) -> None:
        """Take an epoch as it arrives."""
        self._waiting.append(arrival)

    def blur(self, angle: float, speed: float) -> None:
        """Allow for motion that the IMU has missed, as variances of the attitude and the velocity."""
        for each in self._alignment.hypotheses if self._alignment else ():
            each.kalman.widen(ATTITUDE, angle)
            each.kalman.widen(VELOCITY, speed)

    def advance(self, step: Increment, strapdown: Strapdown) -> None:
        """Go on by one step of the IMU, with the epochs that have fallen due."""
        self._clock += step.duration
        seen = self._take_epochs(step.t)
        alignment, checks = self._alignment, self._plausibility
        strained = self.leader is not None and self.leader.doubt_heading > STRAIN
        self._calm = 0.0 if strained or alignment is None else self._calm + step.duration
        proven = self._known and alignment is not None and len(alignment.hypotheses) == 1
        checks.add_step(step, self._known, proven and not strained)
        may_be_inverted = self._known and (not strained or self._settings.vehicle == "fixed_wing")
        fault = checks.force_fault or checks.rate_fault or (None if may_be_inverted else checks.axis_fault)
        if fault:
            self._drop()
            self.hindrance, self._learnt = fault, None
            if fault is checks.rate_fault:
                self._suspicion = fault
                self._rate_faults += step.duration
                self._held_until = self._clock + min(HOLD_FACTOR * self._rate_faults, LONGEST_HOLD)
        elif alignment is None:
            self.hindrance = self._start(strapdown)
        else:
            try:
                alignment.advance(step, self._place, seen, strapdown)
                self.leader = alignment.leader
                self.hindrance = self._judge(alignment, step)
            except (FloatingPointError, ValueError, OverflowError):
                self.hindrance = self._fail("its numbers have run away")

    def _take_epochs(self, now: float) -> list[Observation]:
        seen: list[Observation] = []
        covered = 0.0
        while self._waiting and not now - RACE < self._waiting[0].epoch.t < now + FRESH:
            arrival = self._waiting.popleft()
            epoch, estimate = arrival.epoch, arrival.estimate
            if epoch.wrong_course and self._age < YOUNG:  # the filter has started from that very velocity
                self._drop()
                self._latest = self._learnt = None
            if epoch.wrong_course or not now - 2.0 * FRESH < epoch.t <= now:
                continue
            seen += self._observer.observe(epoch, arrival.spread)
            if epoch.motion is not None:
                east, north, _ = epoch.motion.velocity
                crawling = (atan2(east, north), pi) if self._standstill.update(epoch.motion, epoch.speed) else None
                direction = (estimate.heading, estimate.heading_sigma) if estimate.valid else crawling
                self._place, self._latest = epoch.place, Hint(epoch, estimate, direction)
                self._plausibility.add_epoch(epoch, estimate)
                if self._alignment:
                    self._alignment.guide(self._latest)
                    covered += epoch.interval
        if covered and self._latest:
            self._compare(self._latest.estimate, covered)
        return seen

    def _start(self, strapdown: Strapdown) -> Hindrance:
        checks = self._plausibility
        if not checks.ready or checks.doubtful or self._clock < self._held_until:
            return self._suspicion or STARTING
        if self._latest is None or abs(strapdown.t - self._latest.epoch.t) > FRESH:
            return NO_GNSS
        if self._latest.estimate.status is not Status.AEROBATIC:
            self._alignment = Alignment(self._settings, self._learnt, wary=self._suspicion is not None)
            self._alignment.start(self._latest, strapdown)
        return self._suspicion or STARTING

    def _compare(self, estimate: Estimate, interval: float) -> None:
        """Keep account of how long the GNSS-only attitude, which owes nothing to the IMU, has disagreed."""
        if self.leader is None or not self._known or not estimate.valid:
            return
        kalman, (sigmas, angle) = self.leader.kalman, DISAGREEMENT
        heading, pitch, roll = (wrap(a - b) for a, b in zip(from_quaternion(kalman.attitude), estimate.angles))
        if self._settings.vehicle != "fixed_wing":  # of the gear, the IMU is the better judge
            heading, pitch = 0.5 * wrap(2.0 * heading), 0.0
        own = float(kalman.variances[ATTITUDE].sum()) ** 0.5
        if self._settings.velocity_from_fix:  # positions wander in a way that their own sigma cannot show
            angle += atan2(WANDER, estimate.speed)
        differences = zip((heading, pitch, roll), estimate.sigmas)
        apart = any(abs(each) > angle + sigmas * hypot(sigma, own) for each, sigma in differences)
        self._disagreeing = max(self._disagreeing + (interval if apart else -interval), 0.0)

    def _judge(self, alignment: Alignment, step: Increment) -> Hindrance | None:
        leader = alignment.leader
        kalman, gnss = leader.kalman, leader.gnss
        self._age += step.duration
        variances = kalman.variances.tolist()
        if gnss.resets > self._resets:
            if self._clock - self._reset_at < 0.25 * RELAPSE_TIME or not self._known:
                return self._fail("the IMU does not agree with the GNSS velocity")
            self._resets, self._reset_at = gnss.resets, self._clock
        if kalman.inflation > STRAINED_INFLATION:
            return self._fail("the IMU has long fitted the GNSS velocity badly")
        if self._disagreeing > DISAGREEMENT_TIME:
            return self._fail("it does not agree with the GNSS-only attitude")
        if not hypot(*kalman.state[GYRO_BIAS].tolist()) < LARGEST_BIAS:
            return self._fail("the gyro's bias would have to be beyond 6 deg/s")
        if not (max(variances[TILT]) < LOST_TILT**2 and (variances[YAW] < LOST_HEADING**2 or not leader.constraint)):
            self._drop()
            return STARTING
        if self._age < PROBATION or gnss.updates < PROBATION or (self._calm < CALM_TIME and not self._known):
            return self._suspicion or STARTING
        if leader.constraint is None:
            return self._suspicion or NO_MOTION
        if not alignment.decided:
            return self._suspicion or NO_MANOEUVRE
        if (
            leader.sideways
            or leader.constraint.astern > ASTERN_DISTANCE
            or -leader.constraint.ahead > ASTERN[self._settings.vehicle]
        ):
            return self._turned(leader) if self._calm >= CALM_TIME else self._suspicion or NO_MANOEUVRE
        if not self._known and variances[YAW] > KNOWN_HEADING**2:
            return self._suspicion or NO_MANOEUVRE
        if self._suspicion and (self._calm < PROOF_TIME or len(alignment.hypotheses) > 1):
            return self._suspicion
        self._known, self._suspicion, self._rate_faults = True, None, 0.0
        if self._calm > PROOF_TIME:
            self._learnt = kalman
        return None

    def _turned(self, leader: Hypothesis) -> Hindrance:
        """Say by how much the IMU is turned, supposing that the vehicle mostly goes forward."""
        forward, left, _ = rotate(inverse(leader.kalman.attitude), tuple(leader.kalman.state[VELOCITY].tolist()))
        if self._suspicion is None or self._suspicion.status is FusionStatus.DIVERGED:
            yaw = 90 * round(degrees(atan2(-left, forward)) / 90.0) if leader.sideways else 180
            reason = f"the IMU's axes are turned about the vertical: add about {yaw} to imu_yaw_deg"
            self._suspicion = Hindrance(FusionStatus.MISALIGNED, reason)
        if leader.sideways and self._age > RETRY_TIME:
            self._drop()
        self._known, self._learnt = False, None
        return self._suspicion

    def _fail(self, cause: str) -> Hindrance:
        self._drop()
        self._learnt = None
        self.failures += 1
        self.failure = f"the filter diverged and has started again: {cause}"
        hindrance = Hindrance(FusionStatus.DIVERGED, self.failure + CHECK)
        if self._clock - self._failed_at < RELAPSE_TIME:
            self._suspicion = self._suspicion or hindrance
        self._failed_at = self._clock
        return hindrance
