"""What a wheeled vehicle's travel shows of the IMU's pitch and roll, whatever the slope of the ground."""

from __future__ import annotations

from math import atan2, hypot, radians, sin

import numpy as np

from ...samples import Array
from ..filter.inertial import InertialFilter
from ..filter.states import ATTITUDE, V
from ..step import Step

# Limits
TILTED = radians(8.0)  # a smaller tilt may be the load's, or the suspension's
LEAST_DISTANCE = 5.0  # m
SETTLED = 50.0  # m after which the line of travel is known, and what differs from it is a fault
SECTORS, SECTOR_DISTANCE = 8, 1.0  # of the compass, and the m for which one must have been travelled


class TiltCheck:
    """Wheels travel along the ground, so the line of travel is in the vehicle's own plane.

    The tilt about that line shows only on the way back, where a slope tilts the vehicle the other way. So it is the
    mean of the vertical over opposite headings. What banks, like a motorcycle, has its top along the force instead.
    """

    def __init__(self) -> None:
        self._line = np.zeros(3)  # the weighted sum of the displacements on the body's axes, all in one sense
        self._distances = np.zeros(SECTORS)
        self._verticals = np.zeros((SECTORS, 3))  # by sector of the heading, summed over the distance
        self._force, self._gravity = np.zeros((2, 3))  # the directions of the force, and of that less the acceleration
        self.tilted = self._pitched = False
        self.mistaken = False  # whether further travel has refuted a tilt, so that the receiver was at fault

    def add(self, kalman: InertialFilter, step: Step) -> None:
        """Take a step of travel."""
        rotation = kalman.rotation
        moved = kalman.x[V] @ rotation * step.imu.duration
        distance, before = hypot(*moved.tolist()), int(self._distances.sum())
        sector = sector_of(rotation)
        weighed = moved / sum(kalman.variance(ATTITUDE))
        self._line += weighed if moved @ self._line >= 0.0 else -weighed
        self._distances[sector] += distance
        self._verticals[sector] += distance * rotation[2]
        self._force += distance * _unit(np.array(step.imu.force))
        self._gravity += distance * _unit(step.imu.force - np.add(kalman.force, kalman.gravity) @ rotation)
        if self._distances.sum() > max(before + 1.0, LEAST_DISTANCE):
            # Ground is level on the whole. If the IMU is too, and the path is not, the receiver's altitude drifts.
            rise, slope = abs(_unit(self._line)[2]), abs(_unit(self._line) @ _unit(self._gravity))
            if rise > max(sin(TILTED), 2.0 * slope) and before < SETTLED:
                self._pitched = True
            elif self._pitched and rise < sin(0.5 * TILTED):
                self._pitched, self.mistaken = False, True
            self.tilted = self._pitched or self._rolled()

    def _rolled(self) -> bool:
        vertical = self._both_ways()
        return vertical is not None and max(vertical[2], _unit(self._force)[2]) < np.cos(TILTED)

    def _both_ways(self) -> Array:
        """Return the mean vertical over the headings whose opposite has been travelled too, or None."""
        seen = self._distances > SECTOR_DISTANCE
        paired = seen & np.roll(seen, SECTORS // 2)
        return _unit((self._verticals[paired] / self._distances[paired, None]).sum(axis=0)) if paired.any() else None

    def line_along(self, level: Array) -> Array:
        """Return the line of travel in the sense of its `level` part, or that part while the line is not known."""
        if self._distances.sum() < LEAST_DISTANCE:
            return np.array(level)
        return self._line if self._line @ level > 0.0 else -self._line

    def squared(self, top: Array) -> Array:
        """Return a measure of the vehicle's top, set square to the line of travel if there is one."""
        if self._distances.sum() < LEAST_DISTANCE:
            return top
        line = _unit(self._line)
        return top - (top @ line) * line


def sector_of(rotation: Array) -> int:
    """Return the sector in which the body's x axis points, counted to the left from east."""
    return round(atan2(rotation[1, 0], rotation[0, 0]) * SECTORS / (2.0 * np.pi)) % SECTORS


def _unit(vector: Array) -> Array:
    return vector / max(hypot(*vector.tolist()), 1e-9)
