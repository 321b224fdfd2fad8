"""A misfit is put down to its true cause, and the sigmas hold until that is known."""

from math import radians

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, robot_samples, samples_of, simulated

from bd_pseudo_attitude import Fix, Fusion, ImuSample, Settings, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.aiding.constraints import CONSTRAINT
from bd_pseudo_attitude.core.fusion.aiding.fix import FIXES
from bd_pseudo_attitude.core.fusion.aiding.velocity import DOPPLER
from bd_pseudo_attitude.core.fusion.aiding.wheels import WHEELS
from bd_pseudo_attitude.core.fusion.bank import rivals
from bd_pseudo_attitude.core.fusion.bank.explanations import Cause
from bd_pseudo_attitude.core.fusion.sensors.spikes import LEAST_FORCE, REAL_KNOCK, SpikeFilter
from bd_pseudo_attitude.core.fusion.step import Doubt

LANE = "{duration: 1, speed: 0.8}, {duration: 14}, {duration: 8, turn_rate_deg_s: 20}, {duration: 6}"
# It drives until 64 s, stands in its dock until 95 s, and drives again.
MOWER = f"""{{vehicle: ground, transition: 1, start: {{speed: 0, heading_deg: 50}}, legs: [
  {{duration: 5}}, {LANE}, {LANE}, {{duration: 1, speed: 0}}, {{duration: 31}}, {LANE}]}}"""


def mowed(change=lambda sample: sample, wheels=lambda t, speed: speed, error=None, **settings):
    simulation = simulated(MOWER, imu_rate=25.0)
    samples = [change(each) for each in robot_samples(simulation, wheels=wheels, error=error)]
    return fused(simulation, samples, velocity_from_fix=True, **settings)


def stepped(start, rate=(0, 0, 0), force=(0, 0, 0)):
    def change(sample):
        if not isinstance(sample, ImuSample) or sample.t < start:
            return sample
        return sample._replace(rate=tuple(np.add(sample.rate, rate)), force=tuple(np.add(sample.force, force)))

    return change


def dropout(start, end):
    return lambda t: None if start < t < end else (0, 0, 0.014)


@pytest.mark.parametrize("flight", ["uav", "car", "robot", "copter"])
def test_sound_input_seldom_has_a_rival_and_never_a_warning(flight):
    simulation, counts, said = simulated(flight, 1), [], set()
    fusion = Fusion(Settings(vehicle=simulation.plan.conditions.vehicle))
    for attitude in fusion.run(samples_of(simulation, delay=0.1)):
        if attitude.valid:
            counts.append(len(fusion._navigator.alignment.rivals.rivals))
            said.update(fusion.findings.causes)
    assert np.mean(counts) < 1
    assert not said - {Cause.SLIDING, Cause.NOT_AT_REST}


@pytest.mark.long
@pytest.mark.parametrize("start", [30, 72])
def test_a_step_of_the_gyros_bias_on_the_move_and_in_the_dock(start):
    result = mowed(stepped(start, rate=(0, 0, radians(1.0))))
    assert (result.between(12).available, result.seconds_lost) == (1, 0)
    assert result.seconds_wrong < 6
    assert result.between(110).rms[0] < 1.5
    assert "the gyro's bias has stepped" in result.said
    assert "slip" not in result.said


@pytest.mark.long
def test_a_step_of_the_accelerometers_bias_is_not_put_down_to_the_wheels():
    """On a straight lane it looks much like one of the gyro's, so it is not always named."""
    results = [mowed(stepped(start, force=(0.35, -0.3, 0))) for start in range(30, 51, 5)]
    for result in results:
        assert result.between(12).available == 1
        assert max(result.seconds_wrong, result.seconds_lost) < 3
        assert "slip" not in result.said
    assert any("the accelerometer's bias has stepped" in each.said for each in results)


@pytest.mark.long
def test_dead_wheels_are_not_believed_again_when_the_gnss_goes():
    result = mowed(wheels=lambda t, speed: speed * (t < 25), error=dropout(40, 62))
    assert "the wheels slip" in result.said
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert result.between(40, 62).position_rms < 3  # it drives 18 m in that time


@pytest.mark.long
@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_wheels_that_are_off_by_a_factor_of_two(factor):
    result = mowed(wheels=lambda t, speed: speed / factor)
    assert result.fusion.wheel_scale == pytest.approx(factor, rel=0.03)
    assert f"it fits wheel_scale {factor:.1f}" in result.said
    told = mowed(wheels=lambda t, speed: speed / factor, wheel_scale=factor)
    assert told.fusion.wheel_scale == pytest.approx(1, abs=0.01)
    assert "wheel" not in told.said.partition("attitude is valid")[2]


@pytest.mark.long
def test_the_first_fixes_after_a_bridge_are_not_believed_over_the_wheels():
    result = mowed(error=lambda t: None if 40 < t < 48 else (15, -10, 0.3) if 48 <= t < 54 else (0, 0, 0.014))
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert result.between(40, 70).position_rms < 0.3


@pytest.mark.long
@pytest.mark.parametrize("wrong", ["fixes", "GNSS velocity"])
def test_where_fixes_and_velocity_disagree_the_imu_decides(wrong):
    def change(sample):
        if wrong == "fixes" and isinstance(sample, Fix) and 40 < sample.t < 60:
            return sample._replace(latitude_deg=sample.latitude_deg + 4 * (sample.t - 40) / 111_200)
        if wrong != "fixes" and isinstance(sample, Velocity) and 40 < sample.t < 60:
            return sample._replace(y=sample.y + 4)
        return sample

    simulation = simulated("robot")
    result = fused(simulation, list(map(change, samples_of(simulation))))
    assert (result.between(12).available, result.seconds_wrong) == (1, 0)
    assert result.between(40, 70).position_rms < 3
    assert f"the {wrong} do" in result.said
    assert "input_convention" not in result.said


@pytest.mark.long
def test_a_delay_that_grows_is_followed():
    simulation = simulated("uav")
    late = [
        each if isinstance(each, ImuSample) else each._replace(t=each.t + np.interp(each.t, [30, 60], [0.1, 1.0]))
        for each in samples_of(simulation)
    ]
    result = fused(simulation, sorted(late, key=lambda each: each.t))
    assert result.fusion.calibration.delay == pytest.approx(1.0, abs=0.1)
    assert result.between(12).available == 1
    assert result.seconds_wrong < 5
    assert "after its measurements" in result.said


@pytest.mark.long
def test_spikes_are_set_aside():
    simulation, random = simulated("car"), np.random.default_rng(0)

    def spiked(sample):
        readings = [*sample.rate, *sample.force]
        if random.random() < 0.01:
            axis = random.integers(6)
            readings[axis] += 17.0 if axis < 3 else 160.0
        return sample._replace(rate=tuple(readings[:3]), force=tuple(readings[3:]))

    clean, result = fused(simulation), fused(simulation, on_imu(samples_of(simulation), spiked))
    assert (result.available, result.seconds_wrong) == (pytest.approx(clean.available, abs=0.01), 0)
    assert np.all(result.rms < 1.3 * clean.rms + 0.1)
    assert "single wild readings" in result.said
    assert "rad/s" not in result.said


@pytest.mark.parametrize(
    ("forces", "kept"),
    [([(300, 0, 0)], 0), ([(300, 0, 0)] * 3, 0), ([(-100, 30, 0)], 1), ([(-60, 0, 0), (-40, 0, 0), (-25, 0, 0)], 1)],
    ids=["a flipped bit", "the same sent thrice", "a knock", "a softer one"],
)
def test_only_a_knock_is_integrated(forces, kept):
    spikes, readings = SpikeFilter(LEAST_FORCE, REAL_KNOCK), [(0, 0, 0)] * 3 + forces + [(0, 0, 0)] * 5
    assert sum(spikes.clean(each, 0.01)[0] for each in readings) == pytest.approx(kept * np.sum(forces, 0)[0], abs=2)


@pytest.mark.long
@pytest.mark.parametrize("start", [30, 72])
@pytest.mark.parametrize("step", [7.0, -3600.0])
def test_a_step_of_the_clock_costs_no_heading(start, step):
    result = mowed(
        lambda each: each._replace(t=each.t + step * (each.t > start)),
        truth_at=lambda t: np.where(np.arange(len(t)) > 25 * start, t - step, t),
    )
    assert result.between(12).available > 0.995
    assert (result.seconds_wrong, result.seconds_lost) == (0, 0)
    assert "a step of the clock" in result.said


@pytest.mark.long
def test_time_that_has_truly_passed_is_no_step_of_the_clock():
    simulation = simulated("uav")
    result = fused(simulation, [each for each in samples_of(simulation) if not 20 < each.t < 35])
    assert (result.seconds_wrong, result.seconds_lost, result.between(50).available) == (0, 0, 1)


@pytest.mark.long
def test_the_rivals_have_a_bound():
    simulation, random, most = simulated("robot"), np.random.default_rng(0), 0
    fusion = Fusion(Settings(vehicle="ground"))
    for sample in samples_of(simulation):
        if isinstance(sample, Velocity) and sample.t > 30:
            fusion.update(WheelSpeed(sample.t, random.uniform(0, 3)))
            sample = sample._replace(x=sample.x + 2 * (sample.t // 3 % 2))
        fusion.update(sample)
        if alignment := fusion._navigator.alignment:
            most = max(most, len(alignment.rivals.rivals))
    assert 3 < most <= len(rivals.EXPLANATIONS) + 2


@pytest.mark.parametrize("source", [FIXES, DOPPLER, WHEELS, CONSTRAINT], ids=lambda source: source.name)
def test_it_never_pays_to_leave_a_sound_source_out(source, monkeypatch):
    monkeypatch.setattr(rivals, "PERSISTENCE", 0.0)
    simulation, fusion, twins, extra = simulated(MOWER), Fusion(Settings(vehicle="ground")), [], []
    wheels = [each for each in robot_samples(simulation, wheels=lambda t, speed: speed) if isinstance(each, WheelSpeed)]

    def compare(step, navigator):
        if step.imu.t > 20:
            twins[:] = twins or [navigator.leader.copy(), navigator.leader.copy()]
            twins[1].records[source].refute()
            for each in twins if extra else ():
                each.advance(step._replace(proved=True, under_way=True))
            extra.append(np.diff(rivals.costs_of(twins, step))[0])

    fusion.on_step = compare
    list(fusion.run(each for each in sorted(samples_of(simulation) + wheels, key=lambda x: x.t) if each.t < 60))
    assert sum(extra) > 0


def test_rivals_widen_the_covariance_of_the_velocity(monkeypatch):
    def widest():
        fusion, variances = Fusion(Settings(vehicle="ground")), []
        samples = [x._replace(x=x.x + 1) if isinstance(x, Velocity) and x.t > 40 else x for x in samples_of(simulation)]
        for attitude in fusion.run(each for each in samples if each.t < 42):
            variances += [np.trace(fusion.navigation.velocity_covariance)] if attitude.t > 40 else []
        return max(variances)

    simulation = simulated("car")
    covering = widest()
    monkeypatch.setattr(rivals.Rivals, "doubt", lambda self, leader: Doubt())
    assert covering > 2 * widest()
