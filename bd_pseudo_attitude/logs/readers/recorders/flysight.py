"""Reads the track of a FlySight 2. That of the first FlySight is a plain table."""

from __future__ import annotations

import re

from ...base import Log
from ...head import Head
from ...tables.cells import tidy
from ..table import TableLog

UNITS = {"lat": "deg", "lon": "deg", "hMSL": "m", "velN": "m/s", "velE": "m/s", "velD": "m/s", "hAcc": "m", "vAcc": "m"}


def recognise(head: Head) -> Log | None:
    """Its files begin with its name."""
    if not re.search(r"\$FLYS\b", head.text[:1024]):
        return None
    if not re.search(r"\$COL\W+GNSS", head.text[:8192], re.I):
        raise head.error("this FlySight file has no GNSS data; give the TRACK.CSV that lies beside it")
    return FlySightLog(head.path, head.encodings)


class FlySightLog(TableLog):
    """Each row begins with its kind, and a header has `$COL` in front of that."""

    kind = "FlySight 2 track"

    def titles(self, cells: list[str]) -> list[str]:
        """Return the titles after `$COL`, with their units."""
        return [f"{title} ({UNITS.get(title, '')})" for title in map(tidy, cells[1:])]

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is the receiver's."""
        return bool(cells) and tidy(cells[0]) == "$GNSS"
