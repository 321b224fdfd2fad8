"""What a parameter file says to one node, and what in it goes unheard."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...core.errors import SettingsError
from ...yaml_files import load_yaml

ROS_OWN = ("use_sim_time", "qos_overrides.", "start_type_description_service")


def read_parameters(path: Path, node: str, replaces: Collection[str] = ()) -> tuple[dict[str, Any], str]:
    """Return the values for the node with the full name `node`, later sections winning, and a warning if none.

    The sections of the nodes that it `replaces` count too, and lose against its own.
    """
    try:
        document = load_yaml(path, "reading a parameter file")
    except SettingsError as error:
        raise SettingsError(f"{path} cannot be read: {error}") from error
    sections = list(_sections(document, ""))
    values = dict(each for name, part in sections if name.rpartition("/")[2] in replaces for each in _flat(part, ""))
    for name, section in sections:
        wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
        if re.fullmatch("".join(wildcards.get(part, f"/{re.escape(part)}") for part in name.split("/") if part), node):
            values.update(_flat(section, ""))
    if values:
        return values, ""
    found = f"its sections are {', '.join(name for name, _ in sections)}" if sections else "it has no ros__parameters"
    return values, f"nothing in {path} applies to the node {node}: {found}; a section /** applies to every node"


def unknown_names(given: Collection[str], known: Collection[str]) -> list[str]:
    """Return a warning for each name that is no parameter."""
    return [
        f"{name} is no parameter of this node"
        + "".join(f"; did you mean {x}?" for x in get_close_matches(name, known, 1))
        for name in given
        if name not in known and not name.startswith(ROS_OWN)
    ]


def _sections(mapping: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items() if isinstance(mapping, dict) else ():
        if key == "ros__parameters":
            yield prefix, value
        else:
            yield from _sections(value, f"{prefix}/{str(key).strip('/')}")


def _flat(mapping: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in mapping.items() if isinstance(mapping, dict) else ():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value
