"""Recognises a log by its content."""

from __future__ import annotations

import re
from pathlib import Path

from ..core.errors import AttitudeError
from .bag import BagLog
from .base import Log, Topics
from .dataflash import ArduPilotLog
from .garmin import GarminLog
from .nmea import NmeaLog
from .storage import storage_kind
from .table import TableLog
from .text import MAX_LINE, encodings_of
from .ubx import NAV_PVT, UbxLog
from .ulog import PX4Log

HEAD = 2**20  # bytes by which a file is judged
PACKED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "gzip data; unpack it first",
    b"\x28\xb5\x2f\xfd": "zstd data; unpack it, or give the bag's folder",
}


def open_log(path: str | Path, topics: Topics | None = None, reference: bool = True, velocity: bool = True) -> Log:
    """Return the reader for a file or a bag folder, or raise an AttitudeError that says why there is none.

    `reference` and `velocity` tell whether those topics of a bag are needed.
    """
    path = Path(path).expanduser()
    wanted = ("fix_topic", *["velocity_topic"] * velocity, *["reference_topic"] * reference)
    try:
        if path.name == "metadata.yaml":
            path = path.parent
        if path.is_dir():
            if not any(
                file.name == "metadata.yaml" or (file.is_file() and storage_kind(file)) for file in path.iterdir()
            ):
                raise AttitudeError(f"{path}: this folder is not a bag: it has no metadata.yaml, .db3 or .mcap file")
        elif not path.is_file():
            raise AttitudeError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        elif not storage_kind(path):
            return _open_file(path)
        return BagLog(path, topics or Topics(), wanted)
    except OSError as error:
        raise AttitudeError(f"{path}: {error.strerror or error}") from error


def _open_file(path: Path) -> Log:
    with path.open("rb") as file:
        head = file.read(HEAD)
    if not head.strip():
        raise AttitudeError(f"{path}: the file is empty")
    for magic, what in PACKED.items():
        if head.startswith(magic):
            raise AttitudeError(f"{path}: this is {what}")
    if head.startswith(b"ULog\x01\x12\x35"):
        return PX4Log(path)
    if head.startswith((b"\xa3\x95\x80", b"FMT,")) or b"\nFMT, 128, 89, FMT" in head[:4096]:
        return ArduPilotLog(path, binary=head[0] == 0xA3)
    if re.search(re.escape(NAV_PVT) + rb"[\x54\x5c]\x00", head):
        return UbxLog(path)
    encodings = encodings_of(head)
    text = head.decode(encodings[0], errors="replace")
    if re.search(r"#airframe_info|lcl date", text[:8192], re.I):
        return GarminLog(path, encodings[0])
    if re.search(r"\$[A-Z]{2}(RMC|GGA|GLL|VTG|GSV|GSA),", text, re.I):
        return NmeaLog(path, encodings[0])
    if head.count(NAV_PVT[:2]) > 20 + len(head) // 10_000:
        raise AttitudeError(f"{path}: this UBX log has no NAV-PVT messages; enable them on the receiver")
    if len(text) > MAX_LINE and not re.search(r"[\r\n]", text[: MAX_LINE + 1]):
        raise AttitudeError(
            f"{path}: not a known log format, and line 1 is longer than the limit of {MAX_LINE} characters"
        )
    return TableLog(path, encodings)
