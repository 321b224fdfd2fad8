"""The barometer and the outside heading, in each format that has them."""

import struct
from math import degrees, radians

import numpy as np
import pytest
from fusion_helpers import simulated
from helpers import command, read_rows, recording

from bd_pseudo_attitude import AttitudeError, Fix, Heading, ImuSample, Pressure, Velocity, WheelSpeed
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog
from bd_pseudo_attitude.logs.writers.bag import bag_output, write_receiver_bag
from bd_pseudo_attitude.sim.playback import MockSettings, Playback
from bd_pseudo_attitude.sim.simulation import Scenario

PARKED = "{vehicle: ground, start: {speed: 0}, legs: [{duration: 10}]}"
GNSS, IMU = ("t,ve,vn,vu", "10,0,0"), ("t,gx,gy,gz,ax,ay,az", "0,0,0.1,0,0,9.8")


def of_kind(log, kind):
    return [each for each in log.samples() if isinstance(each, kind)]


def pressures(log):
    return [each.pressure for each in of_kind(log, Pressure)]


def table(path, sensor, title="", cell=""):
    header, cells = sensor
    rows = [f"{header},{title}", *(f"{k / 10},{cells},{cell}" for k in range(1, 11))]
    path.write_text("".join(f"{row.rstrip(',')}\n" for row in rows))
    return path


def pressure_bag(path, **topics):
    with bag_output(path) as bag:
        bag.message("/fix", "sensor_msgs/msg/NavSatFix", "gps")
        bag.write("/fix", 1.0)
        for name, pressure in topics.items():
            bag.message(f"/imu/{name}", "sensor_msgs/msg/FluidPressure", "").fluid_pressure = pressure
            bag.write(f"/imu/{name}", 2.0)
    return path


def test_a_bag_keeps_each_aids_samples_and_the_mock_plays_them(tmp_path):
    aids = [WheelSpeed(1.0, 1.5, 0.25, -0.5), Heading(2.0, 1.0, 0.02), Pressure(3.0, 95_000.5)]
    write_receiver_bag(tmp_path / "bag", [Fix(0.5, 32.0, 118.0), *aids], 1)
    _, *read = open_log(tmp_path / "bag", imu=True, wheels=True).samples()
    _, *played = Playback(MockSettings(source=str(tmp_path / "bag")), Scenario(), Topics(), imu=True).events(0.0)
    assert read == [sample for _, sample in played] == [pytest.approx(each) for each in aids]
    assert len(list(open_log(tmp_path / "bag", reference=False).samples())) == 1


def test_a_bags_external_heading_gives_a_parked_robot_its_heading(tmp_path):
    samples = list(simulated(PARKED).samples(1000.0, imu=True))
    headings = [Heading(each.t, radians(130), radians(1)) for each in samples if isinstance(each, Fix)]
    for name, more in (("with", headings), ("without", [])):
        write_receiver_bag(tmp_path / name, sorted(samples + more, key=lambda each: each.t), 1)
        assert command("fuse", tmp_path / name, "--vehicle", "ground", "-o", tmp_path / f"{name}.csv") == 0
    assert read_rows(tmp_path / "without.csv")[-1]["status"] == "no_heading"
    assert float(read_rows(tmp_path / "with.csv")[-1]["heading_deg"]) == pytest.approx(130, abs=1)
    log = open_log(tmp_path / "with", imu=True)
    assert log.topics["reference_topic"] == "/mock_receiver/truth"
    assert degrees(of_kind(log, Heading)[0].sigma) == pytest.approx(1)


def test_a_bags_barometer_is_told_from_its_pitot_tube(tmp_path):
    log = open_log(pressure_bag(tmp_path / "both", diff_pressure=300.0, static_pressure=95e3), aids=True)
    assert (pressures(log), log.notes) == ([95e3], ["the barometer is read from /imu/static_pressure"])
    assert pressures(open_log(pressure_bag(tmp_path / "pitot", diff_pressure=300.0), aids=True)) == []


def test_of_two_barometers_in_a_bag_one_must_be_named(tmp_path):
    path = pressure_bag(tmp_path / "bag", baro0=95e3, baro1=96e3)
    log = open_log(path, aids=True)
    assert pressures(log) == []
    assert "choose /imu/baro0 or /imu/baro1 with --pressure-topic" in log.notes[0]
    assert pressures(open_log(path, Topics(pressure_topic="imu/baro1"), aids=True)) == [96e3]
    assert open_log(path).notes == []
    with pytest.raises(AttitudeError, match="baro2 has no FluidPressure messages; topics that do: /imu/baro0"):
        open_log(path, Topics(pressure_topic="baro2"), aids=True)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("pressure", "95000"), ("Pressure (hPa)", "950"), ("pressure_mbar", "950"), ("Static Pressure [kPa]", "95"),
        ("baro_pressure_pa", "95000"), ("air pressure", "950 hPa"), ("pressure (inHg)", "28.0535"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("holder", [GNSS, IMU], ids=["gnss", "imu"])
def test_a_column_in_either_table_of_a_pair(tmp_path, title, cell, holder):
    gnss, imu = (table(tmp_path / x[0], x, *(title, cell) * (x is holder)) for x in (GNSS, IMU))
    assert pressures(PairedLog(open_log(gnss, aids=True), open_imu(imu))) == pytest.approx([95e3] * 10, abs=0.1)


def test_of_two_tables_with_a_barometer_the_imus_is_taken(tmp_path):
    gnss, imu = table(tmp_path / "gps.csv", GNSS, "pressure", "9e4"), table(tmp_path / "imu.csv", IMU, "pressure", 8e4)
    assert pressures(PairedLog(open_log(gnss, aids=True), open_imu(imu))) == [8e4] * 10
    assert pressures(open_log(tmp_path, imu=True)) == [8e4] * 10


@pytest.mark.parametrize("title", ["diff_pressure", "oil pressure (bar)", "pressure altitude", "pressure (furlongs)"])
def test_a_column_of_another_pressure_is_left_out(tmp_path, title):
    log = open_imu(table(tmp_path / "imu.csv", IMU, title, "950"))
    assert (pressures(log), len(of_kind(log, ImuSample))) == ([], 10)
    assert any("its unit is unknown" in each for each in log.notes) == ("furlongs" in title)


def test_a_column_may_be_named(tmp_path):
    log = open_imu(table(tmp_path / "imu.csv", IMU, "bmp", "95"), Topics(columns="pressure=bmp (kPa)"))
    assert pressures(log) == [95e3] * 10


@pytest.mark.parametrize(("sensor", "kind"), [(GNSS, Velocity), (IMU, ImuSample)])
def test_a_row_may_hold_the_barometer_alone(tmp_path, sensor, kind):
    path = table(tmp_path / "log.csv", sensor, "pressure")
    path.write_text(path.read_text() + "1.05" + "," * sensor[0].count(",") + ",95000\n")
    log = open_log(path, imu=sensor is IMU, aids=True)
    assert (of_kind(log, Pressure), len(of_kind(log, kind))) == ([Pressure(1.05, 95e3)], 10)


@pytest.mark.parametrize(("title", "cell"), [("pressure", "95000"), ("pressure (x),pressure", "low,high")])
def test_estimate_takes_no_notice_of_a_pressure(tmp_path, capsys, title, cell):
    results = []
    for column in ((), (title, cell)):
        assert command("estimate", table(tmp_path / "log.csv", GNSS, *column), "-o", tmp_path / "out.csv") == 0
        results.append((read_rows(tmp_path / "out.csv"), capsys.readouterr().err))
    assert results[0] == results[1]


AIR_DATA = ("vehicle_air_data", 0, "baro_pressure_pa", 95e3)
SECOND = ("sensor_baro", 1, "pressure", 97e3)
PX4 = [
    ([("sensor_baro", 0, "pressure", 96e3), AIR_DATA], 95e3),
    ([SECOND, ("sensor_baro", 0, "pressure", 96e3)], 96e3),
    ([SECOND, ("sensor_baro", 0, "pressure", 960.0)], 96e3),
]
RECEIVER = ("vehicle_gps_position", 0, "fix_type,vel_e_m_s", 3.0, 1.0)


def ulog(path, topics):
    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    formats, data = b"ULog\x01\x12\x35\x01" + bytes(8), b""
    for number, (topic, instance, fields, *values) in enumerate(topics):
        floats = "".join(f"float {each};" for each in fields.split(","))
        formats += message(b"F", f"{topic}:uint64_t timestamp;uint64_t timestamp_sample;{floats}".encode())
        data += message(b"A", struct.pack("<BH", instance, number) + topic.encode())
        data += message(b"D", struct.pack(f"<HQQ{len(values)}f", number, 2_500_000, 2_000_000, *values))
    path.write_bytes(formats + data)


def ulog2csv(path, topics):
    path.mkdir()
    for topic, instance, fields, *values in topics:
        rows = f"timestamp,timestamp_sample,{fields}\n2500000,2000000,{','.join(map(str, values))}\n"
        (path / f"log_{topic}_{instance}.csv").write_text(rows)


@pytest.mark.parametrize("write", [ulog, ulog2csv])
@pytest.mark.parametrize(("topics", "pressure"), PX4, ids=["air_data", "Pa", "hPa"])
def test_px4_gives_one_barometer_in_pascals(tmp_path, write, topics, pressure):
    pytest.importorskip("pyulog")
    write(tmp_path / "log", [RECEIVER, *topics])
    assert of_kind(open_log(tmp_path / "log", aids=True), Pressure) == [Pressure(2.0, pressure)]
    assert pressures(open_log(tmp_path / "log")) == []


def test_dataflash_gives_its_first_barometer(tmp_path):
    (tmp_path / "log.txt").write_text(
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\nFMT, 1, 20, BARO, QBff, TimeUS,I,Alt,Press\n"
        "BARO, 2000000, 0, 1.5, 95000.5\nBARO, 2000000, 1, 1.5, 96000\nBARO, 3000000, 0, 1.5, high\n"
    )
    log = open_log(tmp_path / "log.txt", imu=True)
    assert (list(log.samples()), log.first_skip) == ([Pressure(2.0, 95_000.5)], "a BARO message is damaged")
    assert list(open_log(tmp_path / "log.txt").samples()) == []


@pytest.mark.parametrize(
    ("name", "count", "median"),
    [
        ("as_saved/fw_ulog/log_9_2024-10-14-15-00-06.ulg", 216, 101_430),
        ("receivers/copter_motor_failure.ulg", 110, 98_100),
        ("folders/vtol_ulog2csv", 120, 100_295),
        ("bags/alfa_1005b_ros1.bag", 485, 97_200),
    ],
)
def test_real_logs(name, count, median):
    found = pressures(open_log(recording(name), imu=True))
    assert (len(found), np.median(found)) == (count, pytest.approx(median, abs=200))
