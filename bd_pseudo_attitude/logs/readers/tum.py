"""Reads an odometry's poses in the TUM benchmark's format: t x y z qx qy qz qw."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from math import hypot, isfinite

from ...core.fusion.aiding.odometry.poses import ExternalPose
from ..base import Log
from ..head import Head
from ..tables.cells import AmbiguousCellError, decimal_mark, parse_number, tidy
from ..tables.text import EXAMPLES, read_lines, split

FIELDS = 8
FORM = "t x y z qx qy qz qw"
NANOSECONDS = 1e14  # a time from 1970 that is larger counts them
UNIT = 0.01  # by which the length of a quaternion that was rounded may differ from 1
OTHER_FORMS = {12: "KITTI's poses, which have no times", 7: "poses without a time"}


def recognise(head: Head) -> None:
    """Raise an AttitudeError for one that is given as a receiver's log, unless the user has named its columns."""
    lines = [line.split() for line in head.text[:2000].splitlines()[:-1] if line.strip() and line[0] != "#"]
    try:
        poses = len(lines) > 2 and all(len(x) == FIELDS and _is_pose([*map(float, x)]) for x in lines)
    except ValueError:
        return
    if poses and not (head.naming and head.naming.wanted):
        raise head.error(f"this is a TUM trajectory ({FORM}), with no GNSS: give an odometry's with --external-odom")


def _is_pose(values: list[float]) -> bool:
    return abs(hypot(*values[4:]) - 1.0) < UNIT


class TumLog(Log):
    """Any delimiter will do. Titles above the rows must name the fields in that order, or put qw before qx."""

    kind = "TUM trajectory"

    def __init__(self, head: Head) -> None:
        super().__init__(head.path)
        self._encoding, self._scalar_first = head.encoding, False
        lines = [line for _, line in islice(read_lines(self, head.encoding), EXAMPLES)]
        rows = [line for line in lines if not line.lstrip().startswith("#")] or [""]
        middle = rows[len(rows) // 2]
        self._delimiter = next((each for each in ";\t|, " if len(self._cells(middle, each)) == FIELDS), "")
        if not self._delimiter:
            width = max(len(self._cells(middle, each)) for each in ";\t|, ")
            found = f"; it looks like {OTHER_FORMS[width]}" if width in OTHER_FORMS else ""
            raise self.error(f"an odometry's rows must be {FORM}, but these have {width} cells{found}")
        self._mark = decimal_mark(cell for line in rows for cell in self._cells(line, self._delimiter))
        self._first_line = 0
        for number, line in islice(read_lines(self, head.encoding), EXAMPLES):
            cells = self._cells(line.lstrip("#% "), self._delimiter)
            if line.lstrip()[0] != "#" and 2 * sum(each[-1:].isdigit() for each in map(tidy, cells)) > FIELDS:
                break
            self._first_line = number + 1
            if len(cells) == FIELDS:
                self._take_titles(cells)
        poses = [(*each.position, *each.quaternion) for each in islice(self._read(), EXAMPLES) if any(each.quaternion)]
        if not poses:
            raise self.error(f"it has no row with a pose, which is {FORM}")
        if 2 * sum(_is_pose([0.0, *each]) for each in poses) <= len(poses):
            raise self.error(f"an odometry's rows must be {FORM}, but the last four cells are no unit quaternion")

    def _take_titles(self, cells: list[str]) -> None:
        axes = "".join(tidy(each).lower().partition(" ")[0].partition("(")[0][-1:] for each in cells[1:])
        if "w" in axes:
            if axes not in ("xyzxyzw", "xyzwxyz") or "q" in cells[1].lower():
                raise self.error(f"an odometry's columns must be {FORM}, and not {' '.join(map(tidy, cells))}")
            self._scalar_first = axes == "xyzwxyz"

    @staticmethod
    def _cells(line: str, delimiter: str) -> list[str]:
        cells = split(line, delimiter)
        while cells and not tidy(cells[-1]):
            cells.pop()
        return cells

    def _values(self, cells: list[str]) -> list[float]:
        try:
            values = [parse_number(cell, self._mark) for cell in cells]
        except (ValueError, AmbiguousCellError):
            return []
        return values if len(values) == FIELDS and isfinite(values[0]) else []

    def _read(self) -> Iterator[ExternalPose]:
        for number, line in read_lines(self, self._encoding):
            if number < self._first_line or line.lstrip().startswith("#"):
                continue
            values = self._values(self._cells(line, self._delimiter))
            if not values or not (line.endswith("\n") or _is_pose(values)):
                self.skip(f"line {number} is not the eight numbers of a pose")
                continue
            t, x, y, z, a, b, c, d = values
            yield ExternalPose(
                t * 1e-9 if t > NANOSECONDS else t, (x, y, z), (b, c, d, a) if self._scalar_first else (a, b, c, d)
            )
