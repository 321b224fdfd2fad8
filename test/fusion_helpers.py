"""Simulated runs with an IMU, and the fusion's errors on them."""

import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bd_pseudo_attitude import Fix, Fusion, FusionSettings, ImuSample, Settings, Velocity
from bd_pseudo_attitude.sim.faults import inject, parse_faults
from bd_pseudo_attitude.sim.simulation import Scenario, Simulation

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
        if isinstance(sample, ImuSample):
            events.append((due, sample))
        elif isinstance(sample, (Fix, Velocity)):
            events.append((due + delay, sample._replace(t=sample.t + delay * stamped_on_arrival)))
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

    def between(self, start, end=np.inf):
        inside = (self.t >= start) & (self.t < end)
        return self._replace(t=self.t[inside], error=self.error[inside], sigma=self.sigma[inside])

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


def fused(simulation, samples=None, truth_at=lambda t: t, **options):
    own = {name: options.pop(name) for name in vars(FusionSettings()) if name in options}
    fusion = Fusion(Settings(**{"vehicle": simulation.plan.conditions.vehicle, **options}), FusionSettings(**own))
    attitudes, said = [], {}
    for attitude in fusion.run(samples_of(simulation) if samples is None else samples):
        attitudes.append(attitude)
        if not len(attitudes) % 5:
            said.update(dict.fromkeys([fusion.reason, *fusion.warnings]))
    t = truth_at(np.array([each.t for each in attitudes]))
    truth = np.column_stack([np.interp(t, simulation.imu.t, np.unwrap(each)) for each in simulation.imu.body.T])
    error = (np.degrees([each.angles for each in attitudes] - truth) + 180) % 360 - 180
    return Result(fusion, attitudes, t, error, np.degrees([each.sigmas for each in attitudes]), "\n".join(said))
