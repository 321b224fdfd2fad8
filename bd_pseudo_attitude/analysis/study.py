"""The paper's study: its airliner under both constellations, and the tests of its claims."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..core.options import Option
from ..core.samples import Array
from ..core.settings import Settings
from ..pipeline import METHODS, estimator_for
from ..sim.constellation import BUILT_IN, Constellation
from ..sim.receiver import earth_position, geometry, in_view, lines_of_sight, local_axes
from ..sim.simulation import Scenario, Simulation
from .errors import Series, wrap_deg

ANGLES = ("course", "climb", "bank")
SEEDS = 5
STUDY_SEEDS = Option("seeds", SEEDS, "Runs for each constellation.", None, (1, 100))
# Mean and standard deviation in degrees, from table 2 of Meng, Liu and Zeng (2013).
PAPER = {
    "bds14": ((0.0017, 0.075), (-0.0021, 0.074), (0.0379, 1.651)),
    "bds35": ((0.0008, 0.057), (0.0010, 0.056), (0.0398, 1.270)),
}
PLACE_DEG = (32.0, 118.8)
DAY = np.arange(0.0, 86400.0, 300.0)  # s
HOLDING_HEIGHT = 3000.0  # m
BANKS_DEG = (0, 15, 25, 35, 45, 60)
USABLE_PDOP = 6.0
SLOW, FAST = 100.0, 200.0  # m/s


class Claim(NamedTuple):
    """One of the paper's statements, whether it holds here, and the figures that say so."""

    text: str
    confirmed: bool
    evidence: str

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        return "confirmed" if self.confirmed else "not confirmed"


def sky(constellation: Constellation, t: Array, height: float) -> Array:
    """Return the directions (times, satellites, 3) to the satellites from PLACE_DEG, as east, north, up."""
    latitude, longitude = (np.full(len(t), angle) for angle in np.radians(PLACE_DEG))
    sight, _ = lines_of_sight(constellation.states(t)[0], earth_position(latitude, longitude, np.full(len(t), height)))
    return sight @ local_axes(latitude, longitude).transpose(0, 2, 1)


def availability(constellation: Constellation, bank_deg: float) -> tuple[float, float]:
    """Return the share of a day's circling at a bank with a solution, and with a PDOP of at most USABLE_PDOP."""
    headings, bank = np.radians(np.arange(0.0, 360.0, 15.0)), np.radians(bank_deg)
    sight = np.repeat(sky(constellation, DAY, HOLDING_HEIGHT), len(headings), axis=0)
    headings = np.tile(headings, len(sight) // len(headings))
    tilted = [np.sin(bank) * np.cos(headings), -np.sin(bank) * np.sin(headings), np.full(len(headings), np.cos(bank))]
    inverse = geometry(sight, in_view(sight, np.column_stack(tilted)))[1]
    pdop = np.sqrt(np.trace(inverse[:, :3, :3], axis1=1, axis2=2))
    return float(np.mean(np.isfinite(pdop))), float(np.mean(pdop <= USABLE_PDOP))


class Study:
    """Every method sees the same measurements, and an epoch counts if every method gives an attitude for it."""

    def __init__(self, seeds: int = SEEDS, progress: Callable[[float], None] | None = None) -> None:
        self.seeds = seeds
        self.simulations: dict[str, Simulation] = {}  # of the first seed
        self.errors: dict[tuple[str, str], Array] = {}  # (seeds, epochs, 3) in degrees, by constellation and method
        for index, name in enumerate(BUILT_IN):
            runs = []
            for seed in range(seeds):
                simulation = Simulation(Scenario(constellation=name, seed=seed))
                self.simulations.setdefault(name, simulation)
                samples = list(simulation.samples())
                pseudo = np.array([Series.of(estimator_for(each, Settings()).run(samples)).pseudo for each in METHODS])
                errors = wrap_deg(pseudo - np.degrees(simulation.flight.pseudo))
                runs.append(np.where(np.isfinite(errors).all(axis=0), errors, np.nan))
                if progress:
                    progress((index * seeds + seed + 1) / (len(BUILT_IN) * seeds))
            self.errors.update(((name, method), each) for method, each in zip(METHODS, np.stack(runs, axis=1)))
        self.flight = simulation.flight
        self.speed = np.hypot(self.flight.velocity[:, 0], self.flight.velocity[:, 1])
        self.availability = {
            name: [availability(each.constellation, bank) for bank in BANKS_DEG]
            for name, each in self.simulations.items()
        }

    def statistics(self, constellation: str, method: str, angle: str) -> tuple[float, float]:
        """Return the mean and the standard deviation of an error, in degrees."""
        errors = self.errors[constellation, method][:, :, ANGLES.index(angle)]
        return float(np.nanmean(errors)), float(np.nanstd(errors))

    def table(self) -> str:
        """Return table2.csv."""
        rows = [
            "{},{},{},{:.5f},{:.5f}\n".format(name, method, angle, *self.statistics(name, method, angle))
            for name, method in self.errors
            for angle in ANGLES
        ]
        return "constellation,method,angle,mean_deg,std_deg\n" + "".join(rows)

    def claims(self) -> list[Claim]:
        """Test the paper's statements, on its own method; "mostly" and "about" are read as 90% of epochs."""
        errors = np.abs(np.concatenate([self.errors[name, "paper"] for name in BUILT_IN]))
        slow, fast = errors[:, self.speed < SLOW].reshape(-1, 3), errors[:, self.speed > FAST].reshape(-1, 3)
        (slow_rms, slow_in), (fast_rms, fast_in) = (
            (
                np.sqrt(np.nanmean(part**2, axis=0)),
                np.sum(part <= (0.5, 0.5, 3.0), axis=0) / np.isfinite(part).sum(axis=0),
            )
            for part in (slow, fast)
        )

        def both(low: float, high: float, form: str) -> str:
            return f"{low:{form}} below {SLOW:.0f} m/s, {high:{form}} above {FAST:.0f} m/s"

        claims = []
        for axis, angle in enumerate(ANGLES[:2]):
            grows = bool(slow_rms[axis] > 1.5 * fast_rms[axis])
            claims.append(
                Claim(
                    f"The {angle} error grows at low speed", grows, f"RMS {both(slow_rms[axis], fast_rms[axis], '.3f')}"
                )
            )
            evidence = f"{both(slow_in[axis], fast_in[axis], '.1%')}; largest {np.nanmax(errors[..., axis]):.2f} deg"
            claims.append(Claim(f"The {angle} error stays within about 0.5 deg", bool(slow_in[axis] >= 0.9), evidence))
        mostly = bool(min(slow_in[2], fast_in[2]) >= 0.9)
        claims.append(Claim("The bank error stays mostly within 3 deg", mostly, both(slow_in[2], fast_in[2], ".1%")))
        steady = bool(0.8 < slow_rms[2] / fast_rms[2] < 1.25)
        claims.append(
            Claim("The bank error does not depend on speed", steady, f"RMS {both(slow_rms[2], fast_rms[2], '.2f')}")
        )
        for bank in (25, 45):
            few, many = (self.availability[name][BANKS_DEG.index(bank)][0] for name in BUILT_IN)
            text = f"Holding at {bank} deg of bank can lose the solution with 14 satellites but not with 35"
            claims.append(Claim(text, few < 1.0 and many == 1.0, f"a solution {few:.2%} and {many:.2%} of the day"))
        return claims
