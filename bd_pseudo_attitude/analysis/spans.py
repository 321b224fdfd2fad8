"""The report's table of what was amiss, and when."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ..core.samples import Array
from .page import Page

MAX_SPANS = 100


class Span(NamedTuple):
    """Its times are seconds from the log's start."""

    start: float
    end: float
    results: str  # how many are withheld
    state: str
    reason: str


def withheld_spans(statuses: Sequence[Any], elapsed: Array, reasons: Mapping[Any, str]) -> list[Span]:
    """Return a span for each run of results that have no attitude."""
    spans, first = [], 0
    for status, group in groupby(statuses):
        count = sum(1 for _ in group)
        if status != "ok":
            start, end = elapsed[first], elapsed[first + count - 1]
            spans.append(Span(start, end, str(count), status.value, reasons.get(status, "")))
        first += count
    return spans


def add_spans(page: Page, spans: list[Span]) -> None:
    """Add the table, in the order of time."""
    if not spans:
        page.add("p", "There is nothing to list.")
        return
    if len(spans) > MAX_SPANS:
        page.add("p", f"These are the {MAX_SPANS} longest of {len(spans)}.")
        spans = sorted(spans, key=lambda span: span.start - span.end)[:MAX_SPANS]
    rows = [(f"{start:.1f}", f"{end:.1f}", *rest) for start, end, *rest in sorted(spans)]
    page.table(("from (s)", "to (s)", "withheld", "state", "reason"), rows)
