"""What each offline command does. Each returns the lines to tell the user."""

from __future__ import annotations

from pathlib import Path

from .analysis.report import Evaluation, error_rows
from .analysis.study import Study
from .analysis.study_page import study_page
from .core.errors import AttitudeError
from .core.settings import Settings
from .logs.base import Topics
from .logs.detect import open_log
from .logs.writers.atomic import refuse_overwrite
from .logs.writers.bag import is_bag_name, write_receiver_bag, write_result_bag
from .logs.writers.table import text_output, write_columns, write_estimates
from .messages import SERVICE_COMPASS
from .optional import require
from .pipeline import Run
from .progress import progress_bar, tracked
from .sim.simulation import Scenario, Simulation


def estimate(source: Path, output: Path, settings: Settings, method: str, topics: Topics) -> list[str]:
    """Write the attitude of a log as CSV or as a bag."""
    log = open_log(source, topics, reference=False, velocity=not settings.velocity_from_fix)
    refuse_overwrite(output, log.path)
    with progress_bar("estimate") as progress:
        run = Run(log, settings, method, progress)
        if is_bag_name(output):
            write_result_bag(output, run.with_reports(), settings)
        else:
            write_estimates(output, run.estimates())
    return [*(f"note: {note}" for note in run.notes), f"{output}: {run.summary()}"]


def evaluate(source: Path, output: Path, settings: Settings, method: str, topics: Topics) -> list[str]:
    """Write the report on a log."""
    require("matplotlib", "drawing plots")
    log = open_log(source, topics, velocity=not settings.velocity_from_fix)
    refuse_overwrite(output, log.path)
    with text_output(output) as stream, progress_bar("evaluate") as progress:
        run = Run(log, settings, method)
        evaluation = Evaluation(run, progress)
        stream.write(evaluation.html())
    errors = [f"{row[0]} error: {row[3]} deg RMS, {row[5]} within two sigma" for row in error_rows(evaluation.errors)]
    fitted = [f"fits this log: {name}: {value}" for name, value in evaluation.fitted.items()]
    return [*(f"note: {note}" for note in run.notes), *errors, *fitted, f"{output}: {run.summary()}"]


def simulate(output: Path, scenario: Scenario) -> list[str]:
    """Write a simulated flight as CSV or as a bag."""
    for source in (scenario.flight, scenario.constellation):
        if Path(source).is_file():
            refuse_overwrite(output, Path(source))
    as_bag = is_bag_name(output)
    with progress_bar("simulate") as progress:
        simulation = Simulation(scenario, (lambda share: progress(0.3 * share)) if progress and as_bag else progress)
        if as_bag:
            samples, count = simulation.samples(simulation.constellation.start), 3 * simulation.plan.epochs
            write_receiver_bag(
                output, tracked(samples, progress, lambda index: 0.3 + 0.7 * index / count), SERVICE_COMPASS
            )
        else:
            write_columns(output, simulation.columns())
    satellites = simulation.solutions.satellites
    return [f"{output}: {len(satellites)} epochs, {satellites.min()} to {satellites.max()} satellites in view"]


def reproduce(folder: Path, seeds: int) -> list[str]:
    """Write the paper's study."""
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
