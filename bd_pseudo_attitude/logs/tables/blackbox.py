"""The units of Betaflight's and INAV's decoded blackbox, which its titles do not state."""

from __future__ import annotations

from typing import NamedTuple

from .cells import tidy

OF_A_BLACKBOX = {"GPS_numSat", "GPS_coord[0]", "GPS_ground_course", "loopIteration"}
ONLY_INAV = {"GPS_fixType", "GPS_hdop", "GPS_eph", "GPS_epv", "navState"}
PLAIN_TITLES = {"GPS_coord[0]": "GPS_lat", "GPS_coord[1]": "GPS_lon", "GPS_fixType": "has_fix"}


class Firmware(NamedTuple):
    """The units of its columns, and what the user is told of them."""

    units: dict[str, str]
    note: str


INAV = Firmware(
    {"GPS_altitude": "m", "GPS_eph": "cm", "GPS_epv": "cm"},
    "it is INAV's blackbox, so GPS_coord is the position, GPS_altitude is in m, and GPS_eph and GPS_epv are in cm",
)
BETAFLIGHT = Firmware(
    {"GPS_altitude": "dm"},
    "it is Betaflight's blackbox, so GPS_coord is the position, and GPS_altitude is in dm unless a unit is given; "
    "for a version before 4.0, give --columns 'alt=GPS_altitude (cm)'",
)


def firmware_of(cells: list[str]) -> Firmware | None:
    """Return the firmware whose receiver's titles these are."""
    titles = set(map(tidy, cells))
    if titles.isdisjoint(OF_A_BLACKBOX) or not any(each.startswith("GPS_altitude") for each in titles):
        return None
    return BETAFLIGHT if titles.isdisjoint(ONLY_INAV) else INAV


def with_units(cells: list[str], firmware: Firmware) -> list[str]:
    """Return the titles with their units."""
    return [f"{x} ({firmware.units[x]})" if x in firmware.units else x for x in map(tidy, cells)]


def in_plain_words(titles: list[str]) -> list[str]:
    """Return the titles, with the usual names for those that only a blackbox has."""
    return [PLAIN_TITLES.get(each, each) for each in titles]
