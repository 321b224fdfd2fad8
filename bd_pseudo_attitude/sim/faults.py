"""Faults that real receivers and drivers show, for the mock receiver to inject."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from math import degrees, floor, inf, nan
from typing import NamedTuple

from ..core.earth import STANDARD_GRAVITY
from ..core.errors import SettingsError
from ..core.samples import Fix, ImuSample, Reference, Sample, Vector, Velocity
from .aid_faults import AID_FAULTS, Change

Event = tuple[float, Sample]  # seconds into the playback at which a sample is due, and the sample


def _of(kind: type | tuple[type, ...], change: Callable[..., list[Sample]]) -> Change:
    return lambda sample: change(sample) if isinstance(sample, kind) else [sample]


def _shifted(seconds: float) -> Change:
    return lambda sample: [sample._replace(t=sample.t + seconds)]


def _read_as(rate: Callable[..., Vector] | None = None, force: Callable[..., Vector] | None = None) -> Change:
    def change(sample: ImuSample) -> list[Sample]:
        turning = rate(*sample.rate) if rate else sample.rate
        return [sample._replace(rate=turning, force=force(*sample.force) if force else sample.force)]

    return _of(ImuSample, change)


def _each(change: Callable[[float], float]) -> Callable[..., Vector]:
    return lambda x, y, z: (change(x), change(y), change(z))


# What each fault does to a sample, and for how long it lasts by default; 0 is one velocity message.
FAULTS: dict[str, tuple[Change, float]] = {
    "no_fix": (_of(Fix, lambda fix: [fix._replace(valid=False)]), 2.0),
    "nan": (_of(Velocity, lambda v: [v._replace(x=nan, y=nan, z=0.0)]), 2.0),
    "nan_altitude": (_of(Fix, lambda fix: [fix._replace(altitude=nan)]), inf),
    "huge": (_of(Velocity, lambda v: [v._replace(x=-2e10, y=1e308)]), 0.0),
    "outlier": (_of(Velocity, lambda v: [v._replace(x=v.x + 50.0, y=v.y - 50.0)]), 0.0),
    "dropout": (_of((Fix, Velocity), lambda _: []), 5.0),
    "fixes_only": (_of(Velocity, lambda _: []), inf),
    "velocity_only": (_of(Fix, lambda _: []), inf),
    "zero_z": (_of(Velocity, lambda v: [v._replace(z=0.0)]), inf),
    "ned": (_of(Velocity, lambda v: [v._replace(x=v.y, y=v.x, z=-(v.z or 0.0))]), inf),
    "repeat": (_of(Velocity, lambda v: [v, v]), 0.0),
    "burst": (_of(Velocity, lambda v: [v, v._replace(t=v.t + 0.0015)]), inf),
    "zero_stamps": (lambda sample: [sample._replace(t=0.0)], inf),
    "late": (_of(Velocity, _shifted(-2.5)), 0.0),
    "future": (_of(Velocity, _shifted(1e6)), 0.0),
    "jump_back": (_shifted(-100.0), inf),
    "jump_forward": (_shifted(1e5), inf),
    "reference_roll": (_of(Reference, lambda truth: [truth._replace(roll=truth.roll + 0.5236)]), inf),
}
IMU_FAULTS: dict[str, tuple[Change, float]] = {
    "imu_degrees": (_read_as(rate=_each(degrees)), inf),
    "imu_in_g": (_read_as(force=_each(lambda each: each / STANDARD_GRAVITY)), inf),
    "imu_no_gravity": (_read_as(force=lambda x, y, z: (x, y, z - STANDARD_GRAVITY)), inf),
    "imu_upside_down": (_read_as(*[lambda x, y, z: (x, -y, -z)] * 2), inf),
    "imu_turned": (_read_as(*[lambda x, y, z: (y, -x, z)] * 2), inf),
    "imu_saturated": (_read_as(rate=_each(lambda each: min(max(each, -0.15), 0.15))), inf),
    "imu_nan": (_read_as(rate=lambda x, y, z: (nan, y, z)), 0.5),
    "imu_frozen": (_read_as(lambda *_: (0.011, -0.007, 0.013), lambda *_: (0.21, -0.13, 9.79)), 5.0),
    "imu_gap": (_of(ImuSample, lambda _: []), 0.5),
    "imu_burst": (_of(ImuSample, lambda each: [each._replace(t=floor(20.0 * each.t + 1.0) / 20.0)]), inf),
    "imu_clock": (_of(ImuSample, _shifted(18.0)), inf),
}
ALL_FAULTS = FAULTS | IMU_FAULTS | AID_FAULTS
SYNTAX = re.compile(r"(\w+)(?:@(\d+(?:\.\d*)?))?(?:\+(\d+(?:\.\d*)?))?")


class Fault(NamedTuple):
    """A fault, and the seconds of playback at which it starts and for which it lasts."""

    name: str
    start: float
    duration: float


def parse_faults(text: str) -> list[Fault]:
    """Read a list such as ``no_fix@10+3, outlier@20``: name, start, and duration."""
    faults = []
    for item in text.replace(",", " ").split():
        found = SYNTAX.fullmatch(item)
        if not found or found[1] not in ALL_FAULTS:
            names = ", ".join(ALL_FAULTS)
            raise SettingsError(f"faults: {item!r} is not NAME[@START][+SECONDS] with a name among {names}")
        faults.append(Fault(found[1], float(found[2] or 0.0), float(found[3] or ALL_FAULTS[found[1]][1])))
    return faults


def inject(faults: Iterable[Fault], events: Iterable[Event]) -> Iterator[Event]:
    """Apply faults to timed samples."""
    for fault in faults:
        events = _inject(fault, events)
    return iter(events)


def _inject(fault: Fault, events: Iterable[Event]) -> Iterator[Event]:
    change, done = copy(ALL_FAULTS[fault.name][0]), False
    for due, sample in events:
        if due >= fault.start and (due < fault.start + fault.duration if fault.duration else not done):
            done = isinstance(sample, Velocity)
            yield from ((due, changed) for changed in change(sample))
        else:
            yield due, sample
