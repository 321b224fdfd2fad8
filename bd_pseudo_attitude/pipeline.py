"""Runs an estimator over a log and keeps account of how it went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import degrees, inf, pi
from typing import Any, TypeVar

from .core.body.surface import ONLY_A_COURSE, UNKNOWN_HEADING, UNKNOWN_TILT
from .core.estimator import Estimator
from .core.fusion.fusion import Fusion
from .core.fusion.interface import FusedAttitude, FusionSettings, FusionStatus
from .core.fusion.smoothing.smoother import FusionSmoother
from .core.geodetic import Geodetic
from .core.monitor.health import Health, Report
from .core.monitor.odometry import Odometry, odometry_of
from .core.monitor.position import Position
from .core.samples import Estimate, Fix, Reference, Sample, Status
from .core.settings import FREE_VEHICLES, Settings
from .core.smoother import Smoother
from .logs.base import MULTIROTOR, Log
from .progress import tracked
from .remarks import Remarks, worded

Result = TypeVar("Result", Estimate, FusedAttitude)

METHODS = ("filter", "paper", "smooth")
OFF_TIMELINE = (Status.GAP, Status.OUT_OF_ORDER, Status.DUPLICATE, Status.NOT_FINITE)
READING, FIRST_PASS = 0.4, 0.45  # of the time that smoothing takes: from GNSS alone, and in the fusion
SPARSE = 0.8  # of the default max_gap, from which a log's usual interval raises it
SPARSEST = 16.0  # s
OWN_FILE = "If they are in a file of their own, give it with --imu"
FLIES_SIDEWAYS = (
    "the log is a multirotor's, which need not point where it goes: as another vehicle its attitude does not "
    "apply, and the sigmas say so; course and climb hold. Set vehicle to multirotor"
)


def estimator_for(method: str, settings: Settings) -> Estimator | Smoother:
    """Return a fresh estimator for one of METHODS."""
    return Smoother(settings) if method == "smooth" else Estimator(replace(settings, method=method))


def with_vehicle(settings: Settings, log: Log) -> Settings:
    """Return the settings with the vehicle that the log names, for a user who has named none."""
    if log.vehicle in ("", settings.vehicle):
        return settings
    log.note(f"the log says what it is from, so vehicle is {log.vehicle}")
    return replace(settings, vehicle=log.vehicle)


def _miscast(settings: Settings, log: Log) -> bool:
    """Tell whether a multirotor's log is run as a vehicle that points where it goes."""
    return log.vehicle == MULTIROTOR and settings.vehicle not in FREE_VEHICLES


def _suited(settings: Settings, log: Log) -> tuple[Settings, list[str]]:
    """Return the settings with what the log demands, and notes that say so."""
    notes = [FLIES_SIDEWAYS] * _miscast(settings, log)
    if not (log.has_velocity() or settings.velocity_from_fix):
        settings = replace(settings, velocity_from_fix=True)
        notes.append("the log has no velocity: it is derived from the fixes")
    interval = log.interval()
    if interval > SPARSE * settings.max_gap and settings.max_gap == Settings.max_gap:
        if interval > SPARSEST:
            return settings, [*notes, f"the log has a point only every {interval:.0f} s, which shows no attitude"]
        settings = replace(settings, max_gap=round(2.5 * interval))
        notes.append(
            f"the log has a point only every {interval:.3g} s, so it is run with --max-gap {settings.max_gap:.0f}; "
            "the sigmas allow for what happens between the points"
        )
    return settings, notes


def _doubted(result: Result) -> Result:
    """Return a multirotor's attitude with the sigmas of a guess."""
    if not result.valid:
        return result
    return result._replace(
        heading_sigma=max(result.heading_sigma, UNKNOWN_HEADING),
        pitch_sigma=min(result.pitch_sigma + abs(result.pitch) + UNKNOWN_TILT, pi),
        roll_sigma=min(result.roll_sigma + abs(result.roll) + UNKNOWN_TILT, pi),
    )


def summary_of(counts: Counter[Any], what: str) -> str:
    """Return the counts of each status in one line."""
    valid = sum(count for status, count in counts.items() if status == "ok")
    withheld = ", ".join(f"{count} {status}" for status, count in counts.most_common() if status != "ok")
    return f"{valid} of {sum(counts.values())} {what} have an attitude" + (f" ({withheld})" if withheld else "")


class Run:
    """One pass over a log. Its counts and notes are complete once `estimates` has been read to the end."""

    def __init__(
        self, log: Log, settings: Settings, method: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.log, self.method = log, method
        self._progress = progress
        self.settings, self.notes = _suited(settings, log)
        self.notes += [ONLY_A_COURSE] * (settings.vehicle in FREE_VEHICLES)
        self.counts: Counter[Status] = Counter()

    def samples(self) -> Iterator[Sample]:
        """Yield the log's samples, and report the progress."""
        share = READING if self.method == "smooth" else 1.0
        return tracked(self.log.samples(), self._progress, lambda _: share * self.log.position)

    def estimates(self, samples: Iterable[Sample] | None = None) -> Iterator[Estimate]:
        """Yield the estimate for each epoch of the log, or of `samples` taken from it."""
        estimator = self._estimator = estimator_for(self.method, self.settings)
        if isinstance(estimator, Smoother) and (report := self._progress):
            estimator.progress = lambda share: report(READING + (1.0 - READING) * share)
        warnings: dict[str, None] = {}
        for estimate in estimator.run(self.samples() if samples is None else samples):
            self.counts[estimate.status] += 1
            if estimate.status in (Status.OK, Status.DUPLICATE) and not self.counts[estimate.status] % 5:
                warnings.update(dict.fromkeys(estimator.warnings))
            yield _doubted(estimate) if _miscast(self.settings, self.log) else estimate
        if not self.counts:
            raise self.log.error(f"no {'fix' if self.settings.velocity_from_fix else 'epoch'} can be read")
        warnings.update(dict.fromkeys(estimator.warnings))
        self.notes += [*self.log.notes, *(worded(each, self.log) for each in warnings)]
        if self.counts[Status.OK] and estimator.vertical_source != "twist":
            how = "is from the fixes' altitude" if estimator.vertical_source == "altitude" else "is taken as 0"
            self.notes.append(f"no vertical velocity: the climb {how}, with a wider sigma")
        if not self.counts[Status.OK]:
            reason = self.settings.reason_for(self.counts.most_common(1)[0][0])
            self.notes.append(f"no epoch has an attitude, mostly because {reason}")
        if self.log.skipped:
            self.notes.append(self.log.damage)

    def with_reports(self) -> Iterator[tuple[float, Estimate | Report]]:
        """Yield the estimates and, as the node does, a report each second and on a change of level."""
        health, now, reported, level = None, 0.0, -inf, None
        for estimate in self.estimates():
            yield estimate.t, estimate
            health = health or Health(self._estimator, now, live=False)
            on_timeline = estimate.status not in OFF_TIMELINE
            now = estimate.t if on_timeline else now
            health.note_estimate(estimate, now)
            if on_timeline and (abs(now - reported) >= 1.0 or health.verdict(now)[0] != level):
                report = health.report(now)
                reported, level = now, report.level
                yield now, report

    def summary(self) -> str:
        """Return the counts in one line."""
        return summary_of(self.counts, "epochs")


class FusedRun:
    """One pass of the fusion over a log with an IMU. Counts and notes are complete once `attitudes` is exhausted."""

    def __init__(
        self,
        log: Log,
        settings: Settings,
        fusion: FusionSettings,
        progress: Callable[[float], None] | None = None,
        method: str = "filter",
    ) -> None:
        if log.lacks_imu:
            raise log.error(f"no IMU samples can be read: {log.lacks_imu}. {OWN_FILE}")
        log.with_orientation = fusion.initial_heading_from_imu
        installed = log.installation(fusion, settings.body_frame)
        self.log, self.fusion_settings, self._progress = log, installed.settings, progress
        self.imu_place, (self.settings, self.notes) = installed.imu_place, _suited(settings, log)
        sources = (("mounting", installed.mounting_source), ("lever arm", installed.lever_arm_source))
        self.notes += [f"the {what} is from {source}" for what, source in sources if source != "parameters"]
        self.counts: Counter[FusionStatus] = Counter()
        self._smoother = FusionSmoother(self.settings, self.fusion_settings) if method == "smooth" else None
        self.fusion = self._smoother.live if self._smoother else Fusion(self.settings, self.fusion_settings)
        self.source = self._smoother or self.fusion  # of the attitudes, which has the position of the latest
        self._position = Position(self.settings.max_gap, fusion.origin)
        self.remarks = Remarks(self.fusion, log)

    @property
    def origin(self) -> Geodetic | None:
        """That of the map: the one that is set, or the first fix."""
        return self._position.origin

    def odometry(self) -> Odometry | None:
        """Return the pose in the map at the latest attitude, if there is one."""
        return odometry_of(self.source.navigation, self.origin, self.imu_place)

    def _with_origin(self, samples: Iterable[Sample]) -> Iterator[Sample]:
        for sample in samples:
            if isinstance(sample, Fix) and self._position.altitude_misfit is None:  # else the origin is complete
                self._position.add(sample)
            if not isinstance(sample, Reference):
                yield sample

    def _share_done(self, _: int = 0) -> float:
        return self.log.position * (FIRST_PASS + (1.0 - FIRST_PASS) * self._smoother.done if self._smoother else 1.0)

    def _attitudes(self, samples: Iterable[Sample], remarks: Remarks) -> Iterator[FusedAttitude]:
        if self._smoother is None:
            self.fusion.reset()
            for attitude in self.fusion.run(samples):
                remarks.watch(attitude)
                yield attitude
            return
        if report := self._progress:
            self._smoother.progress = lambda: report(self._share_done())
        yield from self._smoother.run(samples, remarks.watch)

    def attitudes(self, samples: Iterable[Sample] | None = None) -> Iterator[FusedAttitude]:
        """Yield the attitude for each IMU sample of the log, or of `samples` taken from it."""
        if samples is None:
            samples = tracked(self.log.samples(), self._progress, self._share_done)
        remarks = self.remarks = Remarks(self.fusion, self.log)
        fusion, doubted = self.fusion, _miscast(self.settings, self.log)
        for attitude in self._attitudes(self._with_origin(samples), remarks):
            self.counts[attitude.status] += 1
            yield _doubted(attitude) if doubted else attitude
        if not self.counts:
            raise self.log.error(f"no IMU samples can be read. {OWN_FILE}")
        self.notes += [*self.log.notes, *remarks.notes]
        if not self.counts[FusionStatus.OK] and fusion.reason not in remarks.notes:
            self.notes.append(f"no sample has an attitude; at the end: {fusion.reason}")
        elif learnt := self.counts[FusionStatus.OK] and fusion.calibration:
            bias = ", ".join(f"{degrees(each):.2f}" for each in learnt.gyro_bias)
            self.notes.append(f"at the end, the gyro's bias is {bias} deg/s and the GNSS delay {learnt.delay:.2f} s")
        if self.log.skipped:
            self.notes.append(self.log.damage)

    def summary(self) -> str:
        """Return the counts in one line."""
        return summary_of(self.counts, "IMU samples")
