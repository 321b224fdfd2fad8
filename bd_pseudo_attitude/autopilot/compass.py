"""Says in words how the autopilot's attitude differs from the fusion's."""

from __future__ import annotations

from math import degrees
from typing import NamedTuple

from ..core.monitor.crosscheck import AXES, CrossCheck

COMPASS = (
    ", and its compass is the likely cause: calibrate it, check its orientation, and keep it away from steel and "
    "power wires"
)
STALE = ", and has not followed ours, as after a wrong first one: stop, and reboot the autopilot where it stands"
BRIEFS = {COMPASS: ", check compass", STALE: ", stop and reboot"}
TILTED = "its accelerometers' calibration, its trim or vibration may be the cause, or our own mounting"


class Verdict(NamedTuple):
    """A disagreement."""

    text: str
    brief: str  # for a STATUSTEXT, which holds 50 characters


def verdict_of(check: CrossCheck, provisional: bool, cause: str) -> Verdict | None:
    """Return what is amiss, if anything.

    A `provisional` heading of ours may as well be the wrong one. Otherwise the autopilot's has that `cause`.
    """
    if "heading" in check.alarms:  # which spoils the tilt too
        size, side = abs(degrees(check.difference[0])), "left" if check.difference[0] > 0.0 else "right"
        off, brief = f"the autopilot's heading is {size:.0f} degrees to the {side} of", f"heading {size:.0f} deg off"
        if provisional:
            return Verdict(f"{off} our first one, and only motion can show which is right", f"{brief} the first one")
        return Verdict(f"{off} what the motion shows{cause}", brief + BRIEFS.get(cause, ""))
    if not check.alarms:
        return None
    size, axis = max((abs(degrees(check.difference[AXES.index(each)])), each) for each in check.alarms)
    return Verdict(f"the autopilot's {axis} is {size:.0f} degrees off ours: {TILTED}", f"{axis} {size:.0f} deg off")
