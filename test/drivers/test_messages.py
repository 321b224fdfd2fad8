"""GPSFix and PX4 messages in bags, which bring their own definitions. Only the fields that are read are defined."""

from math import atan2, degrees, hypot, nan
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import TURN_BANK, command, heading_velocity, off_by, read_rows, turn, with_fixes
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bd_pseudo_attitude import Fix, FusionSettings, ImuSample, Velocity, messages
from bd_pseudo_attitude.drivers import px4
from bd_pseudo_attitude.drivers.gps_fix import GPS_FIX, GpsFixReader
from bd_pseudo_attitude.logs.detect import open_log

SAMPLES = with_fixes(turn(150, climb=2.0))
EPOCHS = list(zip(SAMPLES[::2], SAMPLES[1::2]))
TRACKS = {
    "compass": lambda east, north: degrees(atan2(east, north)),
    "from_east": lambda east, north: degrees(atan2(north, east)),
    "from_east_rad": lambda east, north: atan2(north, east),
}


def write(path, topics):
    """`topics` has, for each name, a type and its messages as nested dicts whose key "" is the type."""
    store = get_typestore(Stores.ROS2_HUMBLE)

    def built(value):
        if not isinstance(value, dict):
            return list(map(built, value)) if isinstance(value, list) else value
        kind, fields = value[""], {name: built(each) for name, each in value.items() if name}
        if kind not in store.fielddefs:
            plain = {float: "float64", int: "int64", np.ndarray: "float64[]"}
            lines = [
                f"{plain.get(type(x)) or value[name][''].replace('/msg', '')} {name}" for name, x in fields.items()
            ]
            store.register(get_types_from_msg("\n".join(lines), kind))
        return store.types[kind](**fields)

    with Writer(path, version=9) as writer:
        for name, given in topics.items():
            made, kind = [built(each) for each in given], given[0][""]
            connection = writer.add_connection(name, kind, typestore=store)
            for index, message in enumerate(made):
                writer.write(connection, index * 10**8, store.serialize_cdr(message, kind))
    return path


def namespace(fields):
    return SimpleNamespace(**{name: namespace(x) if isinstance(x, dict) else x for name, x in fields.items()})


def gps_fix(fix, velocity, track):
    stamp = {"": "builtin_interfaces/msg/Time", "sec": int(fix.t), "nanosec": round(fix.t % 1 * 1e9)}
    return {
        "": GPS_FIX, "header": {"": "std_msgs/msg/Header", "stamp": stamp, "frame_id": "gps"},
        "status": {"": "gps_msgs/msg/GPSStatus", "status": 0}, "latitude": fix.latitude_deg,
        "longitude": fix.longitude_deg, "altitude": fix.altitude, "track": TRACKS[track](velocity.x, velocity.y),
        "speed": hypot(velocity.x, velocity.y), "climb": velocity.z, "err_speed": nan, "err_climb": nan,
        "position_covariance": np.zeros(9), "position_covariance_type": 0,
    }  # fmt: skip


def sensor_gps(fix, velocity, generation):
    stamp = {"timestamp": round(fix.t * 1e6), "timestamp_sample": round(fix.t * 1e6)}
    place = (fix.latitude_deg, fix.longitude_deg, fix.altitude)
    if generation == "integers":
        place = (round(place[0] * 1e7), round(place[1] * 1e7), round(place[2] * 1e3))
    names = {
        "integers": "lat lon alt vel_e_m_s vel_n_m_s vel_d_m_s",
        "floats": "latitude_deg longitude_deg altitude_msl_m vel_e_m_s vel_n_m_s vel_d_m_s",
        "nested": "latitude longitude altitude_msl vel_east vel_north vel_down",
    }[generation].split()
    fields = {**stamp, "fix_type": 3, **dict(zip(names, (*place, velocity.x, velocity.y, -velocity.z)))}
    if generation == "nested":
        return {"": px4.VEHICLE_GNSS, **stamp, "receiver": {"": px4.SENSOR_GNSS, **fields}}
    return {"": px4.SENSOR_GPS, **fields}


def assert_the_turn(bag, tmp_path):
    assert command("estimate", bag, "-o", tmp_path / "out.csv") == 0
    good = [row for row in read_rows(tmp_path / "out.csv") if row["status"] == "ok"]
    assert len(good) > 135
    for row in good:
        assert off_by(0.1 * (float(row["t"]) - 1000.0), float(row["course_deg"])) < 1.0
    assert float(good[-1]["bank_deg"]) == pytest.approx(TURN_BANK, abs=1.0)
    assert float(good[-1]["climb_deg"]) == pytest.approx(2.3, abs=0.3)


@pytest.mark.parametrize("tracks", [[name] for name in TRACKS] + [["compass", "from_east"]])
def test_the_positions_tell_what_a_gps_fix_means_by_track(tmp_path, tracks):
    sent = [gps_fix(*epoch, tracks[-(index > 20)]) for index, epoch in enumerate(EPOCHS)]
    assert_the_turn(write(tmp_path / "bag", {"/gps": sent}), tmp_path)


@pytest.mark.parametrize("generation", ["integers", "floats", "nested"])
def test_each_generation_of_px4s_message(tmp_path, generation):
    sent = [sensor_gps(*epoch, generation) for epoch in EPOCHS]
    assert_the_turn(write(tmp_path / "bag", {"/fmu/out/vehicle_gps_position": sent}), tmp_path)


def test_px4s_imu_is_turned_to_forward_left_up(tmp_path):
    readings = {"gyro_rad": np.array([0.1, 0.2, 0.3]), "accelerometer_m_s2": np.array([1.0, 2.0, -9.0])}
    topics = {
        "/fmu/out/vehicle_gps_position": [sensor_gps(*EPOCHS[0], "floats")],
        "/fmu/out/sensor_combined": [{"": px4.SENSOR_COMBINED, "timestamp": 2_000_000, **readings}],
    }
    samples = open_log(write(tmp_path / "bag", topics), imu=True).samples()
    assert ImuSample(2.0, (0.1, -0.2, -0.3), (1.0, -2.0, 9.0)) in samples


@pytest.mark.parametrize(("fix_type", "valid"), [(0, False), (1, False), (2, True), (3, True), (6, True), (8, False)])
def test_only_a_satellite_solution_is_a_fix(fix_type, valid):
    fix = px4.fix_of(0.0, fix_type, 1.0, 2.0, 3.0)
    assert (fix.valid, fix.altitude == 3.0) == (valid, fix_type != 2)


@pytest.mark.long
@pytest.mark.parametrize("course_deg", [20, 39, 52, 200])
@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize(("speed", "noise"), [(22.0, 0.7), (2.0, 0.7), (10.0, 3.0)])
def test_noisy_fixes_never_choose_the_wrong_meaning(course_deg, track, speed, noise):
    velocity, random = heading_velocity(speed, course_deg), np.random.default_rng(course_deg)
    read, given = GpsFixReader(), []
    for t in np.arange(1, 900) / 10:
        east, north = np.multiply(velocity, t) + random.normal(0, noise, 2)
        fix = Fix(t, north / 110_574, east / 111_320, 0.0)
        given += read(namespace(gps_fix(fix, Velocity(t, *velocity, 0.0), track)), None)[1:]
    assert max(off_by(atan2(each.x, each.y), course_deg) for each in given) < 10
    assert given[-100].t == pytest.approx(80.0)  # nothing is withheld once it is settled


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize(("speed", "course_deg"), [(0.26, 220), (0.26, 100), (1.0, 41)])
def test_no_direction_is_given_that_the_positions_have_not_proved(speed, course_deg, track):
    velocity, read, given = heading_velocity(speed, course_deg), GpsFixReader(), []
    for t in np.arange(1, 900) / 10:
        east, north = np.multiply(velocity, t)
        fix = Fix(t, north / 110_574, east / 111_320, 0.0)
        given += read(namespace(gps_fix(fix, Velocity(t, *velocity, 0.0), track)), None)[1:]
    assert max(off_by(atan2(each.x, each.y), course_deg) for each in given if each.x or each.y) < 1
    assert given[-1][1:3] == pytest.approx(velocity)


def test_the_command_line_fixes_the_meaning(tmp_path):
    bag = write(tmp_path / "bag", {"/gps": [gps_fix(*epoch, "compass") for epoch in EPOCHS]})
    assert command("estimate", bag, "-o", tmp_path / "out.csv", "--track-convention", "from_east") == 0
    assert float(read_rows(tmp_path / "out.csv")[5]["course_deg"]) == pytest.approx(87.1, abs=0.5)


@pytest.mark.parametrize(("ellipsoid", "expected"), [(147.0, 147.0), (0.0, 100.0), (None, 100.0)])
def test_px4s_height_is_the_ellipsoids_where_it_has_one(ellipsoid, expected):
    fields = {"fix_type": 3, "altitude_msl_m": 100.0, "altitude_ellipsoid_m": ellipsoid}
    assert px4.solution(0.0, fields.get)[0].altitude == expected


@pytest.mark.parametrize(("frame", "heading_deg"), [("base_link", 90), ("base_link_ned", 0)])
def test_an_autopilots_orientation_is_from_north_east_down(frame, heading_deg):
    header, level = {"frame_id": frame, "stamp": {"sec": 1, "nanosec": 0}}, {"x": 0, "y": 0, "z": 0, "w": 1}
    message = namespace({"header": header, "orientation": level, "orientation_covariance": [0] * 9})
    assert off_by(messages.read_imu(message, None).heading, heading_deg) < 1e-9


def test_a_bags_tf_static_gives_the_lever_arm(tmp_path):
    sent = gps_fix(*EPOCHS[0], "compass")
    pose = {
        "": "geometry_msgs/msg/Transform",
        "translation": {"": "geometry_msgs/msg/Vector3", "x": 0.5, "y": 0.0, "z": 1.5},
        "rotation": {"": "geometry_msgs/msg/Quaternion", "x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0},
    }
    header = {**sent["header"], "frame_id": "base_link"}
    joint = {"": "geometry_msgs/msg/TransformStamped", "header": header, "child_frame_id": "gps", "transform": pose}
    bag = write(tmp_path / "bag", {"/gps": [sent], "/tf_static": [{"": messages.TRANSFORMS, "transforms": [joint]}]})
    assert open_log(bag).installation(FusionSettings(), "base_link").settings.lever_arm == (0.5, 0, 1.5)
