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
from ...drivers.transforms import Transform, links_in
from ..interfaces import class_of, send
from . import wire

STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
DEPTH = 100  # of the queues of /tf
LAST_STAMP = 2**31 * 1_000_000_000 - 1  # ns


class Broadcaster:
    """A node hears its own messages too, and knows them by their content."""

    def __init__(self, node: Node, serialized: bool = False) -> None:
        """Raise an AttitudeError if there is no tf2_msgs."""
        self._kind, self._serialized = class_of(messages.TRANSFORMS), serialized
        self.placement = Placement()
        self._sent: deque[object] = deque(maxlen=4 * DEPTH)
        self._publisher = node.create_publisher(self._kind, "/tf", DEPTH)
        if serialized:
            node.create_subscription(self._kind, "/tf", self._on_bytes, DEPTH, raw=True)
        else:
            node.create_subscription(self._kind, "/tf", self._on_transforms, DEPTH)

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
