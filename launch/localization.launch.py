"""From a driver to robot_localization: either estimating node, the transforms, the EKF and navsat_transform_node."""

from pathlib import Path

from bd_pseudo_attitude.core.errors import AttitudeError
from bd_pseudo_attitude.core.fusion.interface import FusionSettings
from bd_pseudo_attitude.core.fusion.rotations import IDENTITY
from bd_pseudo_attitude.core.options import Option, options_of
from bd_pseudo_attitude.core.settings import Settings
from bd_pseudo_attitude.ros.configuration.files import read_parameters
from bd_pseudo_attitude.ros.configuration.options import KEEP, Inputs
from bd_pseudo_attitude.ros.launching import actions, arguments
from bd_pseudo_attitude.ros.launching.arguments import Estimating, Given, value_of
from bd_pseudo_attitude.ros.parameters import changed
from launch import Action, LaunchDescription

CONFIG = actions.config("robot_localization.yaml")
MOCK = Option("mock", False, "Start the mock receiver too, and take flight, speed and faults.", None, None)
TRANSFORMS = Option("transforms", True, "Publish the antenna's and the IMU's frames; false if a URDF does.", None, None)
IMU_FRAME = Option("imu_frame", "imu_link", "frame_id of the IMU's messages.", None, None)
EKF_FILE = Option("localization_file", "", "Parameters of robot_localization, over those that are shipped.", None, None)


def _transforms(chosen: Estimating, given: Given) -> list[Action]:
    values = chosen.parameters
    arms = {each.name: value_of(each, given) for each in options_of(FusionSettings) if each.name.startswith("antenna")}
    mounting, body = changed(FusionSettings(), {**arms, **values}), changed(Settings(), values).body_frame
    frames = {changed(Inputs(), values).antenna_frame: (*mounting.lever_arm, *IDENTITY)}
    if chosen.name == "attitude_fusion":
        frames[value_of(IMU_FRAME, given)] = (0.0, 0.0, 0.0, *(mounting.mounting or IDENTITY))
    return [
        actions.node(
            "static_transform_publisher", chosen.namespace, {}, "tf2_ros",
            arguments=["--frame-id", body, "--child-frame-id", frame]
            + [word for axis, x in zip("x y z qx qy qz qw".split(), pose) for word in (f"--{axis}", f"{x:.9f}")],
        )
        for frame, pose in frames.items()
        if frame != body
    ]  # fmt: skip


def _localization(chosen: Estimating, given: Given) -> list[Action]:
    values, nodes = chosen.parameters, []
    settings = changed(Settings(), values)
    # The body's attitude, since robot_localization misreads that of an IMU that is pitched or lies on its side.
    wiring = {"imu0": f"{chosen.name}/imu", "base_link_frame": settings.body_frame}
    for executable, name, own in (("ekf_node", "ekf_filter_node", wiring), ("navsat_transform_node",) * 2 + ({},)):
        parameters = {
            **read_parameters(CONFIG, f"/{name}")[0],
            **own,
            "use_sim_time": values.get("use_sim_time", False),
        }
        if given["localization_file"]:
            path = Path(given["localization_file"]).expanduser()
            parameters.update(read_parameters(path, f"{chosen.namespace.rstrip('/')}/{name}")[0])
        # Until the first attitude, navsat_transform_node logs its datum at every fix, which would bury our messages.
        quiet = ["--ros-args", "--log-level", "warn"] * (name == "navsat_transform_node")
        more = {"name": name, "remappings": [("gps/fix", f"{chosen.name}/fix")], "arguments": quiet}
        nodes.append(actions.node(executable, chosen.namespace, parameters, "robot_localization", **more))
    return nodes


def _start(given: Given) -> list[Action]:
    actions.require_package("robot_localization")
    if value_of(MOCK, given):
        fast = value_of(actions.SPEED, given) != 1.0  # then the EKF must run on the flight's clock
        chosen, mock = actions.simulation({**given, "use_sim_time": "true"} if fast else given, loop=False)
    else:
        chosen, mock = arguments.estimating(actions.chosen_node(given), given), []
    if chosen.parameters.get("output_convention", "enu") != "enu":
        raise AttitudeError("robot_localization takes east-north-up: leave output_convention at enu")
    if chosen.parameters.get("publish_before_heading"):
        raise AttitudeError(
            "navsat_transform_node must not hear a heading that is not known: unset publish_before_heading"
        )
    if not value_of(TRANSFORMS, given):  # the URDF knows the antenna by the name that its driver gives it
        chosen.parameters.setdefault("antenna_frame", KEEP)
    elif chosen.parameters.get("antenna_frame") == KEEP:
        raise AttitudeError(f"antenna_frame:={KEEP} is for a frame that a URDF publishes: add transforms:=false")
    transforms = _transforms(chosen, given) if value_of(TRANSFORMS, given) else []
    return [*mock, *actions.estimator_with_viewer(chosen, given), *transforms, *_localization(chosen, given)]


def generate_launch_description() -> LaunchDescription:
    """Nothing comes out on odometry/filtered until the first attitude."""
    options = [arguments.FUSION, MOCK, TRANSFORMS, IMU_FRAME, EKF_FILE, *actions.SIMULATION]
    return actions.description([*options, *arguments.options_for("attitude_fusion")], _start)
