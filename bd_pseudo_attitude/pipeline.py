"""Runs an estimator over a log and keeps account of how it went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import inf

from .core.estimator import Estimator
from .core.monitor.health import Health, Report
from .core.samples import REASONS, Estimate, Sample, Status
from .core.settings import Settings
from .core.smoother import Smoother
from .logs.base import Log
from .progress import tracked

METHODS = ("filter", "paper", "smooth")
OFF_TIMELINE = (Status.GAP, Status.OUT_OF_ORDER, Status.DUPLICATE, Status.NOT_FINITE)


def estimator_for(method: str, settings: Settings) -> Estimator | Smoother:
    """Return a fresh estimator for one of METHODS."""
    return Smoother(settings) if method == "smooth" else Estimator(replace(settings, method=method))


class Run:
    """One pass over a log. Its counts and notes are complete once `estimates` has been read to the end."""

    def __init__(
        self, log: Log, settings: Settings, method: str, progress: Callable[[float], None] | None = None
    ) -> None:
        self.log, self.method = log, method
        self._progress = progress
        self.notes: list[str] = []
        if not log.has_velocity() and not settings.velocity_from_fix:
            settings = replace(settings, velocity_from_fix=True)
            self.notes.append("the log has no velocity: it is derived from the fixes")
        self.settings = settings
        self.counts: Counter[Status] = Counter()

    def estimates(self, samples: Iterable[Sample] | None = None) -> Iterator[Estimate]:
        """Yield the estimate for each epoch of the log, or of `samples` taken from it."""
        estimator = self._estimator = estimator_for(self.method, self.settings)
        report, reading = self._progress, 1.0
        if isinstance(estimator, Smoother) and report:
            reading = 0.4  # the smoother's work goes on after the reading
            estimator.progress = lambda share: report(reading + (1.0 - reading) * share)
        if samples is None:
            samples = tracked(self.log.samples(), report, lambda _: reading * self.log.position)
        warnings: dict[str, None] = {}
        for estimate in estimator.run(samples):
            self.counts[estimate.status] += 1
            if estimate.valid and not self.counts[Status.OK] % 10:
                warnings.update(dict.fromkeys(estimator.warnings))
            yield estimate
        if not self.counts:
            raise self.log.error(f"no {'fix' if self.settings.velocity_from_fix else 'epoch'} can be read")
        self.notes += [*self.log.notes, *{**warnings, **dict.fromkeys(estimator.warnings)}]
        if self.counts[Status.OK] and estimator.vertical_source != "twist":
            how = "is from the fixes' altitude" if estimator.vertical_source == "altitude" else "is taken as 0"
            self.notes.append(f"no vertical velocity: the climb {how}, with a wider sigma")
        if not self.counts[Status.OK]:
            self.notes.append(f"no epoch has an attitude, mostly because {REASONS[self.counts.most_common(1)[0][0]]}")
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
        total = sum(self.counts.values())
        withheld = ", ".join(
            f"{count} {status}" for status, count in self.counts.most_common() if status is not Status.OK
        )
        return f"{self.counts[Status.OK]} of {total} epochs have an attitude" + (f" ({withheld})" if withheld else "")
