from math import degrees, nan

import pytest
from helpers import TURN_BANK, off_by, on_velocities, run, statuses, turn, with_fixes

from bd_pseudo_attitude import Estimator, Fix, Settings, Velocity, smooth

CLIMBING = with_fixes(turn(300, climb=5.0))
ZERO_Z = on_velocities(CLIMBING, lambda v: v._replace(z=0.0))
CLIMB = 5.71


def finish(samples, **settings):
    estimator = Estimator(Settings(**settings))
    return estimator, list(estimator.run(samples))[-1]


def test_zero_z_takes_the_climb_from_altitude_with_a_wider_sigma():
    (estimator, last), (measuring, measured) = finish(ZERO_Z), finish(CLIMBING)
    assert (estimator.vertical_source, measuring.vertical_source) == ("altitude", "twist")
    assert off_by(last.climb, CLIMB) < 0.1
    assert last.pitch_sigma > measured.pitch_sigma
    assert estimator.warnings == measuring.warnings == []
    assert off_by(list(smooth(ZERO_Z))[150].climb, CLIMB) < 0.1


def test_nan_altitude_leaves_the_climb_unknown():
    estimator, last = finish([each._replace(altitude=nan) if isinstance(each, Fix) else each for each in ZERO_Z])
    assert estimator.vertical_source == "none"
    assert last.climb == 0
    assert degrees(last.pitch_sigma) > 5


@pytest.mark.parametrize("altitude", [nan, -2e10, 1e308, 900.0])
def test_one_bad_altitude_does_not_show_in_the_climb(altitude):
    samples = list(ZERO_Z)
    samples[300] = samples[300]._replace(altitude=altitude)
    assert all(off_by(each.climb, CLIMB) < 2 * degrees(each.pitch_sigma) for each in run(samples)[10:])


def test_the_order_of_a_fix_and_its_velocity_changes_nothing():
    swapped = [each for pair in zip(ZERO_Z[1::2], ZERO_Z[::2]) for each in pair]
    assert run(swapped)[1:] == run(ZERO_Z)[1:]


@pytest.mark.parametrize("offset", [0.0, -0.03, 0.03, 1.7e9, -500.0])
def test_fixes_at_another_rate_and_on_another_clock(offset):
    samples = [
        each._replace(t=each.t + offset) if isinstance(each, Fix) else each
        for index, each in enumerate(ZERO_Z)
        if isinstance(each, Velocity) or index % 20 == 0
    ]
    estimator, last = finish(samples)
    assert off_by(last.climb, CLIMB) < 0.2
    assert estimator.warnings == []


@pytest.mark.parametrize(
    ("change", "settings", "named"),
    [
        (lambda v: v._replace(x=v.y, y=v.x), {}, ["input_convention"]),
        (lambda v: v._replace(x=v.y, y=v.x, z=-v.z), {}, ["input_convention", "vertical_velocity"]),
        (lambda v: v._replace(z=-v.z), {}, ["vertical_velocity"]),
        (lambda v: v._replace(z=0.0), {"vertical_velocity": "twist"}, ["vertical_velocity"]),
        (lambda v: v._replace(x=3.6 * v.x, y=3.6 * v.y), {}, ["units"]),
    ],
)
def test_wrong_axes_are_warned_of_by_parameter(change, settings, named):
    estimator, _ = finish(on_velocities(CLIMBING, change), **settings)
    assert len(estimator.warnings) == len(named)
    assert all(name in warning for name, warning in zip(named, estimator.warnings))


def test_swapped_axes_are_not_stated_with_confidence():
    _, last = finish(on_velocities(CLIMBING, lambda v: v._replace(x=v.y, y=v.x)))
    assert off_by(last.roll, TURN_BANK) < 2.1 * degrees(last.roll_sigma)
    assert degrees(last.heading_sigma) > 80


def test_velocity_without_any_fix_works_with_a_warning():
    estimator, last = finish(turn(10))
    assert last.valid
    assert "no position" in estimator.warnings[0]


def test_velocity_from_fixes_alone():
    estimates = run(CLIMBING, velocity_from_fix=True)
    assert statuses(estimates[:3]) == ["starting", "starting", "ok"]
    assert off_by(estimates[-1].course, degrees(2.99)) < 0.05
    assert off_by(estimates[-1].climb, CLIMB) < 0.1
    assert off_by(estimates[-1].bank, TURN_BANK) < 0.5


def test_fixes_across_the_date_line():
    fixes = [Fix(k, 0.0, (179.999 + 0.0003 * k + 180) % 360 - 180, 0.0) for k in range(10)]
    assert all(off_by(each.course, 90) < 0.01 for each in run(fixes, velocity_from_fix=True)[2:])


@pytest.mark.parametrize(
    "bad", [{"valid": False}, {"latitude_deg": nan}, {"latitude_deg": 1e308}, {"longitude_deg": 0.01}]
)
def test_fixes_alone_recover_from_a_bad_one(bad):
    fixes = CLIMBING[::2]
    fixes[100] = fixes[100]._replace(**bad)
    estimates = run(fixes, velocity_from_fix=True)
    assert not estimates[100].valid
    assert all(each.valid and off_by(each.bank, TURN_BANK) < 2 for each in estimates[103:])
