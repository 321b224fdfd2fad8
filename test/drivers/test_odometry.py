"""A lidar's or a camera's Odometry is told from the wheels', and placed by the URDF."""

import pytest

from bd_pseudo_attitude import FusionSettings, messages
from bd_pseudo_attitude.drivers import odometry
from bd_pseudo_attitude.drivers.presets import Topic
from bd_pseudo_attitude.drivers.transforms import FrameTree, Link, Transform
from bd_pseudo_attitude.drivers.urdf import installation

OURS = "/attitude_fusion/odometry /odometry/filtered /mavros/local_position/odom"


@pytest.mark.parametrize(
    ("names", "external", "wheels"),
    [
        ("/kiss/odometry /odom", "/kiss/odometry", "/odom"),
        ("/Odometry", "/Odometry", ""),
        (
            "/lio_sam/mapping/odometry /lio_sam/mapping/odometry_incremental",
            "/lio_sam/mapping/odometry_incremental",
            "",
        ),
        ("/odom@/rgbd_odometry /diff_drive_controller/odom", "/odom", "/diff_drive_controller/odom"),
        ("/rtabmap/odom", "/rtabmap/odom", ""),
        ("/zed/zed_node/odom@/zed/zed_node", "/zed/zed_node/odom", ""),
        ("/camera/pose/sample", "/camera/pose/sample", ""),
        ("/visual_slam/tracking/odometry", "/visual_slam/tracking/odometry", ""),
        ("/ov_msckf/odomimu /external_odom", "/external_odom", ""),
        ("/lidar_bot/odom@/lidar_bot/base", "", "/lidar_bot/odom"),
        ("/helios/odom", "", "/helios/odom"),
    ],
)
def test_each_is_found_and_neither_is_taken_for_the_other(names, external, wheels):
    named = (each.partition("@") for each in f"{names} {OURS}".split())
    topics = [Topic(name, messages.ODOMETRY, node) for name, _, node in named]
    assert [each.name for each in odometry.external_among(topics)] == external.split()
    assert [each.name for each in odometry.wheels_among(topics)] == wheels.split()


def test_a_lost_odometry_is_no_standstill_and_poses_alone_are_named(ros_context):
    from nav_msgs.msg import Odometry

    read, message = odometry.WheelReader(), Odometry()
    assert len(read(message, 1.0)) == 1
    assert not read.remark
    message.pose.pose.position.x = 2.0
    read(message, 2.0)
    assert "poses and no twist" in read.remark
    message.pose.covariance[0] = message.twist.covariance[0] = 9999.0
    assert read(message, 3.0) == []
    assert not any(odometry.read_pose(message, 3.0).quaternion)


def test_the_urdf_places_its_sensor_unless_the_parameters_do():
    tree = FrameTree()
    tree.add("imu", Link("base_link", Transform((0.1, 0.0, 0.2))))
    tree.add("optical", Link("base_link", Transform((0.5, -0.1, 0.4), (-0.5, 0.5, -0.5, 0.5))))
    found = installation(FusionSettings(), tree, "base_link", "imu", "", "optical").settings
    assert found.external_odom_arm == pytest.approx((0.4, -0.1, 0.2))
    assert (found.external_odom_roll_deg, found.external_odom_yaw_deg) == pytest.approx((-90, -90))
    found = installation(FusionSettings(external_odom_yaw_deg=5.0), tree, "base_link", "imu", "", "base_link").settings
    assert (found.external_odom_yaw_deg, *found.external_odom_arm) == pytest.approx((5, -0.1, 0, -0.2))
