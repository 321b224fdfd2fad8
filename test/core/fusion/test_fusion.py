"""The fusion on simulated vehicles, whose truth owes nothing to it."""

import random
from collections import defaultdict, deque
from math import degrees, radians

import numpy as np
import pytest
from fusion_helpers import BOAT, fused, on_imu, samples_of, simulated
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from bd_pseudo_attitude import Fix, Fusion, ImuSample, Settings, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.aiding.velocity import VelocityAid
from bd_pseudo_attitude.core.geodetic import Geodetic

pytestmark = pytest.mark.long

STRAIGHT = "{wind: {east: 4}, start: {speed: 25}, legs: [{duration: 40}]}"
BACKING = """{vehicle: ground, transition: 1, start: {speed: -1, heading_deg: 70},
  legs: [{duration: 8}, {duration: 10, turn_rate_deg_s: 20}, {duration: 10}]}"""


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("flight", "settled", "most"),
    [
        ("uav", 25, (2.0, 0.5, 0.5)),
        ("car", 8, (1.0, 0.5, 0.6)),
        ("robot", 11, (1.0, 0.4, 0.4)),
        (BOAT, 45, (5, 0.5, 0.5)),
    ],
    ids=["uav", "car", "robot", "boat"],
)
def test_each_vehicle_has_its_attitude_within_its_sigmas(flight, settled, most, seed):
    simulation = simulated(flight, seed)
    result = fused(simulation, samples_of(simulation, delay=0.15))
    assert result.seconds_wrong == 0
    assert result.between(settled).available == 1
    assert np.all(result.between(settled).rms < most)
    assert result.fusion.restarts == 0


def test_catching_up_does_the_steps_sooner_and_changes_no_result():
    samples, eager = samples_of(simulated("car"), "", 0.15), Fusion(Settings(vehicle="ground"))
    attitudes, steps = [], 0
    for attitude in eager.run(samples):
        before = eager.calibration
        eager.catch_up()
        steps += eager.calibration != before
        attitudes.append(attitude)
    assert steps > 0.06 * len(attitudes)  # three a second, at 50 Hz
    assert repr(attitudes) == repr(list(Fusion(Settings(vehicle="ground")).run(samples)))


def test_nothing_is_given_at_rest_until_the_first_move_and_that_is_in_reverse():
    result = fused(simulated("robot"))
    assert result.between(0, 8).available == 0
    assert "waiting for the vehicle to move" in result.said
    assert result.between(10, 15).rms[0] < 3


def test_a_start_in_reverse_waits_for_a_turn_to_show_it():
    result = fused(simulated(BACKING))
    assert (result.between(0, 8).available, result.between(16).available, result.seconds_wrong) == (0, 1, 0)


def test_a_slow_robot_that_never_turns_goes_forward_in_the_end():
    results = [fused(simulated("{vehicle: ground, start: {speed: 1}, legs: [{duration: 40}]}", x)) for x in range(7)]
    assert np.median([each.between(0, 10).available for each in results]) == 0  # it may as well be reversing
    assert {(each.between(30).available, each.seconds_wrong) for each in results} == {(1, 0)}


def test_roll_and_pitch_can_be_had_before_the_heading():
    early = fused(simulated("robot"), publish_before_heading=True).between(5, 8)
    assert np.all(early.sigma[:, 0] == 180)
    assert np.all(early.rms[1:] < 1)
    assert not any(each.valid for each in early.attitudes if each.t < 8)


def test_straight_flight_admits_that_it_does_not_know_the_wind():
    result = fused(simulated(STRAIGHT)).between(10)
    assert 7 < result.rms[0] < 2 * result.sigma[:, 0].min()


@pytest.mark.parametrize(("flight", "start"), [("uav", 45), ("robot", 85), ("car", 30)])
def test_a_dropout_is_bridged_under_growing_sigmas(flight, start):
    simulation = simulated(flight)
    result = fused(simulation, samples_of(simulation, f"dropout@{start}+20"))
    inside = result.between(start, start + 20)
    assert (inside.available, result.seconds_wrong) == (1, 0)
    assert inside.sigma[-1, 0] > inside.sigma[0, 0]
    assert "no usable GNSS" in result.said


def test_the_heading_holds_through_a_long_stop_even_if_the_course_goes_blank():
    plan = (
        "{vehicle: ground, start: {speed: 0}, legs: [{duration: 5}, {duration: 5, speed: 3}, {duration: 5, speed: 0}, "
    )
    simulation = simulated(plan + "{duration: 200}]}", imu_rate=20.0)
    samples = [
        each._replace(x=np.nan, y=np.nan) if isinstance(each, Velocity) and np.hypot(each.x, each.y) < 0.3 else each
        for each in samples_of(simulation)
    ]
    parked = fused(simulation, samples).between(20)
    assert (parked.available, parked.seconds_wrong) == (1, 0)
    assert np.abs(parked.error[:, 0]).max() < 4  # the gyro's bias alone would make it 100


@pytest.mark.parametrize(("late", "on_arrival", "learnt"), [(0.05, True, 0.05), (0.6, True, 0.6), (0.6, False, 0.0)])
def test_late_gnss_and_its_delay(late, on_arrival, learnt):
    simulation = simulated("uav")
    result = fused(simulation, samples_of(simulation, delay=late, stamped_on_arrival=on_arrival))
    assert result.fusion.calibration.delay == pytest.approx(learnt, abs=0.02)
    assert np.all(result.between(40).rms < (2, 0.5, 0.5))


def test_it_does_not_matter_whether_an_epoch_or_its_imu_sample_comes_first():
    simulation = simulated("car")
    first, second = (fused(simulation, samples_of(simulation, "", each, False)) for each in (-0.001, 0.021))
    assert first.between(10).available == 1
    np.testing.assert_array_equal(first.error, second.error)


def test_biases_and_noise_are_learnt():
    simulation = simulated("robot", noise_scale=0.0)
    random, gyro, accel = np.random.default_rng(0), np.radians([0.5, -1.0, 0.7]), np.array([0.08, -0.1, 0.15])

    def read(sample):
        rate, force = sample.rate + gyro + random.normal(0, 0.004, 3), sample.force + accel + random.normal(0, 0.05, 3)
        return sample._replace(rate=tuple(rate), force=tuple(force))

    result = fused(simulation, on_imu(samples_of(simulation), read))
    learnt = result.fusion.calibration
    assert learnt.gyro_bias == pytest.approx(gyro, abs=radians(0.04))
    assert learnt.accel_bias == pytest.approx(accel, abs=0.02)
    assert (learnt.gyro_noise, learnt.accel_noise) == pytest.approx(np.array([0.004, 0.05]) / 50**0.5, rel=0.2)
    assert np.mean([each.rate for each in result.attitudes[-200:]], axis=0) == pytest.approx((0, 0, 0), abs=1e-3)


def test_each_velocity_is_used_once(monkeypatch):
    used, model = [], VelocityAid.model
    monkeypatch.setattr(
        VelocityAid, "model", lambda self, seen, *rest: used.append((self, seen.t)) or model(self, seen, *rest)
    )
    simulation = simulated("uav")
    result = fused(simulation, samples_of(simulation, "burst"))
    by_the_last = [t for aiding, t in used if aiding is result.fusion._navigator.leader.aids[VelocityAid]]
    assert 340 < len(by_the_last) < 360  # the two or three of each step as their mean
    assert np.diff(by_the_last).min() > 0.09


@pytest.mark.parametrize(("flight", "settled", "most"), [("uav", 30, (4, 1.5, 1.5)), ("car", 15, (2, 1, 1))])
def test_fixes_without_velocity(flight, settled, most):
    simulations = [simulated(flight, seed) for seed in (0, 1, 3)]
    results = [fused(each, samples_of(each, "fixes_only"), velocity_from_fix=True) for each in simulations]
    assert {(each.between(settled).available, each.seconds_wrong) for each in results} == {(1, 0)}
    assert np.all(np.median([each.between(settled).rms for each in results], axis=0) < most)


@pytest.mark.parametrize("faults", ["zero_z", "zero_z nan_altitude", "outlier@30 huge@35 nan@40 no_fix@50 late@60"])
def test_faults_of_the_receiver_do_no_harm(faults):
    simulation = simulated("uav")
    result = fused(simulation, samples_of(simulation, faults))
    assert (result.between(10).available, result.seconds_wrong) == (1, 0)


@pytest.mark.parametrize("convention", ["enu", "ned"])
def test_the_mounting_gives_the_bodys_angles_and_the_sensors_quaternion(convention):
    simulation, mounting = simulated("car"), euler2mat(*np.radians([90, 20, -90]))
    samples = on_imu(
        samples_of(simulation), lambda s: s._replace(rate=tuple(s.rate @ mounting), force=tuple(s.force @ mounting))
    )
    straight = fused(simulation)
    turned = fused(
        simulation, samples, imu_roll_deg=90, imu_pitch_deg=20, imu_yaw_deg=-90, output_convention=convention
    )
    np.testing.assert_allclose(turned.error, straight.error, atol=1e-6)
    body, sensor = (quat2mat(np.roll(each.attitudes[2000].quaternion, 1)) for each in (straight, turned))
    world = np.eye(3) if convention == "enu" else np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    np.testing.assert_allclose(sensor, world @ body @ mounting, atol=1e-8)
    assert turned.attitudes[2000].force == pytest.approx(straight.attitudes[2000].force @ mounting)


def test_the_lever_arm():
    simulation, arm = simulated("robot"), np.array([-0.8, 0.5, 1.0])
    flight = simulation.flight
    place = np.einsum("nij,i->nj", flight.body_axes, arm * (1, -1, 1))
    sweep = np.gradient(place, flight.t, axis=0)

    def moved(sample):
        index = round(sample.t * 10)
        if isinstance(sample, Fix):
            return Fix(sample.t, *Geodetic.of(sample).moved(*place[index])[0], True, sample.variance_enu)
        x, y, z = sweep[index]
        return sample._replace(x=sample.x + x, y=sample.y + y, z=sample.z + z)

    samples = [each if isinstance(each, ImuSample) else moved(each) for each in samples_of(simulation)]
    told = fused(simulation, samples, antenna_forward=-0.8, antenna_left=0.5, antenna_up=1.0).between(11)
    assert (told.available, told.seconds_wrong) == (1, 0)
    assert told.rms[0] < 1
    mistold = fused(simulation, samples, antenna_forward=0.8, antenna_left=-0.5, antenna_up=1.0).between(11)
    assert told.position_rms < fused(simulation).between(11).position_rms + 0.1 < mistold.position_rms


def test_a_loop_is_followed_all_the_way_round():
    fusion, speed, errors = Fusion(Settings()), 30.0, []
    random = np.random.default_rng(0)
    for index in range(3000):
        t = index / 100
        phase = np.clip((t - 15) / 10, 0, 1)
        angle, rate = 2 * np.pi * phase - np.sin(2 * np.pi * phase), 2 * np.pi / 10 * (1 - np.cos(2 * np.pi * phase))
        if not index % 10:
            fusion.update(
                Velocity(t, *(np.array([0, np.cos(angle), np.sin(angle)]) * speed + random.normal(0, 0.05, 3)))
            )
        force = np.array([9.807 * np.sin(angle), 0, 9.807 * np.cos(angle) + speed * rate]) + random.normal(0, 0.1, 3)
        attitude = fusion.update(ImuSample(t, tuple(random.normal((0, -rate, 0), 0.003)), tuple(force)))
        if t > 10:
            nose = quat2mat(np.roll(attitude.quaternion, 1))[:, 0]
            errors.append(degrees(np.arccos(min(nose @ (0, np.cos(angle), np.sin(angle)), 1))))
    assert max(errors) < 5


def test_reset_forgets_everything():
    samples = samples_of(simulated("car"))[:1000]
    fusion = Fusion(Settings(vehicle="ground"))
    first = list(fusion.run(samples))
    fusion.reset()
    assert first[-1].valid
    assert repr(list(fusion.run(samples))) == repr(first)
    assert fusion.update(Fix(0.0, 1.0, 2.0)) is None


def test_the_wheels_settle_a_start_in_reverse_at_once():
    simulation = simulated(BACKING)
    samples = [
        x for each in samples_of(simulation) for x in [WheelSpeed(each.t, -1.0)] * isinstance(each, Fix) + [each]
    ]
    result = fused(simulation, samples)
    assert (result.between(6).available, result.seconds_wrong) == (1, 0)


@pytest.mark.parametrize(("flight", "fault", "most"), [("uav", "ned", 4), ("car", "ned", 6), ("uav", "hung", 0.1)])
def test_a_receiver_that_contradicts_itself_is_not_followed(flight, fault, most):
    simulation = simulated(flight)
    samples = samples_of(simulation, "ned" * (fault == "ned"))
    last = {type(each): each for each in samples if each.t <= 40}
    if fault == "hung":
        samples = [
            each if each.t <= 40 or isinstance(each, ImuSample) else last[type(each)]._replace(t=each.t)
            for each in samples
        ]
    result = fused(simulation, samples)
    assert result.seconds_wrong < most  # swapped axes show only in the first turn
    assert {"ned": "contradicts the track", "hung": "hung"}[fault] in result.said


@pytest.mark.parametrize(("offset", "since"), [(1.7e9, 0.0), (1.7e9, 40.0), (-18.0, 0.0)])
def test_a_receiver_on_another_clock_is_joined_by_its_arrivals(offset, since):
    simulation = simulated("uav")
    plain = [x._replace(received=x.t) for x in samples_of(simulation, delay=0.15, stamped_on_arrival=False)]
    moved = [x if isinstance(x, ImuSample) or x.t < since else x._replace(t=x.t + offset) for x in plain]
    expected, result = (fused(simulation, each).between(20) for each in (plain, moved))
    assert (result.available, result.seconds_wrong) == (1, 0)
    assert result.rms == pytest.approx(expected.rms, abs=0.3)
    assert "joined" in result.said
    assert "joined" not in expected.said


def test_a_silent_imu_is_no_other_clock():
    simulation = simulated("uav")
    samples = [x._replace(received=x.t) for x in samples_of(simulation, "imu_gap@30+25")]
    result = fused(simulation, samples)
    assert "joined" not in result.said
    assert result.between(80).available == 1


def test_gravity_can_be_taken_off_the_force():
    simulation = simulated("car")
    kept, removed = (fused(simulation, remove_gravity_vector=each).attitudes[-1] for each in (False, True))
    assert np.subtract(kept.force, removed.force) == pytest.approx((0, 0, 9.795), abs=0.1)


@pytest.mark.parametrize("start", [20.0, 33.5, 60.0])
def test_a_filter_that_starts_on_a_backlog_of_the_receiver_is_honest(start):
    simulation = simulated("uav")
    late = samples_of(simulation, delay=1.8, stamped_on_arrival=False)
    result = fused(simulation, [each for each in late if start < each.t < start + 20])
    assert (result.available > 0.7, result.seconds_wrong) == (True, 0)


@pytest.mark.parametrize(("rounds", "seed"), [(20, 1), (12, 2), (12, 0)])
def test_the_sigmas_hold_when_each_topics_queue_overflows(rounds, seed):
    """An executor on an overloaded machine takes one message of each topic in a round, and stalls now and then."""
    simulation, chance = simulated("uav"), random.Random(seed)
    queues, taken, due = defaultdict(lambda: deque(maxlen=200)), [], 0.0
    for sample in samples_of(simulation):
        queues[type(sample)].append(sample)
        while due < sample.t:
            due += chance.expovariate(rounds if chance.random() > 0.01 else rounds / 50)
            taken += [each.popleft()._replace(received=sample.t) for each in queues.values() if each]
    result = fused(simulation, taken)
    assert (result.available > 0.1, result.seconds_wrong, "joined" in result.said) == (True, 0, False)
