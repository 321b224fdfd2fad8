"""The sigmas stay true under faults that have no explanation of their own, and advice is right or absent."""

from math import cos, radians

import numpy as np
import pytest
from fusion_helpers import BOAT, fused, on_imu, robot_samples, samples_of, simulated

from bd_pseudo_attitude import Fix, Heading, ImuSample, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.aiding.aid import UNUSUAL, Jump
from bd_pseudo_attitude.core.fusion.bank.explanations import Cause
from bd_pseudo_attitude.core.fusion.bank.watch import Watch
from bd_pseudo_attitude.core.fusion.filter.kalman import KalmanFilter
from bd_pseudo_attitude.core.fusion.filter.states import Block, Prior
from bd_pseudo_attitude.core.fusion.interface import Findings
from bd_pseudo_attitude.core.fusion.sensors.spikes import LEAST_RATE, REAL_TURN, SpikeFilter
from bd_pseudo_attitude.core.monitor.fusion_warnings import warnings_of

SIDE = "{duration: 12}, {duration: 1, speed: 0.5}, {duration: 5, turn_rate_deg_s: 24}, {duration: 1, speed: 0.9}"
YARD = f"""{{vehicle: ground, transition: 1, start: {{speed: 0, heading_deg: 250}}, legs: [
  {{duration: 5}}, {{duration: 1, speed: 0.9}}, {", ".join([SIDE] * 6)}]}}"""
STRAIGHT = "{vehicle: ground, transition: 1, start: {speed: 0}, legs: [{duration: 5}, {duration: 1, speed: 1}, %s]}"
HOVER = """{vehicle: multirotor, rate: 5, start: {speed: 0}, legs: [
  {duration: 4}, {duration: 4, speed: 6}, {duration: 4, speed: 0}, {duration: 4, speed: 6}, {duration: 4, speed: 0},
  {duration: 200}]}"""


def driven(change=lambda sample: sample, plan=YARD, wheels=lambda t, speed: speed, more=(), **receiver):
    simulation = simulated(plan, imu_rate=25.0)
    samples = on_imu(robot_samples(simulation, wheels=wheels, **receiver), change)
    return fused(simulation, sorted([*samples, *more], key=lambda each: each.t), velocity_from_fix=True)


def with_rates(change):
    return lambda sample: sample._replace(rate=tuple(map(float, change(sample.t, np.array(sample.rate)))))


@pytest.mark.parametrize("common", [False, True])
def test_the_watch_gives_the_filter_and_the_likelihood_of_the_wider_prior(common):
    constant, other = Block("constant", 2), Block("other", 3)

    def run(wider):
        random, kalman, likelihood = np.random.default_rng(0), KalmanFilter(), 0.0
        kalman.add(constant, Prior(0.1))
        kalman.add(other, Prior(1.0))
        watch = Watch(kalman)
        watch.add(jump)
        kalman.widen_along({constant: (wider, wider * common)})
        for _ in range(8):
            H = random.standard_normal((1, 5)) * (1, common, 1, 1, 1)
            measured = H @ (2, 2, 1, 0, -1) + random.normal()
            likelihood += kalman.update(measured - H @ kalman.x, H, np.eye(1)).log_likelihood
        return kalman, watch, likelihood

    jump = Jump(UNUSUAL, constant, 3.0, common=common)
    (narrow, watch, likelihood), (wide, _, wide_likelihood) = run(0.0), run(3.0)
    assert watch.evidence()[jump] == pytest.approx(wide_likelihood - likelihood, rel=0.05)
    watch.believe(jump)
    np.testing.assert_allclose(narrow.x[[0, 2, 3, 4]], wide.x[[0, 2, 3, 4]], atol=0.05)
    np.testing.assert_allclose(narrow.variances[[0, 2, 3, 4]], wide.variances[[0, 2, 3, 4]], rtol=0.05)


def test_spikes_that_are_neighbours_are_set_aside():
    spikes, readings = SpikeFilter(LEAST_RATE, REAL_TURN), [(0, 0, 0)] * 3 + [(0, 0, 9), (-20, 0, 0)] + [(0, 0, 0)] * 5
    assert np.abs([spikes.clean(each, 0.02) for each in readings]).max() < 0.01


def test_a_message_names_the_likeliest_cause_and_one_other():
    others = [Cause.GYRO_STEPPED, Cause.FIXES_WRONG, Cause.SLIDING]
    (said,) = warnings_of(Findings([Cause.WHEELS_WRONG], others))
    assert "most likely from a wrong speed on odom, or else from a step of the gyro's bias: " in said


@pytest.mark.long
def test_a_step_of_a_boats_yaw_gyro_is_found_although_no_one_measurement_misfits():
    simulation = simulated(BOAT, imu_rate=25.0)
    step = with_rates(lambda t, rate: rate + np.array([0, 0, radians(1)]) * (t > 45))
    result = fused(simulation, on_imu(samples_of(simulation), step))
    assert result.between(70).available == 1
    assert result.between(70).seconds_wrong < 3


@pytest.mark.long
def test_the_sigma_of_a_hover_follows_the_drift_that_the_other_gyros_show():
    simulation = simulated(HOVER, imu_rate=25.0)
    drifting = on_imu(samples_of(simulation), with_rates(lambda t, rate: rate + radians(0.001) * t))
    steady, result = (fused(simulation, each).between(150) for each in (None, drifting))
    assert np.all(np.abs(result.error[:, 0]) < 2.5 * result.sigma[:, 0])
    assert result.sigma[-1, 0] > 1.3 * steady.sigma[-1, 0]


@pytest.mark.long
@pytest.mark.parametrize("factor", [0.5, 0.87, 1.2])
def test_a_gyros_scale_is_learnt_and_advised(factor):
    result = driven(with_rates(lambda t, rate: factor * rate))
    assert (result.between(45).available, result.between(45).seconds_wrong) == (1, 0)
    assert result.fusion.findings.gyro_factor == pytest.approx(1 / factor, rel=0.02)
    assert "they fit gyro_scale" in result.said
    assert "wheel_scale" not in result.said


@pytest.mark.long
def test_a_gyro_that_falls_silent_is_named():
    result = driven(with_rates(lambda t, rate: rate * (not 30 < t < 55)))
    assert "reads exactly 0" in result.said
    assert result.seconds_wrong < 4
    assert result.between(80).available == 1


@pytest.mark.long
def test_a_gyro_that_misses_every_turn_is_soon_distrusted():
    result = driven(with_rates(lambda t, rate: rate * (1, 1, 0.01 if 30 < t < 80 else 1)))
    assert result.seconds_wrong < 10  # of 50, since each turn must first show in the fixes
    assert "no known fault explains it" in result.said or "most likely from an unknown fault" in result.said
    assert "_scale" not in result.said


@pytest.mark.long
def test_wheels_on_the_axes_of_odom_are_told_no_scale():
    simulation = simulated(YARD, imu_rate=25.0)
    headings = np.unwrap(simulation.imu.body[:, 0])
    result = driven(wheels=lambda t, speed: speed * cos(radians(90) - np.interp(t, simulation.imu.t, headings)))
    assert result.between(40).available > 0.9  # their sign speaks against the mounting for a while
    assert result.seconds_wrong < 1
    assert "wheel_scale" not in result.said


@pytest.mark.long
def test_fixes_beyond_the_reach_of_the_wheels_are_not_followed():
    result = driven(error=lambda t: None if 50 < t < 70 else (400 * (70 <= t < 95), 0, 1.5), sigma=1.5)
    assert np.nanmax(result.missed) < 10


@pytest.mark.long
@pytest.mark.parametrize("rate", [1, 5])
@pytest.mark.parametrize("seed", range(3))
def test_spinning_wheels_do_not_beat_the_fixes_of_a_robot_that_has_run_into_a_wall(rate, seed):
    simulation = simulated(STRAIGHT % "{duration: 40}", seed, imu_rate=25.0)
    samples = robot_samples(simulation, rate=rate, wheels=lambda t, speed: speed, seed=seed)
    wall, random = next(each for each in samples if isinstance(each, Fix) and each.t > 30), np.random.default_rng(seed)
    samples = [
        wall._replace(t=each.t, latitude_deg=wall.latitude_deg + random.normal(0, 1e-7))
        if isinstance(each, Fix) and each.t > 30
        else each
        for each in samples
    ]
    result = fused(simulation, samples, velocity_from_fix=True)
    assert abs(result.fusion.navigation.site.offset_to(type(result.fusion.navigation.site)(*wall[1:4]))[1]) < 0.1
    assert "the fixes do not fit" not in result.said


@pytest.mark.long
def test_fixes_that_wander_and_state_rtk_get_a_true_sigma():
    result = driven(error=lambda t: (0.5 * np.sin(max(t - 40, 0) / 6), 0.5 * np.sin(max(t - 40, 0) / 9), 0.014))
    assert (result.between(60).seconds_lost, result.between(60).seconds_wrong) == (0, 0)


@pytest.mark.long
@pytest.mark.parametrize("off", [-80, 70])
def test_a_first_heading_that_is_far_off_is_overruled_by_plain_fixes(off):
    first = Heading(0.0, radians(250 + off), radians(3), "initialpose", once=True)
    result = driven(more=[first], sigma=1.5, rate=1).between(35)
    assert (result.available, result.seconds_wrong) == (1, 0)
    assert result.rms[0] < 8


@pytest.mark.long
def test_a_velocity_in_km_h_leaves_the_attitude_to_the_fixes():
    simulation = simulated("car")
    samples = [x._replace(x=3.6 * x.x, y=3.6 * x.y) if isinstance(x, Velocity) else x for x in samples_of(simulation)]
    result = fused(simulation, samples).between(35)
    assert (result.available, result.seconds_wrong) == (1, 0)
    assert "contradicts the track" in result.said


@pytest.mark.long
def test_an_altitude_that_drifts_does_not_make_a_level_imu_misaligned():
    simulation = simulated(STRAIGHT % "{duration: 8, turn_rate_deg_s: 20}, {duration: 60}", imu_rate=25.0)
    samples = robot_samples(simulation, wheels=lambda t, speed: speed)
    sinking = [x._replace(altitude=x.altitude - 0.2 * max(x.t - 5, 0)) if isinstance(x, Fix) else x for x in samples]
    assert fused(simulation, sinking, velocity_from_fix=True).between(15).available == 1


def test_an_imu_at_1_hz_is_asked_to_be_faster():
    simulation = simulated("car")
    samples = [x for x in samples_of(simulation) if not isinstance(x, (ImuSample, WheelSpeed)) or x.t % 1 < 0.01]
    assert "the IMU comes at only 1 Hz" in fused(simulation, samples).said
