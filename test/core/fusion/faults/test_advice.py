"""Doing what a message says never gives a confident wrong attitude."""

import os
import random
import re
import sys

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, robot_samples, samples_of, simulated
from transforms3d.euler import euler2mat

from bd_pseudo_attitude import WheelSpeed

pytestmark = pytest.mark.long

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "120")) // 10)
SETTING = re.compile(r"(imu_(?:roll|pitch|yaw)_deg|(?:accel|gyro|wheel)_scale)(?: is)? (-?\d+(?:\.\d+)?)")


def drive(first_gear, speed):
    """It leaves in one gear, then goes forward through two bends and stops."""
    legs = f"""{{duration: 4}}, {{duration: 2, speed: {first_gear}}}, {{duration: 3}}, {{duration: 2, speed: 0}},
      {{duration: 5, speed: {speed}}}, {{duration: 6, turn_rate_deg_s: 15}}, {{duration: 4, speed: {0.6 * speed}}},
      {{duration: 6, turn_rate_deg_s: -15}}, {{duration: 4, speed: 0}}"""
    return simulated(f"{{vehicle: ground, rate: 5, transition: 1, start: {{speed: 0}}, legs: [{legs}]}}", imu_rate=20.0)


def read_as(simulation, angles, accel=1.0, gyro=1.0):
    mounting = euler2mat(*np.radians(angles))
    return on_imu(
        samples_of(simulation),
        lambda s: s._replace(rate=tuple(s.rate @ mounting * gyro), force=tuple(s.force @ mounting * accel)),
    )


def obeyed(message):
    """Return the settings that a message gives to a user whose vehicle has mostly gone forward."""
    if "two readings fit" in message:
        return {}
    return {name: float(value) for name, value in SETTING.findall(message.partition("if mostly in reverse")[0])}


def with_wheels(simulation, samples, sign):
    flight = simulation.flight
    speeds = sign * np.sum(flight.velocity * flight.body_axes[:, 0], axis=1)
    return sorted(samples + list(map(WheelSpeed, flight.t.tolist(), speeds.tolist())), key=lambda each: each.t)


@pytest.mark.parametrize("seed", SEEDS)
def test_obeying_leads_to_the_true_attitude(seed):
    rng = random.Random(seed)
    simulation = drive(rng.choice([1, -1]), rng.choice([2, 12]))
    square = [rng.choice([0, 90, 180, -90]) for _ in range(3)]
    angles = square if seed % 2 else [rng.uniform(-180, 180), rng.uniform(-80, 80), rng.uniform(-180, 180)]
    accel, gyro = (rng.choice([1, -1]) * rng.choice([1, 1, unit]) for unit in (1 / 9.80665, 57.2958))
    samples, settings, sign = read_as(simulation, angles, accel, gyro), {}, rng.choice([0, 1, -1])
    samples = with_wheels(simulation, samples, sign) if sign else samples
    for _ in range(5):
        result = fused(simulation, samples, **settings)
        if result.between(20).available == 1:
            break
        advice = [each for line in result.said.splitlines() if (each := obeyed(line))]
        assert advice, result.said
        square = "imu_yaw_deg" in advice[-1] and not re.search("measure it|suppose", result.fusion.reason)
        settings.update(advice[-1])
        assert not square or fused(simulation, samples, **settings).seconds_wrong == 0
    assert result.between(20).available == 1
    assert np.all(result.between(20).rms < (5, 3, 3))


@pytest.mark.parametrize("angles", [(0, 25, 0), (-2, -25, 97)])
def test_a_tilt_is_advised_as_it_is_measured(angles):
    simulation = drive(1, 12)
    advice = obeyed(fused(simulation, read_as(simulation, angles)).fusion.reason)
    assert [advice[f"imu_{each}_deg"] for each in ("roll", "pitch", "yaw")] == pytest.approx(angles, abs=3)


def test_a_roll_shows_on_the_way_back():
    legs = "{duration: 4}, {duration: 2, speed: 2}, {duration: 8}, {duration: 9, turn_rate_deg_s: 20}, {duration: 15}"
    simulation = simulated(f"{{vehicle: ground, transition: 1, start: {{speed: 0}}, legs: [{legs}]}}", imu_rate=20.0)
    result = fused(simulation, read_as(simulation, (20, 0, 0)))
    assert result.between(30).available == 0
    assert "imu_roll_deg" in result.fusion.reason


@pytest.mark.parametrize("speed", [2, 12])
def test_wheels_of_the_wrong_sign_are_not_called_a_backward_imu(speed):
    simulation = drive(1, speed)
    result = fused(simulation, with_wheels(simulation, samples_of(simulation), -1))
    advice = [each for line in result.said.splitlines() if (each := obeyed(line))]
    assert (advice[-1]["wheel_scale"], advice[-1].get("imu_yaw_deg", 0), result.seconds_wrong) == (-1, 0, 0)


def test_without_transforms3d_the_node_goes_on_and_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "bd_pseudo_attitude.core.fusion.mounting.survey", None)
    simulation = drive(1, 2)
    result = fused(simulation, read_as(simulation, (180, 0, 0)))
    assert result.available == 0
    assert "python3-transforms3d" in result.said


def test_a_turned_imu_that_has_only_reversed_is_given_both_readings():
    legs = """{duration: 4}, {duration: 2, speed: -1.5}, {duration: 8, turn_rate_deg_s: 20},
      {duration: 2, speed: -0.5}, {duration: 2, speed: -2}, {duration: 8, turn_rate_deg_s: -20},
      {duration: 2, speed: -0.5}, {duration: 2, speed: -2}, {duration: 4}"""
    simulation = simulated(f"{{vehicle: ground, transition: 1, start: {{speed: 0}}, legs: [{legs}]}}", imu_rate=20.0)
    result = fused(simulation, read_as(simulation, (0, 0, 90)))
    assert result.available == 0
    assert re.search("forward, it is .* imu_yaw_deg -90; if mostly in reverse, it is .* imu_yaw_deg 90", result.said)
    assert "set imu_" not in result.said


def test_at_rest_upside_down_and_negated_are_both_named():
    simulation = simulated("{vehicle: ground, start: {speed: 0}, legs: [{duration: 8}]}", imu_rate=20.0)
    reason = fused(simulation, read_as(simulation, (0, 0, 0), accel=-1)).fusion.reason
    assert re.search("imu_roll_deg 180.*accel_scale -1.*Set neither without looking", reason)


def test_a_multirotor_is_never_told_a_yaw():
    simulation = simulated("copter", imu_rate=20.0)
    result = fused(simulation, read_as(simulation, (180, 0, 90)))
    assert result.available == 0
    assert "imu_roll_deg 180, imu_pitch_deg 0, but the motion of this vehicle cannot show" in result.fusion.reason
    assert not re.search(r"imu_yaw_deg -?\d", result.said)


def test_a_roll_that_sparse_fixes_have_not_shown_yet_is_no_wrong_unit():
    said = ""
    for straight in (7.0, 7.25, 7.5, 7.75):
        legs = f"[{{duration: {straight}}}, {{duration: 6, bank_deg: 45}}]"
        simulation = simulated(f"{{rate: 20, transition: 3, start: {{speed: 27}}, legs: {legs}}}")
        said += fused(simulation, robot_samples(simulation, sigma=1.5, rate=1), velocity_from_fix=True).said
    assert "attitude is valid" in said
    assert "deg/s" not in said
