"""The vertical motion where the receiver gives no vertical velocity."""

from __future__ import annotations

from .channel import State, extrapolate
from .motion import Motion

UNSEEN_SLOPE = 0.1  # sigma of the path's slope when nothing measures the climb
UNSEEN_LIFT = 1.0  # m/s^2; sigma of the vertical acceleration then
ALTITUDE_RATE_ERROR = 0.3  # m/s; altitude wanders slowly, which its filter cannot tell from a climb
ALTITUDE_LIFT_SHARE = 0.7  # of the altitude's second derivative that is believed


def with_climb(motion: Motion, altitude: State | None, lead: float) -> Motion:
    """Return `motion` with its vertical part taken from an altitude filter's state, or marked as unseen."""
    (east, north, _), acceleration, velocity_variance, acceleration_variance = motion
    if altitude is None:
        rate, curve, variance = 0.0, 0.0, UNSEEN_SLOPE**2 * (east * east + north * north)
    else:
        rate, curve = extrapolate(altitude, lead)[1], ALTITUDE_LIFT_SHARE * altitude[2]
        variance = altitude[6] + lead * lead * altitude[8] + ALTITUDE_RATE_ERROR**2
    return Motion(
        (east, north, rate),
        (acceleration[0], acceleration[1], curve),
        (velocity_variance[0], velocity_variance[1], variance),
        (acceleration_variance[0], acceleration_variance[1], UNSEEN_LIFT**2),
    )
