"""A bad IMU is named for what it is, and gives no confident attitude."""

import os
import random
from math import hypot, inf, isfinite, nan

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, place_at, samples_of, simulated

from bd_pseudo_attitude import Fix, Fusion, FusionSettings, ImuSample, Settings, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.imu_checks import StuckAxes
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.core.monitor.fusion_health import FusionHealth

pytestmark = pytest.mark.long

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "120")) // 4)


def with_faults(flight, faults, **options):
    simulation = simulated(flight)
    return fused(simulation, samples_of(simulation, faults, delay=0.1), **options)


@pytest.mark.parametrize("flight", ["uav", "car", "robot"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("imu_degrees", "deg/s for rad/s? Then gyro_scale is 0.0174533"),
        ("imu_in_g", "g for m/s^2? Then accel_scale is 9.80665"),
        ("imu_no_gravity", "gravity is removed"),
        ("imu_upside_down", "imu_roll_deg 180, imu_pitch_deg 0, imu_yaw_deg 0"),
        ("imu_clock", "18 s behind the IMU's"),
    ],
)
def test_wrong_from_the_start_gives_nothing(flight, fault, cause):
    result = with_faults(flight, fault)
    assert result.available == 0
    assert cause in result.said


@pytest.mark.parametrize("flight", ["uav", "car", "robot"])
def test_an_imu_turned_about_the_vertical_is_noticed_at_the_first_manoeuvre(flight):
    result = with_faults(flight, "imu_turned")
    assert result.between(12).available == 0
    assert result.seconds_wrong < 1.5
    assert "imu_roll_deg 0, imu_pitch_deg 0, imu_yaw_deg 90" in result.fusion.reason
    assert ("two mountings fit" in result.fusion.reason) == (flight == "robot")  # it is too slow to show its gear
    assert with_faults(flight, "imu_turned", imu_yaw_deg=90).between(12).available == 1


def test_an_imu_that_faces_backward_is_noticed_at_speed():
    simulation = simulated("car")
    flip = np.array([-1, -1, 1])
    result = fused(
        simulation,
        on_imu(samples_of(simulation), lambda s: s._replace(rate=tuple(s.rate * flip), force=tuple(s.force * flip))),
    )
    assert "set imu_roll_deg 0, imu_pitch_deg 0, imu_yaw_deg 180" in result.said
    assert result.between(12).available == 0


@pytest.mark.parametrize("flight", ["uav", "car", "robot"])
@pytest.mark.parametrize(
    ("fault", "cause", "longest"),
    [
        ("imu_nan@35", "NaN", 0),
        ("imu_gap@35", "a gap of 0.52 s", 0),
        ("imu_gap@35+4", "jumped by +4", 0),
        ("imu_frozen@35", "frozen", 0.3),
        ("imu_saturated+45", "saturated at 0.15", 0),
        ("imu_burst@35+10", "bursts with one stamp", 0),
        ("imu_in_g@35+5", "g for m/s^2", 0),
        ("imu_degrees@35+3", "deg/s", 2.5),
    ],
)
def test_a_passing_fault_is_named_and_the_attitude_comes_back(flight, fault, cause, longest):
    result = with_faults(flight, fault)
    assert cause in result.said
    assert result.seconds_wrong <= longest
    assert result.between(result.t[-1] - 3).available == 1


def with_gaps(flight, seed, lengths, kept):
    """Lose the IMU again and again for a time within `lengths`, as an overloaded machine does."""
    simulation, generator = simulated(flight, seed), np.random.default_rng(seed)
    edges = np.cumsum(generator.uniform((0.3 * kept, lengths[0]), (1.7 * kept, lengths[1]), (1000, 2)))
    heard = [x for x in samples_of(simulation) if not (isinstance(x, ImuSample) and np.searchsorted(edges, x.t) % 2)]
    return fused(simulation, heard)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("flight", ["uav", "car", "robot", "copter"])
@pytest.mark.parametrize(("lengths", "kept"), [((0.5, 2.0), 2.0), ((0.2, 0.6), 0.06), ((1.0, 2.4), 0.2)])
def test_gap_after_gap_gives_no_wrong_attitude_and_no_advice(flight, seed, lengths, kept):
    result = with_gaps(flight, seed, lengths, kept)
    assert result.seconds_wrong < 0.3
    assert not {"misaligned", "bad_units"} & {each.status.value for each in result.attitudes}
    if kept > 1:
        assert result.available > 0.5


def test_no_heading_is_sought_in_a_tenth_of_the_samples():
    result = with_gaps("robot", 0, (1.0, 2.4), 0.2)
    assert result.available == 0
    assert "most of the IMU's samples are missing" in result.said


def test_a_clock_that_jumps_back_starts_it_again():
    result = with_faults("uav", "jump_back@40", truth_at=lambda t: np.where(t < 0, t + 100, t))
    assert "jumped by -100" in result.said
    assert (result.between(50).available, result.seconds_wrong) == (1, 0)


@pytest.mark.parametrize(("rate", "cause"), [(3, "no known fault explains it"), (9, "diverged and has started again")])
def test_after_a_shock_it_says_so_and_recovers_by_itself(rate, cause):
    simulation = simulated("uav")
    jolt = on_imu(
        samples_of(simulation), lambda s: s._replace(rate=(s.rate[0] + rate * (40 <= s.t < 40.3), *s.rate[1:]))
    )
    result = fused(simulation, jolt)
    assert cause in result.said
    assert result.seconds_wrong < 3
    assert result.between(55).available == 1
    assert np.all(result.between(65).rms < (3, 1, 1))


def test_a_gyro_with_one_sign_wrong_is_not_trusted_for_long():
    simulation = simulated("uav")
    result = fused(simulation, on_imu(samples_of(simulation), lambda s: s._replace(rate=(*s.rate[:2], -s.rate[2]))))
    assert "the gyro turns against the vehicle" in result.said
    assert result.between(12).available == 0
    assert result.seconds_wrong < 4


def test_an_ideal_imu_and_a_coarse_one_are_not_frozen():
    assert fused(simulated("robot", noise_scale=0.0)).between(11).available == 1
    simulation = simulated("robot")
    coarse = on_imu(
        samples_of(simulation), lambda s: s._replace(rate=tuple(np.round(s.rate, 2)), force=tuple(np.round(s.force, 1)))
    )
    assert "frozen" not in fused(simulation, coarse).said


def spoilt(rng, samples):
    wildness = rng.choice([0.001, 0.02, 0.5])
    special = (0.0, nan, inf, -inf, 1e308, 5e-324, 35.0, -35.0, 1999.0)

    def number(usual):
        return (
            usual
            if rng.random() > wildness
            else rng.choice([rng.choice(special), rng.gauss(0, 10 ** rng.uniform(-3, 3))])
        )

    for sample in samples:
        if isinstance(sample, ImuSample):
            yield ImuSample(
                number(sample.t), tuple(map(number, sample.rate)), tuple(map(number, sample.force)), number(0)
            )
        elif isinstance(sample, Velocity):
            yield Velocity(*map(number, sample[:4]), tuple(map(number, sample.variance)))
            yield WheelSpeed(number(sample.t), number(hypot(sample.x, sample.y)))
        else:
            variance = tuple(map(number, sample.variance_enu))
            yield Fix(*map(number, sample[:4]), True, variance, quality=rng.random() < wildness)


@pytest.mark.parametrize("seed", SEEDS)
def test_arbitrary_input_never_raises_and_is_forgotten(seed):
    rng = random.Random(seed)
    simulation = simulated(rng.choice(["uav", "car"]), imu_rate=20.0)
    settings = Settings(vehicle=simulation.plan.conditions.vehicle, velocity_from_fix=rng.random() < 0.2)
    fusion = Fusion(
        settings, FusionSettings(publish_before_heading=rng.random() < 0.5, antenna_up=rng.choice([0, 0.1]))
    )
    health, clean = FusionHealth(fusion, 0.0), samples_of(simulation)
    later = [each._replace(t=each.t + 5000) for each in clean]
    last = None
    for now, sample in enumerate([*spoilt(rng, clean[: rng.randrange(2500)]), *later]):
        attitude = fusion.update(sample)
        health.note(sample, attitude, now / 100)
        if attitude and attitude.quaternion:
            assert all(map(isfinite, (*attitude.angles, *attitude.sigmas, *attitude.rate, *attitude.force)))
            assert min(attitude.sigmas) > 0
            found = fusion.navigation
            assert all(map(isfinite, (*found.velocity, *(found.site or ()), found.position_sigma)))
            assert hypot(*attitude.quaternion) == pytest.approx(1)
        if not now % 100:
            assert health.report(now / 100).message
        last = attitude or last
    assert last.valid
    assert found.site.offset_to(Geodetic(*map(float, place_at(simulation.flight, 1e9))))[:2] == pytest.approx(
        (0, 0), abs=4 * found.position_sigma + 2
    )
    errors = (np.array(last.angles) - simulation.imu.body[-1] + np.pi) % (2 * np.pi) - np.pi
    assert np.all(np.abs(errors) < 4 * np.array(last.sigmas) + 0.01)


def test_a_quiet_imu_that_is_rounded_is_not_frozen():
    """It has bursts of vibration, and one reading in between, as ArduPilot's simulator gives it."""
    stuck, burst = StuckAxes(), [0, 1, 4, 2, 0, 0, 0, 0, 0, 3, 5, 2]
    for index, shaking in enumerate((burst * 8 + [0] * 300) * 3):
        readings = 0.001, 0.0, 0.001 * shaking, 0.01 * (index // 9), 0.06 + 0.01 * shaking, 9.81
        assert stuck.check(readings, parked=False) is None
