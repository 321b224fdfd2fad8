"""The page of `bd-attitude evaluate`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from ..core.intake.fixes import usable
from ..core.monitor.crosscheck import AXES
from ..core.samples import REASONS, Array, Fix, Reference, Sample, Status
from ..logs.readers.bag import BagLog
from ..pipeline import Run, estimator_for
from ..progress import tracked
from . import plots
from .errors import Errors, ReferenceTrack, Series, errors_of
from .fit import fit_parameters
from .page import Page

MAX_SPANS = 100
TURNED_SENSOR = 40.0  # deg
LONGEST_DRAWN_GAP = 600.0  # s; anything longer is a jump of the clock
ERROR_HEADER = ("angle", "epochs", "mean (deg)", "RMS (deg)", "largest (deg)", "within two sigma")


class Evaluation:
    """Runs a log and compares the result with the log's reference, if it has one."""

    def __init__(self, run: Run, progress: Callable[[float], None] | None = None) -> None:
        self._run = run
        samples = list(tracked(run.log.samples(), progress, lambda _: 0.1 * run.log.position))

        def again(start: float, end: float) -> Iterator[Sample]:
            return tracked(samples, progress, lambda index: start + (end - start) * index / len(samples))

        self._fixes = [sample for sample in samples if isinstance(sample, Fix) and usable(sample)]
        track = ReferenceTrack([sample for sample in samples if isinstance(sample, Reference)])
        self._series = series = Series.of(run.estimates(again(0.1, 0.3)))
        self._reference = track.at(series.t)
        self._elapsed = _elapsed(series.t)
        self.errors = errors_of(series, self._reference)
        self.fitted = fit_parameters(again(0.3, 0.5), track, run.settings) if any(self.errors) else {}
        if any(each and abs(each.mean) > TURNED_SENSOR for each in self.errors):
            run.notes.append("the reference is far off on average: its sensor may not be mounted along the body's axes")
        self._errors_if_fitted = self.errors
        if self.fitted:
            changes: dict[str, Any] = self.fitted
            refit = estimator_for(run.method, replace(run.settings, **changes)).run(again(0.8, 1.0))
            self._errors_if_fitted = errors_of(Series.of(refit), self._reference)

    def html(self) -> str:
        """Return the report."""
        run, series, elapsed = self._run, self._series, self._elapsed
        page = Page(f"Attitude from {run.log.path.resolve().name}")
        topics = f" Topics: {', '.join(run.log.topics.values())}." if isinstance(run.log, BagLog) else ""
        page.add("p", f"Read as: {run.log.kind}. Vehicle: {run.settings.vehicle}. Method: {run.method}.{topics}")
        page.add("p", f"{run.summary()}.")
        for note in run.notes:
            page.add("p", f"Note: {note}.")
        page.add("h2", "Errors against the reference")
        if any(self.errors):
            page.table(ERROR_HEADER, error_rows(self.errors))
            self._add_parameters(page)
        else:
            page.add("p", "No reference attitude (ref_ columns or an Imu topic) covers an epoch with an attitude.")
        page.add("h2", "Track")
        page.plot(plots.track_plot(self._fixes, series, elapsed), "Track and ground speed")
        page.add("h2", "Body attitude")
        page.plot(plots.attitude_plot(series, elapsed, self._reference), "Heading, pitch and roll with their sigmas")
        if any(self.errors):
            page.plot(plots.error_plot(series, elapsed, self._reference), "Errors within the two-sigma band")
        page.add("h2", "Wind")
        if np.isfinite(series.wind).any():
            page.plot(plots.wind_plot(series, elapsed), "Wind")
        else:
            page.add(
                "p", "The wind is not known. It is learnt only by a fixed wing, in turns, and not by method paper."
            )
        self._add_withheld(page)
        return page.html()

    def _add_parameters(self, page: Page) -> None:
        page.add("h2", "Parameters that fit this log")
        if "latency" not in self.fitted:
            page.add("p", "The latency cannot be told: the log has too few manoeuvres.")
        if self.fitted:
            lines = "".join(f"\n    {name}: {value}" for name, value in self.fitted.items())
            page.add("pre", f"/**:\n  ros__parameters:{lines}")
            page.add(
                "p",
                "The angle of attack includes the reference's mounting offset. Predicting over a latency "
                "adds noise, so it does not always pay. With these parameters the errors are:",
            )
            page.table(ERROR_HEADER, error_rows(self._errors_if_fitted))

    def _add_withheld(self, page: Page) -> None:
        spans, first = [], 0
        for status, group in groupby(self._series.status):
            count = sum(1 for _ in group)
            if status is not Status.OK:
                spans.append((first, count, status))
            first += count
        page.add("h2", "Withheld spans")
        if len(spans) > MAX_SPANS:
            page.add("p", f"These are the {MAX_SPANS} longest of {len(spans)}.")
            spans = sorted(sorted(spans, key=lambda span: -span[1])[:MAX_SPANS])
        times = self._elapsed
        rows = [(f"{times[at]:.1f}", f"{times[at + n - 1]:.1f}", n, status, REASONS[status]) for at, n, status in spans]
        page.table(("from (s)", "to (s)", "epochs", "status", "reason"), rows)


def error_rows(errors: list[Errors | None]) -> list[tuple[object, ...]]:
    """Return the rows under ERROR_HEADER."""
    return [
        (
            name,
            each.epochs,
            f"{each.mean:+.2f}",
            f"{each.rms:.2f}",
            f"{each.largest:.1f}",
            f"{each.within_two_sigma:.0%}",
        )
        for name, each in zip(AXES, errors)
        if each
    ]


def _elapsed(t: Array) -> Array:
    """Return the time since the first epoch, without the clock's jumps."""
    steps = np.diff(t, prepend=t[:1])
    steps = np.where(np.abs(steps) < LONGEST_DRAWN_GAP, steps, 0.0)
    return np.cumsum(np.where(steps < -10.0, 0.0, steps))
