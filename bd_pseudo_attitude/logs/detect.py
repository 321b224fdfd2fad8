"""Recognises a log by its content."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..core.errors import AttitudeError
from .bags.storage import storage_kind
from .base import Log, Topics
from .head import HEAD, Head
from .readers import dataflash, garmin, nmea, table, ubx, ulog
from .readers.bag import BagLog

__all__ = ["FORMATS", "HEAD", "PACKED", "open_imu", "open_log"]

# Asked in this order: formats with a signature first, and last the table, which takes whatever is left.
FORMATS = (ulog, dataflash, ubx, garmin, nmea, table)
PACKED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "gzip data; unpack it first",
    b"\x28\xb5\x2f\xfd": "zstd data; unpack it, or give the bag's folder",
}


def open_log(
    path: str | Path,
    topics: Topics | None = None,
    reference: bool = True,
    velocity: bool = True,
    imu: bool = False,
    wheels: bool = False,
) -> Log:
    """Return the reader for a file or a bag folder, or raise an AttitudeError that says why there is none.

    `reference` and `velocity` tell whether those topics of a bag are needed. Only with `imu` are
    there ImuSamples, and only with `wheels` does a bag give WheelSpeeds.
    """
    wanted = (
        "fix_topic",
        *["velocity_topic"] * velocity,
        *["reference_topic"] * reference,
        *["imu_topic"] * imu,
        *["odometry_topic"] * wheels,
    )
    return _open(Path(path).expanduser(), topics, wanted)


def open_imu(path: str | Path, topics: Topics | None = None, reference: bool = False) -> Log:
    """Return the reader for a file or a bag of which only the IMU is wanted, and perhaps the reference."""
    return _open(Path(path).expanduser(), topics, ("imu_topic", *["reference_topic"] * reference))


def _open(path: Path, topics: Topics | None, wanted: tuple[str, ...]) -> Log:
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
            return _open_file(Head(path, "imu_topic" in wanted))
        return BagLog(path, topics or Topics(), wanted)
    except OSError as error:
        raise AttitudeError(f"{path}: {error.strerror or error}") from error


def _open_file(head: Head) -> Log:
    if not head.data.strip():
        raise head.error("the file is empty")
    for magic, what in PACKED.items():
        if head.data.startswith(magic):
            raise head.error(f"this is {what}")
    logs: Iterator[Log | None] = (reader.recognise(head) for reader in FORMATS)
    return next(log for log in logs if log is not None)
