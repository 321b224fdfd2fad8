from math import degrees

import numpy as np
import pytest
from helpers import off_by, run, turn

from bd_pseudo_attitude import Velocity, WheelSpeed


def drive(*points, slope=0.0, wheels=None):
    """Drive along the east axis, with the speed through the (time, speed) points."""
    times = np.arange(0.0, points[-1][0], 0.1)
    speeds = np.interp(times, *zip(*points))
    samples = []
    for t, speed in zip(times.tolist(), speeds.tolist()):
        samples += [wheels(t, speed)] if wheels else []
        samples.append(Velocity(t, speed, 0.0, slope * speed))
    return run(samples, vehicle="ground")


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


def never_confidently_wrong(estimates):
    return all(off_by(each.heading, 90) < 2 * degrees(each.heading_sigma) for each in estimates if each.valid)


@pytest.mark.parametrize("metres", [8, 25, 45])
def test_a_long_start_in_reverse_is_not_taken_for_forward(metres):
    estimates = drive((0, -1), (metres, -1), (metres + 2, 2), (metres + 60, 2))
    assert never_confidently_wrong(estimates)
    assert degrees(estimates[-1].heading_sigma) < 5


def test_a_slow_robot_that_pivots_between_short_legs_becomes_sure():
    legs = [((1, 0), (0, 1), (-1, 0), (0, -1))[k // 200 % 4] if k % 200 < 150 else (0, 0) for k in range(1150)]
    estimates = run([Velocity(k / 10, east, north, 0.0) for k, (east, north) in enumerate(legs)], vehicle="ground")
    assert degrees(estimates[-1].heading_sigma) < 5 < 90 < degrees(estimates[1020].heading_sigma)


def test_the_wheels_settle_the_gear_at_once_although_the_receiver_lags():
    points = (0, -1), (70, -1), (71, 1), (75, 1)
    estimates = drive(*points, wheels=lambda t, _: WheelSpeed(t, np.interp(t + 0.4, *zip(*points))))
    assert never_confidently_wrong(estimates)
    assert all(degrees(each.heading_sigma) < 6 for each in estimates[30:690] + estimates[-20:])


@pytest.mark.parametrize(
    "wheels",
    [lambda t, v: WheelSpeed(t + 500, -v), lambda t, v: WheelSpeed(t, -0.1), lambda t, v: WheelSpeed(t, np.nan)],
)
def test_wheels_on_another_clock_or_at_another_speed_settle_nothing(wheels):
    assert degrees(drive((0, 2), (10, 2), wheels=wheels)[-1].heading_sigma) > 90


@pytest.mark.parametrize("current", [(1.8, 0), (0, -2.4), (-1.0, -1.2)])
def test_the_default_current_covers_tidal_water(current):
    estimates = run(turn(900, 2, speed=1.3, turn_rate=0, wind=current), vehicle="marine")
    assert all(off_by(each.heading, 0) < 3 * degrees(each.heading_sigma) for each in estimates[30:])


def test_on_a_lake_the_current_can_be_left_out():
    assert degrees(run(turn(400, speed=2, turn_rate=0), vehicle="marine", current=0.1)[-1].heading_sigma) < 7
