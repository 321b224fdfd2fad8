"""The page of `bd-attitude evaluate`."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..core.intake.fixes import usable
from ..core.monitor.crosscheck import AXES
from ..core.samples import REASONS, Fix, Reference, Sample
from ..logs.readers.bag import BagLog
from ..pipeline import FusedRun, Run
from ..progress import tracked
from . import plots
from .calibration import Calibration, calibrate
from .errors import ERROR_HEADER, ReferenceTrack, Series, disagreement, error_lines, error_rows, errors_of
from .fused_report import FusedEvaluation, fused_references
from .page import Page
from .plots import LONGEST_DRAWN_GAP
from .spans import MAX_SPANS, add_spans, withheld_spans

__all__ = ["ERROR_HEADER", "LONGEST_DRAWN_GAP", "MAX_SPANS", "TURNED_SENSOR", "Evaluation", "error_rows"]

ALONE = "from GNSS alone, "
TURNED_SENSOR = 40.0  # deg
DISAGREES = (
    "the reference disagrees with the motion: its heading is about {:.0f} degrees to the {}, far beyond our sigma. If "
    "the vehicle is as stated, the reference's compass or its mounting is the likely cause, and the heading's "
    "figures are not our errors"
)


class Evaluation:
    """Runs a log and compares the result with the log's reference, if it has one."""

    def __init__(
        self, run: Run, progress: Callable[[float], None] | None = None, fused: FusedRun | None = None
    ) -> None:
        self._run = run
        samples = list(tracked(run.log.samples(), progress, lambda _: 0.1 * run.log.position))

        def again(start: float, end: float) -> Iterator[Sample]:
            return tracked(samples, progress, lambda index: start + (end - start) * index / len(samples))

        self._fixes = [sample for sample in samples if isinstance(sample, Fix) and usable(sample)]
        references = [sample for sample in samples if isinstance(sample, Reference)]
        track = ReferenceTrack(fused_references(references, fused) if fused else references)
        self._series = series = Series.of(run.estimates(again(0.1, 0.3)))
        self._reference = track.at(series.t)
        self._elapsed = plots.elapsed_of(series.t)
        self.errors = errors_of(series, self._reference)
        self._calibration = calibrate(samples, series, track, run.settings, run.method) if any(self.errors) else None
        self.fitted = self._calibration.after.parameters if self._calibration else {}
        if any(each and abs(each.mean) > TURNED_SENSOR for each in self.errors):
            run.notes.append("the reference is far off on average: its sensor may not be mounted along the body's axes")
        self._fused = FusedEvaluation(fused, again(0.7, 1.0), track, series, self._fixes) if fused else None
        self.summary = (fused or run).summary()
        self._own_notes = [each for each in dict.fromkeys(run.notes) if not (fused and each in fused.notes)]
        self.notes = [*fused.notes, *(ALONE + x for x in self._own_notes)] if fused else [*self._own_notes]
        self._dispute: list[str] = []
        judged = self._fused if self._fused and self._fused.errors[0] else None  # it is the better judge
        self.disagreement = judged.disagreement if judged else disagreement(series, self._reference)
        if self.disagreement is not None:
            side = "right" if self.disagreement > 0.0 else "left"
            self._dispute = [DISAGREES.format(abs(self.disagreement), side)]
        self.notes += self._dispute

    def findings(self) -> list[str]:
        """Return the main results, a line each."""
        lines = error_lines(self.errors, disputed=self.disagreement is not None)
        lines += [f"fits this log: {name}: {value}" for name, value in self.fitted.items()]
        return [*(ALONE + each for each in lines), *self._fused.findings()] if self._fused else lines

    def html(self) -> str:
        """Return the report."""
        run = self._run
        page = Page(f"Attitude from {run.log.path.resolve().name}")
        topics = f" Topics: {', '.join(run.log.topics.values())}." if isinstance(run.log, BagLog) else ""
        page.add("p", f"Read as: {run.log.kind}. Vehicle: {run.settings.vehicle}. Method: {run.method}.{topics}")
        page.add("p", f"{self.summary}.")
        for note in self._dispute if self._fused else self.notes:
            page.add("p", f"Note: {note}.")
        if self._fused:
            self._fused.add_to(page)
            with page.folded("GNSS alone: what the node without an IMU makes of this log"):
                page.items([run.summary(), *self._own_notes])
                self._add_gnss_alone(page)
        else:
            self._add_gnss_alone(page)
            page.add("h2", "Withheld spans")
            add_spans(page, withheld_spans(self._series.status, self._elapsed, REASONS))
        return page.html()

    def _add_gnss_alone(self, page: Page) -> None:
        series, elapsed = self._series, self._elapsed
        page.add("h2", "Errors against the reference")
        if self._calibration:
            page.table(ERROR_HEADER, error_rows(self.errors))
            _add_parameters(page, self._calibration, self.disagreement is not None)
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


def _add_parameters(page: Page, calibration: Calibration, disputed: bool) -> None:
    before, after = calibration.before, calibration.after
    page.add("h2", "Parameters that fit this log")
    page.add("p", "They are fitted on every other eighth of the log, and recommended only if they help on the rest.")
    if calibration.latency is None:
        page.add("p", "The latency cannot be told: the log has too few manoeuvres.")
    elif calibration.latency and "latency" not in after.parameters:
        page.add("p", f"The receiver lags by {calibration.latency:g} s, but predicting over that does not pay here.")
    if not after.parameters:
        page.add("p", "Check the reference's heading, which disagrees." if disputed else "No change is recommended.")
        return
    page.add("pre", "/**:\n  ros__parameters:" + "".join(f"\n    {k}: {v}" for k, v in after.parameters.items()))
    columns = (before.held_out, after.held_out, before.whole, after.whole)
    rows = [(axis, *(f"{each.rms:.2f}" if each else "" for each in errors)) for axis, *errors in zip(AXES, *columns)]
    page.table(("RMS error (deg)", "on the rest", "with them", "on the whole log", "with them"), rows)
    if "angle_of_attack_deg" in after.parameters:
        page.add("p", "The angle of attack includes the reference's mounting offset.")
