"""Which format the name of an output asks for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...core.errors import AttitudeError

BAGS = (".db3", ".mcap")
TRACKS = (".tum", ".gpx", ".kml")
# Under one of these suffixes, a file of another format would mislead.
WELL_KNOWN = frozenset(
    (*BAGS, *TRACKS, *"""
    .bag .ulg .tlog .bin .ubx .nmea .pos .igc .fit .tcx .kmz .geojson .czml .shp .gpkg .dxf .kitti .g2o .ply .pcd .las
    .tsv .xls .xlsx .ods .json .jsonl .xml .toml .yaml .yml .parquet .feather .h5 .hdf5 .nc .mat .npy .npz .pkl .sqlite
    .html .htm .pdf .md .docx .png .jpg .jpeg .svg .mp4 .zip .gz .zst .bz2 .xz .tar .7z
    """.split())
)  # fmt: skip


def check_suffix(path: Path, written: Sequence[str]) -> None:
    """Raise if the name asks for a well-known format that is not among those `written`. Any other gets the first."""
    suffix = path.suffix.lower()
    if suffix in WELL_KNOWN and suffix not in written:
        what = "ROS 1 bags" if suffix == ".bag" else f"{suffix} files"
        names = ", ".join(written) + (", or a name without a suffix for a ROS 2 bag" if ".mcap" in written else "")
        raise AttitudeError(f"{path}: {what} are not written by this command; it writes {names}")
