"""Reads NMEA 0183 logs."""

from __future__ import annotations

import re
from calendar import timegm
from collections.abc import Iterator
from datetime import date, time
from itertools import groupby, islice
from math import isfinite, nan
from pathlib import Path
from typing import Any, NamedTuple

from ...core.samples import Fix, Sample, Velocity
from ...optional import require
from ..base import KNOT, Log, components
from ..head import Head
from ..tables.cells import nearest
from ..tables.text import read_lines

SENTENCE = re.compile(r"\$([A-Z]{2}(RMC|GGA|VTG|GLL|ZDA),[^$*\n]*)(?:\*([0-9A-F]{0,2}))?", re.I)
LEAST_FIELDS = {"RMC": 10, "GGA": 12, "VTG": 8, "GLL": 6, "ZDA": 4}
UNTIMED = "sentences from while the receiver did not know the time are left out"
QUALITIES = {2: 1, 9: 1, 5: 1, 4: 2}  # of GGA; RTK with float ambiguities is no better than differential
DATE_WITHIN = 5000  # sentences


class _Sentence(NamedTuple):
    kind: str
    time_of_day: float  # of the latest sentence that had one
    fields: Any


def recognise(head: Head) -> Log | None:
    """An NMEA log may begin anywhere, and hold anything between its sentences."""
    return NmeaLog(head.path, head.encoding) if has_sentences(head) else None


def has_sentences(head: Head) -> bool:
    """Tell whether a file holds a GNSS receiver's sentences."""
    return bool(re.search(r"\$[A-Z]{2}(RMC|GGA|GLL|VTG|GSV|GSA),", head.text, re.I))


class NmeaLog(Log):
    """Sentences with the same time make one epoch; VTG, which has none, joins the sentence before it."""

    kind = "NMEA log"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._nmea = require("pynmeagps", "reading NMEA")

    def _sentences(self) -> Iterator[_Sentence]:
        time_of_day = None
        for number, line in read_lines(self, self._encoding):
            for content, kind, checksum in SENTENCE.findall(line):
                fields = self._parse(content, kind.upper(), checksum)
                if fields is None:
                    self.skip(f"line {number} has a damaged {kind} sentence")
                    continue
                clock = getattr(fields, "time", None)
                if isinstance(clock, time):
                    time_of_day = 3600.0 * clock.hour + 60.0 * clock.minute + clock.second + clock.microsecond * 1e-6
                if time_of_day is not None and clock != "":
                    yield _Sentence(kind.upper(), time_of_day, fields)
                elif clock == "" and UNTIMED not in self.notes:
                    self.notes.append(UNTIMED)

    def _parse(self, content: str, kind: str, checksum: str) -> Any:
        if content.count(",") < LEAST_FIELDS[kind]:
            return None
        if checksum and checksum.upper() != self._nmea.calc_checksum(content):
            return None
        try:  # every talker has the same fields, and the checksum, if any, has been checked
            return self._nmea.NMEAReader.parse(f"$GP{content[2:].strip().upper()}*00".encode(), validate=0)
        except (self._nmea.NMEAParseError, self._nmea.NMEATypeError, ValueError, OverflowError):
            return None

    def _read(self) -> Iterator[Sample]:
        # Epochs ahead of the first date are on the day nearest to it.
        dates = (_dated(sentence) for sentence in islice(self._sentences(), DATE_WITHIN))
        t = next((dated for dated in dates if dated is not None), None)
        self.skipped, self.first_skip = 0, ""
        vtg_trails = True
        for time_of_day, group in groupby(self._sentences(), key=lambda sentence: sentence.time_of_day):
            epoch: dict[str, Any] = {}
            t = time_of_day if t is None else nearest(time_of_day, t)
            for sentence in group:
                t = _dated(sentence) or t
                if sentence.kind not in epoch or not _valid(epoch[sentence.kind]):
                    epoch[sentence.kind] = sentence.fields
            positions = [epoch[kind] for kind in ("GGA", "RMC", "GLL") if kind in epoch]
            if not positions:
                continue
            rmc, vtg, gga = epoch.get("RMC"), epoch.get("VTG"), epoch.get("GGA")
            if rmc and vtg and _valid(rmc) and isfinite(_number(rmc.cog)):
                # Some receivers send VTG ahead of its epoch; it cannot stand in for a lost RMC there.
                vtg_trails = (
                    abs(_number(rmc.cog) - _number(vtg.cogt)) + abs(_number(rmc.spd) - _number(vtg.sogn)) < 0.11
                )
            velocity = (nan, nan)
            if rmc:
                velocity = components(_number(rmc.spd) * KNOT, _number(rmc.cog))
            elif vtg and vtg_trails and _valid(vtg):
                speed = _number(vtg.sogn) * KNOT if vtg.sogn != "" else _number(vtg.sogk) / 3.6
                velocity = components(speed, _number(vtg.cogt))
            altitude = _number(gga.alt) + _number(gga.sep or 0.0) if gga else nan
            fix = Fix(t, _number(positions[0].lat), _number(positions[0].lon), altitude, all(map(_valid, positions)))
            yield fix._replace(quality=QUALITIES.get(gga.quality, 0)) if gga else fix
            yield Velocity(t, *velocity)


def _number(field: object) -> float:
    return float(field) if isinstance(field, (int, float)) else nan


def _valid(fields: Any) -> bool:
    """Tell whether a sentence holds a satellite solution: not none, and not dead reckoning."""
    if getattr(fields, "status", "A") not in ("A", "D") or getattr(fields, "posMode", "A") in ("N", "E"):
        return False
    return getattr(fields, "quality", 1) not in ("", 0, 6)


def _dated(sentence: _Sentence) -> float | None:
    """Return the seconds since 1970 of a sentence with a date that can be trusted."""
    fields = sentence.fields
    try:
        if sentence.kind == "ZDA":
            return timegm(date(fields.year, fields.month, fields.day).timetuple()) + sentence.time_of_day
        if sentence.kind == "RMC" and _valid(fields) and isinstance(fields.date, date):
            return timegm(fields.date.timetuple()) + sentence.time_of_day
    except (TypeError, ValueError, OverflowError):
        pass
    return None
