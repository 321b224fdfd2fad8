"""The part of the report that is about the fusion: what was used, what went wrong and when, and what to change."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..core.frames import from_quaternion, to_quaternion
from ..core.fusion.interface import FusedAttitude, FusionSettings, FusionStatus
from ..core.fusion.rotations import inverse, product
from ..core.fusion.sources import SourceState
from ..core.geodetic import Geodetic
from ..core.intake.fixes import has_altitude
from ..core.monitor.crosscheck import AXES, LONGEST_SPAN
from ..core.monitor.fusion_warnings import GNSS_SILENCE
from ..core.options import options_of
from ..core.samples import Array, Fix, Reference, Sample
from ..core.settings import Settings
from ..logs.readers.bag import BagLog
from ..pipeline import FusedRun
from . import fused_plots, plots
from .errors import Errors, ReferenceTrack, Series, disagreement, error_lines, errors_of
from .page import Page
from .spans import Span, add_spans, withheld_spans

TRACK_STEP = 0.1  # s
HEADER = ("angle", "fused RMS (deg)", "within two sigma", "GNSS alone RMS (deg)", "within two sigma")
SOURCE_HEADER = ("source", "used", "doubted", "left out", "silent", "median innovation (sigmas)")
PARAMETERS = "|".join(x.name for kind in (Settings, FusionSettings) for x in options_of(kind) if "_" in x.name)
ADVICE = re.compile(rf"\b({PARAMETERS})\b(?! is (set|needed))|[:;] (check|damp|set) ", re.I)
CALIBRATE = "To measure the mounting, the lever arm and the delay in this log, run bd-attitude calibrate."


def fused_references(references: list[Reference], run: FusedRun) -> list[Reference]:
    """Return the references as the body's. Those that come in the IMU's own messages share its mounting."""
    log, mounting = run.log, run.fusion_settings.mounting
    if not (mounting and isinstance(log, BagLog) and log.topics.get("imu_topic") == log.topics.get("reference_topic")):
        return references
    back = inverse(mounting)
    return [Reference(each.t, *from_quaternion(product(to_quaternion(*each.angles), back))) for each in references]


class FusedEvaluation:
    """The fused attitude, and beside it the latest GNSS-only attitude at the same instants."""

    def __init__(
        self, run: FusedRun, samples: Iterable[Sample], track: ReferenceTrack, gnss: Series, fixes: Sequence[Fix] = ()
    ) -> None:
        self._run, self._fixes = run, fixes
        self._track: list[tuple[float, ...]] = []  # time, east, north, sigma, and 1 in a dropout
        self._sources: dict[str, list[tuple[float, float, float]]] = {}  # for each: time, state and innovation
        self._series = series = Series.of_fused(self._tracked(samples))
        self._elapsed = plots.elapsed_of(series.t)
        self._reference = track.at(series.t)
        self.errors = errors_of(series, self._reference)
        self.disagreement = disagreement(series, self._reference)
        order = np.argsort(gnss.t, kind="stable")
        latest = order[np.maximum(np.searchsorted(gnss.t[order], series.t, side="right") - 1, 0)]
        fresh = (np.abs(series.t - gnss.t[latest]) <= LONGEST_SPAN) & np.isfinite(series.body).all(axis=1)
        held = series._replace(body=np.where(fresh[:, None], gnss.body[latest], np.nan), sigma=gnss.sigma[latest])
        self._gnss_errors = errors_of(held, self._reference)

    def _tracked(self, samples: Iterable[Sample]) -> Iterator[FusedAttitude]:
        run = self._run
        for attitude in run.attitudes(samples):
            if not (self._track and 0.0 <= attitude.t - self._track[-1][0] < TRACK_STEP):
                found = run.odometry()
                place = (*found.position[:2], found.position_sigma) if found else (np.nan,) * 3
                self._track.append((attitude.t, *place, run.source.gnss_age > GNSS_SILENCE))
                for name, (state, innovation) in run.fusion.sources.items() if run.source is run.fusion else ():
                    self._sources.setdefault(name, []).append((attitude.t, state, innovation))
            yield attitude

    def _elapsed_at(self, stamps: Array) -> Array:
        """Return the seconds from the IMU's first sample."""
        order = np.argsort(self._series.t, kind="stable")
        return np.interp(stamps, self._series.t[order], self._elapsed[order])

    def findings(self) -> list[str]:
        """Return the main results, a line each."""
        return error_lines(self.errors, "fused ", self.disagreement is not None)

    def add_to(self, page: Page) -> None:
        """Add the tables and the plots."""
        self._add_changes(page)
        self._add_troubles(page)
        self._add_sources(page)
        self._add_attitude(page)
        self._add_track(page)

    def _add_changes(self, page: Page) -> None:
        remarks = self._run.remarks
        waiting = remarks.reasons.get(FusionStatus.NO_HEADING, "") if self._run.counts[FusionStatus.NO_HEADING] else ""
        advice = [each for each in (*remarks.notes, waiting) if ADVICE.search(each)]
        page.add("h2", "What to change")
        page.items(advice)
        page.add("p", CALIBRATE if advice else f"The fusion has named no setting as wrong. {CALIBRATE}")

    def _add_troubles(self, page: Page) -> None:
        remarks = self._run.remarks
        spans = withheld_spans(self._series.status, self._elapsed, remarks.reasons)
        stamps = self._elapsed_at(np.array([(each.start, each.end) for each in remarks.episodes]).reshape(-1, 2))
        spans += [Span(start, end, "", "warning", each.text) for (start, end), each in zip(stamps, remarks.episodes)]
        page.add("h2", "What went wrong, and when")
        page.add("p", "Times count from the IMU's first sample. A warning stands for a few seconds after its cause.")
        add_spans(page, spans)

    def _add_sources(self, page: Page) -> None:
        run, fusion, rate = self._run, self._run.fusion_settings, len(self._elapsed) / max(self._elapsed[-1], 1.0)
        page.add("h2", "What was used")
        page.items([
            f"an IMU at {rate:.0f} Hz, and {len(self._fixes)} fixes",
            f"the IMU's mounting: roll {fusion.imu_roll_deg:g}, pitch {fusion.imu_pitch_deg:g} and yaw "
            f"{fusion.imu_yaw_deg:g} degrees",
            f"the antenna: {fusion.antenna_forward:g} m forward, {fusion.antenna_left:g} m left and "
            f"{fusion.antenna_up:g} m up from the IMU",
            *(each for each in run.notes if each not in run.remarks.notes),
        ])  # fmt: skip
        if not self._sources:
            page.add("p", "The sources have states only while the live filter runs.")
            return
        page.add("p", "These are shares of the time for which the filter had each source.")
        sources = {name: np.array(each) for name, each in self._sources.items()}
        page.table(SOURCE_HEADER, [(name, *_source_cells(rows)) for name, rows in sources.items()])
        for rows in sources.values():
            rows[:, 0] = self._elapsed_at(rows[:, 0])
        page.plot(fused_plots.sources_plot(sources, self._elapsed), "Each source's state and normalised innovation")

    def _add_attitude(self, page: Page) -> None:
        series, elapsed = self._series, self._elapsed
        page.add("h2", "Fused with the IMU")
        page.plot(plots.attitude_plot(series, elapsed, self._reference), "The fused attitude with its sigmas")
        if np.isfinite(series.sigma).any():
            page.plot(fused_plots.sigma_plot(series, elapsed), "The sigmas of heading, pitch and roll")
        if not any(self.errors):
            page.add("p", "No reference attitude covers a sample with an attitude, so the errors are not known.")
            return
        pairs = zip(AXES, self.errors, self._gnss_errors)
        page.table(HEADER, [(axis, *_cells(fused), *_cells(alone)) for axis, fused, alone in pairs])
        page.add("p", "Both are at the IMU's rate: GNSS alone is its latest attitude, where it has a fresh one.")
        page.plot(plots.error_plot(series, elapsed, self._reference), "Its errors within the two-sigma band")

    def _add_track(self, page: Page) -> None:
        track, origin = np.array(self._track), self._run.origin
        if origin is None or not np.isfinite(track[:, 1]).any():
            return
        track[:, 0] = self._elapsed_at(track[:, 0])
        sites = (Geodetic.of(x if has_altitude(x) else x._replace(altitude=origin.altitude)) for x in self._fixes)
        fixes = np.array([origin.offset_to(each)[:2] for each in sites]).reshape(-1, 2)
        page.plot(fused_plots.fused_track_plot(track, fixes), "The fused track over the fixes, and its sigma")


def _source_cells(rows: Array) -> list[str]:
    _, states, innovations = rows.T
    heard = innovations[np.isfinite(innovations)]
    shares = [f"{np.mean(states == each):.0%}" for each in SourceState]
    return [*shares, f"{np.median(heard):.2f}" if len(heard) else ""]


def _cells(errors: Errors | None) -> tuple[str, str]:
    return (f"{errors.rms:.2f}", f"{errors.within_two_sigma:.0%}") if errors else ("", "")
