"""Any slow robot gets its heading, whatever its receiver states and whatever its wheels send."""

from math import nan, sqrt

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, robot_samples, samples_of, simulated

from bd_pseudo_attitude import Fix, Fusion, FusionSettings, Settings, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.filter.states import GYRO_BIAS

# The true sigma of the fixes, whether they state it, and the metres after which the manual promises a heading.
RECEIVERS = {
    "rtk": (0.014, True, 2),
    "unstated rtk": (0.014, False, 6),
    "plain": (1.5, True, 12),
    "unstated plain": (1.5, False, 12),
}
GEAR = 25  # m, where nothing shows which way is forward


def robot(speed=0.4, seconds=60, parked=True, seed=0, **options):
    """It drives straight on and through a bend by turns."""
    start = "{duration: 6}, " * parked + f"{{duration: 1, speed: {speed}}}"
    bends = [f"{{duration: 14}}, {{duration: 6, turn_rate_deg_s: {8 * (-1) ** each}}}" for each in range(seconds // 20)]
    begin = f"{{speed: {0 if parked else speed}, heading_deg: {(20 + 67 * seed) % 360}}}"
    plan = f"{{vehicle: ground, transition: 1, start: {begin}, legs: [{start}, {', '.join(bends)}]}}"
    return simulated(plan, seed, imu_rate=25.0, **options)


def unstated(samples):
    return [each._replace(variance_enu=None) if isinstance(each, Fix) else each for each in samples]


def with_twist(simulation, samples, change=lambda twist: twist):
    flight = simulation.flight
    ahead, right = (np.sum(flight.velocity * flight.body_axes[:, axis], axis=1) for axis in (0, 1))
    turning = -np.gradient(
        np.unwrap(np.interp(flight.t, simulation.imu.t, np.unwrap(simulation.imu.body[:, 0]))), flight.t
    )
    twists = [change(WheelSpeed(*each)) for each in np.round([flight.t, ahead, -right, turning], 6).T.tolist()]
    return sorted(samples + twists, key=lambda each: each.t)


def run(simulation, samples, **settings):
    return fused(simulation, samples, velocity_from_fix=True, **settings)


def metres_to_heading(simulation, result):
    flight, given = simulation.flight, result.t[np.isfinite(result.error[:, 0])]
    driven = np.cumsum(np.linalg.norm(flight.velocity, axis=1)) * (flight.t[1] - flight.t[0])
    return np.interp(given[0], flight.t, driven) if len(given) else np.inf


@pytest.mark.long
@pytest.mark.parametrize("seed", range(24))
def test_a_robot_drawn_at_random(seed):
    random = np.random.default_rng([25, seed])
    speed, rate = round(float(np.exp(random.uniform(np.log(0.15), np.log(3)))), 2), int(random.choice([1, 5, 10]))
    (sigma, stated, metres), (wheels, parked) = (
        list(RECEIVERS.values())[seed % 4],
        (random.random(2) < (0.5, 0.7)).tolist(),
    )
    simulation = robot(speed, 40 + int(30 / speed), parked, seed)
    samples = robot_samples(
        simulation, sigma, rate, wheels=(lambda t, true: true / 1.02) if wheels else None, seed=seed
    )
    result = run(simulation, samples if stated else unstated(samples))
    due = metres if wheels or (parked and speed > 0.3) else GEAR
    assert metres_to_heading(simulation, result) < due + 3 * speed + 3 * speed * (not parked)
    assert result.between(result.t[np.isfinite(result.error[:, 0])][0]).available == 1
    assert max(result.seconds_wrong, result.seconds_lost) < 1
    assert "imu_" not in result.said


def wander_of(result):
    return sqrt(result.fusion._navigator.sensors.receiver.wander.rate)


@pytest.mark.long
def test_the_rate_of_the_error_is_learnt_apart_from_its_size():
    simulation = robot(seconds=120)
    fine, plain = (
        run(simulation, with_twist(simulation, unstated(robot_samples(simulation, sigma)))) for sigma in (0.014, 1.5)
    )
    assert wander_of(fine) < 0.05 < 0.1 < wander_of(plain)
    assert fine.sigma[-1, 0] < 0.6 * plain.sigma[-1, 0]
    assert fine.position_sigma[-1] > 2  # nothing has shown how far off they are


def test_a_receiver_that_holds_its_position_at_rest_does_not_pass_for_rtk():
    simulation = simulated("{vehicle: ground, start: {speed: 0}, legs: [{duration: 60}]}", imu_rate=25.0)
    samples = unstated(robot_samples(simulation, rate=1))
    first = next(each for each in samples if isinstance(each, Fix))
    result = run(simulation, [first._replace(t=each.t) if isinstance(each, Fix) else each for each in samples])
    assert wander_of(result) > 0.15
    assert "no usable GNSS" not in result.said
    assert result.fusion.gnss_age < 2


def test_fixes_that_change_only_in_height_are_no_loss_of_gnss():
    legs = "{duration: 5}, {duration: 15, climb_rate: 1}"
    simulation = simulated(f"{{vehicle: multirotor, start: {{speed: 0}}, legs: [{legs}]}}", imu_rate=25.0)
    samples = robot_samples(simulation, rate=1)
    place = {"latitude_deg": 32.0, "longitude_deg": 118.0}
    result = run(simulation, [each._replace(**place) if isinstance(each, Fix) else each for each in samples])
    assert "no usable GNSS" not in result.said
    assert "fix" in result.fusion.aids


def test_fix_accuracy_stands_in_only_for_fixes_that_state_none():
    simulation = robot(seconds=20)
    samples = robot_samples(simulation)
    stated, told = run(simulation, samples, fix_accuracy=5.0), run(simulation, unstated(samples), fix_accuracy=0.014)
    assert told.sigma == pytest.approx(stated.sigma, rel=0.05, nan_ok=True)
    assert told.position_sigma[-1] < 0.1 < 2 < run(simulation, unstated(samples)).position_sigma[-1]


def test_a_velocity_that_is_clamped_to_zero_does_not_hold_a_crawling_robot_back():
    simulation = robot(0.25, seconds=20)
    samples = robot_samples(simulation)
    samples += [Velocity(each.t, 0.0, 0.0, 0.0) for each in samples if isinstance(each, Fix)]
    result = fused(simulation, sorted(samples, key=lambda each: each.t))
    assert (result.between(14).available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)


@pytest.mark.parametrize("seed", [2, 8])
def test_a_crawl_that_hardly_shakes_the_imu_is_no_rest(seed):
    simulation = simulated("robot", seed)
    fusion, speeds = Fusion(Settings("ground", velocity_from_fix=True)), []
    for attitude in fusion.run(robot_samples(simulation, 1.5, seed=seed)):
        if 103 < attitude.t < 110:  # it crawls at 0.3 m/s
            speeds.append(np.linalg.norm(fusion.navigation.velocity))
    assert min(speeds) > 0.15


@pytest.mark.parametrize("factor", [0.55, 1.8])
def test_wheels_that_are_off_by_a_factor_do_not_turn_the_heading_of_a_start_in_motion(factor):
    simulation = robot(0.5, seconds=40, parked=False)
    result = run(simulation, robot_samples(simulation, wheels=lambda t, true: factor * true))
    assert (result.between(10).available, result.seconds_wrong) == (1, 0)
    assert result.fusion.wheel_scale == pytest.approx(1 / factor, rel=0.05)


def test_wheels_that_reverse_from_the_first_do_not_tell_the_gear():
    simulation = robot(0.5, seconds=20, parked=False)
    result = run(simulation, robot_samples(simulation, 1.5, wheels=lambda t, true: -true))
    assert result.available == 0
    assert "if this is forward, check their sign" in result.fusion.reason


def test_a_start_in_reverse_has_its_heading_soon_after_it_goes_forward():
    legs = "[{duration: 8}, {duration: 2, speed: 0.5}, {duration: 30}]"
    simulation = simulated(f"{{vehicle: ground, transition: 1, start: {{speed: -0.5}}, legs: {legs}}}")
    result = run(simulation, robot_samples(simulation, wheels=lambda t, true: true))
    assert (result.between(14).available, result.seconds_wrong) == (1, 0)


def test_speeds_of_exactly_0_and_a_half_are_speeds():
    simulation = robot(0.5, seconds=20)
    result = run(simulation, robot_samples(simulation, 1.5, wheels=lambda t, true: 0.5 * (true > 0.25)))
    assert "wheels" in result.fusion.aids
    assert (result.between(25).available, result.seconds_wrong) == (1, 0)


@pytest.mark.long
@pytest.mark.parametrize("overstated", [1.0, 1.7])
def test_the_wheels_yaw_rate_shows_the_gyros_bias_on_a_start_in_motion(overstated):
    simulation = robot(0.2, parked=False)
    samples = robot_samples(simulation, 1.5, rate=1)
    whole, bare = (
        run(simulation, with_twist(simulation, samples, lambda x, k=factor: x._replace(yaw_rate=k * x.yaw_rate)))
        for factor in (overstated, 0.0)
    )
    sigmas = [sqrt(each.fusion._navigator.leader.kalman.variance(GYRO_BIAS)[2]) for each in (whole, bare)]
    assert sigmas[0] < 0.5 * sigmas[1]
    assert whole.seconds_wrong == 0
    assert whole.available > bare.available


def test_a_steady_pivot_at_the_start_is_no_bias_if_the_wheels_turn():
    legs = "{duration: 8, turn_rate_deg_s: 1.5}, {duration: 1, speed: 0.5}, {duration: 8}"
    simulation = simulated(f"{{vehicle: ground, transition: 1, start: {{speed: 0}}, legs: [{legs}]}}", noise_scale=0.3)
    noisy = np.random.default_rng(0).normal
    samples = with_twist(simulation, robot_samples(simulation), lambda x: x._replace(speed=noisy(x.speed, 0.002)))
    result = run(simulation, samples)
    assert (result.between(13).available, result.seconds_wrong) == (1, 0)
    assert abs(np.degrees(result.fusion.calibration.gyro_bias[2])) < 0.6


SIDEWAYS = """{vehicle: omni, transition: 1, start: {speed: 0, heading_deg: 70}, legs: [
  {duration: 5}, {duration: 1, sideways: 0.4}, {duration: 30}, {duration: 1, speed: 0.3}, {duration: 10}]}"""


def test_an_omnis_wheels_give_its_heading_while_it_goes_sideways():
    simulation = simulated(SIDEWAYS, imu_rate=25.0)
    result = run(simulation, with_twist(simulation, robot_samples(simulation, 1.5, rate=1)))
    assert metres_to_heading(simulation, result) < 12
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert "slip" not in result.said


@pytest.mark.parametrize("parts", [(1, 0, 0), (0, 0, 0), (1, nan, nan)], ids=str)
def test_a_twist_that_lacks_parts_does_no_harm(parts):
    simulation = simulated(SIDEWAYS, imu_rate=25.0)
    samples = robot_samples(simulation)
    result = run(simulation, with_twist(simulation, samples, lambda x: WheelSpeed(x.t, *np.multiply(x[1:], parts))))
    assert result.available >= run(simulation, samples).available > 0.5
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert "slip" not in result.said


def reasons(simulation, samples, vehicle="ground", **settings):
    fusion = Fusion(Settings(vehicle=vehicle, velocity_from_fix=True), FusionSettings(**settings))
    return [(each.t, fusion.reason) for each in fusion.run(samples) if each.status == "no_heading"]


@pytest.mark.parametrize(
    ("vehicle", "wheels", "advice"),
    [("ground", False, "forward or in reverse"), ("ground", True, "drive on"), ("omni", False, "twist on odom"),
     ("fixed_wing", False, "set vehicle to ground")],
)  # fmt: skip
def test_the_message_says_what_is_missing(vehicle, wheels, advice):
    simulation = robot(0.2 if wheels else 0.6, seconds=20, parked=False)
    samples = unstated(robot_samples(simulation))
    said = "\n".join(x for _, x in reasons(simulation, with_twist(simulation, samples) if wheels else samples, vehicle))
    assert advice in said
    assert "waiting for the vehicle to move" not in said


def test_fix_accuracy_is_advised_only_where_it_would_count():
    simulation = robot(seconds=20)
    samples = unstated(robot_samples(simulation))
    assert "set fix_accuracy" in reasons(simulation, samples)[0][1]
    assert reasons(simulation, samples, fix_accuracy=0.02)[20][1].startswith("waiting for the vehicle to move")


@pytest.mark.parametrize("seed", range(4))
def test_one_filter_stands_for_all_while_the_robot_waits(seed):
    simulation = simulated("robot", seed)
    fusion, counts = Fusion(Settings(vehicle="ground")), {}
    for attitude in fusion.run(each for each in samples_of(simulation) if each.t < 8.5):
        if alignment := fusion._navigator.alignment:
            counts[attitude.t] = len(alignment.hypotheses)
    assert np.mean([count for t, count in counts.items() if 5 < t < 7.5]) < 2
    assert counts[max(counts)] > 4


def test_a_mirrored_gyro_is_found_by_the_track_of_plain_fixes():
    simulation = simulated("robot", 4)
    sound = robot_samples(simulation, 1.5, wheels=lambda _, speed: speed, seed=4)
    mirrored = on_imu(sound, lambda each: each._replace(rate=(*each.rate[:2], -each.rate[2])))
    result = fused(simulation, mirrored, velocity_from_fix=True)
    assert "the gyro turns against the vehicle" in result.said
    assert result.between(35).available == 0
