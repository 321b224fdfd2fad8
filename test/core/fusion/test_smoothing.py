"""The fusion's smoother."""

from itertools import pairwise
from math import degrees

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, robot_samples, samples_of, simulated

from bd_pseudo_attitude import FusionSmoother, ImuSample, Settings
from bd_pseudo_attitude.core.fusion.smoothing import smoother

ROBOT = {"velocity_from_fix": True}
BEND = """{vehicle: ground, start: {speed: 0}, legs: [
  {duration: 10}, {duration: 10, speed: 15}, {duration: 20, turn_rate_deg_s: 6}, {duration: 30}]}"""


@pytest.mark.parametrize("sigma", [0.014, 1.5], ids=["rtk", "plain"])
def test_every_sample_has_a_better_attitude_under_a_true_sigma(sigma):
    simulation = simulated("robot")
    samples = robot_samples(simulation, sigma)
    live, smooth = (fused(simulation, samples, smooth=each, **ROBOT) for each in (False, True))
    assert smooth.available == 1 > live.available
    both = smooth.between(live.t[np.isfinite(live.missed)][0])
    assert (both.rms < live.rms).all()
    assert both.position_rms < live.position_rms
    assert smooth.seconds_wrong == smooth.seconds_lost == 0
    assert smooth.position_sigma.min() > 0.6 * sigma * (sigma > 1)  # an error that lasts does not average out


def test_a_dropout_is_closed_from_both_ends():
    simulation = simulated("robot")
    samples = robot_samples(simulation, error=lambda t: None if 30 < t < 60 else (0, 0, 0.014))
    live, smooth = (fused(simulation, samples, smooth=each, **ROBOT).between(30, 60) for each in (False, True))
    assert smooth.missed.max() < 0.5 * live.missed.max()
    assert smooth.position_sigma[-1] < 0.3 * smooth.position_sigma.max()
    assert smooth.seconds_lost == 0


def jumps(samples, **settings):
    """Return the smoothed track's steps, beyond what its velocity explains."""
    source, rows = FusionSmoother(Settings("ground", **settings)), []
    for attitude in source.run(samples):
        rows.append((attitude.t, source.navigation.site, np.array(source.navigation.velocity)))
    return [np.hypot(*(a.offset_to(b) - (u + v) * (s - t) / 2)[:2]) for (t, a, u), (s, b, v) in pairwise(rows)]


def test_the_track_of_plain_fixes_has_no_step():
    assert max(jumps(robot_samples(simulated("robot", 3), 1.5, seed=3), **ROBOT)) < 0.03


def test_a_drift_that_the_filter_did_not_expect_is_shared_out_over_the_dropout():
    simulation = simulated(BEND)
    samples = [each for each in samples_of(simulation) if isinstance(each, ImuSample) or not 40 < each.t < 55]
    samples = on_imu(samples, lambda x: x._replace(force=(x.force[0] + 1, *x.force[1:])) if 43 < x.t < 46 else x)
    live, smooth = (fused(simulation, samples, smooth=each).between(40, 55) for each in (False, True))
    assert live.missed.max() > 20
    assert smooth.missed.max() < 0.2 * live.missed.max()
    assert max(jumps(samples)) < 0.2


def test_a_long_log_is_smoothed_in_pieces(monkeypatch):
    simulation = simulated("car")
    whole = fused(simulation, smooth=True)
    monkeypatch.setattr(smoother, "PIECE_STEPS", 150)
    pieces = fused(simulation, smooth=True)
    assert pieces.available == 1
    assert pieces.seconds_wrong == 0
    assert pieces.sigma[1000, 0] > whole.sigma[1000, 0]
    assert pieces.rms[0] < 2 * whole.rms[0] + 0.2


def test_a_bad_sample_keeps_its_state_and_costs_no_other():
    simulation = simulated("car")
    samples = on_imu(simulation.samples(imu=True), lambda x: x._replace(rate=(np.nan,) * 3) if x.t == 20 else x)
    attitudes = list(FusionSmoother(Settings("ground")).run(samples))
    assert [(each.t, each.status) for each in attitudes if not each.valid] == [(20, "not_finite")]
    assert degrees(attitudes[0].heading) == pytest.approx(90, abs=2)


def test_without_a_heading_nothing_is_made_up():
    samples = [each for each in robot_samples(simulated("robot")) if each.t < 7]
    attitudes = list(FusionSmoother(Settings("ground", **ROBOT)).run(samples))
    assert len(attitudes) == sum(isinstance(each, ImuSample) for each in samples)
    assert {each.status for each in attitudes} <= {"starting", "no_gnss", "no_heading"}


def test_the_track_does_not_jump_where_two_pieces_meet(monkeypatch):
    monkeypatch.setattr(smoother, "PIECE_STEPS", 100)
    simulation, source = simulated("robot"), FusionSmoother(Settings("ground", **ROBOT))
    track = [source.navigation for _ in source.run(robot_samples(simulation, 1.5))]
    moved = [np.subtract(a.site.offset_to(b.site), np.divide(a.velocity, 50)) for a, b in pairwise(track)]
    assert np.abs(moved).max() < 0.03
