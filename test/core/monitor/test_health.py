from math import radians

import pytest
from helpers import TURN_BANK, turn, with_fixes

from bd_pseudo_attitude import Estimator, Fix, Reference, Velocity
from bd_pseudo_attitude.core.monitor.health import Health, Level


def watch(samples):
    """Return the health after samples that arrive at their stamps, and the time of the last."""
    estimator = Estimator()
    health = Health(estimator, 1000.0)
    for sample in samples:
        health.note(sample, estimator.update(sample), sample.t)
    return health, samples[-1].t if samples else 1000.0


def test_values_are_bare_numbers_with_the_unit_in_the_key():
    samples = with_fixes(turn(100, climb=1.0))
    health, now = watch([*samples, samples[-1]])
    report = health.report(now + 0.05)
    numbers = {
        key: float(value) for key, value in report.values.items() if key not in ("state", "reason", "vertical_source")
    }
    assert (report.level, report.values["state"]) == (Level.OK, "ok")
    assert (numbers["fix_rate_hz"], numbers["vel_age_s"], numbers["speed_m_s"]) == pytest.approx(
        (10, 0.05, 50), abs=0.01
    )
    assert numbers["bank_deg"] == pytest.approx(TURN_BANK, abs=0.2)
    assert (numbers["rejected_duplicate"], numbers["valid_count"]) == (1, 99)


def test_silence_names_the_topic():
    health, now = watch([])
    assert health.verdict(now + 1)[0] is Level.WARN
    assert health.verdict(now + 4) == (Level.ERROR, "no_input", "no input: nothing has arrived on vel, nor on fix")
    health, now = watch([Fix(1000.0, 1, 2)])
    assert "velocity_from_fix" in health.verdict(now)[2]


@pytest.mark.parametrize(("rate", "fine", "late"), [(1, 2.5, 3.5), (10, 0.4, 0.6)])
def test_input_that_stops_is_an_error_within_a_few_epochs(rate, fine, late):
    health, now = watch(with_fixes(turn(30, rate, climb=1.0)))
    assert health.verdict(now + fine)[0] is Level.OK
    report = health.report(now + late)
    assert (report.level, report.values["state"]) == (Level.ERROR, "stale")
    assert "bank_deg" not in report.values


def test_a_stamp_that_never_moves_becomes_the_state():
    estimator, states = Estimator(), []
    health = Health(estimator, 0.0)
    for index, sample in enumerate(turn(10) + [Velocity(1000.9, 5.0, 50.0, 0.0)] * 20):
        health.note(sample, estimator.update(sample), index / 10)
        states.append(health.verdict(index / 10)[1])
    assert (states[20], states[-1]) == ("ok", "duplicate")


def test_the_climb_from_altitude_is_said():
    health, now = watch(with_fixes(turn(30)))
    assert health.verdict(now) == (Level.OK, "ok", "attitude is valid; climb is from the fixes' altitude")


def with_reference(roll_offset, sigma=None):
    samples = with_fixes(turn(200, climb=1.0))
    for velocity in samples[1::2]:
        since = velocity.t - 1000
        reference = Reference(
            velocity.t + 0.03, 0.1 * since, radians(2), radians(TURN_BANK + roll_offset(since)), sigma
        )
        samples.insert(samples.index(velocity) + 1, reference)
    return samples


def test_the_cross_check_needs_a_lasting_difference_and_clears_again():
    health, now = watch(with_reference(lambda t: 30 * (t > 17)))
    report = health.report(now)
    assert (report.level, report.message) == (Level.ERROR, "attitude is valid; roll disagrees with reference_imu")
    assert float(report.values["reference_roll_difference_deg"]) == pytest.approx(-30, abs=0.5)
    for offset in (lambda t: 30 * (t > 19.2), lambda t: 30 * (5 < t < 12)):
        health, now = watch(with_reference(offset))
        assert health.verdict(now)[0] is Level.OK


def test_the_references_own_sigma_counts():
    health, now = watch(with_reference(lambda _: 30, sigma=(0.1, 0.1, 0.5)))
    assert health.verdict(now)[0] is Level.OK
