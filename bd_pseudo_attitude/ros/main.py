"""Starts a node, and ends it quietly on SIGINT or SIGTERM."""

from __future__ import annotations

import signal
import sys
from importlib import import_module
from pathlib import Path
from threading import Event
from typing import Any

from ..core.errors import AttitudeError

REFUSED = 2  # the exit status of a node that cannot start as it is set
IN_A_CLONE = (Path(__file__).parents[2] / "Makefile").is_file()
NO_ROS = "ROS 2 is not available ({}): source your ROS 2 installation" + (
    ", or run 'make setup' and use .venv/bin" if IN_A_CLONE else ", with a Python that can import its rclpy"
)


def import_ros(module: str) -> Any:
    """Return a module of this package that needs ROS 2, or raise an AttitudeError that says how to get it."""
    try:
        return import_module(f"{__package__}.{module}")
    except ImportError as error:
        raise AttitudeError(NO_ROS.format(error)) from error


def stop_on_signals() -> Event:
    """Return an event that SIGINT and SIGTERM set.

    rclpy's own handlers shut the context down under a running callback, which then ends in a traceback.
    """
    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _run(executable: str) -> int:
    stop = stop_on_signals()
    try:
        node_class = import_ros(executable).NODE
        with import_ros("context").running(node_class) as (node, executor):
            node.run(executor, stop)
    except AttitudeError as error:
        print(f"{executable}: {error}", file=sys.stderr)
        return REFUSED
    finally:
        for number in (signal.SIGINT, signal.SIGTERM):  # a second Ctrl-C must not interrupt the exit
            signal.signal(number, signal.SIG_IGN)
    return 0


def pseudo_attitude_node() -> int:
    """Run the estimator's node."""
    return _run("pseudo_attitude_node")


def attitude_fusion_node() -> int:
    """Run the fusion's node."""
    return _run("attitude_fusion_node")


def mock_receiver_node() -> int:
    """Run the mock receiver."""
    return _run("mock_receiver_node")


if __name__ == "__main__":
    sys.exit(_run(sys.argv.pop(1)))
