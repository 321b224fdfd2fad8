"""The poses that a node leaves behind ten times a second, so that the next one can carry its transforms on."""

from __future__ import annotations

import os
import struct
import zlib
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from math import isnan, nan
from pathlib import Path
from time import time
from typing import NamedTuple

from ...core.geodetic import Geodetic
from ...core.samples import Vector
from ...drivers.transforms import Transform

LAYOUT = struct.Struct("<22d")  # the time of writing and the fields of a Trace, which a CRC-32 follows
LASTS = 30.0  # s, by the stamps and by the computer's clock, after which the robot may be anywhere


class Trace(NamedTuple):
    """Where the body was at the IMU's stamp `t`."""

    t: float
    reckoned: Transform  # in odom
    gyro_bias: Vector  # of that reckoning
    origin: Geodetic | None
    in_world: Transform | None  # if that has rested on a heading


class TraceFile:
    """It lies beside the state file. It need not outlast the computer, so it is never forced onto the disk."""

    def __init__(self, state_file: Path) -> None:
        self._path = state_file.with_name(f".{state_file.name}.trace")
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold the IMU up
        self._writing: Future[None] | None = None

    def read(self, now: float) -> Trace | None:
        """Return the last one, if it is whole and from just before the stamp `now`."""
        try:
            with self._path.open("rb") as stream:
                data, checksum = stream.read(LAYOUT.size), stream.read(4)
        except OSError:
            return None
        if len(data) < LAYOUT.size or checksum != _checksum(data):
            return None
        written_at, t, *values = LAYOUT.unpack(data)
        if not (0.0 <= now - t < LASTS and 0.0 <= time() - written_at < LASTS):
            return None
        reckoned, (x, y, z), origin, in_world = values[:7], values[7:10], values[10:13], values[13:]
        return Trace(
            t, _transform(reckoned), (x, y, z),
            None if isnan(origin[0]) else Geodetic(*origin), None if isnan(in_world[0]) else _transform(in_world),
        )  # fmt: skip

    def write(self, trace: Trace) -> None:
        """Begin to write it, unless the last is still being written."""
        if self._writing is None or self._writing.done():
            (place, turn), (world_place, world_turn) = trace.reckoned, trace.in_world or ((nan,) * 3, (nan,) * 4)
            origin = trace.origin or (nan,) * 3
            data = LAYOUT.pack(time(), trace.t, *place, *turn, *trace.gyro_bias, *origin, *world_place, *world_turn)
            self._writing = self._writer.submit(self._overwrite, data + _checksum(data))

    def _overwrite(self, data: bytes) -> None:
        with suppress(OSError):  # the state file names a folder that cannot be written
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as stream:
                stream.write(data)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "little")


def _transform(values: list[float]) -> Transform:
    x, y, z, qx, qy, qz, qw = values
    return Transform((x, y, z), (qx, qy, qz, qw))
