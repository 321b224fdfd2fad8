"""Plays a recording into either estimating node.

The topic arguments name topics of the recording; they are needed only where the choice is not clear.
"""

from pathlib import Path

import yaml
from launch.actions import ExecuteProcess

from bd_pseudo_attitude.core.errors import AttitudeError
from bd_pseudo_attitude.core.options import Option
from bd_pseudo_attitude.core.settings import Settings
from bd_pseudo_attitude.drivers.choice import FIXES, VELOCITIES, TopicChoiceError, choose, imus_among
from bd_pseudo_attitude.drivers.presets import Topic
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_log
from bd_pseudo_attitude.messages import TWIST_WITH_COVARIANCE
from bd_pseudo_attitude.pipeline import with_vehicle
from bd_pseudo_attitude.ros.launching import actions, arguments
from bd_pseudo_attitude.ros.launching.arguments import Given, value_of
from bd_pseudo_attitude.ros.subscriptions import PARAMETERS
from launch import Action, LaunchDescription

BAG = Option("bag", "", "A ROS 2 bag or, with player:=mock, any log that can be read.", None, None)
PLAYER = Option("player", "rosbag", "ros2 bag play, or the mock.", ("rosbag", "mock"), None)
DISCOVERY_TIME = "3"  # s for the node to start before the bag plays
# For each topic of a recording: the argument that names it, and the node's parameters behind that.
ROLES = {
    "fix_topic": ("fix_topic", "input_fix"),
    "velocity_topic": ("vel_topic", "input_vel", "input_vel_with_covariance"),
    "reference_topic": ("reference_imu_topic", "input_reference_imu"),
    "imu_topic": ("imu_topic", "input_imu"),
    "odometry_topic": ("odom_topic", "input_odom"),
}


def _with_rosbag(bag: Path, given: Given, named: dict[str, str]) -> list[Action]:
    name, suggested = actions.chosen_node(given), {"use_sim_time": True, "driver": "auto"}
    if (bag / "metadata.yaml").is_file() and not given.get("driver"):
        metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
        listed = [each["topic_metadata"] for each in metadata["topics_with_message_count"] if each["message_count"]]
        held = [Topic(each["name"], each["type"]) for each in listed]
        fix, velocity = (
            _find(held, role, named, kinds) for role, kinds in (("fix_topic", FIXES), ("velocity_topic", VELOCITIES))
        )
        receiver = choose(held, fix, velocity)
        suggested.update(driver="generic", velocity_from_fix=not receiver.has_velocity)
        suggested.update((PARAMETERS.get(x.kind, "input_fix"), x.name) for x in (receiver.fix, receiver.velocity) if x)
        if receiver.fix and receiver.fix.kind not in PARAMETERS:
            suggested["driver"] = "auto"  # which finds out the type
        if name == "attitude_fusion" and len(imus := imus_among(held, raw=True)) == 1:
            suggested["input_imu"] = imus[0].name
        if velocity and velocity.kind == TWIST_WITH_COVARIANCE:
            given = {**given, "vel_topic": ""}
    command = ["ros2", "bag", "play", str(bag), "--clock", "--rate", str(value_of(actions.SPEED, given))]
    command += ["--delay", DISCOVERY_TIME, "--disable-keyboard-controls"]
    player = ExecuteProcess(cmd=command, output="screen", on_exit=actions.end_with("ros2 bag play"))
    return [actions.estimator(arguments.estimating(name, given, suggested)), player]


def _find(held: list[Topic], role: str, named: dict[str, str], kinds: tuple[str, ...]) -> Topic | None:
    fitting = [each for each in held if each.kind in kinds]
    found = [each for each in fitting if each.name.lstrip("/") == named[role].lstrip("/")]
    if named[role] and not found:
        raise TopicChoiceError(f"{role} {named[role]} is not in the bag; it has {', '.join(x.name for x in fitting)}")
    return found[0] if found else None


def _with_mock(bag: Path, given: Given, named: dict[str, str]) -> list[Action]:
    name = actions.chosen_node(given)
    log = open_log(bag, Topics(**named), reference=bool(named["reference_topic"]), imu=name == "attitude_fusion")
    suggested = {
        "use_sim_time": True,
        "velocity_from_fix": not log.has_velocity(),
        "vehicle": with_vehicle(Settings(), log).vehicle,
    }
    chosen = arguments.estimating(name, given, suggested)
    values = chosen.parameters
    for parameter in ("driver", *(each for _, *parameters in ROLES.values() for each in parameters)):
        values.pop(parameter, None)  # the mock has the usual names
    if named["reference_topic"]:
        values["input_reference_imu"] = "mock_receiver/truth"
    mock = {"source": str(bag), "driver": "generic_covariance", "speed": value_of(actions.SPEED, given), **named}
    mock["publish_clock"] = values["use_sim_time"]
    return [actions.estimator(chosen), actions.node("mock_receiver_node", chosen.namespace, mock)]


def _start(given: Given) -> list[Action]:
    bag = Path(given["bag"]).expanduser()
    if not (given["bag"] and bag.exists()):
        raise AttitudeError(f"bag: no such file or folder: {bag}" if given["bag"] else "name a recording with bag:=")
    values = arguments.estimating(actions.chosen_node(given), given).parameters
    named = {role: next((values[x] for x in parameters if x in values), "") for role, (_, *parameters) in ROLES.items()}
    try:
        return (_with_mock if value_of(PLAYER, given) == "mock" else _with_rosbag)(bag, given, named)
    except TopicChoiceError as error:
        choices = ", ".join(f"{ROLES[role][0]}:={x.name}" for role, topics in error.unclear.items() for x in topics)
        message = f"it is not clear which topics to play; choose among {choices}" if choices else str(error)
        for role, (argument, *_) in ROLES.items():
            message = message.replace(f"{role} ", f"{argument} ")
        raise AttitudeError(message) from None


def generate_launch_description() -> LaunchDescription:
    """Everything ends when the recording does."""
    options = [BAG, PLAYER, actions.SPEED, arguments.FUSION, *arguments.options_for("attitude_fusion")]
    return actions.description(options, _start)
