"""Faults of the further sensors."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, nan, pi, sin

from ..core.fusion.aiding.barometer import Pressure
from ..core.fusion.aiding.compass.field import MagneticField
from ..core.fusion.aiding.odometry.poses import ExternalPose
from ..core.fusion.rotations import product, turn
from ..core.samples import Sample, WheelSpeed
from ..drivers.transforms import Transform

Change = Callable[[Sample], list[Sample]]

WALL_TIME = 12.0  # s in which a vehicle passes a steel wall


class _Since:
    """Changes the samples of one kind, and knows the first of them. Each injection takes a copy."""

    def __init__(self, kind: type, change: Callable[..., Sample]) -> None:
        self._kind, self._change = kind, change
        self._first: Sample | None = None

    def __call__(self, sample: Sample) -> list[Sample]:
        if not isinstance(sample, self._kind):
            return [sample]
        self._first = self._first or sample
        return [self._change(sample, self._first)]


def _restarted(pose: ExternalPose, first: ExternalPose) -> Sample:
    return ExternalPose(pose.t, *Transform(*first[1:]).inverted().then(Transform(*pose[1:])))


def _loop_closed(pose: ExternalPose, first: ExternalPose) -> Sample:
    closure = Transform(first.position).then(Transform((0.8, -0.5, 0.1), turn(0.0, 0.0, 0.05)))
    return ExternalPose(pose.t, *closure.then(Transform(first.position).inverted()).then(Transform(*pose[1:])))


def _past_steel(field: MagneticField, first: MagneticField) -> Sample:
    near = 1e-6 * sin(pi * (field.t - first.t) / WALL_TIME) ** 2
    return MagneticField(field.t, field.x + 12.0 * near, field.y - 15.0 * near, field.z + 6.0 * near)


AID_FAULTS: dict[str, tuple[Change, float]] = {
    "odom_restart": (_Since(ExternalPose, _restarted), inf),
    "odom_loop": (_Since(ExternalPose, _loop_closed), inf),
    "odom_lost": (_Since(ExternalPose, lambda x, _: ExternalPose(x.t, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0))), 3.0),
    "odom_stall": (_Since(ExternalPose, lambda x, first: x._replace(position=first.position)), 8.0),
    "odom_scale": (_Since(ExternalPose, lambda x, _: x._replace(position=tuple(0.1 * y for y in x.position))), inf),
    "odom_turned": (
        _Since(ExternalPose, lambda x, _: x._replace(quaternion=product(x.quaternion, turn(0.0, 0.0, 0.5 * pi)))),
        inf,
    ),
    "mag_steel": (_Since(MagneticField, _past_steel), WALL_TIME),
    "mag_motor": (_Since(MagneticField, lambda x, _: x._replace(x=x.x + 8e-6, y=x.y + 5e-6)), inf),
    "mag_axes": (_Since(MagneticField, lambda x, _: MagneticField(x.t, 1e4 * x.y, 1e4 * x.x, 1e4 * x.z)), inf),
    "mag_nan": (_Since(MagneticField, lambda x, _: MagneticField(x.t, nan, nan, nan)), 5.0),
    "pressure_step": (_Since(Pressure, lambda x, _: x._replace(pressure=x.pressure + 100.0)), inf),
    "wheels_spin": (_Since(WheelSpeed, lambda x, _: x._replace(speed=x.speed + 1.0)), 5.0),
}
