"""Plays a recording into the estimator's node. It also takes the arguments of pseudo_attitude.launch.py.

The topic arguments name topics of the recording; they are needed only where several fit.
"""

from pathlib import Path

import yaml
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription

TYPES = {
    "fix_topic": "sensor_msgs/msg/NavSatFix",
    "vel_topic": "geometry_msgs/msg/TwistStamped",
    "vel_with_covariance_topic": "geometry_msgs/msg/TwistWithCovarianceStamped",
}
DISCOVERY_TIME = "3"  # s for the node to start before the bag plays


def _estimator(**arguments: str) -> Action:
    source = PythonLaunchDescriptionSource(str(Path(__file__).with_name("pseudo_attitude.launch.py")))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def _topics_by_type(bag: Path, given: dict[str, str]) -> dict[str, str]:
    """Return the input topics that a bag's metadata settles and that the arguments leave open."""
    if given.get("driver", "generic") != "generic" or not (bag / "metadata.yaml").is_file():
        return {}
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    topics = [each["topic_metadata"] for each in metadata["topics_with_message_count"] if each["message_count"]]
    found = {}
    for keys in (["fix_topic"], ["vel_topic", "vel_with_covariance_topic"]):
        fitting = [(key, topic["name"]) for key in keys for topic in topics if topic["type"] == TYPES[key]]
        if not any(given.get(key) for key in keys):
            if len(fitting) > 1:
                raise ValueError(f"several topics fit; give one of {', '.join(':='.join(each) for each in fitting)}")
            found.update(fitting)
    return found


def _replay(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    bag, sim_time = Path(given["bag"]).expanduser(), given["use_sim_time"].lower() == "true"
    if not bag.exists():
        raise FileNotFoundError(f"bag: no such file or folder: {bag}")
    if given["player"] == "rosbag":
        command = ["ros2", "bag", "play", str(bag), "--clock", "--rate", given["speed"], "--delay", DISCOVERY_TIME]
        command += ["--disable-keyboard-controls"]
        player = ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())
        return [_estimator(**_topics_by_type(bag, given)), player]
    chosen = {
        "source": str(bag),
        "fix_topic": given.get("fix_topic"),
        "velocity_topic": given.get("vel_topic") or given.get("vel_with_covariance_topic"),
        "reference_topic": given.get("reference_imu_topic"),
    }
    mock = Node(
        package="bd_pseudo_attitude",
        executable="mock_receiver_node",
        namespace=given.get("namespace") or None,
        parameters=[
            {name: ParameterValue(value, value_type=str) for name, value in chosen.items() if value},
            {"speed": float(given["speed"]), "publish_clock": sim_time, "driver": "generic_covariance"},
        ],
        output="screen",
        on_exit=Shutdown(),
    )
    inputs = {key: key.removesuffix("_topic") for key in TYPES}
    return [_estimator(**inputs, reference_imu_topic="mock_receiver/truth" if chosen["reference_topic"] else ""), mock]


def generate_launch_description() -> LaunchDescription:
    """Everything ends when the recording does."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A ROS 2 bag or, with player:=mock, any log that can be read"),
            DeclareLaunchArgument(
                "player", default_value="rosbag", choices=["rosbag", "mock"], description="ros2 bag play, or the mock."
            ),
            DeclareLaunchArgument("speed", default_value="1.0", description="Multiple of real time"),
            DeclareLaunchArgument("use_sim_time", default_value="true", description="Follow the recording's clock"),
            DeclareLaunchArgument("namespace", default_value="", description="The nodes' namespace"),
            DeclareLaunchArgument("params_file", default_value="", description="A parameter file"),
            *(
                DeclareLaunchArgument(key, default_value="", description=f"The recording's {kind} topic")
                for key, kind in TYPES.items()
            ),
            OpaqueFunction(function=_replay),
        ]
    )
