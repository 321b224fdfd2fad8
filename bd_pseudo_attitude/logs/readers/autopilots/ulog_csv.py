"""Reads the tables that pyulog's ulog2csv writes: one for each topic, alone or as a folder."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from math import isfinite, nan
from pathlib import Path

from ....core.errors import AttitudeError
from ....core.samples import Sample
from ...base import Log
from ...head import Head
from ...tables.cells import AmbiguousCellError, decimal_mark, parse_number, tidy
from ...tables.text import DELIMITERS, EXAMPLES, read_lines, split
from .px4_topics import (
    AID_TOPICS,
    ATTITUDE_TOPIC,
    FORCE_FIELDS,
    GNSS_TOPICS,
    IMU_TOPIC,
    RATE_FIELDS,
    Message,
    TopicLog,
    has_solutions,
)
from .vehicles import MAV_TYPES, name_vehicle

STATUS_TOPIC = "vehicle_status"
FILE_NAME = re.compile(
    rf"(.*)_({'|'.join((*GNSS_TOPICS, ATTITUDE_TOPIC, IMU_TOPIC, STATUS_TOPIC, *AID_TOPICS))})_0\.csv"
)
HEADER_WITHIN = 10  # rows


def recognise(head: Head) -> Log | None:
    """A receiver's or an IMU's topic is told by its fields, unless the user has named the columns."""
    if "timestamp" not in head.text[:4096].lower() or (head.naming and head.naming.wanted):
        return None
    table = _Table(head)
    if has_solutions(table.fields):
        return TopicTables(head.path, {GNSS_TOPICS[0]: table}, head.aids)
    if head.imu and {*RATE_FIELDS, *FORCE_FIELDS} <= {*table.fields}:
        return TopicTables(head.path, {IMU_TOPIC: table}, head.aids)
    return None


def recognise_folder(path: Path, imu: bool, aids: bool = False) -> Log | None:
    """Its files are named after the log, the topic and the instance."""
    named = [found for file in sorted(path.iterdir()) if (found := FILE_NAME.fullmatch(file.name)) and file.is_file()]
    unwanted = [*[IMU_TOPIC] * (not imu), *AID_TOPICS * (not aids)]
    named = [each for each in named if not each[0].startswith(".") and each[2] not in unwanted]
    # Other names may only end like ours, as vtol_vehicle_status does.
    if len(logs := sorted({each[1] for each in named if each[2] in (*GNSS_TOPICS, IMU_TOPIC)})) > 1:
        raise AttitudeError(f"{path}: it has the topics of {' and '.join(logs)}: keep one recording in the folder")
    tables = {each[2]: table for each in named if each[1] in logs and (table := _Table(Head(path / each[0]))).fields}
    return TopicTables(path, tables, aids) if tables.keys() & {*GNSS_TOPICS, IMU_TOPIC} else None


class _Table(Log):
    """One topic's file. It has messages, of which only the topics together make samples."""

    def __init__(self, head: Head) -> None:
        super().__init__(head.path)
        self._encoding, self._header_line, self._delimiter = head.encoding, 0, ","
        self.fields: list[str] = []
        for number, line in islice(read_lines(self, self._encoding), HEADER_WITHIN):
            rows = {mark: [tidy(cell).lower().replace(" ", "_") for cell in split(line, mark)] for mark in DELIMITERS}
            delimiter = max(rows, key=lambda mark: ("timestamp" in rows[mark], mark != " ", len(rows[mark])))
            if "timestamp" in rows[delimiter]:
                self._header_line, self._delimiter, self.fields = number, delimiter, rows[delimiter]
                break

    def _read(self) -> Iterator[Sample]:
        return iter(())

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        lines = read_lines(self, self._encoding)
        return ((number, split(line, self._delimiter)) for number, line in lines if number > self._header_line)

    def messages(self) -> Iterator[Message]:
        """Yield the rows, leaving out and counting those that are damaged."""
        mark = decimal_mark(cell for _, cells in islice(self._rows(), EXAMPLES) for cell in cells)
        self.skipped, self.first_skip = 0, ""
        for number, cells in self._rows():
            message = dict.fromkeys(self.fields, nan)
            for name, cell in zip(self.fields, cells):
                try:
                    message[name] = parse_number(cell, mark)
                except (ValueError, AmbiguousCellError):
                    self.skip(f"{self.path.name}: line {number}: {tidy(cell)[:40]!r} in {name!r} is not a number")
            if len(cells) >= len(self.fields) and isfinite(message["timestamp"] + message.get("fix_type", 0.0)):
                yield message
            else:
                self.skip(f"{self.path.name}: line {number} is cut short, or its timestamp or fix_type is no number")


class TopicTables(TopicLog):
    """The topics' tables, which are read as they are needed."""

    kind = "PX4 ULog as CSV"

    def __init__(self, path: Path, tables: dict[str, _Table], aids: bool = False) -> None:
        super().__init__(path)
        self._tables, self.with_aids = tables, aids
        self.gnss_topic = next((name for name in GNSS_TOPICS if name in tables), "")
        if IMU_TOPIC not in tables:
            self.lacks_imu = f"it does not have the topic {IMU_TOPIC}"
        status = next(self._messages(STATUS_TOPIC), {})
        name_vehicle(self, MAV_TYPES.get(status.get("system_type", nan), ""))

    def _messages(self, topic: str) -> Iterator[Message]:
        if table := self._tables.get(topic):
            for message in table.messages():
                self.position = table.position
                yield message
            self.skipped = sum(each.skipped for each in self._tables.values())
            self.first_skip = self.first_skip or table.first_skip
