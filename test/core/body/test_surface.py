from math import degrees

import numpy as np
import pytest
from helpers import off_by, run, turn

from bd_pseudo_attitude import Velocity


def drive(*points, slope=0.0):
    """Drive along the east axis, with the speed through the (time, speed) points."""
    times = np.arange(0.0, points[-1][0], 0.1)
    speeds = np.interp(times, *zip(*points))
    return run([Velocity(t, v, 0.0, slope * v) for t, v in zip(times.tolist(), speeds.tolist())], vehicle="ground")


@pytest.mark.parametrize("vehicle", ["ground", "marine"])
def test_surface_vehicles_do_not_bank(vehicle):
    last = run(turn(100, speed=10, turn_rate=0.3), vehicle=vehicle)[-1]
    assert (last.bank, last.roll, last.wind) == (0, 0, None)
    assert last.heading == pytest.approx(last.course)
    assert 2 < degrees(last.roll_sigma) < 12


def test_reversing_keeps_the_heading_and_the_slope():
    last = drive((0, 8), (10, 8), (14, 0), (16, 0), (18, -2), (23, -2), slope=0.1)[-1]
    assert off_by(last.course, 270) < 0.1
    assert off_by(last.heading, 90) < 0.1
    assert degrees(last.pitch) == pytest.approx(5.7, abs=0.1)
    assert degrees(last.heading_sigma) < 5


def test_after_a_long_stop_the_variance_admits_a_turn_on_the_spot():
    last = drive((0, 2), (10, 2), (11, 0), (30, 0), (31, -1), (35, -1))[-1]
    assert off_by(last.heading, 90) < 0.1
    assert degrees(last.heading_sigma) > 90


def test_what_goes_fast_goes_forward():
    last = drive((0, 8), (10, 8), (14, 0), (30, 0), (36, -10), (37, -10))[-1]
    assert off_by(last.heading, 270) < 0.1
    assert degrees(last.heading_sigma) < 5


def test_backing_out_and_driving_off():
    estimates = drive((0, -1), (4, -1), (6, 2), (40, 2))
    assert degrees(estimates[20].heading_sigma) > 90
    assert all(off_by(each.heading, 90) < 2 * degrees(each.heading_sigma) for each in estimates if each.valid)
    assert degrees(estimates[-1].heading_sigma) < 5


def test_multipath_does_not_turn_a_car():
    samples = turn(40, 1, speed=10, turn_rate=0, noise=0.1)
    samples[30] = samples[30]._replace(x=13.0, y=5.0, z=3.0)
    assert all(off_by(each.heading, 0) < 10 for each in run(samples, vehicle="ground") if each.valid)


def test_a_boats_sigma_covers_current_and_leeway():
    slow, fast = (run(turn(200, speed=speed, turn_rate=0, wind=(0.7, 0)), vehicle="marine")[-1] for speed in (2, 12))
    assert 15 < off_by(slow.heading, 0) < 2 * degrees(slow.heading_sigma)
    assert 5 < degrees(fast.heading_sigma) < 0.5 * degrees(slow.heading_sigma)
