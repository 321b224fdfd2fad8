"""A filter whose attitude has been corrected by more than its sigma allows was wrong by that much, and may be again.

That holds whatever the fault was, and whichever explanation has won.
"""

from __future__ import annotations

from math import exp

from ..filter.inertial import InertialFilter
from ..rotations import ZERO, inverse, product, rotation_vector
from ..step import CLEAR, NO_DOUBT, Doubt

# Limits
SPAN = 3.0  # s over which corrections add up to one error
MEMORY = 40.0  # s in which the doubt fades, as the next manoeuvre may be that far off


class Hindsight:
    """The sum c of the leader's corrections, against the largest variance P that it has had meanwhile.

    doubt = c^2 - CLEAR^2 P
    """

    def __init__(self, kalman: InertialFilter) -> None:
        self.doubt = NO_DOUBT
        self.restart(kalman)

    def restart(self, kalman: InertialFilter) -> None:
        """Take what has been corrected so far for no error."""
        self._alignment, self._corrected = kalman.alignment, ZERO
        self._tilt_variance, self._yaw_variance = kalman.tilt_variance, kalman.yaw_variance

    def follow(self, kalman: InertialFilter, duration: float) -> None:
        """Take the leader at the end of a step. It may be another filter than at the last."""
        x, y, z = rotation_vector(product(kalman.alignment, inverse(self._alignment)))
        kept, (east, north, up) = exp(-duration / SPAN), self._corrected
        east, north, up = kept * east + x, kept * north + y, kept * up + z
        self._alignment, self._corrected = kalman.alignment, (east, north, up)
        tilt = east * east + north * north - CLEAR**2 * self._tilt_variance
        yaw = up * up - CLEAR**2 * self._yaw_variance
        remembered = exp(-duration / MEMORY)
        self.doubt = Doubt(max(tilt, remembered * self.doubt.tilt), max(yaw, remembered * self.doubt.yaw))
        self._tilt_variance = max(kalman.tilt_variance, kept * kept * self._tilt_variance)
        self._yaw_variance = max(kalman.yaw_variance, kept * kept * self._yaw_variance)
