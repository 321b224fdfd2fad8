from math import degrees

import numpy as np
import pymap3d
import pytest
from helpers import TURN_BANK, command, read_rows, recording

from bd_pseudo_attitude import AttitudeError
from bd_pseudo_attitude.analysis.study import availability, sky
from bd_pseudo_attitude.sim.constellation import bds14, bds35
from bd_pseudo_attitude.sim.flight import fly
from bd_pseudo_attitude.sim.plan import BUILT_IN, load_plan, parse_plan
from bd_pseudo_attitude.sim.receiver import geometry, in_view, receive
from bd_pseudo_attitude.sim.simulation import Scenario, Simulation
from bd_pseudo_attitude.sim.tle import load_constellation

DAY = np.arange(0.0, 86400.0, 600.0)


def longitudes(constellation, t):
    position = constellation.states(t)[0]
    return np.degrees(np.arctan2(position[..., 1], position[..., 0]))


def view(constellation):
    sight = sky(constellation, DAY, 9000.0)
    seen = in_view(sight)
    return seen.sum(axis=1), np.sqrt(np.diagonal(geometry(sight, seen)[1], axis1=1, axis2=2)).mean(axis=0)[:3]


def test_constellations_hold_what_the_paper_lists():
    for constellation, counts in ((bds14(), [5, 5, 4]), (bds35(), [5, 3, 27])):
        assert [constellation.kinds.count(kind) for kind in ("GEO", "IGSO", "MEO")] == counts
    tracks = longitudes(bds14(), DAY)
    assert np.abs(tracks[:, :5] - [58.75, 80, 110.5, 140, 160]).max() < 1e-6
    assert tracks[:, 5:10].mean(axis=0) == pytest.approx([118, 118, 118, 95, 95], abs=0.2)


def test_bds14_has_the_geometry_of_the_real_satellites():
    count, dop = view(bds14())
    assert count.mean() == pytest.approx(10.1, abs=0.2)
    assert dop == pytest.approx((0.71, 1.05, 1.84), rel=0.04)


def test_real_orbits_through_sgp4():
    real = load_constellation(str(recording("orbits/beidou_14_20130427.tle")))
    count, dop = view(real)
    assert (count.min(), count.max(), sorted(real.kinds)) == (9, 13, sorted(bds14().kinds))
    assert dop == pytest.approx((0.71, 1.05, 1.84), abs=0.01)


def write_tle(path, change=lambda text: text, encoding="utf-8"):
    from sgp4.api import WGS72, Satrec
    from sgp4.exporter import export_tle

    lines = []
    for number in range(24):
        satellite = Satrec()
        satellite.sgp4init(
            WGS72, "i", 900 + number, 25000.3, 0, 0, 0, 0.001, 0, 0.96, number * 0.26, 0.008126, number % 3 * 2.09
        )
        lines += [f"SAT {number}", *export_tle(satellite)]
    path.write_bytes(change("\r\n".join(lines).replace("\0", "U")).encode(encoding))
    return str(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_satellite_velocity_is_the_derivative_of_position(tmp_path, encoding):
    for constellation in (bds35(), load_constellation(write_tle(tmp_path / "own.tle", encoding=encoding))):
        position, velocity = constellation.states(np.array([999.0, 1000.0, 1001.0]))
        assert np.abs((position[2] - position[0]) / 2 - velocity[1]).max() < 0.2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace("55.0039", "56.0039", 1), "line 3 has a wrong checksum"),
        (lambda text: text[:-20], "line 72 is not 69"),
        (lambda text: text[:-71], "line 71 lacks the other line"),
        (lambda _: "hello", "holds 0 satellites"),
    ],
)
def test_a_damaged_tle_file_is_refused(tmp_path, change, cause):
    with pytest.raises(AttitudeError, match=cause):
        load_constellation(write_tle(tmp_path / "bad.tle", change))


@pytest.mark.parametrize("name", BUILT_IN)
def test_position_and_velocity_agree_on_the_ellipsoid(name):
    flight = fly(load_plan(name, rate=20.0))
    place = (flight.latitude, flight.longitude, flight.height)
    later, earlier = (
        pymap3d.geodetic2enu(*(x[at] for x in place), *(x[1:-1] for x in place), deg=False)
        for at in (np.s_[2:], np.s_[:-2])
    )
    assert np.abs((np.array(later) - earlier).T * 10 - flight.velocity[1:-1]).max() < 0.01
    assert np.abs(np.diff(flight.body[:, 1:], axis=0)).max() < 0.05


def test_truth_of_a_turn_in_wind():
    legs = [{"duration": 40, "turn_rate_deg_s": degrees(0.1)}]
    flight = fly(parse_plan({"start": {"speed": 50}, "wind": {"east": 10}, "legs": legs}))
    assert np.abs(np.degrees(flight.body[:, 2]) - TURN_BANK).max() < 0.1
    assert np.degrees(flight.body[100, :2]) == pytest.approx((57.296, 0), abs=0.001)
    assert np.degrees(flight.pseudo[0, 0]) == pytest.approx(11.31, abs=0.01)


def test_truth_of_a_climb_with_an_angle_of_attack():
    flight = fly(
        parse_plan({"angle_of_attack_deg": 4, "start": {"speed": 50}, "legs": [{"duration": 5, "climb_rate": 5}]})
    )
    assert np.degrees([flight.pseudo[9, 1], flight.body[9, 1]]) == pytest.approx((5.71, 9.69), abs=0.01)


def test_without_noise_the_receiver_finds_the_truth_despite_its_clock():
    simulation = Simulation(Scenario(flight="holding", noise_scale=0.0))
    assert np.abs(simulation.solutions.velocity - simulation.flight.velocity).max() < 1e-5
    assert np.abs(simulation.solutions.height - simulation.flight.height).max() < 1e-2


def test_velocity_noise_is_what_the_geometry_says():
    simulation = Simulation(Scenario(constellation="bds14"))
    variances = np.array([sample.variance for sample in list(simulation.samples())[1::3]])
    errors = simulation.solutions.velocity - simulation.flight.velocity
    assert np.std(errors / np.sqrt(variances), axis=0) == pytest.approx((1, 1, 1), abs=0.04)
    assert errors[:, 2].std() > 1.5 * errors[:, :2].std()


def test_a_steep_bank_hides_satellites_until_there_is_no_fix():
    flight = fly(parse_plan([{"duration": 30, "bank_deg": 70}]))
    masked, clear = (receive(flight, bds14(), 0.1, 0, airframe_mask=mask) for mask in (True, False))
    assert clear.satellites.min() >= 8
    assert masked.satellites.min() < 4
    assert np.isnan(masked.velocity[masked.satellites < 4]).all()
    assert np.isfinite(masked.velocity[masked.satellites > 4]).all()
    assert availability(bds14(), 45)[0] < availability(bds35(), 45)[0] == 1


def test_seeded_runs_repeat_exactly(tmp_path):
    for name, seed in (("a", 5), ("b", 5), ("c", 6)):
        assert command("simulate", "-o", tmp_path / f"{name}.csv", "--flight", "car", "--seed", seed) == 0
    assert read_rows(tmp_path / "a.csv") == read_rows(tmp_path / "b.csv") != read_rows(tmp_path / "c.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("legs: [{duration: 5, bank: 20}]", "leg 1: unknown key 'bank'"),
        ("legs: [{duration: 5}, {speed: 20}]", "leg 2 needs a duration"),
        ("legs: [{duration: soon}]", "duration must be a number"),
        ("legs: [{duration: .nan}]", "duration must be from"),
        ("{rate: 500, legs: [{duration: 5}]}", "rate must be from"),
        ("{rate: 100, legs: [{duration: 90000}]}", "2000000 epochs"),
        ("legs: [{duration: 5, speed: 0}]", "at least 1 m/s"),
        ("legs: [{duration: 500, climb_rate: -20}]", "climb_rate"),
        ("legs: [", "line 1"),
        ("", "list of legs"),
    ],
)
def test_a_bad_plan_is_refused_in_one_line(tmp_path, capsys, text, cause):
    (tmp_path / "plan.yaml").write_text(text)
    assert command("simulate", "--flight", tmp_path / "plan.yaml", "-o", tmp_path / "out.csv") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
