"""Starts the fusion's node as all the localization that an outdoor Nav2 robot needs."""

import os
from pathlib import Path

from bd_pseudo_attitude.core.options import Option
from bd_pseudo_attitude.ros.launching import actions, arguments
from bd_pseudo_attitude.ros.launching.arguments import Given
from launch import Action, LaunchDescription

NODE = "attitude_fusion"
RESPAWN = Option("respawn", True, "Start the node again if it dies.", None, None)
FOR_NAV2 = {
    "vehicle": "ground",
    "driver": "auto",
    "publish_tf": True,
    "publish_odom_tf": True,
    "two_d_mode": True,
    "transform_tolerance": 0.3,
    "provisional_tf": True,
    "initial_heading_from_imu": True,
}


def _start(given: Given) -> list[Action]:
    name = "_".join(filter(None, [*given["namespace"].split("/"), NODE]))
    state_file = Path(os.environ.get("ROS_HOME") or "~/.ros", f"{name}.json")
    chosen = arguments.estimating(NODE, given, {**FOR_NAV2, "state_file": str(state_file)}, keep_defaults=True)
    return [*actions.estimator_with_viewer(chosen, given, arguments.value_of(RESPAWN, given))]


def generate_launch_description() -> LaunchDescription:
    """It takes the place of the two EKFs and navsat_transform_node. Every parameter of the node is an argument."""
    options = [each._replace(default=FOR_NAV2.get(each.name, each.default)) for each in arguments.options_for(NODE)]
    return actions.description([RESPAWN, *options], _start)
