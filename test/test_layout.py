"""Imports go one way, and no folder outgrows its reader."""

import ast
from collections import Counter
from importlib.util import resolve_name

import pytest
from helpers import ROOT

PACKAGE = "bd_pseudo_attitude"
# For each package, its parts from the lowest up. Parts in one string do not import each other.
LAYERS = {
    (): [
        "core", "aliases messages optional progress state_file", "drivers yaml_files", "logs", "remarks",
        "pipeline sim", "analysis autopilot tracks", "commands ros", "cli",
    ],
    ("core",): [
        "errors samples", "options tuning records earth frames", "geodetic settings formulas",
        "intake", "motion", "body", "estimator smoother", "fusion", "monitor",
    ],
    ("logs",): ["base packed", "tables bags", "head pair", "readers writers", "detect"],
}  # fmt: skip
WORDING = "core.monitor.fusion_warnings"  # which Fusion.warnings needs, and which needs only the fusion's interface
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / PACKAGE).rglob("*.py") if path.name != "__init__.py")
CORE_MAY_USE = {
    "__future__",
    "array",
    "abc",
    "bisect",
    "cmath",
    "copy",
    "itertools",
    "collections",
    "dataclasses",
    "enum",
    "functools",
    "math",
    "operator",
    "typing",
}
CORE_MAY_USE |= {"numpy", "transforms3d", PACKAGE}


def imports(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(path.parent.parts))
            yield from ([*module.split("."), alias.name] for alias in node.names)


def rank(package, part):
    return next(rank for rank, layer in enumerate(LAYERS[package]) if part in layer.split())


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_a_module_imports_only_what_lies_below_it(path):
    own = path.with_suffix("").parts[1:]
    for top, *rest in imports(path):
        for package in LAYERS if top == PACKAGE and rest != ["__version__"] else ():
            depth = len(package)
            if ".".join(rest[:3]) == WORDING:
                continue
            if own[:depth] == tuple(rest[:depth]) == package and own[depth] != rest[depth]:
                assert rank(package, rest[depth]) < rank(package, own[depth]), f"{path} imports {'.'.join(rest)}"
        assert own[0] == "ros" or not top.endswith(("rclpy", "_msgs", "_srvs", "_interfaces"))
        assert own[0] != "core" or top in CORE_MAY_USE


def test_no_folder_holds_more_than_14_modules():
    files = [*(ROOT / PACKAGE).rglob("*.py"), *(ROOT / "test").rglob("*.py")]
    assert Counter(path.parent for path in files).most_common(1)[0][1] <= 14


def test_each_package_says_what_it_is_for():
    assert all(ast.get_docstring(ast.parse(path.read_text())) for path in (ROOT / PACKAGE).rglob("__init__.py"))
