"""The fusion beside three other filters, on logs with an IMU and a reference.

usage: python -m benchmarks.fusion_accuracy FOLDER

FOLDER holds pairs NAME.csv and NAME.imu.csv; names that begin with "car" or "rover" are ground vehicles.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bd_pseudo_attitude import Estimator, Fix, Fusion, ImuSample, Reference, Settings, Velocity
from bd_pseudo_attitude.analysis.errors import ReferenceTrack, Series, wrap_deg
from bd_pseudo_attitude.core.frames import from_quaternion
from bd_pseudo_attitude.core.samples import Array, Sample
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog

from .common import markdown_row, three

SETTLING = 10.0  # s after the first movement
CUT = (100.0, 60.0, 80.0)  # of every 100 s, the GNSS is cut from 60 to 80
FLIP = np.array([1.0, -1.0, -1.0])  # between forward-left-up and forward-right-down


class Recording(NamedTuple):
    """A pair of logs, and its IMU as arrays over n samples."""

    samples: Sequence[Sample]
    settings: Settings
    t: Array  # (n,)
    rate: Array  # (n, 3)
    force: Array  # (n, 3)
    reference: Array  # (n, 3), in degrees
    start: float
    end: float

    @staticmethod
    def read(path: Path) -> Recording:
        """Read NAME.csv and NAME.imu.csv."""
        imu_log = open_imu(path.with_suffix(".imu.csv"))
        samples = [each for each in PairedLog(open_log(path), imu_log).samples() if not isinstance(each, Reference)]
        imu = [each for each in samples if isinstance(each, ImuSample)]
        t = np.array([each.t for each in imu])
        reference = ReferenceTrack([each for each in imu_log.samples() if isinstance(each, Reference)]).at(t)
        ground = path.name.startswith(("car", "rover"))
        under_way = 0.7 if ground else 10.0
        moving = [each.t for each in samples if isinstance(each, Velocity) and np.hypot(each.x, each.y) > under_way]
        settings = Settings(vehicle="ground" if ground else "fixed_wing")
        rate, force = np.array([each.rate for each in imu]), np.array([each.force for each in imu])
        return Recording(samples, settings, t, rate, force, reference, moving[0] + SETTLING, moving[-1])

    def is_cut(self, t: Array) -> Array:
        """Tell which times lie in a cut."""
        period, first, last = CUT
        phase = (t - self.start) % period
        return (t > self.start) & (first < phase) & (phase < last)

    def errors(self, angles: Array, counted: Array = True) -> Array:
        """Return the errors of `angles` in degrees, where the vehicle is under way."""
        return wrap_deg(angles - self.reference)[(self.start < self.t) & (self.t < self.end) & counted]


def _ours(log: Recording) -> Series:
    return Series.of_fused(Fusion(log.settings).run(log.samples))


def _gnss_alone(log: Recording) -> Array:
    series = Series.of(each for each in Estimator(log.settings).run(log.samples) if each.valid)
    return series.body[np.maximum(np.searchsorted(series.t, log.t, side="right") - 1, 0)]


def _tilt(quaternions: Array) -> Array:
    """Return pitch and roll for quaternions (w, x, y, z); without a magnetometer there is no heading."""
    angles = np.degrees([from_quaternion((x, y, z, w)) for w, x, y, z in quaternions])
    angles[:, 0] = np.nan
    return angles


def _vqf(log: Recording) -> Array:
    from vqf import VQF

    return _tilt(VQF(float(np.mean(np.diff(log.t)))).updateBatch(log.rate, log.force)["quat6D"])


def _madgwick(log: Recording) -> Array:
    from ahrs.filters import Madgwick

    return _tilt(Madgwick(gyr=log.rate, acc=log.force, Dt=float(np.mean(np.diff(log.t)))).Q)


def _pyins(log: Recording) -> Array:
    """Run python-ins from the true attitude, SETTLING before the scoring starts, with MEMS-grade noise."""
    import pandas as pd
    from pyins import filters, inertial_sensor, measurements, strapdown

    first = int(np.argmax((log.t >= log.start - SETTLING) & np.isfinite(log.reference).all(axis=1)))
    t = log.t[first:]
    names = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
    imu = pd.DataFrame(np.hstack([log.rate * FLIP, log.force * FLIP])[first:], t, names)
    velocities = [each for each in log.samples if isinstance(each, Velocity) and t[0] <= each.t < t[-1]]
    rows = [(each.y, each.x, -(each.z or 0.0)) for each in velocities]
    measured = pd.DataFrame(rows, [each.t for each in velocities], ["VN", "VE", "VD"])
    fix = next(each for each in log.samples if isinstance(each, Fix) and each.t >= t[0])
    heading, pitch, roll = log.reference[first]
    position = {"lat": fix.latitude_deg, "lon": fix.longitude_deg, "alt": fix.altitude}
    start = pd.Series({**position, **measured.iloc[0], "roll": roll, "pitch": pitch, "heading": heading}, name=t[0])
    result = filters.run_feedback_filter(
        start, 10.0, 1.0, 1.0, 1.0,
        strapdown.compute_increments_from_imu(imu, "rate"),
        inertial_sensor.EstimationModel(bias_sd=0.015, noise=0.001, bias_walk=7e-5),
        inertial_sensor.EstimationModel(bias_sd=0.06, noise=0.05, bias_walk=5e-4),
        [measurements.NedVelocity(measured[~measured.index.duplicated()], 0.2)],
        time_step=0.5,
    )  # fmt: skip
    angles = np.full(log.reference.shape, np.nan)
    angles[first:] = result.trajectory[["heading", "pitch", "roll"]].to_numpy()
    return angles


def _rms(errors: Array) -> str:
    if not len(errors):
        return ""
    known = np.isfinite(errors)
    return three(np.sqrt(np.nansum(errors**2, axis=0) / np.where(known.any(axis=0), known.sum(axis=0), np.nan)))


def main() -> None:
    """Print the tables, as Markdown."""
    paths = sorted(Path(sys.argv[1]).glob("*.imu.csv")) if len(sys.argv) == 2 else sys.exit(__doc__)
    others = {"GNSS alone": _gnss_alone, "vqf": _vqf, "Madgwick": _madgwick, "python-ins": _pyins}
    whole: list[tuple[str, ...]] = [("log", "fused", *others)]
    further: list[tuple[str, ...]] = [("log", "in cuts", "python-ins in cuts", "median sigma", "in two sigma")]
    for path in paths:
        name = path.name.removesuffix(".imu.csv")
        log = Recording.read(path.with_name(f"{name}.csv"))
        ours = _ours(log)
        errors, sigmas = log.errors(ours.body), log.errors(log.reference + ours.sigma)
        whole.append((name, _rms(errors), *(_rms(log.errors(other(log))) for other in others.values())))
        cut = log._replace(
            samples=[each for each in log.samples if isinstance(each, ImuSample) or not log.is_cut(each.t)]
        )
        in_cuts = [_rms(log.errors(angles, log.is_cut(log.t))) for angles in (_ours(cut).body, _pyins(cut))]
        covered = np.sum(np.abs(errors) <= 2.0 * sigmas, axis=0) / np.isfinite(errors).sum(axis=0)
        further.append((name, *in_cuts, three(np.nanmedian(sigmas, axis=0)), three(covered, ".0%")))
    for header, *rows in (whole, further) if paths else ():
        for row in (header, ["---"] * len(header), *rows):
            markdown_row(*row)
        print()


if __name__ == "__main__":
    main()
