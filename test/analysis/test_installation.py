"""`calibrate`: what it measures, what it leaves out, and who takes its file."""

from math import radians

import numpy as np
import pytest
import yaml
from fusion_helpers import on_imu, robot_samples, simulated
from helpers import command, read_rows
from installations import KINDS, Trial

from bd_pseudo_attitude import FusionSettings, Settings, WheelSpeed
from bd_pseudo_attitude.analysis.installation.calibration import calibrate
from bd_pseudo_attitude.analysis.installation.parameter_file import left_out, parameter_file
from bd_pseudo_attitude.analysis.installation.scatter import fix_accuracy

BRIEF = [("rtk_robot", 3), ("plain_robot", 3), ("car", 1)]
LONG = [pytest.param(kind, seed, marks=pytest.mark.long) for kind in KINDS for seed in (10, 11)]
PARKED = "{vehicle: ground, start: {speed: 0}, legs: [{duration: 30}]}"
REVERSING = """{vehicle: ground, transition: 1, start: {speed: 0}, legs: [{duration: 5}, {duration: 6, speed: -1},
  {duration: 6, turn_rate_deg_s: 10}, {duration: 6}, {duration: 3, speed: 0}]}"""


@pytest.mark.parametrize(("kind", "seed"), BRIEF + LONG)
def test_running_with_the_result_is_nearly_as_good_as_with_the_truth(kind, seed):
    trial = Trial.drawn(kind, seed)
    found = trial.calibrated(seed)
    assert {"imu_yaw_deg", "accel_scale", "gyro_scale"} <= found.sigmas.keys()
    for name, error in trial.errors(found).items():
        assert abs(error) <= 3.5 * found.sigmas[name] + 1e-9, name
    ours, best = trial.runs(found, seed + 100)
    assert ours.available > best.available - 0.05
    assert (ours.rms < 1.3 * best.rms + 1.0).all()
    assert ours.position_rms < 1.3 * best.position_rms + 0.05
    assert ours.seconds_wrong <= best.seconds_wrong + 0.5


def test_a_negated_gyro_and_wheels_in_negative_km_h():
    def spoilt(samples):
        samples = on_imu(samples, lambda each: each._replace(rate=tuple(-x for x in each.rate)))
        return [x._replace(speed=-3.6 * x.speed) if isinstance(x, WheelSpeed) else x for x in samples]

    trial = Trial.drawn("rtk_robot", 0)
    trial.truth.update(imu_roll_deg=0.0, imu_pitch_deg=0.0, imu_yaw_deg=0.0)
    fusion = trial.calibrated(0, spoilt).fusion
    assert fusion.gyro_scale == -trial.truth["gyro_scale"]
    assert fusion.wheel_scale == pytest.approx(-trial.truth["wheel_scale"] / 3.6, rel=0.01)
    assert fusion.mounting is None  # which is square


@pytest.mark.parametrize("plan", [PARKED, REVERSING], ids=["parked", "reversing"])
def test_a_log_that_shows_no_front_gives_no_mounting(plan):
    samples = on_imu(robot_samples(simulated(plan)), lambda x: x._replace(
        rate=(x.rate[1], -x.rate[0], x.rate[2]), force=(x.force[1], -x.force[0], x.force[2])))  # fmt: skip
    found = calibrate(lambda: samples, Settings("ground", velocity_from_fix=True), FusionSettings())
    assert (
        yaml.safe_load(parameter_file(found, "log"))["/**"]["ros__parameters"]
        .keys()
        .isdisjoint(["imu_yaw_deg", "antenna_forward", "antenna_left"])
    )
    assert any("not shown the mounting. Go forward" in each for each in left_out(found))


def test_a_multirotors_mounting_stays_as_it_was_given():
    samples = on_imu(list(simulated("copter").samples(imu=True)), lambda x: x._replace(
        rate=tuple(np.multiply(x.rate, (1, -1, -1))), force=tuple(np.multiply(x.force, (1, -1, -1)))))  # fmt: skip
    found = calibrate(lambda: samples, Settings("multirotor"), FusionSettings(imu_roll_deg=180.0))
    assert "imu_roll_deg: 180.0  # not measured" in parameter_file(found, "log")
    assert "cannot show where its front is" in left_out(found)[0]
    assert found.settings.latency < 3 * found.sigmas["latency"]


@pytest.mark.parametrize(("kind", "shown"), [("white", True), ("walk", False), ("held", False), ("coarse", False)])
def test_only_an_error_that_has_levelled_off_shows_the_accuracy(kind, shown):
    white = np.random.default_rng(0).normal(0, 0.01, (150, 2))
    errors = {"white": white, "walk": white.cumsum(axis=0), "held": white.repeat(5, axis=0)[:150]}
    errors = errors.get(kind, 20 * white)
    found = fix_accuracy(np.column_stack([np.arange(150) / 5, errors]), [(0, 30)])
    assert (found and found.value) == (pytest.approx(0.014, rel=0.2) if shown else None)


@pytest.fixture(scope="module")
def car(tmp_path_factory):
    """A log whose IMU is turned to the left and counts in deg/s, and the file that it gives."""
    folder = tmp_path_factory.mktemp("car")
    assert command("simulate", "--flight", "car", "--imu", "--imu-rate", 25, "-o", folder / "car.csv") == 0
    imu = np.genfromtxt(folder / "car.imu.csv", delimiter=",", names=True)
    rates = np.degrees([imu["gy"], -imu["gx"], imu["gz"]])
    rows = np.column_stack([imu["t"], *rates, imu["ay"], -imu["ax"], imu["az"]])
    np.savetxt(folder / "imu.csv", rows, delimiter=",", header="t,gx,gy,gz,ax,ay,az", comments="")
    logs = (folder / "car.csv", "--imu", folder / "imu.csv")
    assert command("calibrate", *logs, "--vehicle", "ground", "-o", folder / "robot.yaml") == 0
    return logs, folder / "robot.yaml", imu["ref_heading"][-1]


def test_the_file_has_the_units_of_the_raw_readings_and_a_sigma_for_each_value(car):
    text = car[1].read_text()
    values = yaml.safe_load(text)["/**"]["ros__parameters"]
    assert (values["vehicle"], values["imu_yaw_deg"]) == ("ground", 90)
    assert values["gyro_scale"] == pytest.approx(radians(1), rel=1e-5)
    assert all("sigma" in line for line in text.partition("ground\n")[2].splitlines())


def test_fuse_takes_the_file_and_options_win_over_it(car, tmp_path, capsys):
    logs, file, heading = car
    assert command("fuse", *logs, "--params-file", file, "-o", tmp_path / "out.csv") == 0
    last = read_rows(tmp_path / "out.csv")[-1]
    assert float(last["heading_deg"]) == pytest.approx(heading, abs=2)
    values = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    assert float(last["roll_sigma_deg"]) > values["mounting_tilt_sigma_deg"] > 0.5
    assert command("fuse", *logs, "--imu-yaw-deg", 0, "--params-file", file, "-o", tmp_path / "out.csv") == 0
    assert "bd-attitude calibrate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "said"),
    [("/**:\n  ros__parameters:\n    latency: 9", "latency must be from 0 to 2"), ("a: [", "cannot be read")],
)
def test_a_bad_parameter_file_is_named(car, tmp_path, capsys, text, said):
    (tmp_path / "bad.yaml").write_text(text)
    assert command("fuse", *car[0], "--params-file", tmp_path / "bad.yaml", "-o", tmp_path / "out.csv") == 2
    error = capsys.readouterr().err
    assert "bad.yaml" in error
    assert said in error


def test_a_log_without_an_imu_is_refused_and_the_old_file_stays(car, capsys):
    before = car[1].read_text()
    assert command("calibrate", car[0][0], "-o", car[1]) == 2
    assert "--imu" in capsys.readouterr().err
    assert car[1].read_text() == before


def upright_robot(change):
    trial = Trial.drawn("rtk_robot", 0)
    trial.truth.update(imu_roll_deg=0.0, imu_pitch_deg=0.0, imu_yaw_deg=0.0, gyro_scale=1.0)
    return trial, trial.calibrated(0, change)


@pytest.mark.long
@pytest.mark.parametrize("factor", [0.5, 0.87])
def test_the_gyros_scale_is_measured(factor):
    trial, found = upright_robot(lambda x: on_imu(x, lambda s: s._replace(rate=tuple(factor * r for r in s.rate))))
    trial.truth["gyro_scale"] = 1 / factor
    assert found.sigmas["gyro_scale"] < 0.02 / factor
    assert all(abs(error) <= 3.5 * found.sigmas[name] for name, error in trial.errors(found).items())
    assert not found.poor_fit


@pytest.mark.long
def test_a_poor_fit_is_said():
    def slipping(samples):
        return [x._replace(speed=x.speed * (x.t % 30 < 18)) if isinstance(x, WheelSpeed) else x for x in samples]

    assert left_out(upright_robot(slipping)[1])[0].startswith("the fit is poor, most likely from a wrong speed on odom")
