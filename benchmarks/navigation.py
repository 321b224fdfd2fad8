"""The fusion on robots, cars and multirotors: how soon it has a heading, and how far it drifts without GNSS.

usage: python -m benchmarks.navigation FOLDER

FOLDER holds pairs NAME.csv and NAME.imu.csv; names that begin with "copter" are multirotors, others ground vehicles.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bd_pseudo_attitude import Fix, Fusion, ImuSample, Reference, Settings
from bd_pseudo_attitude.analysis.errors import ReferenceTrack, Series, errors_of
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.core.intake.fixes import displacement
from bd_pseudo_attitude.core.samples import Sample
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog

from .common import markdown_row, three
from .fusion_accuracy import CUT

MOVED, WITHIN = 1.0, 2.0  # m in so many s, from which a vehicle is under way


def _drift(samples: Sequence[Sample], settings: Settings, start: float) -> float:
    """Return the RMS distance from the last withheld fix of each cut."""
    (period, first, last), fusion, missed = CUT, Fusion(settings), {}
    for sample in samples:
        cut, phase = divmod(sample.t - start, period)
        if isinstance(sample, ImuSample) or cut < 0 or not first < phase < last:
            fusion.update(sample)
        elif isinstance(sample, Fix) and (found := fusion.navigation) and found.site:
            missed[cut] = np.hypot(*found.site.offset_to(Geodetic.of(sample))[:2])
    return float(np.sqrt(np.mean(np.square(list(missed.values())))))


def main() -> None:
    """Print the table, as Markdown."""
    paths = sorted(Path(sys.argv[1]).glob("*.imu.csv")) if len(sys.argv) == 2 else sys.exit(__doc__)
    markdown_row("log", "heading after (s)", "available", "RMS error", "median sigma", "drift (m)")
    markdown_row(*["---"] * 6)
    for path in paths:
        name = path.name.removesuffix(".imu.csv")
        log = PairedLog(open_log(path.with_name(f"{name}.csv")), open_imu(path))
        samples = list(log.samples())
        vehicle = "multirotor" if name.startswith("copter") else "ground"
        settings = Settings(vehicle=vehicle, velocity_from_fix=not log.has_velocity())
        series = Series.of_fused(Fusion(settings).run(samples))
        fixes = [each for each in samples if isinstance(each, Fix)]
        later = fixes[round(WITHIN / log.interval()) :]
        moved = next(start.t for start, end in zip(fixes, later) if np.hypot(*displacement(start, end)) > MOVED)
        valid = np.isfinite(series.body[:, 0])
        first = int(np.argmax(valid))
        errors = errors_of(series, ReferenceTrack([x for x in samples if isinstance(x, Reference)]).at(series.t))
        markdown_row(
            name,
            f"{series.t[first] - moved:.1f}",
            f"{valid[first:].mean():.0%}",
            three([each.rms for each in errors if each]) if all(errors) else "",
            three(np.nanmedian(series.sigma, axis=0)),
            f"{_drift(samples, settings, series.t[first]):.1f}",
        )


if __name__ == "__main__":
    main()
