"""The track of a run over a log, for the formats that hold one."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from math import isfinite

from .core.frames import to_quaternion
from .core.fusion.rotations import rotate
from .core.geodetic import Geodetic
from .core.intake.fixes import has_altitude
from .core.monitor.position import Position
from .core.samples import Fix, Sample
from .core.settings import AIRCRAFT
from .logs.writers.tracks import Track, TrackPoint
from .pipeline import FusedRun, Run

SAME_EPOCH = 0.1  # s between a fix and the velocity that goes with it


def track_of(run: Run | FusedRun) -> Track:
    """Return the track. The run takes place as its points are read."""
    points = _fused_points(run) if isinstance(run, FusedRun) else _fixes_with_attitudes(run)
    return Track(points, run.log.path.resolve().name, run.settings.max_gap, run.settings.vehicle in AIRCRAFT)


def _fused_points(run: FusedRun) -> Iterator[TrackPoint]:
    """Yield the pose of the body's frame at each IMU sample that has one."""
    for attitude in run.attitudes():
        navigation, origin = run.source.navigation, run.origin
        if not (attitude.valid and navigation and navigation.site and origin):
            continue
        east, north, up = rotate(navigation.attitude, run.imu_place)
        site, _ = navigation.site.moved(-east, -north, -up)
        if not navigation.has_altitude:
            site = site._replace(altitude=origin.altitude)
        angles = attitude.angles + attitude.sigmas
        yield TrackPoint(attitude.t, site, navigation.has_altitude, origin, navigation.attitude, angles)


def _fixes_with_attitudes(run: Run) -> Iterator[TrackPoint]:
    """Yield the antenna's place at each usable fix, with the attitude of that epoch if it has one."""
    position, points = Position(run.settings.max_gap), []

    def noting_fixes() -> Iterator[Sample]:
        for sample in run.samples():
            if isinstance(sample, Fix) and position.add(sample) and position.fix and position.origin:
                site = Geodetic.of(position.fix)
                points.append(TrackPoint(position.fix.t, site, has_altitude(sample), position.origin))
            yield sample

    estimates = sorted((x for x in run.estimates(noting_fixes()) if isfinite(x.t)), key=lambda x: x.t)
    if not (points and position.origin):
        raise run.log.error("it has no positions, and so no track; write its attitude as CSV")
    times = [each.t for each in estimates]
    for point in points:
        after = bisect_left(times, point.t)
        nearest = min(estimates[max(after - 1, 0) : after + 1], key=lambda x: abs(x.t - point.t), default=None)
        if nearest and nearest.valid and abs(nearest.t - point.t) <= SAME_EPOCH:
            point = point._replace(attitude=to_quaternion(*nearest.angles), angles=nearest.angles + nearest.sigmas)
        yield point._replace(origin=position.origin)
