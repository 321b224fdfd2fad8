"""Writes tracks in the forms that other programs read."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .table import text_output

TUM_ROW = "{:.6f} {:.4f} {:.4f} {:.4f} {:.9f} {:.9f} {:.9f} {:.9f}\n"


def write_poses(path: Path, poses: Iterable[Any]) -> None:
    """Write ExternalPoses in the TUM benchmark's format."""
    with text_output(path) as stream:
        stream.write("# timestamp tx ty tz qx qy qz qw\n")
        stream.writelines(TUM_ROW.format(t, *position, *quaternion) for t, position, quaternion in poses)
