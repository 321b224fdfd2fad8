"""robot_localization's services fromLL and toLL, in our map."""

from __future__ import annotations

from importlib import import_module
from math import isfinite, nan
from typing import Any

from rclpy.node import Node

from ...core.geodetic import Geodetic

MISSING = (
    "fromLL and toLL are not offered, for want of their types: sudo apt install ros-$ROS_DISTRO-robot-localization"
)
TAKEN = "another node offers fromLL, so that and toLL are left to it"
FARTHEST = 1e6  # m from the origin, beyond which a flat map has no meaning


class Conversions:
    """Their answers have no room for a refusal, so that is NaN."""

    def __init__(self, node: Node) -> None:
        self._node, self._services = node, list[Any]()
        self.origin: Geodetic | None = None
        self.two_d = False
        try:
            self._types = import_module("robot_localization.srv")
        except ImportError:
            self.absence = MISSING  # why they are not offered
        else:
            self.absence = ""
            self.look()

    def look(self) -> None:
        """Offer them while no other node does: navsat_transform_node's are in another map."""
        node = self._node
        if self.absence is MISSING:
            return
        if hasattr(node, "count_services"):
            taken = node.count_services(node.resolve_service_name("fromLL")) > bool(self._services)
        else:  # Humble
            taken = any("navsat" in name and "driver" not in name for name in node.get_node_names())
        self.absence = TAKEN if taken else ""
        while taken and self._services:
            node.destroy_service(self._services.pop())
        if not (taken or self._services):
            self._services.append(node.create_service(self._types.FromLL, "fromLL", self._from_geodetic))
            self._services.append(node.create_service(self._types.ToLL, "toLL", self._to_geodetic))

    def _from_geodetic(self, request: Any, response: Any) -> Any:
        given, point, origin = request.ll_point, response.map_point, self.origin
        if origin is None or not (abs(given.latitude) <= 90.0 and abs(given.longitude) <= 360.0):
            point.x = point.y = point.z = self._refuse("fromLL", "that is no latitude and longitude")
            return response
        altitude = given.altitude if isfinite(given.altitude) and not self.two_d else origin.altitude
        point.x, point.y, up = origin.offset_to(Geodetic(given.latitude, given.longitude, altitude))
        point.z = 0.0 if self.two_d else up
        return response

    def _to_geodetic(self, request: Any, response: Any) -> Any:
        given, point, origin = request.map_point, response.ll_point, self.origin
        if origin is None or not all(abs(each) < FARTHEST for each in (given.x, given.y, given.z)):
            point.latitude = point.longitude = point.altitude = self._refuse("toLL", "that point is not on the map")
            return response
        found = origin.at_offset(given.x, given.y, None if self.two_d else given.z)
        point.latitude, point.longitude, point.altitude = found
        return response

    def _refuse(self, service: str, reason: str) -> float:
        reason = reason if self.origin else "the map has no origin before the first fix"
        self._node.get_logger().warning(f"{service} answers NaN: {reason}")
        return nan
