"""NMEA, UBX, Garmin, PX4 and ArduPilot logs, made here byte by byte."""

import operator
import struct
import sys
from datetime import datetime, timezone
from functools import reduce
from math import cos, isnan, nan, radians, sin

import pytest
from helpers import command

from bd_pseudo_attitude import AttitudeError, Fix, ImuSample, Reference, Velocity
from bd_pseudo_attitude.logs.detect import open_log

MIDNIGHT = datetime(2024, 3, 1, tzinfo=timezone.utc).timestamp()


def read(tmp_path, content):
    (tmp_path / "log.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    log = open_log(tmp_path / "log.dat")
    samples = list(log.samples())
    return log, *([each for each in samples if isinstance(each, kind)] for kind in (Fix, Velocity, Reference))


def sentence(body):
    return f"${body}*{reduce(operator.xor, body.encode()):02X}\r\n"


def nmea(talker="GN", kinds=("GGA", "RMC", "VTG"), status="A"):
    text = ""
    for clock, date in (("235959.50", "290224"), ("000000.00", "010324"), ("000000.50", "010324")):
        bodies = {
            "GGA": f"GGA,{clock},3230.000,S,11815.000,W,1,12,0.8,100.0,M,5.0,M,,",
            "RMC": f"RMC,{clock},{status},3230.000,S,11815.000,W,19.438,90.0,{date},,,A",
            "VTG": "VTG,90.0,T,,M,19.438,N,36.0,K,A",
        }
        text += "".join(sentence(talker + bodies[kind]) for kind in kinds)
    return text


@pytest.mark.parametrize(
    "content",
    [
        *(nmea(talker) for talker in ("GP", "BD", "GB", "GN")),
        nmea(kinds=("VTG", "RMC", "GGA")),
        nmea().replace("$", "2024-02-29 23:59:59,rx1: $"),
        "".join(line.split("*")[0] + "\n" for line in nmea().splitlines()),
        nmea().replace("\r\n", ""),
        nmea().encode("utf-16"),
    ],
    ids=["GP", "BD", "GB", "GN", "VTG first", "prefix", "no checksums", "no line ends", "utf-16"],
)
def test_nmea_sentences_make_one_epoch_each_across_midnight(tmp_path, content):
    log, fixes, velocities, _ = read(tmp_path, content)
    assert fixes == [Fix(MIDNIGHT + offset, -32.5, -118.25, 105.0) for offset in (-0.5, 0, 0.5)]
    assert [each[1:4] for each in velocities] == [pytest.approx((10, 0, None), abs=1e-3)] * 3
    assert log.skipped == 0


def test_nmea_without_a_date_or_without_a_velocity(tmp_path):
    _, _, velocities, _ = read(tmp_path, nmea(kinds=("GGA", "VTG")))
    assert [(each.t, round(each.x)) for each in velocities] == [(86399.5, 10), (86400, 10), (86400.5, 10)]
    assert not read(tmp_path, nmea(kinds=("GGA",)))[0].has_velocity()


def test_nmea_void_and_damaged_sentences(tmp_path):
    assert not any(fix.valid for fix in read(tmp_path, nmea(status="V"))[1])
    log, fixes, velocities, _ = read(tmp_path, nmea().replace("19.438,90", "91.438,91", 1) + "$GNRMC,000001.00,A,32")
    assert (log.skipped, len(fixes)) == (2, 3)
    assert velocities[0].x == pytest.approx(10, abs=1e-3)  # from VTG


def nav_pvt(second, fix_type=3):
    payload = struct.pack("<IH6BIi4B", 0, 2024, 3, 1, 0, 0, second, 7, 0, -2000, fix_type, 1, 0, 9)
    payload += struct.pack("<4i2I5iI", 1182500000, 325000000, 105000, 0, 0, 0, 3000, 4000, -500, 0, 0, 200)
    return frame(b"\x01\x07", payload.ljust(92, b"\0"))


def frame(kind, payload):
    body, a, b = kind + struct.pack("<H", len(payload)) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def test_ubx_mixed_with_nmea_and_damaged(tmp_path):
    log, fixes, velocities, _ = read(
        tmp_path, nmea().encode().join([nav_pvt(0), nav_pvt(1)[:60], nav_pvt(2, 0), nav_pvt(3)[:9]])
    )
    assert fixes == [Fix(MIDNIGHT, 32.5, 118.25, 105.0), Fix(MIDNIGHT + 2, 32.5, 118.25, 105.0, False)]
    assert velocities[0][1:4] == (4, 3, 0.5)
    assert velocities[0].variance == pytest.approx((0.04,) * 3)
    assert log.skipped == 2


@pytest.mark.parametrize("track", [80, 90], ids=["magnetic track", "true track"])
def test_garmin(tmp_path, track):
    text = '#airframe_info, log_version="1.00"\n#yyy-mm-dd, hh:mm:ss\n'
    text += "  Lcl Date, Lcl Time, UTCOfst, Latitude, Longitude, GndSpd,"
    text += " Pitch, Roll, HDG, TRK, AltGPS, MagVar, VSpdG, GPSfix\n"
    text += " , , , , , , , , , , , , , NoSoln\n"
    for second in range(3):
        text += f"2024-03-01, 02:00:0{second}, +02:00, 0.0, {second * 0.00046},"
        text += f" 100, 2, -3, 75, {track}, 1000, 10, 600, 3DDiff\n"
    log, fixes, velocities, references = read(tmp_path, text + "2024-03-01, 02:0")
    assert (fixes[0], log.skipped) == (Fix(MIDNIGHT, 0, 0, 304.8), 1)
    assert velocities[0][1:4] == pytest.approx((51.444, 0, 3.048), abs=1e-3)
    assert references[0][1:4] == pytest.approx((radians(85), radians(2), radians(-3)))


def ulog(position_fields, position):
    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    velocity = "float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;float s_variance_m_s;uint8_t fix_type;"
    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    data += message(b"F", f"vehicle_gps_position:uint64_t timestamp;{position_fields}{velocity}".encode())
    data += message(b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;")
    data += message(b"A", b"\0\0\0vehicle_gps_position") + message(b"A", b"\0\1\0vehicle_attitude")
    for second in (1, 2, 3):
        data += message(b"D", struct.pack("<HQ4f", 1, second * 10**6, cos(0.25), 0, 0, sin(0.25)))
        data += message(b"D", struct.pack("<HQ", 0, second * 10**6) + position + struct.pack("<4fB", 3, 4, -1, 0.5, 3))
    return data


@pytest.mark.parametrize(
    "position",
    [
        ("int32_t lat;int32_t lon;int32_t alt;", struct.pack("<3i", 325000000, 1182500000, 105000)),
        ("double latitude_deg;double longitude_deg;double altitude_msl_m;", struct.pack("<3d", 32.5, 118.25, 105)),
    ],
    ids=["integers", "degrees"],
)
def test_px4(tmp_path, position):
    pytest.importorskip("pyulog")
    log, fixes, velocities, references = read(tmp_path, ulog(*position))
    assert fixes[0][:5] == pytest.approx((1, 32.5, 118.25, 105, True))
    assert (velocities[2], log.skipped) == (Velocity(3, 4, 3, 1, (0.25,) * 3), 0)
    assert references[0][:4] == pytest.approx((1, 0.5, 0, 0))
    log, fixes, _, _ = read(tmp_path, ulog(*position)[:-5])
    assert (len(fixes), log.skipped) == (2, 1)


def dataflash():
    def form(number, length, name, types, columns):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, length, name, types, columns)

    data = form(128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")
    data += form(1, 43, b"GPS", b"QBBIHLLefff", b"TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt,Spd,GCrs,VZ")
    data += form(2, 17, b"ATT", b"QccC", b"TimeUS,Roll,Pitch,Yaw")
    for second in (1, 2, 3):
        data += b"\xa3\x95\x02" + struct.pack("<QhhH", second * 10**6, -300, 200, 8500)
        for receiver in (1, 0):
            fields = (
                second * 10**6,
                receiver,
                3,
                second * 1000,
                2300,
                325000000,
                1182500000,
                10500,
                10 + receiver,
                90,
                -1,
            )
            data += b"\xa3\x95\x01" + struct.pack("<QBBIH3i3f", *fields)
    return data


def test_ardupilot(tmp_path, capfd):
    pytest.importorskip("pymavlink")
    log, fixes, velocities, references = read(tmp_path, dataflash())
    assert (len(fixes), log.skipped) == (3, 0)
    assert fixes[0][:5] == pytest.approx((1, 32.5, 118.25, 105, True))
    assert velocities[0][:4] == pytest.approx((1, 10, 0, 1))
    assert references[0][1:4] == pytest.approx((radians(85), radians(2), radians(-3)))
    log, fixes, _, _ = read(tmp_path, dataflash()[:-5])
    assert (len(fixes), log.skipped) == (2, 1)
    assert capfd.readouterr() == ("", "")


def test_a_missing_extra_names_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(AttitudeError, match="pip install pyulog"):
        read(tmp_path, ulog("", b""))


def test_the_imus_of_px4_and_ardupilot_become_forward_left_up(tmp_path):
    pytest.importorskip("pyulog"), pytest.importorskip("pymavlink")
    readings = (0.5, 0.25, 0.125, 1, 2, -9.75)
    combined = b"sensor_combined:uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;"
    px4 = ulog("", b"")
    px4 = px4[:16] + struct.pack("<H", len(combined)) + b"F" + combined + px4[16:] + b"\x12\0A\0\2\0sensor_combined"
    px4 += b"\x22\0D" + struct.pack("<HQ6f", 2, 4 * 10**6, *readings)
    columns = b"TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"
    ardupilot = dataflash() + b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", 3, 36, b"IMU", b"QBffffff", columns)
    ardupilot += b"".join(b"\xa3\x95\x03" + struct.pack("<QB6f", 4 * 10**6, unit, *readings) for unit in (0, 1))
    for content in (px4, ardupilot):
        (tmp_path / "log.dat").write_bytes(content)
        for wanted in (True, False):
            found = [
                each for each in open_log(tmp_path / "log.dat", imu=wanted).samples() if isinstance(each, ImuSample)
            ]
            assert found == [ImuSample(4.0, (0.5, -0.25, -0.125), (1, -2, 9.75))] * wanted


def test_a_format_that_fixes_its_axes_gets_no_advice_on_them(tmp_path, capsys):
    rows = (
        f"GPRMC,1200{k:02}.00,A,{3200 + k / 100:.3f},N,11800.000,E,36.0,{90 + k % 2}.0,010324,,,A" for k in range(40)
    )
    (tmp_path / "log.nmea").write_text("".join(map(sentence, rows)))
    assert command("estimate", tmp_path / "log.nmea", "-o", tmp_path / "out.csv") == 0
    said = capsys.readouterr().err
    assert "contradicts the track" in said
    assert "input_convention" not in said


@pytest.mark.parametrize(
    ("body", "valid", "altitude"),
    [
        ("GNS,100000,3230.0,N,11815.0,E,NAN,12,0.8,100.0,5.0,,", True, 105),
        ("GNS,100000,3230.0,N,11815.0,E,EN,12,0.8,100.0,5.0,,", False, 105),
        ("GGA,100000,3230.0,N,11815.0,E,7,12,0.8,100.0,M,5.0,M,,", False, 105),
        ("GGA,100000,3230.0,N,11815.0,E,8,12,0.8,100.0,M,5.0,M,,", True, 105),
        ("GGA,100000,3230.0,N,11815.0,E,1,05,0.8,100.0,M,5.0,M,,\n$GPGSA,A,2,04,05,09", True, nan),
        ("RMC,100000,A,3230.0,N,11815.0,E,9,90,010324,,,M", False, nan),
        ("RMC,100000,V,3230.0,N,11815.0,E,9,90,010324,,,S", True, nan),
    ],
)
def test_nmea_kinds_of_solution(tmp_path, body, valid, altitude):
    log, (fix,), _, _ = read(tmp_path, f"$GN{body}\n")
    assert fix[1:5] == pytest.approx((32.5, 118.25, altitude, valid), nan_ok=True)
    assert any("simulated" in note for note in log.notes) == (body.endswith("S") or ",E,8," in body)


@pytest.mark.parametrize("leap", ["235960", "235959"])
def test_nmea_runs_evenly_through_a_leap_second(tmp_path, leap):
    stamps = [
        (second + part, day)
        for second, day in (("235959", "311216"), (leap, "311216"), ("000000", "010117"))
        for part in (".0", ".5")
    ]
    fixes = read(tmp_path, "".join(sentence(f"GPRMC,{t},A,3230,N,11815,E,9,90,{day},,,A") for t, day in stamps))[1]
    assert [each.t - fixes[0].t for each in fixes] == [0, 0.5, 1, 1.5, 2, 2.5]


def test_ubx_of_other_generations(tmp_path):
    place = struct.pack("<4i", 1182500000, 325000000, 105000, 0)
    old = b"".join(
        frame(b"\x01\x02", struct.pack("<I", t) + place + bytes(8))
        + frame(b"\x01\x03", struct.pack("<I2B", t, kind, 1) + bytes(10))
        + frame(b"\x01\x12", struct.pack("<I3i", t, 300, 400, -50) + bytes(20))
        for t, kind in ((604_799_000, 3), (0, 1))
    )
    _, fixes, velocities, _ = read(tmp_path, old)
    assert fixes == [Fix(604_799, 32.5, 118.25, 105), Fix(604_800, 32.5, 118.25, 105, False)]
    assert velocities[0][1:4] == (4, 3, 0.5)
    payload = (
        struct.pack("<IH6Bi2B2x", 0, 2024, 3, 1, 0, 0, 0, 7, 0, 3, 1) + place + struct.pack("<3i", 5000, 0, 9_000_000)
    )
    _, fixes, velocities, _ = read(tmp_path, frame(b"\x28\x00", payload.ljust(72, b"\0")))
    assert fixes == [Fix(MIDNIGHT, 32.5, 118.25, 105)]
    assert velocities[0][1:4] == pytest.approx((5, 0, None))


def test_ubx_invalid_position(tmp_path):
    payload = nav_pvt(0)[6:-2]
    log, (fix,), (velocity,), _ = read(tmp_path, frame(b"\x01\x07", payload[:78] + b"\1" + payload[79:]))
    assert (isnan(fix.latitude_deg), velocity.x) == (True, 4)
    assert "position" in log.notes[0]


@pytest.mark.parametrize("variation", [12, -12])
def test_the_data_decide_the_sign_of_garmins_variation(tmp_path, variation):
    text = "#airframe_info\nLcl Date,Lcl Time,Latitude,Longitude,,GndSpd,TRK,HDG,,Roll,MagVar,,\n"
    text += "".join(f"2024-03-01,02:00:0{k},0,{k * 0.00046},1,100,90,76,1,0,{variation},,\n" for k in range(5))
    assert read(tmp_path, text)[3][0].heading == pytest.approx(radians(88))
