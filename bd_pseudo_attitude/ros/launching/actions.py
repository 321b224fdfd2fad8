"""The launch files' actions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix, get_package_share_directory
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription

from ...core.errors import AttitudeError, SettingsError
from ...core.options import Option, options_of
from ...core.settings import Settings
from ...sim.aids import parse_sensors
from ...sim.drivers import DRIVERS
from ...sim.faults import parse_faults
from ...sim.plan import load_plan
from ...sim.playback import MOCK_FLIGHT, MockSettings
from ...sim.simulation import Scenario
from ..fusion import madgwick
from ..main import REFUSED
from .arguments import FUSION, RVIZ, Estimating, Given, estimating, misspelt, value_of

PACKAGE = "bd_pseudo_attitude"
MOCK = {each.name: each for each in options_of(MockSettings)}
SPEED = MOCK["speed"]
FLIGHT = Option("flight", MOCK_FLIGHT, "A built-in flight or a YAML file.", None, None)
LOCALHOST = Option("localhost_only", True, "Keep the made-up fixes off the network.", None, None)
SENSORS = next(each for each in options_of(Scenario) if each.name == "sensors")
SIMULATION = [FLIGHT, SENSORS, SPEED, MOCK["faults"], LOCALHOST]


def description(options: Iterable[Option], start: Callable[[Given], list[Any]]) -> LaunchDescription:
    """Return a launch with these arguments, whose actions `start` makes; it raises for bad arguments.

    It is one scoped group, so that a file which includes it keeps its own arguments, such as Nav2's params_file.
    """
    listed = list(options)

    def checked(context: Any) -> list[Any]:
        for warning in misspelt(context.launch_configurations, listed):
            warn(warning)
        return start(context.launch_configurations)

    declared = [DeclareLaunchArgument(each.name, default_value="", description=_described(each)) for each in listed]
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=checked)], scoped=True)])


def _described(option: Option) -> str:
    choices = f" One of: {', '.join(option.choices)}." if option.choices else ""
    return option.description + choices + (f" If empty: {option.default}." if option.default != "" else "")


def warn(text: str) -> None:
    """Tell the user."""
    get_logger(PACKAGE).warning(text)


def end_with(name: str) -> Callable[[Any, Any], Any]:
    """Return an `on_exit` that ends the launch, and with an error if the process failed by itself."""

    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode:
            raise RuntimeError(f"{name} has ended with status {event.returncode}")
        return [Shutdown(reason=f"{name} has ended")]

    return on_exit


def start_again(name: str) -> Callable[[Any, Any], Any]:
    """Return an `on_exit` for a process that is respawned. One that has refused to start would only do so again."""

    def on_exit(event: Any, context: Any) -> None:
        if event.returncode == REFUSED and not context.is_shutdown:
            raise RuntimeError(f"{name} has ended with status {event.returncode}")
        if not context.is_shutdown:
            warn(f"{name} has ended with status {event.returncode}, and is started again")

    return on_exit


def node(
    executable: str, namespace: str, values: Mapping[str, Any], package: str = PACKAGE, respawn: bool = False,
    **more: Any,
) -> Node:  # fmt: skip
    """Return a node whose end is the launch's, unless it is to `respawn`."""
    typed = {
        name: ParameterValue(x, value_type=str) if isinstance(x, str) else x for name, x in values.items() if x != ""
    }
    return Node(
        package=package, executable=executable, namespace=namespace if namespace != "/" else None,
        parameters=[typed] if typed else None, output="screen",
        respawn=respawn, on_exit=(start_again if respawn else end_with)(executable), **more,
    )  # fmt: skip


def chosen_node(given: Given) -> str:
    """Return the name of the node that the argument `fusion` asks for."""
    return "attitude_fusion" if value_of(FUSION, given) else "pseudo_attitude"


def estimator(chosen: Estimating, respawn: bool = False) -> Node:
    """Return the estimating node."""
    for warning in chosen.warnings:
        warn(warning)
    return node(f"{chosen.name}_node", chosen.namespace, chosen.parameters, respawn=respawn)


def estimator_with_viewer(chosen: Estimating, given: Given, respawn: bool = False) -> list[Node]:
    """Return the estimating node, and RViz if it is asked for. Closing that ends nothing."""
    if not value_of(RVIZ, given):
        return [estimator(chosen, respawn)]
    require_package("rviz2")
    values = chosen.parameters
    world = (madgwick.translated(values)[0] if chosen.name == "attitude_fusion" else values).get("world_frame")
    viewer = Node(
        package="rviz2", executable="rviz2", namespace=chosen.namespace if chosen.namespace != "/" else None,
        arguments=["-d", str(config("attitude.rviz")), "-f", world or Settings.world_frame],
        parameters=[{"use_sim_time": values.get("use_sim_time", False)}],
    )  # fmt: skip
    return [estimator(chosen, respawn), viewer]


def config(name: str) -> Path:
    """Return the path of a file that is installed from the folder config."""
    return Path(get_package_share_directory(PACKAGE), "config", name)


def require_package(name: str) -> None:
    """Raise an AttitudeError that says how to install a ROS package, if it is missing."""
    try:
        get_package_prefix(name)
    except PackageNotFoundError:
        raise AttitudeError(f"{name} is missing: sudo apt install ros-$ROS_DISTRO-{name.replace('_', '-')}") from None


def simulation(given: Given, loop: bool = True) -> tuple[Estimating, list[Any]]:
    """Return the estimating node for a simulated flight, and the actions that must come before it."""
    flight, faults = value_of(FLIGHT, given), value_of(MOCK["faults"], given)
    conditions, sensors = load_plan(flight).conditions, value_of(SENSORS, given)
    suggested: dict[str, Any] = {"vehicle": conditions.vehicle}
    if "magnetometer" in parse_sensors(sensors or conditions.sensors) and value_of(FUSION, given):
        suggested["use_mag"] = True
    fixes_only = any(fault.name == "fixes_only" for fault in parse_faults(faults))
    chosen = estimating(chosen_node(given), given, {**suggested, "velocity_from_fix": fixes_only})
    values = chosen.parameters
    driver = values.get("driver", "generic")
    if driver in ("generic", "auto"):
        driver = "generic_covariance" if "input_vel_with_covariance" in values else "generic"
    if driver not in DRIVERS:
        raise SettingsError(f"the mock cannot imitate driver {driver}; it can {', '.join(DRIVERS)}")
    imitated = DRIVERS[driver]
    velocity = "input_vel_with_covariance" if imitated.covariance else "input_vel"
    sent = {"input_fix": imitated.fix_topic, velocity: imitated.velocity_topic, "input_imu": "imu/data_raw"}
    if chosen.name == "attitude_fusion" and driver == "mavros":
        values.setdefault("input_imu", "mavros/imu/data_raw")
    mock = {"flight": flight, "faults": faults, "speed": value_of(SPEED, given), "driver": driver, "loop": loop}
    mock["sensors"] = sensors
    mock["publish_clock"] = values.get("use_sim_time", False)
    remappings = [(topic, values[name]) for name, topic in sent.items() if name in values]
    actions = [node("mock_receiver_node", chosen.namespace, mock, remappings=remappings)]
    if value_of(LOCALHOST, given):
        humble = os.environ.get("ROS_DISTRO") == "humble"
        name, value = ("ROS_LOCALHOST_ONLY", "1") if humble else ("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
        actions.insert(0, SetEnvironmentVariable(name, value))
    return chosen, actions
