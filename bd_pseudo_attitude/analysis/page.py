"""Builds self-contained HTML pages. Every piece of text is escaped."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

from ..optional import require

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; max-width: 1000px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; overflow-wrap: anywhere; } h2 { margin-top: 1.8em; border-bottom: 1px solid #d5dbe1; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .9em; text-align: left; border-bottom: 1px solid #e3e8ec; } th { background: #f1f4f7; }
pre { background: #f1f4f7; padding: 1em; overflow-x: auto; } img { max-width: 100%; }
summary { margin: 2em 0 1em; font-weight: 600; cursor: pointer; } th { white-space: nowrap; }
"""
BLUE, ORANGE, GREEN, GREY, INK = "#1668b3", "#e07b1a", "#2a9161", "#9aa5b1", "#1d2733"


def figure(rows: int, columns: int, height: float, **sharing: Any) -> tuple[Any, Any]:
    """Return a figure as wide as the page, and its grid of axes."""
    drawing = require("matplotlib.figure", "drawing plots").Figure(figsize=(10.0, height), constrained_layout=True)
    grid = drawing.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.grid(alpha=0.3)
    return drawing, grid


class Page:
    """A page under construction."""

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def add(self, tag: str, text: str) -> None:
        """Add text as an ``h2``, a ``p`` or a ``pre``."""
        self._parts.append(f"<{tag}>{escape(text)}</{tag}>")

    def items(self, texts: Iterable[str]) -> None:
        """Add a list. Each text begins in lower case, and has no full stop."""
        self._parts.append("<ul>" + "".join(f"<li>{escape(text)}</li>\n" for text in texts) + "</ul>")

    @contextmanager
    def folded(self, title: str) -> Iterator[None]:
        """Put what the block adds behind a title that opens on a click."""
        self._parts.append(f"<details><summary>{escape(title)}</summary>")
        yield
        self._parts.append("</details>")

    def table(self, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
        """Add a table."""
        lines = ["".join(f"<th>{escape(cell)}</th>" for cell in header)]
        lines += ["".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows]
        self._parts.append("<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>")

    def plot(self, drawing: Any, description: str) -> None:
        """Add a figure."""
        image = io.BytesIO()
        drawing.savefig(image, format="png", dpi=110)
        data = base64.b64encode(image.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">')

    def html(self) -> str:
        """Return the page."""
        head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{self._title}</title>'
        body = "\n".join(self._parts)
        page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}<style>{STYLE}</style></head>\n'
        page += f"<body>\n{body}\n</body></html>\n"
        return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode
