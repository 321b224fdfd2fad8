"""Every aid of the fusion has a topic and columns, and the topics are told from their like."""

import pytest

from bd_pseudo_attitude import ExternalPose, Fix, Heading, MagneticField, Pressure, Velocity, WheelSpeed
from bd_pseudo_attitude.core.fusion.aids import AIDS
from bd_pseudo_attitude.drivers.aid_inputs import AID_INPUTS
from bd_pseudo_attitude.drivers.presets import Topic
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.tables.vocabulary import AID_COLUMNS

BAROMETER = AID_INPUTS[Pressure]


@pytest.mark.parametrize("inputs", [AID_INPUTS, AID_COLUMNS], ids=["topic", "columns"])
def test_each_sample_of_an_aid_has_an_input(inputs):
    taken = {kind for aid in AIDS if aid.feed for kind in aid.feed.samples}
    in_their_own_file = {ExternalPose} if inputs is AID_COLUMNS else set()
    assert set(inputs) == taken - {Fix, Velocity} - in_their_own_file


def test_each_topic_can_be_named_in_a_bag_in_the_node_and_in_a_launch(ros_context):
    from bd_pseudo_attitude.ros.launching.arguments import estimating

    named = {each.argument: f"my/{each.topic}" for each in AID_INPUTS.values()}
    expected = {each.parameter: f"my/{each.topic}" for each in AID_INPUTS.values()}
    assert estimating("attitude_fusion", named).parameters == expected
    assert estimating("pseudo_attitude", named).parameters == {"input_odom": "my/odom"}
    assert {each.role for each in AID_INPUTS.values()} <= vars(Topics()).keys()


@pytest.mark.parametrize(
    ("names", "found"),
    [
        ("/pressure /baro/data", "/pressure"),
        ("/mavros/imu/diff_pressure /mavros/imu/static_pressure", "/mavros/imu/static_pressure"),
        ("/mavros/imu/atm_pressure", "/mavros/imu/atm_pressure"),
        ("/diffbot/pressure", "/diffbot/pressure"),
        ("/baro/0 /baro/1", "/baro/0 /baro/1"),
        ("/mavros/imu/diff_pressure /pitot/pressure /differential/pressure /depth/pressure /tyre_pressure", ""),
    ],
)
def test_only_the_pressure_of_the_still_air_is_found(names, found):
    topics = [Topic("/pressure", "std_msgs/msg/Float64"), *(Topic(name, BAROMETER.kind) for name in names.split())]
    assert [each.name for each in BAROMETER.among(topics)] == found.split()


@pytest.mark.parametrize(
    "sample",
    [
        WheelSpeed(7.0, 1.5, 0.25, -0.5),
        Heading(7.0, 1.0, 0.02),
        Pressure(7.0, 9e4),
        MagneticField(7.0, 1e-5, 2e-5, -4e-5),
    ],
)
def test_a_message_without_a_stamp_has_the_time_of_its_arrival(ros_context, sample):
    from bd_pseudo_attitude.ros.interfaces import class_of

    aid = AID_INPUTS[type(sample)]
    aid.fill(message := class_of(aid.kind)(), sample)
    assert aid.samples(message, 7.0) == [pytest.approx(sample)]


def test_a_replay_gives_the_node_the_barometer_of_its_bag(ros_context):
    from bd_pseudo_attitude.ros.launching.recording import aids_in

    held = [Topic(name, BAROMETER.kind) for name in ("/baro/0", "/baro/1")]
    assert aids_in(held, Topics()) == {}
    assert aids_in(held[:1], Topics()) == {"input_pressure": "/baro/0"}
    assert aids_in(held, Topics(pressure_topic="baro/1")) == {"input_pressure": "/baro/1"}
