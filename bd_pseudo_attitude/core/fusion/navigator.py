"""The supervision: a state machine that starts the filters, decides when to believe them, and starts them again.

At each step, the first of a state's events that holds is taken. Only NAVIGATING gives an attitude.

    state        event        next state   the event holds when
    any          IMU_FAULT    FAULTY *     the IMU's units, signs or axes cannot be right
    FAULTY       IMU_SOUND    VERIFYING    they can
    the others   INTERRUPTED  the start *  the IMU's samples do not continue, or time has passed in a step of the clock
    the others   FALSE_START  the start *  the gyro's bias, the parked place or the climb with which it began was wrong
    the others   MISLED       the start *  the velocity that it has followed contradicts the fixes
    the others   RELAPSED     VERIFYING *  the filter has diverged, not for the first time or on an unproved mounting
    the others   DIVERGED     ALIGNING *   no noise can make its innovations consistent
    the others   LOST         the start *  its sigmas have outgrown a linear filter, or the IMU has missed too much
    the others   OFF_AXIS     MISALIGNED   the heading is found, and the vehicle does not travel along its x axis
    ALIGNING     RESOLVED     NAVIGATING   the heading is found, perhaps by an outside one or by the direction of travel
    VERIFYING    CONFIRMED    NAVIGATING   the heading is found by acceleration alone, and has held for a while
    MISALIGNED   CONFIRMED    NAVIGATING   likewise, and the vehicle travels along its axis
    NAVIGATING   AMBIGUOUS    ALIGNING     a rival heading has become likely again

    * The filters are dropped. ALIGNING and VERIFYING start new ones as soon as the receiver allows.
    The start is ALIGNING, but from VERIFYING and MISALIGNED it is VERIFYING, since no doubt has been cleared.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from math import inf, radians

from ..samples import Heading
from ..settings import WHEELED_VEHICLES, Settings
from .aiding.fix import FIXES, FixAid
from .aiding.heading import FirstHeading
from .aiding.velocity import VelocityAid
from .aids import AIDS
from .bank.alignment import Alignment
from .bank.hypothesis import PROBATION, Hypothesis
from .filter.inertial import InertialFilter
from .filter.start import FORCE_SPAN, OLD_EPOCH, Setup, around_the_circle
from .filter.states import GYRO_BIAS, POSITION, Block, Learnt
from .interface import FusionSettings, FusionStatus, Hindrance
from .lasting.kept import learnt_in
from .lasting.memory import LASTING, learnt_by
from .mounting.advice import off_axis
from .mounting.scales import ScaleCheck
from .mounting.travel import TravelCheck
from .plausibility import Plausibility
from .sensors.receiver import Checked, FixObservation
from .sensors.standstill import Standstill
from .sensors.suite import Sensors
from .sensors.turn_on import TurnOnBias
from .step import FRESH, Step
from .strapdown import Corrections, Increment, Strapdown
from .waiting import NO_MANOEUVRE, ONLY_ASTERN, lacking

# Limits
VERIFICATION = 5.0  # s for which a filter must agree with the receiver after a fault
AMBIGUOUS_SPREAD = radians(25.0)  # a reversed rival at 1 in 50
RELAPSE_TIME = 120.0  # s within which a second divergence is no accident
MOST_MISSING, MISSING_TIME = 0.5, 5.0  # share of the IMU's samples over this many s, beyond which no heading is sought

STARTING = Hindrance(FusionStatus.STARTING, "the filter is settling")
NO_GNSS = Hindrance(FusionStatus.NO_GNSS, "waiting for a usable GNSS epoch")
CLOCK_STEP = Hindrance(
    FusionStatus.STARTING, "the clock has stepped, and the next GNSS epoch must show that no time has passed"
)
PATCHY = Hindrance(FusionStatus.GAP, "most of the IMU's samples are missing, and the rest cannot show the heading")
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
    INTERRUPTED = auto()
    FALSE_START = auto()
    MISLED = auto()
    RELAPSED = auto()
    DIVERGED = auto()
    LOST = auto()
    OFF_AXIS = auto()
    RESOLVED = auto()
    CONFIRMED = auto()
    AMBIGUOUS = auto()


RESTARTS = (Event.INTERRUPTED, Event.FALSE_START, Event.MISLED, Event.LOST)
FAULTS = {Event.IMU_FAULT: State.FAULTY, Event.RELAPSED: State.VERIFYING, Event.DIVERGED: State.ALIGNING}
RUNNING = {**FAULTS, **dict.fromkeys(RESTARTS, State.ALIGNING), Event.OFF_AXIS: State.MISALIGNED}
DOUBTING = {**RUNNING, **dict.fromkeys(RESTARTS, State.VERIFYING), Event.CONFIRMED: State.NAVIGATING}
TRANSITIONS = {
    State.FAULTY: {Event.IMU_FAULT: State.FAULTY, Event.IMU_SOUND: State.VERIFYING},
    State.ALIGNING: {**RUNNING, Event.RESOLVED: State.NAVIGATING},
    State.VERIFYING: DOUBTING,
    State.MISALIGNED: DOUBTING,
    State.NAVIGATING: {**RUNNING, Event.AMBIGUOUS: State.ALIGNING},
}


class Navigator:
    """Everything that runs once a step. `hindrance` is None while the leading filter can be believed."""

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self.settings, self._fusion_settings = settings, fusion
        self.sensors, self.travel = Sensors(settings, fusion), TravelCheck(settings)
        self.scales = ScaleCheck()
        self.alignment: Alignment | None = None
        self.sigmas: Mapping[Block, float] = {}  # that stand in for the usual priors
        self.recalled = learnt_in(fusion)  # what an earlier fusion has learnt
        self._learnt: InertialFilter | None = None  # a filter whose sensor errors hold on
        self._clock_stepped_at: float | None = None  # until the receiver has shown that no time has passed
        self._since_divergence, self._missing = inf, 0.0
        self.state, self.divergences = State.ALIGNING, 0
        self.event: Event | None = None  # of the last step
        self._cause = STARTING  # of the present state
        self.interrupt()

    def change(self, settings: Settings, fusion: FusionSettings) -> None:
        """Go on with settings that the running filters know nothing of."""
        self.sensors.change(fusion)
        self.settings, self._fusion_settings = settings, fusion

    def interrupt(self) -> None:
        """Take it that the IMU's samples do not continue."""
        self.plausibility = Plausibility(self.settings, self._fusion_settings)
        self._turn_on = TurnOnBias(self.settings.constants.inertial.gyro_bias)
        self.sensors.interrupt()
        self._take_first_of(iter([Event.INTERRUPTED]))
        self.hindrance: Hindrance | None = STARTING

    def doubt_continuity(self, now: float) -> None:
        """Give no attitude until the receiver has shown that no time has passed in a step of the clock."""
        self._clock_stepped_at, self.hindrance = now, CLOCK_STEP

    @property
    def leader(self) -> Hypothesis | None:
        """The likeliest filter, if there is any."""
        return self.alignment.leader if self.alignment else None

    @property
    def learnt(self) -> dict[str, Learnt]:
        """What is known of the sensors that will hold after a switch-off."""
        return self.recalled | (learnt_by(self._learnt, LASTING.values()) if self._learnt else {})

    @property
    def judges_receiver(self) -> bool:
        """Whether the velocity has fitted the fixes for so long that its axes and units must be right."""
        return self.alignment is not None and self.sensors.receiver.proved

    @property
    def stands(self) -> bool:
        """Whether the vehicle does, by the filter or else by the IMU."""
        return self.alignment.leader.resting if self.alignment else self.sensors.standstills.still

    @property
    def level(self) -> bool:
        """Whether roll and pitch can be believed, whatever the heading."""
        waits = self.state is State.ALIGNING and self.hindrance and self.hindrance.status is FusionStatus.NO_HEADING
        return self.alignment is not None and (self.hindrance is None or bool(waits))

    def advance(self, imu: Increment, strapdown: Strapdown) -> Step:
        """Go on by one step of the IMU, and return that with the observations that have fallen due."""
        alignment, sensors, travel = self.alignment, self.sensors, self.travel
        self._since_divergence += imu.duration
        self._missing += (imu.bridged - self._missing * imu.duration) / (imu.duration + MISSING_TIME)
        step = sensors.step(imu, strapdown, alignment)
        false_start = self._follow_premises(step, strapdown)
        start = sensors.receiver.start_at(imu.t)
        navigating = self.state is State.NAVIGATING and alignment is not None and alignment.consistent
        self.plausibility.add_step(step, start, navigating, travel.proved)
        if alignment:
            if not false_start and (first := sensors.headings.offer(imu.t, alignment)):
                step.due[FirstHeading] = [first]
            alignment.advance(step, trusted=self.state in (State.ALIGNING, State.NAVIGATING), proved=travel.proved)
            travel.update(alignment, step)
            self._learn_wander(alignment)
            if navigating:
                self.scales.update(alignment.leader, step)
            if navigating and travel.proved:
                self._learnt = alignment.leader.kalman
        self._take_first_of(self._events(step, false_start))
        if self.event in FAULTS or self.event is Event.MISLED or (alignment and travel.tilt.mistaken):
            self._learnt, self.recalled, strapdown.corrections = None, {}, Corrections(self._turn_on.bias)
        elif alignment is None and self._can_start(strapdown):
            self._start_filters(strapdown, start)
        if self.leader:
            strapdown.corrections = self.leader.kalman.corrections
        self.hindrance = DIVERGENCE if self.event is Event.DIVERGED else self._hindrance(imu.t)
        return step

    def _follow_premises(self, step: Step, strapdown: Strapdown) -> bool:
        """Follow what a filter starts from, and tell whether the running one has started from something wrong."""
        headings, alignment = self.sensors.headings, self.alignment
        moved = headings.refutes(step.all_of(FixObservation))
        if headings.wants_compass and self.sensors.standstills.still and (heading := self._heading_at_rest(step)):
            moved |= headings.add_compass(heading)
        headings.follow(step.imu, moving=bool(alignment and alignment.has_travelled and alignment.leader.moving))
        if self._learnt or (bias := self._turn_on.update(step.imu, step.last_of(Standstill))) is None:
            return moved
        strapdown.restart(Corrections(bias))
        self.plausibility = Plausibility(self.settings, self._fusion_settings)
        headings.forget_turns()
        return True

    def _heading_at_rest(self, step: Step) -> Heading | None:
        """Return one that a sensor shows by what an earlier fusion has learnt of it."""
        due = ((aid, step.last_of(aid.takes)) for aid in AIDS if aid.kept_in)
        return next(filter(None, (aid.first_heading(self.recalled, x, step.imu.force) for aid, x in due if x)), None)

    def _start_filters(self, strapdown: Strapdown, start: Checked | None) -> None:
        learnt = self.learnt | (learnt_by(self._learnt, [GYRO_BIAS]) if self._learnt else {})
        setup, first = Setup(self.settings, self._fusion_settings, learnt, self.sigmas), self.sensors.headings.first
        self.alignment = Alignment(setup, around_the_circle(setup, strapdown, start, first.heading if first else None))
        self.travel.forget()
        self.scales = ScaleCheck()

    def _learn_wander(self, alignment: Alignment) -> None:
        """A misfit of the leader's spoils the span for all filters, since they have its past. So does its fall.

        What a wrong first heading makes of the travel is no wander, or the fixes could never overrule that heading.
        """
        judge = alignment.nearest_the_receiver if alignment.rests_on_first_heading else alignment.leader
        aids = (each.aids.get(FixAid) for each in (judge, *alignment.hypotheses))
        gauges = [each.gauge for each in aids if isinstance(each, FixAid)]
        if gauges and judge.can_judge(FIXES) and alignment.led_for:
            self.sensors.receiver.wander.learn(gauges[0])
        else:
            for each in gauges:
                each.restart()

    def _has_gnss(self, now: float) -> bool:
        """A filter starts from an epoch with a motion or, if none has come for a while, from fixes alone.

        On wheels, a first heading says that the vehicle stands, so one fix will do.
        """
        receiver = self.sensors.receiver
        first, last = receiver.lone_fixes
        stands = self.settings.vehicle in WHEELED_VEHICLES and self.sensors.headings.first is not None
        return receiver.start_at(now) is not None or ((stands or last - first >= FRESH) and abs(now - last) < FRESH)

    @property
    def _patchy(self) -> bool:
        """Whether too much is missing to find a heading, which rests on the motion that the IMU has measured."""
        return self._missing > MOST_MISSING and self.state is not State.NAVIGATING

    def _can_start(self, strapdown: Strapdown) -> bool:
        start = self.sensors.receiver.start
        # The force is levelled by the epoch's, so the IMU must have been heard before that.
        age = strapdown.t - start.t if start else 0.0
        measured = strapdown.t - strapdown.oldest >= FORCE_SPAN + (age if OLD_EPOCH < age < FRESH else 0.0)
        sound = measured and self.plausibility.passed and not self._patchy
        return sound and self._has_gnss(strapdown.t)

    def _events(self, step: Step, false_start: bool) -> Iterator[Event]:
        """Yield the events that hold, in the order of the module's table."""
        yield Event.IMU_FAULT if self.plausibility.fault else Event.IMU_SOUND
        alignment, travel = self.alignment, self.travel
        if alignment is None:
            return
        if self._time_has_passed(alignment.leader, step.imu.t):
            yield Event.INTERRUPTED
        if false_start or travel.tilt.mistaken:
            yield Event.FALSE_START
        if self.sensors.receiver.misleading and VelocityAid in alignment.leader.aids:
            yield Event.MISLED
        if alignment.diverged:
            yield Event.RELAPSED if self._since_divergence < RELAPSE_TIME or not travel.proved else Event.DIVERGED
        if alignment.lost or step.imu.lost or self._patchy:
            yield Event.LOST
        found, has_gear = alignment.found, travel.along and not self.sensors.only_astern
        if found and travel.off_axis:
            yield Event.OFF_AXIS
        elif found and self.state is not State.NAVIGATING and (has_gear or alignment.leader.told):
            yield Event.RESOLVED
            if alignment.found_by_motion and alignment.age >= VERIFICATION:
                yield Event.CONFIRMED
        if alignment.spread > AMBIGUOUS_SPREAD:
            yield Event.AMBIGUOUS

    def _time_has_passed(self, leader: Hypothesis, now: float) -> bool:
        """After a step of the clock the next fix must fit. Without one, only a vehicle that stands can go on."""
        if (since := self._clock_stepped_at) is None:
            return False
        witnesses = {each.sees: record for each, record in leader.records.items() if each.witness and not each.vertical}
        witness = witnesses.get(POSITION) or next(iter(witnesses.values()), None)
        if witness is None or witness.alarmed or (now - since > FRESH and not leader.resting):
            return True
        if witness.used_at > since or now - since > FRESH:
            self._clock_stepped_at = None
        return False

    def _take_first_of(self, events: Iterator[Event]) -> None:
        event = self.event = next((each for each in events if each in TRANSITIONS[self.state]), None)
        if event is None:
            return
        if event in RESTARTS and self.state is State.MISALIGNED:  # the travel that spoke against the axes is gone too
            self._cause = UPRIGHT_AGAIN
        self.state = TRANSITIONS[self.state][event]
        if event in RESTARTS or event in FAULTS:
            self.alignment = self._clock_stepped_at = None
        if event in (Event.RELAPSED, Event.DIVERGED):
            self.divergences, self._since_divergence, self._cause = self.divergences + 1, 0.0, RELAPSE
        elif event is Event.IMU_FAULT:
            self._cause = self.plausibility.fault or self._cause
        elif event is Event.IMU_SOUND and self._cause.status is FusionStatus.MISALIGNED:
            self._cause = UPRIGHT_AGAIN  # wrong units show only now and then, so their message stays
        elif event is Event.OFF_AXIS:
            self._cause = off_axis(self.travel)
        proved = self.travel.proved and self.plausibility.turns_with_course
        if event is Event.OFF_AXIS or (event is Event.RELAPSED and not proved):
            self.plausibility.doubt_mounting()

    def _hindrance(self, now: float) -> Hindrance | None:
        if self._patchy and self.state is not State.FAULTY:
            return PATCHY
        if self._clock_stepped_at is not None:
            return CLOCK_STEP
        if self.state is not State.ALIGNING:
            return None if self.state is State.NAVIGATING else self._cause
        if self.alignment is None:
            return STARTING if self._has_gnss(now) or not self.plausibility.passed else NO_GNSS
        if self.alignment.age < PROBATION or not self.alignment.consistent:
            return STARTING
        if self.sensors.only_astern:
            return ONLY_ASTERN
        sensors = self.sensors
        return lacking(self.alignment, self.settings, sensors.standstills.witnessed, sensors.receiver.fixes.unstated)
