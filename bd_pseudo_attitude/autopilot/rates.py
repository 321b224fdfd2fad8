"""Asks for the messages that the fusion needs, at their rates."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

from ..logs.readers.autopilots.telemetry import ATTITUDE, GPS_RAW_INT, HIGHRES_IMU, RAW_IMU, SCALED_IMU

SET_MESSAGE_INTERVAL = 511  # the one command that is sent. It changes no parameter, as REQUEST_DATA_STREAM may
SPAN = 3.0  # s over which the messages are counted
TOO_SLOW = "the link may be too slow, or a ground station on it may set its own rates"


class Need(NamedTuple):
    """Rates are in Hz."""

    name: str
    rates: tuple[float, ...]  # that are asked for in turn, so that the highest which the autopilot grants holds
    least: float


IMU_RATES, LEAST_IMU_RATE = (25.0, 50.0), 18.0
NEEDS = {
    GPS_RAW_INT: Need("GPS_RAW_INT", (10.0,), 0.6),
    ATTITUDE: Need("ATTITUDE", (10.0,), 2.0),
    RAW_IMU: Need("RAW_IMU", IMU_RATES, LEAST_IMU_RATE),
    SCALED_IMU: Need("SCALED_IMU", IMU_RATES, LEAST_IMU_RATE),
    HIGHRES_IMU: Need("HIGHRES_IMU", IMU_RATES, LEAST_IMU_RATE),
}


class Rates:
    """An autopilot forgets them when it reboots, so they are asked for again whenever one falls short."""

    def __init__(self, mavlink: Any, target: tuple[int, int]) -> None:
        self._mavlink, self._target = mavlink, target
        self._counts: Counter[int] = Counter()
        self._since: float | None = None
        self._short: set[int] = set()
        self.complaints: dict[str, str] = {}  # by the message's name

    def count(self, kind: int) -> None:
        """Take a message that has come."""
        self._counts[kind] += 1

    def forget(self) -> None:
        """Begin again, as after a break of the link."""
        self._since, self._short, self.complaints = None, set(), {}

    def look(self, now: float, imu: int) -> None:
        """Ask and judge, if it is time. `imu` is the kind of message that has the IMU."""
        if self._since is not None and now - self._since < SPAN:
            return
        wanted, span = (GPS_RAW_INT, ATTITUDE, imu), SPAN if self._since is None else now - self._since
        rates = {kind: self._counts[kind] / span for kind in wanted}
        short = set() if self._since is None else {kind for kind in wanted if rates[kind] < NEEDS[kind].least}
        self.complaints = {NEEDS[kind].name: _complaint(NEEDS[kind], rates[kind]) for kind in short & self._short}
        for kind in wanted if self._since is None or short else ():
            for rate in NEEDS[kind].rates:
                self._mavlink.command_long_send(*self._target, SET_MESSAGE_INTERVAL, 0, kind, 1e6 / rate, 0, 0, 0, 0, 0)
        self._counts, self._since, self._short = Counter(), now, short


def _complaint(need: Need, rate: float) -> str:
    asked = f"although {need.rates[-1]:g} Hz were asked for"
    if rate:
        return f"{need.name} comes at only {rate:.2g} Hz, {asked}: {TOO_SLOW}"
    return f"{need.name} does not come, {asked}: the autopilot may lack that sensor, or may not hear this program"
