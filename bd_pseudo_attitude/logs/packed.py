"""Unpacks a compressed file, within a limit."""

from __future__ import annotations

import gzip
import re
import sys
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from ..core.errors import AttitudeError
from ..optional import require

GZIP, ZSTD, ZIP = b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd", b"PK\x03\x04"
MAX_MEMBERS = 1000
PACKED_TABLE = re.compile(r"([^.].*\.(csv|tsv|txt))\.(gz|zstd?|zip)", re.I)
# A file may grow by MAX_RATIO or to ALWAYS_ALLOWED, whichever is more, and never beyond MAX_UNPACKED.
MAX_RATIO, ALWAYS_ALLOWED, MAX_UNPACKED = 100, 64 * 2**20, 8 * 2**30
PIECE = 8192  # bytes; at most this much before a damage is lost


def zstd() -> Any:
    """Return the zstd module."""
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "reading zstd data")


def is_packed(path: Path) -> bool:
    """Tell whether a file is gzip or zstd data or a zip archive, or a folder has such tables."""
    if path.is_dir():
        return bool(_packed_tables(path))
    with path.open("rb") as file:
        return file.read(4).startswith((GZIP, ZSTD, ZIP))


def _packed_tables(folder: Path) -> dict[str, Path]:
    """Return a folder's packed tables by their plain names, but for those that lie there unpacked too."""
    named = ((found[1], file) for file in folder.iterdir() if (found := PACKED_TABLE.fullmatch(file.name)))
    return {name: file for name, file in named if file.is_file() and is_packed(file) and not (folder / name).exists()}


def _unpack_tables(folder: Path, target: Path) -> str:
    """Make `target` a folder with the packed tables unpacked, and with links to the other files."""
    packed = _packed_tables(folder)
    if len(packed) > MAX_MEMBERS:
        raise AttitudeError(f"{folder}: it has more than the limit of {MAX_MEMBERS} packed tables")
    target.mkdir()
    for file in set(folder.iterdir()) - set(packed.values()):
        (target / file.name).symlink_to(file.absolute())
    damages = [(file.name, unpack(file, target / name)) for name, file in sorted(packed.items())]
    return "; ".join(f"in {name}, {damage}" for name, damage in damages if damage)


def unpack(path: Path, target: Path) -> str:
    """Write what `path` holds to `target`, which becomes a folder for several files. Return what was damaged."""
    if path.is_dir():
        return _unpack_tables(path, target)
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
