import random
from math import cos, sin

import pytest
from helpers import TURN_BANK, off_by, rms, run, statuses, turn

from bd_pseudo_attitude import Velocity


def shifted(samples, seconds):
    return [each._replace(t=each.t + seconds) for each in samples]


def restamped(index, change):
    return lambda s: [*s[:index], s[index]._replace(t=change(s[index].t, s[1].t - s[0].t)), *s[index + 1 :]]


def slipped(periods):
    return lambda s: s[:40] + shifted(s[40:], periods * (s[1].t - s[0].t))


# Each fault, and how many of the 80 epochs it may cost besides the first.
FAULTS = {
    "repeated message": (lambda s: s[:41] + s[40:], 0),
    "repeated stamp": (restamped(40, lambda t, period: t - period), 1),
    "repeated stamp that slips the clock": (slipped(-1), 1),
    "bursts": (lambda s: [x for each in s for x in (each, each._replace(t=each.t + 0.0015))], 0),
    "bursts of three": (lambda s: [each._replace(t=each.t + lag) for each in s for lag in (0, 0.0015, 0.002)], 0),
    "zero stamps": (lambda s: [each._replace(t=0.0, received=each.t) for each in s], 1),
    "late message": (lambda s: [*s[:40], s[41], s[42], s[40], *s[43:]], 1),
    "stamp held up": (restamped(40, lambda t, period: t + 0.7 * period), 0),
    "stamp held up until the next": (restamped(40, lambda t, period: t + 0.95 * period), 1),
    "stamp slightly ahead": (restamped(40, lambda t, _: t + 1.7), 2),
    "stamp far ahead": (restamped(40, lambda t, _: t + 1e6), 1),
    "first stamp far ahead": (restamped(0, lambda t, _: t + 1e6), 1),
    "stamp not a number": (restamped(40, lambda *_: float("nan")), 1),
    "jump back": (lambda s: s[:40] + shifted(s[40:], -500), 1),
    "jump forward": (lambda s: s[:40] + shifted(s[40:], 1.7e9), 1),
    "small step forward": (slipped(1.6), 0),
    "small step back": (slipped(-0.6), 0),
    "lost epoch": (lambda s: s[:40] + s[41:], 1),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("rate", [1, 10])
def test_stamp_faults_cause_no_spike_and_no_silence(fault, rate):
    change, cost = FAULTS[fault]
    valid = [each for each in run(change(turn(80, rate))) if each.valid]
    assert len(valid) >= 79 - cost
    assert max(off_by(each.bank, TURN_BANK) for each in valid) < 1.0


def test_stamps_1_2_2_3():
    samples = [Velocity(t, 0.0, 30.0, 0.0) for t in (1, 2, 2, 3)]
    assert statuses(run(samples)) == statuses(run(samples, method="paper")) == ["starting", "ok", "duplicate", "ok"]


def test_two_sentences_an_epoch_on_a_slow_serial_line():
    samples = [x for each in turn(30, 1) for x in (each, each._replace(t=each.t + 0.06))]
    valid = [each for each in run(samples)[6:] if each.valid]
    assert len(valid) == 27
    assert max(off_by(each.bank, TURN_BANK) for each in valid) < 2.0


def test_a_looping_bag_starts_afresh():
    once = turn(700, wind=(8, 0))
    estimates = run(once + once)
    assert estimates[699].wind
    assert estimates[702].valid
    assert estimates[702].wind is None


def test_a_faster_rate_is_taken_up():
    fast = turn(400, 10)
    estimates = run(fast[:200:10] + fast[200:])
    assert all(each.valid and off_by(each.bank, TURN_BANK) < 1.0 for each in estimates[35:])


def test_jitter_of_arrival_stamps_is_removed():
    uniform = random.Random(3).uniform
    estimates = run([each._replace(t=each.t + uniform(-0.03, 0.03)) for each in turn(300, 5)])
    assert rms(off_by(each.bank, TURN_BANK) for each in estimates[50:]) < 0.15


def test_true_uneven_stamps_are_believed():
    uniform = random.Random(3).uniform
    times = [k / 5 + uniform(-0.04, 0.04) for k in range(300)]
    estimates = run([Velocity(t, 50 * sin(0.1 * t), 50 * cos(0.1 * t), 0.0) for t in times])
    assert rms(off_by(each.bank, TURN_BANK) for each in estimates[50:]) < 0.15


@pytest.mark.parametrize(("rate", "times"), [(5, 10), (1, 5), (10, 2)])
def test_a_driver_that_resends_each_measurement_with_fresh_stamps(rate, times):
    samples = [each._replace(t=each.t + k / rate / times) for each in turn(200, rate) for k in range(times)]
    valid = [each for each in run(samples)[8 * times :] if each.valid]
    assert len(valid) == 192
    assert max(off_by(each.bank, TURN_BANK) for each in valid) < 2.0


def test_a_constant_velocity_is_no_repeat():
    assert statuses(run(turn(100, 50, turn_rate=0)))[1:] == ["ok"] * 99
