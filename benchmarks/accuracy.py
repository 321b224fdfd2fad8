"""The product beside the plain formulas and a sliding-window regression, on logs with a reference.

usage: python -m benchmarks.accuracy FOLDER...

A FOLDER holds CSV logs with ref_ columns; names that begin with "car" or "boat" are such vehicles.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

from bd_pseudo_attitude import Reference, Settings, Velocity
from bd_pseudo_attitude.analysis.errors import ReferenceTrack, Series, wrap_deg
from bd_pseudo_attitude.core.formulas import pseudo_attitude
from bd_pseudo_attitude.core.samples import Array
from bd_pseudo_attitude.logs.detect import open_log
from bd_pseudo_attitude.pipeline import estimator_for

from .common import markdown_row, three
from .regression import regression

METHODS = ("regression", "filter", "smooth")
VEHICLES = {"car": "ground", "boat": "marine"}
UNDER_WAY = {"ground": 3.0, "marine": 1.0}  # m/s
SETTLING = 5  # epochs left out at the start


class Scored:
    """One log's errors. An epoch counts if the vehicle is under way; a withheld one takes the plain error."""

    def __init__(self, path: Path) -> None:
        samples = list(open_log(path).samples())
        settings = Settings(vehicle=VEHICLES.get(path.name.split("_")[0], "fixed_wing"))
        velocities = [each for each in samples if isinstance(each, Velocity)]
        t = np.array([each.t for each in velocities])
        velocity = np.array([(each.x, each.y, each.z or 0.0) for each in velocities])
        self.reference = ReferenceTrack([each for each in samples if isinstance(each, Reference)]).at(t)
        self.series = {method: Series.of(estimator_for(method, settings).run(samples)) for method in METHODS[1:]}
        speed = np.hypot(velocity[:, 0], velocity[:, 1])
        under_way = UNDER_WAY.get(settings.vehicle, 30.0 if speed.max() > 40.0 else 7.0)
        counted = (speed > under_way) & np.isfinite(self.reference).all(axis=1) & (np.arange(len(t)) >= SETTLING)

        plain = wrap_deg(_plain_formulas(t, velocity) - self.reference)[counted]
        self.rms = {"plain": np.sqrt(np.mean(plain**2, axis=0))}
        self.covered: dict[str, Array] = {}
        self.available: dict[str, float] = {}
        for method in METHODS:
            series = self.series.get(method)
            error = wrap_deg((series.body if series else regression(t, velocity)) - self.reference)[counted]
            given = np.isfinite(error).all(axis=1)
            self.rms[method] = np.sqrt(np.mean(np.where(given[:, None], error, plain) ** 2, axis=0))
            if series:
                self.covered[method] = np.mean(np.abs(error[given]) <= 2.0 * series.sigma[counted][given], axis=0)
                self.available[method] = given.mean()


def _plain_formulas(t: Array, velocity: Array) -> Array:
    """Return the paper's angles at every epoch, with its arcsine and no validity rule."""
    acceleration = np.vstack([np.zeros(3), np.diff(velocity, axis=0) / np.diff(t)[:, None]])
    angles = np.array([pseudo_attitude(tuple(v), tuple(a)) for v, a in zip(velocity, acceleration)])
    angles[:, 2] = np.arcsin(np.sin(angles[:, 2]))
    return np.degrees(angles)


def main() -> None:
    """Print the tables, as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    arguments = parser.parse_args()
    paths = [path for folder in arguments.folders for path in sorted(folder.glob("*.csv")) if ".imu." not in path.name]
    logs = {path.stem: Scored(path) for path in paths}
    if not logs:
        sys.exit(f"no CSV logs in {', '.join(map(str, arguments.folders))}")
    markdown_row("log", "plain", *METHODS, "filter within two sigma", "filter available")
    markdown_row(*["---"] * 7)
    for name, log in logs.items():
        markdown_row(
            name, *map(three, log.rms.values()), three(log.covered["filter"], ".0%"), f"{log.available['filter']:.1%}"
        )
    print()
    markdown_row("ratio to plain", *METHODS)
    markdown_row(*["---"] * 4)
    for group in sorted({name.split("_")[0] for name in logs}):
        members = [log.rms for name, log in logs.items() if name.split("_")[0] == group]
        ratios = (
            np.exp(np.mean([np.log(rms[method] / rms["plain"]) for rms in members], axis=0)) for method in METHODS
        )
        markdown_row(group, *map(three, ratios))
    shares = (np.mean([log.covered[method] for log in logs.values()], axis=0) for method in METHODS[1:])
    markdown_row("within two sigma, mean of all logs", "no sigma", *(three(each, ".0%") for each in shares))


if __name__ == "__main__":
    main()
