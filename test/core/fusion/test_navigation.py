"""A slow robot with fixes alone: its heading from the first step, and its position through whatever the fixes do."""

import gc
import tracemalloc
from math import copysign, cos, degrees, pi, radians, sin

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, robot_samples, samples_of, simulated

from bd_pseudo_attitude import Fix, Fusion, ImuSample, Settings, Velocity, WheelSpeed
from bd_pseudo_attitude.core.earth import ROTATION_RATE, Place
from bd_pseudo_attitude.core.frames import wrap
from bd_pseudo_attitude.core.fusion import navigator
from bd_pseudo_attitude.core.geodetic import Geodetic

pytestmark = pytest.mark.long

ARM = {"antenna_forward": 0.3, "antenna_up": 0.2}


def mower(first=0.3, speed=0.5, seed=0, start=""):
    """It is parked for 6 s, leaves at the speed `first`, and mows three lanes."""
    lane = f"{{duration: 1, speed: {speed}}}, {{duration: 16}}, {{duration: 1, speed: 0}}, "
    lanes = "".join(f"{{duration: 6, turn_rate_deg_s: {turn}}}, {{duration: 1}}, {lane}" for turn in (25, -30, 30))
    legs = f"{{duration: 6}}, {{duration: 1, speed: {first}}}, {{duration: 8}}, {{duration: 1, speed: 0}}, {lanes}"
    begin = f"{{speed: 0, heading_deg: {20 + 67 * seed}, {start}}}"
    return simulated(f"{{vehicle: ground, transition: 1, start: {begin}, legs: [{legs}]}}", seed, imu_rate=25.0)


def driven(simulation, settings=None, **receiver):
    return fused(simulation, robot_samples(simulation, **receiver), velocity_from_fix=True, **settings or {})


@pytest.mark.parametrize(("first", "seed"), [(0.3, 0), (-0.2, 1), (-0.3, 2), (0.5, 3)])
def test_rtk_gives_the_heading_within_seconds_in_either_gear(first, seed):
    result = driven(mower(first, seed=seed), ARM, arm=(0.3, 0, 0.2), seed=seed)
    assert (result.between(0, 6).available, result.between(11).available) == (0, 1)
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert result.between(20).rms[0] < 1.2
    assert np.median(result.between(20).sigma[:, 0]) < 2
    assert result.position_rms < 0.04


@pytest.mark.parametrize("seed", range(3))
def test_plain_fixes_that_wander_once_a_second(seed):
    result = driven(mower(1, 1, seed), sigma=1.5, rate=1, seed=seed)
    assert (result.between(20).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert result.between(20).rms[0] < 5


SPELLS = {
    "float": lambda t: (0.4 * sin(t / 2), 0.3 + 0.2 * cos(t / 3), 0.3),
    "plain": lambda t: (2.0 + 0.05 * (t - 45), -1.5, 1.5),
    "one wild fix": lambda t: (3000.0 * (t < 45.1), 0, 0.014),
    "a wrong ambiguity": lambda t: (0.0, 0.6 * (t < 46), 0.014),
    "dropout": lambda t: None,
}


@pytest.mark.parametrize("spell", SPELLS)
def test_a_step_of_the_fixes_neither_turns_the_heading_nor_loses_the_position(spell):
    result = driven(mower(), error=lambda t: SPELLS[spell](t) if 45 <= t < 65 else (0, 0, 0.014))
    assert (result.between(11).available, result.seconds_wrong, result.fusion.restarts) == (1, 0, 0)
    assert np.abs(result.between(45).error[:, 0]).max() < 3
    assert result.seconds_lost < 0.5
    assert result.between(75).position_rms < 0.04


def test_a_base_station_that_is_moved_is_followed_without_a_turn():
    result = driven(mower(), error=lambda t: (0, 5.0 * (t > 50), 0.014))
    assert (result.between(11).available, result.seconds_wrong) == (1, 0)
    assert result.between(75).position_rms == pytest.approx(5, abs=0.1)


def test_multipath_in_the_velocity_is_ridden_out():
    simulation = simulated("car")
    samples = [
        each._replace(y=each.y + 2) if isinstance(each, Velocity) and 20 < each.t < 26 else each
        for each in samples_of(simulation)
    ]
    result = fused(simulation, samples)
    assert (result.between(8).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert np.abs(result.between(20, 35).error[:, 0]).max() < 2


def under_trees(t):
    return None if 42 < t < 85 else (0, 0, 0.014)


def test_the_wheels_scale_is_learnt_and_carries_the_position_through_a_dropout():
    result = driven(mower(), error=under_trees, wheels=lambda t, speed: speed / 1.04)
    assert result.fusion.wheel_scale == pytest.approx(1.04, abs=0.005)
    assert (result.between(11).available, result.seconds_lost) == (1, 0)
    assert result.between(42, 85).position_rms < min(0.25, driven(mower(), error=under_trees).position_rms)


@pytest.mark.parametrize("error", [None, under_trees], ids=["with fixes", "in a dropout"])
def test_wheels_that_spin_are_noticed(error):
    result = driven(mower(), error=error, wheels=lambda t, speed: speed + 0.6 * (55 < t < 62))
    assert "the wheels slip" in result.said
    assert (result.seconds_lost, result.seconds_wrong) == (0, 0)
    assert "wheels" in result.fusion.aids


@pytest.mark.parametrize("size", [1.0, 0.5, 0.01])
def test_a_mere_sign_is_no_worse_than_no_wheels(size):
    plain = driven(mower(-0.3), error=under_trees)
    signed = driven(mower(-0.3), error=under_trees, wheels=lambda t, speed: copysign(size * (abs(speed) > 0.05), speed))
    assert signed.available >= plain.available
    assert signed.position_rms < 1.05 * plain.position_rms
    assert "slip" not in signed.said


def test_across_the_antimeridian():
    result = driven(mower(seed=1, start="longitude_deg: 179.99998, latitude_deg: -17"))
    assert (result.between(11).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert result.position_rms < 0.04


def test_a_thousand_kilometres_without_a_velocity():
    legs = "{duration: 10}, {duration: 30, bank_deg: 20}, {duration: 1700}"
    plan = f"{{rate: 1, start: {{speed: 600, heading_deg: 50, latitude_deg: 60, altitude: 9000}}, legs: [{legs}]}}"
    simulation = simulated(plan, imu_rate=5.0)
    result = fused(simulation, samples_of(simulation, "fixes_only"), velocity_from_fix=True, latency=0.001)
    result = result.between(20, 1730)
    assert (result.available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert result.between(1600).rms[0] < 2


def test_past_the_pole_where_a_straight_line_turns_the_heading_about():
    """It drives along a line that misses the North Pole by 20 m."""
    fusion, random, errors = Fusion(Settings(vehicle="ground", velocity_from_fix=True)), np.random.default_rng(0), []
    pole, gravity = Geodetic(90.0, 0.0, 0.0), Place.at(pi / 2, 0.0).gravity
    for index in range(2500):
        t = index / 25
        run = min(max(t - 5, 0), 2)
        site, _ = pole.moved(0.5 * run * run + 2 * max(t - 7, 0) - 80, -20, 0)
        if not index % 5:
            fusion.update(Fix(t + 0.1, *site.moved(*random.normal(0, 0.01, 3))[0], True, (2e-4,) * 3))
        force = random.normal((1.0 * (5 < t <= 7), 2 * ROTATION_RATE * run, gravity), 0.02)
        attitude = fusion.update(ImuSample(t, tuple(random.normal((0, 0, ROTATION_RATE), 0.001)), tuple(force)))
        if t > 10:
            heading = degrees(wrap(attitude.heading - pi / 2 - radians(site.longitude_deg)))
            errors.append((heading, np.hypot(*site.offset_to(fusion.navigation.site)[:2])))
    assert np.all(np.abs(errors).max(axis=0) < (2, 0.15))  # the delay leaves a sigma of 0.12 m


def test_two_seconds_without_the_imu_in_steady_flight_are_bridged():
    simulation = simulated("{start: {speed: 25}, legs: [{duration: 3}, {duration: 12, bank_deg: 25}, {duration: 25}]}")
    result = fused(simulation, samples_of(simulation, "imu_gap@28+2"))
    assert (result.between(10).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)


def test_a_gyro_that_is_three_percent_off_is_not_trusted_through_its_pivots():
    simulation = mower()
    samples = on_imu(robot_samples(simulation), lambda s: s._replace(rate=(*s.rate[:2], 1.03 * s.rate[2])))
    result = fused(simulation, samples, velocity_from_fix=True)
    assert result.seconds_wrong == 0
    assert result.between(50).rms[0] < 1.5


def test_a_velocity_without_fixes_gives_no_position():
    simulation = simulated("car")
    found = fused(simulation, samples_of(simulation, "velocity_only")).fusion.navigation
    assert found.site is None
    assert found.velocity == pytest.approx(simulation.flight.velocity[-1], abs=0.2)


@pytest.mark.parametrize("imu_runs", [True, False])
def test_memory_stays_flat(imu_runs):
    fusion, random, sizes = Fusion(Settings(vehicle="ground")), np.random.default_rng(0), []
    site = Geodetic(47.0, 8.0, 400.0)
    for index in range(4500):
        t = index / 5
        site, _ = site.moved(0, 2, 0)
        fusion.update(Fix(t, *site))
        fusion.update(Velocity(t, *random.normal((0, 10, 0), 0.05).tolist()))
        fusion.update(WheelSpeed(t, random.normal(10, 0.05)))
        if imu_runs:
            fusion.update(ImuSample(t, tuple(random.normal(0, 0.001, 3)), tuple(random.normal((0, 0, 9.81), 0.02))))
        if index == 3000:
            tracemalloc.start()
        if index in (3600, 4499):
            gc.collect()  # which also empties Python's own lists of spare tuples
            sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert (fusion.navigation is not None) == imu_runs
    assert sizes[1] - sizes[0] < 60_000  # a leak of one number a step would be more


def test_the_table_in_the_navigators_docstring_is_its_transitions():
    states, documented = list(navigator.State), {}
    for line in navigator.__doc__.splitlines():
        words = line.replace("the others", "others").replace("the start", "start").split()
        if len(words) > 3 and words[1] in navigator.Event.__members__:
            groups = {"any": states, "others": [each for each in states if each is not navigator.State.FAULTY]}
            for state in groups.get(words[0]) or [navigator.State[words[0]]]:
                start = "VERIFYING" if state.name in ("VERIFYING", "MISALIGNED") else "ALIGNING"
                after = navigator.State[start if words[2] == "start" else words[2]]
                documented.setdefault(state, {})[navigator.Event[words[1]]] = after
    assert documented == navigator.TRANSITIONS


UNDER_WAY = "{vehicle: ground, rate: 10, start: {speed: 18, heading_deg: %d}, legs: [{duration: 9}]}"


@pytest.mark.parametrize("rate", [1, 10])
def test_steady_motion_shows_no_delay_although_the_velocity_is_at_first_hardly_known(rate):
    simulation = simulated(UNDER_WAY % 40)
    result = fused(simulation, robot_samples(simulation, rate=rate), velocity_from_fix=True)
    assert result.fusion.calibration.delay_sigma > 0.05


@pytest.mark.parametrize("seed", range(6))
def test_a_start_in_motion_does_not_put_the_error_of_the_heading_into_the_wheels_scale(seed):
    simulation = simulated(UNDER_WAY % (60 * seed), seed)
    samples = robot_samples(simulation, sigma=1.5, rate=1, wheels=lambda t, speed: speed, seed=seed)
    assert fused(simulation, samples, velocity_from_fix=True).fusion.wheel_scale == pytest.approx(1, abs=0.05)
