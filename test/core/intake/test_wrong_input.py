"""Inputs that would pass for a valid attitude while it is far off, and clean ones that must stay quiet."""

import random
from math import cos, degrees, radians, sin

import pytest
from helpers import TURN_BANK, off_by, on_velocities, run, statuses, turn, with_fixes

from bd_pseudo_attitude import Estimator, Fix, Settings, Velocity, smooth

METRE = 1 / 111_000  # in degrees


def seconds_wrong(estimates, truth, period):
    """Count the time for which an angle is beyond three sigma of `truth(t)`, in degrees."""
    return period * sum(
        any(
            off_by(angle, true) > 3 * degrees(sigma)
            for angle, sigma, true in zip(each.angles, each.sigmas, truth(each.t))
        )
        for each in estimates
        if each.valid
    )


def turning(t):
    return degrees(0.1 * (t - 1000)), 1.3, TURN_BANK


def noisy_fixes(samples, sigma, seed=1):
    gauss = random.Random(seed).gauss

    def moved(fix):
        return fix._replace(
            latitude_deg=fix.latitude_deg + gauss(0, sigma * METRE),
            longitude_deg=fix.longitude_deg + gauss(0, sigma * METRE),
        )

    return [moved(each) if isinstance(each, Fix) else each for each in samples]


def warnings_over(samples, **settings):
    estimator = Estimator(Settings(**settings))
    return {estimate.t: estimator.warnings for estimate in estimator.run(samples) if estimate.t > 1000}


@pytest.mark.parametrize(("speed", "noise", "within"), [(0.6, 0.02, 6), (1.2, 0.5, 20), (8, 1.5, 10), (60, 0.02, 3)])
@pytest.mark.parametrize("change", [lambda v: v._replace(x=v.y, y=v.x), lambda v: v._replace(x=3.6 * v.x, y=3.6 * v.y)])
def test_a_contradiction_shows_at_any_speed_and_the_sooner_the_better_the_fixes(speed, noise, within, change):
    clean = noisy_fixes(with_fixes(turn(300, 5, speed, turn_rate=0, noise=0.03)), noise)
    assert not any(warnings_over(clean, vehicle="ground").values())
    warned = warnings_over(on_velocities(clean, change), vehicle="ground")
    assert all("contradicts the track" in each[0] for t, each in warned.items() if t > 1000 + within)


def test_lag_steps_and_wander_of_the_fixes_are_no_contradiction():
    samples = with_fixes(turn(900, 5, speed=15, turn_rate=0.4, climb=2, noise=0.05))
    fixes = [
        fix._replace(t=fix.t + 0.8, latitude_deg=fix.latitude_deg + METRE * (3 * sin(k / 60) + 25 * (k > 400)))
        for k, fix in enumerate(samples[::2])
    ]
    mixed = sorted(fixes + samples[1::2], key=lambda each: each.t)
    assert not any(each for t, each in warnings_over(mixed).items() if t > 1001)


def test_positions_that_stand_contradict_a_live_velocity_until_they_move_again():
    samples = with_fixes(turn(400, 5, noise=0.05))
    held = [
        samples[200]._replace(t=each.t) if isinstance(each, Fix) and 1020 < each.t < 1030 else each for each in samples
    ]
    warned = [t for t, each in warnings_over(held).items() if each]
    assert 1020 < warned[0] < 1023 < 1030 < warned[-1] < 1055


@pytest.mark.parametrize("rate", [1, 10])
@pytest.mark.parametrize("fixes", [True, False])
def test_a_hung_receiver_gives_no_level_flight(rate, fixes):
    samples = with_fixes(turn(60 * rate, rate, noise=0.05))
    last = {type(each): each for each in samples if each.t <= 1030}
    hung = [each if each.t <= 1030 else last[type(each)]._replace(t=each.t) for each in samples]
    estimator = Estimator()
    estimates = list(estimator.run(each for each in hung if fixes or isinstance(each, Velocity)))
    assert statuses(estimates).count("ok") <= 30 * rate + 1
    assert "hung" in estimator.warnings[0]


def republished(samples, rate, timer):
    """Return what a timer sends that always has the latest of a receiver's epochs."""
    size, ticks = len(samples) // len({each.t for each in samples}), int((samples[-1].t - 1000) * timer)
    return [
        each._replace(t=1000 + (tick + 0.3) / timer)
        for tick in range(ticks)
        for each in samples[size * int((tick + 0.3) / timer * rate) :][:size]
    ]


@pytest.mark.parametrize(("rate", "timer"), [(0.4, 20), (1, 3.3), (4, 5), (5, 5.5), (5, 8), (10, 25)])
@pytest.mark.parametrize("sent", ["both", "fixes", "velocities"])
def test_a_timer_at_any_ratio_of_rates(rate, timer, sent):
    samples = with_fixes(turn(int(90 * rate), rate, noise=0.02))
    kept = {"both": samples, "fixes": samples[::2], "velocities": samples[1::2]}[sent]
    estimates = run(republished(kept, rate, timer), velocity_from_fix=sent == "fixes")
    settled = [each for each in estimates if each.t > 1000 + 3 / rate + 3]
    assert seconds_wrong(settled, turning, 1 / rate) <= 0.5
    assert sum(each.valid for each in settled) > 0.85 * rate * (settled[-1].t - settled[0].t)
    assert sent == "velocities" or seconds_wrong(estimates, turning, 1 / timer) <= 2


def test_rmc_and_vtg_at_4800_baud_neither_restart_the_filter_nor_lose_the_wind():
    uniform, samples = random.Random(2).uniform, []
    for each in turn(150, 1, wind=(6, -4), noise=0.05):
        samples += [each, each._replace(t=each.t + uniform(0.097, 0.157), x=each.x + uniform(-0.02, 0.02))]
    estimates = run(samples)[20:]
    assert statuses(estimates) == ["ok", "duplicate"] * 140
    assert estimates[-2].wind == pytest.approx((6, -4), abs=0.7)


def test_a_coarse_receiver_in_steady_flight_is_not_resending():
    samples = on_velocities(
        with_fixes(turn(300, 1, turn_rate=0.001, noise=0.1)), lambda v: v._replace(x=round(v.x), y=round(v.y), z=0.0)
    )
    assert statuses(run(samples)).count("ok") > 290


def northward(count=300, rate=10, speed=3.0):
    return noisy_fixes(with_fixes(turn(count, rate, speed, turn_rate=0)), 0.01)[::2]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("apart", [0.4, 3.0])
def test_two_antennas_on_one_topic(named, apart):
    fixes = [
        fix._replace(longitude_deg=fix.longitude_deg + k % 2 * apart * METRE, antenna=str(k % 2) * named)
        for k, fix in enumerate(northward())
    ]
    estimates = run(fixes, vehicle="ground", velocity_from_fix=True)
    assert seconds_wrong(estimates, lambda _: (0, 0, 0), 0.1) < 0.3
    assert sum(each.valid and degrees(each.heading_sigma) < 10 for each in estimates) > 50


@pytest.mark.parametrize("cause", ["stamps in pairs", "a short zigzag"])
def test_one_antenna_is_not_taken_for_two(cause):
    fixes = [
        fix._replace(t=fix.t + 0.04 * (k % 2))
        if cause == "stamps in pairs"
        else fix._replace(longitude_deg=fix.longitude_deg + k % 2 * (50 < k < 58) * 0.4 * METRE)
        for k, fix in enumerate(northward())
    ]
    assert "duplicate" not in {each.status for each in run(fixes, vehicle="ground", velocity_from_fix=True)}


def test_a_second_receivers_loss_of_fix_is_not_the_firsts_and_it_takes_over_from_a_dead_one():
    samples = []
    for fix, velocity in zip(*[iter(with_fixes(turn(200, noise=0.05)))] * 2):
        first_works = fix.t < 1010
        samples += [
            fix._replace(antenna="0", valid=first_works),
            fix._replace(antenna="1", valid=not first_works),
            velocity,
        ]
    assert [each.t for each in run(samples)[1:] if not each.valid] == pytest.approx([1011.5] * 31, abs=1.6)


@pytest.mark.parametrize("told", [{}, {"quality": 1}, {"variance_enu": (1.0, 1.0, 4.0)}])
@pytest.mark.parametrize(("rate", "step"), [(1, 0.8), (5, 0.3), (10, 6.0)])
def test_a_step_of_the_position_is_no_turn(told, rate, step):
    fixes = [fix._replace(quality=2, variance_enu=(1e-4,) * 3) for fix in northward(80 * rate, rate, 1.2)]
    fixes[60 * rate :] = [
        fix._replace(longitude_deg=fix.longitude_deg + step * METRE, **told) for fix in fixes[60 * rate :]
    ]
    for estimates in (
        run(fixes, vehicle="ground", velocity_from_fix=True),
        list(smooth(fixes, Settings("ground", velocity_from_fix=True))),
    ):
        assert seconds_wrong(estimates, lambda _: (0, 0, 0), 1) == 0
        assert statuses(estimates[60 * rate :]).count("ok") > 16 * rate


def test_an_abrupt_turn_from_fixes_costs_one_epoch():
    fixes = [
        Fix(k, METRE * (min(k, 30) + cos(radians(70)) * max(k - 30, 0)), METRE * sin(radians(70)) * max(k - 30, 0))
        for k in range(45)
    ]
    estimates = run(fixes, vehicle="ground", velocity_from_fix=True)
    assert statuses(estimates[10:]).count("ok") == 34
    assert off_by(estimates[-1].heading, 70) < 2
