"""The further sensors reach the fusion's node over DDS."""

from math import nan

import pytest
from fusion_helpers import simulated

from bd_pseudo_attitude import Fix, Pressure
from bd_pseudo_attitude.logs.writers.bag import write_receiver_bag

pytestmark = pytest.mark.long

DRIVE = """{vehicle: ground, transition: 1, start: {speed: 0},
  legs: [{duration: 3}, {duration: 3, speed: 5}, {duration: 40}]}"""


@pytest.fixture
def bag(tmp_path):
    samples = list(simulated(DRIVE, imu_rate=25.0).samples(1000.0, imu=True))
    samples += [Pressure(each.t, 100_000.0) for each in samples if isinstance(each, Fix)]
    write_receiver_bag(tmp_path / "bag", sorted(samples, key=lambda each: each.t), 1)
    return tmp_path / "bag"


@pytest.mark.parametrize(
    ("topic", "parameters"),
    [("pressure", {}), ("air", {"input_pressure": "air"}), ("imu/static_pressure", {"driver": "auto"})],
)
def test_the_barometer_is_used(graph, bag, topic, parameters):
    from sensor_msgs.msg import FluidPressure

    pitot = graph.node.create_publisher(FluidPressure, "imu/diff_pressure", 1)
    node = graph.start_fusion(vehicle="ground", **parameters)
    graph.start("mock_receiver_node", "-r", f"pressure:={topic}", source=bag, speed=3.0, loop=True)
    graph.until(lambda: "barometer" in graph.reports[-1].get("aids", ""), "the barometer")
    assert not pitot.get_subscription_count()
    assert (f"the barometer on {graph.namespace}/{topic}" in graph.output(node)) == ("driver" in parameters)


def test_auto_takes_a_cameras_odometry_from_the_wheels_topic_and_a_source_can_be_ignored(graph):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    node = graph.start_fusion(vehicle="omni", driver="auto", use_mag=True)
    remapped = ("-r", "external_odom:=odom", "-r", "__node:=rtabmap")
    graph.start("mock_receiver_node", *remapped, flight="barn", speed=4.0, imu_rate=25.0)
    before = graph.report(state="ok", source_external_odom_state="0", source_magnetometer_state="0")
    assert f"the odometry on {graph.namespace}/odom" in graph.output(node)
    assert "the wheels on" not in graph.output(node).rpartition("reading")[2]
    assert 0 < float(before["source_external_odom_innovation"]) < 4
    for value, accepted in (("sonar", False), ("magnetometer", True)):
        setting = Parameter("ignore_sources", value=value).to_parameter_msg()
        assert graph.call("set_parameters", SetParameters, parameters=[setting]).results[0].successful == accepted
    after = graph.report(source_magnetometer_state="2")
    assert (after["state"], after["rejected_starting"]) == ("ok", before["rejected_starting"])


def test_a_pressure_that_is_not_the_airs_is_named_and_the_attitude_goes_on(graph, tmp_path):
    from sensor_msgs.msg import FluidPressure

    (tmp_path / "drive.yaml").write_text(DRIVE)
    graph.start_fusion("-r", "pressure:=air", vehicle="ground")
    publisher = graph.publisher("air", FluidPressure)
    graph.start("mock_receiver_node", flight=tmp_path / "drive.yaml", speed=3.0, imu_rate=25.0, loop=True)
    for value in (nan, 101.3):
        publisher.publish(FluidPressure(fluid_pressure=value))
        assert "barometer" not in graph.report(f"a pressure of {value} is not the air's", state="ok")["aids"]
