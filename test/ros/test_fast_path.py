"""The fast path gives the plain one's messages, and the node answers under any load."""

import time
from itertools import islice

import numpy as np
import pytest
from fusion_helpers import samples_of, simulated
from rosbags.typesys import Stores, get_typestore

from bd_pseudo_attitude import Fusion, FusionSettings, ImuSample, messages
from bd_pseudo_attitude.core.monitor.odometry import odometry_of
from bd_pseudo_attitude.drivers.transforms import Link, Transform, links_in

FRAMES = ["", "a", "imu", "abcd", "imu_lin", "imu_link", "base_link", "惯导/é", "x" * 301]
PLAN = "{start: {speed: 25}, legs: [{duration: 4}, {duration: 10, bank_deg: 25}]}"


@pytest.fixture(scope="module", params=[0.0, 2.0], ids=["upright", "mounted"])
def fusion(request, ros_context):
    """A fusion under way, with its last attitude."""
    made = Fusion(fusion=FusionSettings(imu_pitch_deg=request.param))
    return made, list(made.run(samples_of(simulated(PLAN))))[-1]


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frame", FRAMES)
def test_an_imu_is_read_and_answered_alike(fusion, frame, little_endian):
    from rclpy.serialization import deserialize_message, serialize_message
    from sensor_msgs.msg import Imu

    from bd_pseudo_attitude.ros.fusion.wire import WireImu

    plain, (made, attitude), store = Imu(), fusion, get_typestore(Stores.ROS2_HUMBLE)
    plain.header.frame_id, plain.header.stamp.sec, plain.header.stamp.nanosec = frame, -7, 999_999_999
    messages.fill_raw_imu(plain, ImuSample(0.0, (0.1, 0.2, 0.3), (4.0, 5.0, 6.0)))
    plain.angular_velocity_covariance[:], plain.linear_acceleration_covariance[:] = np.arange(18.0).reshape(2, 9)
    fields = store.deserialize_cdr(serialize_message(plain), messages.IMU)
    fast = WireImu(bytes(store.serialize_cdr(fields, messages.IMU, little_endian=little_endian)))
    assert (fast.frame_id, fast.samples(3.0)) == (frame, [messages.read_raw_imu(plain, 3.0)])
    messages.fill_fused(plain, attitude, made.fusion_settings.mounting)
    assert deserialize_message(fast.fused(attitude, made.fusion_settings.mounting), Imu) == plain


@pytest.mark.parametrize(("world", "body"), [*zip(FRAMES, FRAMES[::-1]), *zip(FRAMES, FRAMES[1:])])
def test_the_other_outputs_are_alike(fusion, world, body):
    from rclpy.serialization import deserialize_message

    from bd_pseudo_attitude.ros.fusion import wire
    from bd_pseudo_attitude.ros.interfaces import class_of

    (made, attitude), stamp = fusion, wire.Stamp(12, 34)
    odometry = odometry_of(made.navigation, made.navigation.site._replace(latitude_deg=32.0), (0.1, 0.2, 0.3))
    imu, pose, whole = (class_of(kind)() for kind in (messages.IMU, messages.POSE, messages.ODOMETRY))
    imu.header.frame_id, pose.header.frame_id, whole.header.frame_id, whole.child_frame_id = body, world, world, body
    messages.fill_body_attitude(imu, attitude)
    messages.fill_fused_pose(pose, odometry, attitude)
    messages.fill_odometry(whole, odometry, attitude)
    for plain, data in (
        (imu, wire.body_attitude(stamp, body, attitude)),
        (pose, wire.pose(stamp, world, odometry, attitude)),
        (whole, wire.whole_odometry(stamp, world, body, odometry, attitude)),
    ):
        plain.header.stamp.sec, plain.header.stamp.nanosec = 12, 34
        assert deserialize_message(data, type(plain)) == plain


@pytest.mark.parametrize(("parent", "child"), [*zip(FRAMES, FRAMES[::-1]), *zip(FRAMES, FRAMES[1:])])
def test_the_transforms_are_a_tf_message(parent, child):
    from bd_pseudo_attitude.ros.fusion import wire

    pose = Transform((1.0, 2.0, 3.0), (0.0, 0.0, 0.0, 1.0))
    data = wire.transforms([(1_500_000_000, parent, child, pose), (2_000_000_000, child, parent, pose)])
    read = links_in(get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr(data, messages.TRANSFORMS))
    assert read == [(child, Link(parent, pose, 1.5)), (parent, Link(child, pose, 2.0))]


@pytest.mark.parametrize("data", [b"", b"\0\1\0\0" + bytes(100), b"\0\7\0\0" + bytes(400), b"\0\1" + b"\xff" * 400])
def test_other_bytes_are_left_to_ros(data):
    from bd_pseudo_attitude.ros.fusion.wire import WireImu

    with pytest.raises(ValueError, match="plain CDR"):
        WireImu(data)


def feed(graph, samples):
    """Return a function that publishes the next samples."""
    from bd_pseudo_attitude.ros.interfaces import CLASSES

    publisher, message, samples = graph.publisher("imu/data_raw", messages.IMU), CLASSES[messages.IMU](), iter(samples)
    graph.publisher("fix", messages.FIX), graph.publisher("vel_with_covariance", messages.TWIST_WITH_COVARIANCE)
    message.header.frame_id = "imu"

    def send(count=None):
        for sample in islice(samples, count):
            if isinstance(sample, ImuSample):
                messages.fill_raw_imu(message, sample)
                messages.fill_stamp(message.header.stamp, sample.t)
                publisher.publish(message)
            else:
                graph.send([sample], pause=0.0)

    return send


@pytest.mark.long
def test_both_paths_give_the_same_messages_over_dds(graph):
    from nav_msgs.msg import Odometry

    graph.start_fusion()
    graph.start("attitude_fusion_node", "-r", "__node:=plain", fast_path=False, output_imu="plain/data")
    kinds = {"odometry": Odometry, "pose": messages.POSE, "imu": messages.IMU}
    fast, plain = ([graph.listen(f"{node}/{x}", kinds[x]) for x in kinds] for node in ("attitude_fusion", "plain"))
    fast.append(graph.heard["data"]), plain.append(graph.listen("plain/data", messages.IMU))
    graph.until(lambda: graph.node.count_subscribers(f"{graph.namespace}/imu/data_raw") == 2)
    graph.idle(1.0)
    samples = [each._replace(t=each.t + 1000) for each in samples_of(simulated(PLAN, imu_rate=10.0))]
    send = feed(graph, samples)
    for _ in samples:
        send(1)
        graph.idle(0.01)
    graph.until(lambda: all(x and messages.seconds(x[-1].header.stamp) > 1013.75 for x in fast + plain))
    for ours, theirs in zip(fast, plain):
        assert len(ours) > 80
        assert ours[:80] == theirs[:80]


@pytest.fixture
def own_node(ros_context):
    """A node in this process, with its executor and the event that stops it."""
    from threading import Event

    from rclpy.executors import SingleThreadedExecutor

    from bd_pseudo_attitude.ros.pseudo_attitude_node import PseudoAttitudeNode

    node, executor = PseudoAttitudeNode(), SingleThreadedExecutor()
    executor.add_node(node)
    yield node, executor, Event()
    executor.shutdown()
    node.destroy_node()


@pytest.mark.parametrize("cyclone", [False, True])
def test_a_backlog_is_worked_off_in_the_order_of_sending(own_node, monkeypatch, cyclone):
    """Taken topic by topic, the receiver's messages would run far ahead of the IMU's."""
    from std_msgs.msg import Int32

    from bd_pseudo_attitude.ros import pump

    (node, executor, stop), heard, publishers, sent_at = own_node, [], [], pump._sent_at
    if cyclone:  # whose stamp of reception is the time of the take
        monkeypatch.setattr(pump, "_sent_at", lambda times: sent_at({**times, "received_timestamp": time.time_ns()}))

    def hear(message):
        heard.append(message.data)
        if len(heard) == 40:
            stop.set()

    for topic in ("~/often", "~/seldom"):
        node.create_subscription(Int32, topic, hear, 100)
        publishers.append(node.create_publisher(Int32, topic, 100))
    while not all(each.get_subscription_count() for each in publishers):
        time.sleep(0.01)
    for index in range(40):
        publishers[index % 10 == 9].publish(Int32(data=index))
        time.sleep(0.002)
    node.create_timer(20.0, stop.set)
    pump.Pump(node).run(executor, stop)
    assert heard == list(range(40))


@pytest.mark.parametrize("missing", [None, "a_call_that_is_gone"])
def test_under_overload_it_answers_and_says_so(own_node, monkeypatch, missing):
    from diagnostic_msgs.msg import DiagnosticArray
    from rcl_interfaces.srv import GetParameters
    from sensor_msgs.msg import NavSatFix

    from bd_pseudo_attitude.ros import pump

    (node, executor, stop), said = own_node, []
    monkeypatch.setattr(pump, "WAIT_SET_CALLS", (*pump.WAIT_SET_CALLS, missing or "wait"))
    flood = node.create_publisher(NavSatFix, "~/flood", 10)
    node.create_subscription(NavSatFix, "~/flood", lambda each: [flood.publish(each) for _ in range(2)], 10)
    node.create_subscription(DiagnosticArray, "/diagnostics", lambda each: said.append(each.status[0].message), 10)
    client, answers = node.create_client(GetParameters, "~/get_parameters"), []

    def tick():
        flood.publish(NavSatFix())
        answers.append(client.call_async(GetParameters.Request(names=["vehicle"])))
        told = any("cannot keep up" in each for each in said)
        if (told and any(each.done() for each in answers)) or len(answers) > 300:
            stop.set()

    node.create_timer(0.1, tick)
    node.run(executor, stop)
    assert len(answers) <= 300
    assert next(each for each in answers if each.done()).result().values[0].string_value == "fixed_wing"


def test_a_message_that_the_middleware_refuses_does_not_end_the_node(ros_context, capfd):
    """A context that has ended provokes it at will, which a subscriber that has stopped reading does not."""
    import rclpy
    from sensor_msgs.msg import Imu

    from bd_pseudo_attitude.ros.interfaces import send

    context = rclpy.Context()
    context.init(args=[], initialize_logging=False)
    publisher = rclpy.create_node("refused", context=context).create_publisher(Imu, "~/imu", 1)
    context.shutdown()
    with pytest.raises(RuntimeError):
        publisher.publish(Imu())
    send(publisher, Imu())
    assert "is lost" in capfd.readouterr().err
