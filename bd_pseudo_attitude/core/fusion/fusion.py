"""The fused estimator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import hypot, inf, sqrt

from ..estimator import Estimator
from ..intake.fixes import usable
from ..intake.stamps import StampSource
from ..samples import REASONS, Estimate, Fix, ImuSample, Sample, Status, Vector, WheelSpeed
from ..settings import Settings
from .aiding.observations import MeanFixes
from .imu_checks import DUPLICATE, ImuClock, StuckAxes, check_values
from .interface import OK, Calibration, FusedAttitude, FusionSettings, FusionStatus, Hindrance
from .kalman import DELAY
from .navigator import LOST_TILT, NO_GNSS, STRAIN, Arrival, Navigator
from .output import Output
from .rotations import IDENTITY, inverse, rotate
from .strapdown import Strapdown

# Limits
STEP = 0.19  # s between two steps of the filter, at least
OTHER_CLOCK = 2.5  # s between a GNSS stamp and the IMU's at its arrival
OTHER_CLOCK_EPOCHS = 3
UNSEEN_RATE = 0.3  # rad/s by which a moving vehicle's rate may change in each second that the IMU misses
UNSEEN_FORCE = 3.0  # m/s^2 likewise
BEYOND_RANGE = 2.5  # sigma of what a saturated gyro misses, per range
NOISY = 5e-4  # m/s per root second
THAW_STEPS = 3
PARKED = 0.5  # m/s
WARNING_TIME = 5.0  # s for which a passing fault is reported
GNSS_SILENCE = 3.0  # s

STRAYS = (Status.DUPLICATE, Status.OUT_OF_ORDER, Status.NOT_FINITE)


class Fusion:
    """Takes GNSS and IMU samples in their order of arrival and gives one attitude for each IMU sample."""

    def __init__(self, settings: Settings | None = None, fusion: FusionSettings | None = None) -> None:
        self.settings, self.fusion_settings = settings or Settings(), fusion or FusionSettings()
        self._mounting = self.fusion_settings.mounting
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self.estimator = Estimator(replace(self.settings, method="filter"))
        self._means, self._from_means = MeanFixes(), Estimator(self.estimator.settings)
        self.gnss: Estimate | None = None  # the GNSS-only estimate of the latest epoch
        self._navigator = Navigator(self.settings, self._mounting)
        self._stamps, self._clock, self._stuck = StampSource(), ImuClock(), StuckAxes()
        self._strapdown: Strapdown | None = None
        self._hindrance: Hindrance | None = self._navigator.hindrance
        self._faults: dict[FusionStatus, tuple[float, str]] = {}
        self._elapsed = 0.0
        self._other_clock, self._offset, self._compared_at = 0, 0.0, inf
        self._parked = True
        self._missed_angle = self._missed_speed = 0.0
        self._gyro_noise = self._accel_noise = 0.0  # variances per second
        self._output = Output(self.settings, self._mounting)
        self._thawing = 0

    def update(self, sample: Sample) -> FusedAttitude | None:
        """Return the attitude for an ImuSample, and None for other samples. No value in a sample raises."""
        if not isinstance(sample, ImuSample):
            self._add_gnss(sample)
            return None
        t, rate, force = self._stamps.time_of(sample.t, sample.received), sample.rate, sample.force
        hindrance = check_values(t, rate, force) or self._clock.admit(t)
        if hindrance is None:
            hindrance = self._stuck.check(rate + force, self._parked)
            if self._mounting:
                rate, force = rotate(self._mounting, rate), rotate(self._mounting, force)
            self._integrate(t, rate, force, hindrance)
        if hindrance is not None:
            self._faults[hindrance.status] = (self._elapsed, hindrance.reason)
        elif self._other_clock >= OTHER_CLOCK_EPOCHS and self._navigator.hindrance is not None:
            hindrance = Hindrance(FusionStatus.OTHER_CLOCK, self._clock_message())
        elif self._navigator.hindrance is None:
            self._hindrance = None
            return self._attitude(OK)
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

    def _add_gnss(self, sample: Sample) -> None:
        if isinstance(sample, WheelSpeed):
            self._from_means.update(sample)
        observed = self.estimator.observe(sample)
        if observed is None:
            return
        epoch, estimate = observed
        if estimate.status is not Status.DUPLICATE:
            self.gnss = estimate
        if isinstance(sample, Fix):  # then the velocity comes from the fixes
            mean = (
                self._means.add(sample._replace(t=epoch.t)) if usable(sample) and epoch.status not in STRAYS else None
            )
            if mean is None or (observed := self._from_means.observe(mean)) is None:
                return
            epoch, estimate = observed
        if epoch.motion is not None:
            self._parked = epoch.speed < PARKED
            if self._strapdown and self._strapdown.t != self._compared_at:  # a silent IMU has no clock
                self._compared_at, self._offset = self._strapdown.t, epoch.t - self._strapdown.t
                self._other_clock = self._other_clock + 1 if abs(self._offset) > OTHER_CLOCK else 0
        self._navigator.add_epoch(Arrival(epoch, estimate, self._means.spread))

    def _integrate(self, t: float, rate: Vector, force: Vector, fault: Hindrance | None) -> None:
        strapdown, clock = self._strapdown, self._clock
        if clock.jump:
            reason = f"the IMU's stamps jumped by {clock.jump:+.3g} s, so the filter has started again"
            self._faults[FusionStatus.OTHER_CLOCK] = (self._elapsed, reason)
        if strapdown is None or clock.jump or (fault is not None and fault.status is FusionStatus.FROZEN):
            self._strapdown = Strapdown(t, rate, force, self.fusion_settings.lever_arm)
            self._navigator.interrupt()
            return
        interval = t - strapdown.t
        self._elapsed += interval
        if clock.gap:
            self._faults[FusionStatus.GAP] = (self._elapsed, f"the IMU's samples have a gap of {clock.gap:.2g} s")
            change = hypot(*(now - before for now, before in zip(rate, strapdown.rate)))
            lively = 0.1 if self._parked else 1.0
            self._miss((0.5 * change + lively * UNSEEN_RATE * interval) * interval, lively * UNSEEN_FORCE * interval)
        elif fault is not None:  # beyond the end of its range, an axis may be at several times as much
            self._miss(BEYOND_RANGE * self._stuck.clipped_rate * interval, self._stuck.clipped_force * interval)
        else:
            self._missed_angle = self._missed_speed = 0.0
        strapdown.add(t, rate, force)
        if t - strapdown.step_start >= STEP:
            self._step(strapdown)

    def _miss(self, angle: float, speed: float) -> None:
        """Widen the filter by motion that the IMU did not see. It adds up as long as the fault lasts."""
        before, slower = self._missed_angle, self._missed_speed
        self._missed_angle, self._missed_speed = before + angle, slower + speed
        self._navigator.blur(self._missed_angle**2 - before**2, self._missed_speed**2 - slower**2)
        if self._missed_angle > LOST_TILT:
            self._navigator.give_up()
        elif self._navigator.leader is not None:
            self._output.follow(self._navigator.leader)

    def _step(self, strapdown: Strapdown) -> None:
        step = strapdown.end_step()
        if self._stuck.constant and not self._parked:  # an ideal IMU in steady motion, or a dead one
            self._navigator.blur((0.1 * UNSEEN_RATE) ** 2 * step.duration, 0.01 * step.duration)
        # An IMU that was constant and is now noisy was frozen, and the filter has learnt nonsense from it.
        noisy = step.velocity_noise > NOISY**2 * step.duration
        self._thawing = 1 if self._stuck.constant else self._thawing + 1 if noisy and self._thawing else 0
        if self._thawing > THAW_STEPS:
            self._thawing = 0
            self._navigator.interrupt(forget=True)
        failures = self._navigator.failures
        self._navigator.advance(step, strapdown)
        if self._navigator.failures > failures:
            self._faults[FusionStatus.DIVERGED] = (self._elapsed, self._navigator.failure)
        self._output.note_rate(strapdown.rate, step.duration)
        self._gyro_noise += 0.04 * (sum(step.angle_noise) / 3.0 / step.duration - self._gyro_noise)
        self._accel_noise += 0.04 * (step.velocity_noise / step.duration - self._accel_noise)
        leader = self._navigator.leader
        if leader is not None:
            strapdown.corrections = leader.kalman.corrections
            self._output.follow(leader)

    def _attitude(self, status: FusionStatus) -> FusedAttitude:
        assert self._strapdown is not None
        return self._output.attitude(status, self._strapdown, self._clock.period)

    def _clock_message(self) -> str:
        side = "ahead of" if self._offset > 0.0 else "behind"
        return f"the GNSS stamps are {abs(self._offset):.3g} s {side} the IMU's: both must be on one clock"

    @property
    def reason(self) -> str:
        """Why the latest IMU sample has no attitude, or that it has."""
        if self._hindrance is NO_GNSS and self.gnss is not None and not self.gnss.valid:
            return f"{NO_GNSS.reason}: {REASONS[self.gnss.status]}"
        return self._hindrance.reason if self._hindrance else "attitude is valid"

    @property
    def gnss_age(self) -> float:
        """Seconds on the IMU's clock since the filter last used the receiver; infinite without a filter."""
        leader = self._navigator.leader
        return self._strapdown.t - leader.gnss.used_at if leader and self._strapdown else inf

    @property
    def restarts(self) -> int:
        """How often the filter has diverged."""
        return self._navigator.failures

    @property
    def warnings(self) -> list[str]:
        """What is or has just been amiss with the input, although there may still be an attitude."""
        recent = [reason for at, reason in self._faults.values() if self._elapsed - at < WARNING_TIME]
        if self._other_clock >= OTHER_CLOCK_EPOCHS:
            recent.append(self._clock_message())
        if self._navigator.leader and self._navigator.leader.doubt_tilt > STRAIN:
            recent.append("the IMU and the GNSS velocity disagree, so the sigmas are wide: one of them is at fault")
        if GNSS_SILENCE < self.gnss_age < inf:
            recent.append("no usable GNSS: the attitude is carried by the IMU, and its sigmas grow")
        if self._stuck.constant and not self._parked:
            recent.append("the IMU's readings do not change: it is frozen, or simulated without noise")
        return [each for each in (*recent, *(self.estimator.warnings if self.gnss else ())) if each not in self.reason]

    @property
    def calibration(self) -> Calibration | None:
        """What has been learnt of the sensors, once there is a filter."""
        leader = self._navigator.leader
        if leader is None:
            return None
        kalman, back = leader.kalman, inverse(self._mounting or IDENTITY)
        return Calibration(
            rotate(back, kalman.corrections.gyro_bias), rotate(back, kalman.corrections.accel_bias),
            float(kalman.state[DELAY]), sqrt(kalman.variances[DELAY]),
            sqrt(self._gyro_noise), sqrt(self._accel_noise), sqrt(leader.gnss.noise),
        )  # fmt: skip
