from math import cos, degrees, hypot, radians, sin

import pytest
from helpers import TURN_BANK, off_by, run, statuses, turn

from bd_pseudo_attitude import Fix, Velocity, smooth

WIND = (8.0, -3.0)


def test_before_the_first_turn_the_sigma_allows_for_wind():
    last = run(turn(300, turn_rate=0, wind=WIND, noise=0.05))[-1]
    assert last.wind is None
    assert 9 < off_by(last.heading, 0) < 2 * degrees(last.heading_sigma)


def test_a_circle_shows_the_wind_and_the_true_heading_and_roll():
    estimates = run(turn(630, wind=WIND, noise=0.05), angle_of_attack_deg=0)
    last = estimates[-1]
    assert last.wind == pytest.approx(WIND, abs=0.3)
    assert off_by(last.heading, degrees(6.29)) < 0.5 < 8 < off_by(last.course, degrees(6.29))
    assert off_by(last.roll, TURN_BANK) < 0.7
    assert last.heading_sigma < 0.5 * estimates[5].heading_sigma


def test_the_smoother_carries_the_wind_back_to_the_first_leg():
    samples = turn(300, turn_rate=0, wind=WIND) + turn(630, wind=WIND, start=1030)
    assert off_by(list(smooth(samples))[50].heading, 0) < 1.0


@pytest.mark.parametrize("noise", [0.0, 0.1])
def test_a_change_of_speed_is_not_taken_for_wind(noise):
    samples = [v._replace(y=v.y + 12 * sin(k / 40)) for k, v in enumerate(turn(900, 1, turn_rate=0, noise=noise))]
    estimates = run(samples)[5:]
    assert max(off_by(each.heading, 0) for each in estimates) < 1.0
    assert all(each.wind is None and degrees(each.heading_sigma) > 4 for each in estimates)


def test_the_wind_ages_with_time_and_faster_with_height():
    def sigma_after(seconds, climb):
        circle = turn(63, 1, wind=WIND)
        return run(circle + turn(seconds, 1, turn_rate=0, climb=climb, wind=WIND, start=1063))[-1].heading_sigma

    assert sigma_after(30, 0) < sigma_after(900, 0) < sigma_after(900, 4)


def test_angle_of_attack_grows_with_load():
    level = run(turn(30, turn_rate=0), angle_of_attack_deg=4)[-1]
    assert (degrees(level.pitch), level.climb) == pytest.approx((4, 0))
    steep = run(turn(100, turn_rate=0.3397), angle_of_attack_deg=4)[-1]  # 60 degrees, 2 g
    assert degrees(steep.pitch) == pytest.approx(8 * cos(radians(60)), abs=0.05)
    assert off_by(steep.heading - steep.course, 8 * sin(radians(60))) < 0.1


def test_a_loop_is_withheld_or_wide_and_then_recovers():
    angles = [min(max(0.6 * (k / 10 - 5), 0), radians(360)) for k in range(250)]
    estimates = run([Velocity(k / 10, 0.0, 40 * cos(angle), 40 * sin(angle)) for k, angle in enumerate(angles)])
    over_the_top = [each for each, angle in zip(estimates, angles) if 85 < degrees(angle) < 275]
    assert set(statuses(over_the_top)) <= {"aerobatic", "too_slow"}
    assert all(each.valid and degrees(each.roll_sigma) < 5 for each in estimates[205:])


def test_free_fall_has_no_bank():
    samples = [Velocity(k / 10, 0.0, 80.0, 10 - 9.8 * max(k - 30, 0) / 10) for k in range(60)]
    assert set(statuses(run(samples)[36:])) == {"aerobatic"}


def test_slowing_toward_a_stall_widens_the_pitch_sigma():
    estimates = run([Velocity(k / 5, 0.0, 45 - 0.2 * max(k - 50, 0), -0.1) for k in range(140)])
    assert estimates[-1].pitch_sigma > 4 * estimates[45].pitch_sigma


def test_the_wind_is_dropped_on_landing():
    rollout = [Velocity(1063 + k, 8.0 * (1 - k / 25), 47 - 1.7 * k, 0.0) for k in range(25)]
    last = run(turn(63, 1, wind=WIND) + rollout)[-1]
    assert hypot(*(last.wind or (0, 0))) == 0
    assert off_by(last.heading - last.course, 0) < 1


def test_slow_flight_stays_wide_for_as_long_as_it_lasts():
    estimates = run([Velocity(k, 0.0, min(max(60 - 0.5 * (k - 200), 32), 60), -0.1) for k in range(1200)])
    assert degrees(estimates[190].pitch_sigma) < 1.5 < 3.5 < degrees(estimates[-1].pitch_sigma)


@pytest.mark.parametrize(("speed", "height", "attack"), [(50, 0, 2.0), (35, 0, 6.16), (50, 3000, 3.39), (8, 0, 1.5)])
def test_the_lift_curve_follows_the_equivalent_airspeed_and_ends_on_the_runway(speed, height, attack):
    samples = [Fix(999.0, 0.0, 0.0, height), *turn(30, turn_rate=0, speed=speed)]
    assert degrees(run(samples, angle_of_attack_deg=-2, lift_curve=10_000)[-1].pitch) == pytest.approx(attack, abs=0.05)
