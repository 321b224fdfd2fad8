"""Recognises a log by its content."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from weakref import finalize

from ..core.errors import AttitudeError
from ..core.fusion.interface import FusionSettings
from ..drivers.aid_inputs import FUSION_INPUTS
from .bags.storage import storage_kind
from .base import Log, Topics
from .head import HEAD, Head
from .packed import is_packed, unpack
from .readers import ros_csv, table, tum, unread
from .readers.autopilots import dataflash, tlog, ulog, ulog_csv
from .readers.bag import BagLog
from .readers.folder import FolderLog
from .readers.receivers import gnss_logger, gpsd, nmea, rtklib, ubx
from .readers.recorders import flysight, garmin, gpx, igc, kitti
from .readers.unread import PACKED
from .tables.naming import Naming

__all__ = ["FORMATS", "HEAD", "PACKED", "open_imu", "open_log", "open_poses"]

AID_ROLES = tuple(each.role for each in FUSION_INPUTS)
# Asked in this order: formats with a signature first, and last the table, which takes whatever is left.
FORMATS = (
    *(
        each.recognise
        for each in (ulog, dataflash, tlog, ubx, garmin, gpx, flysight, rtklib, igc, nmea, gnss_logger, gpsd)
    ),
    nmea.recognise_late,
    *(each.recognise for each in (ros_csv, ulog_csv, unread, tum, kitti, table)),
)


def open_log(
    path: str | Path,
    topics: Topics | None = None,
    reference: bool = True,
    velocity: bool = True,
    imu: bool = False,
    wheels: bool = False,
    aids: bool = False,
    fusion: FusionSettings | None = None,
) -> Log:
    """Return the reader for a file, a bag or a folder of tables, or raise an AttitudeError that says why there is none.

    `reference` and `velocity` tell whether those topics of a bag are needed. Only with `imu` are
    there ImuSamples, and only with `wheels` does a bag give WheelSpeeds. The sensors that only the fusion
    takes are read with `imu`, or with `aids` where the IMU is in another log. Of a bag's, those that the settings of
    the `fusion` switch off are not.
    """
    wanted = (
        "fix_topic",
        *["velocity_topic"] * velocity,
        *["reference_topic"] * reference,
        *["imu_topic"] * imu,
        *["odometry_topic"] * wheels,
        *_aid_roles(fusion) * (imu or aids),
    )
    return _open(Path(path).expanduser(), topics, wanted)


def open_imu(
    path: str | Path,
    topics: Topics | None = None,
    reference: bool = False,
    wheels: bool = False,
    fusion: FusionSettings | None = None,
) -> Log:
    """Return the reader for a file or a bag with the IMU and its aids, and perhaps the reference and the wheels."""
    wanted = ("imu_topic", *["reference_topic"] * reference, *["odometry_topic"] * wheels, *_aid_roles(fusion))
    return _open(Path(path).expanduser(), topics, wanted)


def open_poses(path: str | Path) -> Log:
    """Return the reader for a TUM file."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise AttitudeError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
    head = Head(path)
    if not head.data.strip():
        raise head.error("the file is empty")
    unread.refuse_container(head)
    return tum.TumLog(head)


def _aid_roles(fusion: FusionSettings | None) -> list[str]:
    return [each.role for each in FUSION_INPUTS if fusion is None or each.is_wanted(fusion)]


def _open(path: Path, topics: Topics | None, wanted: tuple[str, ...]) -> Log:
    try:
        if path.name == "metadata.yaml":
            path = path.parent
        if not (path.is_file() or path.is_dir()):
            raise AttitudeError(f"{path}: {'not a regular file' if path.exists() else 'no such file'}")
        if not is_packed(path):
            return _open_plain(path, topics, wanted)
        if path.is_file():
            unread.refuse_container(Head(path), to_unpack=True)
        return _open_packed(path, topics, wanted)
    except OSError as error:
        raise AttitudeError(f"{path}: {error.strerror or error}") from error


def _open_packed(path: Path, topics: Topics | None, wanted: tuple[str, ...]) -> Log:
    """Read from an unpacked copy, which lasts as long as the log."""
    folder = TemporaryDirectory()
    copy = Path(folder.name, "unpacked")
    try:
        damage = unpack(path, copy)
        log = (_open if path.is_file() and copy.is_dir() else _open_plain)(copy, topics, wanted)  # a zipped folder
    except BaseException as error:
        folder.cleanup()
        if isinstance(error, AttitudeError):
            error.args = (str(error).replace(str(copy), str(path)),)
        raise
    finalize(log, folder.cleanup)
    log.path = path
    log.notes += filter(None, [damage])
    return log


def _open_plain(path: Path, topics: Topics | None, wanted: tuple[str, ...]) -> Log:
    topics = topics or Topics()
    files = list(path.iterdir()) if path.is_dir() else [path]
    if any(file.name == "metadata.yaml" or (file.is_file() and storage_kind(file)) for file in files):
        return BagLog(path, topics, wanted)
    imu, receiver, aids = "imu_topic" in wanted, "fix_topic" in wanted, not set(AID_ROLES).isdisjoint(wanted)
    naming = Naming(topics.columns, imu, receiver)
    if path.is_dir():
        known = kitti.recognise_folder(path, imu) or ulog_csv.recognise_folder(path, imu, aids)
        return known or FolderLog(path, imu, receiver, naming, aids)
    head = Head(path, imu, naming, aids)
    if not head.data.strip():
        raise head.error("the file is empty" if len(head.data) < HEAD else f"its first {HEAD >> 20} MiB is empty")
    unread.refuse_container(head)
    logs: Iterator[Log | None] = (recognise(head) for recognise in FORMATS)
    return next(log for log in logs if log is not None)
