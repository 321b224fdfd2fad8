"""Which transforms place the body in the world, by REP-105, beside those that other nodes publish."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ..core.fusion.rotations import turn
from ..core.monitor.odometry import Odometry, level
from ..core.options import check_options, option
from ..core.samples import Vector
from .transforms import FrameTree, Link, Transform

REMEMBERED = 400  # poses, among which is the one for a late odom
LONGEST_LEAD = 1.0  # s over which a pose is carried to the stamp of the odom
SILENT = 2.0  # s after which another node has ceased to publish a link that we can publish

PROVISIONAL = "the map's transform is provisional: its yaw is a guess, and will turn once motion has shown the heading"
RECALLED = "the map's transform is provisional: it is from the last run, and no fix has borne it out yet"
YAW_HELD = "the map's yaw is held as it last was, and may turn once motion has shown the heading again"
HELD = "the map's transform is held as it last was, and drifts with the odometry until there is a heading again"


@dataclass(frozen=True)
class MapSettings:
    """The form in which the fusion's node gives its place in the map."""

    two_d_mode: bool = option(False, "Give z, roll and pitch as 0 in the odometry, the pose and the transforms.")
    transform_tolerance: float = option(
        0.0, "Seconds by which map to odom is dated ahead. If set, it is held through a restart.", limits=(0.0, 60.0)
    )
    provisional_tf: bool = option(False, "Publish the transform before the heading is known, so that Nav2 can move.")

    def __post_init__(self) -> None:
        check_options(self)


class Frames(NamedTuple):
    """The names. An empty `world` or `odom` is one whose transform is not ours to publish."""

    world: str
    odom: str
    body: str


class Placed(NamedTuple):
    """A transform to publish."""

    ahead: float  # s by which it is to be dated
    parent: str
    child: str
    transform: Transform


class Placement:
    """A frame has one parent, so ours is the transform from the world to the root of the body's tree.

    Where there is odom to base_link, ours or another node's, that is map to odom.
    """

    def __init__(self) -> None:
        self.tree = FrameTree()  # with the links that move, which the URDF's own tree must not have
        self.settings, self.frames = MapSettings(), Frames("", "", "")
        self._now = inf
        self._rivals: dict[str, float] = {}  # when another node last placed each child of the world or of odom
        self._poses: deque[tuple[float, Odometry]] = deque(maxlen=REMEMBERED)
        self._correction: Transform | None = None  # the world's place for the frame that never jumps
        self._smooth_frame = ("", False)  # that frame, and whether the body's pose in it is our own reckoning
        self._pose: Transform | None = None  # the body's latest in the world
        self._had_heading = False  # whether that has rested on a known heading
        self._recalled = False  # whether it is from an earlier run, with no fix since
        self._placed: set[str] = set()  # the frames that we have given a parent that moves
        self.troubles: list[str] = []  # of the latest sample

    @property
    def pose(self) -> Transform | None:
        """The body's latest in the world, if its yaw is more than a guess."""
        return self._pose if self._had_heading else None

    def recall(self, pose: Transform | None) -> None:
        """Take the body to be there in the world, or nowhere that is known, until the fusion knows better."""
        self._pose, self._correction = pose, None
        self._had_heading = self._recalled = pose is not None

    @property
    def displaced(self) -> list[tuple[str, Link]]:
        """The static links that came after we had placed their child, and that tf2 may therefore have dropped."""
        links = ((child, self.tree.link_of(child)) for child in sorted(self._placed))
        return [(child, link) for child, link in links if link and link.t is None]

    def hear(self, child: str, link: Link) -> None:
        """Take a link that moves from another node."""
        self.tree.add(child, link)
        if link.parent in (self.frames.world, self.frames.odom):
            self._rivals[child] = min(link.t or inf, self._now)
        else:
            self._rivals.pop(child, None)

    def shift(self, offset: Vector) -> None:
        """Follow the map's origin, which has moved by this much."""
        self._poses.clear()
        back = Transform(offset).inverted()
        self._correction, self._pose = (each and back.then(each) for each in (self._correction, self._pose))

    def place(self, now: float, reckoned: Transform, fused: Odometry | None, has_heading: bool) -> list[Placed]:
        """Return the transforms for an IMU sample, from the body's pose by dead reckoning and in the map."""
        placed = self._place(now, reckoned, fused, has_heading)
        for each in placed:
            self._placed.add(each.child)
        return placed

    def _place(self, now: float, reckoned: Transform, fused: Odometry | None, has_heading: bool) -> list[Placed]:
        self._now, self.troubles = now, []
        if self._rivals:
            self._forget_the_silent()
        world, odom, body = self.frames
        root, placed = self.tree.to_root(body), []
        reckoned = self._flat(reckoned)
        if odom and (root.t is not None or root.parent in (odom, world)):
            self.troubles.append(f"another node already places {body}, so publish_odom_tf is left to it")
        elif odom:
            placed.append(Placed(0.0, odom, root.parent, reckoned.then(root.transform.inverted())))
            above = self.tree.to_root(odom)
            root = Link(above.parent, above.transform.then(reckoned), now)
        if not world:
            return placed
        if self.tree.to_root(world).parent == root.parent:
            self.troubles.append(f"another node already places {body} in {world}, so publish_tf is left to it")
            return placed
        if (frame := (root.parent, bool(placed) or root.t is None)) != self._smooth_frame:
            self._smooth_frame, self._correction = frame, None
        return placed + self._in_world(root, reckoned, fused, has_heading)

    def _forget_the_silent(self) -> None:
        for child, heard_at in list(self._rivals.items()):
            if heard_at == inf:  # it came before the IMU's first sample
                self._rivals[child] = self._now
            elif abs(self._now - heard_at) > SILENT:
                self.tree.forget(child)
                del self._rivals[child]

    def _in_world(self, root: Link, reckoned: Transform, fused: Odometry | None, has_heading: bool) -> list[Placed]:
        """Return the root's place in the world: correction = fused pose (smooth pose)^-1."""
        tolerance, provisional = self.settings.transform_tolerance, self.settings.provisional_tf
        smooth = reckoned if root.t is None else self._flat(root.transform)
        held = None
        if self._pose and (tolerance or (provisional and self._recalled)):
            held = self._correction.then(smooth) if self._correction else self._flat(self._pose)
        if fused and (has_heading or provisional):
            self._poses.append((self._now, fused))
            pose, self._recalled = self._pose_at(self._now if root.t is None else root.t), False
            if has_heading:
                self._had_heading = True
            elif held and self._had_heading:  # that yaw is better than a guess, but must not lead the position astray
                pose = Transform(pose.translation, held.rotation)
                self.troubles.append(YAW_HELD)
            else:
                self._had_heading = False
                self.troubles.append(PROVISIONAL)
        elif held:
            pose = held
            self.troubles.append(RECALLED if self._recalled else HELD if self._had_heading else PROVISIONAL)
        else:
            return []
        if pose is not held or self._correction is None:
            self._correction = pose.then(smooth.inverted())
        self._pose, world = pose, self.frames.world
        if root.t is None:  # this one moves with the body, so it cannot be dated ahead
            return [Placed(0.0, world, root.parent, pose.then(root.transform.inverted()))]
        return [Placed(tolerance, world, root.parent, self._correction)]

    def _flat(self, pose: Transform) -> Transform:
        return Transform(*level(*pose)) if self.settings.two_d_mode else pose

    def _pose_at(self, t: float) -> Transform:
        """Return the body's pose at a stamp, from the nearest that is known, or the latest if none is near."""
        then, odometry = latest = self._poses[-1]
        for each in reversed(self._poses):
            if abs(each[0] - t) > abs(then - t):
                break
            then, odometry = each
        lead = t - then
        if not 0.0 < abs(lead) < LONGEST_LEAD:
            odometry = latest[1] if lead else odometry
            return Transform(odometry.position, odometry.attitude)
        (x, y, z), rate = odometry.velocity, odometry.rate
        moved = Transform((x * lead, y * lead, z * lead), turn(*(each * lead for each in rate)))
        return Transform(odometry.position, odometry.attitude).then(moved)
