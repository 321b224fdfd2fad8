"""A lidar's or a camera's odometry, with its faults, and sources that are ignored."""

from dataclasses import replace
from functools import cache
from math import hypot, nan

import numpy as np
import pytest
from fusion_helpers import fused, samples_of, simulated

from bd_pseudo_attitude import AttitudeError, ExternalPose, Fusion, FusionSettings, Settings, SourceState
from bd_pseudo_attitude.core.fusion.lasting.reckoning import DeadReckoning
from bd_pseudo_attitude.core.fusion.rotations import product, turn
from bd_pseudo_attitude.drivers.transforms import Transform

INSIDE = (45, 113)  # s of the flight `barn`
GENTLE = """{vehicle: omni, transition: 8, sensors: external_odom, start: {speed: 0, heading_deg: 40},
  legs: [{duration: 4}, {duration: 12, sideways: 0.4}, {duration: 50}]}"""


def barn():
    return simulated("barn", sensors="external_odom")


@cache
def through_the_barn(faults="", **options):
    return fused(barn(), samples_of(barn(), faults), **options)


def on_poses(change):
    return [change(each) if isinstance(each, ExternalPose) else each for each in samples_of(barn())]


def assert_held(result, metres=1.2):
    inside = result.between(*INSIDE)
    assert (inside.available, inside.seconds_wrong, inside.seconds_lost) == (1, 0, 0)
    assert inside.rms[0] < 1.5
    assert inside.missed.max() < metres


def test_it_holds_the_position_under_a_roof():
    assert_held(through_the_barn())
    assert "odometry" not in through_the_barn().said
    assert through_the_barn(ignore_sources="external_odom").between(*INSIDE).missed.max() > 10


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("odom_restart@60", "has jumped"),
        ("odom_loop@90", "has jumped"),
        ("odom_lost@58", "are blank"),
        ("odom_stall@55+5", "does not fit the other sensors"),
        ("odom_scale", "off by a factor, which is allowed for"),
        ("imu_gap@83+2", "have a gap"),
    ],
)
def test_a_fault_is_named_and_costs_neither_heading_nor_position(fault, words):
    assert_held(through_the_barn(fault), 2.0)
    assert words in through_the_barn(fault).said


def test_its_frame_plays_no_part():
    frame = Transform((4e5, -3e6, 50.0), turn(1.0, -2.0, 0.5))
    moved = fused(barn(), on_poses(lambda pose: ExternalPose(pose.t, *frame.then(Transform(*pose[1:])))))
    np.testing.assert_allclose(moved.missed, through_the_barn().missed, atol=0.01)


@pytest.mark.long
def test_a_cameras_optical_axes_are_named_and_work_once_they_are_set():
    optical = (-0.5, 0.5, -0.5, 0.5)
    samples = on_poses(lambda pose: pose._replace(quaternion=product(pose.quaternion, optical)))
    wrong = fused(barn(), samples)
    assert (wrong.seconds_wrong, wrong.seconds_lost) == (0, 0)
    (advice,) = wrong.fusion.proposals
    assert list(advice.values.values()) == pytest.approx([-90, 0, -90], abs=3)
    assert "it fits external_odom_roll_deg" in wrong.said
    assert_held(fused(barn(), samples, **advice.values))


def test_a_wrong_mounting_gives_no_wrong_heading():
    simulation = simulated("mecanum", sensors="external_odom")
    result = fused(simulation, samples_of(simulation, "odom_turned, fixes_only"))
    assert "it has failed, or is not mounted as it is set" in result.said
    assert result.seconds_wrong == 0


def test_against_the_fixes_it_shows_the_heading_of_a_robot_too_gentle_for_its_imu():
    simulation = simulated(GENTLE)
    assert fused(simulation, ignore_sources="external_odom").available == 0
    result = fused(simulation).between(30)
    assert (result.available, result.seconds_wrong) == (1, 0)
    assert result.rms[0] < 4


def test_it_carries_the_dead_reckoning_without_a_fix_or_wheels_and_through_a_restart():
    fusion, places = Fusion(Settings(vehicle="omni")), []
    fusion.reckoning = DeadReckoning()
    for _ in fusion.run(samples_of(barn(), "dropout@0+30, odom_restart@20")):
        places.append(fusion.reckoning.position[:2])
    flight = barn().flight
    true = flight.velocity[:, :2].sum(axis=0) / 5 @ np.transpose(flight.body_axes[0, :2, :2]) * (1, -1)
    assert hypot(*(places[-1] - true)) < 2.0
    assert np.hypot(*np.diff(places, axis=0).T).max() < 0.04  # 2 m/s


@pytest.mark.parametrize(
    "pose",
    [
        ExternalPose(nan, (0, 0, 0), (0, 0, 0, 1)),
        ExternalPose(30.0, (nan, 0, 0), (0, 0, 0, 1)),
        ExternalPose(30.0, (1e300, 0, 0), (0, 0, 0, 1)),
        ExternalPose(30.0, (0, 0, 0), (0, 0, 0, 9)),
    ],
)
def test_a_pose_that_cannot_be_is_named(pose):
    fusion = Fusion()
    fusion.update(pose)
    assert "poses are blank" in " ".join(fusion.warnings)


def test_a_source_is_ignored_and_taken_again_while_the_filter_runs():
    fusion, states = Fusion(Settings(vehicle="omni")), {}
    changes = {15: "external_odom", 20: "fix, velocity", 25: ""}
    for attitude in fusion.run(each for each in samples_of(barn()) if each.t < 31):
        assert attitude.valid or attitude.t < 12
        if attitude.t in (*changes, 30):
            states[attitude.t] = [fusion.sources[name].state for name in ("external_odom", "fix")]
            settings = replace(fusion.fusion_settings, ignore_sources=changes.get(attitude.t, ""))
            assert fusion.change(fusion.settings, settings)
    used, out = SourceState.USED, SourceState.LEFT_OUT
    assert states == {15: [used, used], 20: [out, used], 25: [used, out], 30: [used, used]}
    assert 0 < fusion.sources["external_odom"].innovation < 3


def test_an_unknown_source_is_refused_with_those_that_there_are():
    with pytest.raises(AttitudeError, match=r"has lidar, but the sources are fix, .*external_odom"):
        FusionSettings(ignore_sources="wheels,lidar")
