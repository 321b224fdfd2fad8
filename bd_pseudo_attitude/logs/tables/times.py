"""Dates and times as people, spreadsheets and receivers write them."""

from __future__ import annotations

import re
from calendar import timegm
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import takewhile, tee
from math import inf, isfinite
from time import gmtime

from .cells import AmbiguousCellError, tidy

DAY = 86400.0
DATE = re.compile(r"(\d{1,4})([-/.年])(\d{1,2})[-/.月](\d{1,4})日?")
CLOCK = re.compile(r"(?:(\d+):)?(\d{1,2}):(\d{1,2}(?:[.,]\d*)?)\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?", re.I)
COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-6]\d)(?:\.?((?<=\.)\d+|\d{3}))?")
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH, _DAY, _YEAR = rf"(?P<m>{'|'.join(MONTHS)})[a-z]*\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<y>\d{4}|\d\d)"
NAMED_DATES = [
    re.compile(r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?" + r"[-/, ]*".join(parts) + r"(?![\d:])", re.I)
    for parts in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (r"(?P<y>\d{4})", _MONTH, _DAY))
]
SERIAL_DAYS = (25_000.0, 80_000.0)  # a spreadsheet's dates from 1968 to 2119
SERIAL_START = date(1899, 12, 30)
MAX_STRAYS = 2  # numbers among times of day that are none, such as a total
LEAP = "a leap second is counted, so the times after it are 1 s ahead of UTC"


def date_first(cell: str) -> str:
    """Return a time with its date, if it has one, in front and in digits."""
    text = tidy(cell)
    if DATE.match(text):
        return text
    for pattern in NAMED_DATES:
        if found := pattern.search(text):
            year, month = int(found["y"]) + 2000 * (len(found["y"]) == 2), MONTHS.index(found["m"].lower()) + 1
            return f"{year}-{month}-{found['d']} {text[: found.start()]}{text[found.end() :]}".strip()
    clock, _, last = text.rpartition(" ")
    return f"{last} {clock}" if DATE.fullmatch(last) else text


def date_alone(cell: str) -> str:
    """Return the date in a column of its own; empty for six digits, whose order nothing tells."""
    text = tidy(cell)
    if found := re.fullmatch(r"(\d{5})([.,]\d*)?", text):
        days = int(found[1])
        return str(SERIAL_START + timedelta(days)) if SERIAL_DAYS[0] < days < SERIAL_DAYS[1] else ""
    if re.fullmatch(r"(19|20)\d{6}", text):
        return f"{text[:4]}-{text[4:6]}-{text[6:]}"
    return "" if text.isdigit() else re.sub(r"[ T]0?0:00(:00)?$", "", text)


def hhmmss_divisor(times: Iterable[float]) -> float | None:
    """Return 1 for times of day like 100045, 100 or 1000 where the parts of a second follow without a point."""
    plain, again = tee(filter(isfinite, times))
    if is_hhmmss(plain):
        return 1.0
    whole = list(takewhile(float.is_integer, map(float, again)))
    return next((each for each in (100.0, 1000.0) if is_hhmmss(t / each for t in whole)), None)


def spelt_out(cell: str) -> str:
    """Return a time like 20260609101320500 with its separators. As a count from 1970 it would lie after 2500."""
    found = COMPACT.fullmatch(cell)
    return "{}-{}-{} {}:{}:{}.{}".format(*found.groups("0")) if found else cell


def is_hhmmss(times: Iterable[float]) -> bool:
    """Tell whether numbers are times of day like 100045: none has 60 seconds, and they jump by 40 at a minute."""
    last, step, minutes, strays = None, inf, 0, 0
    for t in filter(isfinite, times):
        if not (0.0 <= t < 240_000.0 and t % 100.0 < 60.0 and t % 10_000.0 < 6000.0):
            if (strays := strays + 1) > MAX_STRAYS:
                return False
            continue
        if last is not None and t // 100.0 != last // 100.0:
            minutes += (_of_day(t) - _of_day(last)) % DAY <= 2.5 * min(step, 12.0)
        elif last is not None and t > last:
            step = min(step, t - last)
        last = t
    return minutes > 0 and isfinite(step)


def _of_day(hhmmss: float) -> float:
    return hhmmss // 10_000.0 * 3600.0 + hhmmss % 10_000.0 // 100.0 * 60.0 + hhmmss % 100.0


def with_colons(hhmmss: float) -> str:
    """Return 100045.5 as 10:00:45.5."""
    return f"{hhmmss // 10_000.0:.0f}:{hhmmss % 10_000.0 // 100.0:02.0f}:{hhmmss % 100.0:09.6f}"


class LeapSeconds:
    """Keeps time running evenly where UTC has a 61st second, or says a second twice in its place."""

    def __init__(self) -> None:
        self.count = 0
        self._last, self._sixty = -inf, False

    def even(self, t: float, second: float) -> float:
        """Return the time for `t`, which counts every minute as 60 s; `second` is that of its minute, as written."""
        back = self._last - t
        if second < 60.0 and -1e-6 < back < 1.0 and (self._sixty or (back > 1e-6 and _ends_half_a_year(t))):
            self.count += 1
        self._last, self._sixty = t, second >= 60.0
        return t + self.count


def _ends_half_a_year(t: float) -> bool:
    return (t + 1.0) % DAY < 1.5 and t > DAY and gmtime(t + 1.0)[1:3] in ((1, 1), (7, 1))


class TimeParser:
    """Turns a column of dates and times into seconds, since 1970 where there is a date."""

    def __init__(self, examples: Iterable[str]) -> None:
        """`examples` are cells of the column, which may tell whether the day or the month comes first."""
        dates = [found for cell in examples if (found := DATE.match(date_first(cell))) and len(found[1]) < 3]
        self._day_first: bool | None = None
        if any(found[2] == "." or int(found[1]) > 12 for found in dates):
            self._day_first = True
        elif any(int(found[3]) > 12 for found in dates):
            self._day_first = False
        self._last: float | None = None
        self.leaps = LeapSeconds()

    def parse(self, cell: str) -> float:
        """Return the time in a cell, or raise ValueError. Times without a date run on across midnight."""
        text = re.sub(r"(\d:\d\d:\d\d):(?=\d{3}$)", r"\1.", date_first(cell))  # some put a colon before the ms
        dated = DATE.match(text)
        clock = CLOCK.fullmatch(text[dated.end() :].lstrip(" T_,") if dated else text)
        if clock is None:
            raise ValueError(cell)
        hours, minutes, seconds, half, zone = clock.groups()
        if hours is None and (dated or half):
            raise AmbiguousCellError(f"the time {text!r} has no seconds: save the times in full")
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        second = float(seconds.replace(",", "."))
        t = 3600.0 * hour + 60.0 * int(minutes) + second
        if zone and zone[0] in "+-":
            t -= int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:].lstrip(":") or 0))
        if dated:
            return self.leaps.even(timegm(self._date(dated).timetuple()) + t, second)
        self._last = t if self._last is None else nearest(t, self._last, DAY if hours else 3600.0)
        return self.leaps.even(self._last, second)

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
