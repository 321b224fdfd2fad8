"""Simulated runs with an IMU, and the fusion's errors on them."""

import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bd_pseudo_attitude import (
    Fix,
    Fusion,
    FusionSettings,
    FusionSmoother,
    ImuSample,
    Reference,
    Settings,
    Velocity,
    WheelSpeed,
)
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.sim.faults import inject, parse_faults
from bd_pseudo_attitude.sim.simulation import Scenario, Simulation

METRES = 111_200.0  # in a degree of latitude
BOAT = """{vehicle: marine, rate: 5, wind: {east: 0.6, north: -0.4}, start: {speed: 3, heading_deg: 10}, legs: [
  {duration: 10}, {duration: 18, turn_rate_deg_s: 10}, {duration: 15, speed: 5}, {duration: 20, turn_rate_deg_s: -9},
  {duration: 30}, {duration: 10, speed: 1}, {duration: 15}]}"""


@cache
def simulated(flight, seed=0, **options):
    with tempfile.TemporaryDirectory() as folder:
        if "{" in flight:
            Path(folder, "plan.yaml").write_text(flight)
            flight = str(Path(folder, "plan.yaml"))
        return Simulation(Scenario(flight=flight, seed=seed, **{"imu_rate": 50.0, **options}))


def samples_of(simulation, faults="", delay=0.0, stamped_on_arrival=True):
    """Return the samples in their order of arrival, with the GNSS arriving `delay` late."""
    events = []
    for due, sample in inject(parse_faults(faults), ((each.t, each) for each in simulation.samples(imu=True))):
        if isinstance(sample, (Fix, Velocity)):
            events.append((due + delay, sample._replace(t=sample.t + delay * stamped_on_arrival)))
        elif not isinstance(sample, Reference):
            events.append((due, sample))
    return [sample for _, sample in sorted(events, key=lambda event: event[0])]


def on_imu(samples, change):
    return [change(each) if isinstance(each, ImuSample) else each for each in samples]


class Result(NamedTuple):
    """Errors and sigmas are in degrees, NaN without an attitude."""

    fusion: Fusion
    attitudes: list
    t: np.ndarray
    error: np.ndarray
    sigma: np.ndarray
    said: str
    missed: np.ndarray  # the level error of the position, in m
    position_sigma: np.ndarray

    def between(self, start, end=np.inf):
        inside = (self.t >= start) & (self.t < end)
        series = ("t", "error", "sigma", "missed", "position_sigma")
        return self._replace(**{name: getattr(self, name)[inside] for name in series})

    @property
    def position_rms(self):
        return np.sqrt(np.nanmean(self.missed**2))

    @property
    def seconds_lost(self):
        """For how long the position is beyond four sigma."""
        return np.mean(self.missed > 4 * self.position_sigma) * np.ptp(self.t)

    @property
    def available(self):
        return np.isfinite(self.error[:, 0]).mean()

    @property
    def rms(self):
        return np.sqrt(np.nanmean(self.error**2, axis=0))

    @property
    def seconds_wrong(self):
        """For how long an angle is beyond four sigma and half a degree."""
        return np.any(np.abs(self.error) > 4 * self.sigma + 0.5, axis=1).mean() * np.ptp(self.t)


def fused(simulation, samples=None, truth_at=lambda t: t, smooth=False, **options):
    own = {name: options.pop(name) for name in vars(FusionSettings()) if name in options}
    settings = Settings(**{"vehicle": simulation.plan.conditions.vehicle, **options}), FusionSettings(**own)
    source = FusionSmoother(*settings) if smooth else Fusion(*settings)
    fusion = source.live if smooth else source
    attitudes, said, places = [], {}, []
    for attitude in source.run(samples_of(simulation) if samples is None else samples):
        attitudes.append(attitude)
        found = source.navigation
        places.append((*found.site[:2], found.position_sigma) if found and found.site else (np.nan,) * 3)
        if not len(attitudes) % 5:
            said.update(dict.fromkeys([fusion.reason, *fusion.warnings, *fusion.notes]))
    t = truth_at(np.array([each.t for each in attitudes]))
    truth = np.column_stack([np.interp(t, simulation.imu.t, np.unwrap(each)) for each in simulation.imu.body.T])
    error = (np.degrees([each.angles for each in attitudes] - truth) + 180) % 360 - 180
    sigma, (latitude, longitude, position_sigma) = np.degrees([each.sigmas for each in attitudes]), np.transpose(places)
    true_latitude, true_longitude, _ = place_at(simulation.flight, t)
    east = ((longitude - true_longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    missed = METRES * np.hypot(east, latitude - true_latitude)
    return Result(fusion, attitudes, t, error, sigma, "\n".join(said), missed, position_sigma)


def place_at(flight, t):
    """Return the true latitude and longitude in degrees, and the height."""
    angles = np.degrees([flight.latitude, np.unwrap(flight.longitude)])
    return [np.interp(t, flight.t, each) for each in (*angles, flight.height)]


def robot_samples(simulation, sigma=0.014, rate=5, arm=(0, 0, 0), wheels=None, error=None, seed=0):
    """Return the IMU's samples with fixes alone, 0.1 s late.

    Their error is white up to RTK's 1.4 cm, and a smooth wander beyond. `error` gives for a time a further error east
    and north, and the sigma that is stated then, or None for no fix. `wheels` gives the reading for a time and speed.
    """
    flight, random = simulation.flight, np.random.default_rng(seed)
    periods, phases = random.uniform(40, 200, (6, 3)), random.uniform(0, 7, (6, 3))
    samples = [each for each in simulation.samples(imu=True) if isinstance(each, ImuSample)]
    for index in range(0, len(flight.t), round(simulation.plan.conditions.rate / rate)):
        t = float(flight.t[index])
        if (added := error(t) if error else (0, 0, sigma)) is None:
            continue
        wander = np.sin(2 * np.pi * t / periods + phases).sum(axis=0) / 3**0.5 * 0.8 * (sigma - 0.014)
        offset = (
            wander
            + random.normal(0, 0.01, 3)
            + (*added[:2], 0)
            + np.multiply(arm, (1, -1, 1)) @ flight.body_axes[index]
        )
        site, _ = Geodetic(*map(float, place_at(flight, t))).moved(*offset.tolist())
        samples.append(Fix(t + 0.1, *site, True, (added[2] ** 2, added[2] ** 2, 4 * added[2] ** 2)))
    speeds = np.sum(flight.velocity * flight.body_axes[:, 0], axis=1) + random.normal(0, 0.01, len(flight.t))
    samples += [WheelSpeed(t, wheels(t, speed)) for t, speed in zip(flight.t.tolist(), speeds.tolist()) if wheels]
    return sorted(samples, key=lambda each: each.t)
