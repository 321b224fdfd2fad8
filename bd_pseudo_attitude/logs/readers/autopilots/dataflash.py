"""Reads ArduPilot DataFlash logs, binary or text."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite, nan, radians
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from ....core.fusion.aiding.barometer import Pressure
from ....core.intake.fixes import variance_of
from ....core.samples import Fix, Heading, Reference, Sample, Velocity
from ....drivers.px4 import FIX_2D, antenna_heading, field_from_frd, fix_of, from_frd
from ....optional import require
from ...base import Log, components, isotropic
from ...head import Head
from ...tables.text import read_lines
from .vehicles import FIRMWARES, VTOL, name_vehicle

FIRMWARE = re.compile(r"(?:Ardu|APM:)(Plane|Rover|Copter)")
SOLUTION_WITHIN = 8  # records before its GPA
BOAT = 2  # a rover's FRAME_CLASS
# For each further sensor: its message, of which the first instance is read, and its sample from a time and the fields.
AIDS: dict[str, Callable[[float, dict[str, Any]], Sample]] = {
    "BARO": lambda t, x: Pressure(t, float(x["Press"])),
    "MAG": lambda t, x: field_from_frd(t, [1e-3 * x[f"Mag{axis}"] for axis in "XYZ"]),
}


class _Solution(NamedTuple):
    receiver: int
    in_use: bool
    fix: Fix
    velocity: Velocity
    heading: Heading | None = None


@contextmanager
def _captured_output(complaints: list[str]) -> Iterator[None]:
    """Collect what is printed: pymavlink reports damage only so, partly from C."""
    with TemporaryFile("w+", errors="replace") as capture:
        streams, saved = (sys.stdout, sys.stderr), [os.dup(1), os.dup(2)]
        for stream in streams:
            stream.flush()
        os.dup2(capture.fileno(), 1)
        os.dup2(capture.fileno(), 2)
        sys.stdout = sys.stderr = capture
        try:
            yield
        finally:
            sys.stdout, sys.stderr = streams
            for number, copy in enumerate(saved, start=1):
                os.dup2(copy, number)
                os.close(copy)
            capture.seek(0)
            complaints += [line for line in capture if line.startswith(("Skipped", "Failed", "bad msg"))]


def recognise(head: Head) -> Log | None:
    """A DataFlash log begins with the FMT messages that describe the others."""
    binary = head.data.startswith(b"\xa3\x95\x80")
    if binary or re.search(r"\AFMT,|^FMT, ?128, ?89, ?FMT", head.text[:4096].replace("\r", "\n"), re.M):
        return ArduPilotLog(head.path, binary, head.imu, head.encoding, head.aids)
    return None


class ArduPilotLog(Log):
    """The solutions of the receiver in use, with the autopilot's attitude as the reference."""

    kind = "ArduPilot log"

    def __init__(
        self, path: Path, binary: bool, imu: bool = False, encoding: str = "utf-8", aids: bool = False
    ) -> None:
        super().__init__(path)
        self._records: list[_Solution | Sample] = []
        self._parameters: dict[str, float] = {}
        self._boot_clock = True  # whether the solutions have the autopilot's time, as the attitude has
        self._firmware: re.Match[str] | None = None
        self._complaints: list[str] = []
        self._aids = aids
        self._wanted = {"GPS", "GPS2", "GPA", "GPA2", "ATT", "MSG", "PARM", *["IMU"] * imu, *[*AIDS] * aids}
        if binary:
            self._load_binary()
        else:
            self._load_text(encoding)
        vehicle = FIRMWARES[self._firmware[1]] if self._firmware else ""
        if vehicle == "ground" and self._parameters.get("FRAME_CLASS") == BOAT:
            vehicle = "marine"
        name_vehicle(self, VTOL if vehicle == "fixed_wing" and self._parameters.get("Q_ENABLE") else vehicle)

    def _load_binary(self) -> None:
        module = require("pymavlink.DFReader", "reading an ArduPilot log")
        # Its clock is not needed, and fails on the oldest logs.
        without_clock = type("Reader", (module.DFReader_binary,), {"init_clock": lambda _: None})
        with _captured_output(self._complaints):
            try:
                reader = without_clock(str(self.path))
                while (message := reader.recv_msg()) is not None:
                    if message.get_type() in self._wanted:
                        self._take(message.get_type(), message.to_dict())
                if reader.offset < reader.data_len:
                    self._complaints.append("the last message is cut short")
                reader.close()
            except Exception as error:  # pymavlink lets through whatever a damaged file causes
                self._complaints.append(f"the rest is unreadable: {error}")

    def _load_text(self, encoding: str) -> None:
        """A line holds a message's name and its values, already scaled. pymavlink would stop at one bad byte."""
        columns: dict[str, list[str]] = {}
        for number, line in read_lines(self, encoding):
            kind, *cells = (cell.strip() for cell in line.split(","))
            if kind == "FMT" and len(cells) > 4:
                columns[cells[2]] = cells[4:]
            elif not columns:  # old logs begin with the firmware's name
                self._firmware = self._firmware or FIRMWARE.search(line)
            elif kind in self._wanted and len(cells) < len(columns.get(kind, ())):
                self._complaints.append(f"line {number} is cut short")
            elif kind in self._wanted:
                self._take(kind, dict(zip(columns.get(kind, ()), map(_value, cells))))

    def _take(self, kind: str, fields: dict[str, Any]) -> None:
        try:
            if kind == "MSG":
                self._firmware = self._firmware or FIRMWARE.search(str(fields["Message"]))
            elif kind == "PARM":
                self._parameters[fields["Name"]] = fields["Value"]
            elif kind == "ATT":
                heading, pitch, roll = (radians(fields[name]) for name in ("Yaw", "Pitch", "Roll"))
                self._records.append(Reference(_time(fields), heading, pitch, roll))
            elif kind.startswith("GPA"):
                self._add_accuracy(fields, fields.get("I", int(kind == "GPA2")))
            elif kind.startswith("GPS"):
                self._records.append(self._solution(fields, fields.get("I", int(kind == "GPS2"))))
            elif fields.get("I", 0):  # a second IMU, or the second of any other sensor
                return
            elif kind in AIDS:
                self._records.append(AIDS[kind](_time(fields), fields))
            else:
                self._records.append(
                    from_frd(_time(fields), *([fields[name + x] for x in "XYZ"] for name in ("Gyr", "Acc")))
                )
        except (KeyError, IndexError, TypeError, ValueError, OverflowError):
            self._complaints.append(f"a {kind} message is damaged")

    def _add_accuracy(self, fields: dict[str, Any], receiver: int) -> None:
        """A GPA message follows the solution that it belongs to."""
        for place in range(len(self._records))[:-SOLUTION_WITHIN:-1]:
            if isinstance(each := self._records[place], _Solution) and each.receiver == receiver:
                variance = variance_of(float(fields.get("HAcc", nan)), float(fields.get("VAcc", nan)))
                fix = each.fix._replace(variance_enu=variance)
                velocity = each.velocity._replace(variance=isotropic(float(fields.get("SAcc", nan))))
                heading = each.heading and antenna_heading(*each.heading[:2], radians(fields.get("YAcc", nan)))
                self._records[place] = each._replace(fix=fix, velocity=velocity, heading=heading)
                return

    def _solution(self, fields: dict[str, Any], receiver: int) -> _Solution:
        # Before TimeUS, a GPS message had the time of week in TimeMS or Time, and later the autopilot's time in T.
        if "TimeUS" in fields or "T" in fields:
            t = fields["TimeUS"] * 1e-6 if "TimeUS" in fields else fields["T"] * 1e-3
        else:
            t, self._boot_clock = (fields["TimeMS"] if "TimeMS" in fields else fields["Time"]) * 1e-3, False
        fix = fix_of(t, fields["Status"], float(fields["Lat"]), float(fields["Lng"]), float(fields.get("Alt", nan)))
        up = -fields["VZ"] if "VZ" in fields and fields["Status"] != FIX_2D else None
        velocity = Velocity(t, *components(fields["Spd"], fields["GCrs"]), up)
        heading = antenna_heading(t, radians(fields.get("Yaw", nan))) if self._aids else None
        return _Solution(receiver, bool(fields.get("U")), fix, velocity, heading)

    def _read(self) -> Iterator[Sample]:
        for complaint in self._complaints:
            self.skip(complaint.strip())
        good = [each for each in self._records if isinstance(each, _Solution) and each.fix.valid]
        marked, counts = any(each.in_use for each in good), Counter(each.receiver for each in good)
        best = 0 if 2 * counts[0] >= max(counts.values(), default=0) else max(counts, key=counts.__getitem__)
        last = nan
        untimed: list[Reference] = []
        for index, record in enumerate(self._records):
            self.position = index / len(self._records)
            if isinstance(record, _Solution) and record.heading:  # it is the second receiver that has it, as a rule
                yield record.heading
            if not isinstance(record, _Solution):
                if self._boot_clock and isfinite(record.t):
                    yield record
                elif isinstance(record, Reference):
                    untimed.append(record)
            elif record.in_use if marked else record.receiver == best:
                # An attitude without the solutions' time lies evenly between the two around it.
                step = (record.fix.t - last) / max(len(untimed), 1)
                if 0.0 < step < 1.0:
                    yield from (each._replace(t=last + (place + 0.5) * step) for place, each in enumerate(untimed))
                last, untimed = record.fix.t, []
                yield from (record.fix, record.velocity)


def _value(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell


def _time(fields: dict[str, Any]) -> float:
    return float(fields["TimeUS"] * 1e-6 if "TimeUS" in fields else fields.get("TimeMS", nan) * 1e-3)
