"""Real recordings. They are not part of the repository, so these tests skip where they are absent."""

import os
import re
import subprocess
import sys
from math import degrees, radians
from pathlib import Path

import numpy as np
import pytest
from helpers import command, off_by, read_rows, recording, run, statuses
from ros_helpers import executable

from bd_pseudo_attitude import Estimator, Fix, Reference
from bd_pseudo_attitude.core.intake.fixes import displacement
from bd_pseudo_attitude.core.monitor.crosscheck import CrossCheck
from bd_pseudo_attitude.logs.detect import open_log

RAW = "/mavros/global_position/raw/"


def flown(name, **settings):
    samples = list(open_log(recording(name)).samples())
    return run(samples, **settings), {each.t: each for each in samples if isinstance(each, Reference)}


def shared_check(script, *arguments):
    path = os.pathsep.join([str(Path(executable("bd-attitude")).parent), os.environ["PATH"]])
    check = [sys.executable, "-B", recording(f"../{script}"), *arguments]
    result = subprocess.run(check, capture_output=True, text=True, env={**os.environ, "PATH": path})
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    "check", ["score.py --method filter", "score.py --method smooth", "score_fusion.py", "score_tails.py"]
)
def test_accuracy_targets(check):
    shared_check(*check.split())


@pytest.mark.parametrize(
    "folder",
    [
        *(f"../cases/{x}" for x in ("navigation", "vehicles", "headings", "field", "gazebo", "smooth")),
        *("../cases/misfits", "../cases/reports", "../cases/aids"),
        *("vehicles", "troubled", "multirotors", "misfits", "ardupilot"),
    ],
)
def test_fusion_cases(folder):
    shared_check("cases/check_fusion.py", recording(folder))


def test_real_odometry():
    """kitti10_visual is not among them: its one cut ends as the camera's scale is off by 15%."""
    names = "kitti00_lidar kitti09_lidar kitti10_unscaled advio21_arkit advio23_arkit"
    shared_check("cases/check_fusion.py", recording("odometry"), *names.split())


def test_north_is_nothing_special():
    shared_check("cases/turned.py", recording("../cases/gazebo/turtle.db3.gz"), "12", "--vehicle", "ground")


def test_slow_robots():
    shared_check("cases/check_fusion.py", recording("slow"), "husky_no_wheels", "morpi_unstated")


def test_the_husky_in_the_mars_yard(tmp_path):
    """Its reference for pitch and roll is held for a second at a time, so only the heading can be judged."""
    imu, out = recording("slow/husky_mars_yard.imu.csv"), tmp_path / "out.csv"
    assert command("fuse", recording("slow/husky_mars_yard.csv"), "--imu", imu, "--vehicle", "ground", "-o", out) == 0
    ours, theirs = (np.genfromtxt(path, delimiter=",", names=True) for path in (out, imu))
    assert np.isfinite(ours["heading_deg"][ours["t"] > ours["t"][0] + 45]).all()
    error = np.abs((ours["heading_deg"] - theirs["ref_heading"] + 180) % 360 - 180)
    assert np.sqrt(np.nanmean(error**2)) < 4
    assert not (error > 4 * np.hypot(ours["heading_sigma_deg"], 2)).any()


@pytest.mark.parametrize("kind", ["clean", "faulty"])
@pytest.mark.parametrize("script", ["sweep.py", "fleet.py"])
def test_the_sweeps(script, kind):
    shared_check(f"cases/{script}", kind, "1", "24")


def test_one_lurch_does_not_make_an_aircraft_misaligned(tmp_path, capsys):
    assert command("fuse", recording("as_saved/fw_erle_329/329.BIN"), "-o", tmp_path / "out.csv") == 0
    assert "misaligned" not in capsys.readouterr().err


def test_a_multirotor_whose_imu_is_all_vibration_gets_no_wrong_attitude_and_no_advice(tmp_path, capsys):
    log = recording("receivers/copter_motor_failure.ulg")
    assert command("evaluate", log, "--fuse", "-o", tmp_path / "out.html") == 0
    said = capsys.readouterr().err
    assert "vehicle is multirotor" in said
    assert "mostly vibration" in said
    assert "imu_roll_deg" not in said
    assert "diverged" not in said
    assert set(re.findall(r"fused \w+ error.* (\d+)% within two sigma", said)) <= {"100"}


@pytest.mark.parametrize("folder", ["inputs", "files", "drivers", "loggers", "../data/as_saved", "../data/folders"])
def test_cases(folder):
    shared_check("cases/check.py", recording(f"../cases/{folder}"))


@pytest.mark.parametrize(
    "name", ["more/fw_c172_1107.csv", "more/fw_bae146.csv", "receivers/airborne.nmea", "scored/car_nagoya.csv"]
)
def test_real_fixes_do_not_contradict_their_velocity(name, capsys):
    assert (
        command("estimate", recording(name), "-o", os.devnull, "--vehicle", "ground" if "car" in name else "fixed_wing")
        == 0
    )
    assert "contradict" not in capsys.readouterr().err


def test_the_huskys_turned_imu_is_noticed_and_works_with_its_mounting(tmp_path, capsys):
    bag, out = recording("bags/husky_fix_only_ros1.bag"), tmp_path / "out.csv"
    assert command("fuse", bag, "-o", out, "--vehicle", "ground") == 0
    assert "imu_roll_deg 90" in capsys.readouterr().err
    assert "ok" not in {row["status"] for row in read_rows(out)}
    assert command("fuse", bag, "-o", out, "--vehicle", "ground", "--imu-roll-deg", 90, "--imu-yaw-deg", -90) == 0
    rows = [row for row in read_rows(out) if row["status"] == "ok"]
    assert len(rows) > 0.95 * 11865
    fixes = [each for each in open_log(bag).samples() if isinstance(each, Fix)]
    for first, last in ((110, 140), (155, 178), (195, 228), (265, 305)):  # its straight runs, in s
        leg = [each for each in fixes if first < each.t - fixes[0].t < last]
        headings = [np.radians(float(row["heading_deg"])) for row in rows if leg[0].t < float(row["t"]) < leg[-1].t]
        assert (
            off_by(np.angle(np.exp(1j * np.array(headings)).sum()), degrees(np.arctan2(*displacement(leg[0], leg[-1]))))
            < 15
        )


@pytest.mark.parametrize(
    ("name", "vehicle", "least", "most"),
    [
        ("receivers/car_navpvt.log", "ground", 840, 850),
        ("receivers/car_beidou.nmea", "ground", 900, 1100),
        ("receivers/airborne.nmea", "fixed_wing", 550, 700),
        ("receivers/beidou_parked.nmea", "ground", 0, 0),
        ("bags/husky_fix_only_ros1.bag", "ground", 650, 950),
    ],
)
def test_receiver_logs(tmp_path, name, vehicle, least, most):
    assert command("estimate", recording(name), "-o", tmp_path / "out.csv", "--vehicle", vehicle) == 0
    assert least <= [row["status"] for row in read_rows(tmp_path / "out.csv")].count("ok") <= most


def test_the_garmin_original_gives_what_its_extract_gives():
    original, extract = (
        np.degrees([each[6:9] for each in flown(name)[0] if each.valid and each.speed > 35])
        for name in ("receivers/garmin_sr22_lfqa.csv", "scored/fw_sr22_lfqa.csv")
    )
    assert np.abs((original - extract + 180) % 360 - 180).mean() < 0.05


def test_every_form_of_the_alfa_bag_gives_the_same(tmp_path, capsys):
    results = []
    for name in ("ros1.bag", "ros2_mcap", "ros2_sqlite3", "ros2_mcap/alfa_1005b_ros2_mcap.mcap"):
        assert command("estimate", recording(f"bags/alfa_1005b_{name}"), "-o", tmp_path / "out.csv") == 0
        results.append(read_rows(tmp_path / "out.csv"))
    assert results[1:] == results[:-1]
    assert f"{RAW}fix with {RAW}gps_vel" in capsys.readouterr().err


def first_alarm(samples, offset_from):
    estimator, check = Estimator(), CrossCheck()
    for sample in samples:
        if isinstance(sample, Reference):
            check.add_reference(sample._replace(roll=sample.roll + radians(30) * (sample.t >= offset_from)))
        elif estimate := estimator.update(sample):
            check.add_estimate(estimate)
        if check.alarms:
            return sample.t
    return np.inf


def test_the_cross_check_on_alfa_is_quiet_until_30_degrees_are_added():
    samples = list(open_log(recording("bags/alfa_1005b_ros2_mcap")).samples())
    assert first_alarm(samples, np.inf) == np.inf
    delays = [first_alarm(samples, start) - start for start in samples[0].t + np.arange(0, 44.0)]
    assert 0 < min(delays) <= max(delays) < 3, np.round(delays, 1)


@pytest.mark.parametrize("vehicle", ["fixed_wing", "ground"])
def test_the_glitch_is_rejected(vehicle):
    estimates, _ = flown("hard/quad_gnss_glitch.csv", vehicle=vehicle)
    assert "ok" not in statuses(each for each in estimates if 124 < each.t < 126)
    assert "ok" in statuses(each for each in estimates if 126 < each.t < 127.5)


def test_the_stall_widens_the_sigma_and_it_recovers():
    estimates, references = flown("hard/stall.csv", angle_of_attack_deg=7.5)
    for each in estimates[1:]:
        assert off_by(each.pitch, degrees(references[each.t].pitch)) < 2.5 * degrees(each.pitch_sigma)
    assert all(degrees(each.roll_sigma) > 8 for each in estimates if 18.5 < each.t < 20.5)
    assert all(degrees(each.roll_sigma) < 5 for each in estimates if each.t > 26)


def test_aerobatics_are_withheld_or_wide():
    estimates, references = flown("hard/x8_aerobatics.csv")
    inverted = [each for each in estimates if abs(degrees(references[each.t].roll)) > 120]
    assert len(inverted) > 25
    assert all(not each.valid or degrees(each.roll_sigma) > 20 for each in inverted)
    after = [each for each in estimates if 503 < each.t < 510]
    assert np.median([degrees(each.roll_sigma) for each in after if each.valid]) < 15
    assert statuses(after).count("ok") > 0.9 * len(after)
