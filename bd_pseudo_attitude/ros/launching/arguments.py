"""Launch arguments: every parameter is one, and all are checked before anything starts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from ...core.errors import SettingsError
from ...core.fusion.interface import FusionSettings
from ...core.options import Option, options_of
from ...core.settings import Settings
from ...drivers.aid_inputs import AID_INPUTS
from ...drivers.placement import MapSettings
from ...drivers.presets import PRESETS
from ..configuration.files import read_parameters
from ..configuration.options import Continuity, ImuTopics, Inputs
from ..fusion import madgwick
from ..interfaces import installed_fix
from ..parameters import changed

Given = Mapping[str, str]  # the launch's arguments; an empty one is not set

KINDS: dict[str, tuple[type, ...]] = {
    "pseudo_attitude": (Settings, Inputs),
    "attitude_fusion": (Settings, Inputs, FusionSettings, ImuTopics, MapSettings, Continuity),
}
REPLACED = {"attitude_fusion": madgwick.NODE_NAMES}  # the nodes whose parameter files are read too
# Further names for the topic parameters.
TOPIC_ARGUMENTS = {
    "fix_topic": "input_fix",
    "vel_topic": "input_vel",
    "vel_with_covariance_topic": "input_vel_with_covariance",
    "reference_imu_topic": "input_reference_imu",
    "imu_topic": "input_imu",
    **{each.argument: each.parameter for each in AID_INPUTS.values()},
}
NAMESPACE = Option("namespace", "", "The nodes' namespace.", None, None)
PARAMS_FILE = Option("params_file", "", "A parameter file; the arguments win over it.", None, None)
SIM_TIME = Option("use_sim_time", False, "Follow /clock.", None, None)
RVIZ = Option("rviz", False, "Show the pose in RViz.", None, None)
FUSION = Option("fusion", False, "Start attitude_fusion rather than pseudo_attitude.", None, None)


class Estimating(NamedTuple):
    """The node to start, with all its parameters, and what the user should be told."""

    name: str
    namespace: str
    parameters: dict[str, Any]
    warnings: list[str]


def options_for(node: str) -> list[Option]:
    """Return the arguments of a launch file that starts this node."""
    own = {each.name: each for kind in KINDS[node] for each in options_of(kind)}
    topics = [own[name]._replace(name=alias) for alias, name in TOPIC_ARGUMENTS.items() if name in own]
    return [NAMESPACE, PARAMS_FILE, SIM_TIME, RVIZ, *topics, *own.values()]


def value_of(option: Option, given: Given) -> Any:
    """Return an argument as the type of its option, or that option's default; raise a SettingsError for a bad one."""
    text = given.get(option.name, "")
    return _typed(option, text) if text else option.default


def _typed(option: Option, value: Any) -> Any:
    if isinstance(value, str) and isinstance(option.default, bool):
        value = {"true": True, "false": False}.get(value.lower(), value)
    elif isinstance(value, str):
        with suppress(ValueError):
            value = type(option.default)(value)
    option.check(value)
    return type(option.default)(value)


def misspelt(given: Iterable[str], options: Iterable[Option]) -> list[str]:
    """Return a warning for each argument that is nearly one of ours. Others may be an including launch file's."""
    known = [each.name for each in options]
    return [
        f"{name} is no argument of this launch file; did you mean {close}?"
        for name in given
        if name not in known
        for close in get_close_matches(name, known, 1, 0.8)
    ]


def estimating(
    node: str, given: Given, suggested: Mapping[str, Any] | None = None, keep_defaults: bool = False
) -> Estimating:
    """Return the node's parameters: the arguments over params_file over what is `suggested`.

    They are merged here, because ROS would merge all `/**` sections at the place of the first. A default that the
    file lists chooses nothing, but with `keep_defaults`.
    """
    namespace = "/" + given.get("namespace", "").strip("/")
    try:
        validate_namespace(namespace)
    except InvalidNamespaceException:
        raise SettingsError(f"namespace must be a ROS name, not {given['namespace']!r}") from None
    options = {each.name: each for each in options_for(node) if each not in (NAMESPACE, PARAMS_FILE, RVIZ)}
    values = dict(suggested or {})
    warnings: list[str] = []
    if given.get("params_file"):
        path = Path(given["params_file"]).expanduser()
        if not path.is_file():
            raise SettingsError(f"params_file: no such file: {path}")
        in_file, warning = read_parameters(path, f"{namespace.rstrip('/')}/{node}", REPLACED.get(node, ()))
        warnings += filter(None, [warning])
        for name, value in in_file.items():
            if name not in options or name in TOPIC_ARGUMENTS:
                values[name] = value  # the node names it, unless it is one of ROS's own
            elif (value := _typed(options[name], value)) != options[name].default or keep_defaults:
                values[name] = value
    values.update(
        (TOPIC_ARGUMENTS.get(name, name), value_of(x, given)) for name, x in options.items() if given.get(name)
    )
    for kind in KINDS[node]:
        changed(kind(), madgwick.translated(values)[0] if node in REPLACED else values)
    if values.get("driver") in PRESETS:
        installed_fix(PRESETS[values["driver"]])
    return Estimating(node, namespace, values, warnings)
