"""Recordings whose units or layout could be misread, or refused for the wrong cause."""

from math import cos, degrees, pi, radians, sin

import pytest
from helpers import command

from bd_pseudo_attitude import AttitudeError, Fix, ImuSample, Reference, Velocity
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog

BETAFLIGHT = "time (us), GPS_numSat, GPS_coord[0], GPS_coord[1], GPS_altitude, GPS_speed (m/s), GPS_ground_course"
RATE, SPEED = 0.2, 20.0  # of a circle to the right


def circling(t):
    """Return the latitude, the longitude and the course in degrees."""
    north, east = SPEED / RATE * sin(RATE * t), SPEED / RATE * (1 - cos(RATE * t))
    return 1 + north / 110_574, 1 + east / 111_303, degrees(RATE * t) % 360


def save(path, header, rows):
    path.write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def last(kind, log):
    return [each for each in log.samples() if isinstance(each, kind)][-1]


def blackbox(path, header, more=(), course=1):
    places = ((t, *circling(t)) for t in range(60))
    return save(path, header, ((t * 10**6, 9, lat, lon, 4321, SPEED, course * x, *more) for t, lat, lon, x in places))


@pytest.mark.parametrize(
    ("title", "columns", "altitude"),
    [
        ("GPS_altitude", "", 432.1),
        ("GPS_altitude", "lat=GPS_coord[0], lon=GPS_coord[1], alt=GPS_altitude", 432.1),
        ("GPS_altitude", "alt=GPS_altitude (cm)", 43.21),
        ("gps altitude", "", 432.1),
        ("GPS_altitude (m)", "", 4321),
        ("alt (dm)", "lat=3, lon=4", 432.1),
    ],
)
def test_betaflights_altitude_is_in_decimetres(title, columns, altitude, tmp_path):
    log = open_log(blackbox(tmp_path / "a.csv", BETAFLIGHT.replace("GPS_altitude", title)), Topics(columns=columns))
    assert last(Fix, log)[1:4] == pytest.approx((*circling(59)[:2], altitude))


@pytest.mark.parametrize("fix_type", [0, 2])
def test_inavs_altitude_is_in_metres_and_its_accuracies_in_centimetres(fix_type, tmp_path):
    path = blackbox(tmp_path / "a.csv", BETAFLIGHT + ",navEPH,GPS_fixType,GPS_eph,GPS_epv", (40, fix_type, 150, 300))
    fix = last(Fix, open_log(path))
    assert (fix.valid, fix.altitude, *fix.variance_enu) == pytest.approx((fix_type == 2, 4321, 2.25, 2.25, 9))


@pytest.mark.parametrize("factor", [1, 10, 100, pi / 180])
def test_the_positions_show_the_unit_of_a_course(factor, tmp_path):
    velocity = last(Velocity, open_log(blackbox(tmp_path / "a.csv", BETAFLIGHT, course=factor)))
    assert (velocity.x, velocity.y) == pytest.approx((SPEED * sin(RATE * 59), SPEED * cos(RATE * 59)))


def pair(folder, count_deg_s=180 / pi, times=None):
    """Save a banked circle, whose rate and force both lie off the vertical."""
    bank = 0.387
    rate = [-RATE * part / radians(count_deg_s) for part in (0, sin(bank), cos(bank))]
    gnss = save(folder / "gps.csv", "t,lat,lon,course,speed", ((t / 5, *circling(t / 5), SPEED) for t in range(300)))
    times = [t / 20 for t in range(1200)] if times is None else times
    return gnss, save(folder / "imu.csv", "t,gx,gy,gz,ax,ay,az", ((t, *rate, 0, 0, 9.81 / cos(bank)) for t in times))


@pytest.mark.parametrize(
    ("count", "said"),
    [(1, "show deg/s"), (0.1, "tenths of a deg/s"), (0.0573, "mrad/s"), (0.07, "no usual unit"), (1 / 131, "no usual")],
)
def test_a_gyros_unit_is_claimed_only_where_it_fits(count, said, tmp_path):
    gnss, imu = pair(tmp_path, count)
    log = PairedLog(open_log(gnss), open_imu(imu))
    assert last(ImuSample, log).rate[2] == pytest.approx(-RATE * cos(0.387), rel=0.09)
    assert said in " ".join(log.notes)


@pytest.mark.parametrize(
    ("times", "status", "said"),
    [([], 2, "imu.csv: it has no IMU samples"), ([5.1], 2, "imu.csv: it has only one"), ([5.1, 5.11], 0, "too soon")],
)
def test_an_imu_file_with_too_few_rows_is_blamed_itself(times, status, said, tmp_path, capsys):
    gnss, imu = pair(tmp_path, times=times)
    assert command("fuse", gnss, "--imu", imu, "-o", tmp_path / "out.csv") == status
    told = capsys.readouterr().err
    assert said in told and "one clock" not in told


def test_an_aircraft_that_mostly_pulls_hard_has_gravity(tmp_path):
    pair(tmp_path)
    rows = ((t / 20, 0, 0, 0, 0, 0, 2048 * (1 if t < 300 else 4 + 2 * sin(t / 30))) for t in range(1200))
    save(tmp_path / "imu.csv", "t,gx,gy,gz,ax,ay,az", rows)
    first = next(each for each in open_log(tmp_path, imu=True).samples() if isinstance(each, ImuSample))
    assert first.force[2] == pytest.approx(9.81, abs=0.01)


@pytest.fixture
def drive(tmp_path):
    (tmp_path / "oxts/data").mkdir(parents=True)
    stamps = "".join(f"2011-09-26 13:04:32.{tenths}00000000\n" for tenths in range(4))
    (tmp_path / "oxts/timestamps.txt").write_text(stamps)
    numbers = "49 8.4 112 0.02 0.05 0.5 3 4 5 0 0.1 0.2 0.3 9.8 0 0 0 0.01 0.02 0.03 0 0 0 0.5 0.07 4 10 4 4 0\n"
    for index in range(4):
        (tmp_path / f"oxts/data/{index:010}.txt").write_text(numbers)
    return tmp_path


@pytest.mark.parametrize("folder", [".", "oxts"])
def test_kittis_records_are_read_in_their_own_conventions(folder, drive):
    log = open_log(drive / folder, imu=True)
    assert last(Fix, log)[:4] == pytest.approx((1317042272.3, 49, 8.4, 112), abs=1e-5)
    assert last(Velocity, log)[1:4] == (4, 3, 0.1)
    assert last(ImuSample, log)[1:3] == ((0.01, 0.02, 0.03), (0.2, 0.3, 9.8))
    assert last(Reference, log).angles == pytest.approx((pi / 2 - 0.5, -0.05, 0.02))


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("49 8.4")])
def test_a_damaged_record_of_kittis_does_not_shift_the_stamps(damage, drive):
    damage(drive / "oxts/data/0000000001.txt")
    log = open_log(drive)
    assert [round(each.t % 1, 1) for each in log.samples() if isinstance(each, Fix)] == [0, 0.2, 0.3]
    assert "record 1 " in log.damage


@pytest.mark.parametrize("name", ["timestamps.txt", "data/0000000000.txt"])
def test_one_of_kittis_files_leads_to_its_folder(name, drive):
    with pytest.raises(AttitudeError, match="give the folder oxts"):
        open_log(drive / "oxts" / name)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"\0\0\0\x14ftypmp41\x20\x13\x10\x18mp41\x01\0\0\0mdatGPRO", "a GoPro video"),
        (b"H Product:Blackbox flight data recorder\nH Data version:2\n", "blackbox_decode"),
    ],
)
def test_a_file_is_named_for_what_it_is(content, what, tmp_path):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(AttitudeError, match=what):
        open_log(tmp_path / "a")
