"""A magnetometer that calibrates itself."""

from functools import cache
from math import nan, radians

import numpy as np
import pytest
from fusion_helpers import fused, samples_of, simulated

from bd_pseudo_attitude import AttitudeError, Fusion, FusionSettings, MagneticField, Settings
from bd_pseudo_attitude.core.fusion.lasting.kept import texts_of
from bd_pseudo_attitude.core.fusion.rotations import rotate, turn
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.state_file import State, decoded, encoded

HOVER = """{vehicle: multirotor, rate: 5, transition: 1, sensors: magnetometer, start: {speed: 0}, legs: [
  {duration: 4}, {duration: 3, climb_rate: 2}, {duration: 3, speed: 5}, {duration: 16, turn_rate_deg_s: 25},
  {duration: 3, speed: 0}, {duration: 90}]}"""
CIRCLE = """{vehicle: ground, rate: 5, transition: 1, sensors: magnetometer, start: {speed: 0}, legs: [
  {duration: 4}, {duration: 2, speed: 2}, {duration: 8}, {duration: 30, turn_rate_deg_s: 24},
  {duration: 2, speed: 0}, {duration: 5}]}"""
TURNED_WHILE_OFF = """{vehicle: ground, rate: 5, transition: 1, sensors: magnetometer,
  start: {speed: 0, heading_deg: 130}, legs: [{duration: 12}, {duration: 2, speed: 2}, {duration: 16}]}"""


def on_fields(samples, change):
    return [MagneticField(x.t, *change(x[1:])) if isinstance(x, MagneticField) else x for x in samples]


def hover(faults="", change=tuple):
    return fused(simulated(HOVER), on_fields(samples_of(simulated(HOVER), faults), change), use_mag=True)


def test_it_holds_the_heading_in_a_hover():
    held, without = hover().between(100), fused(simulated(HOVER)).between(100)
    assert (held.seconds_wrong, "magnetometer" in held.said) == (0, False)
    assert held.rms[0] < 1.5
    assert held.sigma[-1, 0] < min(2.0, 0.5 * without.sigma[-1, 0])


@pytest.mark.long
@pytest.mark.parametrize(
    "change",
    [lambda x: (1e10 * x[1], 1e10 * x[0], 1e10 * x[2]), lambda x: rotate(turn(0.4, -2.0, 0.7), x)],
    ids=["mirrored", "askew"],
)
def test_any_unit_and_any_axes_will_do(change):
    held = hover(change=change).between(100)
    assert held.seconds_wrong == 0
    assert held.sigma[-1, 0] < 2.0


@pytest.mark.parametrize("fault", ["mag_steel@50", pytest.param("mag_motor@50", marks=pytest.mark.long)])
def test_steel_or_a_motor_is_named_and_does_not_turn_the_heading(fault):
    result = hover(fault)
    assert "magnetometer" in result.said
    assert result.seconds_wrong == 0
    assert np.abs(result.between(40).error[:, 0]).max() < 3


def test_it_counts_for_nothing_until_the_vehicle_has_turned():
    simulation = simulated(TURNED_WHILE_OFF)
    with_it, without = (fused(simulation, use_mag=each) for each in (True, False))
    np.testing.assert_allclose(with_it.error, without.error, atol=1e-6)


@cache
def learnt():
    """Return the memory of a robot that has driven two circles, as it comes out of a state file."""
    memory = fused(simulated(CIRCLE), use_mag=True).fusion.memory
    parked = memory.parked._replace(antenna=Geodetic(32.0, 118.8, 100.0), position_sigma=3.0)
    return decoded(encoded(State(parked.antenna, memory._replace(parked=parked))).encode()).memory


@pytest.mark.parametrize("kept_in", ["state", "parameter"])
def test_a_robot_that_was_turned_while_off_has_its_heading_before_it_moves(kept_in):
    texts = texts_of(learnt().learnt) if kept_in == "parameter" else {}
    fusion = Fusion(Settings(vehicle="ground"), FusionSettings(use_mag=True, **texts))
    assert texts or fusion.recall(learnt())
    *_, last = fusion.run(each for each in samples_of(simulated(TURNED_WHILE_OFF)) if each.t < 10)
    assert last.heading == pytest.approx(radians(130), abs=radians(5))
    assert last.heading_sigma > radians(5)
    assert "the heading is the magnetometer's" in " ".join(fusion.notes)


def test_motion_overrules_it():
    simulation = simulated(TURNED_WHILE_OFF)
    other = simulated(TURNED_WHILE_OFF.replace("130", "220")).aids["magnetometer"]
    samples = sorted([*other, *(x for x in samples_of(simulation) if type(x) is not MagneticField)], key=lambda x: x.t)
    result = fused(simulation, samples, use_mag=True, **texts_of(learnt().learnt))
    assert result.between(6, 10).rms[0] > 80
    assert result.between(22).rms[0] < 3


def test_a_field_of_another_strength_gives_no_first_heading():
    simulation = simulated(TURNED_WHILE_OFF)
    samples = on_fields(samples_of(simulation), lambda x: np.add(x, (0.0, 0.0, 1.5e-5)).tolist())
    assert fused(simulation, samples, use_mag=True, **texts_of(learnt().learnt)).between(0, 12).available == 0


@pytest.mark.parametrize(
    ("change", "words"), [(lambda _: (nan, nan, nan), "reads no field"), (None, "no magnetometer has been heard")]
)
def test_one_that_is_dead_or_absent_is_named(change, words):
    simulation = simulated(TURNED_WHILE_OFF)
    samples = samples_of(simulation)
    samples = on_fields(samples, change) if change else [x for x in samples if type(x) is not MagneticField]
    assert words in fused(simulation, samples, use_mag=True).said


@pytest.mark.parametrize("text", ["1 2 3", "north " * 16, "nan " * 16, "1e9 " * 16])
def test_a_calibration_that_is_none_is_refused(text):
    with pytest.raises(AttitudeError, match="mag_calibration must be the 16 numbers"):
        FusionSettings(mag_calibration=text)
