"""The transforms that place the body, beside those of other nodes."""

from math import pi

import numpy as np
import pytest

from bd_pseudo_attitude.core.fusion.rotations import ZERO, turn
from bd_pseudo_attitude.core.monitor.odometry import Odometry
from bd_pseudo_attitude.drivers.placement import HELD, PROVISIONAL, RECALLED, YAW_HELD, Frames, MapSettings, Placement
from bd_pseudo_attitude.drivers.transforms import FrameTree, Link, Transform

NORTH = turn(0.0, 0.0, pi / 2)
RECKONED = Transform((1.0, 0.0, 0.0))


def at(x, y, z=0.0, speed=0.0):
    return Odometry((x, y, z), NORTH, (speed, 0.0, 0.0), ZERO, 0.1, np.eye(3), np.eye(3), 0.0)


def placing(odom="odom", **settings):
    placement = Placement()
    placement.frames, placement.settings = Frames("map", odom, "base_link"), MapSettings(**settings)
    return placement


def links(placed):
    return [(each.parent, each.child) for each in placed]


def body_in_map(placed, **others):
    tree = FrameTree()
    for child, link in (*((each.child, Link(each.parent, each.transform)) for each in placed), *others.items()):
        tree.add(child, link)
    return tree.between("map", "base_link").translation


def test_odom_needs_no_fix_and_the_map_is_dated_ahead():
    placement = placing(transform_tolerance=0.3)
    assert links(placement.place(1.0, RECKONED, None, False)) == [("odom", "base_link")]
    placed = placement.place(2.0, RECKONED, at(5.0, 7.0), True)
    assert [(each.ahead, each.parent) for each in placed] == [(0.0, "odom"), (0.3, "map")]
    assert placed[0].transform == RECKONED
    assert body_in_map(placed) == pytest.approx((5, 7, 0))


def test_odom_leads_to_the_highest_frame_of_the_urdf():
    placement, footprint = placing(), Link("base_footprint", Transform((0.0, 0.0, 0.1)))
    placement.tree.add("base_link", footprint)
    placed = placement.place(2.0, RECKONED, at(5.0, 7.0), True)
    assert links(placed) == [("odom", "base_footprint"), ("map", "odom")]
    assert body_in_map(placed, base_link=footprint) == pytest.approx((5, 7, 0))


def test_in_two_d_the_odometry_is_level():
    sloping = Transform((1.0, 2.0, 3.0), turn(0.0, 0.2, 0.0))
    (placed,) = placing(two_d_mode=True).place(1.0, sloping, None, False)
    assert placed.transform == Transform((1.0, 2.0, 0.0))


@pytest.mark.parametrize("provisional", [False, True])
def test_a_transform_before_the_heading_is_said_to_be_provisional(provisional):
    placement = placing(provisional_tf=provisional)
    assert (("map", "odom") in links(placement.place(1.0, RECKONED, at(5.0, 7.0), False))) == provisional
    assert (PROVISIONAL in placement.troubles) == provisional


@pytest.mark.parametrize(
    ("restarted", "place", "said"),
    [(None, (5, 9, 0), HELD), (at(50.0, 70.0)._replace(attitude=turn(0.0, 0.0, -1.0)), (50, 70, 0), YAW_HELD)],
    ids=["no_filter", "no_heading"],
)
def test_with_a_tolerance_the_map_holds_through_a_restart(restarted, place, said):
    held, paused = placing(transform_tolerance=0.3, provisional_tf=True), placing()
    for placement in (held, paused):
        placement.place(1.0, RECKONED, at(5.0, 7.0), True)
    further = Transform((3.0, 0.0, 0.0))
    assert body_in_map(held.place(3.0, further, restarted, False)) == pytest.approx(place)
    assert held.pose.rotation == pytest.approx(NORTH)
    assert held.troubles == [said]
    assert links(paused.place(3.0, further, restarted, False)) == [("odom", "base_link")]


def test_the_last_runs_pose_gives_a_provisional_map_that_goes_on_by_the_reckoning():
    placement = placing(provisional_tf=True)
    placement.recall(Transform((5.0, 7.0, 0.0), NORTH))
    assert body_in_map(placement.place(1.0, RECKONED, None, False)) == pytest.approx((5, 7, 0))
    assert body_in_map(placement.place(2.0, Transform((3.0, 0.0, 0.0)), None, False)) == pytest.approx((5, 9, 0))
    assert placement.troubles == [RECALLED]
    placement.recall(None)
    assert links(placement.place(3.0, RECKONED, None, False)) == [("odom", "base_link")]


def test_only_a_static_link_that_comes_after_our_transform_is_displaced():
    early, late, footprint = placing(), placing(), Link("base_footprint", Transform((0.0, 0.0, 0.1)))
    early.tree.add("base_link", footprint)
    for placement in (early, late):
        placement.place(1.0, RECKONED, None, False)
        placement.tree.add("base_link", footprint)
    assert (early.displaced, late.displaced) == ([], [("base_link", footprint)])


def test_another_nodes_map_silences_ours_only_while_it_lasts():
    placement = placing()
    placement.place(1.0, RECKONED, at(5.0, 7.0), True)
    placement.hear("odom", Link("map", t=1.0))
    assert links(placement.place(1.1, RECKONED, at(5.0, 7.0), True)) == [("odom", "base_link")]
    assert "publish_tf is left to it" in placement.troubles[0]
    assert body_in_map(placement.place(3.5, RECKONED, at(5.0, 10.0), True)) == pytest.approx((5, 10, 0))
    assert not placement.troubles


def test_another_nodes_odom_is_left_to_it():
    placement, wheels = placing(), Link("odom", Transform((9.0, 9.0, 0.0)), 1.0)
    placement.hear("base_link", wheels)
    placed = placement.place(1.0, RECKONED, at(5.0, 7.0), True)
    assert links(placed) == [("map", "odom")]
    assert body_in_map(placed, base_link=wheels) == pytest.approx((5, 7, 0))
    assert "publish_odom_tf is left to it" in placement.troubles[0]


def test_the_first_transform_after_a_pause_is_built_on_the_present_pose():
    placement = placing(odom="")
    for now, north in ((1.0, 0.0), (4.0, 3.0)):
        wheels = Link("odom", Transform((north, 0.0, 0.0)), now - 0.05)
        placement.hear("base_link", wheels)
        placed = placement.place(now, RECKONED, at(0.0, north, speed=1.0), True)
        assert body_in_map(placed, base_link=wheels) == pytest.approx((0, north - 0.05, 0))
