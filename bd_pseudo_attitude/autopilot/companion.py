"""The fusion on one vehicle's telemetry, with all that is asked of its autopilot and told to it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from typing import Any

from ..core.errors import AttitudeError
from ..core.fusion.fusion import Fusion
from ..core.fusion.interface import WAITING, FusedAttitude, FusionSettings, FusionStatus
from ..core.geodetic import Geodetic
from ..core.intake.fixes import usable
from ..core.monitor.crosscheck import CrossCheck
from ..core.options import check_options, option
from ..core.samples import Fix, Reference, Sample
from ..core.settings import Settings
from ..logs.readers.autopilots import telemetry
from ..logs.readers.autopilots.telemetry import ATTITUDE, GPS_RAW_INT, HIGHRES_IMU, IMUS, RAW_IMU, RECEIVERS
from ..logs.readers.autopilots.vehicles import MAV_TYPES, VTOL
from ..state_file import State, StateFile, check_name
from .compass import COMPASS, STALE, verdict_of
from .rates import Rates
from .yaw import ARDUPILOT, FIRMWARES, YawSender

NO_AUTOPILOT, STATION = 8, 6  # MAV_AUTOPILOT and MAV_TYPE
MAGNETOMETER = 4  # its bit in SYS_STATUS
WARNING = 4  # MAV_SEVERITY
ON_THE_SURFACE = ("ground", "marine", "omni")

# Limits
FIRST_OF_ITS_KIND = 5  # messages with which an IMU becomes the one that is used
REMINDER = 30.0  # s between two STATUSTEXTs

NOT_FOR_AIRCRAFT = (
    "--send-yaw is only for a rover or a boat, and this is {}. Our heading drifts in a hover and is slow to show the "
    "wind, so an aircraft is safer with its autopilot's own, which needs no compass either"
)
NO_HEADING_YET = (
    "there is no heading to send yet, and the autopilot may not arm without one: push the vehicle forward for 10 m or "
    "drive it by hand, or start with --initial-heading-deg, or with a --state-file from where it was left"
)
TWO_VEHICLES = "no heading is sent, since a second autopilot is on this link and would take it for its own"


@dataclass(frozen=True)
class LiveSettings:
    """What is sent to the autopilot, and kept for the next run."""

    send_yaw: bool = option(False, "Send the heading, for a rover or a boat to steer by.")
    statustext: bool = option(False, "Tell the ground station when the autopilot's attitude is off.")
    state_file: str = option("", "Where to keep the last pose at rest and the sensors' calibration.")

    def __post_init__(self) -> None:
        check_options(self)
        check_name(self.state_file)


def refuse_aircraft(vehicle: str) -> None:
    """Raise an AttitudeError unless a heading may be sent to this kind of vehicle."""
    if vehicle not in ON_THE_SURFACE:
        raise AttitudeError(NOT_FOR_AIRCRAFT.format(f"a {vehicle}" if vehicle else "no known kind of vehicle"))


class Companion:
    """It begins with the autopilot's first heartbeat. `mavlink` is pymavlink's, and sends."""

    def __init__(
        self, mavlink: Any, heartbeat: Any, settings: Settings, fusion: FusionSettings, live: LiveSettings,
        any_vehicle: bool,
    ) -> None:  # fmt: skip
        """With `any_vehicle`, the heartbeat's overrides that in the settings."""
        self._mavlink, self._live, named = mavlink, live, MAV_TYPES.get(heartbeat.type, "")
        self.system, _ = self._target = heartbeat.get_srcSystem(), heartbeat.get_srcComponent()
        if any_vehicle and named:
            settings = replace(settings, vehicle="fixed_wing" if named == VTOL else named)
        self._yaw = None
        if live.send_yaw:
            refuse_aircraft(named)
            if heartbeat.autopilot not in FIRMWARES:
                raise AttitudeError("--send-yaw needs ArduPilot or PX4, whose parameters show what they make of it")
            self._yaw = YawSender(mavlink, self._target, heartbeat.autopilot)
        self.fusion = Fusion(settings, replace(fusion, steady_clock=True))
        self._telemetry, self._check, self._rates = (
            telemetry.Telemetry(aids=True),
            CrossCheck(),
            Rates(mavlink, self._target),
        )
        self._state_file = StateFile(Path(live.state_file).expanduser()) if live.state_file else None
        self._origin: Geodetic | None = None
        self._usual_imu = RAW_IMU if heartbeat.autopilot == ARDUPILOT else HIGHRES_IMU
        self._imus: Counter[tuple[int, int]] = Counter()  # the messages of each, until one is chosen
        self._imu: tuple[int, int] | None = None
        self._has_compass, self._alone, self._told_at = True, True, -inf
        self.ours: FusedAttitude | None = None
        self.theirs: Reference | None = None
        self.counts: Counter[FusionStatus] = Counter()
        self.reboots = 0

    def wants(self, message: Any) -> bool:
        """Tell whether a message belongs into the log. Sensors that are not used stay out, so `fuse` takes the same."""
        kind, ours = message.get_msgId(), message.get_srcSystem() == self.system
        if kind not in IMUS:
            return kind not in RECEIVERS or (ours and kind == GPS_RAW_INT)
        sensor = telemetry.sensor_of(message)
        if ours and self._imu is None:
            self._imus[sensor] += 1
            self._imu = sensor if self._imus[sensor] >= FIRST_OF_ITS_KIND else None
        return ours and sensor == self._imu

    def hear(self, received: float, message: Any, now: float) -> None:
        """Take a message that it wants, with its time of arrival since 1970 and on the steady clock."""
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if source[0] != self.system:
            self._alone &= not is_autopilot(message)
        elif message.get_msgId() in (ATTITUDE, GPS_RAW_INT, *IMUS):
            self._rates.count(message.get_msgId())
            for sample in self._telemetry.add(received, message):
                self._take(sample, now)
        elif kind == "SYS_STATUS" and source == self._target:
            self._has_compass = bool(message.onboard_control_sensors_enabled & MAGNETOMETER)
        elif kind == "PARAM_VALUE" and source == self._target and self._yaw:
            self._yaw.hear(message)

    def _take(self, sample: Sample, now: float) -> None:
        if isinstance(sample, Reference):
            if self.theirs and sample.t < self.theirs.t - 1.0:
                self.reboots += 1
                self.interrupt()
            self.theirs = sample
            self._check.add_reference(sample)
        if isinstance(sample, Fix) and self._state_file and self._origin is None and usable(sample):
            state = self._state_file.choose(self.fusion.memory.installation, Geodetic.of(sample), now)
            self._origin = state.origin if state and self.fusion.recall(state.memory) else Geodetic.of(sample)
        if attitude := self.fusion.update(sample):
            self.ours = attitude
            self.counts[attitude.status] += 1
            self._check.add_estimate(attitude)
            if self._yaw and self._alone:
                self._yaw.send(attitude)

    def interrupt(self) -> None:
        """Take it that the autopilot may have changed, as the link has been lost or it has rebooted."""
        self.ours, self._check = None, CrossCheck()
        self._rates.forget()
        if self._yaw:
            self._yaw.forget()

    def look(self, now: float) -> dict[str, str]:
        """Ask and tell what is due. Return what the user should know at present, by its subject."""
        self._rates.look(now, self._imu[0] if self._imu else self._usual_imu)
        self.save(now)
        fusion, valid = self.fusion, self.ours is not None and self.ours.valid
        said = [*fusion.warnings, *fusion.notes, telemetry.TWO_CLOCKS if self._telemetry.two_clocks else ""]
        if self.ours and not valid and self.ours.status not in WAITING:
            said.append(fusion.reason)
        if self._state_file:
            said += [*self._state_file.notes, self._state_file.trouble]
        if self._yaw:
            self._yaw.look(now)
            waits = self.ours is not None and self.ours.status is FusionStatus.NO_HEADING
            said += [self._yaw.advice if self._alone else TWO_VEHICLES, NO_HEADING_YET if waits else ""]
        news = {"".join(filter(str.isalpha, each)): each for each in said if each} | self._rates.complaints
        cause = STALE if self._yaw and self._yaw.steers else COMPASS if self._has_compass else ""
        if valid and (verdict := verdict_of(self._check, fusion.provisional, cause)):
            news["".join(filter(str.isalpha, verdict.brief))] = verdict.text
            if self._live.statustext and now - self._told_at > REMINDER:
                self._told_at = now
                self._mavlink.statustext_send(WARNING, f"bd-attitude: {verdict.brief}".encode()[:50])
        return news

    def save(self, now: float, last: bool = False) -> None:
        """Write the state file, if that is due."""
        if self._state_file and self._origin:
            self._state_file.save(State(self._origin, self.fusion.memory), now, last)


def is_autopilot(message: Any) -> bool:
    """Tell whether a message is the heartbeat of one, and not of a ground station, a camera or a computer."""
    return bool(message.get_type() == "HEARTBEAT" and message.autopilot != NO_AUTOPILOT and message.type != STATION)
