"""What diagnostics say of the fusion: what it waits for, and what it has learnt."""

from __future__ import annotations

from collections import Counter
from math import degrees

from ..fusion.fusion import Fusion
from ..fusion.interface import WAITING, FusedAttitude, FusionStatus
from ..samples import Estimate, ImuSample, Reference, Sample
from .crosscheck import AXES, CrossCheck
from .health import FIRST_WAIT, STRAY_TIME, Arrivals, Health, Level, Report, bare

STRAYS = (FusionStatus.DUPLICATE, FusionStatus.OUT_OF_ORDER, FusionStatus.GAP, FusionStatus.NOT_FINITE)
GNSS_KEYS = ("fix_", "vel_", "vertical_source")


class FusionHealth:
    """Watches a Fusion, as Health watches an estimator."""

    def __init__(self, fusion: Fusion, now: float, topics: dict[str, str] | None = None) -> None:
        """`topics` gives the names of the inputs ``fix``, ``vel`` and ``imu``."""
        self._fusion, self._started = fusion, now
        self._topic = topics["imu"] if topics else "imu/data_raw"
        self._gnss = Health(fusion.estimator, now, topics)
        self._last_gnss: Estimate | None = None
        self._imu, self._references = Arrivals(), Arrivals()
        self._cross_check = CrossCheck()
        self._counts: Counter[FusionStatus] = Counter()
        self._latest: FusedAttitude | None = None
        self._latest_at, self._reason = now, ""
        self.facts: dict[str, str] = {}  # further values, which the node knows
        self.warnings: dict[str, str] = {}  # likewise, by their subject
        self.notes: list[str] = []  # likewise, of what does not lower the level

    def rename(self, topics: dict[str, str]) -> None:
        """Take other names of the inputs."""
        self._topic, self._gnss.topics = topics["imu"], topics

    def note(self, sample: Sample, attitude: FusedAttitude | None, now: float) -> None:
        """Take a sample, and the attitude that it gave."""
        if isinstance(sample, ImuSample) and attitude is not None:
            self._imu.note(now)
            self._counts[attitude.status] += 1
            self._cross_check.add_estimate(attitude)
            if attitude.status not in STRAYS:
                self._latest_at = now
            if self._latest is None or not 0.0 < now - self._latest_at <= STRAY_TIME:
                self._latest, self._reason = attitude, self._fusion.reason
        elif isinstance(sample, Reference):
            self._references.note(now)
            self._cross_check.add_reference(sample)
        else:
            estimate = self._fusion.gnss
            self._gnss.note(sample, None if estimate is self._last_gnss else estimate, now)
            self._last_gnss = estimate

    def verdict(self, now: float) -> tuple[Level, str, str]:
        """Return the level, the state in one word, and the message."""
        _, gnss_state, gnss_message = self._gnss.verdict(now)
        gnss_trouble = [gnss_message] if gnss_state in ("no_input", "stale", "no_fix") else []
        latest = self._latest
        if latest is None:
            level = Level.WARN if now - self._started < FIRST_WAIT else Level.ERROR
            return level, "no_input", "; ".join([f"no input: nothing has arrived on {self._topic}", *gnss_trouble])
        if self._imu.silent(now):
            return Level.ERROR, "stale", f"input stopped: nothing on {self._topic} for {now - self._imu.last:.1f} s"
        warnings = [
            each
            for each in (*self._fusion.warnings, *gnss_trouble, *self.warnings.values())
            if each not in ("", self._reason)
        ]
        level = Level.WARN if warnings or not latest.valid else Level.OK
        if not latest.valid and latest.status not in WAITING:
            level = Level.ERROR
        elif latest.valid and self._cross_check.alarms and not self._references.silent(now):
            level = Level.ERROR
            warnings.insert(0, f"{' and '.join(self._cross_check.alarms)} disagrees with reference_imu")
        reason = self._reason if latest.valid else f"{latest.status}: {self._reason}"
        return level, latest.status.value, "; ".join([reason, *warnings, *self._fusion.notes, *self.notes])

    def report(self, now: float) -> Report:
        """Return the whole status. Values that are numbers are bare, with their unit in the key."""
        level, state, message = self.verdict(now)
        fusion, gnss = self._fusion, self._gnss.report(now)
        numbers = self._imu.values("imu", now, self._started)
        numbers.update(valid_count=self._counts[FusionStatus.OK], restarts=fusion.restarts)
        numbers.update((f"rejected_{each}", self._counts[each]) for each in FusionStatus if each is not FusionStatus.OK)
        numbers["time_since_gnss_s"] = fusion.gnss_age
        if self._latest is not None and state == self._latest.status:
            for axis, angle, sigma in zip(AXES, self._latest.angles, self._latest.sigmas):
                numbers[f"{axis}_deg"], numbers[f"{axis}_sigma_deg"] = degrees(angle), degrees(sigma)
            if not self._references.silent(now):
                numbers.update(self._cross_check.values())
        if learnt := fusion.calibration:
            for axis, gyro, accel in zip("xyz", learnt.gyro_bias, learnt.accel_bias):
                numbers[f"gyro_bias_{axis}_deg_s"], numbers[f"accel_bias_{axis}_m_s2"] = degrees(gyro), accel
            numbers["gnss_delay_s"], numbers["gnss_delay_sigma_s"] = learnt.delay, learnt.delay_sigma
            numbers["gyro_noise_deg_root_s"] = degrees(learnt.gyro_noise)
            numbers["accel_noise_m_s_root_s"], numbers["gnss_noise_m_s"] = learnt.accel_noise, learnt.velocity_noise
        if (navigation := fusion.navigation) and navigation.site:
            numbers["position_sigma_m"] = navigation.position_sigma
        if fusion.wheel_scale:
            numbers["wheel_scale"] = fusion.wheel_scale
        for name, (source_state, innovation) in fusion.sources.items():
            numbers[f"source_{name}_state"], numbers[f"source_{name}_innovation"] = int(source_state), innovation
        values = {
            "state": state,
            "reason": message,
            "aids": " ".join(fusion.aids),
            **self.facts,
            "gnss_state": gnss.values["state"],
            **bare(numbers),
        }
        values.update((key, value) for key, value in gnss.values.items() if key.startswith(GNSS_KEYS))
        return Report(level, message, values, gnss.silent + ["imu"] * self._imu.silent(now))
