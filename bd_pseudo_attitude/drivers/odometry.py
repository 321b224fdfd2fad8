"""Tells a lidar's or a camera's Odometry from the wheels', by its name and by its content."""

from __future__ import annotations

import re
from collections.abc import Collection
from math import dist
from typing import Any

from ..core.fusion.aiding.odometry.poses import ExternalPose
from ..core.samples import Sample, WheelSpeed
from ..messages import ODOMETRY, read_odometry, seconds
from .presets import Topic

WHEELS = re.compile(r"(wheels?|drive|controller|_cont|platform)/odom(etry)?$")
# In the name of a topic or of its node.
EXTERNAL = re.compile(
    r"/Odometry |(?i:(?<![a-z])(external_odom|kiss|lio|lio_?sam|laser_?mapping|rtabmap|(rgbd|stereo|icp)_odometry"
    r"|pose/sample|t265|v?slam|vio|vins|ov_msckf|zed[a-z\d]*|lidar|laser|rf2o|visual|camera|dlio|glim)(?![a-z]))"
)
# A filter's, which may rest on the same fixes or on our own result; and a truth.
NO_SENSOR = re.compile(r"filtered|fused|[eu]kf_|navsat|gps|gnss|mavros|attitude_fusion|pseudo_attitude|truth")
SMOOTHEST = (r"/external_odom$", r"_incremental$", r"^(?!.*(odometry/imu|correct|global))")

# Limits
LOST = 9999.0  # the variance with which rtabmap says that it has lost its track
MOVED = 1.0  # m


def external_among(topics: Collection[Topic]) -> list[Topic]:
    """Return the topics that fit best as a lidar's or a camera's odometry. Of one driver's, that without jumps."""
    fitting = [each for each in topics if is_external(each) and not NO_SENSOR.search(f"{each.name} {each.node}")]
    found = ([each for each in fitting if re.search(pattern, each.name)] for pattern in SMOOTHEST)
    return sorted(next(filter(None, found), fitting))


def is_external(topic: Topic) -> bool:
    """Tell whether its name or its node's is that of such an odometry. A robot's namespace says nothing."""
    own = topic.name[max(len(topic.node.rpartition("/")[0].rstrip("/")), 0) :] if topic.name.endswith("/odom") else ""
    named = f"{own or topic.name} {topic.node.rpartition('/')[2]}"
    return topic.kind == ODOMETRY and bool(EXTERNAL.search(named)) and not WHEELS.search(topic.name)


def wheels_among(topics: Collection[Topic]) -> list[Topic]:
    """Return the topics that fit best as the wheels': those named for wheels, as ros2_control's are, or any odom."""
    fitting = sorted(x for x in topics if x.kind == ODOMETRY and "mavros" not in x.name and not is_external(x))
    named = [each for each in fitting if WHEELS.search(each.name)]
    return named or [each for each in fitting if each.name.endswith("/odom")]


def is_lost(message: Any) -> bool:
    """Tell whether an Odometry says so. Its twist of 0 is then no standstill."""
    return bool(message.pose.covariance[0] == message.twist.covariance[0] == LOST)


def read_pose(message: Any, received: float | None) -> ExternalPose:
    """Return the pose in an Odometry, which is blank if that is lost."""
    place, q = message.pose.pose.position, message.pose.pose.orientation
    quaternion = (0.0, 0.0, 0.0, 0.0) if is_lost(message) else (q.x, q.y, q.z, q.w)
    return ExternalPose(seconds(message.header.stamp) or received or 0.0, (place.x, place.y, place.z), quaternion)


def fill_pose(message: Any, sample: ExternalPose) -> None:
    """Put a pose into an Odometry, but for the header."""
    place, q = message.pose.pose.position, message.pose.pose.orientation
    (place.x, place.y, place.z), (q.x, q.y, q.z, q.w) = sample.position, sample.quaternion


class WheelReader:
    """Reads the twist, and notices poses that move without one."""

    def __init__(self) -> None:
        self._start: tuple[float, float, float] | None = None
        self._has_twist = False
        self.remark = ""

    def __call__(self, message: Any, received: float | None) -> list[Sample]:
        """Return the sample in a message, if it has one."""
        twist: WheelSpeed = read_odometry(message, received)
        if any(twist[1:]):
            self._has_twist, self.remark = True, ""
        elif is_lost(message):
            return []
        elif not self._has_twist:
            place = read_pose(message, received).position
            self._start = self._start or place
            if dist(place, self._start) > MOVED:
                self.remark = "has poses and no twist, so it is not taken for the wheels"
        return [twist]
