import random

import pytest
from helpers import run, turn, with_fixes

from bd_pseudo_attitude import AttitudeError, Settings, smooth
from bd_pseudo_attitude.core.tuning import ranges


@pytest.mark.parametrize("estimate", [run, lambda samples, **settings: list(smooth(samples, Settings(**settings)))])
@pytest.mark.parametrize("text", ["imm.curve_time=1", "noise.memory = 20", "wind.trade=0.9", "aircraft.delay=0.5"])
def test_a_replaced_constant_reaches_its_model(estimate, text):
    samples = turn(400, wind=(3, 4), noise=0.1)
    assert estimate(samples, tuning=text)[-1].sigmas != estimate(samples)[-1].sigmas


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wind.traid=1", "wind.trade"),
        ("sail.area=1", "aircraft.NAME"),
        ("wind.trade", "NAME=NUMBER"),
        ("wind.trade=nan", "from 0.04 to 0.99"),
        ("imm.steady_share=0.9", "usual mode"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(text, cause):
    with pytest.raises(AttitudeError, match=cause):
        Settings(tuning=text)


@pytest.mark.parametrize("seed", range(20))
def test_any_values_within_their_ranges_give_finite_results(seed):
    rng = random.Random(seed)
    text = ",".join(f"{name}={rng.choice(ends)}" for name, ends in ranges().items() if not name.endswith("e_share"))
    text += ",imm.steady_share=0.8"
    vehicle = rng.choice(["fixed_wing", "ground"])
    valid = [each for each in run(with_fixes(turn(300, noise=0.1)), tuning=text, vehicle=vehicle) if each.valid]
    assert len(valid) > 100
    assert all(0 < sigma < 4 for each in valid for sigma in each.sigmas)
