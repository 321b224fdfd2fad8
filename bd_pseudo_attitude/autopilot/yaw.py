"""Sends the heading as VISION_POSITION_ESTIMATE, and reads the parameters that decide what is made of it.

Neither autopilot takes the yaw of a message whose position is NaN. So the position is 0 under a sigma of a kilometre,
and nothing is sent until the autopilot's own parameters show that it takes no position from such a message.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from math import inf, isfinite, radians
from typing import Any, NamedTuple

from ..core.frames import wrap
from ..core.fusion.interface import FusedAttitude

ARDUPILOT, PX4 = 3, 12  # MAV_AUTOPILOT
EXTERNAL = 6  # of ArduPilot's EK3_SRC parameters
REAL32 = 9  # MAV_PARAM_TYPE
NO_POSITION = 1e6  # m^2
DIAGONAL = (0, 6, 11, 15, 18, 20)  # of the covariance's upper triangle

# Limits
ASKING, ROUNDS = 1.0, 3  # s between two requests for a parameter, and how many before it is taken not to exist
REREADING = 20.0  # s after which all are read again
JUMP = radians(15.0)  # of the heading between two messages, beyond the turn, which is a reset


class Rule(NamedTuple):
    """What a parameter must be."""

    name: str
    holds: Callable[[int], bool]
    advice: str  # the value to set
    guards: bool = False  # whether the autopilot could take our position while it does not hold
    needed: bool = False  # whether nothing is sent until it has been read


class Firmware(NamedTuple):
    """What one autopilot needs."""

    period: float  # s between two messages
    rules: tuple[Rule, ...]


def _not_external(value: int) -> bool:
    return value != EXTERNAL


FIRMWARES = {
    ARDUPILOT: Firmware(0.1, (
        Rule("EK3_SRC1_POSXY", _not_external, "3", guards=True, needed=True),
        *(Rule(f"EK3_SRC{number}_POSXY", _not_external, "0", guards=True) for number in (2, 3)),
        *(Rule(f"EK3_SRC{number}_POSZ", _not_external, "1", guards=True) for number in (1, 2, 3)),
        Rule("EK2_ENABLE", lambda value: value == 0, "0", guards=True),
        Rule("AHRS_EKF_TYPE", lambda value: value == 3, "3"),
        Rule("VISO_TYPE", lambda value: value == 1, "1"),
        Rule("EK3_SRC1_YAW", lambda value: value == EXTERNAL, str(EXTERNAL)),
        Rule("COMPASS_ENABLE", lambda value: value == 0, "0"),
    )),
    PX4: Firmware(1.0 / 30.0, (
        Rule("EKF2_EV_CTRL", lambda value: not value & 0b0111, "8", guards=True, needed=True),
        Rule("EKF2_EV_CTRL", lambda value: bool(value & 0b1000), "8"),
        Rule("EKF2_MAG_TYPE", lambda value: value == 5, "5"),
    )),
}  # fmt: skip


class YawSender:
    """It only ever reads parameters."""

    def __init__(self, mavlink: Any, target: tuple[int, int], autopilot: int) -> None:
        self._mavlink, self._target, self._autopilot = mavlink, target, autopilot
        self._period, self._rules = FIRMWARES[autopilot]
        self._last: FusedAttitude | None = None  # that was sent
        self._resets = 0
        self.forget()

    def forget(self) -> None:
        """Read the parameters again before any more is sent, as after a reboot."""
        self._values: dict[str, int] = {}
        self._unanswered = {rule.name for rule in self._rules}
        self._rounds, self._asked_at, self._settled = 0, -inf, False

    def look(self, now: float) -> None:
        """Ask for the parameters, if it is time."""
        asking = bool(self._unanswered) and (self._rounds < ROUNDS or bool(self._unread))
        if not asking and now - self._asked_at > REREADING:
            self._unanswered, self._rounds, asking = {rule.name for rule in self._rules}, 0, True
        if not self._unanswered or (self._rounds >= ROUNDS and now - self._asked_at > ASKING):
            self._settled = True
        if asking and now - self._asked_at > ASKING:
            self._rounds, self._asked_at = self._rounds + 1, now
            for name in sorted(self._unanswered):
                self._mavlink.param_request_read_send(*self._target, name.encode(), -1)

    def hear(self, message: Any) -> None:
        """Take a PARAM_VALUE. PX4 puts the bytes of a whole number into the float."""
        value = message.param_value
        if self._autopilot == PX4 and message.param_type != REAL32:
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        if isfinite(value) and any(rule.name == message.param_id for rule in self._rules):
            self._values[message.param_id] = round(value)
            self._unanswered.discard(message.param_id)

    @property
    def _unread(self) -> list[str]:
        return [rule.name for rule in self._rules if rule.needed and rule.name not in self._values]

    @property
    def _broken(self) -> list[Rule]:
        return [rule for rule in self._rules if rule.name in self._values and not rule.holds(self._values[rule.name])]

    @property
    def safe(self) -> bool:
        """Whether the autopilot takes no position from us."""
        return self._settled and not self._unread and not any(rule.guards for rule in self._broken)

    @property
    def steers(self) -> bool:
        """Whether it takes our heading, and not a compass's."""
        return self.safe and not self._broken

    @property
    def advice(self) -> str:
        """What the user must change."""
        if not self._settled:
            return ""
        if self._unread:
            return f"no heading is sent, since the autopilot does not give its parameter {self._unread[0]}"
        changes = {rule.name: f"{rule.name} from {self._values[rule.name]} to {rule.advice}" for rule in self._broken}
        if not changes:
            return ""
        why = "to steer by our heading" if self.safe else "no heading is sent, since it could be taken for a position"
        return f"{why}: change the autopilot's {', '.join(changes.values())}, and reboot it"

    def send(self, attitude: FusedAttitude) -> None:
        """Send an attitude if it is valid, safe and due."""
        last = self._last
        if not attitude.valid or (last and 0.0 <= attitude.t - last.t < 0.95 * self._period) or not self.safe:
            return
        if last and attitude.rate:
            elapsed = attitude.t - last.t
            unexplained = wrap(attitude.heading - last.heading + attitude.rate[2] * min(elapsed, 2.0 * self._period))
            if abs(unexplained) > JUMP:
                self._resets = (self._resets + 1) % 256
        self._last, covariance = attitude, [0.0] * 21
        variances = (*[NO_POSITION] * 3, attitude.roll_sigma**2, attitude.pitch_sigma**2, attitude.heading_sigma**2)
        for index, variance in zip(DIAGONAL, variances):
            covariance[index] = variance
        angles = attitude.roll, attitude.pitch, wrap(attitude.heading)
        stamp = max(round(attitude.t * 1e6), 0)
        self._mavlink.vision_position_estimate_send(stamp, 0.0, 0.0, 0.0, *angles, covariance, self._resets)
