"""What to play of a recording, and the parameters that it suggests for the node."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from ...core.errors import AttitudeError
from ...core.fusion.interface import FusionSettings
from ...core.settings import Settings
from ...drivers.aid_inputs import FUSION_INPUTS
from ...drivers.choice import FIXES, IMUS, VELOCITIES, TopicChoiceError, choose, imus_among, is_source
from ...drivers.presets import Topic
from ...logs.bags.storage import Storage, storage_kind
from ...logs.base import Log, Topics
from ...optional import require
from ..configuration.options import OTHER_OUTPUT, ImuTopics
from ..parameters import changed
from ..subscriptions import PARAMETERS
from .arguments import Estimating


def topics_of(bag: Path) -> list[Topic] | None:
    """Return the topics that have messages, or None if only rosbag2 can tell. Raise for what is no ROS 2 bag."""
    if (bag / "metadata.yaml").is_file():
        yaml = require("yaml", "reading a bag's metadata")
        try:
            listed = yaml.safe_load((bag / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
            held = [each["topic_metadata"] for each in listed["topics_with_message_count"] if each["message_count"]]
            return [Topic(each["name"], each["type"]) for each in held]
        except (yaml.YAMLError, KeyError, TypeError):
            raise AttitudeError(f"{bag}: its metadata.yaml is damaged; player:=mock needs none") from None
    kind = storage_kind(bag) if bag.is_file() else None
    if kind not in (".db3", ".mcap"):
        what = "a ROS 1 bag" if kind else "a folder without metadata.yaml" if bag.is_dir() else "no ROS 2 bag"
        raise AttitudeError(f"{bag} is {what}, which ros2 bag cannot play: add player:=mock")
    with suppress(AttitudeError):  # without the library rosbags
        return [Topic(*key) for key, count in Storage(bag).counts.items() if count]
    return None


def require_receiver(held: list[Topic]) -> None:
    """Raise an AttitudeError unless a bag has fixes, or a velocity that may be a receiver's."""
    if not any(each.kind in FIXES or (each.kind in VELOCITIES and is_source(each)) for each in held):
        kinds = ", ".join(sorted({each.kind for each in held})) or "no message"
        raise AttitudeError(f"the bag has no fixes and no receiver's velocity; it holds {kinds}")


def receiver_in(held: list[Topic], named: Topics) -> dict[str, Any]:
    """Return the parameters for the receiver among a bag's topics."""
    fix, velocity = _find(held, "fix_topic", named, FIXES), _find(held, "velocity_topic", named, VELOCITIES)
    receiver = choose(held, fix, velocity)
    whole_solution = receiver.fix is not None and receiver.fix.kind not in PARAMETERS  # auto finds out its type
    found = {PARAMETERS.get(x.kind, "input_fix"): x.name for x in (receiver.fix, receiver.velocity) if x}
    return {"driver": "auto" if whole_solution else "generic", "velocity_from_fix": not receiver.has_velocity, **found}


def imu_in(held: list[Topic], named: Topics) -> str:
    """Return the IMU's topic among a bag's, or raise if there is none or several."""
    imu = _find(held, "imu_topic", named, IMUS)
    imus = [imu] if imu else imus_among(held, raw=True)
    if not imus:
        raise AttitudeError("the bag has no IMU to fuse: leave out fusion:=true")
    if len(imus) > 1:
        raise TopicChoiceError("", {"imu_topic": imus})
    return imus[0].name


def aids_in(held: list[Topic], named: Topics) -> dict[str, str]:
    """Return the parameters for the further sensors among a bag's topics, where those leave no doubt."""
    found = {aid: [x] if (x := _find(held, aid.role, named, (aid.kind,))) else aid.among(held) for aid in FUSION_INPUTS}
    return {aid.parameter: topics[0].name for aid, topics in found.items() if len(topics) == 1}


def _find(held: list[Topic], role: str, named: Topics, kinds: tuple[str, ...]) -> Topic | None:
    name, fitting = getattr(named, role), [each for each in held if each.kind in kinds]
    found = [each for each in fitting if each.name.lstrip("/") == name.lstrip("/")]
    if name and not found:
        raise TopicChoiceError(f"{role} {name} is not in the bag; it has {', '.join(x.name for x in fitting)}")
    return found[0] if found else None


def _resolved(chosen: Estimating, name: str) -> str:
    return name if name.startswith("/") else f"{chosen.namespace.rstrip('/')}/{name}"


def move_output_aside(chosen: Estimating) -> None:
    """Give the fusion's output another name if one of the node's inputs has its own."""
    values = chosen.parameters
    inputs = {_resolved(chosen, topic) for name, topic in values.items() if name.startswith("input_")}
    if "output_imu" not in values and _resolved(chosen, ImuTopics.output_imu) in inputs:
        values["output_imu"] = OTHER_OUTPUT
        chosen.warnings.append(f"the bag's {ImuTopics.output_imu} is an input, so the result is on {OTHER_OUTPUT}")


def without_outputs(held: list[Topic], chosen: Estimating) -> list[str]:
    """Return the topics to play: all but those that the node or the player publishes itself."""
    ours = {"/clock", "/diagnostics"}
    if chosen.name == "attitude_fusion":
        ours.add(_resolved(chosen, chosen.parameters.get("output_imu", ImuTopics.output_imu)))
    private = _resolved(chosen, f"{chosen.name}/")
    return [each.name for each in held if each.name not in ours and not each.name.startswith(private)]


def add_installation(chosen: Estimating, log: Log) -> None:
    """Set the mounting and the lever arm from a bag's /tf_static, for a player that will not send that."""
    given = changed(FusionSettings(), chosen.parameters)
    found = log.installation(given, changed(Settings(), chosen.parameters).body_frame).settings
    chosen.parameters.update((name, x) for name, x in vars(found).items() if x != getattr(given, name))
