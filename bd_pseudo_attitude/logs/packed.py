"""Unpacks a compressed file, within a limit."""

from __future__ import annotations

import gzip
import sys
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from ..core.errors import AttitudeError
from ..optional import require

GZIP, ZSTD, ZIP = b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"
MAX_MEMBERS = 1000
# A file may grow by MAX_RATIO or to ALWAYS_ALLOWED, whichever is more, and never beyond MAX_UNPACKED.
MAX_RATIO, ALWAYS_ALLOWED, MAX_UNPACKED = 100, 64 * 2**20, 8 * 2**30
PIECE = 8192  # bytes; at most this much before a damage is lost


def zstd() -> Any:
    """Return the zstd module."""
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "reading zstd data")


def is_packed(path: Path) -> bool:
    """Tell whether a file is gzip or zstd data, or a zip archive."""
    with path.open("rb") as file:
        return file.read(4).startswith((GZIP, ZSTD, ZIP))


def unpack(path: Path, target: Path) -> str:
    """Write what `path` holds to `target`, which becomes a folder for several files. Return what was damaged."""
    limit = min(max(MAX_RATIO * path.stat().st_size, ALWAYS_ALLOWED), MAX_UNPACKED)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == ZIP:
        return _unzip(path, target, limit)
    with (gzip if magic.startswith(GZIP) else zstd()).open(path) as source:
        return _copy(path, source, target, limit)


def _unzip(path: Path, target: Path, limit: int) -> str:
    """Take the files of the highest folder that has any. Only their own names are used, so none can lead outside."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(x.filename.replace("\\", "/")): x for x in archive.infolist() if not x.is_dir()}
            names = [x for x in members if x.name and not any(part.startswith((".", "__MACOSX")) for part in x.parts)]
            if not 0 < len(names) <= MAX_MEMBERS:
                raise AttitudeError(f"{path}: a zip archive must hold from 1 to {MAX_MEMBERS} files")
            depth = min(len(each.parts) for each in names)
            names = [each for each in names if len(each.parts) == depth]
            if len({each.parent for each in names}) > 1:
                raise AttitudeError(f"{path}: it holds several folders; unpack it, and give one of them")
            if len(names) > 1:
                target.mkdir()
            damage, used = "", 0
            for name in names:
                copy = target / name.name if len(names) > 1 else target
                with archive.open(members[name]) as source:
                    damage = _copy(path, source, copy, limit, used) or damage
                used += copy.stat().st_size
            return damage
    except (zipfile.BadZipFile, RuntimeError, ValueError) as error:  # the last two for a password or an unknown method
        cure = "unpack it or, if it is a spreadsheet, save it as CSV"
        raise AttitudeError(f"{path}: this zip archive cannot be read ({error}); {cure}") from error


def _copy(path: Path, source: Any, target: Path, limit: int, used: int = 0) -> str:
    with target.open("wb") as out:
        while used + out.tell() <= limit:
            try:
                piece = source.read1(PIECE)
            except Exception as error:  # each codec has its own error types
                if not used + out.tell():
                    raise AttitudeError(f"{path}: this compressed file is damaged: {error}") from error
                return f"the compressed data is cut short or damaged ({error}); what lies before that is read"
            if not piece:
                return ""
            out.write(piece)
    raise AttitudeError(f"{path}: it expands beyond its limit of {limit >> 20} MiB; if it is sound, unpack it first")
