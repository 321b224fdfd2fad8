"""What outlasts a filter or a change of the settings, and what must not."""

from dataclasses import replace
from itertools import pairwise
from math import degrees, radians

import numpy as np
import pytest
from fusion_helpers import fused, robot_samples, simulated

from bd_pseudo_attitude import Fix, Fusion, FusionSettings, ImuSample, Settings, WheelSpeed
from bd_pseudo_attitude.core.frames import from_quaternion, to_quaternion
from bd_pseudo_attitude.core.fusion.lasting.reckoning import DeadReckoning
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.core.samples import ImuOrientation

GROUND = Settings(vehicle="ground")
TRIP = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 70}, legs: [
  {duration: 10}, {duration: 12, speed: 1}, {duration: 9, turn_rate_deg_s: 10}, {duration: 9},
  {duration: 2, speed: 0}, {duration: 8}]}"""


def trip(wheels=1.0, **options):
    return robot_samples(simulated(TRIP), wheels=lambda _, speed: wheels * speed, **options)


def between(samples, start, end=np.inf):
    return [each for each in samples if start <= each.t < end]


def after(samples, **options):
    fusion = Fusion(GROUND, FusionSettings(**options))
    return fusion, list(fusion.run(samples))


@pytest.fixture(scope="module")
def docked():
    """The memory of a robot that stands where TRIP starts."""
    return after(between(trip(), 0, 9), initial_heading_deg=70.0)[0].memory


def test_a_change_of_the_output_keeps_the_filter_and_one_of_its_input_does_not():
    fusion, _ = after(between(trip(), 0, 25))
    assert fusion.change(replace(GROUND, world_frame="earth", min_speed=1.0), FusionSettings(origin_altitude=5.0))
    assert all(each.valid for each in fusion.run(between(trip(), 25, 30)))
    assert not fusion.change(GROUND, FusionSettings(imu_yaw_deg=90.0))
    assert not fusion.change(replace(GROUND, vehicle="omni"), FusionSettings())


@pytest.mark.parametrize(("restart", "remember", "heading"), [(6, False, 70), (45, False, None), (45, True, 160)])
def test_the_initial_heading_holds_only_until_the_vehicle_has_moved(restart, remember, heading):
    earlier, _ = after(between(trip(), 0, restart), initial_heading_deg=70.0)
    fusion = Fusion(GROUND, earlier.fusion_settings)
    fusion.take_over(earlier, remember)
    last = list(fusion.run(between(trip(), restart, restart + 4)))[-1]
    assert (degrees(last.heading) if last.valid else None) == pytest.approx(heading, abs=3)


@pytest.mark.parametrize(("sigma", "rate"), [(0.014, 5), (2.0, 1)], ids=["rtk", "plain"])
def test_a_robot_that_is_switched_off_and_on_has_its_heading_and_its_calibration_within_five_seconds(sigma, rate):
    earlier, before = after(between(trip(0.9, sigma=sigma, rate=rate), 0, 45))
    fusion = Fusion(GROUND)
    assert fusion.recall(earlier.memory)
    last = list(fusion.run(between(trip(0.9, sigma=sigma, rate=rate, seed=1), 45, 50)))[-1]
    assert last.valid
    assert last.heading == pytest.approx(before[-1].heading, abs=0.02)
    assert fusion.wheel_scale == pytest.approx(earlier.wheel_scale, abs=0.01)
    assert fusion.wheel_scale > 1.05
    assert "only motion can confirm" in fusion.notes[0]


def test_a_robot_that_drives_is_not_remembered_as_parked(docked):
    assert docked.parked
    assert after(between(trip(), 0, 20))[0].memory.parked is None


def test_a_robot_that_has_been_carried_waits_for_its_heading(docked):
    fusion = Fusion(GROUND)
    fusion.recall(docked)
    assert not any(each.valid for each in fusion.run(between(trip(error=lambda _: (1.0, 0.0, 0.014)), 0, 9)))
    assert "the fixes are 1.0 m from where it stood" in fusion.notes[0]


@pytest.mark.parametrize("turned", [15, 30, 55, 90, 180])
def test_motion_overrules_the_heading_of_a_robot_that_has_been_turned(docked, turned):
    fusion, parked = Fusion(GROUND), docked.parked
    fusion.recall(docked._replace(parked=parked._replace(heading=parked.heading + radians(turned))))
    last = list(fusion.run(between(trip(), 0, 20)))[-1]
    assert degrees(last.heading) == pytest.approx(70, abs=3)


def test_the_memory_of_another_installation_is_not_taken(docked):
    fusion = Fusion(GROUND, FusionSettings(imu_yaw_deg=90.0))
    assert not fusion.recall(docked)
    assert not any(each.valid for each in fusion.run(between(trip(), 0, 9)))


def with_yaw(samples, heading_deg):
    own = [ImuOrientation(t, to_quaternion(radians(heading_deg), 0.0, 0.0), 0.0) for t in range(10)]
    return sorted(samples + own, key=lambda each: each.t)


@pytest.mark.parametrize("own", [75, 160, 250])
def test_the_imus_own_yaw_is_a_first_heading_that_motion_overrules(own):
    samples = with_yaw(trip(), own)
    assert fused(simulated(TRIP), samples).between(0, 10).available == 0
    result = fused(simulated(TRIP), samples, initial_heading_from_imu=True)
    assert result.between(5, 10).available == 1
    assert result.between(5, 10).sigma[:, 0].min() > 10
    assert result.between(20).rms[0] < 2


@pytest.mark.parametrize(("then", "heading"), [(70, None), (250, 70)], ids=["a_compass", "from_anywhere"])
def test_the_imus_own_yaw_shows_a_turn_only_if_it_had_been_right(then, heading):
    earlier, _ = after(between(with_yaw(trip(), then), 0, 9), initial_heading_deg=70.0, initial_heading_from_imu=True)
    fusion = Fusion(GROUND, FusionSettings(initial_heading_from_imu=True))
    fusion.recall(earlier.memory)
    last = list(fusion.run(between(with_yaw(trip(), 160), 0, 9)))[-1]
    assert (degrees(last.heading) if last.valid else None) == pytest.approx(heading, abs=3)
    assert ("neither is taken" in fusion.notes[0]) == (heading is None)


def reckoned(samples):
    """Return the position and the heading in odom at each IMU sample."""
    fusion, poses = Fusion(GROUND), []
    reckoning = fusion.reckoning = DeadReckoning()
    for _ in fusion.run(samples):
        poses.append((*reckoning.position, from_quaternion(reckoning.attitude)[0]))
    return np.array(poses)[:, :3], np.degrees(np.unwrap(np.array(poses)[:, 3]))


@pytest.mark.parametrize("first_fix", [0, 25, np.inf])
def test_the_dead_reckoning_needs_no_fix_and_never_jumps(first_fix):
    jumping = trip(error=lambda t: (3.0 * (t > 32), 0.0, 0.014))
    samples = [each for each in jumping if not (isinstance(each, Fix) and each.t < first_fix)]
    position, heading = reckoned(samples)
    flight = simulated(TRIP).flight
    travelled = np.linalg.norm(flight.velocity.mean(axis=0)) * np.ptp(flight.t)
    assert len(position) == sum(isinstance(each, ImuSample) for each in samples)
    assert np.linalg.norm(np.diff(position, axis=0), axis=1).max() < 1.25 / 50
    assert np.abs(np.diff(heading)).max() < 12 / 50
    assert np.linalg.norm(position[-1]) == pytest.approx(travelled, rel=0.05)
    assert heading[-1] - heading[250] == pytest.approx(90, abs=3)


@pytest.mark.long
@pytest.mark.parametrize("wrong_by", [90, 180])
def test_under_a_wrong_first_heading_the_position_stays_on_plain_fixes_until_a_crawl_has_overruled_it(wrong_by):
    plan = TRIP.partition("legs")[0] + "legs: [{duration: 8}, {duration: 2, speed: 0.26}, {duration: 48}]}"
    given = FusionSettings(initial_heading_deg=70.0 + wrong_by, publish_before_heading=True)
    fusion, sites, off = Fusion(replace(GROUND, velocity_from_fix=True), given), [], []
    for sample in robot_samples(simulated(plan, imu_rate=25.0), 1.5, wheels=lambda _, speed: speed):
        if isinstance(sample, Fix):
            sample, fix = sample._replace(variance_enu=None), Geodetic.of(sample)
        if (attitude := fusion.update(sample)) and (navigation := fusion.navigation) and navigation.site:
            sites.append(navigation.site)
            off.append(np.hypot(*navigation.site.offset_to(fix)[:2]) if fusion.provisional else 0.0)
            heading = attitude.heading
    assert 0.0 < max(off) < 0.5
    assert max(np.hypot(*before.offset_to(after)[:2]) for before, after in pairwise(sites)) < 0.5
    assert degrees(heading) == pytest.approx(70, abs=15)


PIVOT = """{vehicle: ground, transition: 0.3, start: {speed: 0, heading_deg: 70}, legs: [
  {duration: 6}, {duration: 2, speed: 1}, {duration: 18}, {duration: 2, speed: 0}, {duration: 2.2},
  {duration: 0.7, turn_rate_deg_s: 70}, {duration: 6}]}"""


@pytest.mark.parametrize("skid", [1.0, 1.6])
def test_the_wheels_give_a_pivot_that_falls_into_a_gap_of_the_imu(skid):
    simulation = simulated(PIVOT)
    yaw_rates = -np.gradient(np.unwrap(simulation.imu.body[:, 0]), simulation.imu.t)
    samples = [
        each._replace(yaw_rate=skid * float(np.interp(each.t, simulation.imu.t, yaw_rates)))
        if isinstance(each, WheelSpeed)
        else each
        for each in robot_samples(simulation, 1.5, 1, wheels=lambda _, speed: speed)
        if not (isinstance(each, ImuSample) and 30.0 < each.t < 31.3)
    ]
    result = fused(simulation, samples, velocity_from_fix=True)
    assert (result.between(32).available, result.seconds_wrong) == (1, 0)
    assert result.between(32).rms[0] < 12 + 49 * (skid - 1)
    assert result.sigma[-1, 0] > 0.8 * result.between(32).sigma[0, 0]  # standing still shows no heading
    _, heading = reckoned(samples)
    assert heading[-1] - heading[1400] == pytest.approx(49 * skid, abs=5)


def test_a_turn_before_the_first_fix_is_held_against_the_heading_in_which_it_was_left(docked):
    fusion = Fusion(GROUND)
    turning = [
        each._replace(rate=(*each.rate[:2], each.rate[2] + 1.0))
        if isinstance(each, ImuSample) and 3 < each.t < 4.5
        else each
        for each in between(trip(), 0, 10)
        if not (isinstance(each, Fix) and each.t < 6)
    ]
    list(fusion.run(between(turning, 0, 6)))
    fusion.recall(docked)
    assert not any(each.valid for each in fusion.run(between(turning, 6)))


@pytest.mark.parametrize(("start", "heading"), [(3, 70), (23, None)], ids=["parked", "turning"])
def test_on_a_steady_clock_a_jump_of_all_stamps_is_time_that_has_passed(start, heading):
    samples = between(trip(), 0, start) + between(trip(), start + 3, start + 7 if heading else start + 3.5)
    _, attitudes = after(samples, initial_heading_deg=70.0, steady_clock=True)
    assert (degrees(attitudes[-1].heading) if attitudes[-1].valid else None) == pytest.approx(heading, abs=3)
