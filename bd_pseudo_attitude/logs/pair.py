"""A GNSS log and a separate IMU log, read as one."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice
from math import inf, isfinite, nan

from ..core.fusion.interface import FusionSettings
from ..core.samples import Fix, ImuSample, Sample, Velocity
from ..drivers.aid_inputs import FUSION_INPUTS
from ..drivers.urdf import Installation
from .base import Log

LOOK_AHEAD = 8  # samples, among which an earlier stamp shows that the first has strayed
LEAP, LONGEST_STRAY, MOST_STRAYS = 2.5, 30.0, 50_000  # s by which the IMU's stamps go ahead; s and samples until back


def _with_true_times(samples: Iterator[Sample]) -> Iterator[tuple[Sample, float]]:
    """Yield each sample with its stamp, or with the time that it must have had if the stamps leap ahead and back."""
    held: list[Sample] = []
    last = inf  # the IMU's latest stamp before those
    for sample in samples:
        t = sample.t if isinstance(sample, ImuSample) else nan
        if held and (t < held[0].t - LEAP or t > held[0].t + LONGEST_STRAY or len(held) > MOST_STRAYS):
            lead = held[0].t - last if t < held[0].t - LEAP else 0.0
            yield from ((each, each.t - lead) for each in held)
            held, last = [], t
        if held or t > last + LEAP:
            held.append(sample)
        else:
            last = t if isfinite(t) else last
            yield sample, sample.t
    yield from ((each, each.t) for each in held)


class PairedLog(Log):
    """Interleaves two logs on one clock by their stamps, keeping the order of each.

    Of a sensor that only the fusion takes and that both logs have, the IMU's log gives the samples.
    """

    def __init__(self, gnss: Log, imu: Log) -> None:
        super().__init__(gnss.path)
        self._gnss, self._imu = gnss, imu
        self.open_axes, self.vehicle = gnss.open_axes, gnss.vehicle or imu.vehicle
        self.kind = f"{gnss.kind} with an IMU's {imu.kind}"
        self.lacks_imu = imu.lacks_imu and f"in {imu.path.name}, {imu.lacks_imu}"
        imu.compare_with(gnss)

    def installation(self, given: FusionSettings, body: str) -> Installation:
        """Return that of the IMU's log."""
        return self._imu.installation(given, body)

    @property
    def imu_factors(self) -> tuple[float, float]:
        """Those of the IMU's log."""
        return self._imu.imu_factors

    def has_velocity(self) -> bool:
        """Tell whether the GNSS log holds velocities."""
        return self._gnss.has_velocity()

    def interval(self) -> float:
        """Return that of the GNSS log."""
        return self._gnss.interval()

    def _read(self) -> Iterator[Sample]:
        self._imu.with_orientation, source = self.with_orientation, self._gnss.samples()
        ahead = deque(islice(source, LOOK_AHEAD))
        gnss_start, gnss_end, imu_start, imu_end = ahead[0].t if ahead else inf, -inf, inf, -inf
        aids, beside_imu, readings = {each.sample for each in FUSION_INPUTS}, set[type](), 0
        for sample, t in _with_true_times(self._imu.samples()):
            if isinstance(sample, ImuSample):
                self.position, imu_start, imu_end = self._imu.position, min(imu_start, sample.t), sample.t
                readings += 1
                while ahead and (not ahead[0].t > t or ahead[-1].t <= t):
                    gnss_end = ahead[0].t
                    if type(due := ahead.popleft()) not in beside_imu:
                        yield due
                    ahead.extend(islice(source, 1))
                yield sample
            elif not isinstance(sample, (Fix, Velocity)):
                if type(sample) in aids:
                    beside_imu.add(type(sample))
                yield sample
        self.notes = list(dict.fromkeys([*self.notes, *self._gnss.notes, *self._imu.notes]))
        if readings < 2:
            raise self._imu.error(f"it has {'only one IMU sample' if readings else 'no IMU samples'} to fuse")
        if gnss_start > imu_end + LEAP or (not ahead and gnss_end < imu_start):
            self.note(
                f"the two logs do not overlap: the GNSS starts at {gnss_start:.1f} s and the IMU at "
                f"{imu_start:.1f} s, but both must be on one clock"
            )
        elif ahead and 0.0 <= imu_end - imu_start < LEAP:
            self.note(f"{self._imu.path.name} ends after {readings} IMU samples, which is too soon for an attitude")
        self.skipped = self._gnss.skipped + self._imu.skipped
        self.first_skip = self._gnss.first_skip or f"{self._imu.path.name}: {self._imu.first_skip}"
