"""Imports the libraries that only the offline tools need."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from .core.errors import AttitudeError

DISTRIBUTIONS = {"yaml": "PyYAML", "rosbags": "'rosbags>=0.11'"}


def require(module: str, purpose: str) -> Any:
    """Return a module, or raise an AttitudeError that tells how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        command = f"python3 -m pip install {DISTRIBUTIONS.get(package, package)}"
        raise AttitudeError(f"{purpose} needs {package} ({error}); install it with: {command}") from error
