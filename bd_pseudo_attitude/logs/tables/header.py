"""Finds a table's header, and which cell of a row each title belongs to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from math import inf, isfinite, nan
from statistics import median
from typing import NamedTuple

from ..base import Log
from .cells import AmbiguousCellError, decimal_mark, parse_number, tidy
from .columns import Column, find_columns, names_in
from .text import DELIMITERS, read_lines, split

HEADER_WITHIN = 200  # lines
MOTION = ({"east", "north"}, {"speed", "course"}, {"lat", "lon"})
EXPECTED = "expected t with ve and vn, with speed and course, or with lat and lon"
LARGEST = {"lat": 90.0, "lon": 360.0, "course": 360.0}  # in degrees
SHORTEST_STEP = 1e-3  # s


class Header(NamedTuple):
    """How a table is written."""

    encoding: str
    delimiter: str
    line: int
    titles: list[str]


def find_header(
    log: Log,
    encodings: list[str],
    contents: tuple[set[str], ...],
    expected: str,
    translate: Callable[[list[str]], list[str]],
) -> Header:
    """Return the first row that names a time and one of the sets in `contents`, once `translate` has renamed it."""
    best: tuple[int, set[str], int] = (0, set(), 0)  # the line that names most, those names, and its width
    headers, widths = [], Counter[int]()
    for encoding in encodings:
        log.skipped = 0
        for number, line in islice(read_lines(log, encoding), HEADER_WITHIN):
            rows = [(translate(split(line.lstrip("#%"), delimiter)), delimiter) for delimiter in DELIMITERS]
            names, titles, delimiter = max(((names_in(row), row, mark) for row, mark in rows), key=lambda x: len(x[0]))
            if names & {"t", "date"} and any(pair <= names for pair in contents):
                headers.append((len(names), "\ufffd" not in line, Header(encoding, delimiter, number, titles)))
                break
            if len(names) > len(best[1]):
                best = (number, names, len(titles))
            widths[max(sum(tidy(cell).lstrip("+-")[:1].isdigit() for cell in row) for row, _ in rows)] += 1
    if headers:
        return max(headers, key=lambda header: header[:2])[2]
    numbers = sum(count for width, count in widths.items() if width >= 2) >= 0.4 * widths.total()
    if best[1] and (numbers or 2 * len(best[1]) > best[2]):
        raise log.error(f"line {best[0]} names only the columns for {', '.join(sorted(best[1]))}; {expected}")
    if numbers:
        raise log.error(f"not a known log format, or a table with no header; {expected}")
    raise log.error("not a known log format: it is text, but no table of numbers")


def aligned(titles: list[str], rows: list[list[str]]) -> list[str]:
    """Return the titles of the cells, where every row has one cell fewer or more than the header.

    The cell that is missing or spare may be anywhere, so the values must fit their titles. Raise ValueError if
    they fit in no way.
    """
    widths = Counter(len(row) for row in rows)
    width = max(widths, key=widths.__getitem__, default=len(titles))
    rows = [row for row in rows if len(row) == width]
    if abs(width - len(titles)) != 1 or widths[len(titles)] or len(rows) < 3:
        return titles
    if width > len(titles):  # R and pandas number the rows without a title
        counted = all(tidy(row[0]).isdigit() and tidy(row[-1]) for row in rows)
        return ["", *titles] if counted and _fits(find_columns(["", *titles]), rows) else titles
    for candidate in _without_one(titles):
        if _fits(find_columns(candidate), rows):
            return titles if candidate == titles[:-1] else candidate
    raise ValueError(f"its rows have {width} cells, but the header has {len(titles)}, and the values fit in no way")


def _without_one(titles: list[str]) -> Iterator[list[str]]:
    """Yield the titles less one, the likeliest first: an unknown last one, another unknown one, the last."""
    last = len(titles) - 1
    unknown = [place for place in (last, *range(last)) if not names_in([titles[place]])]
    for place in (*unknown, last):
        yield titles[:place] + titles[place + 1 :]


def _fits(columns: dict[str, Column], rows: list[list[str]]) -> bool:
    mark = decimal_mark(cell for row in rows[:20] for cell in row)

    def numbers(column: Column) -> list[float]:
        return [each for row in rows if isfinite(each := _number(row[column.place], mark))]

    time = columns.get("t") or columns.get("date")
    if time is None:
        return False
    if not all(":" in row[time.place] for row in rows):
        steps = [later - earlier for earlier, later in pairwise(numbers(time))]
        if not steps or median(steps) < 0.0 or sum(steps) < SHORTEST_STEP * len(steps):
            return False
    return not any(
        ":" in rows[0][column.place]
        or (not column.factor and max(map(abs, numbers(column)), default=0.0) > LARGEST.get(name, inf))
        for name, column in columns.items()
        if name not in ("t", "date")
    )


def _number(cell: str, mark: str) -> float:
    try:
        return parse_number(cell, mark)
    except (ValueError, AmbiguousCellError):
        return nan
