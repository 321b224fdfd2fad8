"""What a program imported from release 0.1.0 still imports."""

from importlib import import_module
from math import radians

import pytest
from helpers import ROOT, TURN_BANK, off_by, turn

from bd_pseudo_attitude import Fix, Settings

RELEASED = [line.split() for line in (ROOT / "test" / "released_names.txt").read_text().splitlines()[1:]]


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_every_released_name_imports(line):
    name, *names = line
    if name.startswith("ros."):
        pytest.importorskip("rclpy")
    module = import_module(f"bd_pseudo_attitude.{name}")
    assert [each for each in names if not hasattr(module, each)] == []


def test_the_released_stages_still_fit_together():
    from bd_pseudo_attitude.core.solver import Solver
    from bd_pseudo_attitude.core.tracker import Tracker

    tracker, solver = Tracker(Settings()), Solver(Settings())
    assert off_by([solver.estimate(tracker.update(each)) for each in turn()][-1].bank, TURN_BANK) < 0.1


def test_the_released_fix_track_still_gives_the_climb():
    from bd_pseudo_attitude.core.fixes import FixTrack

    track = FixTrack(3.0)
    for second in range(20):
        track.add(Fix(second, 32.0, 118.0, 100.0 + 2.0 * second))
        track.advance(second + 0.5, 1.0, True)
    assert (track.climb()[1], track.altitude_age) == pytest.approx((2.0, 0.5), abs=0.01)


def test_constants_star_imports_and_unknown_names():
    names = {}
    exec("from bd_pseudo_attitude.core.surface import *", names)
    assert (names["CAMBER"], names["SurfaceVehicle"].__name__) == (radians(2.5), "SurfaceVehicle")
    with pytest.raises(ImportError):
        from bd_pseudo_attitude.core.surface import absent  # noqa: F401
    with pytest.raises(ImportError):
        import_module("bd_pseudo_attitude.core.absent")


def test_the_fusions_moved_modules_and_retired_constants():
    from bd_pseudo_attitude.core.fusion.aiding.gnss import GnssAiding

    from bd_pseudo_attitude.core.fusion.aiding.constraints import Ground, Wheels
    from bd_pseudo_attitude.core.fusion.aiding.velocity import VelocityAid

    assert (GnssAiding, Wheels) == (VelocityAid, Ground)
    assert (
        Settings(tuning="aiding.course_wander=0.1, constraint.heave=1, rotor.first_noise=0.1").constants
        == Settings().constants
    )


@pytest.mark.parametrize(
    "name",
    [
        "logs.base:from_frd", "logs.tables.columns:SPEED", "logs.readers.table:PROBE_ROWS",
        "core.fusion.kalman:GYRO_BIAS", "core.fusion.kalman:DELAY", "core.fusion.aiding.fix:FixNoise",
        "core.fusion.navigator:NO_MOTION", "core.fusion.mounting.advice:whole_mounting",
        "core.fusion.kalman:InertialFilter", "core.fusion.alignment:Alignment", "core.fusion.hypothesis:Hypothesis",
        "core.fusion.faults.rivals:Rivals", "core.fusion.faults.explanations:EXPLANATIONS",
        "core.fusion.aiding.record:Source", "core.fusion.aiding.observations:Step", "core.fusion.interface:Cause",
        "core.fusion.sensors.odometer:Odometer", "core.fusion.filter.states:WHEEL_SCALE",
        "core.fusion.direction:DirectionPrior", "core.fusion.lasting.memory:Parked",
    ],
)  # fmt: skip
def test_a_name_that_has_moved(name):
    module, attribute = name.split(":")
    assert getattr(import_module(f"bd_pseudo_attitude.{module}"), attribute)
