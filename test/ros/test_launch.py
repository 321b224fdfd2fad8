"""The launch files under the real launch system, wherever it is installed."""

import signal
import subprocess

import pytest
from helpers import command

# `import launch` would find this repository's launch folder, so the probe is for launch_ros.
pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes with ROS 2, but not with its wheels")


def launch(graph, name, **arguments):
    from diagnostic_msgs.msg import DiagnosticArray

    graph.heard = graph.listen("pseudo_attitude/rpy", "geometry_msgs/msg/Vector3Stamped")
    graph.diagnostics = graph.listen("/diagnostics", DiagnosticArray)
    words = [f"{key}:={value}" for key, value in {"namespace": graph.namespace, **arguments}.items()]
    return graph.spawn(["ros2", "launch", "bd_pseudo_attitude", f"{name}.launch.py", *words])


@pytest.fixture
def bag(tmp_path):
    (tmp_path / "turn.yaml").write_text("[{duration: 24, bank_deg: 25}]")
    assert command("simulate", "--flight", tmp_path / "turn.yaml", "-o", tmp_path / "bag") == 0
    return tmp_path / "bag"


def test_the_node_takes_its_file_and_its_topics(graph, tmp_path):
    (tmp_path / "own.yaml").write_text("/**: {ros__parameters: {world_frame: earth}}")
    launch(graph, "pseudo_attitude", params_file=tmp_path / "own.yaml", vel_topic="gps/vel", use_sim_time="true")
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
    if player == "rosbag" and subprocess.run(["ros2", "bag", "-h"], capture_output=True).returncode:
        pytest.skip("ros2 bag is not installed")
    assert graph.exit_status(launch(graph, "replay", bag=bag, player=player, speed=3)) == 0
    assert int(graph.reports[-1]["valid_count"]) > 0.95 * int(graph.reports[-1]["vel_count"]) > 150
    assert graph.heard[-1].vector.x == pytest.approx(0.436, abs=0.05)
