"""What each offline command does. Each returns the lines to tell the user.

With `any_vehicle`, a log that names its vehicle overrides the one in the settings. What only one command needs is
imported there, because imports take much of a short run's time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .core.errors import AttitudeError
from .core.fusion.interface import FusionSettings
from .core.samples import Sample
from .core.settings import WHEELED_VEHICLES, Settings
from .logs.base import Log, Topics
from .logs.detect import open_imu, open_log, open_poses
from .logs.pair import PairedLog
from .logs.writers.atomic import refuse_overwrite
from .logs.writers.bag import is_bag_name, write_fused_bag, write_receiver_bag, write_result_bag
from .logs.writers.formats import BAGS, TRACKS, check_suffix
from .logs.writers.table import text_output, write_columns, write_estimates, write_fused
from .messages import SERVICE_COMPASS
from .optional import require
from .pipeline import FusedRun, Run, with_vehicle
from .progress import progress_bar, tracked

if TYPE_CHECKING:
    from .sim.simulation import Scenario

RESULTS = (".csv", *TRACKS, *BAGS)


class _Fused(NamedTuple):
    """What is read for the fusion."""

    settings: FusionSettings
    imu: Path  # which may be the source itself
    poses: Path | None  # of an odometry


def estimate(
    source: Path, output: Path, settings: Settings, method: str, topics: Topics, any_vehicle: bool = False
) -> list[str]:
    """Write the attitude of a log as CSV, as a track or as a bag."""
    check_suffix(output, RESULTS)
    log, settings = _open(source, output, settings, topics, any_vehicle)
    with progress_bar("estimate") as progress:
        run = Run(log, settings, method, progress)
        if output.suffix.lower() in TRACKS:
            _write_track(output, run)
        elif is_bag_name(output):
            write_result_bag(output, run.with_reports(), settings)
        else:
            write_estimates(output, run.estimates())
    return [*(f"note: {note}" for note in run.notes), f"{output}: {run.summary()}"]


def fuse(
    source: Path,
    output: Path,
    settings: Settings,
    fusion: FusionSettings,
    topics: Topics,
    imu: Path | None = None,
    any_vehicle: bool = False,
    method: str = "filter",
    poses: Path | None = None,
) -> list[str]:
    """Write the fused attitude of a log as CSV, as a track or as a bag. The IMU is its own, or that in `imu`."""
    check_suffix(output, RESULTS)
    log, settings = _open(source, output, settings, topics, any_vehicle, fused=_Fused(fusion, imu or source, poses))
    with progress_bar("fuse") as progress:
        run = FusedRun(log, settings, fusion, progress, method)
        if output.suffix.lower() in TRACKS:
            _write_track(output, run)
        elif is_bag_name(output):
            mounting = run.fusion_settings.mounting
            frame = "imu_link" if mounting else settings.body_frame
            write_fused_bag(output, run.attitudes(), frame, mounting, run.odometry, settings)
        else:
            write_fused(output, run.attitudes(), lambda: run.source.navigation)
    return [*(f"note: {note}" for note in run.notes), f"{output}: {run.summary()}"]


def _write_track(output: Path, run: Run | FusedRun) -> None:
    from .logs.writers.tracks import write_track
    from .tracks import track_of

    held = write_track(output, track_of(run))
    run.notes.append(f"the track has {held}")


def _open(
    source: Path,
    output: Path,
    settings: Settings,
    topics: Topics,
    any_vehicle: bool,
    reference: bool = False,
    fused: _Fused | None = None,
) -> tuple[Log, Settings]:
    """Return the log, with the further sensors if it is to be `fused`, and the settings for it."""
    wheels, (fusion, imu, poses) = settings.vehicle in WHEELED_VEHICLES, fused or (None, None, None)
    log = open_log(source, topics, reference, not settings.velocity_from_fix, imu == source, wheels, bool(imu), fusion)
    refuse_overwrite(output, log.path)
    if imu and imu != source:
        second = open_imu(imu, topics, reference, wheels, fusion)
        refuse_overwrite(output, second.path)
        log = PairedLog(log, second)
    if poses:
        log.beside = open_poses(poses)
        refuse_overwrite(output, log.beside.path)
    return log, with_vehicle(settings, log) if any_vehicle else settings


def evaluate(
    source: Path,
    output: Path,
    settings: Settings,
    method: str,
    topics: Topics,
    fusion: FusionSettings | None = None,
    imu: Path | None = None,
    any_vehicle: bool = False,
    poses: Path | None = None,
) -> list[str]:
    """Write the report on a log; with `fusion`, on the fused attitude too."""
    from .analysis.report import Evaluation

    check_suffix(output, (".html", ".htm"))
    require("matplotlib", "drawing plots")
    fused = _Fused(fusion, imu or source, poses) if fusion else None
    log, settings = _open(source, output, settings, topics, any_vehicle, True, fused)
    with text_output(output) as stream, progress_bar("evaluate") as progress:
        run = Run(log, settings, method)
        evaluation = Evaluation(run, progress, FusedRun(log, settings, fusion, method=method) if fusion else None)
        stream.write(evaluation.html())
    return [*(f"note: {note}" for note in evaluation.notes), *evaluation.findings(), f"{output}: {evaluation.summary}"]


def calibrate(
    source: Path,
    output: Path,
    settings: Settings,
    fusion: FusionSettings,
    topics: Topics,
    imu: Path | None = None,
    any_vehicle: bool = False,
    poses: Path | None = None,
) -> list[str]:
    """Write a parameter file with what a log shows of the installation. What is set already is its starting point."""
    from .analysis.installation import calibration
    from .analysis.installation.parameter_file import left_out, parameter_file

    check_suffix(output, (".yaml", ".yml"))
    log, settings = _open(source, output, settings, topics, any_vehicle, fused=_Fused(fusion, imu or source, poses))
    run, passes = FusedRun(log, settings, fusion), count()
    with text_output(output) as stream, progress_bar("calibrate") as progress:

        def samples() -> Iterator[Sample]:
            done = next(passes)
            return tracked(log.samples(), progress, lambda _: (done + log.position) / calibration.PASSES)

        try:
            found = calibration.calibrate(samples, run.settings, run.fusion_settings)
        except calibration.NothingToCalibrateError as error:
            raise log.error(str(error)) from None
        # What the log has made of the settings is no part of the installation.
        found.settings = replace(settings, latency=found.settings.latency, tuning=found.settings.tuning)
        found.fusion = replace(found.fusion, steady_clock=fusion.steady_clock)
        if run.fusion_settings.mounting and not found.fusion.mounting:  # or the URDF would win over these zeros
            found.fusion = replace(found.fusion, ignore_urdf=True)
        stream.write(parameter_file(found, source.name, log.imu_factors))
    notes = [*run.notes, *log.notes, *filter(None, [log.damage]), *left_out(found)]
    return [*(f"note: {note}" for note in notes), f"{output}: {', '.join(found.sigmas) or 'nothing'} measured"]


def simulate(output: Path, scenario: Scenario, imu: bool = False) -> list[str]:
    """Write a simulated flight as CSV or as a bag; with `imu`, also an IMU, in a second CSV file or in the bag."""
    from .logs.writers.tracks import write_poses
    from .sim.simulation import Simulation

    check_suffix(output, (".csv", *BAGS))
    for source in (scenario.flight, scenario.constellation):
        if Path(source).is_file():
            refuse_overwrite(output, Path(source))
    as_bag, lines = is_bag_name(output), []
    if imu and not as_bag and not output.suffix:
        raise AttitudeError(f"{output}: the IMU needs a second file, so name the output, such as flight.csv")
    with progress_bar("simulate") as progress:
        simulation = Simulation(scenario, (lambda share: progress(0.3 * share)) if progress and as_bag else progress)
        readings = len(simulation.imu.t) if imu else 0
        if as_bag:
            samples = simulation.samples(simulation.constellation.start, imu)
            total = 3 * simulation.plan.epochs + readings + (sum(map(len, simulation.aids.values())) if imu else 0)
            write_receiver_bag(
                output, tracked(samples, progress, lambda index: 0.3 + 0.7 * index / total), SERVICE_COMPASS
            )
        else:
            write_columns(output, simulation.columns())
            if imu:
                second = output.with_suffix(f".imu{output.suffix}")
                write_columns(second, simulation.imu_columns())
                lines.append(f"{second}: {readings} IMU samples")
            if poses := imu and simulation.aids.get("external_odom"):
                third = output.with_suffix(".odometry.tum")
                write_poses(third, poses)
                lines.append(f"{third}: {len(poses)} poses")
    satellites = simulation.solutions.satellites
    return [f"{output}: {len(satellites)} epochs, {satellites.min()} to {satellites.max()} satellites in view", *lines]


def reproduce(folder: Path, seeds: int) -> list[str]:
    """Write the paper's study."""
    from .analysis.study import Study
    from .analysis.study_page import study_page

    require("matplotlib", "drawing plots")
    if folder.exists() and not folder.is_dir():
        raise AttitudeError(f"{folder}: a file of this name exists; the output is a folder")
    table, page = folder / "table2.csv", folder / "study.html"
    with text_output(table) as table_stream, text_output(page) as page_stream, progress_bar("reproduce") as progress:
        study = Study(seeds, progress)
        table_stream.write(study.table())
        page_stream.write(study_page(study))
    claims = [f"{each.verdict}: {each.text} ({each.evidence})" for each in study.claims()]
    return [*claims, f"wrote {table} and {page}"]
