"""The fusion's node as Nav2 uses it: the map, the transforms, the services and the state file, over DDS."""

import json
import os
import re
import signal
from importlib.util import find_spec

import numpy as np
import pytest
from fusion_helpers import robot_samples, simulated
from helpers import ROOT

from bd_pseudo_attitude import Fix, ImuSample, messages
from bd_pseudo_attitude.drivers.transforms import links_in

pytestmark = pytest.mark.long

TRIP = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 0}, legs: [
  {duration: 8}, {duration: 2, speed: 1}, {duration: 7}, {duration: 2, speed: 0}, {duration: 41}]}"""
END = (0.0, 9.0)  # m east and north of the start
ROBOT = {"vehicle": "ground", "velocity_from_fix": True}
INCLUDING = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    return LaunchDescription([
        IncludeLaunchDescription(PythonLaunchDescriptionSource(%r)),
        DeclareLaunchArgument("params_file", default_value="nav2.yaml"),
        LogInfo(msg=["params_file is ", LaunchConfiguration("params_file")]),
    ])
"""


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
    assert not graph.node.count_services(f"{graph.namespace}/fromLL")
    play(graph, 0, 22)
    nowhere = type(types.FromLL.Request().ll_point)(latitude=np.nan)
    instead = graph.call(f"{graph.namespace}/fromLL", types.FromLL, ll_point=nowhere).map_point
    assert (instead.x, instead.y) == pytest.approx(place(heard[-1]), abs=1e-4)
    here = graph.call(f"{graph.namespace}/toLL", types.ToLL, map_point=heard[-1].pose.pose.position).ll_point
    assert (here.latitude, here.longitude) == pytest.approx((32.0 + END[1] / 110_900, 118.8), abs=2e-6)
    back = graph.call(f"{graph.namespace}/fromLL", types.FromLL, ll_point=here).map_point
    assert (back.x, back.y) == pytest.approx(place(heard[-1]), abs=1e-4)


@pytest.mark.parametrize("fast_path", [True, False])
def test_odom_comes_without_a_fix_and_the_map_is_provisional_until_the_robot_moves(graph, fast_path):
    (parameters, links), poses = transforms(graph), odometry(graph)
    graph.start_fusion(**parameters, fast_path=fast_path)
    play(graph, 0, 2, fixes=False)
    assert (len(links("body")), links("odom")) == (2 * 25, [])
    play(graph, 2, 8)
    assert links("odom")[-1].t == pytest.approx(links("body")[-1].t + 0.3)
    assert poses[-1].pose.covariance[35] > 9
    assert any("provisional" in each["reason"] for each in graph.reports)
    play(graph, 8, 22)
    assert in_the_map(links) == pytest.approx(END, abs=0.3)
    assert np.linalg.norm(np.diff([x.transform.translation for x in links("body")], axis=0), axis=1).max() < 0.05


def transforms(graph, topic="/tf"):
    """Return the parameters of a robot with frames of its own, and a function that gives a frame's links so far."""
    heard = graph.listen(topic, pytest.importorskip("tf2_msgs.msg").TFMessage)
    frames = {f"{name}_frame": f"{graph.namespace[1:]}_{name}" for name in ("world", "odom", "body")}
    switches = dict.fromkeys(["publish_tf", "publish_odom_tf", "provisional_tf"], True)

    def links(name):
        wanted = f"{graph.namespace[1:]}_{name}"
        return [link for message in heard for child, link in links_in(message) if child == wanted]

    return ROBOT | frames | switches | {"transform_tolerance": 0.3}, links


def in_the_map(links):
    return links("odom")[-1].transform.then(links("body")[-1].transform).translation[:2]


@pytest.mark.parametrize("later", [False, True], ids=["at_once", "much_later"])
def test_after_its_death_the_node_has_the_map_without_a_fix_and_if_it_is_soon_its_odom(graph, tmp_path, later):
    (parameters, links), file = transforms(graph), tmp_path / "state.json"
    node = graph.start_fusion(**parameters, state_file=file)
    play(graph, 0, 26)
    graph.until(lambda: json.loads(file.read_text())["parked"])
    node.send_signal(signal.SIGKILL)
    graph.restart_publishers()
    graph.diagnostics.clear()
    graph.start_fusion(**parameters, state_file=file)
    graph.until(lambda: graph.node.count_subscribers(f"{graph.namespace}/fix") == 1)
    play(graph, *((57, 59) if later else (28, 30)), fixes=False)
    assert links("odom")[-1].t > 1029
    assert in_the_map(links) == pytest.approx(END, abs=0.3)
    assert np.linalg.norm(links("body")[-1].transform.translation) == pytest.approx(0 if later else END[1], abs=0.3)
    assert any("from the last run" in each["reason"] for each in graph.reports)


def test_in_a_namespace_the_transforms_go_to_its_listener_which_gets_a_late_static_link_again(graph):
    from geometry_msgs.msg import TransformStamped

    (parameters, links), kind = transforms(graph, "tf"), pytest.importorskip("tf2_msgs.msg").TFMessage
    from bd_pseudo_attitude.ros.fusion.broadcaster import STATIC_QOS

    statics, footprint = [], TransformStamped(child_frame_id=parameters["body_frame"])
    footprint.header.frame_id, footprint.transform.rotation.w = f"{graph.namespace[1:]}_footprint", 1.0
    graph.node.create_subscription(kind, "tf_static", statics.append, STATIC_QOS)
    node = graph.start_fusion(**parameters)
    graph.until(lambda: "since tf2 listens there" in graph.output(node))
    play(graph, 0, 3)
    assert links("body")
    graph.node.create_publisher(kind, "tf_static", STATIC_QOS).publish(kind(transforms=[footprint]))
    graph.until(lambda: len(statics) > 1)
    play(graph, 3, 5)
    assert links_in(statics[-1]) == links_in(statics[0])
    assert links("body")[-1].t < links("footprint")[0].t


def test_the_services_of_other_nodes_are_told_by_their_names_and_not_by_the_nodes(graph):
    from bd_pseudo_attitude.ros.fusion.services import services_of_others

    graph.start_fusion()
    graph.until(lambda: f"{graph.namespace}/attitude_fusion/reset" in services_of_others(graph.node))
    assert not any(each.startswith(f"{graph.namespace}/tester/") for each in services_of_others(graph.node))


def test_the_launch_file_leaves_the_arguments_of_one_that_includes_it_and_respawns_the_node(
    graph, tmp_path, monkeypatch
):
    pytest.importorskip("launch_ros")
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    (tmp_path / "own.launch.py").write_text(INCLUDING % str(ROOT / "launch" / "nav2.launch.py"))
    process = graph.spawn(["ros2", "launch", tmp_path / "own.launch.py", f"namespace:={graph.namespace}"])

    def started():
        return re.findall(r"attitude_fusion_node.*started with pid \[(\d+)", graph.output(process))

    os.kill(int(graph.until(started)[0]), signal.SIGKILL)
    graph.until(lambda: len(started()) == 2)
    assert "params_file is nav2.yaml" in graph.output(process)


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
