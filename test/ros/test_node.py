"""The estimator's node as a process, over DDS."""

import signal
import subprocess
import sys
from math import degrees, nan, radians

import numpy as np
import pytest
from helpers import TURN_BANK, run, turn, with_fixes

from bd_pseudo_attitude import Fix, Reference, Settings, Velocity, messages
from bd_pseudo_attitude.core.options import options_of

OK, WARN, ERROR = range(3)


def xyzw(q):
    return q.x, q.y, q.z, q.w


def set_parameter(graph, name, value):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    return graph.call(
        "set_parameters", SetParameters, parameters=[Parameter(name, value=value).to_parameter_msg()]
    ).results[0]


@pytest.mark.parametrize("convention", ["enu", "ned"])
def test_outputs_are_the_estimators(graph, convention):
    graph.start_estimator(output_convention=convention)
    samples = with_fixes(turn(80, 1, climb=2.0, wind=(8, -3)))
    graph.send(samples)
    expected = run(samples, output_convention=convention)[1:]
    graph.until(
        lambda: all(len(graph.heard[name]) == 79 for name in ("attitude", "imu", "rpy")) and graph.heard["wind"]
    )
    attitudes, imu, rpy, wind = graph.heard["attitude"], *(graph.heard[name][-1] for name in ("imu", "rpy", "wind"))
    quaternions, last = np.array([xyzw(each.quaternion) for each in attitudes]), expected[-1]
    assert quaternions == pytest.approx(np.array([each.quaternion for each in expected]), abs=1e-9)
    assert np.sum(quaternions[1:] * quaternions[:-1], axis=1).min() > 0.99
    assert [messages.seconds(each.header.stamp) for each in attitudes] == [each.t for each in expected]
    assert xyzw(imu.orientation) == pytest.approx(last.body_quaternion)
    assert np.sqrt(imu.orientation_covariance[::4]) == pytest.approx(
        (last.roll_sigma, last.pitch_sigma, last.heading_sigma)
    )
    assert imu.angular_velocity_covariance[0] == imu.linear_acceleration_covariance[0] == -1
    ned = convention == "ned"
    assert (rpy.header.frame_id, imu.header.frame_id) == (("map_ned", "base_link_frd") if ned else ("map", "base_link"))
    assert (rpy.vector.x, rpy.vector.y) == pytest.approx((last.bank, last.climb if ned else -last.climb))
    assert (wind.vector.x, wind.vector.y) == pytest.approx((-3, 8) if ned else (8, -3), abs=0.3)


def test_bad_input_gives_a_reason_and_no_attitude_and_the_node_carries_on(graph):
    process = graph.start_estimator()
    good = turn(40)
    graph.send([Fix(1000.0, nan, nan, nan, False), *good[:10]])
    graph.report(rejected_no_fix="10", level=ERROR)
    bad = [good[10]._replace(x=nan, y=nan), good[11]._replace(x=1e308), good[12]._replace(x=0.1, y=0.0)]
    graph.send([Fix(1001.0, 32.0, 118.0, 100.0), *bad])
    graph.report(rejected_not_finite="1", rejected_out_of_range="1", rejected_too_slow="1")
    assert graph.heard["attitude"] == graph.heard["imu"] == []
    graph.restart_publishers()
    graph.send([each._replace(variance=(0.01, 0.01, -1.0)) for each in good[13:]])
    graph.until(lambda: len(graph.heard["rpy"]) >= 25)
    assert degrees(graph.heard["rpy"][-1].vector.x) == pytest.approx(TURN_BANK, abs=0.5)
    graph.report("input stopped", level=ERROR)
    assert process.poll() is None


@pytest.mark.long
def test_zero_stamps_use_the_time_of_arrival(graph):
    graph.start_estimator()
    graph.send([Velocity(0.0, 0.0, 30.0, 1.0)] * 10, pause=0.05)
    graph.until(lambda: len(graph.heard["attitude"]) >= 5)
    assert graph.heard["attitude"][-1].header.stamp.sec > 1e9


@pytest.mark.long
def test_silence_names_the_topic_and_a_publisher_of_another_type(graph):
    graph.start_estimator()
    graph.report(f"nothing has arrived on {graph.namespace}/vel", level=ERROR)
    graph.start("mock_receiver_node", "-r", "vel_with_covariance:=vel", driver="generic_covariance")
    report = graph.report("publisher of another type, geometry_msgs/msg/TwistWithCovarianceStamped")
    assert "vel_with_covariance" in report["reason"]


@pytest.mark.long
def test_diagnostics_follow_simulated_time_and_go_on_while_it_stands_still(graph):
    from rosgraph_msgs.msg import Clock

    graph.start_estimator(use_sim_time=True)
    clock, message = graph.node.create_publisher(Clock, "/clock", 10), Clock()
    message.clock.sec = 1234
    graph.until(lambda: clock.publish(message) or graph.reports[-1]["stamp"] == 1234)
    graph.report("clock stands still", stamp=1234)


@pytest.mark.long
def test_parameters_are_described_checked_and_take_effect(graph):
    from rcl_interfaces.srv import DescribeParameters

    graph.start_estimator(min_speed=5)
    names = [each.name for each in options_of(Settings)]
    described = dict(zip(names, graph.call("describe_parameters", DescribeParameters, names=names).descriptors))
    assert all(each.description for each in described.values())
    assert described["latency"].floating_point_range[0].to_value == 2.0
    for name, value in (
        ("vehicle", "rocket"),
        ("min_speed", -1.0),
        ("min_speed", nan),
        ("latency", "soon"),
        ("input_fix", "x"),
    ):
        result = set_parameter(graph, name, value)
        assert not result.successful
        assert name in result.reason
    assert set_parameter(graph, "vehicle", "ground").successful
    graph.send(turn(10))
    assert graph.until(lambda: graph.heard["rpy"])[-1].vector.x == 0


@pytest.mark.long
@pytest.mark.parametrize(
    ("node", "name", "value"),
    [
        ("pseudo_attitude_node", "vehicle", "rocket"),
        ("pseudo_attitude_node", "min_speed", -1.0),
        ("pseudo_attitude_node", "velocity_from_fix", 3),
        ("pseudo_attitude_node", "input_fix", "7up"),
        ("mock_receiver_node", "faults", "gremlins"),
        ("mock_receiver_node", "flight", "nowhere"),
    ],
)
def test_a_bad_parameter_is_refused_at_start(graph, node, name, value):
    process = graph.start(node, **{name: value})
    assert graph.exit_status(process) == 2
    assert name in graph.output(process)
    assert "Traceback" not in graph.output(process)


def test_reset_forgets(graph):
    from std_srvs.srv import Trigger

    graph.start_estimator()
    graph.send(turn(10))
    graph.report(valid_count="9")
    assert graph.call("reset", Trigger).success
    graph.send(turn(20)[10:])
    graph.report(valid_count="9", rejected_starting="1")


@pytest.mark.long
def test_the_cross_check_raises_an_error(graph):
    graph.start_estimator()
    for offset, start in ((0, 1000), (30, 2000)):
        for velocity in turn(120, start=start):
            truth = Reference(velocity.t, 0.1 * (velocity.t - start), 0.0, radians(TURN_BANK + offset))
            graph.send([truth, velocity], pause=0.008)
        assert any("roll disagrees" in each["reason"] and each["level"] == ERROR for each in graph.reports) == bool(
            offset
        )
    assert any("reference_roll_difference_deg" in each for each in graph.reports)


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_both_nodes_exit_quietly(graph, number):
    processes = [graph.start_estimator(), graph.start("mock_receiver_node", speed=10.0, loop=True)]
    graph.until(lambda: graph.heard["attitude"])
    for process in processes:
        process.send_signal(number)
        assert graph.exit_status(process) == 0
        assert "Traceback" not in graph.output(process)


def test_the_node_imports_no_offline_tool(ros_context):
    script = "import sys, bd_pseudo_attitude.ros.pseudo_attitude_node; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "rclpy" in loaded
    assert not loaded & {"matplotlib", "rosbags", "pymap3d", "bd_pseudo_attitude.logs", "bd_pseudo_attitude.sim"}
