"""Reads the `oxts` folder of a KITTI drive, which has a file for each record of its GNSS/INS."""

from __future__ import annotations

import re
from collections import namedtuple
from collections.abc import Iterator
from math import pi, tau
from pathlib import Path

from ....core.intake.fixes import variance_of
from ....core.samples import Fix, ImuSample, Reference, Sample, Velocity
from ...base import Log, isotropic
from ...head import Head
from ...tables.cells import tidy
from ...tables.text import read_lines
from ...tables.times import TimeParser

STAMPS, RECORDS = "timestamps.txt", "data"
# As in its dataformat.txt. The axes x, y and z are the car's forward, left and up; f, l and u are level.
Record = namedtuple(
    "Record",
    "lat lon alt roll pitch yaw vn ve vf vl vu ax ay az af al au wx wy wz wf wl wu "
    "pos_accuracy vel_accuracy navstat numsats posmode velmode orimode",
)
LONGEST_RECORD = 4096  # bytes


def recognise_folder(path: Path, imu: bool) -> Log | None:
    """Take the folder, or the drive's that holds it. A camera's has the same layout, but no text files."""
    for folder in (path, path / "oxts"):
        if (folder / STAMPS).is_file() and any((folder / RECORDS).glob("*.txt")):
            return KittiLog(path, folder, imu)
    return None


def recognise(head: Head) -> None:
    """Raise an AttitudeError for one of the folder's files."""
    first = head.text[:LONGEST_RECORD].partition("\n")[0].split()
    is_record = len(first) == len(Record._fields) and all(re.fullmatch(r"[-+\d.e]+", each) for each in first)
    is_list = head.path.name == STAMPS and (head.path.parent / RECORDS).is_dir()
    if is_list or (is_record and not (head.naming and head.naming.wanted)):
        raise head.error(f"this looks like a file of KITTI's: give the folder oxts, with {STAMPS} and {RECORDS}")


class KittiLog(Log):
    """Line n of the stamps belongs to the file with the number n - 1. Their zone is not stated, and is taken as UTC."""

    kind, vehicle = "KITTI oxts folder", "ground"

    def __init__(self, path: Path, folder: Path, imu: bool) -> None:
        super().__init__(path)
        self.source, self._imu = folder / STAMPS, imu
        self._encoding = Head(self.source).encoding
        self._files = {int(x.stem): x for x in (folder / RECORDS).glob("*.txt") if x.stem.isdecimal() and x.is_file()}

    def _record(self, index: int) -> Record:
        with self._files[index].open(encoding="utf-8-sig", errors="replace") as file:
            return Record(*map(float, file.read(LONGEST_RECORD).split()))

    def _read(self) -> Iterator[Sample]:
        clock, first = TimeParser([]), min(self._files, default=0)
        stamps = [line for _, line in read_lines(self, self._encoding)]
        if len(stamps) != len(self._files) and max(self._files, default=0) >= len(stamps):
            raise self.error(f"{STAMPS} has {len(stamps)} lines, but {RECORDS} has {len(self._files)} records")
        offset = first if len(stamps) == len(self._files) else 0  # both may have been cut alike
        for index, stamp in enumerate(stamps, offset):
            self.position = (index - offset) / len(stamps)
            try:
                t, record = clock.parse(tidy(stamp)), self._record(index)
            except (KeyError, TypeError, ValueError, OSError):
                self.skip(f"record {index} is missing, or has no time or not {len(Record._fields)} numbers")
                continue
            yield from self._samples(t, record)

    def _samples(self, t: float, record: Record) -> Iterator[Sample]:
        yield Fix(t, record.lat, record.lon, record.alt, True, variance_of(record.pos_accuracy))
        yield Velocity(t, record.ve, record.vn, record.vu, isotropic(record.vel_accuracy))
        if self._imu:
            yield ImuSample(t, (record.wx, record.wy, record.wz), (record.ax, record.ay, record.az))
        # Its yaw is to the left of east, and its pitch is nose down.
        yield Reference(t, (0.5 * pi - record.yaw) % tau, -record.pitch, record.roll)
