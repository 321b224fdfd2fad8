"""How the nodes find their inputs, what they say of parameters that go unheard, and their pose."""

from importlib.util import find_spec
from math import atan2, degrees, hypot

import pytest
from helpers import off_by, turn, with_fixes

from bd_pseudo_attitude import messages
from bd_pseudo_attitude.ros.configuration.files import read_parameters

pytestmark = pytest.mark.long

SAMPLES = with_fixes(turn(60))


@pytest.mark.parametrize(
    ("driver", "mock", "velocity"),
    [
        ("auto", "nmea_navsat_driver", "/vel"),
        ("auto", "septentrio", "twist_gnss"),
        ("auto", "mavros", "raw/gps_vel"),
        ("ublox_gps", "ublox_gps_3", "ublox_gps_node/fix_velocity"),
        ("ardupilot_dds", "ardupilot_dds_4_5", "navsat0"),
    ],
)
def test_the_receiver_is_found_and_named(graph, driver, mock, velocity):
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    command = graph.node.create_publisher(CLASSES[messages.TWIST], "cmd_vel", 1)
    node = graph.start_estimator(driver=driver)
    graph.start("mock_receiver_node", driver=mock, speed=3.0)
    graph.report(level=0)
    graph.until(lambda: velocity in graph.output(node).partition(": reading ")[2])
    assert not command.get_subscription_count()


def test_auto_derives_the_velocity_where_there_is_none(graph):
    node = graph.start_estimator(driver="auto")
    graph.send(with_fixes(turn(600))[::2], pause=0.01)
    assert graph.until(lambda: graph.heard["rpy"])[-1].vector.x == pytest.approx(0.47, abs=0.05)
    assert "derived from the fixes" in graph.output(node)


def test_two_receivers_are_listed_and_neither_is_taken(graph):
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    for side in ("left", "right"):
        graph.node.create_publisher(CLASSES[messages.FIX], f"{side}/fix", 1)
    graph.start_estimator(driver="auto")
    assert f"input_fix:={graph.namespace}/left/fix" in graph.report("right/fix")["reason"]


@pytest.mark.parametrize(("driver", "package"), [("gpsd", "gps_msgs"), ("px4", "px4_msgs")])
def test_a_missing_message_package_is_named_with_its_cure(graph, driver, package):
    if find_spec(package):
        pytest.skip(f"{package} is installed")
    node = graph.start("pseudo_attitude_node", driver=driver)
    assert graph.exit_status(node) == 2
    assert ("apt install" if package == "gps_msgs" else "github.com/PX4/px4_msgs") in graph.output(node)


@pytest.mark.parametrize("driver", ["gpsd", "gazebo", "px4", "auto"])
def test_whole_solutions_are_read_live(graph, driver):
    package, name = ("px4_msgs", "SensorGps") if driver == "px4" else ("gps_msgs", "GPSFix")
    kind = getattr(pytest.importorskip(f"{package}.msg"), name)
    topic = {"px4": "fmu/out/vehicle_gps_position", "gpsd": "extended_fix"}.get(driver, "gps")
    publisher = graph.node.create_publisher(kind, topic, 200)
    graph.start_estimator(driver=driver)
    graph.until(publisher.get_subscription_count)
    graph.idle(0.5)
    for fix, (t, east, north, *_) in zip(SAMPLES[::2], SAMPLES[1::2]):
        if driver == "px4":
            message = kind(timestamp=round(t * 1e6), fix_type=3, vel_e_m_s=east, vel_n_m_s=north, vel_ned_valid=True)
            message.latitude_deg, message.longitude_deg, message.altitude_msl_m = fix[1:4]
        else:
            track = degrees(atan2(east, north)) if driver == "gpsd" else atan2(north, east)
            message = kind(latitude=fix[1], longitude=fix[2], altitude=fix[3], speed=hypot(east, north), track=track)
            messages.fill_stamp(message.header.stamp, t)
        publisher.publish(message)
        graph.idle(0.01)
    graph.until(lambda: len(graph.heard["rpy"]) > 50)
    last = graph.heard["rpy"][-1]
    assert off_by(last.vector.z, 90 - degrees(0.1 * (messages.seconds(last.header.stamp) - 1000))) < 1


def test_the_pose_is_east_north_up_from_the_first_fix(graph):
    poses = graph.listen("pseudo_attitude/pose", messages.POSE)
    graph.start_estimator()
    graph.send(SAMPLES)
    graph.until(lambda: poses and messages.seconds(poses[-1].header.stamp) > 1005.85)
    pose = poses[-1].pose
    # After 0.59 rad on a circle of 500 m: 500 (1 - cos), 500 sin.
    assert (pose.pose.position.x, pose.pose.position.y) == pytest.approx((84.5, 278.2), abs=0.5)
    graph.until(lambda: graph.heard["imu"] and graph.heard["imu"][-1].header.stamp == poses[-1].header.stamp)
    assert pose.pose.orientation == graph.heard["imu"][-1].orientation
    assert min(pose.covariance[::7]) > 0


def test_the_fusion_has_a_pose_too(graph):
    poses = graph.listen("attitude_fusion/pose", messages.POSE)
    graph.start_fusion()
    graph.start("mock_receiver_node", speed=3.0)
    graph.until(lambda: poses and hypot(poses[-1].pose.pose.position.x, poses[-1].pose.pose.position.y) > 100)
    assert poses[-1].header.frame_id == "map"


def test_parameters_that_go_unheard_are_named(graph, tmp_path):
    (tmp_path / "own.yaml").write_text("pseudo_attitude: {ros__parameters: {vehicle: ground}}")
    said = graph.output(graph.start_estimator("--params-file", tmp_path / "own.yaml", min_sped=1.0, gyro_scale=2.0))
    assert "gyro_scale" not in said  # the fusion's names may stand in the same file
    assert "min_sped is no parameter of this node; did you mean min_speed?" in said
    assert f"applies to the node {graph.namespace}/pseudo_attitude" in said


def test_later_sections_of_a_file_win(tmp_path):
    sections = {"/**": "{a: 1, b: 1}", "/robot/*": "{b: 2}", "/other/node": "{a: 3}"}
    (tmp_path / "own.yaml").write_text("".join(f"{k}: {{ros__parameters: {v}}}\n" for k, v in sections.items()))
    assert read_parameters(tmp_path / "own.yaml", "/robot/node") == ({"a": 1, "b": 2}, "")


def test_auto_finds_an_imu_whatever_its_name(graph):
    graph.start_fusion(driver="auto")
    graph.start("mock_receiver_node", "-r", "imu/data_raw:=livox/imu", speed=2.0)
    assert graph.until(lambda: graph.heard["data"])[0].orientation_covariance[8] > 0


def test_an_imu_on_our_outputs_name_is_named_with_its_cure(graph):
    graph.start_fusion()
    graph.start("mock_receiver_node", "-r", "imu/data_raw:=imu/data")
    reason = graph.report(f"input_imu:={graph.namespace}/imu/data with another output_imu")["reason"]
    assert "has a second publisher" in reason
    assert "truth" not in reason


@pytest.mark.parametrize("driver", ["generic", "auto"])
def test_a_filters_fix_is_never_advised(graph, driver):
    import rclpy

    from bd_pseudo_attitude.ros.interfaces import CLASSES

    downstream = rclpy.create_node("navsat_transform_node", namespace=graph.namespace)
    downstream.create_publisher(CLASSES[messages.FIX], "gps/filtered", 1)
    graph.start_estimator(driver=driver)
    assert "filtered" not in graph.report("fix has no publisher", level=2)["reason"]
    downstream.destroy_node()


def test_a_complaint_ends_with_its_cause(graph):
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    publisher = graph.node.create_publisher(CLASSES[messages.FIX], f"{graph.namespace}/gps/filtered", 1)
    graph.start_estimator(driver="auto")
    graph.report("not clear which is the receiver")
    graph.node.destroy_publisher(publisher)
    assert "filtered" not in graph.report("fix has no publisher", level=2)["reason"]


@pytest.mark.parametrize(("parameters", "frame"), [({}, "gps"), ({"antenna_frame": "keep"}, "base_link")])
def test_the_fix_output_may_keep_its_frame(graph, parameters, frame):
    fixes = graph.listen("pseudo_attitude/fix", messages.FIX)
    graph.start_estimator(driver="mavros", **parameters)
    graph.start("mock_receiver_node", driver="mavros")
    assert graph.until(lambda: fixes)[0].header.frame_id == frame


def test_a_slow_robot_is_told_to_set_its_vehicle(graph):
    graph.start_estimator()
    graph.send(with_fixes(turn(30, speed=1.0)))
    graph.until(lambda: any("set vehicle to ground" in each["reason"] for each in graph.reports))


def test_a_driver_starts_with_the_version_of_its_message_that_is_installed(ros_context):
    from bd_pseudo_attitude.drivers.presets import Preset, Topic
    from bd_pseudo_attitude.ros.interfaces import installed_fix

    successor = Topic("new", messages.FIX)
    assert installed_fix(Preset(Topic("old", "sensor_msgs/msg/Gone"), "", successors=(successor,))) == successor
