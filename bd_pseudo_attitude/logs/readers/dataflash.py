"""Reads ArduPilot DataFlash logs, binary or text."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import nan, radians
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from ...core.samples import Fix, Reference, Sample, Velocity
from ...optional import require
from ..base import Log, components, from_frd
from ..head import Head

FIX_2D = 2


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
    if binary or head.data.startswith(b"FMT,") or b"\nFMT, 128, 89, FMT" in head.data[:4096]:
        return ArduPilotLog(head.path, binary, head.imu)
    return None


class ArduPilotLog(Log):
    """The first receiver's solutions, with the autopilot's attitude as the reference."""

    kind = "ArduPilot log"

    def __init__(self, path: Path, binary: bool, imu: bool = False) -> None:
        super().__init__(path)
        module = require("pymavlink.DFReader", "reading an ArduPilot log")
        self._samples: list[Sample] = []
        self._complaints: list[str] = []
        with _captured_output(self._complaints):
            try:
                reader = (module.DFReader_binary if binary else module.DFReader_text)(str(path))
                while (message := reader.recv_msg()) is not None:
                    if message.get_type() in ("GPS", "ATT", *["IMU"] * imu):
                        self._take(message)
                if binary and reader.offset < reader.data_len:
                    self._complaints.append("the last message is cut short")
                reader.close()
            except Exception as error:  # pymavlink lets through whatever a damaged file causes
                self._complaints.append(f"the rest is unreadable: {error}")

    def _take(self, message: Any) -> None:
        try:
            fields = message.to_dict()
            # Before TimeUS, a GPS message had the time of week in TimeMS and the autopilot's time in T.
            t = fields["TimeUS"] * 1e-6 if "TimeUS" in fields else fields.get("T", fields["TimeMS"]) * 1e-3
            if message.get_type() == "ATT":
                heading, pitch, roll = (radians(fields[name]) for name in ("Yaw", "Pitch", "Roll"))
                self._samples.append(Reference(t, heading, pitch, roll))
            elif message.get_type() == "IMU":
                if not fields.get("I", 0):
                    self._samples.append(from_frd(t, *([fields[name + x] for x in "XYZ"] for name in ("Gyr", "Acc"))))
            elif not fields.get("I", 0):
                fix = Fix(t, fields["Lat"], fields["Lng"], fields.get("Alt", nan), fields["Status"] >= FIX_2D)
                up = -fields["VZ"] if "VZ" in fields else None
                self._samples += [fix, Velocity(t, *components(fields["Spd"], fields["GCrs"]), up)]
        except (KeyError, IndexError, TypeError, ValueError):
            self._complaints.append(f"a {message.get_type()} message is damaged or has no time")

    def _read(self) -> Iterator[Sample]:
        for complaint in self._complaints:
            self.skip(complaint.strip())
        for index, sample in enumerate(self._samples):
            self.position = index / len(self._samples)
            yield sample
