"""Plays a recording into either estimating node.

The topic arguments name topics of the recording; they are needed only where the choice is not clear.
"""

from pathlib import Path

from launch.actions import ExecuteProcess

from bd_pseudo_attitude.core.errors import AttitudeError
from bd_pseudo_attitude.core.options import Option, options_of
from bd_pseudo_attitude.core.settings import Settings
from bd_pseudo_attitude.drivers.aid_inputs import AID_INPUTS
from bd_pseudo_attitude.drivers.choice import TopicChoiceError
from bd_pseudo_attitude.drivers.presets import PRESETS
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_log
from bd_pseudo_attitude.pipeline import with_vehicle
from bd_pseudo_attitude.ros.launching import actions, arguments, recording
from bd_pseudo_attitude.ros.launching.arguments import Given, value_of
from launch import Action, LaunchDescription

BAG = Option("bag", "", "A ROS 2 bag or, with player:=mock, any log that can be read.", None, None)
PLAYER = Option("player", "rosbag", "ros2 bag play, or the mock.", ("rosbag", "mock"), None)
LOOP, START_OFFSET = actions.MOCK["loop"], actions.MOCK["start_offset"]
COLUMNS = next(each for each in options_of(Topics) if each.name == "columns")
DISCOVERY_TIME = "3"  # s for the node to start before the bag plays
# For each topic of a recording: the argument that names it, and the node's parameters behind that.
ROLES = {
    "fix_topic": ("fix_topic", "input_fix"),
    "velocity_topic": ("vel_topic", "input_vel", "input_vel_with_covariance"),
    "reference_topic": ("reference_imu_topic", "input_reference_imu"),
    "imu_topic": ("imu_topic", "input_imu"),
    **{each.role: (each.argument, each.parameter) for each in AID_INPUTS.values()},
}


def _with_rosbag(bag: Path, given: Given, named: Topics) -> list[Action]:
    name, held, offset = actions.chosen_node(given), recording.topics_of(bag), value_of(START_OFFSET, given)
    suggested = {"use_sim_time": True, "driver": "auto"}
    if held is not None:
        recording.require_receiver(held)
        receiver = {} if given.get("driver") else recording.receiver_in(held, named)
        suggested.update(receiver)
        if "input_vel_with_covariance" in receiver:
            given = {**given, "vel_topic": ""}
        preset = PRESETS.get(given.get("driver", ""))
        if name == "attitude_fusion":
            suggested.update(recording.aids_in(held, named))
            if not (preset and preset.imu):
                suggested["input_imu"] = recording.imu_in(held, named)
    chosen = arguments.estimating(name, given, suggested)
    if name == "attitude_fusion":
        recording.move_output_aside(chosen)
        if offset and "/tf_static" in (each.name for each in held or ()):  # it lies in the part that is left out
            recording.add_installation(chosen, open_log(bag, named, reference=False, imu=True))
    command = ["ros2", "bag", "play", str(bag), "--clock", "--rate", str(value_of(actions.SPEED, given))]
    command += ["--delay", DISCOVERY_TIME, "--disable-keyboard-controls", *["--loop"] * value_of(LOOP, given)]
    command += ["--start-offset", str(offset)] if offset else []
    command += ["--topics", *recording.without_outputs(held, chosen)] if held else []
    player = ExecuteProcess(cmd=command, output="screen", on_exit=actions.end_with("ros2 bag play"))
    return [*actions.estimator_with_viewer(chosen, given), player]


def _with_mock(bag: Path, given: Given, named: Topics) -> list[Action]:
    name = actions.chosen_node(given)
    log = open_log(bag, named, reference=bool(named.reference_topic), imu=name == "attitude_fusion")
    suggested = {
        "use_sim_time": True,
        "velocity_from_fix": not log.has_velocity(),
        "vehicle": with_vehicle(Settings(), log).vehicle,
    }
    chosen = arguments.estimating(name, given, suggested)
    values = chosen.parameters
    for parameter in ("driver", *(each for _, *parameters in ROLES.values() for each in parameters)):
        values.pop(parameter, None)  # the mock has the usual names
    if named.reference_topic:
        values["input_reference_imu"] = "mock_receiver/truth"
    if name == "attitude_fusion":
        if log.lacks_imu:
            raise log.error(f"no IMU samples can be read: {log.lacks_imu}")
        recording.add_installation(chosen, log)
    mock = {"source": str(bag), "driver": "generic_covariance", "publish_clock": values["use_sim_time"], **vars(named)}
    mock.update((each.name, value_of(each, given)) for each in (actions.SPEED, LOOP, START_OFFSET))
    return [*actions.estimator_with_viewer(chosen, given), actions.node("mock_receiver_node", chosen.namespace, mock)]


def _start(given: Given) -> list[Action]:
    bag = Path(given["bag"]).expanduser()
    if not (given["bag"] and bag.exists()):
        raise AttitudeError(f"bag: no such file or folder: {bag}" if given["bag"] else "name a recording with bag:=")
    values = arguments.estimating(actions.chosen_node(given), given).parameters
    topics = {role: next((values[x] for x in names if x in values), "") for role, (_, *names) in ROLES.items()}
    named = Topics(
        **topics, track_convention=values.get("track_convention", Topics.track_convention), columns=given["columns"]
    )
    try:
        return (_with_mock if value_of(PLAYER, given) == "mock" else _with_rosbag)(bag, given, named)
    except TopicChoiceError as error:
        choices = ", ".join(f"{ROLES[role][0]}:={x.name}" for role, topics in error.unclear.items() for x in topics)
        message = f"it is not clear which topics to play; choose among {choices}" if choices else str(error)
        for role, (argument, *_) in ROLES.items():
            message = message.replace(f"{role} ", f"{argument} ")
        raise AttitudeError(message) from None


def generate_launch_description() -> LaunchDescription:
    """Unless it loops, everything ends when the recording does."""
    options = [BAG, PLAYER, actions.SPEED, LOOP, START_OFFSET, COLUMNS, arguments.FUSION]
    return actions.description([*options, *arguments.options_for("attitude_fusion")], _start)
