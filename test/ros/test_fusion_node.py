"""The fusion's node as a process, over DDS."""

from importlib.util import find_spec
from math import degrees

import numpy as np
import pytest
import yaml
from helpers import command, read_rows

from bd_pseudo_attitude import messages

pytestmark = pytest.mark.long

PLAN = "{wind: {east: 3}, start: {speed: 25}, legs: [{duration: 5}, {duration: 15, bank_deg: 25}, {duration: 10}]}"


@pytest.fixture
def flight(tmp_path):
    (tmp_path / "turn.yaml").write_text(PLAN)
    return tmp_path / "turn.yaml"


def test_the_node_gives_what_fuse_gives(graph, flight, tmp_path):
    assert command("simulate", "--flight", flight, "--imu", "--imu-rate", 25, "-o", tmp_path / "bag") == 0
    assert command("fuse", tmp_path / "bag", "-o", tmp_path / "out.csv") == 0
    offline = [row for row in read_rows(tmp_path / "out.csv") if row["status"] == "ok"]
    graph.start_fusion()
    assert graph.exit_status(graph.start("mock_receiver_node", source=tmp_path / "bag", speed=2.0)) == 0
    heard = graph.heard["data"]
    assert [messages.seconds(each.header.stamp) for each in heard] == pytest.approx(
        [float(row["t"]) for row in offline], abs=1e-6
    )
    live = [[getattr(each.orientation, name) for name in "xyzw"] for each in heard]
    # A message that is overtaken on a busy machine is used a step later, which shows in the fourth decimal.
    np.testing.assert_allclose(live, [[float(row[f"q{name}"]) for name in "xyzw"] for row in offline], atol=5e-3)
    assert degrees(heard[-1].orientation_covariance[8] ** 0.5) == pytest.approx(
        float(offline[-1]["heading_sigma_deg"]), rel=0.01
    )
    assert heard[-1].header.frame_id == "base_link"
    turning = np.mean([[getattr(each.angular_velocity, name) for name in "xyz"] for each in heard[-100:]], axis=0)
    assert turning == pytest.approx((0, 0, 0), abs=0.002)  # the gyro's own bias is 0.014


def test_the_node_and_its_launch_files_take_what_calibrate_writes(graph, flight, tmp_path):
    from bd_pseudo_attitude.ros.launching.arguments import estimating

    file = tmp_path / "robot.yaml"
    assert command("simulate", "--flight", flight, "--imu", "--imu-rate", 25, "-o", tmp_path / "bag") == 0
    assert command("calibrate", tmp_path / "bag", "--imu-roll-deg", 180, "-o", file) == 0
    node = graph.start_fusion("--params-file", file)
    assert graph.exit_status(graph.start("mock_receiver_node", source=tmp_path / "bag", speed=2.0)) == 0
    in_file = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    assert degrees(graph.heard["data"][-1].orientation_covariance[0] ** 0.5) > in_file["mounting_tilt_sigma_deg"] > 1
    assert "is no parameter" not in graph.output(node)
    assert "wheel_scale" not in in_file
    assert estimating("attitude_fusion", {"params_file": str(file)}).parameters["latency"] == in_file["latency"]


def test_diagnostics_say_what_it_waits_for_and_what_it_has_learnt(graph, flight):
    from std_srvs.srv import Trigger

    graph.start_fusion()
    assert "imu has no publisher" in graph.report(f"{graph.namespace}/imu/data_raw", state="no_input")["reason"]
    graph.start("mock_receiver_node", flight=flight, speed=3.0, imu_rate=50.0, loop=True, faults="dropout@20+12")
    values = graph.report(state="ok", level=0)
    assert {
        "gyro_bias_z_deg_s",
        "accel_bias_x_m_s2",
        "gnss_delay_s",
        "time_since_gnss_s",
        "heading_sigma_deg",
    } < values.keys()
    assert float(graph.report("no usable GNSS", state="ok", level=1)["time_since_gnss_s"]) > 3
    assert graph.call("reset", Trigger).success
    assert graph.report(valid_count="0")


def test_a_bad_imu_is_an_error_and_a_parameter_cures_it(graph, flight):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    graph.start_fusion(input_imu="sensor/imu")
    mock = ("mock_receiver_node", "-r", "imu/data_raw:=sensor/imu")
    graph.start(*mock, flight=flight, speed=3.0, imu_rate=50.0, loop=True, faults="imu_upside_down")
    graph.report("imu_roll_deg 180", state="misaligned", level=2)
    assert not graph.heard["data"]
    graph.call("set_parameters", SetParameters, parameters=[Parameter("imu_roll_deg", value=180.0).to_parameter_msg()])
    sensor = graph.until(lambda: graph.heard["data"])[0]
    assert abs(messages.read_imu(sensor, None).roll) > 2.5  # it is the sensor's frame, which is upside down


def test_it_will_not_feed_itself(graph):
    process = graph.start("attitude_fusion_node", input_imu="imu/data")
    assert graph.exit_status(process) == 2
    assert "give output_imu another name" in graph.output(process)


DRIVE = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 90},
  legs: [{duration: 4}, {duration: 3, speed: 5}, {duration: 13}]}"""
END = (72.5, 0.0)  # m east and north of the start


def drive(graph, tmp_path, **parameters):
    (tmp_path / "drive.yaml").write_text(DRIVE)
    mock = graph.start("mock_receiver_node", flight=tmp_path / "drive.yaml", speed=3.0, imu_rate=25.0, **parameters)
    assert graph.exit_status(mock) == 0


def test_odometry_and_pose_go_on_through_a_dropout_in_a_map_with_a_fixed_origin(graph, tmp_path):
    from nav_msgs.msg import Odometry

    from bd_pseudo_attitude.ros.fusion.outputs import LATCHED_QOS
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    whole, poses = (
        graph.listen("attitude_fusion/odometry", Odometry),
        graph.listen("attitude_fusion/pose", messages.POSE),
    )
    graph.start_fusion(vehicle="ground", origin_latitude_deg=31.999, origin_longitude_deg=118.8, origin_altitude=90.0)
    drive(graph, tmp_path, faults="dropout@15+9")
    last, place, speed = whole[-1], whole[-1].pose.pose.position, whole[-1].twist.twist.linear
    assert (last.header.frame_id, last.child_frame_id, len(whole)) == ("map", "base_link", len(graph.heard["data"]))
    assert (place.x, place.y, place.z) == pytest.approx((END[0], 110.9, 10), abs=4)
    assert (speed.x, speed.y, speed.z) == pytest.approx((5, 0, 0), abs=0.7)
    assert last.pose.covariance[0] > whole[-130].pose.covariance[0] > 0 < min(last.twist.covariance[::7])
    assert poses[-1].pose == last.pose
    origins = []
    graph.node.create_subscription(CLASSES[messages.FIX], "attitude_fusion/origin", origins.append, LATCHED_QOS)
    assert graph.until(lambda: origins)[0].latitude == 31.999 == float(graph.reports[-1]["origin_latitude_deg"])


def test_publish_tf_without_tf2_msgs_is_a_warning(graph, tmp_path):
    if find_spec("tf2_msgs"):
        pytest.skip("tf2_msgs is installed")
    graph.start_fusion(vehicle="ground", publish_tf=True)
    drive(graph, tmp_path)
    assert graph.heard["data"]
    assert any("publish_tf has no effect" in each["reason"] for each in graph.reports)


@pytest.mark.parametrize("has_odom", [False, True])
def test_the_transform_is_that_of_rep_105(graph, tmp_path, has_odom):
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    from geometry_msgs.msg import TransformStamped

    from bd_pseudo_attitude.drivers.transforms import FrameTree, links_in

    body, odom = (f"{graph.namespace[1:]}_{name}" for name in ("body", "odom"))
    heard, publisher, wheels = (
        graph.listen("/tf", kind),
        graph.node.create_publisher(kind, "/tf", 10),
        TransformStamped(),
    )
    wheels.header.frame_id, wheels.child_frame_id, wheels.transform.translation.x = odom, body, 7.0
    wheels.transform.rotation.z = wheels.transform.rotation.w = 0.5**0.5
    if has_odom:
        graph.node.create_timer(0.05, lambda: publisher.publish(kind(transforms=[wheels])))
    graph.start_fusion(vehicle="ground", publish_tf=True, body_frame=body)
    drive(graph, tmp_path)
    tree, links = FrameTree(), [each for message in heard for each in links_in(message) if each[0] in (body, odom)]
    for child, link in links:
        tree.add(child, link)
    assert {child for child, link in links if link.parent == "map"} == {odom if has_odom else body}
    (x, y, _), rotation = tree.between("map", body)
    assert ((x, y), abs(rotation[2])) == (pytest.approx(END, abs=3), pytest.approx(0, abs=0.03))


@pytest.mark.parametrize("topic", ["initialpose", "external_heading"])
def test_a_parked_robot_takes_a_heading_from_outside(graph, tmp_path, topic):
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    message = CLASSES[messages.POSE if topic == "initialpose" else messages.IMU]()
    north = message.pose.pose.orientation if topic == "initialpose" else message.orientation
    message.header.frame_id, north.z, north.w = "map", 0.5**0.5, 0.5**0.5
    body, publisher = (
        graph.listen("attitude_fusion/imu", messages.IMU),
        graph.node.create_publisher(type(message), topic, 1),
    )
    graph.node.create_timer(0.2, lambda: publisher.publish(message))
    graph.start_fusion(vehicle="ground")
    (tmp_path / "parked.yaml").write_text("{vehicle: ground, start: {speed: 0}, legs: [{duration: 60}]}")
    graph.start("mock_receiver_node", flight=tmp_path / "parked.yaml", imu_rate=25.0)
    assert messages.read_imu(graph.until(lambda: body)[0], None).heading == pytest.approx(0, abs=0.05)


def test_the_mounting_comes_from_the_urdf(graph, flight):
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    from geometry_msgs.msg import TransformStamped

    from bd_pseudo_attitude.ros.fusion.broadcaster import STATIC_QOS

    joint = TransformStamped(child_frame_id="base_link")  # the frame of the mock's IMU
    joint.header.frame_id, joint.transform.rotation.x, joint.transform.rotation.w = (
        f"{graph.namespace[1:]}_body",
        1.0,
        0.0,
    )
    graph.node.create_publisher(kind, "/tf_static", STATIC_QOS).publish(kind(transforms=[joint]))
    graph.start_fusion(body_frame=joint.header.frame_id)
    graph.start("mock_receiver_node", flight=flight, speed=3.0, imu_rate=50.0, loop=True, faults="imu_upside_down")
    assert graph.report(state="ok")["mounting_source"] == "/tf_static"


MADGWICK = """imu_filter:
  ros__parameters: {use_mag: true, gain: 0.1, world_frame: enu, fixed_frame: %s, remove_gravity_vector: true,
                    publish_tf: true}"""


def test_imu_filter_madgwicks_parameter_file_is_honoured(graph, tmp_path):
    (tmp_path / "imu_filter.yaml").write_text(MADGWICK % "odom")
    poses = graph.listen("attitude_fusion/pose", messages.POSE)
    said = graph.output(graph.start_fusion("--params-file", tmp_path / "imu_filter.yaml", vehicle="ground"))
    drive(graph, tmp_path)
    assert poses[-1].header.frame_id == "odom"
    assert np.mean([each.linear_acceleration.z for each in graph.heard["data"][-50:]]) == pytest.approx(0, abs=0.2)
    assert "gain of imu_filter_madgwick: no effect here" in said
    assert "use_mag of imu_filter_madgwick" not in said  # it is honoured
    assert "here that is output_convention" in said
    assert "no parameter" not in said
    assert "applies" not in said


def test_without_a_urdf_the_fixed_frame_leads_to_the_imu(graph, tmp_path):
    heard, fixed = graph.listen("/tf", pytest.importorskip("tf2_msgs.msg").TFMessage), f"{graph.namespace[1:]}_odom"
    (tmp_path / "imu_filter.yaml").write_text(MADGWICK % fixed)
    graph.start_fusion("--params-file", tmp_path / "imu_filter.yaml", vehicle="ground", body_frame="chassis")
    drive(graph, tmp_path)
    links = [each for message in heard for each in message.transforms if each.header.frame_id == fixed]
    assert {each.child_frame_id for each in links} == {"base_link"}  # the frame of the mock's IMU


def test_two_clocks_are_joined_live(graph, flight):
    graph.start_fusion()
    graph.start("mock_receiver_node", flight=flight, speed=2.0, imu_rate=50.0, faults="imu_clock")
    assert graph.report("joined", state="ok", level=0)
