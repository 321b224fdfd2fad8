"""What phones and data loggers save, made from a simulated drive."""

import gzip
import zipfile
from math import atan2, degrees, hypot

import numpy as np
import pytest
from fusion_helpers import simulated
from helpers import command, off_by, read_rows

from bd_pseudo_attitude import AttitudeError, Fix, ImuSample, Velocity
from bd_pseudo_attitude.logs import packed
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog

DRIVE = """{vehicle: ground, rate: 1, start: {speed: 0, heading_deg: 20}, legs: [{duration: 4}, {duration: 6, speed: 8},
  {duration: 12, turn_rate_deg_s: 12}, {duration: 5}, {duration: 12, turn_rate_deg_s: -12}, {duration: 6}]}"""
G, DEG = 9.80665, degrees(1)


def drive():
    """Return a dict for each IMU sample, with the latest epoch and whether that is `fresh`."""
    rows, epoch = [], {}
    for sample in simulated(DRIVE, imu_rate=25.0).samples(imu=True):
        if isinstance(sample, Fix):
            epoch |= {"fix_t": sample.t, "place": sample[1:4], "fresh": True}
        elif isinstance(sample, Velocity):
            epoch |= {"speed": hypot(sample.x, sample.y), "course": degrees(atan2(sample.x, sample.y)) % 360}
        elif isinstance(sample, ImuSample) and epoch:
            rows.append({**epoch, "t": sample.t, "rate": np.array(sample.rate), "force": np.array(sample.force)})
            epoch["fresh"] = False
    return rows


def write(path, header, cells, fresh=False, delimiter=","):
    """`cells` gives a row's values, or a list of such rows."""
    made = [cells(**row) for row in drive() if row["fresh"] or not fresh]
    lines = [line for each in made for line in (each if isinstance(each, list) else [each])]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([header, *(delimiter.join(map(str, line)) for line in lines)]) + "\n")
    return path


def assert_the_drive(log, start=0.0):
    """Require the readings in SI and with their signs, and each fix once. Return the notes."""
    samples, rows = list(log.samples()), drive()
    readings, fixes = ([each for each in samples if isinstance(each, kind)] for kind in (ImuSample, Fix))
    assert not log.skipped, log.damage
    assert len(readings) >= len(rows) - 2
    for reading in readings[::7]:
        row = rows[round((reading.t - start - rows[0]["t"]) * 25)]
        assert reading.rate == pytest.approx(row["rate"], abs=1e-6)
        assert reading.force == pytest.approx(row["force"], abs=0.15)
    expected = [(row["fix_t"], *row["place"][:2]) for row in rows if row["fresh"]]
    np.testing.assert_allclose([(each.t - start, *each[1:3]) for each in fixes], expected, atol=0.05, rtol=0)
    return " ".join(log.notes)


NONE = ("",) * 3
TABLES = {
    "g and deg/s without units": (
        "Time,Latitude,Longitude,Altitude,GForceX,GForceY,GForceZ,GyroX,GyroY,GyroZ",
        lambda t, place, rate, force, fresh, **_: (t, *(place if fresh else NONE), *force / G, *rate * DEG),
        "turns show deg/s the IMU's forces have no unit; gravity shows g",
    ),
    "a held fix, and a time in ms": (
        "time,gnss_lat,gnss_lon,gnss_alt,ax,ay,az,gx,gy,gz",
        lambda t, place, rate, force, **_: (round(t * 1000), *place, *force, *rate),
        "held over several rows",
    ),
    "a held fix with its stamp on another clock": (
        "millis,gnss_posTime,rtk_lat,rtk_lon,rtk_alt,xacc,yacc,zacc,xgyro,ygyro,zgyro",
        lambda t, fix_t, place, rate, force, **_: (t * 1000, fix_t + 5000, *place, *force * 1000 / G, *rate * 1000),
        "mrad/s",
    ),
    "Apple's sign, by the turns": (
        "t,locationLatitude,locationLongitude,locationAltitude,accX,accY,accZ,gyroX,gyroY,gyroZ",
        lambda t, place, rate, force, **_: (t, *place, *-force / G, *rate),
        "negated, as Apple's are: the receiver's turns",
    ),
    "a row for each sensor": (
        "t,lat,lon,alt,imu.acc.x,imu.acc.y,imu.acc.z,imu.gyro.x,imu.gyro.y,imu.gyro.z",
        lambda t, place, rate, force, fresh, **_: [
            *[(t, *place, *NONE, *NONE)] * fresh, (t, *NONE, *NONE, *rate), (t + 0.004, *NONE, *force, *NONE)
        ],
        "",
    ),
    "gravity apart": (
        "t,lat,lon,alt,userAccelerationX,userAccelerationY,userAccelerationZ,gravityX,gravityY,gravityZ,wx,wy,wz",
        lambda t, place, rate, force, **_: (t, *place, *force - (0, 0, G), 0, 0, G, *rate),
        "lack gravity",
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_of_both_sensors(tmp_path, kind):
    header, cells, said = TABLES[kind]
    assert said in assert_the_drive(open_log(write(tmp_path / "log.csv", header, cells), imu=True))


def test_readings_that_are_held_while_the_other_sensor_reports(tmp_path):
    last = {"force": drive()[0]["force"]}

    def cells(t, place, rate, force, **_):
        before, last["force"] = last["force"], force
        return [(t, *place, *before, *rate), (t + 0.004, *place, *force, *rate)]

    log = open_log(write(tmp_path / "log.csv", "t,lat,lon,alt,gFx,gFy,gFz,wx,wy,wz", cells), imu=True)
    assert_the_drive(log)
    assert sum(isinstance(each, ImuSample) for each in log.samples()) <= len(drive())


def test_each_sensors_own_stamp_wins_over_a_rows_that_jitters(tmp_path):
    def cells(t, place, rate, force, **_):
        return t + 0.03 * (round(t * 25) % 3 == 0), *place, t + 900, *force, t + 900, *rate

    titles = "accelerometerTimestamp_sinceReboot(s),ax,ay,az,gyroTimestamp_sinceReboot(s),gx,gy,gz"
    log = open_log(write(tmp_path / "log.csv", f"loggingTime,lat,lon,alt,{titles}", cells), imu=True)
    assert np.diff([each.t for each in log.samples() if isinstance(each, ImuSample)]) == pytest.approx(0.04)


def test_an_upside_down_imu_is_not_taken_for_apples(tmp_path):
    def cells(t, place, rate, force, **_):
        return t, *place, *force * (1, -1, -1), *rate * (1, -1, -1)

    log = open_log(write(tmp_path / "log.csv", "t,lat,lon,alt,ax,ay,az,gx,gy,gz", cells), imu=True)
    assert next(each for each in log.samples() if isinstance(each, ImuSample)).force[2] < -9


def test_a_second_file_takes_its_units_from_the_receivers(tmp_path):
    receiver = write(tmp_path / "gps.csv", "t,lat,lon,alt", lambda fix_t, place, **_: (fix_t, *place), fresh=True)
    imu = write(tmp_path / "imu.csv", "t,gx,gy,gz,ax,ay,az", lambda t, rate, force, **_: (t, *rate * DEG, *-force))
    assert "negated" in assert_the_drive(PairedLog(open_log(receiver), open_imu(imu)))


@pytest.mark.long
@pytest.mark.parametrize("options", [[], ["--accel-scale=-9.80665"], ["--accel-scale=-1"]])
def test_a_scale_that_is_set_is_not_applied_twice(tmp_path, options):
    log = write(tmp_path / "log.csv", *TABLES["Apple's sign, by the turns"][:2])
    assert command("fuse", log, "-o", tmp_path / "out.csv", "--vehicle", "ground", *options) == 0
    assert off_by(np.radians(float(read_rows(tmp_path / "out.csv")[-1]["heading_deg"])), 20) < 3


def export(folder, forces):
    """Write a phone's export, with the tables of forces that are named."""
    start = 1_781_000_000

    def sensor(name, reading, late=0.0):
        write(folder / name, "time,z,y,x", lambda t, **row: (round((start + t + late) * 1e9), *reading(**row)[::-1]))

    write(
        folder / "Location.csv",
        "time,speed,bearing,latitude,longitude,altitude",
        lambda fix_t, speed, course, place, **_: (round((start + fix_t) * 1e9), speed, course, *place),
        fresh=True,
    )
    sensor("Gyroscope.csv", lambda rate, **_: rate)
    sensor("Magnetometer.csv", lambda **_: (20, 0, -40))
    (folder / "Annotation.csv").write_text("")
    readings = {
        "TotalAcceleration": lambda force, **_: force,
        "Accelerometer": lambda force, **_: force - (0, 0, G),
        "Gravity": lambda **_: (0, 0, G),
    }
    for name in forces.split():
        sensor(f"{name}.csv", readings[name], late=0.005)
    return start


@pytest.mark.parametrize("forces", ["Accelerometer Gravity TotalAcceleration", "Accelerometer Gravity"])
@pytest.mark.parametrize("zipped", [False, True])
def test_a_table_for_each_sensor(tmp_path, forces, zipped):
    path = tmp_path / "export"
    start = export(path, forces)
    if zipped:
        with zipfile.ZipFile(path := tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("__MACOSX/._Location.csv", "?")
            for file in (tmp_path / "export").iterdir():
                archive.write(file, f"drive/{file.name}")
    assert ("TotalAcceleration" in assert_the_drive(open_log(path, imu=True), start)) == ("Total" in forces)


def test_a_force_without_gravity_is_named(tmp_path, capsys):
    export(tmp_path / "export", "Accelerometer")
    assert command("fuse", tmp_path / "export", "-o", tmp_path / "out.csv") == 2
    assert "Accelerometer.csv has the acceleration without gravity" in capsys.readouterr().err
    assert command("estimate", tmp_path / "export", "-o", tmp_path / "out.csv") == 0


def test_two_recordings_in_a_folder_are_refused(tmp_path):
    for name in ("monday.csv", "tuesday.csv"):
        write(tmp_path / name, "t,lat,lon,alt", lambda fix_t, place, **_: (fix_t, *place), fresh=True)
    with pytest.raises(AttitudeError, match=r"monday\.csv, tuesday\.csv"):
        open_log(tmp_path)


def test_a_zip_file_has_gzips_limit_and_stays_in_its_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "ALWAYS_ALLOWED", 2**20)
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "abc":
            archive.writestr(f"{name}.csv", bytes(2**19))
    with pytest.raises(AttitudeError, match="beyond its limit"):
        open_log(tmp_path / "large.zip")
    with zipfile.ZipFile(tmp_path / "away.zip", "w") as archive:
        for name in "ab":
            archive.writestr(zipfile.ZipInfo(f"{tmp_path}/{name}.csv"), "t")
    packed.unpack(tmp_path / "away.zip", tmp_path / "unpacked")
    assert sorted(tmp_path.rglob("?.csv")) == [tmp_path / "unpacked" / name for name in ("a.csv", "b.csv")]


def unknown_forces(t, place, rate, force, **_):
    return t, *place, *rate, *force / G


def test_the_refusal_shows_the_option_that_cures_it(tmp_path, capsys):
    log = write(tmp_path / "log.csv", "t,lat,lon,alt,gx,gy,gz,ch_a,ch_b,ch_c", unknown_forces)
    assert command("fuse", log, "-o", tmp_path / "out.csv") == 2
    said = capsys.readouterr().err
    assert "columns for t, lat, lon, alt, gx, gy, gz, but none for ax, ay, az" in said
    assert_the_drive(open_log(log, Topics(columns=said.split("--columns ")[1].split("'")[1]), imu=True))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "t=1, lat=2, lon=3, gx=5, gy=6, gz=7, ax=8 (g), ay=9 (g), az=10 (g)"),
        ("a,b,c,d,e,f,g,h,i,j", "t=1, lat=2, lon=3, gx=5, gy=6, gz=7, ax=8, ay=9, az=10"),
        ("t,lat,lon,alt,gx,gy,gz,h,i,j", "ax=8, ay=9, az=10"),
        ("when,N,E,lat,gx,gy,gz,F1 (g),F2 (g),F3 (g)", "t=when (s), lat=n, lon=E, ax=F1, ay=F2 (g), az=10"),
    ],
)
def test_columns_by_title_or_number(tmp_path, header, columns):
    assert_the_drive(open_log(write(tmp_path / "log.csv", header, unknown_forces), Topics(columns=columns), imu=True))


def test_a_title_that_is_not_there_is_refused(tmp_path):
    log = write(tmp_path / "log.csv", "t,lat,lon,alt,gx,gy,gz,ax,ay,az", unknown_forces)
    with pytest.raises(AttitudeError, match="no column 'north'"):
        open_log(log, Topics(columns="lat=north"))
    with pytest.raises(AttitudeError, match="no known name"):
        open_log(log, Topics(columns="colour=lat"))


def text_log(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return open_log(tmp_path / "log.csv", imu=True)


@pytest.mark.parametrize("form", ["{:%H%M%S}500", "{:%H%M%S}50", "{:%Y%m%d%H%M%S}500", "{:%H:%M:%S}:500"])
def test_a_time_of_day_with_its_parts_of_a_second(tmp_path, form):
    times = np.datetime64("2026-06-09T10:13:40") + np.arange(40)
    log = text_log(tmp_path, "time,ve,vn\n" + "".join(form.format(each.item()) + ",1,2\n" for each in times))
    assert [each.t % 86400 for each in log.samples()] == pytest.approx(36820.5 + np.arange(40))


@pytest.mark.parametrize(
    "header", ["TIME,LOCATIONLATITUDE,LOCATIONLONGITUDE", "Time (s), Lat (°), Lon (°), Speed (m/s)"]
)
def test_titles_in_capitals_or_with_spaces(tmp_path, header):
    assert next(text_log(tmp_path, f"{header}\n1, 7, 8\n").samples())[:3] == (1, 7, 8)


def test_an_axis_without_numbers_is_named(tmp_path):
    assert "'gz' has no numbers" in text_log(tmp_path, "t,gx,gy,gz,ax,ay,az\n1,0,0,,0,0,9.8\n").lacks_imu


def test_another_places_coordinates_are_passed_over(tmp_path):
    log = text_log(tmp_path, "t,home_lat,home_lon,my_lat,my_lon,Velocity,Direction\n1,5,6,7,8,10,90\n")
    fix, velocity = log.samples()
    assert (*fix[1:3], velocity.x) == (7, 8, 10)


def test_zeros_before_the_first_fix_are_no_place(tmp_path):
    first, second = text_log(tmp_path, "t,lat,lon\n1,0,0\n2,48.1,11.2\n").samples()
    assert (np.isnan(first.latitude_deg), second.latitude_deg) == (True, 48.1)


@pytest.mark.parametrize(("usual", "other"), [(",", "."), (".", ",")])
def test_a_cell_that_can_hold_no_thousands_settles_its_sensors_mark(tmp_path, usual, other):
    row = "{0}U5;48U12345;11U12345;0U01;0U02;0U03;-0O070;1O250;9O807\n".replace("U", usual).replace("O", other)
    log = text_log(tmp_path, "t;lat;lon;gx;gy;gz;ax;ay;az\n" + row.format(0) + row.format(1))
    assert list(log.samples())[-1].force == (-0.07, 1.25, 9.807)


def test_the_rows_above_a_header_have_their_limit(tmp_path):
    assert len(list(text_log(tmp_path, "remark\n\n" * 200 + "t,ve,vn\n1,2,3\n").samples())) == 1
    with pytest.raises(AttitudeError, match="at most 200 rows"):
        text_log(tmp_path, "remark\n" * 201 + "t,ve,vn\n1,2,3\n")


def test_empty_rows_keep_their_numbers(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"t,ve,vn\n" + b"\n" * 10**6 + b"1,2,3\nx,2,3\n"))
    log = open_log(tmp_path / "log.gz")
    assert (len(list(log.samples())), log.first_skip) == (1, "line 1000003: 'x' is not a time")


def test_control_characters_do_not_reach_the_terminal(tmp_path, capsys):
    report = '{"class":"TPV","device":"%s","mode":3,"time":%d,"lat":48,"lon":11,"speed":9,"track":0}\n'
    (tmp_path / "log").write_text(report % ("\\u001b[2J", 1) + report % ("other", 2))
    assert command("estimate", tmp_path / "log", "-o", tmp_path / "out.csv") == 0
    assert r"only \x1b[2J is read" in capsys.readouterr().err
    assert str(AttitudeError("a\x07b")) == r"a\x07b"
