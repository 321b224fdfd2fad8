"""Unpacks a compressed file, within a limit."""

from __future__ import annotations

import gzip
import sys
from pathlib import Path
from typing import Any

from ..core.errors import AttitudeError
from ..optional import require

GZIP, ZSTD = b"\x1f\x8b\x08", b"\x28\xb5\x2f\xfd"
# A file may grow by MAX_RATIO or to ALWAYS_ALLOWED, whichever is more, and never beyond MAX_UNPACKED.
MAX_RATIO, ALWAYS_ALLOWED, MAX_UNPACKED = 100, 64 * 2**20, 8 * 2**30
PIECE = 8192  # bytes; at most this much before a damage is lost


def zstd() -> Any:
    """Return the zstd module."""
    return require("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd", "reading zstd data")


def is_packed(path: Path) -> bool:
    """Tell whether a file is gzip or zstd data."""
    with path.open("rb") as file:
        return file.read(4).startswith((GZIP, ZSTD))


def unpack(path: Path, target: Path) -> str:
    """Write what `path` holds to `target`. Return what was wrong with its end, if anything."""
    limit = min(max(MAX_RATIO * path.stat().st_size, ALWAYS_ALLOWED), MAX_UNPACKED)
    with path.open("rb") as file:
        codec = gzip if file.read(4).startswith(GZIP) else zstd()
    with codec.open(path) as source, target.open("wb") as out:
        while out.tell() <= limit:
            try:
                piece = source.read1(PIECE)
            except Exception as error:  # each codec has its own error types
                if not out.tell():
                    raise AttitudeError(f"{path}: this compressed file is damaged: {error}") from error
                return f"the compressed data is cut short or damaged ({error}); what lies before that is read"
            if not piece:
                return ""
            out.write(piece)
    raise AttitudeError(f"{path}: it expands beyond its limit of {limit >> 20} MiB; if it is sound, unpack it first")
