from math import atan, degrees, hypot, inf, nan, radians, sin, tan

import pytest
from helpers import TURN_BANK, G, off_by, on_velocities, rms, run, statuses, turn, with_fixes

from bd_pseudo_attitude import Estimator, Fix, Settings, Velocity, smooth

METHODS = pytest.mark.parametrize("method", ["filter", "paper"])


def test_paper_is_the_difference_of_two_epochs_and_nothing_else():
    samples = [Fix(0, 60, 0, 9000), Velocity(0, 3, 40, 0), Velocity(1, -5, 50, 2), Velocity(1.5, 0, 50, 0)]
    last = run(samples, method="paper")[-1]
    assert (last.course, last.climb) == (0, 0)
    assert tan(last.bank) == pytest.approx(10 / (G - 4))
    assert (last.heading, last.pitch, last.roll) == pytest.approx((last.course, last.climb, last.bank))


@pytest.mark.parametrize("rate", [1, 5, 50, 200])
@pytest.mark.parametrize("side", [1, -1])
def test_filter_follows_a_steady_turn_without_lag(rate, side):
    last = run(turn(20 * rate + 1, rate, turn_rate=0.1 * side))[-1]
    assert off_by(last.course, degrees(2.0 * side)) < 0.02
    assert off_by(last.bank, TURN_BANK * side) < 0.05


def test_filter_and_smoother_cut_white_noise():
    samples = turn(600, 5, noise=0.1)
    paper, live, smoothed = (
        rms(off_by(each.bank, TURN_BANK) for each in estimates[20:])
        for estimates in (run(samples, method="paper"), run(samples), list(smooth(samples)))
    )
    assert paper > 3.0
    assert max(smoothed, live) < 0.1 * paper


def rolling(delay=0.0):
    """Return the velocities and banks of S-turns at 20 m/s, measured `delay` before they are stamped."""
    times = [k / 5 for k in range(400)]
    courses = [0.5 * sin(0.6 * (t - delay)) for t in times]
    banks = [degrees(atan(20 * 0.3 * sin(0.6 * t + radians(90)) / G)) for t in times]
    return [Velocity(t, 20 * sin(c), 20 * sin(c + radians(90)), 0.0) for t, c in zip(times, courses)], banks


def roll_error(estimates, banks):
    return rms(off_by(each.bank, bank) for each, bank in list(zip(estimates, banks))[20:-5])


def test_a_receiver_that_smooths_is_not_smoothed_again():
    samples, banks = rolling()
    assert roll_error(run(samples), banks) < roll_error(run(samples, method="paper"), banks)


def test_latency_predicts_over_a_delay():
    samples, banks = rolling(delay=0.4)
    assert roll_error(run(samples, latency=0.4), banks) < 0.5 * roll_error(run(samples), banks)
    assert roll_error(smooth(samples, Settings(latency=0.4)), banks) < 0.3


def test_coriolis_shows_as_a_slight_bank_on_a_straight_track():
    samples = [each for v in turn(50, speed=250, turn_rate=0) for each in (Fix(v.t, 30, 0, 0), v)]
    assert degrees(run(samples)[-1].bank) == pytest.approx(degrees(-7.292e-5 * 250 / 9.78), abs=2e-3)


@METHODS
@pytest.mark.parametrize(
    ("values", "status"),
    [
        ((nan, nan, 0.0), "not_finite"),
        ((1.0, inf, 0.0), "not_finite"),
        ((50.0, 0.0, nan), "not_finite"),
        ((-2e10, -2e10, -2e10), "out_of_range"),
        ((1e308, 1e308, 0.0), "out_of_range"),
    ],
)
@pytest.mark.parametrize("length", [1, 60])
def test_bad_velocities_give_no_attitude_and_are_soon_forgotten(method, values, status, length):
    samples = turn(150)
    samples[50 : 50 + length] = [Velocity(each.t, *values) for each in samples[50 : 50 + length]]
    estimates = run(samples, method=method)
    assert set(statuses(estimates[50 : 50 + length])) == {status}
    assert all(off_by(each.bank, TURN_BANK) < 1.5 for each in estimates[52 + length :])


@METHODS
def test_velocity_is_not_used_while_there_is_no_fix(method):
    samples = with_fixes(turn(30))
    samples[20:40:2] = [fix._replace(valid=False, latitude_deg=nan) for fix in samples[20:40:2]]
    assert statuses(run(samples, method=method)) == ["starting"] + ["ok"] * 9 + ["no_fix"] * 10 + ["ok"] * 10


@METHODS
def test_too_slow_and_gap(method):
    assert set(statuses(run(turn(10, speed=2.0), method=method))) == {"too_slow"}
    samples = turn(100)
    assert statuses(run(samples[:10] + samples[60:], method=method))[9:12] == ["ok", "gap", "ok"]


@pytest.mark.parametrize("vehicle", ["fixed_wing", "ground", "marine"])
@pytest.mark.parametrize("noise", [0.02, 0.1, 0.3])
@pytest.mark.parametrize("rate", [1, 10])
def test_noise_at_rest_gives_no_attitude(vehicle, noise, rate):
    runs = [run(turn(500, rate, speed=0, noise=noise, seed=seed), vehicle=vehicle) for seed in range(3)]
    valid = [each for estimates in runs for each in estimates if each.valid]
    assert len(valid) <= (2 if noise > 0.2 else 0)  # noise near min_speed passes now and then, but never as sure
    assert all(degrees(each.heading_sigma) > 90 for each in valid)


@pytest.mark.parametrize("rate", [1, 10])
def test_one_wild_velocity_costs_one_epoch(rate):
    samples = turn(60, rate, noise=0.02)
    samples[40] = samples[40]._replace(x=samples[40].x + 25)
    estimates = run(samples)
    assert statuses(estimates[39:43]) == ["ok", "outlier", "ok", "ok"]
    assert off_by(estimates[41].bank, TURN_BANK) < 1


def test_a_lasting_step_is_believed_within_three_epochs_without_a_spike():
    samples = turn(60, turn_rate=0)
    estimates = run(samples[:40] + [each._replace(x=20.0) for each in samples[40:]])
    assert statuses(estimates[40:44]) == ["outlier", "outlier", "ok", "ok"]
    assert max(off_by(each.bank, 0) for each in estimates if each.valid) < 0.1


@pytest.mark.parametrize("unknown", [0.0, -1.0, nan])
def test_an_unknown_variance_is_no_variance(unknown):
    samples = turn(30, noise=0.05)
    assert run([each._replace(variance=(unknown,) * 3) for each in samples])[1:] == run(samples)[1:]


def test_a_reported_variance_widens_the_sigma_and_discounts_the_epoch():
    samples = [each._replace(variance=(0.01,) * 3) for each in turn(100, 5, turn_rate=0, noise=0.05)]
    trusted, doubted = (run([*samples, Velocity(1020, 1.0, 50, 0, (variance,) * 3)])[-1] for variance in (0.01, 9.0))
    assert abs(doubted.bank) < 0.2 * abs(trusted.bank)
    vague = run([each._replace(variance=(9.0,) * 3) for each in samples])[-1]
    assert vague.pitch_sigma > 2 * run(samples)[-1].pitch_sigma


def test_ned_input_gives_the_same_attitude():
    samples = turn(30, climb=3.0)
    as_ned = on_velocities(samples, lambda v: Velocity(v.t, v.y, v.x, -v.z))
    assert run(as_ned, input_convention="ned")[-1] == run(samples)[-1]


def test_reset_forgets_everything():
    estimator = Estimator()
    list(estimator.run(turn(700, wind=(8, 0))))
    estimator.reset()
    assert list(estimator.run(turn(20)))[1:] == run(turn(20))[1:]


def test_smoother_gives_the_same_epochs_as_the_filter():
    samples = turn(200, noise=0.05)
    samples[50] = samples[50]._replace(x=nan)
    samples = samples[:100] + samples[99:120] + samples[160:]
    smoothed = list(smooth(samples))
    assert [each[:2] for each in smoothed] == [each[:2] for each in run(samples)]
    assert all(hypot(*each.quaternion) == pytest.approx(1) for each in smoothed if each.valid)
    assert list(smooth([])) == []


def test_observe_gives_the_unfiltered_measurement_only_once_it_has_passed_the_checks():
    samples, estimator = turn(30, noise=0.05), Estimator()
    samples[20] = samples[20]._replace(x=90.0)
    epochs, estimates = zip(*map(estimator.observe, samples))
    assert list(estimates[1:20]) == run(samples)[1:20]
    assert epochs[19].measured.velocity == (samples[19].x, samples[19].y, samples[19].z) != epochs[19].motion.velocity
    assert (epochs[20].status.value, epochs[20].measured) == ("outlier", None)
