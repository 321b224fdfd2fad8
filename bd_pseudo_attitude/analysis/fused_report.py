"""The part of the report that is about the fusion."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..core.frames import from_quaternion, to_quaternion
from ..core.fusion.interface import FusedAttitude
from ..core.fusion.rotations import inverse, product
from ..core.monitor.crosscheck import AXES, LONGEST_SPAN
from ..core.monitor.fusion_warnings import GNSS_SILENCE
from ..core.samples import Reference, Sample
from ..logs.readers.bag import BagLog
from ..pipeline import FusedRun
from . import plots
from .errors import Errors, ReferenceTrack, Series, disagreement, error_lines, errors_of
from .page import Page

TRACK_STEP = 0.1  # s
HEADER = ("angle", "fused RMS (deg)", "within two sigma", "GNSS alone RMS (deg)", "within two sigma")


def fused_references(references: list[Reference], run: FusedRun) -> list[Reference]:
    """Return the references as the body's. Those that come in the IMU's own messages share its mounting."""
    log, mounting = run.log, run.fusion_settings.mounting
    if not (mounting and isinstance(log, BagLog) and log.topics.get("imu_topic") == log.topics.get("reference_topic")):
        return references
    back = inverse(mounting)
    return [Reference(each.t, *from_quaternion(product(to_quaternion(*each.angles), back))) for each in references]


class FusedEvaluation:
    """The fused attitude, and beside it the latest GNSS-only attitude at the same instants."""

    def __init__(self, run: FusedRun, samples: Iterable[Sample], track: ReferenceTrack, gnss: Series) -> None:
        self._run = run
        self._track: list[tuple[float, ...]] = []  # time, east, north, sigma, and 1 in a dropout
        self._sources: dict[str, list[tuple[float, float, float]]] = {}  # for each: time, state and innovation
        self._series = series = Series.of_fused(self._tracked(samples))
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

    def findings(self) -> list[str]:
        """Return the main results, a line each."""
        return [*error_lines(self.errors, "fused ", self.disagreement is not None), f"fused: {self._run.summary()}"]

    def add_to(self, page: Page) -> None:
        """Add the table and the plots."""
        series, elapsed = self._series, plots.elapsed_of(self._series.t)
        page.add("h2", "Fused with the IMU")
        page.add("p", f"{self._run.summary()}.")
        if any(self.errors):
            pairs = zip(AXES, self.errors, self._gnss_errors)
            page.table(HEADER, [(axis, *_cells(fused), *_cells(alone)) for axis, fused, alone in pairs])
            page.add("p", "Both are at the IMU's rate: GNSS alone is its latest attitude, where it has a fresh one.")
        page.plot(plots.attitude_plot(series, elapsed, self._reference), "The fused attitude with its sigmas")
        track = np.array(self._track)
        if np.isfinite(track[:, 1]).any():
            page.plot(plots.fused_track_plot(track), "The fused track with its dropouts, and the position's sigma")
        if self._sources:
            rows = {name: np.array(each) for name, each in self._sources.items()}
            page.plot(plots.sources_plot(rows, series.t, elapsed), "Each source's state and normalised innovation")
        if any(self.errors):
            page.plot(plots.error_plot(series, elapsed, self._reference), "Its errors within the two-sigma band")


def _cells(errors: Errors | None) -> tuple[str, str]:
    return (f"{errors.rms:.2f}", f"{errors.within_two_sigma:.0%}") if errors else ("", "")
