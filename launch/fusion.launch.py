"""Starts the fusion's node: attitude from GNSS and an IMU."""

from bd_pseudo_attitude.ros.launching import actions, arguments
from launch import LaunchDescription

NODE = "attitude_fusion"


def generate_launch_description() -> LaunchDescription:
    """Every parameter of the node is an argument."""
    return actions.description(
        arguments.options_for(NODE),
        lambda given: actions.estimator_with_viewer(arguments.estimating(NODE, given), given),
    )
