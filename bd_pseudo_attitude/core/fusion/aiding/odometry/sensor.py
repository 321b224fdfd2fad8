"""The states that both measurements of an odometry share."""

from __future__ import annotations

from math import radians

from ...filter.states import BODY, Block, Prior

MOUNTING = Block("odometry_mounting", 3, BODY)  # the small turn of the sensor, beyond the one that is set
DELAY = Block("odometry_delay", lasting=True, limits=(-0.6, 2.0))

# Physics
PRIORS = (Prior(radians(1.5), walk=radians(0.01)), Prior(0.05))
