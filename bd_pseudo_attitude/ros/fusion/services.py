"""robot_localization's services fromLL and toLL, in our map."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from math import isfinite
from typing import Any

from rclpy.node import Node

from ...core.fusion.rotations import ZERO
from ...core.geodetic import Geodetic
from ...core.samples import Vector
from ...state_file import FARTHEST

MISSING = (
    "fromLL and toLL are not offered, for want of their types: sudo apt install ros-$ROS_DISTRO-robot-localization"
)
TAKEN = "another node offers {}, so that is left to it"
FOLLOWERS = "/fromLL"  # which Nav2's waypoint follower calls, in any namespace


class Conversions:
    """Their answers have no room for a refusal, and Nav2 would take a NaN for its goal.

    So they are not there until the map has an origin, and a request that is no place gets the robot's own.
    """

    def __init__(self, node: Node, here: Callable[[], Vector] = lambda: ZERO, globally: bool = False) -> None:
        """`here` gives the robot's place in the map. `globally` offers fromLL outside the node's namespace too."""
        self._node, self._here, self._services = node, here, dict[str, list[Any]]()
        self._own = node.resolve_service_name("fromLL")
        self._names = sorted({self._own, node.resolve_service_name(FOLLOWERS) if globally else self._own})
        self.origin: Geodetic | None = None  # a change of it must be followed by `look`
        self.two_d = False
        self.absence = ""  # why one is not offered
        try:
            self._types = import_module("robot_localization.srv")
        except ImportError:
            self.absence = MISSING

    def look(self) -> None:
        """Offer them while there is an origin and no other node does: navsat_transform_node's are in another map."""
        if self.absence is MISSING:
            return
        taken = [name for name in self._names if self._is_taken(name)]
        self.absence = TAKEN.format(" and ".join(taken)) if taken else ""
        for name in self._names:
            if self.origin is None or name in taken:
                for service in self._services.pop(name, ()):
                    self._node.destroy_service(service)
            elif name not in self._services:
                self._services[name] = [self._node.create_service(self._types.FromLL, name, self._from_geodetic)]
                if name == self._own:
                    self._services[name].append(self._node.create_service(self._types.ToLL, "toLL", self._to_geodetic))

    def _is_taken(self, name: str) -> bool:
        if hasattr(self._node, "count_services"):
            return bool(self._node.count_services(name) > (name in self._services))
        return name in services_of_others(self._node)  # Humble

    def _from_geodetic(self, request: Any, response: Any) -> Any:
        given, point, origin = request.ll_point, response.map_point, self.origin
        assert origin is not None
        if abs(given.latitude) <= 90.0 and abs(given.longitude) <= 360.0:
            has_altitude = isfinite(given.altitude) and abs(given.altitude) < FARTHEST and not self.two_d
            altitude = given.altitude if has_altitude else origin.altitude
            point.x, point.y, up = origin.offset_to(Geodetic(given.latitude, given.longitude, altitude))
        else:
            point.x, point.y, up = self._instead("fromLL", f"{given.latitude}, {given.longitude} is no place on Earth")
        point.z = 0.0 if self.two_d else up
        return response

    def _to_geodetic(self, request: Any, response: Any) -> Any:
        given, point, origin = request.map_point, response.ll_point, self.origin
        assert origin is not None
        east, north, up = given.x, given.y, given.z
        if not all(abs(each) < FARTHEST for each in (east, north, up)):
            east, north, up = self._instead("toLL", f"{east}, {north}, {up} is not on the map")
        point.latitude, point.longitude, point.altitude = origin.at_offset(east, north, None if self.two_d else up)
        return response

    def _instead(self, service: str, reason: str) -> Vector:
        self._node.get_logger().error(f"{service} answers with the robot's own place, since {reason}")
        return self._here()


def services_of_others(node: Node) -> set[str]:
    """Return the names of those that the other nodes offer."""
    names: set[str] = set()
    for other in set(node.get_node_names_and_namespaces()) - {(node.get_name(), node.get_namespace())}:
        with suppress(RuntimeError):  # it has just ended
            names.update(name for name, _ in node.get_service_names_and_types_by_node(*other))
    return names
