"""The fused estimator."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import dist, inf, sqrt

import numpy as np

from ..estimator import Estimator
from ..intake.position_check import COURSE_WARNING
from ..intake.stamps import StampSource
from ..monitor.fusion_warnings import advice_on, clock_warning, gap_warning, heading_warning, notes_on, warnings_of
from ..samples import Estimate, Fix, ImuSample, Sample, Vector, Velocity
from ..settings import Settings
from .aiding.aid import Proposal
from .aiding.antenna import DELAY, antenna_priors
from .aiding.feed import RACE
from .aiding.velocity import DOPPLER, VelocityAid
from .aiding.wheels import WHEEL_SCALE, WHEELS
from .aids import AIDS
from .bank.alignment import INCONSISTENT, Alignment
from .bank.explanations import Cause
from .bank.rivals import NEWS
from .bank.tether import Tether
from .filter.states import Block
from .imu_checks import DUPLICATE, GAP_PERIODS, SILENT_GYRO, ImuClock, StuckAxes
from .interface import OK, Calibration, Findings, FusedAttitude, FusionSettings, FusionStatus, Hindrance, Navigation
from .lasting.memory import Memory, installation_of, parked_at
from .lasting.reckoning import DeadReckoning
from .navigator import DIVERGENCE, NO_GNSS, Navigator
from .output import Output, Solution
from .rotations import IDENTITY, ZERO, inverse, rotate
from .sensors.clocks import ClockJoin, ClockSteps
from .sensors.headings import Parked
from .sensors.receiver import FIRST_NOISE
from .sensors.spikes import Spikes
from .sensors.standstill import Standstill
from .sensors.unseen import UnseenMotion
from .sources import NAMES, SourceStatus, statuses
from .step import FRESH, Step
from .strapdown import Increment, Moment, Strapdown

# Limits
STEP = 0.27  # s between two steps of the filter, at least
SHORT_PERIOD = 0.025  # s between the samples of an IMU whose output loses nothing if a step shows one sample later
OTHER_CLOCK_EPOCHS = 3
SLOW = 4  # gaps running, from which they are the IMU's rate
PARKED = 0.5  # m/s
WARNING_TIME = 5.0  # s for which a passing fault is reported
KNOWN_DELAY = 0.1  # s; the sigma below which a delay is worth a warning

# Settings that a running filter knows nothing of: those of the output, and those of the GNSS-only estimator alone.
OF_THE_OUTPUT = {"output_convention", "world_frame", "body_frame", "method", "publish_before_heading"}
OF_THE_OUTPUT |= {"remove_gravity_vector", "origin_latitude_deg", "origin_longitude_deg", "origin_altitude"}
OF_THE_OUTPUT |= {"ignore_urdf", "ignore_sources"}
OF_THE_ESTIMATOR = {"min_speed", "angle_of_attack_deg", "lift_curve"}


class Fusion:
    """Takes GNSS and IMU samples in their order of arrival and gives one attitude for each IMU sample."""

    def __init__(self, settings: Settings | None = None, fusion: FusionSettings | None = None) -> None:
        self.settings, self.fusion_settings = settings or Settings(), fusion or FusionSettings()
        self._mounting = self.fusion_settings.mounting
        self._scaled = (self.fusion_settings.gyro_scale, self.fusion_settings.accel_scale) != (1.0, 1.0)
        self.reckoning: DeadReckoning | None = None  # which is fed, if it is set
        self.on_step: Callable[[Step, Navigator], None] | None = None  # which is called after each, if it is set
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self._navigator = Navigator(self.settings, self.fusion_settings)
        self._sensors, self._receiver = self._navigator.sensors, self._navigator.sensors.receiver
        self._stamps, self._clock, self._stuck, self._unseen = StampSource(), ImuClock(), StuckAxes(), UnseenMotion()
        self._spikes = Spikes()
        self.strapdown: Strapdown | None = None
        self._hindrance: Hindrance | None = self._navigator.hindrance
        self._faults: dict[FusionStatus, tuple[float, str]] = {}
        self._elapsed, self._join, self._steps = 0.0, ClockJoin(), ClockSteps()
        self._other_clock, self._offset, self._compared_at = 0, 0.0, inf
        self._parked, self._moving = True, False  # between the two, it crawls
        self._gyro_noise = self._accel_noise = 0.0  # variances per second
        self._last_step: Increment | None = None
        self._step_due = self._gyro_dead = False
        self._fix_at = self._step_by = inf
        self._output, self._tether = Output(self.settings, self.fusion_settings), Tether()

    def open_priors(self, sigmas: Mapping[Block, float]) -> None:
        """Start the filters with these sigmas for some of their states, as a calibration does."""
        self._navigator.sigmas = sigmas

    def change(self, settings: Settings, fusion: FusionSettings) -> bool:
        """Take other settings if the filter can go on under them, and tell whether it can."""
        old, new = vars(self.settings) | vars(self.fusion_settings), vars(settings) | vars(fusion)
        changed = {name for name in new if new[name] != old[name]} - OF_THE_OUTPUT
        unused = set() if self._receiver.has_doppler else {"velocity_from_fix"}
        joined = self._navigator.leader.aids if self._navigator.leader else ()
        changed -= {name for aid in AIDS if aid not in joined for name in aid.options}
        if changed - OF_THE_ESTIMATOR - unused:
            return False
        self._navigator.change(settings, fusion)
        self.settings, self.fusion_settings = settings, fusion
        if changed:
            self._receiver.change(settings)
        self._output.change(settings, fusion.remove_gravity_vector)
        self._follow_filter()
        return True

    def take_over(self, earlier: Fusion, remember: bool) -> None:
        """Start in the place of another fusion on the same vehicle, which may have left its first heading since."""
        self.reckoning = earlier.reckoning
        if earlier.fusion_settings.initial_heading == self.fusion_settings.initial_heading:
            self._sensors.headings.take_over(earlier._sensors.headings, remember)
            if remember:
                self.recall(earlier.memory)
        self._sensors.headings.turned_in_all = earlier._sensors.headings.turned_in_all

    def recall(self, memory: Memory) -> bool:
        """Start from what an earlier fusion knew, unless that had another installation. Tell whether it had this."""
        if memory.installation != installation_of(self.settings, self.fusion_settings):
            return False
        self._navigator.recalled |= memory.learnt
        if memory.wheel_scale != self.fusion_settings.wheel_scale:
            self._navigator.recalled.pop(WHEEL_SCALE.name, None)
        if memory.parked:
            self._sensors.headings.recall(memory.parked, self._sensors.headings.turned_in_all)
        return True

    @property
    def memory(self) -> Memory:
        """What a later fusion can `recall`."""
        installation = installation_of(self.settings, self.fusion_settings)
        return Memory(installation, self.fusion_settings.wheel_scale, self._navigator.learnt, self._parked_at)

    @property
    def _parked_at(self) -> Parked | None:
        navigator, strapdown, headings = self._navigator, self.strapdown, self._sensors.headings
        if not (strapdown and navigator.leader) or navigator.hindrance:
            return headings.left_in
        navigation = self._output.navigation(strapdown.moment, self.rate_noise)
        rate = dist(self._last_step.rate if self._last_step else ZERO, strapdown.corrections.gyro_bias)
        parked = navigation and parked_at(navigator.leader, self._attitude(strapdown.t, OK), navigation, rate)
        return parked and parked._replace(imu_agrees=headings.imu_agrees_with(parked.heading))

    def skip_first_heading(self) -> None:
        """Take none from the settings or from the IMU's own yaw, since the vehicle has left its start."""
        self._sensors.headings.leave_start()

    @property
    def provisional(self) -> bool:
        """Whether the heading is a guess, or one that was given at the start and that no motion has borne out yet."""
        alignment = self._navigator.alignment
        return alignment is None or self._navigator.hindrance is not None or alignment.rests_on_first_heading

    @property
    def wants_orientation(self) -> bool:
        """Whether an ImuOrientation would be of any use now."""
        return self._sensors.headings.wants_orientation

    @property
    def estimator(self) -> Estimator:
        """The GNSS-only estimator, which checks the receiver's epochs."""
        return self._receiver.estimator

    @property
    def gnss(self) -> Estimate | None:
        """The GNSS-only estimate of the latest epoch."""
        return self._receiver.estimate

    def update(self, sample: Sample) -> FusedAttitude | None:
        """Return the attitude for an ImuSample, and None for other samples.

        No value in a sample raises. Anything that is no kind of sample raises a SampleError, and changes nothing.
        """
        if self._step_due:
            self.catch_up()
        if not isinstance(sample, ImuSample):
            self._add_aid(sample)
            return None
        stamp, rate, force, received = sample
        t = self._stamps.time_of(stamp, received)
        if self._scaled:
            rate, force = self.fusion_settings.scaled(rate, force)
        readings = rate + force
        rate, force, hindrance = self._spikes.clean(t, rate, force, self._clock.period)
        hindrance = hindrance or self._clock.admit(t)
        if hindrance is None:
            hindrance = self._stuck.check(readings, self._parked)
            if self._gyro_dead:
                self._gyro_dead, hindrance = not any(rate), hindrance or SILENT_GYRO
            if self._mounting:
                rate, force = rotate(self._mounting, rate), rotate(self._mounting, force)
            self._integrate(t, rate, force, hindrance)
        if hindrance is not None:
            self._faults[hindrance.status] = (self._elapsed, hindrance.reason)
        elif self._navigator.hindrance is None:
            self._hindrance = None
            return self._attitude(t, OK)
        elif self._other_clock >= OTHER_CLOCK_EPOCHS:
            hindrance = Hindrance(FusionStatus.OTHER_CLOCK, clock_warning(self._offset))
        else:
            hindrance = self._hindrance = self._navigator.hindrance
            if self.fusion_settings.publish_before_heading and self._navigator.level:
                return self._attitude(t, hindrance.status)
        if hindrance is not DUPLICATE:
            self._hindrance = hindrance
        return FusedAttitude(t, hindrance.status)

    def catch_up(self) -> None:
        """Take a step of the filter that has fallen due. Otherwise the next `update` does, with the same results.

        No attitude has to wait for the filter if this is called once the last one has been sent.
        """
        if self._step_due and self.strapdown:
            self._step_due = False
            self._step(self.strapdown)
            self._hindrance = self._hindrance or self._navigator.hindrance

    def run(self, samples: Iterable[Sample]) -> Iterator[FusedAttitude]:
        """Yield the attitude for each IMU sample in `samples`."""
        for sample in samples:
            attitude = self.update(sample)
            if attitude is not None:
                yield attitude

    def _add_aid(self, sample: Sample) -> None:
        self._sensors.check(sample)
        sample, strapdown, receiver = self._steps.shifted(sample), self.strapdown, self._receiver
        if isinstance(sample, (Fix, Velocity)) and sample.received is not None and strapdown:
            sample = sample._replace(t=self._join.joined(sample.t, strapdown.t))
        if isinstance(sample, Fix):
            self._hurry_for(sample)
        receiver.arrived_at = None
        self._sensors.add(sample)
        # A silent IMU has no clock to compare with.
        if receiver.arrived_at is not None and strapdown and strapdown.t != self._compared_at:
            self._compared_at, self._offset = strapdown.t, receiver.arrived_at - strapdown.t
            self._other_clock = self._other_clock + 1 if abs(self._offset) > FRESH else 0

    def _hurry_for(self, fix: Fix) -> None:
        """A rare fix that may settle a misfit does not wait for the next step."""
        rare, self._fix_at, leader = fix.t - self._fix_at > 2.0 * STEP, fix.t, self._navigator.leader
        if rare and leader and leader.contradicted:
            self._step_by = fix.t + 2.0 * RACE

    def _integrate(self, t: float, rate: Vector, force: Vector, fault: Hindrance | None) -> None:
        strapdown, clock, unseen = self.strapdown, self._clock, self._unseen
        broken = bool(clock.jump) and not self._bridge_clock_step(clock.jump)
        t -= self._steps.shift
        if self.reckoning:
            self.reckoning.add(t, rate, force, self._sensors.odometer.latest, self._sensors.poses.latest)
        if strapdown is None or broken or (fault is not None and fault.status is FusionStatus.FROZEN):
            self.strapdown = Strapdown(t, rate, force)
            self._navigator.interrupt()
            return
        interval, before = t - strapdown.t, strapdown.moment
        self._elapsed += interval
        strapdown.add(t, rate, force)
        if self._navigator.plausibility.survey:
            self._navigator.plausibility.survey.add(t, rate, force, strapdown)
        if clock.gap:
            self._bridge_gap(strapdown, before, interval)
        elif fault is not None:
            ranges, mounting = self._stuck.clipped, self._mounting or IDENTITY
            unseen.add_saturation(interval, np.abs(rotate(mounting, ranges[:3]) + rotate(mounting, ranges[3:])))
        due = t - strapdown.step_start >= (RACE if t > self._step_by else STEP)
        if due and clock.period < SHORT_PERIOD and not unseen.pending:
            self._step_due = True
        elif due or (unseen.pending and fault is None and unseen.urgent):
            self._step(strapdown)

    def _bridge_gap(self, strapdown: Strapdown, before: Moment, interval: float) -> None:
        """Allow for what the IMU has missed up to its latest sample. The wheels may have seen a turn."""
        clock, parked = self._clock, not self._moving
        self._faults[FusionStatus.GAP] = (self._elapsed, gap_warning(clock.gap, always=clock.gaps >= SLOW))
        change = np.subtract(strapdown.moment.rate + strapdown.moment.force, before.rate + before.force)
        if witnessed := self._sensors.yaw_rates(strapdown.t - interval, strapdown.t, self._navigator.leader):
            missed = self._unseen.add_witnessed_gap(clock.period, change, parked, *witnessed)
            strapdown.turn(missed)
            if self.reckoning:
                self.reckoning.turn(missed)
        else:
            self._unseen.add_gap(interval, clock.period, change, parked)
        if interval > max(STEP, GAP_PERIODS * clock.period):  # an IMU that is always slow has nothing better
            strapdown.restart(strapdown.corrections)

    def _bridge_clock_step(self, jump: float) -> bool:
        """Tell whether the filter can go on across a jump of the IMU's stamps."""
        strapdown, period = self.strapdown, self._clock.period
        bridged, outcome = False, "so the filter has started again"
        if self.fusion_settings.steady_clock:
            if parked := self._parked_at:
                self._sensors.headings.recall(parked)
        elif strapdown and not self._navigator.hindrance and self._steps.take_out(strapdown.t, jump, period):
            bridged, outcome = True, "which is taken for a step of the clock"
            self._navigator.doubt_continuity(strapdown.t)
        self._faults[FusionStatus.OTHER_CLOCK] = (self._elapsed, f"the IMU's stamps jumped by {jump:+.3g} s, {outcome}")
        return bridged

    def _step(self, strapdown: Strapdown) -> None:
        navigator, stuck = self._navigator, self._stuck
        step, self._step_by = strapdown.end_step(), inf if strapdown.t > self._step_by else self._step_by
        if missed := self._spikes.take(self._elapsed):
            self._unseen.add_impulse(np.ravel([rotate(self._mounting or IDENTITY, each) for each in missed]))
        constant = (stuck.constant or stuck.gyro_silent) and not self._parked
        step = self._unseen.complete(step, stuck.dead_band, self._moving, constant)
        divergences = navigator.divergences
        taken = navigator.advance(step, strapdown)
        if navigator.divergences > divergences:
            self._faults[FusionStatus.DIVERGED] = (self._elapsed, DIVERGENCE.reason)
        self._output.note_rate(strapdown.moment.rate, step.duration)
        self._gyro_noise += 0.04 * (sum(step.angle_noise) / 3.0 / step.duration - self._gyro_noise)
        self._accel_noise += 0.04 * (step.velocity_noise / step.duration - self._accel_noise)
        leader = navigator.leader
        self._moving = leader is not None and leader.moving
        self._parked = not (leader.kalman.speed if leader else self.gnss.speed if self.gnss else 0.0) > PARKED
        self._last_step = step
        self._gyro_dead = stuck.gyro_silent and leader is not None and leader.misfits and not leader.resting
        if self.reckoning:
            self.reckoning.follow(step, taken.last_of(Standstill), None if navigator.hindrance else leader)
            if navigator.hindrance:
                self.reckoning.learn_bias(taken)
        self._follow_filter(step.duration)
        if self.on_step:
            self.on_step(taken, navigator)

    def _follow_filter(self, duration: float = 0.0) -> None:
        alignment, has_heading = self._navigator.alignment, self._navigator.hindrance is None
        if alignment and (has_heading or self.fusion_settings.publish_before_heading):
            leader, state = alignment.leader, self._tether.pulled(alignment, self.provisional, duration)
            self._output.follow(
                Solution(leader.kalman.frame, state, leader.kalman.P, alignment.doubt(has_heading), leader.has_height)
            )

    def _attitude(self, t: float, status: FusionStatus) -> FusedAttitude:
        assert self.strapdown is not None
        return self._output.attitude(t, status, self.strapdown.moment, self._clock.period)

    @property
    def navigation(self) -> Navigation | None:
        """The IMU's position and velocity at its latest sample, if that has an attitude."""
        given = self._hindrance is None or (self.fusion_settings.publish_before_heading and self._navigator.level)
        if not (given and self.strapdown):
            return None
        return self._output.navigation(self.strapdown.moment, self.rate_noise)

    @property
    def period(self) -> float:
        """The usual seconds between the IMU's samples."""
        return self._clock.period

    @property
    def rate_noise(self) -> float:
        """The variance of one reading of a gyro."""
        return self._gyro_noise / self.period if self.period else 0.0

    @property
    def reason(self) -> str:
        """Why the latest IMU sample has no attitude, or that it has."""
        if self._hindrance is NO_GNSS and self.gnss is not None and not self.gnss.valid:
            return f"{NO_GNSS.reason}: {self.settings.reason_for(self.gnss.status)}"
        return self._hindrance.reason if self._hindrance else "attitude is valid"

    @property
    def gnss_age(self) -> float:
        """Seconds on the IMU's clock since the filter last used the receiver; infinite without a filter."""
        leader = self._navigator.leader
        return self.strapdown.t - leader.used_at if leader and self.strapdown else inf

    @property
    def restarts(self) -> int:
        """How often the filter has diverged."""
        return self._navigator.divergences

    @property
    def aids(self) -> list[str]:
        """The names of the aids that are in use."""
        leader = self._navigator.leader
        used = [kind.name for kind in leader.aids if kind.name and leader.uses(kind.sources[0])] if leader else []
        return [name for name in NAMES if name in used]

    @property
    def sources(self) -> dict[str, SourceStatus]:
        """The state and the normalised innovation of each source that the filter has had, by its name."""
        return statuses(self._navigator.leader, self._sensors.ignored)

    @property
    def proposals(self) -> list[Proposal]:
        """What the aids have found of their settings."""
        leader = self._navigator.leader
        return [found for aid in (leader.aids.values() if leader else ()) if (found := aid.proposal())]

    @property
    def warnings(self) -> list[str]:
        """What is or has just been amiss with the input, although there may still be an attitude."""
        recent = [reason for at, reason in self._faults.values() if self._elapsed - at < WARNING_TIME]
        said = [*recent, *warnings_of(self.findings), *(self.estimator.warnings if self.gnss else ())]
        if self._navigator.judges_receiver:  # so its axes are right, and the findings tell which part of it is not
            said = [each for each in said if each != COURSE_WARNING]
        return [each for each in said if each not in self.reason]

    @property
    def findings(self) -> Findings:
        """The same in figures."""
        found = Findings(
            clock_offset=self._offset if self._other_clock >= OTHER_CLOCK_EPOCHS else 0.0,
            wheel_scale=self.fusion_settings.wheel_scale,
            gyro_scale=self.fusion_settings.gyro_scale,
            gnss_age=self.gnss_age,
            accel_noise=sqrt(self._accel_noise),
            spikes=self._spikes.repeated(self._elapsed),
            can_survey=self._navigator.plausibility.can_survey,
            no_orientation=self._sensors.headings.lacks_orientation and self._navigator.alignment is not None,
            complaints=[*self._sensors.complaints, *(advice_on(each) for each in self.proposals if each.complaint)],
        )
        alignment, learnt = self._navigator.alignment, self.calibration
        if alignment is None or learnt is None:
            return found
        leader, causes = alignment.leader, alignment.rivals.causes(alignment.leader)
        if not self._sensors.odometer.varied:  # they may be meant as a sign
            causes = [each for each in causes if each is not Cause(WHEELS.wrong)]
        found = found._replace(
            causes=causes if self._clock.gaps < SLOW else (),
            constant_imu=self._stuck.unchanged and leader.misfits and not self._parked,
            open_causes=alignment.rivals.open,
            poor_fit=leader.kalman.noise_scale > 1.5 * INCONSISTENT and not alignment.rivals.rivals,
        )
        if self._hindrance is not None:
            return found
        return found._replace(
            delay=learnt.delay if learnt.delay_sigma < KNOWN_DELAY else 0.0,
            wheel_factor=self._navigator.scales.wheel_factor(leader),
            gyro_factor=self._navigator.scales.gyro_factor,
            heading_complaint=self._heading_complaint(alignment),
            accel_bias=learnt.accel_bias,
        )

    def _heading_complaint(self, alignment: Alignment) -> str:
        """Say that the latest outside heading does not fit, while that or the filter's own heading is news."""
        for source, record in alignment.leader.records.items():
            misfits = source.tells_heading and record.observation and not record.fit.fits
            misfits = misfits and (not source.wrong or (record.refuted and record.refuted_for > NEWS[0]))
            if misfits and self.strapdown and min(self.strapdown.t - record.seen_at, alignment.led_for) < NEWS[1]:
                return heading_warning(record.observation.source, record.fit.innovation[0] if source.wrong else None)
        return ""

    @property
    def notes(self) -> list[str]:
        """What the user should know, although nothing is amiss."""
        headings, waiting = self._sensors.headings, self._navigator.hindrance is not None
        first = "" if waiting or not headings.first else headings.first.source
        return [*notes_on(self._join.in_use, first, headings.not_recalled if waiting else ""), *self._sensors.remarks]

    @property
    def calibration(self) -> Calibration | None:
        """What has been learnt of the sensors, once there is a filter."""
        leader = self._navigator.leader
        if leader is None:
            return None
        kalman, back = leader.kalman, inverse(self._mounting or IDENTITY)
        delay, doppler = antenna_priors(self.settings, self.fusion_settings)[0], leader.aids.get(VelocityAid)
        if DELAY in kalman.at:
            delay = delay._replace(value=kalman[DELAY], sigma=sqrt(abs(kalman.variance(DELAY))))
        return Calibration(
            rotate(back, kalman.corrections.gyro_bias), rotate(back, kalman.corrections.accel_bias),
            delay.value, delay.sigma, sqrt(self._gyro_noise), sqrt(self._accel_noise),
            sqrt(doppler.noise[DOPPLER].variance(1.0, inf)) if doppler else FIRST_NOISE,
        )  # fmt: skip

    @property
    def wheel_scale(self) -> float | None:
        """The true speed per speed of the wheels, while they are in use."""
        leader = self._navigator.leader
        return 1.0 + leader.kalman[WHEEL_SCALE] if leader and leader.uses(WHEELS) else None
