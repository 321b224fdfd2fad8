"""The frames of a robot as /tf and /tf_static give them, live or from a bag."""

from __future__ import annotations

from math import isfinite
from typing import Any, NamedTuple

from ..core.frames import is_rotation
from ..core.fusion.rotations import IDENTITY, ZERO, inverse, normalised, product, rotate
from ..core.samples import Quaternion, Vector
from ..messages import seconds

MAX_FRAMES = 10_000


class Transform(NamedTuple):
    """The pose of a child frame in its parent."""

    translation: Vector = ZERO
    rotation: Quaternion = IDENTITY

    def then(self, child: Transform) -> Transform:
        """Return the pose of a child of this frame, in this frame's parent."""
        (x, y, z), (dx, dy, dz) = self.translation, rotate(self.rotation, child.translation)
        return Transform((x + dx, y + dy, z + dz), product(self.rotation, child.rotation))

    def inverted(self) -> Transform:
        """Return the pose of the parent in the child."""
        back = inverse(self.rotation)
        x, y, z = rotate(back, self.translation)
        return Transform((-x, -y, -z), back)


class Link(NamedTuple):
    """A frame's place in another."""

    parent: str
    transform: Transform = Transform()
    t: float | None = None  # None if it is static


def links_in(message: Any) -> list[tuple[str, Link]]:
    """Return each child frame in a TFMessage with its link, leaving out those that hold no pose."""
    links = []
    for each in message.transforms:
        place, q = each.transform.translation, each.transform.rotation
        if is_rotation((q.x, q.y, q.z, q.w)) and isfinite(place.x + place.y + place.z):
            pose = Transform((place.x, place.y, place.z), normalised((q.x, q.y, q.z, q.w)))
            link = Link(each.header.frame_id.lstrip("/"), pose, seconds(each.header.stamp))
            links.append((each.child_frame_id.lstrip("/"), link))
    return links


class FrameTree:
    """The latest link of each frame. A leading slash, as ROS 1 has it, is no part of a name."""

    def __init__(self) -> None:
        self._links: dict[str, Link] = {}

    def add(self, child: str, link: Link) -> None:
        """Take a frame's link to its parent."""
        if child in self._links or len(self._links) < MAX_FRAMES:
            self._links[child] = link

    def add_static(self, message: Any) -> None:
        """Take a message of /tf_static."""
        for child, link in links_in(message):
            self.add(child, link._replace(t=None))

    @property
    def frames(self) -> int:
        """How many frames have a parent."""
        return len(self._links)

    def link_of(self, child: str) -> Link | None:
        """Return a frame's link to its parent."""
        return self._links.get(child)

    def forget(self, child: str) -> None:
        """Drop a frame's link to its parent."""
        self._links.pop(child, None)

    def to_root(self, frame: str) -> Link:
        """Return a frame's link to the root of its tree, with the stamp of the highest link that moves."""
        found = Link(frame.lstrip("/"))
        seen = {found.parent}
        while (link := self._links.get(found.parent)) and link.parent not in seen:
            found = Link(link.parent, link.transform.then(found.transform), found.t if link.t is None else link.t)
            seen.add(link.parent)
        return found

    def between(self, parent: str, child: str) -> Transform | None:
        """Return the pose of one frame in another, through any chain of links, or None if there is no chain."""
        first, second = self.to_root(parent), self.to_root(child)
        return first.transform.inverted().then(second.transform) if first.parent == second.parent else None
