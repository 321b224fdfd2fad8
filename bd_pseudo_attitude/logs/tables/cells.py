"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from math import nan

from ...core.errors import AttitudeError

MISSING = {"", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}
EITHER = ",."  # both marks are decimal ones
GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class AmbiguousCellError(AttitudeError):
    """A cell can be read in two ways."""


def tidy(cell: str) -> str:
    """Return a cell without padding, typographic forms or a spreadsheet's text marks."""
    return unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip(" \t\r\n\"'=\ufeff\u200b\x1a")


def _votes(cells: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Yield the last mark in each number, and whether that cannot be one for thousands, as in -0.070."""
    for cell in cells:
        if found := re.fullmatch(r"[+-]?[\d.,' ]*([.,])\d+(e[+-]?\d+)?", text := tidy(cell), re.I):
            yield found[1], not GROUPED[found[1]].fullmatch(text)


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that most of `cells` use."""
    votes = {".": 0, ",": 0}
    for mark, sure in _votes(cells):
        votes[mark] += 10 if sure else 1
    return "," if votes[","] > votes["."] else "."


def proved_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that some of `cells` prove: EITHER if both are proved, and nothing if neither is."""
    return "".join(sorted({mark for mark, sure in _votes(cells) if sure}))


def parse_number(cell: str, mark: str) -> float:
    """Return the number in a cell, or NaN if the cell is blank. Raise ValueError if it holds anything else."""
    if mark == ".":  # nearly every cell is a plain number
        try:
            return float(cell) if cell else nan
        except ValueError:
            pass
    text = tidy(cell)
    if text.lower() in MISSING:
        return nan
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))", "", text).rstrip("°")
    text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # accountants' negatives
    if mark == EITHER:
        mark = max(".,", key=text.rfind)
    other = "," if mark == "." else "."
    if other in text:
        whole, found, _ = text.partition(mark)
        if not GROUPED[other].fullmatch(whole):
            return float(text.replace(",", "."))
        if not found and mark == "," and text.count(".") == 1:
            raise AmbiguousCellError(f"{text!r} may be a decimal or thousands: use one decimal mark throughout")
        text = text.replace(other, "")
    return float(text.replace(",", "."))
