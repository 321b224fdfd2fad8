"""Says in words how the autopilot's attitude differs from the fusion's."""

from __future__ import annotations

from math import degrees
from typing import NamedTuple

from ..core.monitor.crosscheck import AXES, CrossCheck

CURE = "calibrate it, check its orientation, and keep it away from steel and power wires"


class Verdict(NamedTuple):
    """A disagreement."""

    text: str
    brief: str  # for a STATUSTEXT, which holds 50 characters


def verdict_of(check: CrossCheck, provisional: bool, has_compass: bool) -> Verdict | None:
    """Return what is amiss, if anything. A `provisional` heading of ours may as well be the wrong one."""
    if not check.alarms:
        return None
    if tilts := [axis for axis in check.alarms if axis != "heading"]:
        names, size = " and ".join(tilts), max(abs(degrees(check.difference[AXES.index(each)])) for each in tilts)
        cause = "its accelerometers' calibration, its trim or vibration may be the cause, or our own mounting"
        return Verdict(
            f"the autopilot's {names} is {size:.0f} degrees off ours: {cause}", f"{names} {size:.0f} deg off"
        )
    size, side = abs(degrees(check.difference[0])), "left" if check.difference[0] > 0.0 else "right"
    off = f"the autopilot's heading is {size:.0f} degrees to the {side} of"
    if provisional:
        text = f"{off} the one with which we have started, and only motion can show which is right"
        return Verdict(text, f"heading {size:.0f} deg off the one given")
    if not has_compass:
        return Verdict(f"{off} what the motion shows", f"heading {size:.0f} deg off")
    text = f"{off} what the motion shows, and its compass is the likely cause: {CURE}"
    return Verdict(text, f"heading {size:.0f} deg off, check compass")
