"""Turns one vehicle's MAVLink messages into samples as they arrive, alike for a live link and for its log."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from math import nan, radians
from statistics import median
from typing import Any

from ....core.earth import STANDARD_GRAVITY
from ....core.intake.fixes import variance_of
from ....core.samples import Reference, Sample, Velocity
from ....drivers.px4 import DIFFERENTIAL, antenna_heading, field_from_frd, fix_of, from_frd, height
from ...base import components, isotropic

DIALECT = "pymavlink.dialects.v20.common"
HEARTBEAT, ATTITUDE = 0, 30
RECEIVERS = GPS_RAW_INT, GPS2_RAW = 24, 124  # GLOBAL_POSITION_INT is the autopilot's filter
IMUS = HIGHRES_IMU, SCALED_IMU, RAW_IMU = 105, 26, 27
UNKNOWN = 65535
PPP = 8  # MAVLink's fix_type; only in PX4's own messages is 8 an extrapolation
TWO_CLOCKS = "the stamps are on two clocks, which are joined by their times of arrival"

# Limits
SINCE_1970 = 1e8  # s; a time beyond this is not counted from the autopilot's start
LATEST = 2.0  # s; no measurement is steadily older than this when it is sent, so its stamp is on another clock
STEADY = 0.1  # of an offset, by which the times of arrival may scatter
WITNESSES = 15  # messages over which an offset is measured
MOST_HELD = 20  # messages that wait for the first attitude

Clock = tuple[int, bool]  # a kind of message, and whether it counts from 1970
BASES = [(kind, False) for kind in (ATTITUDE, *IMUS, *RECEIVERS)]  # the first of these that there is holds for all


def sensor_of(message: Any) -> tuple[int, int]:
    """Return the kind of a message, and which of the IMUs it is from."""
    return message.get_msgId(), getattr(message, "id", 0) if "id" in message.get_fieldnames() else 0


class Telemetry:
    """Takes the attitude, one receiver and one IMU. All come out on the attitude's clock."""

    def __init__(self, aids: bool = False) -> None:
        """With `aids`, it takes the magnetometer and a second antenna's heading too."""
        self._aids = aids
        self._lags: dict[Clock, float] = {}  # the time of arrival less the stamp, of the latest message
        self._leads: dict[Clock, deque[float]] = {}  # the same, less the attitude's
        self._offsets: dict[Clock, float] = {}
        self._last: dict[int, float] = {}  # the latest stamp of each kind
        self._held: list[tuple[float, Any]] | None = []
        self.two_clocks = False  # whether any stamp has had to be moved

    def add(self, received: float, message: Any) -> Iterator[Sample]:
        """Yield the samples that are ready once a message has arrived at this time."""
        if self._held is None:
            yield from self._read(received, message)
            return
        self._held.append((received, message))
        if message.get_msgId() == ATTITUDE:
            self._lags[ATTITUDE, False] = received - _own_time(message)
        if self._lags or len(self._held) > MOST_HELD:
            yield from self.flush()

    def flush(self) -> Iterator[Sample]:
        """Yield those that still wait for an attitude."""
        held, self._held = self._held or [], None
        for received, message in held:
            yield from self._read(received, message)

    def _read(self, received: float, message: Any) -> Iterator[Sample]:
        kind, stamp = message.get_msgId(), _own_time(message)
        if not stamp:  # a receiver without a fix may have no time
            if kind in RECEIVERS and message.fix_type >= 2:
                yield from _samples(received, message)
        elif stamp != self._last.get(kind):  # it may be sent more often than it is measured
            self._last[kind] = stamp
            t = stamp + self._offset((kind, stamp > SINCE_1970), received - stamp)
            yield from _samples(t, message)
            if self._aids and (aid := _aid(t, message)):
                yield aid

    def _offset(self, clock: Clock, lag: float) -> float:
        """Return what brings a clock to the attitude's. It holds until that clock has plainly become another."""
        self._lags[clock] = lag
        base = next((each for each in BASES if each in self._lags), clock)
        leads = self._leads.setdefault(clock, deque(maxlen=WITNESSES))
        leads.append(lag - self._lags[base])
        offset = self._offsets.get(clock, 0.0)
        if abs(leads[-1] - offset) > LATEST:
            usual = median(leads)
            if abs(usual - offset) > max(LATEST, median(abs(each - usual) for each in leads) / STEADY):
                offset = self._offsets[clock] = usual if abs(usual) > LATEST else 0.0
                self.two_clocks = True
        return offset


def _own_time(message: Any) -> float:
    return float(message.time_usec * 1e-6 if hasattr(message, "time_usec") else message.time_boot_ms * 1e-3)


def _aid(t: float, message: Any) -> Sample | None:
    if message.get_msgId() in IMUS:  # only HIGHRES_IMU has gauss, and the others its thousandths
        field = [getattr(message, f"{x}mag") * (1.0 if message.get_msgId() == HIGHRES_IMU else 1e-3) for x in "xyz"]
        return field_from_frd(t, field) if any(field) else None
    if message.get_msgId() in RECEIVERS and message.yaw != UNKNOWN:
        return antenna_heading(t, radians(0.01 * message.yaw), radians(1e-5 * getattr(message, "hdg_acc", 0)))
    return None


def _samples(t: float, message: Any) -> Iterator[Sample]:
    if message.get_msgId() == ATTITUDE:
        yield Reference(t, message.yaw, message.pitch, message.roll)
    elif message.get_msgId() in RECEIVERS:
        fix_type = DIFFERENTIAL if message.fix_type == PPP else message.fix_type
        altitude = height(getattr(message, "alt_ellipsoid", 0) * 1e-3, message.alt * 1e-3)
        fix = fix_of(t, fix_type, message.lat * 1e-7, message.lon * 1e-7, altitude)
        yield fix._replace(variance_enu=variance_of(*(1e-3 * getattr(message, x, 0) for x in ("h_acc", "v_acc"))))
        speed, course = (nan if each == UNKNOWN else 0.01 * each for each in (message.vel, message.cog))
        yield Velocity(t, *components(speed, course), None, isotropic(1e-3 * getattr(message, "vel_acc", 0)))
    else:
        # Only HIGHRES_IMU is in SI; the others have mrad/s and thousandths of g.
        rate, force = (1.0, 1.0) if message.get_msgId() == HIGHRES_IMU else (1e-3, 1e-3 * STANDARD_GRAVITY)
        yield from_frd(
            t,
            [rate * getattr(message, f"{x}gyro") for x in "xyz"],
            [force * getattr(message, f"{x}acc") for x in "xyz"],
        )
