"""Rotor drag holds a multirotor's velocity in a dropout, and rests when the vehicle does not fly."""

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, samples_of, simulated

from bd_pseudo_attitude import Fusion, Settings
from bd_pseudo_attitude.core.fusion.rotations import inverse, rotate, turn

LEGS = """start: {speed: 0}, legs: [{duration: 3}, {duration: 4, speed: 6}, {duration: 12, turn_rate_deg_s: 20},
  {duration: 4, speed: -3, sideways: 4}, {duration: 4, speed: 3, sideways: 0}, {duration: 4, speed: 0},
  {duration: %s}"""
WEAVE = ", {duration: 5, speed: 5}, {duration: 5, speed: 0, sideways: 4}, {duration: 5, sideways: -3}" * 3
FLIGHT = "{vehicle: multirotor, wind: {east: 5}, rotor_drag: %s, " + LEGS % 1 + WEAVE + "]}"
HOVER = "{vehicle: multirotor, wind: {north: -6}, " + LEGS % 35 + "]}"
DROPOUT = "dropout@33+60"


def dragged_at(samples):
    fusion = Fusion(Settings(vehicle="multirotor"))
    return [each.t for each in fusion.run(samples) if "drag" in fusion.aids]


def without_drag(simulation, samples):
    return fused(simulation, samples, vehicle="omni")


@pytest.mark.parametrize("drag", [0.12, 0.4])
def test_it_holds_the_position_in_a_dropout(drag):
    missed = []
    for seed in range(3):
        simulation = simulated(FLIGHT % drag, seed)
        samples = samples_of(simulation, DROPOUT)
        result = fused(simulation, samples)
        missed.append((result.missed[-1], without_drag(simulation, samples).missed[-1]))
        assert result.seconds_lost == result.seconds_wrong == 0
    dragged, free = np.mean(missed, axis=0)
    assert dragged < 0.5 * free
    assert min(dragged_at(samples)) > 33


def test_a_helicopter_has_none_to_go_by():
    assert not dragged_at(samples_of(simulated(FLIGHT % 0.02), DROPOUT))


def pitched(samples, angle):
    """Return the samples of a body that is pitched by a function of the time, as it moves the same way."""

    def change(each):
        back, rate = inverse(turn(0.0, angle(each.t), 0.0)), (angle(each.t + 0.01) - angle(each.t - 0.01)) / 0.02
        return each._replace(rate=tuple(np.add(rotate(back, each.rate), (0, rate, 0))), force=rotate(back, each.force))

    return on_imu(samples, change)


@pytest.mark.parametrize("rocking", [0.0, 0.1], ids=["on_a_vehicle", "on_a_deck"])
def test_it_rests_while_the_multirotor_is_carried(rocking):
    samples = samples_of(simulated("{vehicle: omni, " + LEGS % 1 + WEAVE + "]}"), DROPOUT)
    assert not dragged_at(pitched(samples, lambda t: rocking * np.sin(t)))


@pytest.mark.parametrize("rocking", [0.0, 0.15], ids=["set_down", "caught"])
def test_it_ends_with_a_flight_that_ends_in_a_dropout(rocking):
    def pitch(t):
        return np.clip(t - 42.0, 0.0, 1.0) * (rocking * np.sin(1.5 * t) - 0.15)

    times = dragged_at(pitched(samples_of(simulated(HOVER), DROPOUT), pitch))
    assert min(times) < 40 < max(times) < 48
