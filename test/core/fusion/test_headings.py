"""A heading from outside is evidence, and motion overrules a wrong one."""

from math import radians

import pytest
from fusion_helpers import fused, robot_samples, simulated

from bd_pseudo_attitude import Heading

DOCKED = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 70}, legs: [
  {duration: 10}, {duration: 12, speed: 1}, {duration: 9, turn_rate_deg_s: 10}, {duration: 15}]}"""


def test_a_robot_in_its_dock_has_the_heading_that_it_is_given():
    simulation = simulated(DOCKED)
    assert fused(simulation, robot_samples(simulation)).between(0, 10).available == 0
    result = fused(simulation, robot_samples(simulation), initial_heading_deg=70.0)
    assert result.between(6).available == 1
    assert result.rms[0] < 2


@pytest.mark.parametrize("given", [160.0, 310.0])
def test_motion_overrules_a_wrong_initial_heading(given):
    simulation = simulated(DOCKED)
    result = fused(simulation, robot_samples(simulation), initial_heading_deg=given)
    assert "initial_heading_deg" in result.said
    assert result.between(30).available == 1
    assert result.between(30).rms[0] < 3


def test_a_second_antenna_takes_its_offset_and_may_jump():
    simulation = simulated(DOCKED)
    headings = [
        Heading(t, heading - radians(90 + 60 * (35 < t < 40)), radians(1))
        for t, heading in zip(simulation.imu.t[::10].tolist(), simulation.imu.body[::10, 0].tolist())
    ]
    samples = sorted(robot_samples(simulation) + headings, key=lambda each: each.t)
    result = fused(simulation, samples, heading_offset_deg=90.0).between(6)
    assert (result.available, result.seconds_wrong) == (1, 0)
    assert "external_heading" in result.said
