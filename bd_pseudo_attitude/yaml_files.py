"""Reads a user's YAML file, and takes its values as ROS 2 does."""

from __future__ import annotations

import re
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from .core.errors import SettingsError
from .optional import require

DATE, FLOAT = "tag:yaml.org,2002:timestamp", "tag:yaml.org,2002:float"
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$", re.ASCII)
MOST_VALUES = 1_000_000  # with every alias counted as what it stands for


@cache
def _loader(yaml: Any) -> Any:
    """For ROS, 2e-2 is a number and 2024-13-45 is text. For PyYAML, the one is text and the other a date."""
    usual = yaml.SafeLoader.yaml_implicit_resolvers
    resolvers = {first: [each for each in known if each[0] != DATE] for first, known in usual.items()}
    loader: Any = type("Loader", (yaml.SafeLoader,), {"yaml_implicit_resolvers": resolvers})
    loader.add_implicit_resolver(FLOAT, NUMBER, list("+-.0123456789"))
    return loader


def _size(node: Any, sizes: dict[int, int | None]) -> int:
    """Return how many values a node stands for. Among the `sizes`, None marks those that are being counted."""
    if id(node) not in sizes:
        sizes[id(node)] = None
        parts = [] if node.id == "scalar" else node.value if node.id == "sequence" else chain(*node.value)
        sizes[id(node)] = 1 + sum(_size(each, sizes) for each in parts)
    size = sizes[id(node)]
    if size is None:
        raise ValueError(f"the anchor in line {node.start_mark.line + 1} refers to itself")
    return size


def load_yaml(path: Path, purpose: str) -> Any:
    """Return the document, or raise a SettingsError with the cause alone."""
    yaml = require("yaml", purpose)
    try:
        loader = _loader(yaml)(path.read_bytes())
        root = loader.get_single_node()
        if root is not None and _size(root, {}) > MOST_VALUES:
            raise ValueError(f"its aliases stand for more than the limit of {MOST_VALUES} values")
        return None if root is None else loader.construct_document(root)
    except RecursionError:
        raise SettingsError("it is nested too deeply") from None
    except (OSError, ValueError, LookupError, AttributeError, yaml.YAMLError) as error:  # a tag may name any type
        raise SettingsError(" ".join(str(error).split())) from error
