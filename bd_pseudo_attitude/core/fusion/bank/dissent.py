"""A filter may be wrong, and not the source that it leaves out. So its sigmas cover what that source would mean."""

from __future__ import annotations

from math import atan2, hypot, sqrt

from ...samples import Array
from ..aiding.aid import Source
from ..aiding.course import alike
from ..filter.inertial import InertialFilter
from ..filter.states import LEVEL_V, POSITION, VELOCITY, YAW
from ..step import CLEAR, CRAWL, NO_DOUBT, Doubt


def dissent(kalman: InertialFilter, source: Source, innovation: Array, H: Array) -> Doubt:
    """Return the variances under which the error that would explain a misfit is CLEAR sigmas."""
    if source.sees is POSITION and not source.vertical:
        return Doubt(position=(hypot(*innovation) / CLEAR) ** 2)
    per_yaw = H[:, YAW]
    if source.sees is VELOCITY and not source.vertical:
        if not source.on_body_axes:  # without this source, the velocity has turned with the heading
            east, north = kalman.x[LEVEL_V].tolist()
            per_yaw = per_yaw + H[:, LEVEL_V].dot((-north, east))
        return Doubt(yaw=_square_turn(innovation, per_yaw) / CLEAR**2)
    if source.on_body_axes:  # it tells the direction of travel alone, and that of a crawl means little
        return Doubt(yaw=(atan2(hypot(*innovation), hypot(*per_yaw, CRAWL)) / CLEAR) ** 2)
    return NO_DOUBT


def _square_turn(innovation: Array, per_yaw: Array) -> float:
    """Return the square of the angle between the predicted vector and the measured one, if their sizes are alike."""
    size = hypot(*per_yaw) + 1e-9
    across = float(innovation.dot(per_yaw)) / size
    along = size - sqrt(max(float(innovation.dot(innovation)) - across * across, 0.0))  # a turn shortens it
    return alike(hypot(across, along) / size + 1e-9) * atan2(across, along) ** 2
