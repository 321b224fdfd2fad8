"""What an autopilot says that it is steering."""

from __future__ import annotations

from ...base import MULTIROTOR, Log

VTOL = "vtol"
MAV_TYPES: dict[float, str] = {
    1: "fixed_wing",
    10: "ground",
    11: "marine",
    **dict.fromkeys((2, 3, 4, 13, 14, 15, 29, 35, 43), MULTIROTOR),  # helicopters too
    **dict.fromkeys(range(19, 26), VTOL),
}
FIRMWARES = {"Plane": "fixed_wing", "Rover": "ground", "Copter": MULTIROTOR}
HOVERS = "the log is a VTOL aircraft's: the attitude from GNSS alone holds only while it flies on its wing"


def name_vehicle(log: Log, vehicle: str) -> None:
    """Set a log's vehicle to one of the values of MAV_TYPES."""
    log.vehicle = "fixed_wing" if vehicle == VTOL else vehicle
    if vehicle == VTOL:
        log.note(HOVERS)
