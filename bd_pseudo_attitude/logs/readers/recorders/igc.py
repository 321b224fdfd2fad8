"""Reads the IGC files of gliders' flight recorders."""

from __future__ import annotations

import re
from calendar import timegm
from collections.abc import Iterator
from itertools import islice
from math import copysign, nan
from pathlib import Path
from typing import Any

from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Sample
from ....optional import require
from ...base import Log
from ...head import Head
from ...tables.text import EXAMPLES, read_lines
from ...tables.times import nearest

B_RECORD = re.compile(r"\nB\d{13}[NS]\d{8}[EW][AV]")  # far faster to find than with ^


def recognise(head: Head) -> Log | None:
    """Its fixes are B records, of fixed width."""
    return IgcLog(head.path, head.encoding) if B_RECORD.search("\n" + head.text.replace("\r", "\n")) else None


class IgcLog(Log):
    """Positions alone, with the further decimals that some recorders add."""

    kind = "IGC file"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._igc = require("aerofiles.igc.reader", "reading IGC").LowLevelReader
        gnss = any(record["gps_alt"] for _, record in islice(self._records(), EXAMPLES))
        self._altitude = "gps_alt" if gnss else "pressure_alt"

    def _records(self) -> Iterator[tuple[float, dict[str, Any]]]:
        """Yield each B record with its time. Its extensions are under their codes."""
        t, started, extensions = 0.0, False, {}
        for number, text in read_lines(self, self._encoding):
            line = text.strip()
            try:
                if found := re.match(r"H[FOP]DTE\D*(\d{6})", line):
                    day = self._igc.decode_date(found[1])
                    t, started = float(timegm(day.timetuple())) if day else 0.0, False
                elif line.startswith("I"):
                    extensions = {x["extension_type"]: x["bytes"] for x in self._igc.decode_I_record(line)}
                elif line.startswith("B"):
                    record = self._igc.decode_B_record(line)
                    for code in ("LAD", "LOD", "TDS"):
                        first, last = extensions.get(code, (1, 0))
                        record[code] = float(f"0.{line[first - 1 : last]}0")
                    first, last = extensions.get("FXA", (1, 0))
                    record["FXA"] = float(text) if (text := line[first - 1 : last]).isdigit() else nan
                    clock = record["time"]
                    of_day = 3600.0 * clock.hour + 60.0 * clock.minute + clock.second + record["TDS"]
                    t, started = nearest(of_day, t) if started else t + of_day, True
                    yield t, record
            except (ValueError, IndexError, AttributeError, TypeError):
                self.skip(f"line {number} is cut short or damaged")

    def _read(self) -> Iterator[Sample]:
        for t, record in self._records():
            # A record has thousandths of a minute, and the extensions have the digits after those.
            latitude = record["lat"] + copysign(record["LAD"] / 60_000.0, record["lat"])
            longitude = record["lon"] + copysign(record["LOD"] / 60_000.0, record["lon"])
            altitude, variance = float(record[self._altitude]) or nan, variance_of(0.5 * record["FXA"])  # two sigma
            yield Fix(t, latitude, longitude, altitude, record["validity"] == "A", variance)
