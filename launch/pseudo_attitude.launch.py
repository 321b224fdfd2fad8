"""Starts the estimator's node."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

CONFIG = Path(get_package_share_directory("bd_pseudo_attitude"), "config")
# Launch arguments that set a parameter, unless they are left empty.
OVERRIDES = {
    "fix_topic": ("input_fix", "The NavSatFix topic"),
    "vel_topic": ("input_vel", "The TwistStamped topic"),
    "vel_with_covariance_topic": ("input_vel_with_covariance", "The TwistWithCovarianceStamped topic"),
    "reference_imu_topic": ("input_reference_imu", "The Imu topic to cross-check against"),
    "vehicle": ("vehicle", "fixed_wing, ground or marine"),
}


def _node(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    files = [CONFIG / "drivers" / f"{given['driver']}.yaml"] if given["driver"] != "generic" else []
    if given["params_file"]:
        files.append(Path(given["params_file"]).expanduser())
        if not files[-1].is_file():  # launch_ros would only warn, and start the node with the defaults
            raise FileNotFoundError(f"params_file: no such file: {files[-1]}")
    values = {name: ParameterValue(given[key], value_type=str) for key, (name, _) in OVERRIDES.items() if given[key]}
    if given["use_sim_time"]:
        values["use_sim_time"] = given["use_sim_time"].lower() == "true"
    return [
        Node(
            package="bd_pseudo_attitude",
            executable="pseudo_attitude_node",
            namespace=given["namespace"] or None,
            parameters=[*map(str, files), *([values] if values else [])],
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    """Later sources win: the driver's file, then params_file, then the arguments."""
    drivers = ["generic", *sorted(file.stem for file in (CONFIG / "drivers").glob("*.yaml"))]
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace"),
            DeclareLaunchArgument("params_file", default_value="", description="A parameter file"),
            DeclareLaunchArgument("driver", default_value="generic", choices=drivers, description="The GNSS driver."),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="",
                choices=["", "true", "false", "True", "False"],
                description="Follow /clock.",
            ),
            *(DeclareLaunchArgument(key, default_value="", description=text) for key, (_, text) in OVERRIDES.items()),
            OpaqueFunction(function=_node),
        ]
    )
