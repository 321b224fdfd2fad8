"""The fused estimator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf, sqrt

import numpy as np

from ..estimator import Estimator
from ..intake.stamps import StampSource
from ..samples import Estimate, Fix, Heading, ImuSample, Sample, Vector, Velocity, WheelSpeed
from ..settings import Settings
from .alignment import INCONSISTENT
from .imu_checks import DUPLICATE, GAP_PERIODS, ImuClock, StuckAxes, check_values
from .interface import OK, Calibration, FusedAttitude, FusionSettings, FusionStatus, Hindrance, Navigation
from .kalman import DELAY, WHEEL_SCALE
from .navigator import DIVERGENCE, NO_GNSS, Navigator
from .output import Output
from .rotations import IDENTITY, inverse, rotate
from .sensors.clocks import ClockJoin
from .sensors.odometer import Odometer
from .sensors.receiver import FRESH, Receiver
from .sensors.unseen import UnseenMotion
from .strapdown import Strapdown

# Limits
STEP = 0.19  # s between two steps of the filter, at least
OTHER_CLOCK_EPOCHS = 3
PARKED = 0.5  # m/s
WARNING_TIME = 5.0  # s for which a passing fault is reported
GNSS_SILENCE = 3.0  # s
ALL_VIBRATION = 1.0  # m/s per root second
LARGE_OFFSET = 1.5  # m/s^2 of an accelerometer's bias


class Fusion:
    """Takes GNSS and IMU samples in their order of arrival and gives one attitude for each IMU sample."""

    def __init__(self, settings: Settings | None = None, fusion: FusionSettings | None = None) -> None:
        self.settings, self.fusion_settings = settings or Settings(), fusion or FusionSettings()
        self._mounting = self.fusion_settings.mounting
        self._scaled = (self.fusion_settings.gyro_scale, self.fusion_settings.accel_scale) != (1.0, 1.0)
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self._receiver, self._odometer = Receiver(self.settings), Odometer()
        self._navigator = Navigator(self.settings, self.fusion_settings)
        self._stamps, self._clock, self._stuck, self._unseen = StampSource(), ImuClock(), StuckAxes(), UnseenMotion()
        self._strapdown: Strapdown | None = None
        self._hindrance: Hindrance | None = self._navigator.hindrance
        self._faults: dict[FusionStatus, tuple[float, str]] = {}
        self._elapsed, self._join = 0.0, ClockJoin()
        self._other_clock, self._offset, self._compared_at = 0, 0.0, inf
        self._parked, self._moving = True, False  # between the two, it crawls
        self._gyro_noise = self._accel_noise = 0.0  # variances per second
        self._output = Output(self.settings, self._mounting, self.fusion_settings.remove_gravity_vector)

    @property
    def estimator(self) -> Estimator:
        """The GNSS-only estimator, which checks the receiver's epochs."""
        return self._receiver.estimator

    @property
    def gnss(self) -> Estimate | None:
        """The GNSS-only estimate of the latest epoch."""
        return self._receiver.estimate

    def update(self, sample: Sample) -> FusedAttitude | None:
        """Return the attitude for an ImuSample, and None for other samples. No value in a sample raises."""
        if not isinstance(sample, ImuSample):
            self._add_aid(sample)
            return None
        stamp, rate, force, received = sample
        t = self._stamps.time_of(stamp, received)
        if self._scaled:
            rate, force = self.fusion_settings.scaled(rate, force)
        hindrance = check_values(t, rate, force) or self._clock.admit(t)
        if hindrance is None:
            hindrance = self._stuck.check(rate + force, self._parked)
            if self._mounting:
                rate, force = rotate(self._mounting, rate), rotate(self._mounting, force)
            self._integrate(t, rate, force, hindrance)
        if hindrance is not None:
            self._faults[hindrance.status] = (self._elapsed, hindrance.reason)
        elif self._navigator.hindrance is None:
            self._hindrance = None
            return self._attitude(OK)
        elif self._other_clock >= OTHER_CLOCK_EPOCHS:
            hindrance = Hindrance(FusionStatus.OTHER_CLOCK, self._clock_message())
        else:
            hindrance = self._hindrance = self._navigator.hindrance
            if self.fusion_settings.publish_before_heading and self._navigator.level:
                return self._attitude(hindrance.status)
        if hindrance is not DUPLICATE:
            self._hindrance = hindrance
        return FusedAttitude(t, hindrance.status)

    def run(self, samples: Iterable[Sample]) -> Iterator[FusedAttitude]:
        """Yield the attitude for each IMU sample in `samples`."""
        for sample in samples:
            attitude = self.update(sample)
            if attitude is not None:
                yield attitude

    def _add_aid(self, sample: Sample) -> None:
        if isinstance(sample, WheelSpeed):
            self._odometer.add(sample)
        elif isinstance(sample, Heading):
            self._navigator.headings.add(sample)
        elif isinstance(sample, (Fix, Velocity)) and sample.received is not None and self._strapdown:
            sample = sample._replace(t=self._join.joined(sample.t, self._strapdown.t))
        epoch = self._receiver.add(sample)
        # A silent IMU has no clock to compare with.
        if epoch and epoch.motion and self._strapdown and self._strapdown.t != self._compared_at:
            self._compared_at, self._offset = self._strapdown.t, epoch.t - self._strapdown.t
            self._other_clock = self._other_clock + 1 if abs(self._offset) > FRESH else 0

    def _integrate(self, t: float, rate: Vector, force: Vector, fault: Hindrance | None) -> None:
        strapdown, clock, unseen = self._strapdown, self._clock, self._unseen
        if clock.jump:
            reason = f"the IMU's stamps jumped by {clock.jump:+.3g} s, so the filter has started again"
            self._faults[FusionStatus.OTHER_CLOCK] = (self._elapsed, reason)
        if strapdown is None or clock.jump or (fault is not None and fault.status is FusionStatus.FROZEN):
            self._strapdown = Strapdown(t, rate, force, self.fusion_settings.lever_arm)
            self._navigator.interrupt()
            return
        interval, before = t - strapdown.t, (strapdown.rate, strapdown.force)
        self._elapsed += interval
        strapdown.add(t, rate, force)
        if self._navigator.plausibility.survey:
            self._navigator.plausibility.survey.add(t, rate, force, strapdown)
        if clock.gap:
            self._faults[FusionStatus.GAP] = (self._elapsed, f"the IMU's samples have a gap of {clock.gap:.2g} s")
            change = np.subtract((strapdown.rate, strapdown.force), before).ravel()
            unseen.add_gap(interval, clock.period, change, not self._moving)
            if interval > max(STEP, GAP_PERIODS * clock.period):  # an IMU that is always slow has nothing better
                strapdown.restart(strapdown.corrections)
        elif fault is not None:
            ranges, mounting = self._stuck.clipped, self._mounting or IDENTITY
            unseen.add_saturation(interval, np.abs(rotate(mounting, ranges[:3]) + rotate(mounting, ranges[3:])))
        if t - strapdown.step_start >= STEP or (unseen.pending and fault is None and unseen.urgent):
            self._step(strapdown)

    def _step(self, strapdown: Strapdown) -> None:
        navigator, stuck = self._navigator, self._stuck
        step = strapdown.end_step()
        step = self._unseen.complete(step, stuck.dead_band, self._moving, stuck.constant and not self._parked)
        if self._unseen.overwhelmed:
            navigator.give_up()
        divergences = navigator.divergences
        navigator.advance(step, strapdown, self._receiver.take(step.t), self._odometer.take(step.t))
        if navigator.divergences > divergences:
            self._faults[FusionStatus.DIVERGED] = (self._elapsed, DIVERGENCE.reason)
        self._output.note_rate(strapdown.rate, step.duration)
        self._gyro_noise += 0.04 * (sum(step.angle_noise) / 3.0 / step.duration - self._gyro_noise)
        self._accel_noise += 0.04 * (step.velocity_noise / step.duration - self._accel_noise)
        leader = navigator.leader
        self._moving = leader is not None and leader.moving
        self._parked = not (leader.speed if leader else self.gnss.speed if self.gnss else 0.0) > PARKED
        if navigator.alignment and (navigator.hindrance is None or self.fusion_settings.publish_before_heading):
            self._output.follow(navigator.alignment, navigator.hindrance is None)

    def _attitude(self, status: FusionStatus) -> FusedAttitude:
        assert self._strapdown is not None
        return self._output.attitude(status, self._strapdown, self._clock.period)

    def _clock_message(self) -> str:
        side = "ahead of" if self._offset > 0.0 else "behind"
        return f"the GNSS stamps are {abs(self._offset):.3g} s {side} the IMU's: both must be on one clock"

    @property
    def navigation(self) -> Navigation | None:
        """The IMU's position and velocity at its latest sample, if that has an attitude."""
        given = self._hindrance is None or (self.fusion_settings.publish_before_heading and self._navigator.level)
        if not (given and self._strapdown):
            return None
        return self._output.navigation(self._strapdown, self._gyro_noise / self._clock.period)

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
        return self._strapdown.t - leader.used_at if leader and self._strapdown else inf

    @property
    def restarts(self) -> int:
        """How often the filter has diverged."""
        return self._navigator.divergences

    @property
    def aids(self) -> list[str]:
        """The names of the aids that are in use."""
        leader = self._navigator.leader
        return leader.aids_in_use(self._strapdown.t) if leader and self._strapdown else []

    @property
    def warnings(self) -> list[str]:
        """What is or has just been amiss with the input, although there may still be an attitude."""
        recent = [reason for at, reason in self._faults.values() if self._elapsed - at < WARNING_TIME]
        leader, learnt = self._navigator.leader, self.calibration
        if self._other_clock >= OTHER_CLOCK_EPOCHS:
            recent.append(self._clock_message())
        if leader and leader.consistency.unexplained_tilt > 2.0 * INCONSISTENT:
            recent.append("the IMU and the GNSS velocity disagree, so the sigmas are wide: one of them is at fault")
        if leader and leader.wheels and self._strapdown and leader.wheels.slipping(self._strapdown.t):
            recent.append("the wheels slip, or theirs is not the vehicle's speed, so it is left out")
        if leader and self._hindrance is None and leader.heading.complaint:
            recent.append(leader.heading.complaint)
        if GNSS_SILENCE < self.gnss_age < inf:
            recent.append("no usable GNSS: the attitude is carried by the IMU, and its sigmas grow")
        if self._accel_noise > ALL_VIBRATION**2:
            recent.append("the IMU's forces are mostly vibration: damp it, or take its samples faster")
        if self._stuck.constant and not self._parked:
            recent.append("the IMU's readings do not change: it is frozen, or simulated without noise")
        for axis, offset in zip("xyz", learnt.accel_bias if learnt and self._hindrance is None else ()):
            if abs(offset) > LARGE_OFFSET:
                recent.append(f"the accelerometer's {axis} axis is {offset:.2g} m/s^2 off, which is allowed for")
        return [each for each in (*recent, *(self.estimator.warnings if self.gnss else ())) if each not in self.reason]

    @property
    def notes(self) -> list[str]:
        """What the user should know, although nothing is amiss."""
        joined = "the GNSS stamps are on another clock than the IMU's, and the two are joined by their times of arrival"
        return [joined] * self._join.in_use

    @property
    def calibration(self) -> Calibration | None:
        """What has been learnt of the sensors, once there is a filter."""
        leader = self._navigator.leader
        if leader is None:
            return None
        kalman, back = leader.kalman, inverse(self._mounting or IDENTITY)
        return Calibration(
            rotate(back, kalman.corrections.gyro_bias), rotate(back, kalman.corrections.accel_bias),
            float(kalman.state[DELAY]), sqrt(abs(kalman.variances[DELAY])),
            sqrt(self._gyro_noise), sqrt(self._accel_noise), sqrt(leader.velocity.noises[0]),
        )  # fmt: skip

    @property
    def wheel_scale(self) -> float | None:
        """The true speed per speed of the wheels, while they are in use."""
        leader = self._navigator.leader
        return 1.0 + float(leader.kalman.state[WHEEL_SCALE]) if leader and "wheels" in self.aids else None
