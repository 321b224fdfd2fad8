"""Publishes the body's place in the world on /tf, by REP-105."""

from __future__ import annotations

from collections import deque
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ... import messages
from ...core.fusion.rotations import turn
from ...core.monitor.odometry import Odometry
from ...drivers.transforms import FrameTree, Transform, links_in
from ..interfaces import class_of, send

STATIC_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
REMEMBERED = 400  # poses, among which is the one for a late odom
LONGEST_LEAD = 0.2  # s over which a pose is carried to the stamp of the odom


class Broadcaster:
    """A frame has one parent, so ours is the transform from the world to the root of the body's tree.

    Where something else publishes odom to base_link, that is map to odom.
    """

    def __init__(self, node: Node) -> None:
        """Raise an AttitudeError if there is no tf2_msgs."""
        kind = class_of(messages.TRANSFORMS)
        self._tree = FrameTree()  # with the links that move, which the URDF's own tree must not have
        self._publisher = node.create_publisher(kind, "/tf", 100)
        self._transform = TransformStamped()
        self._message = kind(transforms=[self._transform])
        self._poses: deque[tuple[float, Odometry]] = deque(maxlen=REMEMBERED)
        node.create_subscription(kind, "/tf", self._on_transforms, 100)
        self.trouble = ""

    def add_static(self, message: Any) -> None:
        """Take a message of /tf_static."""
        self._tree.add_static(message)

    def _on_transforms(self, message: Any) -> None:
        for child, link in links_in(message):
            ours = link.parent == self._transform.header.frame_id and any(
                abs(t - (link.t or 0.0)) < 1e-6 for t, _ in reversed(self._poses)
            )
            if not ours:
                self._tree.add(child, link)

    def publish(self, stamp: Any, odometry: Odometry, world: str, body: str) -> None:
        """Publish the transform under which `body` has this pose in `world`."""
        now = messages.seconds(stamp)
        self._poses.append((now, odometry))
        root = self._tree.to_root(body)
        if root.parent == world.lstrip("/") or self._tree.to_root(world).parent == root.parent:
            self.trouble = f"another node already places {body} in {world}, so publish_tf is left to it"
            return
        self.trouble = ""
        pose = self._pose_at(now if root.t is None else root.t).then(root.transform.inverted())
        target = self._transform
        target.header.stamp.sec, target.header.stamp.nanosec = stamp.sec, stamp.nanosec
        target.header.frame_id, target.child_frame_id = world, root.parent
        place, rotation = target.transform.translation, target.transform.rotation
        (place.x, place.y, place.z), (rotation.x, rotation.y, rotation.z, rotation.w) = pose
        send(self._publisher, self._message)

    def _pose_at(self, t: float) -> Transform:
        """Return the body's pose at a stamp, or the latest if none is near to it."""
        then, odometry = next((each for each in reversed(self._poses) if each[0] <= t), self._poses[-1])
        lead = t - then
        if not 0.0 < lead < LONGEST_LEAD:
            return Transform(odometry.position, odometry.attitude)
        (x, y, z), rate = odometry.velocity, odometry.rate
        moved = Transform((x * lead, y * lead, z * lead), turn(*(each * lead for each in rate)))
        return Transform(odometry.position, odometry.attitude).then(moved)
