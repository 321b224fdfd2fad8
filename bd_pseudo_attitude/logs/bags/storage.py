"""Opens a bag of any kind and gives its raw messages."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...optional import require
from .salvage import Record, Skip, salvage_mcap, salvage_ros1, salvage_sqlite

MAGICS = {b"#ROSBAG V2.0": ".bag", b"\x89MCAP0\r\n": ".mcap", b"SQLite format 3\0": ".db3"}
SALVAGERS = {".bag": salvage_ros1, ".mcap": salvage_mcap, ".db3": salvage_sqlite}


def storage_kind(path: Path) -> str | None:
    """Return the usual suffix for what a file holds, if it is a bag file."""
    with path.open("rb") as file:
        head = file.read(16)
    return next((suffix for magic, suffix in MAGICS.items() if head.startswith(magic)), None)


class Storage:
    """A bag folder or file, read through rosbags where it is whole and salvaged where it is not."""

    def __init__(self, path: Path) -> None:
        self._path = path
        files = sorted(path.iterdir(), key=_natural) if path.is_dir() else [path]
        self.files = {file: kind for file in files if file.is_file() and (kind := storage_kind(file))}
        self.is_ros1 = ".bag" in self.files.values()
        self._module = require("rosbags.rosbag1" if self.is_ros1 else "rosbags.rosbag2", "reading a bag")
        self.damage = ""
        self.counts: Counter[tuple[str, str]] = Counter()  # by topic and type
        self.definitions: dict[str, str] = {}  # of the types, where the bag holds them
        try:
            with self._reader() as reader:
                for connection in reader.connections:
                    self.counts[connection.topic, connection.msgtype] += connection.msgcount
                    if connection.msgdef.format.name == "MSG":
                        self.definitions[connection.msgtype] = connection.msgdef.data
        except Exception as error:  # rosbags lets through whatever a damaged file causes
            self.damage = (
                f"the bag's index is lost or damaged ({str(error).splitlines()[0] if str(error) else 'cut short'})"
            )
            self.counts = Counter((record.topic, record.kind) for record in self._salvage(lambda _: None))

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        with TemporaryDirectory() as folder:
            # rosbags tells formats by their suffix, and puts the name into a URI unquoted.
            link = Path(folder, "bag" + self.files.get(self._path, ""))
            link.symlink_to(self._path.resolve())
            with self._module.Reader(link) as reader:
                yield reader

    def _salvage(self, skip: Skip) -> Iterator[Record]:
        for file, kind in self.files.items():
            yield from SALVAGERS[kind](file, skip)

    def records(self, topics: Collection[str], skip: Skip) -> Iterator[Record]:
        """Yield the messages of `topics`, still serialised."""
        done = -1
        if not self.damage:
            try:
                with self._reader() as reader:
                    wanted = [each for each in reader.connections if each.topic in topics]
                    for connection, done, data in reader.messages(wanted):
                        yield Record(connection.topic, connection.msgtype, done, data)
                return
            except Exception as error:  # as above
                skip(f"part of the bag is damaged ({error})")
        else:
            skip(self.damage)
        yield from (record for record in self._salvage(skip) if record.topic in topics and record.time > done)


def _natural(path: Path) -> list[tuple[int, str]]:
    """Sort bag_10 after bag_9."""
    return [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", path.name)]
