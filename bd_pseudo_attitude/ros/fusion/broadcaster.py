"""Publishes the body's place on /tf, and hears what other nodes publish there."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from ... import messages
from ...core.monitor.odometry import Odometry
from ...drivers.placement import Placement
from ...drivers.transforms import Link, Transform, links_in
from ..interfaces import class_of, send
from . import wire

STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
REPAIRS = 3  # times that a static link is sent again, since a listener may work its two queues off in any order
DEPTH = 100  # of the queues of /tf
LAST_STAMP = 2**31 * 1_000_000_000 - 1  # ns


def static_topics(node: Node) -> list[str]:
    """Return /tf_static and, if that is another topic, the one in the node's namespace."""
    return list(dict.fromkeys(map(node.resolve_topic_name, ("/tf_static", "tf_static"))))


class Broadcaster:
    """A node hears its own messages too, and knows them by their content."""

    def __init__(self, node: Node, serialized: bool = False) -> None:
        """Raise an AttitudeError if there is no tf2_msgs."""
        self._kind, self._serialized = class_of(messages.TRANSFORMS), serialized
        self.placement = Placement()
        self._sent: deque[object] = deque(maxlen=4 * DEPTH)
        self._node, self._prefix = node, "/"
        self._static_publisher: Any = None
        self._displaced: list[tuple[str, Link]] = []
        self._repairs_left = 0
        self._connect()

    def _connect(self) -> None:
        node, topic, heed = self._node, f"{self._prefix}tf", self._on_bytes if self._serialized else self._on_transforms
        self._publisher = node.create_publisher(self._kind, topic, DEPTH)
        self._subscription = node.create_subscription(self._kind, topic, heed, DEPTH, raw=self._serialized)

    def look(self) -> None:
        """Do what is due about once a second."""
        self._follow_listeners()
        self._repair_static()

    def _follow_listeners(self) -> None:
        """Move into the node's namespace once tf2 listens there, as it does in the nodes of nav2_bringup."""
        node, static = self._node, static_topics(self._node)
        if self._prefix and len(static) > 1 and node.count_subscribers(static[1]) > 1:
            node.destroy_subscription(self._subscription)
            for publisher in filter(None, (self._publisher, self._static_publisher)):
                node.destroy_publisher(publisher)
            self._prefix, self._static_publisher, self._displaced = "", None, []
            self._connect()
            node.get_logger().info(f"the transforms go to {self._publisher.topic_name}, since tf2 listens there")

    def _repair_static(self) -> None:
        """Send a static link again whose child we had placed before we heard of it.

        One moving transform of that child makes a listener drop the static one, which its publisher never repeats.
        """
        if (displaced := self.placement.displaced) != self._displaced:
            self._displaced, self._repairs_left = displaced, REPAIRS if displaced else 0
            for child, link in displaced:
                self._node.get_logger().info(f"{link.parent} to {child} came after our transform, and is sent again")
        if self._repairs_left:
            self._repairs_left -= 1
            if self._static_publisher is None:
                self._static_publisher = self._node.create_publisher(
                    self._kind, f"{self._prefix}tf_static", LATCHED_QOS
                )
            links = [(0, link.parent, child, link.transform) for child, link in displaced]
            send(self._static_publisher, self._message(links))

    @property
    def trouble(self) -> str:
        """What keeps a transform back, or makes it doubtful."""
        return "; ".join(self.placement.troubles)

    def add_static(self, message: Any) -> None:
        """Take a message of /tf_static."""
        self.placement.tree.add_static(message)

    def _on_bytes(self, data: bytes) -> None:
        if data not in self._sent:
            with suppress(RuntimeError):  # it is no TFMessage
                self._on_transforms(deserialize_message(data, self._kind))

    def _on_transforms(self, message: Any) -> None:
        links = links_in(message)
        if self._serialized or links not in self._sent:
            for child, link in links:
                self.placement.hear(child, link)

    def publish(self, stamp: Any, reckoned: Transform, fused: Odometry | None, has_heading: bool) -> None:
        """Publish the transforms for an IMU sample; see `Placement.place`."""
        if placed := self.placement.place(messages.seconds(stamp), reckoned, fused, has_heading):
            now = stamp.sec * 1_000_000_000 + stamp.nanosec
            links = [
                (min(now + round(1e9 * each.ahead), LAST_STAMP), each.parent, each.child, each.transform)
                for each in placed
            ]
            message = wire.transforms(links) if self._serialized else self._message(links)
            self._sent.appendleft(message if self._serialized else links_in(message))
            send(self._publisher, message)

    def _message(self, links: list[tuple[int, str, str, Transform]]) -> Any:
        message = self._kind()
        for stamp, parent, child, pose in links:
            target = TransformStamped(child_frame_id=child)
            target.header.frame_id = parent
            target.header.stamp.sec, target.header.stamp.nanosec = divmod(stamp, 1_000_000_000)
            place, rotation = target.transform.translation, target.transform.rotation
            (place.x, place.y, place.z), (rotation.x, rotation.y, rotation.z, rotation.w) = pose
            message.transforms.append(target)
        return message
