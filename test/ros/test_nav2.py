"""The fusion's node as Nav2 uses it: the map, the transforms, the services and the state file, over DDS."""

import json
import signal
from importlib.util import find_spec

import numpy as np
import pytest
from fusion_helpers import robot_samples, simulated

from bd_pseudo_attitude import Fix, ImuSample, messages
from bd_pseudo_attitude.drivers.transforms import FrameTree, links_in

pytestmark = pytest.mark.long

TRIP = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 0}, legs: [
  {duration: 8}, {duration: 2, speed: 1}, {duration: 7}, {duration: 2, speed: 0}, {duration: 41}]}"""
END = (0.0, 9.0)  # m east and north of the start
ROBOT = {"vehicle": "ground", "velocity_from_fix": True}


def play(graph, start, end, topics=("imu/data_raw", "fix", "odom"), fixes=True):
    """Send a part of the trip at about four times real time. The IMU's covariances are ArduPilot's."""
    from bd_pseudo_attitude.ros.interfaces import class_of

    imu, fix, wheels = sent = [class_of(kind)() for kind in (messages.IMU, messages.FIX, messages.ODOMETRY)]
    publishers = [graph.publisher(topic, type(message)) for topic, message in zip(topics, sent)]
    imu.header.frame_id, fix.header.frame_id = "imu", "gps"
    for sample in robot_samples(simulated(TRIP, imu_rate=25.0), wheels=lambda _, speed: speed):
        if not start <= sample.t < end or (isinstance(sample, Fix) and not fixes):
            continue
        if isinstance(sample, ImuSample):
            messages.fill_raw_imu(message := imu, sample)
            imu.angular_velocity_covariance[0] = imu.linear_acceleration_covariance[0] = -1.0
            graph.idle(0.01)
        elif isinstance(sample, Fix):
            messages.fill_fix(message := fix, sample, 1)
        else:
            message, wheels.twist.twist.linear.x = wheels, sample.speed
        messages.fill_stamp(message.header.stamp, 1000.0 + sample.t)
        publishers[sent.index(message)].publish(message)
    graph.idle(0.3)


def odometry(graph):
    from nav_msgs.msg import Odometry

    return graph.listen("attitude_fusion/odometry", Odometry)


def place(message):
    return message.pose.pose.position.x, message.pose.pose.position.y


def change(graph, **values):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    assert all(each.successful for each in graph.call("set_parameters", SetParameters, parameters=parameters).results)


def test_a_change_keeps_the_map_and_if_it_can_the_filter(graph):
    heard = odometry(graph)
    graph.start_fusion(**ROBOT)
    play(graph, 0, 14)
    change(graph, two_d_mode=True, min_speed=1.0)
    heard.clear()
    play(graph, 14, 22)
    assert len(heard) == 8 * 25
    assert {(each.pose.pose.position.z, each.pose.pose.orientation.x) for each in heard} == {(0, 0)}
    change(graph, fix_accuracy=0.5)
    heard.clear()
    play(graph, 22, 28)
    assert 0 < len(heard) < 5 * 25
    assert place(heard[-1]) == pytest.approx(END, abs=0.3)


def test_auto_finds_an_imu_on_our_output_and_ros2_controls_wheels(graph):
    fused = graph.listen("imu/fused", messages.IMU)
    node = graph.start_fusion(vehicle="ground", driver="auto")
    topics = ("imu/data", "gps/fix", "diff_drive_controller/odom")
    play(graph, 0, 22, topics)
    assert fused
    assert all(topic in graph.output(node).rpartition(": reading ")[2].splitlines()[0] for topic in topics)
    assert "wheels" in graph.reports[-1]["aids"]


def test_an_origin_far_below_the_fixes_is_a_warning(graph):
    graph.start_fusion(**ROBOT, origin_latitude_deg=32.0, origin_longitude_deg=118.8)
    play(graph, 0, 8)
    assert any("set origin_altitude to 100" in each["reason"] for each in graph.reports)


def test_a_robot_whose_power_was_cut_has_its_map_and_its_heading_without_moving(graph, tmp_path):
    heard, file = odometry(graph), tmp_path / "state.json"
    node = graph.start_fusion(**ROBOT, state_file=file)
    play(graph, 0, 26)
    graph.until(lambda: json.loads(file.read_text())["parked"])
    node.send_signal(signal.SIGKILL)
    graph.restart_publishers()
    graph.diagnostics.clear()
    graph.start_fusion(**ROBOT, state_file=file)
    graph.until(lambda: graph.node.count_subscribers(f"{graph.namespace}/fix") == 1)
    heard.clear()
    play(graph, 30, 35)
    assert place(heard[-1]) == pytest.approx(END, abs=0.3)
    assert abs(heard[-1].pose.pose.orientation.z) == pytest.approx(0.5**0.5, abs=0.02)


def test_a_damaged_state_file_is_named_and_kept(graph, tmp_path):
    (file := tmp_path / "state.json").write_text('{"format": "bd_pse')
    node = graph.start_fusion(**ROBOT, state_file=file)
    play(graph, 0, 16)
    assert graph.heard["data"]
    assert f"{file} is damaged" in graph.output(node)
    assert file.read_text() == '{"format": "bd_pse'


def test_without_robot_localization_the_node_says_what_is_missing(graph):
    if find_spec("robot_localization"):
        pytest.skip("robot_localization is installed")
    assert "fromLL and toLL are not offered" in graph.output(graph.start_fusion())


def test_the_services_convert_in_our_map(graph):
    types, heard = pytest.importorskip("robot_localization.srv"), odometry(graph)
    graph.start_fusion(**ROBOT)
    assert np.isnan(graph.call(f"{graph.namespace}/fromLL", types.FromLL).map_point.x)
    play(graph, 0, 22)
    here = graph.call(f"{graph.namespace}/toLL", types.ToLL, map_point=heard[-1].pose.pose.position).ll_point
    assert (here.latitude, here.longitude) == pytest.approx((32.0 + END[1] / 110_900, 118.8), abs=2e-6)
    back = graph.call(f"{graph.namespace}/fromLL", types.FromLL, ll_point=here).map_point
    assert (back.x, back.y) == pytest.approx(place(heard[-1]), abs=1e-4)


@pytest.mark.parametrize("fast_path", [True, False])
def test_odom_comes_without_a_fix_and_the_map_is_provisional_until_the_robot_moves(graph, fast_path):
    heard, poses = graph.listen("/tf", pytest.importorskip("tf2_msgs.msg").TFMessage), odometry(graph)
    frames = {f"{name}_frame": f"{graph.namespace[1:]}_{name}" for name in ("world", "odom", "body")}
    world, odom, body = frames.values()
    switches = dict.fromkeys(["publish_tf", "publish_odom_tf", "provisional_tf"], True)
    graph.start_fusion(**ROBOT, **frames, **switches, transform_tolerance=0.3, fast_path=fast_path)

    def links(frame):
        return [link for message in heard for child, link in links_in(message) if child == frame]

    play(graph, 0, 2, fixes=False)
    assert (len(links(body)), links(odom)) == (2 * 25, [])
    play(graph, 2, 8)
    assert links(odom)[-1].t == pytest.approx(links(body)[-1].t + 0.3)
    assert poses[-1].pose.covariance[35] > 9
    assert any("provisional" in each["reason"] for each in graph.reports)
    play(graph, 8, 22)
    tree = FrameTree()
    for frame in (odom, body):
        tree.add(frame, links(frame)[-1])
    assert tree.between(world, body).translation[:2] == pytest.approx(END, abs=0.3)
    assert np.linalg.norm(np.diff([each.transform.translation for each in links(body)], axis=0), axis=1).max() < 0.05


def test_the_launch_file_sets_it_all(graph, tmp_path, monkeypatch):
    pytest.importorskip("launch_ros")
    from diagnostic_msgs.msg import DiagnosticArray

    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    heard, body = graph.listen("/tf", pytest.importorskip("tf2_msgs.msg").TFMessage), f"{graph.namespace[1:]}_body"
    graph.watched, graph.diagnostics = "attitude_fusion", graph.listen("/diagnostics", DiagnosticArray)
    words = [f"namespace:={graph.namespace}", f"body_frame:={body}", f"odom_frame:={body}_odom"]
    graph.spawn(["ros2", "launch", "bd_pseudo_attitude", "nav2.launch.py", *words])
    play(graph, 0, 22)
    parents = {child: link.parent for message in heard for child, link in links_in(message)}
    assert (parents[body], parents[f"{body}_odom"]) == (f"{body}_odom", "map")
    assert (tmp_path / f"{graph.namespace[1:]}_attitude_fusion.json").exists()
