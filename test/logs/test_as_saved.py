"""Tables as flight controllers' tools save them: with indices, a home position, integers, and packed."""

import gzip
import shutil

import pytest

from bd_pseudo_attitude import AttitudeError, Fix, ImuSample, Reference, Velocity
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_log


def table(path, header, row, count=40):
    path.write_text("\n".join([header, *(row(k) for k in range(count)), ""]))
    return path


def of_kind(log, kind):
    return [each for each in log.samples() if isinstance(each, kind)]


def blackbox(tmp_path):
    header = "time (us),GPS_coord[0],GPS_coord[1],GPS_speed (m/s),GPS_ground_course,GPS_home_lat,GPS_home_lon"
    return table(tmp_path / "gps.csv", header, lambda k: f"{k}000000,{37 + k * 9e-5},-122,10,0,36.5,-121.5")


def test_a_home_position_is_not_the_track(tmp_path):
    log = open_log(blackbox(tmp_path))
    assert of_kind(log, Fix)[0][:3] == (0, 37, -122)
    log.path.write_text(log.path.read_text().replace("GPS_coord", "own_coord"))
    unknown = open_log(log.path)
    assert not of_kind(unknown, Fix)
    assert "own_coord[0]" in " ".join(unknown.notes)


def test_a_title_with_an_index_can_be_named(tmp_path):
    log = open_log(blackbox(tmp_path), Topics(columns="lat=GPS_coord[0], lon=GPS_coord[1]"))
    assert of_kind(log, Fix)[0][:3] == (0, 37, -122)


@pytest.mark.parametrize(("rate", "force", "up"), [("gyro_rad", "accel_m_s2", 9.80665), ("gyroADC", "accSmooth", 2048)])
def test_an_index_is_an_imus_axis(tmp_path, rate, force, up):
    header = ",".join(["t", *(f"{name}[{axis}]" for name in (rate, force) for axis in range(3))])
    log = open_log(table(tmp_path / "imu.csv", header, lambda k: f"{k / 10},0.1,0.2,{k / 100},0,0,{up}"), imu=True)
    reading = of_kind(log, ImuSample)[30]
    assert (*reading.rate, *reading.force) == pytest.approx((0.1, 0.2, 0.3, 0, 0, 9.80665))


@pytest.mark.parametrize(("written", "metres"), [(14356, 14.356), (143, 143), (1435.5, 1435.5)])
def test_whole_numbers_beside_1e7_degrees_are_millimetres(tmp_path, written, metres):
    path = table(tmp_path / "gps.csv", "t,lat,lon,alt", lambda k: f"{k},{302721795 + k},1199308320,{written}")
    log = open_log(path)
    assert of_kind(log, Fix)[0].altitude == pytest.approx(metres)
    assert ("taken as mm" in " ".join(log.notes)) == (written != metres)


@pytest.fixture
def topics(tmp_path):
    folder = tmp_path / "topics"
    folder.mkdir()
    imu = ",".join(f"{name}[{axis}]" for name in ("gyro_rad", "accelerometer_m_s2") for axis in range(3))
    for topic, header, cells in (
        ("vehicle_gps_position", "lat,lon,alt,vel_n_m_s,vel_e_m_s,vel_d_m_s,fix_type",
         "302721795,1199308320,14356,1,2,3,3"),
        ("sensor_combined", imu, "0.1,0.2,0.3,1,2,-9"),
        ("vehicle_attitude", "q[0],q[1],q[2],q[3]", "1,0,0,0"),
        ("vehicle_status", "system_type", "10"),
        ("vtol_vehicle_status", "vtol_in_rw_mode", "1"),
        ("home_position", "lat,lon,alt", "1,2,3"),
    ):  # fmt: skip
        table(folder / f"log_{topic}_0.csv", f"timestamp,{header}", lambda k, cells=cells: f"{k + 1}00000,{cells}")
    return folder


@pytest.mark.parametrize("zipped", [False, True])
def test_the_folder_of_ulog2csv(topics, zipped):
    log = open_log(shutil.make_archive(topics, "zip", topics) if zipped else topics, imu=True)
    assert of_kind(log, Fix)[0][:4] == pytest.approx((0.1, 30.2721795, 119.930832, 14.356))
    assert of_kind(log, Velocity)[0][1:4] == (2, 1, -3)
    assert of_kind(log, ImuSample)[0][1:3] == ((0.1, -0.2, -0.3), (1, -2, 9))
    assert (len(of_kind(log, Reference)), log.vehicle, log.skipped) == (40, "ground", 0)


def test_one_topic_of_ulog2csv_with_a_damaged_row(topics):
    path = topics / "log_vehicle_gps_position_0.csv"
    path.write_text(path.read_text()[:-9])
    log = open_log(path, imu=True)
    assert [each.altitude for each in of_kind(log, Fix)] == pytest.approx([14.356] * 39)
    assert "line 41" in log.damage
    assert "sensor_combined" in log.lacks_imu


def test_two_logs_in_a_folder_of_ulog2csv_are_refused(topics):
    shutil.copy(topics / "log_sensor_combined_0.csv", topics / "other_sensor_combined_0.csv")
    with pytest.raises(AttitudeError, match="log and other"):
        open_log(topics, imu=True)


def test_the_tables_of_a_folder_may_be_packed(tmp_path):
    table(tmp_path / "gnss.csv", "t,lat,lon", lambda k: f"{k},{37 + k * 9e-5},-122")
    imu = table(tmp_path / "imu.csv", "t,gx,gy,gz,ax,ay,az", lambda k: f"{k / 10},0,0,{k / 1000},0,0,9.8")
    (tmp_path / "imu.csv.gz").write_bytes(gzip.compress(imu.read_bytes())[:-4])
    imu.unlink()
    log = open_log(tmp_path, imu=True)
    assert (len(of_kind(log, Fix)), len(of_kind(log, ImuSample))) == (40, 40)
    assert "in imu.csv.gz, the compressed data is cut short" in " ".join(log.notes)
