"""Imports go one way."""

import ast
from importlib.util import resolve_name

import pytest
from helpers import ROOT

PACKAGE = "bd_pseudo_attitude"
LAYERS = ["core", "messages optional progress", "logs", "pipeline sim", "analysis", "commands ros", "cli"]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / PACKAGE).rglob("*.py") if path.name != "__init__.py")
CORE_MAY_USE = {"__future__", "array", "collections", "dataclasses", "enum", "functools", "math", "typing"}
CORE_MAY_USE |= {"numpy", "transforms3d", PACKAGE}


def imports(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
            yield from ([*module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_a_module_imports_only_what_lies_below_it(path):
    own = path.with_suffix("").parts[1]
    for top, *rest in imports(path):
        if top == PACKAGE and rest[0] not in (own, "__version__"):
            assert RANK[rest[0]] < RANK[own], f"{own} imports {rest[0]}"
        assert own == "ros" or not top.endswith(("rclpy", "_msgs", "_srvs", "_interfaces"))
        assert own != "core" or top in CORE_MAY_USE
