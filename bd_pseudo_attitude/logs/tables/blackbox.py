"""The units of Betaflight's and INAV's decoded blackbox, which its titles do not state."""

from __future__ import annotations

from typing import NamedTuple

from .cells import tidy

# Titles are as `_key` gives them.
ONLY_INAV = {"gpsfixtype", "gpshdop", "gpseph", "gpsepv", "navstate"}
PLAIN_TITLES = {"gpscoord[0]": "GPS_lat", "gpscoord[1]": "GPS_lon", "gpsfixtype": "has_fix"}
PLAIN_TITLES |= {"naveph": "", "navepv": ""}  # the accuracies of its own filter, and not the receiver's


class Firmware(NamedTuple):
    """The units of its columns, and what the user is told of them."""

    units: dict[str, str]
    note: str


INAV = Firmware(
    {"gpsaltitude": "m", "gpseph": "cm", "gpsepv": "cm"},
    "it is INAV's blackbox, so GPS_coord is the position, GPS_altitude is in m, and GPS_eph and GPS_epv are in cm",
)
BETAFLIGHT = Firmware(
    {"gpsaltitude": "dm"},
    "it is Betaflight's blackbox, so GPS_coord is the position, and GPS_altitude is in dm unless a unit is given; "
    "for a version before 4.0, give --columns 'alt=GPS_altitude (cm)'",
)


def _key(title: str) -> str:
    return tidy(title).lower().replace("_", "").replace(" ", "")


def firmware_of(cells: list[str]) -> Firmware | None:
    """Return the firmware whose receiver's titles these are."""
    keys = set(map(_key, cells))
    if "gpscoord[0]" not in keys and not {"loopiteration", "gpsaltitude"} <= keys:
        return None
    return BETAFLIGHT if keys.isdisjoint(ONLY_INAV) else INAV


def with_units(cells: list[str], firmware: Firmware) -> list[str]:
    """Return the titles with their units."""
    units = (firmware.units.get(_key(each)) for each in cells)
    return [f"{tidy(title)} ({unit})" if unit else title for title, unit in zip(cells, units)]


def in_plain_words(titles: list[str]) -> list[str]:
    """Return the titles, with the usual names for those that only a blackbox has."""
    return [PLAIN_TITLES.get(_key(each), each) for each in titles]
