"""Numbers and times as people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from calendar import timegm
from collections.abc import Iterable
from datetime import date
from math import nan

from ...core.errors import AttitudeError

DAY = 86400.0
MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
DATE = re.compile(r"(\d{1,4})([-/.年])(\d{1,2})[-/.月](\d{1,4})日?")
CLOCK = re.compile(r"(?:(\d+):)?(\d{1,2}):(\d{1,2}(?:[.,]\d*)?)\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?", re.I)


class AmbiguousCellError(AttitudeError):
    """A cell can be read in two ways."""


def tidy(cell: str) -> str:
    """Return a cell without padding, typographic forms or a spreadsheet's text marks."""
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\r\n\"'=\ufeff\u200b\x1a")


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that most of `cells` use."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        found = re.fullmatch(r"[+-]?[\d.,' ]*([.,])\d+(e[+-]?\d+)?", text := tidy(cell), re.I)
        if found:
            votes[found[1]] += 1 if GROUPED[found[1]].fullmatch(text) else 10
    return "," if votes[","] > votes["."] else "."


def parse_number(cell: str, mark: str) -> float:
    """Return the number in a cell, or NaN if the cell is blank. Raise ValueError if it holds anything else."""
    text = tidy(cell)
    if text.lower() in MISSING:
        return nan
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))", "", text).rstrip("°")
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # accountants' negatives
    other = "," if mark == "." else "."
    if other in text:
        whole, found, _ = text.partition(mark)
        if not GROUPED[other].fullmatch(whole):
            return float(text.replace(",", "."))
        if not found and mark == "," and text.count(".") == 1:
            raise AmbiguousCellError(f"{text!r} may be a decimal or thousands: use one decimal mark throughout")
        text = text.replace(other, "")
    return float(text.replace(",", "."))


class TimeParser:
    """Turns a column of dates and times into seconds, since 1970 where there is a date."""

    def __init__(self, examples: Iterable[str]) -> None:
        """`examples` are cells of the column, which may tell whether the day or the month comes first."""
        dates = [found for cell in examples if (found := DATE.match(tidy(cell))) and len(found[1]) < 3]
        self._day_first: bool | None = None
        if any(found[2] == "." or int(found[1]) > 12 for found in dates):
            self._day_first = True
        elif any(int(found[3]) > 12 for found in dates):
            self._day_first = False
        self._last: float | None = None

    def parse(self, cell: str) -> float:
        """Return the time in a cell, or raise ValueError. Times without a date run on across midnight."""
        text = tidy(cell)
        dated = DATE.match(text)
        clock = CLOCK.fullmatch(text[dated.end() :].lstrip(" T_,") if dated else text)
        if clock is None:
            raise ValueError(cell)
        hours, minutes, seconds, half, zone = clock.groups()
        if hours is None and (dated or half):
            raise AmbiguousCellError(f"the time {text!r} has no seconds: save the times in full")
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        t = 3600.0 * hour + 60.0 * int(minutes) + float(seconds.replace(",", "."))
        if zone and zone[0] in "+-":
            t -= int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
        if dated:
            return timegm(self._date(dated).timetuple()) + t
        self._last = t if self._last is None else nearest(t, self._last, DAY if hours else 3600.0)
        return self._last

    def _date(self, found: re.Match[str]) -> date:
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            return date(first, second, third)
        if self._day_first is None and first != second:
            raise AmbiguousCellError(f"the date {found[0]!r} may have the day or the month first: write YYYY-MM-DD")
        year = third + 2000 if third < 100 else third
        return date(year, second, first) if self._day_first else date(year, first, second)


def nearest(t: float, near: float, period: float = DAY) -> float:
    """Return `t` moved by whole periods to lie nearest to `near`."""
    return t + period * round((near - t) / period)
