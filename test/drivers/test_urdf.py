"""The mounting and the lever arm from a robot's frames."""

from math import sqrt

import pytest

from bd_pseudo_attitude import FusionSettings
from bd_pseudo_attitude.drivers.transforms import FrameTree, Link, Transform
from bd_pseudo_attitude.drivers.urdf import installation, unplaced


@pytest.fixture
def tree():
    frames = FrameTree()
    frames.add("plate", Link("base_link", Transform((0.2, 0, 0.1), (0, 0, sqrt(0.5), sqrt(0.5)))))
    frames.add("imu", Link("plate", Transform((0.1, 0, 0))))
    frames.add("gps", Link("base_link", Transform((-0.3, 0, 0.6))))
    return frames


def test_a_chain_of_links_gives_both(tree):
    found = installation(FusionSettings(), tree, "base_link", "imu", "gps")
    assert found.settings.imu_yaw_deg == pytest.approx(90)
    assert found.settings.lever_arm == pytest.approx((-0.5, -0.1, 0.5))
    assert found.imu_place == pytest.approx((0.2, 0.1, 0.1))
    assert found.mounting_source == found.lever_arm_source == "/tf_static"


def test_parameters_that_are_set_win(tree):
    given = FusionSettings(imu_roll_deg=180.0, antenna_up=1.0)
    found = installation(given, tree, "base_link", "imu", "gps")
    assert (found.settings, found.mounting_source, found.lever_arm_source) == (given, "parameters", "parameters")


@pytest.mark.parametrize(("frame", "roll"), [("imu_link_ned", 180), ("elsewhere", 0)])
def test_a_frame_that_the_urdf_lacks_has_only_its_name(tree, frame, roll):
    assert installation(FusionSettings(), tree, "base_link", frame, "").settings == FusionSettings(imu_roll_deg=roll)


def test_a_wrong_urdf_can_be_ignored(tree):
    given = FusionSettings(ignore_urdf=True)
    assert installation(given, tree, "base_link", "imu", "gps").settings == given


def test_a_frame_that_the_urdf_lacks_is_named(tree):
    (note,) = unplaced(FusionSettings(), tree, "base_link", "imu", "gnss_link")
    assert "the antenna's frame 'gnss_link'" in note
    assert not unplaced(FusionSettings(antenna_up=0.5), tree, "base_link", "imu", "gnss_link")
    assert not unplaced(FusionSettings(), FrameTree(), "base_link", "imu", "gnss_link")
