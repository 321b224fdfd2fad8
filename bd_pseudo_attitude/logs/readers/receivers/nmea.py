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

from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Sample, Vector, Velocity
from ....optional import require
from ...base import KNOT, SIMULATED, Log, components
from ...head import Head
from ...tables.text import read_lines
from ...tables.times import LEAP, LeapSeconds, nearest

SENTENCE = re.compile(r"\$([A-Z]{2}(RMC|GGA|GNS|VTG|GLL|ZDA|GSA|GST),[^$*\n]*)(?:\*([0-9A-F]{0,2}))?", re.I)
LEAST_FIELDS = {"RMC": 10, "GGA": 12, "GNS": 10, "GSA": 2, "VTG": 8, "GLL": 6, "ZDA": 4, "GST": 8}
UNTIMED = "sentences from while the receiver did not know the time are left out"
QUALITIES = {2: 1, 9: 1, 5: 1, 4: 2}  # of GGA; RTK with float ambiguities is no better than differential
RTK_SIGMA = 0.03  # m
SIMULATOR = 8  # GGA's quality
SATELLITE_MODES = "ADPFRS"  # not N for none, E for extrapolated or M for manual; S is a simulator
DATE_WITHIN = 5000  # sentences


class _Sentence(NamedTuple):
    kind: str
    time_of_day: float  # of the latest sentence that had one
    fields: Any


def recognise(head: Head) -> Log | None:
    """An NMEA log may begin anywhere, and hold anything between its sentences."""
    return NmeaLog(head.path, head.encoding) if has_positions(head) else None


def recognise_late(head: Head) -> Log | None:
    """Other sentences may lie in a log of another format, or at the start of an NMEA log."""
    return NmeaLog(head.path, head.encoding) if has_sentences(head) else None


def has_sentences(head: Head) -> bool:
    """Tell whether a file holds a GNSS receiver's sentences."""
    return bool(re.search(r"\$[A-Z]{2}(RMC|GGA|GNS|GLL|VTG|GSV|GSA),", head.text, re.I))


def has_positions(head: Head) -> bool:
    """Tell whether a file holds sentences with a position."""
    return bool(re.search(r"\$[A-Z]{2}(RMC|GGA|GNS|GLL),", head.text, re.I))


class NmeaLog(Log):
    """Sentences with the same time make one epoch; VTG and GSA, which have none, join the one before."""

    kind = "NMEA log"

    def __init__(self, path: Path, encoding: str) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._nmea = require("pynmeagps", "reading NMEA")

    def _sentences(self) -> Iterator[_Sentence]:
        time_of_day = None
        for number, line in read_lines(self, self._encoding):
            for content, kind, checksum in SENTENCE.findall(line):
                leap = kind.upper() != "GSA" and re.search(r",235960(\.\d*)?,", content) is not None
                fields = self._parse(content, kind.upper(), checksum, leap)
                if fields is None:
                    self.skip(f"line {number} has a damaged {kind} sentence")
                    continue
                clock = getattr(fields, "time", None)
                if isinstance(clock, time):
                    time_of_day = 3600.0 * clock.hour + 60.0 * clock.minute + clock.second + clock.microsecond * 1e-6
                    time_of_day += leap
                if time_of_day is not None and clock != "":
                    yield _Sentence(kind.upper(), time_of_day, fields)
                elif clock == "":
                    self.note(UNTIMED)

    def _parse(self, content: str, kind: str, checksum: str, leap: bool) -> Any:
        if content.count(",") < LEAST_FIELDS[kind]:
            return None
        if checksum and checksum.upper() != self._nmea.calc_checksum(content):
            return None
        if kind == "GSA":
            return content.split(",")[2].strip()  # 2 for a 2-D fix, 3 for 3-D
        content = content.replace(",235960", ",235959") if leap else content  # Python's times have no 61st second
        try:  # every talker has the same fields, and the checksum, if any, has been checked
            return self._nmea.NMEAReader.parse(f"$GP{content[2:].strip().upper()}*00".encode(), validate=0)
        except (self._nmea.NMEAParseError, self._nmea.NMEATypeError, ValueError, OverflowError):
            return None

    def _read(self) -> Iterator[Sample]:
        # Epochs ahead of the first date are on the day nearest to it.
        dates = (_dated(sentence) for sentence in islice(self._sentences(), DATE_WITHIN))
        t = next((dated for dated in dates if dated is not None), None)
        self.skipped, self.first_skip = 0, ""
        leaps, vtg_trails, was_flat = LeapSeconds(), True, False
        for time_of_day, group in groupby(self._sentences(), key=lambda sentence: sentence.time_of_day):
            epoch: dict[str, Any] = {}
            t, dimensions = time_of_day if t is None else nearest(time_of_day, t), ""
            for sentence in group:
                t = _dated(sentence) or t
                if sentence.kind == "GSA":
                    dimensions = max(dimensions, sentence.fields)
                elif sentence.kind not in epoch or not _valid(epoch[sentence.kind]):
                    epoch[sentence.kind] = sentence.fields
            positions = [epoch[kind] for kind in ("GGA", "GNS", "RMC", "GLL") if kind in epoch]
            if not positions:
                continue
            if any(map(_simulated, positions)):
                self.note(SIMULATED)
            rmc, vtg = epoch.get("RMC"), epoch.get("VTG")
            if rmc and vtg and _valid(rmc) and isfinite(_number(rmc.cog)):
                # Some receivers send VTG ahead of its epoch; it cannot stand in for a lost RMC there.
                vtg_trails = (
                    abs(_number(rmc.cog) - _number(vtg.cogt)) + abs(_number(rmc.spd) - _number(vtg.sogn)) < 0.11
                )
            even = leaps.even(t, 60.0 if time_of_day >= 86400.0 else 0.0)
            # Some send GSA ahead too, so the altitude is doubted for one epoch more.
            fix = _fix(even, positions, was_flat or dimensions == "2")
            yield fix._replace(variance_enu=_variance(epoch.get("GST"), fix.quality))
            yield Velocity(even, *_velocity(rmc, vtg if vtg_trails else None))
            was_flat = dimensions == "2"
        if leaps.count:
            self.note(LEAP)


def _fix(t: float, positions: list[Any], flat: bool) -> Fix:
    """Return the fix from an epoch's sentences, the most telling first. A 2-D fix only holds its altitude."""
    best = positions[0]
    altitude = nan
    if hasattr(best, "alt") and not flat and best.numSV != 3:
        altitude = _number(best.alt) + _number(getattr(best, "sep", 0.0) or 0.0)
    if best.msgID == "GNS":
        quality = 2 if "R" in best.posMode else int(any(each in best.posMode for each in "DFP"))
    else:
        quality = QUALITIES.get(getattr(best, "quality", 0), 0)
    return Fix(t, _number(best.lat), _number(best.lon), altitude, all(map(_valid, positions)), quality=quality)


def _variance(gst: Any, quality: int) -> Vector | None:
    """Without GST, only fixed ambiguities say anything of the accuracy."""
    east, north, up = (_number(getattr(gst, name, "")) for name in ("stdLong", "stdLat", "stdAlt"))
    if not (variance := variance_of(min(east, north), up)) or not isfinite(east + north):
        return variance_of(RTK_SIGMA) if quality == 2 else None
    return east * east, north * north, variance[2]


def _velocity(rmc: Any, vtg: Any) -> tuple[float, float]:
    if rmc:
        return components(_number(rmc.spd) * KNOT, _number(rmc.cog))
    if vtg and _valid(vtg):
        return components(_number(vtg.sogn) * KNOT if vtg.sogn != "" else _number(vtg.sogk) / 3.6, _number(vtg.cogt))
    return nan, nan


def _number(field: object) -> float:
    return float(field) if isinstance(field, (int, float)) else nan


def _valid(fields: Any) -> bool:
    """Tell whether a sentence holds a satellite solution, or a simulator's. GNS has a mode for each system."""
    modes = str(getattr(fields, "posMode", "")) or ("N" if fields.msgID == "GNS" else "A")
    if not any(each in SATELLITE_MODES for each in modes):
        return False
    void = getattr(fields, "status", "A") not in ("A", "D") and modes != "S"
    return not void and getattr(fields, "quality", 1) not in ("", 0, 6, 7)


def _simulated(fields: Any) -> bool:
    return "S" in str(getattr(fields, "posMode", "")) or getattr(fields, "quality", 1) == SIMULATOR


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
