"""An odometry's poses, a magnetometer and a second antenna, in each format that has them."""

from math import radians

import numpy as np
import pytest
from helpers import command, read_rows, recording

from bd_pseudo_attitude import AttitudeError, ExternalPose, FusionSettings, Heading, MagneticField
from bd_pseudo_attitude.logs.detect import open_imu, open_log, open_poses

from .test_aids import GNSS, IMU, RECEIVER, of_kind, table, ulog, ulog2csv

POSE = ExternalPose(1.5, (1.25, -2.0, 0.5), (0.0, 0.0, 0.6, 0.8))
FIELD = pytest.approx((1e-5, -2e-5, -4e-5))  # forward, left and up


@pytest.mark.parametrize(
    "text",
    [
        "1.5 1.25 -2 0.5 0 0 0.6 0.8",
        "# ground truth\n# timestamp tx ty tz qx qy qz qw\n1.5 1.25 -2 0.5 0 0 0.6 0.8\n",
        "t,x,y,z,qx,qy,qz,qw\r\n1.5,1.25,-2,0.5,0,0,0.6,0.8\r\n",
        "\ufeff1,5;1,25;-2;0,5;0;0;0,6;0,8\n",
        "#timestamp,p_x,p_y,p_z,q_w,q_x,q_y,q_z\n1.5,1.25,-2,0.5,0.8,0,0,0.6\n",
    ],
)
def test_a_tum_file(tmp_path, text):
    (tmp_path / "poses.tum").write_text(text)
    log = open_poses(tmp_path / "poses.tum")
    assert (list(log.samples()), log.skipped) == ([POSE], 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("1 0 0 0 0 1 0 0 0 0 1 0\n", "KITTI's poses, which have no times"),
        ("1 0 0 0 1 2 3 4\n", "no unit quaternion"),
        ("t qx qy qz qw x y z\n1 0 0 0 1 0 0 0\n", "columns must be t x y z qx qy qz qw"),
    ],
)
def test_what_is_no_tum_file_is_refused(tmp_path, text, words):
    (tmp_path / "poses.tum").write_text(text)
    with pytest.raises(AttitudeError, match=words):
        open_poses(tmp_path / "poses.tum")


def test_poses_on_another_clock_and_damaged_ones_are_named(tmp_path, capsys):
    (tmp_path / "poses.tum").write_text("".join(f"{t} 0 0 0 0 0 0 1\n" for t in (900, 901, "x", 903, 904)))
    gnss, imu = table(tmp_path / "gnss.csv", GNSS), table(tmp_path / "imu.csv", IMU)
    assert command("fuse", gnss, "--imu", imu, "--external-odom", tmp_path / "poses.tum", "-o", tmp_path / "o.csv") == 0
    assert "poses.tum is not used: it starts at 900.0 s and the IMU at 0.1 s" in capsys.readouterr().err
    log = open_poses(tmp_path / "poses.tum")
    assert (len(list(log.samples())), log.first_skip) == (4, "line 3 is not the eight numbers of a pose")


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("mx,my,mz", "10,-20,-40"),
        ("mag_x (gauss),mag_y (gauss),mag_z (gauss)", "0.1,-0.2,-0.4"),
        ("Magnetic Field x (µT),Magnetic Field y (µT),Magnetic Field z (µT)", "10,-20,-40"),
    ],
)
def test_a_tables_field(tmp_path, titles, cells):
    assert of_kind(open_imu(table(tmp_path / "imu.csv", IMU, titles, cells)), MagneticField)[0][1:] == FIELD


@pytest.mark.parametrize("write", [ulog, ulog2csv])
def test_px4s_field_and_second_antenna(tmp_path, write):
    pytest.importorskip("pyulog")
    receiver = (*RECEIVER[:2], f"{RECEIVER[2]},heading,heading_accuracy", *RECEIVER[3:], -1.5, 0.02)
    write(tmp_path / "log", [receiver, ("sensor_mag", 0, "x,y,z", 0.1, 0.2, 0.4)])
    log = open_log(tmp_path / "log", aids=True)
    assert [each[1:] for each in of_kind(log, MagneticField)] == [FIELD]
    assert [each[:3] for each in of_kind(log, Heading)] == [pytest.approx((2.5, -1.5, 0.02))]
    assert of_kind(open_log(tmp_path / "log"), Heading) == []


def test_dataflashs_field_and_second_antenna(tmp_path):
    (tmp_path / "log.txt").write_text(
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\nFMT, 1, 20, MAG, QBhhh, TimeUS,I,MagX,MagY,MagZ\n"
        "FMT, 2, 20, GPS, QBBLLfff, TimeUS,I,Status,Lat,Lng,Spd,GCrs,Yaw\nMAG, 2000000, 0, 100, 200, 400\n"
        "MAG, 2000000, 1, 1, 1, 1\nGPS, 2000000, 0, 6, 47, 8, 1, 0, 0\nGPS, 2000000, 1, 6, 47, 8, 1, 0, 130\n"
    )
    log = open_log(tmp_path / "log.txt", imu=True)
    assert [each[1:] for each in of_kind(log, MagneticField)] == [FIELD]
    assert [each.heading for each in of_kind(log, Heading)] == [radians(130)]


def test_mavlinks_field_and_second_antenna():
    mavlink = pytest.importorskip("pymavlink.dialects.v20.common").MAVLink(None)
    from bd_pseudo_attitude.logs.readers.autopilots.telemetry import Telemetry

    sent = [mavlink.attitude_encode(1000, *[0] * 6), mavlink.raw_imu_encode(10**6, 0, 0, -1000, 0, 0, 0, 100, 200, 400)]
    for index, yaw in enumerate((0, 65535, 36000), start=1):
        sent.append(mavlink.gps_raw_int_encode(10**6 + index, 6, 0, 0, 0, 0, 0, 0, 0, 9, hdg_acc=50_000, yaw=yaw))
    telemetry = Telemetry(aids=True)
    samples = [sample for each in sent for sample in telemetry.add(5.0, each)]
    assert [each[1:] for each in samples if isinstance(each, MagneticField)] == [FIELD]
    assert [each[1:3] for each in samples if isinstance(each, Heading)] == [pytest.approx(np.radians((360, 0.5)))]


@pytest.mark.parametrize(
    "name", ["as_saved/fw_ulog/log_9_2024-10-14-15-00-06.ulg", "receivers/copter_motor_failure.ulg"]
)
def test_a_real_logs_field_is_the_earths(name):
    fields = np.array(of_kind(open_log(recording(name), imu=True), MagneticField))[:, 1:]
    assert 25e-6 < np.median(np.linalg.norm(fields, axis=1)) < 65e-6


@pytest.mark.long
def test_a_simulated_barn_is_the_same_from_tables_and_from_a_bag_and_calibrate_mends_a_mounting(tmp_path, capsys):
    for name in ("barn.csv", "barn"):
        assert command("simulate", "--flight", "barn", "--imu", "--imu-rate", 25, "-o", tmp_path / name) == 0
    assert "mag_topic" not in open_log(tmp_path / "barn", imu=True, fusion=FusionSettings()).topics
    robot, out = tmp_path / "robot.yaml", tmp_path / "out.csv"
    options = ("--vehicle", "omni", "--use-mag", "--external-odom-yaw-deg", 90)
    assert command("calibrate", tmp_path / "barn", *options, "-o", robot) == 0
    assert "mag_calibration: '" in robot.read_text()
    tables = ("--imu", tmp_path / "barn.imu.csv", "--external-odom", tmp_path / "barn.odometry.tum")
    for log in ((tmp_path / "barn",), (tmp_path / "barn.csv", *tables)):
        capsys.readouterr()
        assert command("fuse", *log, "--params-file", robot, "-o", out) == 0
        assert "not fit" not in capsys.readouterr().err
        rows = read_rows(out)
        assert float(rows[5 * 25]["heading_deg"]) == pytest.approx(110, abs=5)  # by the compass, before it moves
        assert float(rows[110 * 25]["position_sigma_m"]) < 1.5
