"""Teaches rosbags the message types that are not part of ROS itself."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ...core.errors import AttitudeError
from ...drivers.readers import PACKAGES
from ...optional import require


def register(store: Any, kind: str, definition: str = "") -> None:
    """Add a type and those within it to a typestore: from the bag's `definition`, or else from its sourced package."""
    if kind in store.fielddefs:
        return
    package, _, name = kind.split("/")
    if not definition:
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        files = [path for prefix in prefixes for path in Path(prefix, "share", package).glob(f"msg/**/{name}.msg")]
        if not files:
            raise AttitudeError(
                f"the bag does not hold the definition of {kind}: {PACKAGES.get(package, package)}, and source it"
            )
        definition = files[0].read_text()
    typesys = require("rosbags.typesys", "reading a bag")
    try:
        types = typesys.get_types_from_msg(definition, kind)
        store.register({each: fields for each, fields in types.items() if each not in store.fielddefs})
    except typesys.TypesysError as error:
        raise AttitudeError(f"the definition of {kind} is damaged: {str(error)[:80]}") from error
    _, fields = store.fielddefs[kind]
    for _, (node, detail) in fields:
        if node.name == "NAME":
            register(store, detail)
