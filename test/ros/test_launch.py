"""The launch files under the real launch system, wherever it is installed."""

import os
import re
import signal
import subprocess
from math import hypot

import pytest
from helpers import ROOT, command
from rosbags.rosbag2 import Reader, Writer

from bd_pseudo_attitude import messages
from bd_pseudo_attitude.logs.detect import open_log

pytestmark = pytest.mark.long

# `import launch` would find this repository's launch folder, so the probe is for launch_ros.
pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes with ROS 2, but not with its wheels")


def launch(graph, name, **arguments):
    from diagnostic_msgs.msg import DiagnosticArray

    graph.heard = graph.listen("pseudo_attitude/rpy", "geometry_msgs/msg/Vector3Stamped")
    graph.diagnostics = graph.listen("/diagnostics", DiagnosticArray)
    words = [f"{key}:={value}" for key, value in {"namespace": graph.namespace, **arguments}.items()]
    return graph.spawn(["ros2", "launch", "bd_pseudo_attitude", f"{name}.launch.py", *words])


def require_player(player):
    if player == "rosbag" and subprocess.run(["ros2", "bag", "-h"], capture_output=True).returncode:
        pytest.skip("ros2 bag is not installed")


@pytest.fixture
def bag(tmp_path):
    (tmp_path / "turn.yaml").write_text("[{duration: 24, bank_deg: 25}]")
    assert command("simulate", "--flight", tmp_path / "turn.yaml", "-o", tmp_path / "bag") == 0
    return tmp_path / "bag"


def test_the_node_takes_its_file_and_its_topics(graph, tmp_path):
    section = "{ros__parameters: {world_frame: earth, input_vel: other}}"
    (tmp_path / "own.yaml").write_text(f"{graph.namespace}/pseudo_attitude: {section}")
    arguments = {"vel_topic": "gps/vel", "driver": "nmea_navsat_driver", "use_sim_time": "true"}
    launch(graph, "pseudo_attitude", params_file=tmp_path / "own.yaml", **arguments)
    graph.report(f"{graph.namespace}/gps/vel", stamp=0)
    graph.start("mock_receiver_node", "-r", "vel:=gps/vel")
    assert graph.until(lambda: graph.heard)[0].header.frame_id == "earth"


def test_a_missing_parameter_file_stops_the_launch(graph):
    process = launch(graph, "pseudo_attitude", params_file="absent.yaml")
    assert graph.exit_status(process) != 0
    assert "params_file: no such file" in graph.output(process)


@pytest.mark.parametrize("arguments", [{}, {"driver": "ublox_gps", "use_sim_time": "true"}, {"fix_topic": "gps/fix"}])
def test_the_demo_gives_attitude_and_ends_cleanly(graph, arguments):
    process = launch(graph, "demo", speed=5, **arguments)
    graph.until(lambda: any(each.vector.x > 0.4 for each in graph.heard))
    graph.report(level=0)
    process.send_signal(signal.SIGINT)
    assert graph.exit_status(process) == 0
    assert "Traceback" not in graph.output(process)


@pytest.mark.parametrize("player", ["mock", "rosbag"])
def test_replay_plays_a_bag_to_its_end(graph, bag, player):
    require_player(player)
    process = launch(graph, "replay", bag=bag, player=player, speed=3)
    assert graph.exit_status(process) == 0
    assert "WARNING" not in graph.output(process)
    assert int(graph.reports[-1]["valid_count"]) > 0.95 * int(graph.reports[-1]["vel_count"]) > 150
    assert graph.heard[-1].vector.x == pytest.approx(0.436, abs=0.05)


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("demo", {"speed": "2x"}, "speed must be"),
        ("demo", {"flight": "absent"}, "absent"),
        ("pseudo_attitude", {"vehicle": "car"}, "fixed_wing, ground, marine"),
        ("fusion", {"namespace": "1 2"}, "namespace must be"),
        ("replay", {}, "bag:="),
    ],
)
def test_a_bad_argument_starts_nothing(graph, name, arguments, said):
    process = launch(graph, name, **arguments)
    assert graph.exit_status(process) != 0
    assert said in graph.output(process)
    assert "process started" not in graph.output(process)


@pytest.mark.parametrize("player", ["mock", "rosbag"])
def test_replay_names_its_own_arguments(graph, bag, player):
    process = launch(graph, "replay", bag=bag, player=player, vel_topic="absent")
    assert graph.exit_status(process) != 0
    assert "vel_topic absent" in graph.output(process)


def test_replay_names_what_a_table_lacks_of_an_imu(graph, tmp_path):
    rows = "".join(f"{t},5,0,0,0,0\n" for t in range(20))
    (tmp_path / "log.csv").write_text(f"t,ve,vn,gx,gy,gz\n{rows}")
    process = launch(graph, "replay", bag=tmp_path / "log.csv", player="mock", fusion="true")
    assert graph.exit_status(process) != 0
    assert "no IMU samples can be read" in graph.output(process)


def test_the_launch_ends_when_its_node_dies(graph):
    process = launch(graph, "demo")
    graph.report()
    os.kill(int(re.search(r"pseudo_attitude_node.*pid \[(\d+)", graph.output(process))[1]), signal.SIGKILL)
    assert graph.exit_status(process) != 0


def test_the_shipped_file_leaves_the_driver_and_the_flights_vehicle_alone(graph):
    launch(graph, "demo", driver="septentrio", flight="car", speed=5, params_file=ROOT / "config/pseudo_attitude.yaml")
    graph.until(lambda: graph.heard and abs(graph.heard[-1].vector.z) > 1)  # it has turned
    assert not any(each.vector.x for each in graph.heard)  # and not banked


@pytest.mark.parametrize("driver", ["generic", "mavros"])
def test_the_demo_fuses(graph, driver):
    heard = graph.listen("imu/data", "sensor_msgs/msg/Imu")
    launch(graph, "demo", fusion="true", driver=driver, speed=3)
    assert graph.until(lambda: heard)[0].orientation_covariance[8] > 0


def test_localization_follows_the_mock(graph):
    from nav_msgs.msg import Odometry

    if subprocess.run(["ros2", "pkg", "prefix", "robot_localization"], capture_output=True).returncode:
        pytest.skip("robot_localization is not installed")
    heard = graph.listen("odometry/filtered", Odometry)
    launch(graph, "localization", mock="true", flight="uav")
    graph.until(lambda: heard and hypot(heard[-1].pose.pose.position.x, heard[-1].pose.pose.position.y) > 100)
    assert 10 < heard[-1].twist.twist.linear.x < 30


@pytest.mark.parametrize("player", ["mock", "rosbag"])
def test_replay_loops_from_an_offset(graph, bag, player):
    require_player(player)
    first = next(open_log(bag).samples()).t
    launch(graph, "replay", bag=bag, player=player, speed=3, loop="true", start_offset=18)

    def stamps():
        return [messages.seconds(each.header.stamp) - first for each in graph.heard]

    graph.until(lambda: stamps() != sorted(stamps()))
    assert 17.9 < min(stamps()) < 20


def test_replay_leaves_out_what_the_node_publishes_itself(graph, bag, tmp_path):
    require_player("rosbag")
    assert command("estimate", bag, "-o", tmp_path / "results") == 0
    with Writer(tmp_path / "both", version=8) as writer:
        for source in (bag, tmp_path / "results"):
            with Reader(source) as reader:
                copies = {
                    each.id: writer.add_connection(
                        each.topic if each.topic == "/diagnostics" else graph.namespace + each.topic,
                        each.msgtype, msgdef=each.msgdef.data, rihs01=each.digest,
                    )
                    for each in reader.connections
                }  # fmt: skip
                for connection, time, data in reader.messages():
                    writer.write(copies[connection.id], time, data)
    assert graph.exit_status(launch(graph, "replay", bag=tmp_path / "both", speed=3)) == 0
    stamps = [messages.seconds(each.header.stamp) for each in graph.heard]
    assert len(stamps) == len(set(stamps)) > 150


@pytest.mark.parametrize(
    ("content", "said"), [(b"#ROSBAG V2.0\n", "ROS 1 bag"), (b"t,ve,vn\n", "player:=mock"), (None, "no fixes")]
)
def test_replay_refuses_what_it_cannot_play(graph, bag, tmp_path, content, said):
    if content:
        (tmp_path / "other").write_bytes(content)
    else:
        assert command("estimate", bag, "-o", tmp_path / "other") == 0
    process = launch(graph, "replay", bag=tmp_path / "other")
    assert graph.exit_status(process) != 0
    assert said in graph.output(process)
    assert "process started" not in graph.output(process)
