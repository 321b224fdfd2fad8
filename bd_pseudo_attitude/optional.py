"""Imports the libraries that only the offline tools need."""

from __future__ import annotations

import re
import sys
import sysconfig
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from .core.errors import AttitudeError

# The lowest versions that work, as in setup.py: apt and an earlier pip may have left older ones.
LOWEST = {
    "rosbags": "0.11",
    "sgp4": "2.22",
    "pynmeagps": "1.0.43",
    "pyubx2": "1.2.48",
    "pymap3d": "2.5",
    "gpxpy": "1.4.2",
}
DISTRIBUTIONS = {
    "yaml": "PyYAML",
    "serial": "pyserial",
    "backports": "backports.zstd",
    "aerofiles": "aerofiles python-dateutil",
    **{name: f"'{name}>={version}'" for name, version in LOWEST.items()},
}


@cache
def _too_old(package: str) -> str:
    """Return the installed version of a package, if it is below the lowest that works."""
    metadata = import_module("importlib.metadata")  # it is slow to import, and the nodes seldom need it
    try:
        installed = str(metadata.version(package))
    except metadata.PackageNotFoundError:
        return ""
    found, lowest = ([int(part) for part in re.findall(r"\d+", each)] for each in (installed, LOWEST[package]))
    return installed if found < lowest else ""


def require(module: str, purpose: str) -> Any:
    """Return a module, or raise an AttitudeError that tells how to install it."""
    package = module.split(".")[0]
    try:
        if package in LOWEST and _too_old(package):
            raise ImportError(f"{_too_old(package)} is too old")
        return import_module(module)
    except ImportError as error:
        raise AttitudeError(f"{purpose} needs {package} ({error}); install it with: {_command(package)}") from error


def _command(package: str) -> str:
    """Return the pip command that works for this Python."""
    words = f"{sys.executable} -m pip install {DISTRIBUTIONS.get(package, package)}"
    if sys.prefix != sys.base_prefix:
        return words
    managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    numpy = f"numpy=={import_module('numpy').__version__}"  # ROS 2's messages are compiled against this one
    return f"{words} {numpy} --user" + " --break-system-packages" * managed
