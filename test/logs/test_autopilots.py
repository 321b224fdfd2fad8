"""Which receiver and which vehicle an autopilot's log has, and MAVLink telemetry."""

import struct
from math import degrees

import pytest
from helpers import command, read_rows

from bd_pseudo_attitude import Fix, ImuSample, Reference, Velocity
from bd_pseudo_attitude.logs.detect import open_log

FORMATS = (
    "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
    "FMT, 1, 40, GPS, QBBIHLLfffB, TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,U\n"
    "FMT, 2, 75, MSG, QZ, TimeUS,Message\nFMT, 3, 31, PARM, QNf, TimeUS,Name,Value\n"
)


def read(tmp_path, content, **wanted):
    (tmp_path / "log.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    log = open_log(tmp_path / "log.dat", **wanted)
    samples = list(log.samples())
    return log, {kind: [x for x in samples if isinstance(x, kind)] for kind in (Fix, Velocity, Reference, ImuSample)}


def solutions(in_use=lambda k: 0, speed=2):
    return "".join(
        f"GPS, {k + 1}000000, {unit}, 3, {k}000, 2300, {k * speed / 110574}, {unit}, 50, "
        f"{speed}, 0, {int(unit == in_use(k))}\n"
        for k in range(20)
        for unit in (0, 1)
    )


def test_the_receiver_in_use_is_followed(tmp_path):
    fixes = read(tmp_path, FORMATS + solutions(lambda k: k >= 5))[1][Fix]
    assert [each.longitude_deg for each in fixes] == [0] * 5 + [1] * 15


def test_an_attitude_without_a_time_lies_between_its_neighbours(tmp_path):
    text = (
        "ArduPlane V2.74\n" + FORMATS.splitlines()[0] + "\nFMT, 1, 30, GPS, BILLeEe, Status,Time,Lat,Lng,Alt,Spd,GCrs\n"
    )
    text += "FMT, 2, 9, ATT, ccC, Roll,Pitch,Yaw\n"
    text += "".join(f"GPS, 3, {k}000, 1, 1, 50, 9, 0\nATT, 1, 2, 3\nATT, 4, 5, 6\n" for k in (5, 6, 7))
    log, samples = read(tmp_path, text)
    assert [(each.t, round(degrees(each.roll))) for each in samples[Reference]] == [
        (5.25, 1),
        (5.75, 4),
        (6.25, 1),
        (6.75, 4),
    ]
    assert (log.vehicle, log.skipped) == ("fixed_wing", 0)


@pytest.mark.parametrize(
    ("named", "options", "said", "moving"),
    [
        ("MSG, 1, ArduRover V4.5.0\n", [], "vehicle is ground", True),
        ("MSG, 1, ArduRover V4.5.0\nPARM, 1, FRAME_CLASS, 2\n", [], "vehicle is marine", True),
        ("MSG, 1, ArduRover V4.5.0\n", ["--vehicle", "fixed_wing"], "below min_speed", False),
        ("MSG, 1, ArduPlane V4.5.0\nPARM, 1, Q_ENABLE, 1\n", [], "VTOL", False),
    ],
)
def test_the_log_sets_the_vehicle_unless_the_user_does(tmp_path, capsys, named, options, said, moving):
    (tmp_path / "log.txt").write_text(FORMATS + named + solutions())
    assert command("estimate", tmp_path / "log.txt", "-o", tmp_path / "out.csv", *options) == 0
    assert said in capsys.readouterr().err
    assert (read_rows(tmp_path / "out.csv")[-1]["status"] == "ok") == moving


def test_a_multirotors_attitude_is_stated_as_a_guess(tmp_path, capsys):
    (tmp_path / "log.txt").write_text(FORMATS + "MSG, 1, ArduCopter V4.5.0\n" + solutions(speed=15))
    assert command("estimate", tmp_path / "log.txt", "-o", tmp_path / "out.csv") == 0
    assert "multirotor" in capsys.readouterr().err
    last = read_rows(tmp_path / "out.csv")[-1]
    assert float(last["heading_sigma_deg"]) > 100 > float(last["roll_sigma_deg"]) > 25


def telemetry(version, gnss_clock=0, utc_from=0, fix_type=3, imu_behind=0):
    dialect = pytest.importorskip(f"pymavlink.dialects.v{version}0.common")
    link, station, data = dialect.MAVLink(None, 1, 1), dialect.MAVLink(None, 255, 0), b""
    for k in range(1, 11):
        solution = link.gps_raw_int_encode(
            gnss_clock * (k >= utc_from) + k * 10**6, fix_type, 325000000, 1182500000, 105000, 9, 9, 1000, 9000, 9
        )
        frames = [station.heartbeat_encode(6, 8, 0, 0, 0).pack(station)]
        for message in (
            link.heartbeat_encode(11, 3, 0, 0, 0),
            solution,
            solution,
            link.attitude_encode(k * 1000, 0.25, 0.5, 1.0, 0, 0, 0),
            link.raw_imu_encode(max(k - imu_behind, 0) * 10**6, 0, 100, -1000, 10, 20, 30, 0, 0, 0),
        ):
            frames.append(message.pack(link))
        data += b"".join(struct.pack(">Q", (1_700_000_000 + k) * 10**6) + frame for frame in frames)
    return data


@pytest.mark.parametrize(("version", "gnss_clock"), [(1, 0), (2, 0), (2, 1_700_000_123 * 10**6)])
def test_telemetry(tmp_path, version, gnss_clock):
    log, samples = read(tmp_path, telemetry(version, gnss_clock), imu=True)
    assert (log.vehicle, log.skipped, len(samples[Fix])) == ("marine", 0, 10)
    assert samples[Fix][0][:5] == pytest.approx((1, 32.5, 118.25, 105, True))
    assert samples[Velocity][0][:4] == pytest.approx((1, 10, 0, None))
    assert samples[Reference][0] == Reference(1, 1.0, 0.5, 0.25)
    reading = samples[ImuSample][0]
    assert (*reading.rate, *reading.force) == pytest.approx((0.01, -0.02, -0.03, 0, -0.980665, 9.80665))


def test_telemetry_of_a_ppp_receiver_whose_clock_changes_to_utc(tmp_path):
    log, samples = read(tmp_path, telemetry(2, 1_700_000_123 * 10**6, utc_from=5, fix_type=8))
    assert [each.t for each in samples[Fix] if each.valid] == pytest.approx(range(1, 11))
    assert "two clocks" in " ".join(log.notes)


def test_damaged_telemetry_loses_only_what_is_damaged(tmp_path):
    data = telemetry(2)
    log, samples = read(tmp_path, data[:700] + data[709:-3])
    assert (log.skipped, len(samples[Fix])) == (2, 10)


@pytest.mark.parametrize(("behind", "joined"), [(4, True), (1, False)])
def test_telemetry_whose_imu_is_stamped_steadily_behind(tmp_path, behind, joined):
    log, samples = read(tmp_path, telemetry(2, imu_behind=behind), imu=True)
    assert samples[ImuSample][-1].t == (10 if joined else 10 - behind)
    assert ("two clocks" in " ".join(log.notes)) == joined


def test_dataflash_has_the_accuracy_of_the_speed(tmp_path):
    text = FORMATS + "FMT, 4, 1, GPA, Qf, TimeUS,SAcc\n" + solutions().splitlines()[0] + "\nGPA, 1000000, 0.5\n"
    assert read(tmp_path, text)[1][Velocity][0].variance == (0.25, 0.25, 0.25)
