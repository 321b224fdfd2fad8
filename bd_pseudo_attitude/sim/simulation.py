"""A flight and its receiver together, as samples or as a table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import merge
from math import degrees, isfinite

import numpy as np

from ..core.options import check_options, option
from ..core.samples import Array, Fix, ImuSample, Reference, Sample, Velocity
from .aids import SENSORS, parse_sensors, sense_aids
from .flight import fly
from .imu import Readings, sense
from .plan import BUILT_IN, MAX_RATE, load_plan
from .receiver import RANGE_SIGMA, receive
from .tle import load_constellation

# The columns of the IMU's table for each further sensor, with the factor from SI. Poses have a file of their own.
AID_COLUMNS = {"wheels": ("wheel_speed", 1.0), "magnetometer": ("mx my mz", 1e6), "barometer": ("pressure", 1.0)}


@dataclass(frozen=True)
class Scenario:
    """What to simulate."""

    flight: str = option("airliner", f"A built-in flight ({', '.join(BUILT_IN)}) or a YAML file of legs.")
    constellation: str = option("bds35", "bds14, bds35 or a TLE file.")
    seed: int = option(0, "The same seed gives the same noise.", limits=(0, 2**31 - 1))
    rate: float = option(0.0, "Epochs per second; 0 takes the flight's own.", limits=(0.0, MAX_RATE))
    noise_scale: float = option(1.0, "Factor on the receiver's noise and the IMU's errors.", limits=(0.0, 100.0))
    airframe_mask: bool = option(False, "Let the banked airframe hide satellites.")
    imu_rate: float = option(100.0, "IMU samples per second.", limits=(5.0, 1000.0))
    sensors: str = option("", f"Those beside the IMU, among {', '.join(SENSORS)}; if empty, the flight's own.")

    def __post_init__(self) -> None:
        check_options(self)
        parse_sensors(self.sensors)


class Simulation:
    """Runs a scenario."""

    def __init__(self, scenario: Scenario, progress: Callable[[float], None] | None = None) -> None:
        self._scenario = scenario
        self.plan = load_plan(scenario.flight, scenario.rate)
        self.constellation = load_constellation(scenario.constellation)
        self.flight = fly(self.plan)
        self._range_sigma = scenario.noise_scale * RANGE_SIGMA
        self._rate_sigma = scenario.noise_scale * self.plan.conditions.range_rate_sigma
        self.solutions = receive(
            self.flight, self.constellation, self._rate_sigma, scenario.seed, scenario.airframe_mask,
            self._range_sigma, progress,
        )  # fmt: skip
        self.sensors = parse_sensors(scenario.sensors or self.plan.conditions.sensors)
        start, solutions = 0.0, self.solutions
        for leg in self.plan.legs:
            hidden = (start <= self.flight.t) & (self.flight.t < start + leg.duration) & leg.roof
            for values in (solutions.latitude, solutions.longitude, solutions.height, solutions.velocity):
                values[hidden] = np.nan
            solutions.satellites[hidden], start = 0, start + leg.duration

    @cached_property
    def imu(self) -> Readings:
        """The IMU's readings."""
        return sense(self.plan, self._scenario.imu_rate, self._scenario.seed, self._scenario.noise_scale)

    @cached_property
    def aids(self) -> dict[str, list[Sample]]:
        """The samples of the further sensors, by their names."""
        scenario, rate = self._scenario, self._scenario.imu_rate
        if not self.sensors:
            return {}
        flight = fly(replace(self.plan, conditions=replace(self.plan.conditions, rate=rate)))
        return sense_aids(flight, rate, self.sensors, scenario.seed, scenario.noise_scale)

    def samples(self, start: float = 0.0, imu: bool = False) -> Iterator[Sample]:
        """Yield a fix, a velocity and the true body attitude for each epoch, and the other sensors' if asked.

        `start` is added to the times.
        """
        if not imu:
            return self._epochs(start)
        readings = (
            ImuSample(float(t) + start, tuple(rate.tolist()), tuple(force.tolist()))
            for t, rate, force in zip(self.imu.t, self.imu.rate, self.imu.force)
        )
        aids = ([each._replace(t=each.t + start) for each in samples] for samples in self.aids.values())
        return merge(self._epochs(start), *aids, readings, key=lambda sample: sample.t)

    def _epochs(self, start: float) -> Iterator[Sample]:
        flight, solutions = self.flight, self.solutions
        table = np.column_stack(
            [
                flight.t,
                solutions.latitude,
                solutions.longitude,
                solutions.height,
                solutions.velocity,
                solutions.dop**2,
                flight.body,
            ]
        )
        position, speed = self._range_sigma**2, self._rate_sigma**2
        for row in table:
            t, latitude, longitude, height, ve, vn, vu, east, north, up, heading, pitch, roll = row.tolist()
            t, valid = t + start, isfinite(latitude)
            variance = (position * east, position * north, position * up) if valid else None
            yield Fix(t, degrees(latitude), degrees(longitude), height, valid, variance)
            yield Velocity(t, ve, vn, vu, (speed * east, speed * north, speed * up) if valid else None)
            yield Reference(t, heading, pitch, roll)

    def columns(self) -> dict[str, tuple[Array, int]]:
        """Return the columns of the CSV file, each with its number of decimals."""
        flight, solutions = self.flight, self.solutions
        dop = solutions.dop
        horizontal = np.hypot(dop[:, 0], dop[:, 1])
        return {
            "t": (flight.t, 6),
            "lat": (np.degrees(solutions.latitude), 9),
            "lon": (np.degrees(solutions.longitude), 9),
            "alt": (solutions.height, 3),
            **_three("ve vn vu", solutions.velocity, 5),
            "speed_acc": (self._rate_sigma * horizontal / np.sqrt(2.0), 5),
            **_three("ref_heading ref_pitch ref_roll", np.degrees(flight.body), 5),
            **_three("ref_course ref_climb ref_bank", np.degrees(flight.pseudo), 5),
            **_three("ref_ve ref_vn ref_vu", flight.velocity, 5),
            "has_fix": (np.isfinite(solutions.latitude), 0),
            "satellites": (solutions.satellites, 0),
            "hdop": (horizontal, 3),
            "vdop": (dop[:, 2], 3),
            "pos_acc": (self._range_sigma * dop[:, :2].max(axis=1), 3),
        }

    def imu_columns(self) -> dict[str, tuple[Array, int]]:
        """Return the columns of the IMU's CSV file, each with its number of decimals."""
        return {
            "t": (self.imu.t, 6),
            **_three("gx gy gz", self.imu.rate, 7),
            **_three("ax ay az", self.imu.force, 6),
            **_three("ref_heading ref_pitch ref_roll", np.degrees(self.imu.body), 5),
            **{name: column for sensor in self.aids for name, column in self._aid_columns(sensor).items()},
        }

    def _aid_columns(self, sensor: str) -> dict[str, tuple[Array, int]]:
        names, factor = AID_COLUMNS.get(sensor, ("", 1.0))
        if not names:
            return {}
        rows, values = np.array(self.aids[sensor]), np.full((len(self.imu.t), len(names.split())), np.nan)
        values[np.searchsorted(self.imu.t, rows[:, 0])] = factor * rows[:, 1 : 1 + values.shape[1]]
        return _three(names, values, 3)


def _three(names: str, values: Array, decimals: int) -> dict[str, tuple[Array, int]]:
    return {name: (column, decimals) for name, column in zip(names.split(), values.T)}
