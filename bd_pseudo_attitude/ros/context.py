"""The life of a ROS context, and keeping one on this machine."""

from __future__ import annotations

import os
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from ..core.errors import AttitudeError

PRIVATE_DOMAINS = range(60, 100)
REACH_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def isolate() -> None:
    """Keep this process and its children on this machine, in a DDS domain other than the user's."""
    for name in REACH_OUT:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    domains = [str(domain) for domain in PRIVATE_DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = random.SystemRandom().choice(domains)


@contextmanager
def running(make_node: Callable[[], Any], args: list[str] | None = None) -> Iterator[tuple[Any, Any]]:
    """Give a node and its executor within a context of their own lifetime."""
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise AttitudeError(f"ROS 2 cannot start: {' '.join(str(error).split())}") from error
    try:
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            yield node, executor
        finally:
            executor.shutdown()
            node.destroy_node()
    finally:
        rclpy.shutdown()
