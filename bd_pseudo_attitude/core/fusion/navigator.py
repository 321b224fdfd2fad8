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
    the others   OFF_AXIS    MISALIGNED   the heading is found, and the vehicle does not travel along its x axis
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
from ..samples import Status
from ..settings import WHEELED_VEHICLES, Settings
from .aiding.observations import CRAWL, STANDING, Standstill, Step, WheelObservation
from .alignment import PROBATION, Alignment
from .filter.start import FORCE_SPAN, OLD_EPOCH, around_the_circle
from .hypothesis import Hypothesis
from .interface import FusionSettings, FusionStatus, Hindrance
from .kalman import InertialFilter
from .lasting.memory import Learnt, learnt_by, teach
from .mounting.advice import off_axis
from .mounting.travel import TravelCheck
from .plausibility import Plausibility
from .sensors.headings import Headings
from .sensors.motion import MotionFinder
from .sensors.receiver import FRESH, Checked, Due
from .sensors.standstill import StandstillFinder, is_quiet
from .sensors.turn_on import TurnOnBias
from .sensors.wander import Wander
from .strapdown import Corrections, Increment, Strapdown
from .waiting import NO_MANOEUVRE, ONLY_ASTERN, lacking

# Limits
VERIFICATION = 5.0  # s for which a filter must agree with the receiver after a fault
AMBIGUOUS_SPREAD = radians(25.0)  # a reversed rival at 1 in 50
RELAPSE_TIME = 120.0  # s within which a second divergence is no accident
YOUNG = 30.0  # s in which a contradiction of the velocity may have been there from the start
AGREEMENT = 15.0  # s of motion without one, after which it cannot have been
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
        self.settings, self._fusion_settings = settings, fusion
        self._travel_check = TravelCheck(settings.vehicle == "ground")
        self._start: Checked | None = None  # the latest epoch with a motion
        self._lone_fixes: tuple[float, float] | None = None  # the first and the last stamp since that epoch
        self._unstated = False  # whether the fixes state no accuracy
        self._only_astern: bool | None = None  # whether the wheels have done nothing but reverse; None before any
        self._learnt: InertialFilter | None = None  # a filter whose sensor errors hold on
        self.recalled: dict[str, Learnt] = {}  # what an earlier fusion has learnt
        self.standstill: Standstill | None = None  # that the last step has completed
        self.headings, self.wander = Headings(fusion), Wander(settings.constants.aiding)
        self._since_divergence, self._missing, self._agreed_for = inf, 0.0, 0.0
        self.state, self.divergences = State.ALIGNING, 0
        self._cause = STARTING  # of the present state
        self.interrupt()

    def interrupt(self) -> None:
        """Give up the filter, because the IMU's samples do not continue."""
        self.plausibility = Plausibility(self.settings, self._fusion_settings)
        self._motion = MotionFinder(self.settings.constants.aiding)
        self._standstills = StandstillFinder(self.settings)
        self._turn_on = TurnOnBias(self.settings.constants.inertial.gyro_bias)
        self.give_up()
        self.hindrance: Hindrance | None = STARTING

    def give_up(self) -> None:
        """Drop the filter, as the event LOST does."""
        self.alignment: Alignment | None = None
        self._clock_stepped_at: float | None = None  # until the receiver has shown that no time has passed
        self.state = TRANSITIONS[self.state].get(Event.LOST, self.state)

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
        return learnt_by(self._learnt) if self._learnt else self.recalled

    @property
    def judges_receiver(self) -> bool:
        """Whether the velocity has fitted the fixes for so long that its axes and units must be right."""
        return self.alignment is not None and self._agreed_for > AGREEMENT

    @property
    def stands(self) -> bool:
        """Whether the vehicle does, by the filter or else by the IMU."""
        return self.alignment.leader.resting if self.alignment else self._standstills.still

    @property
    def wheels_reversed(self) -> bool:
        """Whether the wheels turn against a vehicle whose front is proved."""
        return self._travel_check.wheels_reversed

    @property
    def level(self) -> bool:
        """Whether roll and pitch can be believed, whatever the heading."""
        waits = self.state is State.ALIGNING and self.hindrance and self.hindrance.status is FusionStatus.NO_HEADING
        return self.alignment is not None and (self.hindrance is None or bool(waits))

    def advance(self, imu: Increment, strapdown: Strapdown, due: Due, wheels: WheelObservation | None) -> None:
        """Go on by one step of the IMU, with the measurements that have fallen due."""
        self._since_divergence += imu.duration
        self._missing += (imu.bridged - self._missing * imu.duration) / (imu.duration + MISSING_TIME)
        self._follow_receiver(due)
        motion, standstills = self._motion, self._standstills
        motion.update(imu.t, due.velocities, due.fixes, self.wander.rate)
        standstill = self.standstill = standstills.update(imu, motion, wheels)
        if motion.speed and is_quiet(imu) and self.alignment and self.alignment.rests_on_a_guess:
            self._learnt = self._learnt or self.alignment.leader.kalman  # a smooth crawl shows the biases as rest does
            self.give_up()
        if not self._learnt and (bias := self._turn_on.update(imu, standstill)):
            strapdown.restart(Corrections(bias))
            self.plausibility = Plausibility(self.settings, self._fusion_settings)
            self.headings.forget_turns()
            self.give_up()
        x, y, z = (read - bias for read, bias in zip(imu.rate, strapdown.corrections.gyro_bias))
        moving = self.alignment is not None and self.alignment.has_travelled and self.alignment.leader.moving
        headings = self.headings.take(imu.t, (x, y, z), imu.duration, moving, self.alignment)
        place = self._start.epoch.place if self._start else Place()
        believed = self._believed(wheels)
        step = Step(
            imu, strapdown, place, due.velocities, due.fixes, believed, standstill, standstills.creep, headings,
            moving=motion.moving or (wheels is not None and wheels.rolling),
            still=standstills.still, calm=standstills.calm, wander=self.wander.rate,
        )  # fmt: skip
        alignment, travel, navigating = self.alignment, self._travel_check, self.state is State.NAVIGATING
        start = self._start if self._start and abs(imu.t - self._start.t) < FRESH else None
        trusted = navigating and alignment is not None and alignment.consistent
        self.plausibility.add_step(step, start, trusted, travel.proved)
        if alignment:
            alignment.advance(step, trusted=self.state in (State.ALIGNING, State.NAVIGATING))
            travel.update(alignment, step)
            if (likelihood := alignment.leader.fix.errors.gauge.finish()) is not None:
                self.wander.learn(likelihood)
            if trusted and travel.proved:
                self._learnt = alignment.leader.kalman
        elif self._can_start(strapdown):
            self._start_filter(strapdown, start)
        self._check_continuity(imu.t)
        if event := next((each for each in self._events() if each in TRANSITIONS[self.state]), None):
            self._take(event, strapdown)
        if self.leader:
            strapdown.corrections = self.leader.kalman.corrections
        self.hindrance = DIVERGENCE if event is Event.DIVERGED else self._hindrance(strapdown)

    def _believed(self, wheels: WheelObservation | None) -> WheelObservation | None:
        """A speed that is negative from the first may as well have the wrong sign, and waits. A gear is believed."""
        if wheels and self._only_astern is not False:
            alignment = self.alignment
            reverses = self.settings.vehicle == "ground" and wheels.measured and wheels.speed < -STANDING
            knows_front = alignment is not None and (alignment.found_by_motion or alignment.leader.heading.used)
            self._only_astern = reverses and not knows_front
        return None if self._only_astern else wheels

    def _start_filter(self, strapdown: Strapdown, start: Checked | None) -> None:
        first = self.headings.first
        filters = around_the_circle(self.settings, strapdown, start, first.heading if first else None)
        self.alignment = Alignment(self.settings, filters)
        for each in filters:
            if self._learnt:
                each.inherit(self._learnt)
            else:
                teach(each, self.recalled)
        self._travel_check.forget()

    def _check_continuity(self, now: float) -> None:
        """After a step of the clock the next fix must fit. Without one, only a vehicle that stands can go on."""
        leader, since = self.leader, self._clock_stepped_at
        if leader is None or since is None:
            self._clock_stepped_at = None
            return
        witness = leader.fix if leader.fix.active else leader.velocity
        if witness.record.alarmed or (now - since > FRESH and not leader.resting):
            self.give_up()
        elif witness.used_at > since or now - since > FRESH:
            self._clock_stepped_at = None

    def _follow_receiver(self, due: Due) -> None:
        if self.headings.refutes(due.fixes):
            self.give_up()
        for fix in due.fixes:
            self.wander.follow(fix)
            self._unstated = fix.guessed
            self._lone_fixes = (min(self._lone_fixes[0], fix.t) if self._lone_fixes else fix.t, fix.t)
        for each in due.epochs:
            if each.epoch.wrong_course:
                young = self.alignment is not None and self.alignment.age < YOUNG
                if young or (self.alignment and each.epoch.speed > CRAWL and not self.judges_receiver):
                    self.give_up()
                    self._learnt = None
                self._start = None
            elif each.epoch.motion:
                self._start, self._lone_fixes = each, None
                self._agreed_for += each.epoch.interval if each.epoch.speed > CRAWL else 0.0
                self.plausibility.add_epoch(each.epoch, each.estimate)

    def _has_gnss(self, now: float) -> bool:
        """A filter starts from an epoch with a motion or, if none has come for a while, from fixes alone.

        On wheels, a first heading says that the vehicle stands, so one fix will do.
        """
        first, last = self._lone_fixes or (inf, -inf)
        stands = self.settings.vehicle in WHEELED_VEHICLES and self.headings.first is not None
        fresh = self._start is not None and abs(now - self._start.t) < FRESH
        return fresh or ((stands or last - first >= FRESH) and abs(now - last) < FRESH)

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
        found, has_gear = alignment.found, travel.along and not self._only_astern
        if found and travel.off_axis:
            yield Event.OFF_AXIS
        elif found and self.state is not State.NAVIGATING and (has_gear or alignment.leader.heading.used):
            yield Event.RESOLVED
            if alignment.found_by_motion and alignment.age >= VERIFICATION:
                yield Event.CONFIRMED
        if alignment.spread > AMBIGUOUS_SPREAD:
            yield Event.AMBIGUOUS

    def _take(self, event: Event, strapdown: Strapdown) -> None:
        if event is Event.LOST and self.state is State.MISALIGNED:  # the travel that spoke against the axes is gone too
            self._cause = UPRIGHT_AGAIN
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
            self._learnt, self.recalled, strapdown.corrections = None, {}, Corrections(self._turn_on.bias)

    def _hindrance(self, strapdown: Strapdown) -> Hindrance | None:
        if self._patchy and self.state is not State.FAULTY:
            return PATCHY
        if self._clock_stepped_at is not None:
            return CLOCK_STEP
        if self.state is not State.ALIGNING:
            return None if self.state is State.NAVIGATING else self._cause
        if self.alignment is None:
            return STARTING if self._has_gnss(strapdown.t) or not self.plausibility.passed else NO_GNSS
        if self.alignment.age < PROBATION or not self.alignment.consistent:
            return STARTING
        if self._only_astern:
            return ONLY_ASTERN
        return lacking(self.alignment, self.settings, self._standstills.witnessed, self._unstated)
