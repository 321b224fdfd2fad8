"""Any vehicle and any cheap IMU."""

from math import radians

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, samples_of, simulated

from bd_pseudo_attitude import Estimator, Settings

pytestmark = pytest.mark.long

CARRIED = """{vehicle: omni, transition: 1, start: {speed: 0, heading_deg: 50}, legs: [
  {duration: 5}, {duration: 2, speed: 1}, {duration: 6}, {duration: 2, speed: 0}, {duration: 2, sideways: 1},
  {duration: 15, turn_rate_deg_s: 8}, {duration: 2, speed: 1, sideways: 0.35}, {duration: 10},
  {duration: 2, sideways: 0}, {duration: 6}]}"""
SLOW_COPTER = """{vehicle: multirotor, start: {speed: 0, heading_deg: 200}, legs: [
  {duration: 5}, {duration: 4, sideways: 4}, {duration: 10}, {duration: 4, sideways: 0, speed: -3}, {duration: 8}]}"""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("flight", "settled"), [("copter", 13), ("mecanum", 9)])
def test_acceleration_alone_gives_the_heading(flight, settled, seed):
    result = fused(simulated(flight, seed))
    assert (result.between(settled).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert np.all(result.between(settled + 10).rms < (3, 0.6, 0.6))
    assert "imu_" not in result.said


def test_the_sigma_grows_in_a_hover():
    legs = "{duration: 4}, {duration: 3, speed: 6}, {duration: 3, speed: 0}, {duration: 240}"
    simulation = simulated(f"{{vehicle: multirotor, rate: 5, start: {{speed: 0}}, legs: [{legs}]}}", imu_rate=10.0)
    result = fused(simulation)
    assert result.seconds_wrong == 0
    assert np.nanmax(result.between(60).sigma[:, 0]) > 3 * np.nanmin(result.sigma[:, 0])


@pytest.mark.parametrize(
    ("plan", "vehicle"), [(CARRIED, "ground"), (SLOW_COPTER, "fixed_wing")], ids=["carried", "vtol"]
)
def test_the_constraint_rests_and_the_attitude_goes_on(plan, vehicle):
    result = fused(simulated(plan), vehicle=vehicle)
    assert (result.between(9).available, result.seconds_wrong, result.fusion.restarts) == (1, 0, 0)
    assert result.between(12).rms[0] < 3
    assert "imu_" not in result.said


def test_a_ground_vehicle_that_first_moves_sideways_waits_until_it_goes_ahead():
    result = fused(simulated("mecanum"), vehicle="ground")
    assert "Either it is being moved sideways" in result.said
    assert "set imu_" not in result.said
    assert (result.between(0, 16).available, result.between(21).available, result.seconds_wrong) == (0, 1, 0)


@pytest.mark.parametrize("vehicle", ["multirotor", "omni"])
def test_from_gnss_alone_there_is_only_a_course(vehicle):
    simulation = simulated("copter")
    estimates = list(Estimator(Settings(vehicle=vehicle)).run(simulation.samples()))
    sideways = estimates[150]
    assert sideways.course == pytest.approx(radians(130 + 90), abs=0.05)
    assert all(each.heading_sigma > 1.8 and each.roll_sigma > 0.4 for each in estimates if each.valid)


def spoilt(flight, gyro=(0, 0, 0), accel=(0, 0, 0), dead_band=0.0):
    def read(sample):
        rate = np.add(sample.rate, np.radians(gyro))
        return sample._replace(rate=tuple(rate * (np.abs(rate) > dead_band)), force=tuple(np.add(sample.force, accel)))

    simulation = simulated(flight)
    return fused(simulation, on_imu(samples_of(simulation), read))


@pytest.mark.parametrize("flight", ["robot", "copter"])
@pytest.mark.parametrize(
    "errors",
    [
        {"gyro": (19, -19, 19)},
        {"gyro": (0, 0, -15)},
        {"gyro": (2, 1, -2)},
        {"accel": (0.78, -0.78, 0.78)},
        {"accel": (0.0, 0.3, 0.0)},
        {"accel": (0, 0, -3)},
        {"dead_band": 0.015},
    ],
    ids=str,
)
def test_what_the_data_sheets_allow(flight, errors):
    result = spoilt(flight, **errors)
    assert (result.between(14).available, result.seconds_wrong, result.fusion.restarts) == (1, 0, 0)
    assert result.between(45, 60).rms[0] < 3
    assert ("accelerometer's z axis is -" in result.said) == (errors.get("accel") == (0, 0, -3))
    assert "rad/s?" not in result.said


def test_a_pivot_at_the_start_is_not_kept_as_a_bias():
    legs = "{duration: 6, turn_rate_deg_s: 15}, {duration: 6}, {duration: 2, speed: 1}, {duration: 10}"
    result = fused(simulated(f"{{vehicle: ground, transition: 1, start: {{speed: 0}}, legs: [{legs}]}}"))
    assert (result.between(16).available, result.seconds_wrong) == (1, 0)


def test_the_scales_take_g_and_degrees_and_a_phones_sign():
    simulation = simulated("car")
    samples = on_imu(
        samples_of(simulation),
        lambda s: s._replace(rate=tuple(np.degrees(s.rate)), force=tuple(np.divide(s.force, -9.80665))),
    )
    told = fused(simulation, samples, accel_scale=-9.80665, gyro_scale=radians(1))
    np.testing.assert_allclose(told.error, fused(simulation).error, atol=1e-5)
