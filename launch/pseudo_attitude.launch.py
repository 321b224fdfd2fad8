"""Starts the estimator's node: attitude from GNSS alone."""

from bd_pseudo_attitude.ros.launching import actions, arguments
from launch import LaunchDescription

NODE = "pseudo_attitude"


def generate_launch_description() -> LaunchDescription:
    """Every parameter of the node is an argument."""
    return actions.description(
        arguments.options_for(NODE),
        lambda given: actions.estimator_with_viewer(arguments.estimating(NODE, given), given),
    )
