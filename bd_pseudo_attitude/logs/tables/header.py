"""Finds a table's header, and which cell of a row each title belongs to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from math import inf, isfinite, nan
from statistics import median
from typing import NamedTuple

from ...core.errors import AttitudeError
from ..base import Log
from .cells import EITHER, AmbiguousCellError, decimal_mark, parse_number, tidy
from .columns import Column, find_columns, names_in
from .naming import advice, listed
from .text import DELIMITERS, read_lines, split
from .vocabulary import OWN_TIMES

HEADER_WITHIN = 200  # rows above it, not counting empty ones
MOTION = ({"east", "north"}, {"speed", "course"}, {"lat", "lon"})
EXPECTED = "expected t with ve and vn, with speed and course, or with lat and lon"
LARGEST = {"lat": 90.0, "lon": 360.0, "course": 360.0}  # in degrees
SHORTEST_STEP = 1e-3  # s


class NoHeaderError(AttitudeError):
    """A file has no row that names the columns needed."""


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
    best: tuple[int, set[str], list[str]] = (0, set(), [])  # the line that names most, those names, and its titles
    headers, widths = [], Counter[int]()
    for encoding in encodings:
        log.skipped = 0
        lines = list(islice(read_lines(log, encoding), HEADER_WITHIN + 2))
        for number, line in lines[: HEADER_WITHIN + 1]:
            rows = [(translate(split(line.lstrip("#%"), delimiter)), delimiter) for delimiter in DELIMITERS]
            readings = [(names_in(row), row, mark) for row, mark in rows]
            whole = [x for x in readings if x[0] & {"t", "date"} and any(pair <= x[0] for pair in contents)]
            # Spaces part the cells only if nothing else does, since they also part a title's words.
            names, titles, delimiter = max(whole or readings, key=lambda x: (bool(whole) and x[2] != " ", len(x[0])))
            if whole:
                headers.append((len(names), "\ufffd" not in line, Header(encoding, delimiter, number, titles)))
                break
            if len(names) > len(best[1]):
                best = (number, names, titles)
            widths[max(sum(tidy(cell).lstrip("+-")[:1].isdigit() for cell in row) for row, _ in rows)] += 1
    if headers:
        return max(headers, key=lambda header: header[:2])[2]
    numbers = sum(count for width, count in widths.items() if width >= 2) >= 0.4 * widths.total()
    number, names, titles = best
    limit = f" (at most {HEADER_WITHIN} rows may stand above the header)" * (len(lines) > HEADER_WITHIN + 1)
    if names and (numbers or 2 * len(names) > len(titles)):
        nearest = max(contents[::-1], key=lambda needed: len(needed & names) / len(needed) + (needed == MOTION[2]) / 9)
        missing = ["t"] * (not names & {"t", "date"}) + sorted(nearest - names)
        found = f"line {number} names only the columns for {listed(sorted(names))}"
        raise NoHeaderError(log.error(f"{found}; {expected}; {advice(missing, titles)}{limit}"))
    if numbers:
        cure = "name the columns by their titles or their numbers, as in --columns 't=1, lat=2, lon=3'"
        raise NoHeaderError(log.error(f"not a known log format, or a table with no header{limit}; {expected}; {cure}"))
    raise NoHeaderError(log.error(f"not a known log format: it is text, but no table of numbers{limit}"))


def numbered_header(log: Log, encoding: str, translate: Callable[[list[str]], list[str]]) -> Header:
    """Return the header of a table whose columns the user has numbered: it stands above the first row of numbers."""
    for number, line in islice(read_lines(log, encoding), HEADER_WITHIN + 2):
        counts = {mark: sum(isfinite(_number(cell, EITHER)) for cell in split(line, mark)) for mark in DELIMITERS}
        delimiter = next((mark for mark in ";\t|, " if counts[mark] >= 3), "")
        if delimiter and 2 * counts[delimiter] >= len(cells := split(line, delimiter)):
            if "t" not in names_in(titles := translate([""] * len(cells))):
                raise log.error(f"columns: line {number} has only {len(cells)} cells")
            return Header(encoding, delimiter, number - 1, titles)
    raise log.error(f"no row of numbers stands within the first {HEADER_WITHIN} rows")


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
        if name not in ("t", "date", *OWN_TIMES)
    )


def _number(cell: str, mark: str) -> float:
    try:
        return parse_number(cell, mark)
    except (ValueError, AmbiguousCellError):
        return nan
