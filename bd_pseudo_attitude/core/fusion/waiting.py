"""What is missing while there is no heading, and what would help."""

from __future__ import annotations

from ..settings import Settings
from .aiding.constraints import FLYING_SPEED
from .bank.alignment import FOUND_HEADING, FOUND_SPREAD, Alignment
from .interface import FusionStatus, Hindrance

NO_MOTION = Hindrance(FusionStatus.NO_HEADING, "waiting for the vehicle to move, which shows its heading")
NO_MANOEUVRE = Hindrance(FusionStatus.NO_HEADING, "waiting for a turn or a change of speed to show which way it points")
NO_TRAVEL = "the receiver has shown no travel beyond its own noise so far, and only travel shows the heading"
TOO_SHORT = "the vehicle has not yet gone far enough against the error of its fixes, so drive on"
MAY_REVERSE = (
    "the vehicle has moved, but nothing shows whether forward or in reverse. Up to 25 m of driving will, "
    "and so would the wheels' speed on odom"
)
UNSTATED = ". The fixes state no accuracy: if they are RTK or simulated, set fix_accuracy"
NO_TWIST = ". The wheels' twist on odom would show it in steady motion too"
NOT_FLYING = ". If it drives on wheels, set vehicle to ground"
ONLY_ASTERN = Hindrance(
    FusionStatus.NO_HEADING,
    "the wheels have reported nothing but reversing: stop or go forward; if this is forward, check their sign and axes",
)


def lacking(alignment: Alignment, settings: Settings, stands: bool, unstated: bool) -> Hindrance:
    """Return why a sound filter has no heading. `stands` is for certain; `unstated` tells of the fixes' accuracy."""
    leader, advice = alignment.leader, UNSTATED if unstated else ""
    if not alignment.has_travelled:
        return NO_MOTION if stands else _because(NO_TRAVEL + advice)
    if settings.vehicle == "ground":
        axis_known = leader.kalman.yaw_variance < FOUND_HEADING**2
        gear_open = alignment.ambiguity > FOUND_SPREAD and leader.direction.against_wheels is None
        return _because((MAY_REVERSE if axis_known and gear_open else TOO_SHORT) + advice)
    if settings.vehicle == "omni":
        return _because(TOO_SHORT + advice if leader.on_the_ground else NO_MANOEUVRE.reason + NO_TWIST)
    if settings.vehicle == "fixed_wing" and leader.kalman.speed < FLYING_SPEED:
        return _because(NO_MANOEUVRE.reason + NOT_FLYING)
    return NO_MANOEUVRE


def _because(reason: str) -> Hindrance:
    return Hindrance(FusionStatus.NO_HEADING, reason)
