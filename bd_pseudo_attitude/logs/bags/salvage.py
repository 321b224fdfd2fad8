"""Recovers messages from bag files whose index is lost or damaged, which rosbags refuses to open.

Each function walks a file from its start and yields its Records until it ends or
can no longer be followed, calling `skip` for each piece that is lost.
"""

from __future__ import annotations

import bz2
import io
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, NamedTuple

from ...optional import require
from ..packed import zstd

Skip = Callable[[str], None]
MAX_RECORD = 2**30  # bytes
MCAP_FOOTER, MCAP_SCHEMA, MCAP_CHANNEL, MCAP_MESSAGE, MCAP_CHUNK = 2, 3, 4, 5, 6
ROS1_MESSAGE, ROS1_CHUNK, ROS1_CONNECTION = b"\x02", b"\x05", b"\x07"


class Record(NamedTuple):
    """One message of a bag, still serialised."""

    topic: str
    kind: str
    time: int  # of recording, in ns
    data: bytes


def _inflate(data: bytes, compression: bytes, skip: Skip) -> IO[bytes]:
    """Return as much of a chunk as can be decompressed."""
    if compression in (b"", b"none"):
        return io.BytesIO(data)
    if compression == b"bz2":
        decompressor = bz2.BZ2Decompressor()
    elif compression == b"lz4":
        decompressor = require("lz4.frame", "reading this bag").LZ4FrameDecompressor()
    else:
        decompressor = zstd().ZstdDecompressor()
    try:
        return io.BytesIO(decompressor.decompress(data, MAX_RECORD))
    except Exception:  # each codec has its own error type
        skip("a compressed chunk is damaged")
        return io.BytesIO()


def _sized(stream: IO[bytes], width: int = 4) -> tuple[bytes, bool]:
    """Read a length and that many bytes; tell also whether they were all there."""
    prefix = stream.read(width)
    length = int.from_bytes(prefix, "little")
    data = stream.read(length) if length < MAX_RECORD else b""
    return data, len(prefix) == width and len(data) == length


def salvage_mcap(path: Path, skip: Skip) -> Iterator[Record]:
    """Walk an MCAP file."""
    schemas: dict[bytes, str] = {}
    channels: dict[bytes, tuple[str, str]] = {}

    def walk(stream: IO[bytes], nested: bool) -> Iterator[Record]:
        while (opcode := stream.read(1)) and opcode[0] != MCAP_FOOTER:
            data, whole = _sized(stream, 8)
            body = io.BytesIO(data)
            if opcode[0] == MCAP_CHUNK and not nested:
                body.seek(28)
                compression = _sized(body)[0]
                yield from walk(_inflate(_sized(body, 8)[0], compression, skip), True)
            elif not whole or not opcode[0]:
                skip("a record is cut short or damaged, and what follows it is lost")
                return
            elif opcode[0] == MCAP_SCHEMA:
                key = body.read(2)
                schemas[key] = _sized(body)[0].decode(errors="replace")
            elif opcode[0] == MCAP_CHANNEL:
                key, schema = body.read(2), body.read(2)
                channels[key] = (_sized(body)[0].decode(errors="replace"), schemas.get(schema, ""))
            elif opcode[0] == MCAP_MESSAGE and data[:2] in channels:
                yield Record(*channels[data[:2]], int.from_bytes(data[6:14], "little"), data[22:])

    with path.open("rb") as file:
        file.seek(8)
        yield from walk(file, False)


def _ros1_fields(data: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(data), {}
    while field := _sized(stream)[0]:
        name, _, value = field.partition(b"=")
        fields[name] = value
    return fields


def salvage_ros1(path: Path, skip: Skip) -> Iterator[Record]:
    """Walk a ROS 1 bag."""
    connections: dict[bytes | None, tuple[str, str]] = {}

    def walk(stream: IO[bytes], nested: bool) -> Iterator[Record]:
        while header := _ros1_fields(_sized(stream)[0]):
            data, whole = _sized(stream)
            opcode = header.get(b"op")
            if opcode == ROS1_CHUNK and not nested:
                # A chunk that was still open has length 0, and its records follow it directly.
                yield from walk(_inflate(data, header.get(b"compression", b""), skip), True)
            elif not whole or opcode is None:
                skip("a record is cut short or damaged, and what follows it is lost")
                return
            elif opcode == ROS1_CONNECTION:
                kind = _ros1_fields(data).get(b"type", b"").decode(errors="replace").replace("/", "/msg/")
                connections[header.get(b"conn")] = (header.get(b"topic", b"").decode(errors="replace"), kind)
            elif opcode == ROS1_MESSAGE and header.get(b"conn") in connections and len(header.get(b"time", b"")) == 8:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield Record(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data)

    with path.open("rb") as file:
        file.readline(64)
        yield from walk(file, False)


def salvage_sqlite(path: Path, skip: Skip) -> Iterator[Record]:
    """Walk an SQLite bag row by row, past pages that are damaged."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)) as database:
            database.execute("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header says
            topics = {key: (name, kind) for key, name, kind in database.execute("SELECT id, name, type FROM topics")}
            key, step = 0, 1
            while key + step < 2**40:
                query = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id"
                try:
                    for row, topic, time, data in database.execute(query, (key,)):
                        if row <= key:  # a damaged page can lead back to rows already read
                            raise sqlite3.DatabaseError
                        key, step = row, 1
                        if topic in topics and isinstance(time, int) and isinstance(data, bytes):
                            yield Record(*topics[topic], time, data)
                    return
                except sqlite3.DatabaseError:
                    if step == 1:
                        skip(f"the database is damaged after message {key}")
                    key, step = key + step, step * 2
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        skip(f"the database is damaged: {error}")
