"""The words for what the fusion has found amiss. The fusion's own `warnings` are made here too."""

from __future__ import annotations

from collections.abc import Iterator
from math import degrees, inf

from ..fusion.aiding.aid import Proposal
from ..fusion.interface import FROM_COMPASS, FROM_IMU, RECALLED, Findings

# Limits
GNSS_SILENCE = 3.0  # s
ALL_VIBRATION = 1.0  # m/s per root second
LARGE_OFFSET = 1.5  # m/s^2 of an accelerometer's bias
USUAL_DELAYS = (-0.4, 0.7)  # s
USUAL_WHEELS, USUAL_GYROS = (0.85, 1.15), (0.95, 1.05)


def clock_warning(offset: float) -> str:
    """Say that the receiver's stamps are this far ahead of the IMU's."""
    side = "ahead of" if offset > 0.0 else "behind"
    return f"the GNSS stamps are {abs(offset):.3g} s {side} the IMU's: both must be on one clock"


def gap_warning(gap: float, always: bool) -> str:
    """Say that the IMU's samples are this far apart: once, or `always`."""
    if always:
        return f"the IMU comes at only {1.0 / gap:.2g} Hz, which misses the motion: send it at 20 Hz or more"
    return f"the IMU's samples have a gap of {gap:.2g} s"


def heading_warning(source: str, angle: float | None) -> str:
    """Say that an outside heading is left out. One that is given once was held against a guess, and has no angle."""
    off = "far" if angle is None else f"{degrees(angle):.0f} degrees"
    return f"{source} is {off} off what the motion shows, and is left out"


def advice_on(proposal: Proposal) -> str:
    """Say that some settings are grossly wrong, and which would be right."""
    values = ", ".join(f"{name} {value:g}" for name, value in proposal.values.items())
    return f"{proposal.complaint} {values}".strip()


def warnings_of(found: Findings) -> Iterator[str]:
    """Yield a sentence for each finding."""
    if found.clock_offset:
        yield clock_warning(found.clock_offset)
    yield from _explanations(found)
    yield from found.complaints
    if found.poor_fit:
        yield "the IMU and the GNSS velocity disagree, so the sigmas are wide: one of them is at fault"
    if not USUAL_DELAYS[0] < found.delay < USUAL_DELAYS[1]:
        late = f"{abs(found.delay):.1f} s or more {'after' if found.delay > 0.0 else 'before'}"
        yield f"the receiver's stamps are {late} its measurements: check its clock and its link"
    if found.wheel_factor < 0.0:
        yield f"the wheels' speed has the wrong sign, and is left out: set wheel_scale {-found.wheel_scale:g}"
    elif not USUAL_WHEELS[0] < found.wheel_factor < USUAL_WHEELS[1]:
        right = found.wheel_factor * found.wheel_scale
        yield f"the wheels' speed is off by a factor, which is allowed for: it fits wheel_scale {right:.2f}"
    if not USUAL_GYROS[0] < found.gyro_factor < USUAL_GYROS[1]:
        right = found.gyro_factor * found.gyro_scale
        yield f"the gyro's rates are off by a factor, which is allowed for: they fit gyro_scale {right:.3g}"
    if found.heading_complaint:
        yield found.heading_complaint
    if GNSS_SILENCE < found.gnss_age < inf:
        yield "no usable GNSS: the attitude is carried by the IMU, and its sigmas grow"
    if found.accel_noise > ALL_VIBRATION:
        yield "the IMU's forces are mostly vibration: damp it, or take its samples faster"
    if found.spikes:
        yield "the IMU has single wild readings, which are set aside: check its link"
    if not found.can_survey:
        yield "measuring the mounting needs transforms3d: sudo apt install python3-transforms3d"
    if found.constant_imu:
        yield "the IMU's readings do not change: it is frozen, or simulated without noise"
    if found.no_orientation:
        yield f"{FROM_IMU} is set, but the IMU gives no orientation with a yaw of use"
    for axis, offset in zip("xyz", found.accel_bias):
        if abs(offset) > LARGE_OFFSET:
            yield f"the accelerometer's {axis} axis is {offset:.2g} m/s^2 off, which is allowed for"


def notes_on(clocks_joined: bool, first_heading: str, not_recalled: str) -> Iterator[str]:
    """Yield what the user should know, although nothing is amiss. `first_heading` is the source of one in use."""
    if clocks_joined:
        yield "the GNSS stamps are on another clock than the IMU's, and the two are joined by their times of arrival"
    if first_heading == FROM_IMU:
        yield "the heading is the IMU's own, and only motion can confirm it"
    if first_heading == FROM_COMPASS:
        yield "the heading is the magnetometer's, and only motion can confirm it"
    if first_heading == RECALLED:
        yield "the vehicle is taken to stand as it was left, and only motion can confirm its heading"
    if not_recalled:
        yield f"{RECALLED} is given up: {not_recalled}"


def _explanations(found: Findings) -> Iterator[str]:
    """Name the likeliest cause, and at most one other."""
    named = [each.value for each in found.causes if each.value.message]
    others = [each.value for each in found.open_causes if each not in found.causes]
    if named and others:
        causes = f"most likely from {named[0].brief}, or else from {others[0].brief}"
        yield f"the sensors do not fit one another, {causes}: the sigmas cover both"
    else:
        yield from (each.message for each in named[:2])
