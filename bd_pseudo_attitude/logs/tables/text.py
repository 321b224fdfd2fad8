"""Reads text logs in any common encoding and with any line ending."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator

from ..base import Log

MAX_LINE = 65_536  # characters
EXAMPLES = 500  # rows from which the decimal mark and the kind of time are told
DELIMITERS = (",", ";", "\t", "|", " ")
EMPTY = re.compile('[ \t\n,;|"\x1a\xa0]*')  # a row without a value
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encodings_of(head: bytes) -> list[str]:
    """Return the encodings that a file beginning with `head` may have, the likeliest first.

    Numbers are ASCII in every code page, so among those only the header's words can decide.
    """
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return [encoding]
    start = head[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "gb18030", "cp1252"]


def read_lines(log: Log, encoding: str) -> Iterator[tuple[int, str]]:
    """Yield each line's number and text, with its newline. Empty rows and lines beyond MAX_LINE are left out."""
    size, number, rest = max(log.source.stat().st_size, 1), 0, ""
    with log.source.open("rb") as raw:
        stream = io.TextIOWrapper(raw, encoding, errors="replace")
        while (block := stream.read(MAX_LINE)) or rest:
            log.position = raw.tell() / size
            whole, newline, rest = (rest + block).rpartition("\n") if block else (rest, "", "")
            rest = rest[: MAX_LINE + 1]
            if EMPTY.fullmatch(whole):  # millions of them may be packed into a small file
                number += whole.count("\n") + len(newline)
                continue
            for line in whole.split("\n"):
                number += 1
                if len(line) + len(newline) > MAX_LINE:
                    log.skip(f"line {number} is longer than the limit of {MAX_LINE} characters")
                elif line and not EMPTY.fullmatch(line):
                    yield number, line + newline


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line."""
    line = line.rstrip("\n")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return line.split(delimiter)
