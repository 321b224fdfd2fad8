"""Reads a ROS topic that was exported as CSV."""

from __future__ import annotations

import re
from itertools import islice

from ..base import Log
from ..head import Head
from ..tables.cells import tidy
from ..tables.header import Header
from ..tables.text import read_lines, split
from .table import TableLog

# The end of a field's name, as rostopic, PlotJuggler and bagpy write it, and the column that it is.
FIELDS = {
    r"header\.stamp": "t",
    r"header\.stamp\.secs?": "t (s)",
    r"header\.stamp\.(nsecs?|nanosec)": "nanosec",
    r"twist\.linear\.x": "ve (m/s)",
    r"twist\.linear\.y": "vn (m/s)",
    r"twist\.linear\.z": "vu (m/s)",
    r"status\.status": "navsatstatus",
    "latitude": "lat (deg)",
    "longitude": "lon (deg)",
    "altitude": "alt (m)",
    r"position_covariance\W?0\W?": "position_variance",
    r"position_covariance\W?8\W?": "altitude_variance",
    **{rf"angular_velocity\.{x}": f"g{x}" for x in "xyz"},
    **{rf"linear_acceleration\.{x}": f"a{x}" for x in "xyz"},
}
# `ros2 topic echo --csv` writes no header, so the type is told by the number of cells after the frame_id.
TWIST = ["ve (m/s)", "vn (m/s)", "vu (m/s)"]
BY_WIDTH = {
    6: TWIST,
    42: TWIST,  # with its covariance
    15: ["navsatstatus", "", "lat (deg)", "lon (deg)", "alt (m)", "position_variance", *[""] * 7, "altitude_variance"],
    37: [*[""] * 13, "gx", "gy", "gz", *[""] * 9, "ax", "ay", "az"],
}
HEADER_CELLS = ["t (s)", "nanosec", ""]


def recognise(head: Head) -> Log | None:
    """Such a file has a header's stamp: among its titles, or as the start of each row."""
    lines = head.text[:65536].splitlines()[:3]
    if re.search(r"header[./]stamp", head.text[:8192], re.I):
        if "child_frame_id" in head.text[:8192]:
            raise head.error("this is an Odometry topic, whose velocity is the body's own and not a receiver's")
        return RosCsvLog(head.path, head.encodings, head.imu)
    echoed = [re.match(r"\d+,\d{1,9},([a-zA-Z_/][\w/]*)?,", x) and x.count(",") - 2 in BY_WIDTH for x in lines]
    return EchoLog(head.path, head.encodings, head.imu) if echoed and all(echoed) else None


class RosCsvLog(TableLog):
    """A table whose titles are the paths of a message's fields."""

    kind = "ROS topic as CSV"

    def titles(self, cells: list[str]) -> list[str]:
        """Return the columns for the fields. The time of recording gives way to the stamp."""
        paths = [tidy(cell).lower().replace("/", ".") for cell in cells]
        return [next((name for end, name in FIELDS.items() if re.fullmatch(rf"(.*\.)?{end}", x)), "") for x in paths]


class EchoLog(TableLog):
    """A TwistStamped, TwistWithCovarianceStamped, NavSatFix or Imu without titles."""

    kind = RosCsvLog.kind

    def header(self, encodings: list[str], imu: bool) -> Header:
        """Return the header that the file would have."""
        width = next(len(split(line, ",")) for _, line in islice(read_lines(self, encodings[0]), 1))
        titles = HEADER_CELLS + BY_WIDTH[width - len(HEADER_CELLS)]
        return Header(encodings[0], ",", 0, titles + [""] * (width - len(titles)))
