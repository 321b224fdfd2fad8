"""Starts the estimator's node and the mock receiver. It also takes the arguments of pseudo_attitude.launch.py."""

import os
from pathlib import Path

from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

ON_HUMBLE = os.environ.get("ROS_DISTRO") == "humble"
LOCALHOST = ("ROS_LOCALHOST_ONLY", "1") if ON_HUMBLE else ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")


def _mock(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    driver = given["driver"]
    if driver == "generic" and given["vel_with_covariance_topic"]:
        driver = "generic_covariance"
    parameters = {
        "flight": ParameterValue(given["flight"], value_type=str),
        "speed": float(given["speed"]),
        "driver": driver,
        "loop": True,
        "publish_clock": given["use_sim_time"].lower() == "true",
    }
    if given["faults"]:
        parameters["faults"] = given["faults"]
    topics = ("fix", "vel", "vel_with_covariance")
    return [
        Node(
            package="bd_pseudo_attitude",
            executable="mock_receiver_node",
            namespace=given["namespace"] or None,
            parameters=[parameters],
            remappings=[(name, given[f"{name}_topic"]) for name in topics if given[f"{name}_topic"]],
            output="screen",
            on_exit=Shutdown(),
        )
    ]


def generate_launch_description() -> LaunchDescription:
    """The flight loops until it is stopped."""
    node = PythonLaunchDescriptionSource(str(Path(__file__).with_name("pseudo_attitude.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument("flight", default_value="uav", description="A built-in flight or a YAML file"),
            DeclareLaunchArgument("speed", default_value="1.0", description="Multiple of real time"),
            DeclareLaunchArgument("faults", default_value="", description="Faults to inject, such as no_fix@10+3"),
            DeclareLaunchArgument(
                "localhost_only", default_value="true", description="Keep the made-up fixes off the network"
            ),
            SetEnvironmentVariable(*LOCALHOST, condition=IfCondition(LaunchConfiguration("localhost_only"))),
            IncludeLaunchDescription(node),
            OpaqueFunction(function=_mock),
        ]
    )
