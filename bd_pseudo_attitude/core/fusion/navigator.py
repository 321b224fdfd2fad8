"""The supervision: a state machine that starts the filter, decides when to believe it, and starts it again.

At each step, the first of a state's events that holds is taken. Only NAVIGATING gives an attitude.

    state        event       next state   the event holds when
    any          IMU_FAULT   FAULTY *     the IMU's units, signs or axes cannot be right
    FAULTY       IMU_SOUND   VERIFYING    they can
    the others   RELAPSED    VERIFYING *  the filter has diverged, and not for the first time or on an unproved mounting
    the others   DIVERGED    ALIGNING *   no noise can make its innovations consistent
    the others   LOST        ALIGNING *   its sigmas have outgrown a linear filter, or the IMU is too patchy to align
    VERIFYING    LOST        VERIFYING *  likewise, which clears no doubt
    MISALIGNED   LOST        VERIFYING *  likewise
    the others   OFF_AXIS    MISALIGNED   the heading is found, and the vehicle travels across or against its x axis
    ALIGNING     RESOLVED    NAVIGATING   the heading is found, perhaps by an outside one or by the direction of travel
    VERIFYING    CONFIRMED   NAVIGATING   the heading is found by acceleration alone, and has held for a while
    MISALIGNED   CONFIRMED   NAVIGATING   likewise, and the vehicle travels along its axis
    NAVIGATING   AMBIGUOUS   ALIGNING     a rival heading has become likely again

    * The filter is dropped. ALIGNING and VERIFYING start a new one as soon as the receiver allows.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from math import inf, radians

from ..earth import Place
from ..intake.repeats import LEAST_SPEED
from ..samples import Status
from ..settings import Settings
from .aiding.observations import Step, WheelObservation
from .alignment import FORCE_SPAN, OLD_EPOCH, PROBATION, Alignment
from .hypothesis import Hypothesis
from .interface import FusionSettings, FusionStatus, Hindrance
from .kalman import InertialFilter
from .mounting.advice import off_axis
from .mounting.travel import TravelCheck
from .plausibility import Plausibility
from .sensors.headings import Headings
from .sensors.receiver import FRESH, Checked, Due
from .sensors.standstill import StandstillFinder
from .sensors.turn_on import TurnOnBias
from .strapdown import Corrections, Increment, Strapdown

# Limits
VERIFICATION = 5.0  # s for which a filter must agree with the receiver after a fault
AMBIGUOUS_SPREAD = radians(25.0)  # a reversed rival at 1 in 50
RELAPSE_TIME = 120.0  # s within which a second divergence is no accident
YOUNG = 30.0  # s in which a contradiction of the velocity may have been there from the start
MOST_MISSING, MISSING_TIME = 0.5, 5.0  # share of the IMU's samples over this many s, beyond which no heading is sought

STARTING = Hindrance(FusionStatus.STARTING, "the filter is settling")
NO_GNSS = Hindrance(FusionStatus.NO_GNSS, "waiting for a usable GNSS epoch")
PATCHY = Hindrance(FusionStatus.GAP, "most of the IMU's samples are missing, and the rest cannot show the heading")
NO_MOTION = Hindrance(FusionStatus.NO_HEADING, "waiting for the vehicle to move, which shows its heading")
NO_MANOEUVRE = Hindrance(FusionStatus.NO_HEADING, "waiting for a turn or a change of speed to show which way it points")
UPRIGHT_AGAIN = NO_MANOEUVRE._replace(reason=f"the IMU's axes were in doubt; {NO_MANOEUVRE.reason}")
DIVERGENCE = Hindrance(
    FusionStatus.DIVERGED, "the filter diverged and has started again: the IMU does not agree with the GNSS"
)
RELAPSE = DIVERGENCE._replace(reason=f"{DIVERGENCE.reason}; check the IMU's axes and units, and the two clocks")


class State(Enum):
    """See the module's table."""

    ALIGNING = auto()
    VERIFYING = auto()
    NAVIGATING = auto()
    MISALIGNED = auto()
    FAULTY = auto()


class Event(Enum):
    """See the module's table."""

    IMU_FAULT = auto()
    IMU_SOUND = auto()
    RELAPSED = auto()
    DIVERGED = auto()
    LOST = auto()
    OFF_AXIS = auto()
    RESOLVED = auto()
    CONFIRMED = auto()
    AMBIGUOUS = auto()


DROPPING = {
    Event.IMU_FAULT: State.FAULTY,
    Event.RELAPSED: State.VERIFYING,
    Event.DIVERGED: State.ALIGNING,
    Event.LOST: State.ALIGNING,
}
RUNNING = {**DROPPING, Event.OFF_AXIS: State.MISALIGNED}
TRANSITIONS = {
    State.FAULTY: {Event.IMU_FAULT: State.FAULTY, Event.IMU_SOUND: State.VERIFYING},
    State.ALIGNING: {**RUNNING, Event.RESOLVED: State.NAVIGATING},
    State.VERIFYING: {**RUNNING, Event.LOST: State.VERIFYING, Event.CONFIRMED: State.NAVIGATING},
    State.MISALIGNED: {**RUNNING, Event.LOST: State.VERIFYING, Event.CONFIRMED: State.NAVIGATING},
    State.NAVIGATING: {**RUNNING, Event.AMBIGUOUS: State.ALIGNING},
}


class Navigator:
    """Everything that runs once a step. `hindrance` is None while the leading filter can be believed."""

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self._settings, self._fusion_settings = settings, fusion
        self._travel_check = TravelCheck(settings.vehicle == "ground")
        self._start: Checked | None = None  # the latest epoch with a motion
        self._lone_fixes: tuple[float, float] | None = None  # the first and the last stamp since that epoch
        self._learnt: InertialFilter | None = None  # a filter whose sensor errors hold on
        self.headings = Headings(fusion)
        self._since_divergence, self._missing = inf, 0.0
        self.state, self.divergences = State.ALIGNING, 0
        self._cause = STARTING  # of the present state
        self.interrupt()

    def interrupt(self) -> None:
        """Give up the filter, because the IMU's samples do not continue."""
        self.plausibility = Plausibility(self._settings, self._fusion_settings)
        self._standstills = StandstillFinder(self._settings)
        self._turn_on = TurnOnBias(self._settings.constants.inertial.gyro_bias)
        self.give_up()
        self.hindrance: Hindrance | None = STARTING

    def give_up(self) -> None:
        """Drop the filter, as the event LOST does."""
        self.alignment: Alignment | None = None
        self.state = TRANSITIONS[self.state].get(Event.LOST, self.state)

    @property
    def leader(self) -> Hypothesis | None:
        """The likeliest filter, if there is any."""
        return self.alignment.leader if self.alignment else None

    @property
    def level(self) -> bool:
        """Whether roll and pitch can be believed, whatever the heading."""
        return self.hindrance in (None, NO_MOTION, NO_MANOEUVRE) and self.alignment is not None

    def advance(self, imu: Increment, strapdown: Strapdown, due: Due, wheels: WheelObservation | None) -> None:
        """Go on by one step of the IMU, with the measurements that have fallen due."""
        self._since_divergence += imu.duration
        self._missing += (imu.bridged - self._missing * imu.duration) / (imu.duration + MISSING_TIME)
        self._follow_receiver(due)
        standstill = self._standstills.update(imu, due.velocities, due.fixes)
        if not self._learnt and (bias := self._turn_on.update(imu, standstill)):
            strapdown.restart(Corrections(bias))
            self.plausibility = Plausibility(self._settings, self._fusion_settings)
            self.headings.forget_turns()
            self.give_up()
        x, y, z = (read - bias for read, bias in zip(imu.rate, strapdown.corrections.gyro_bias))
        moving = self.leader is not None and self.leader.moving and self.leader.speed > LEAST_SPEED
        headings = self.headings.take(imu.t, (x, y, z), imu.duration, moving, self.alignment)
        place = self._start.epoch.place if self._start else Place()
        step = Step(
            imu, strapdown, place, due.velocities, due.fixes, wheels, standstill, self._standstills.creep, headings
        )
        alignment, travel, navigating = self.alignment, self._travel_check, self.state is State.NAVIGATING
        start = self._start if self._start and abs(imu.t - self._start.t) < FRESH else None
        trusted = navigating and alignment is not None and alignment.consistent
        self.plausibility.add_step(step, start, trusted, travel.proved)
        if alignment:
            alignment.advance(step, use_wheels=True)
            travel.update(alignment, step)
            if trusted and travel.proved:
                self._learnt = alignment.leader.kalman
        elif self._can_start(strapdown):
            self.alignment = Alignment(self._settings, strapdown, start, self._learnt)
            travel.forget()
        if event := next((each for each in self._events() if each in TRANSITIONS[self.state]), None):
            self._take(event, strapdown)
        if self.leader:
            strapdown.corrections = self.leader.kalman.corrections
        self.hindrance = DIVERGENCE if event is Event.DIVERGED else self._hindrance(strapdown)

    def _follow_receiver(self, due: Due) -> None:
        for fix in due.fixes:
            self._lone_fixes = (min(self._lone_fixes[0], fix.t) if self._lone_fixes else fix.t, fix.t)
        for each in due.epochs:
            if each.epoch.wrong_course:
                if self.alignment and self.alignment.age < YOUNG:  # it has started from that very velocity
                    self.give_up()
                    self._learnt = None
                self._start = None
            elif each.epoch.motion:
                self._start, self._lone_fixes = each, None
                self.plausibility.add_epoch(each.epoch, each.estimate)

    def _has_gnss(self, now: float) -> bool:
        """A filter starts from an epoch with a motion or, if none has come for a while, from fixes alone."""
        first, last = self._lone_fixes or (0.0, 0.0)
        fresh = self._start is not None and abs(now - self._start.t) < FRESH
        return fresh or (last - first >= FRESH and abs(now - last) < FRESH)

    @property
    def _patchy(self) -> bool:
        """Whether too much is missing to find a heading, which rests on the motion that the IMU has measured."""
        return self._missing > MOST_MISSING and self.state is not State.NAVIGATING

    def _can_start(self, strapdown: Strapdown) -> bool:
        aerobatic = self._start is not None and self._start.estimate.status is Status.AEROBATIC
        # The force is levelled by the epoch's, so the IMU must have been heard before that.
        age = strapdown.t - self._start.t if self._start else 0.0
        measured = strapdown.t - strapdown.oldest >= FORCE_SPAN + (age if OLD_EPOCH < age < FRESH else 0.0)
        sound = measured and self.plausibility.passed and not self._patchy
        return sound and self._has_gnss(strapdown.t) and not aerobatic

    def _events(self) -> Iterator[Event]:
        """Yield the events that hold, in the order of the module's table."""
        yield Event.IMU_FAULT if self.plausibility.fault else Event.IMU_SOUND
        alignment, travel = self.alignment, self._travel_check
        if alignment is None:
            return
        if alignment.diverged:
            yield Event.RELAPSED if self._since_divergence < RELAPSE_TIME or not travel.proved else Event.DIVERGED
        if alignment.lost or self._patchy:
            yield Event.LOST
        if alignment.found and (travel.across or travel.astern):
            yield Event.OFF_AXIS
        elif alignment.found and (travel.along or alignment.leader.heading.used_at > -inf):
            yield Event.RESOLVED
            if alignment.found_by_motion and alignment.age >= VERIFICATION:
                yield Event.CONFIRMED
        if alignment.spread > AMBIGUOUS_SPREAD:
            yield Event.AMBIGUOUS

    def _take(self, event: Event, strapdown: Strapdown) -> None:
        self.state = TRANSITIONS[self.state][event]
        if event in DROPPING:
            self.alignment = None
        if event in (Event.RELAPSED, Event.DIVERGED):
            self.divergences, self._since_divergence, self._cause = self.divergences + 1, 0.0, RELAPSE
        elif event is Event.IMU_FAULT:
            self._cause = self.plausibility.fault or self._cause
        elif event is Event.IMU_SOUND and self._cause.status is FusionStatus.MISALIGNED:
            self._cause = UPRIGHT_AGAIN  # wrong units show only now and then, so their message stays
        elif event is Event.OFF_AXIS:
            self._cause = off_axis(self._travel_check)
        proved = self._travel_check.proved and self.plausibility.turns_with_course
        if event is Event.OFF_AXIS or (event is Event.RELAPSED and not proved):
            self.plausibility.doubt_mounting()
        if event in DROPPING and event is not Event.LOST:
            self._learnt, strapdown.corrections = None, Corrections(self._turn_on.bias)

    def _hindrance(self, strapdown: Strapdown) -> Hindrance | None:
        if self._patchy and self.state is not State.FAULTY:
            return PATCHY
        if self.state is not State.ALIGNING:
            return None if self.state is State.NAVIGATING else self._cause
        if self.alignment is None:
            return STARTING if self._has_gnss(strapdown.t) or not self.plausibility.passed else NO_GNSS
        if self.alignment.age < PROBATION or not self.alignment.consistent:
            return STARTING
        return NO_MANOEUVRE if self.alignment.leader.moving else NO_MOTION
