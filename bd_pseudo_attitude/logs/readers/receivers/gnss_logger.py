"""Reads the Fix rows of Android's GnssLogger."""

from __future__ import annotations

import re
from collections.abc import Iterator
from math import nan

from ....core.samples import Sample, Velocity
from ...base import SIMULATED, Log
from ...head import Head
from ...tables.cells import tidy
from ..table import TableLog


def recognise(head: Head) -> Log | None:
    """Its comments describe each kind of row."""
    found = re.search(r"#\W*Fix\W+Provider\W", head.text[:65536])
    return GnssLoggerLog(head.path, head.encodings) if found else None


class GnssLoggerLog(TableLog):
    """Only the provider `gps` is the receiver: the others blend in Wi-Fi, masts and the phone's own sensors."""

    kind = "GnssLogger file"
    _mock_place = 0

    def titles(self, cells: list[str]) -> list[str]:
        """Return the titles of the Fix rows. The first versions do not state their units."""
        titles = [tidy(cell).lstrip("# ") for cell in cells]
        if "MockLocation" in titles:
            self._mock_place = titles.index("MockLocation")
        return (
            [{"Altitude": "alt (m)", "Speed": "speed (m/s)"}.get(x, x) for x in titles] if "Fix" in titles[:1] else []
        )

    def is_data(self, cells: list[str]) -> bool:
        """Tell whether a row is a fix from the receiver."""
        wanted = len(cells) > 1 and tidy(cells[0]) == "Fix" and tidy(cells[1]).lower() in ("gps", "gnss")
        if wanted and 0 < self._mock_place < len(cells) and tidy(cells[self._mock_place]) in ("1", "true"):
            self.note(SIMULATED)
        return wanted

    def _read(self) -> Iterator[Sample]:
        for sample in super()._read():
            no_bearing = isinstance(sample, Velocity) and sample.x == 0.0 and sample.y  # Android then says 0
            yield Velocity(sample.t, nan, nan) if no_bearing else sample
