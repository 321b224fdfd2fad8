"""Names a file that no reader takes."""

from __future__ import annotations

import re

from ..head import Head

PACKED = {
    b"PK\x03\x04": "a zip archive within compressed data; unpack it first",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save it as CSV",
    b"\x1f\x8b": "gzip data that is damaged, or packed twice; unpack it first",
    b"\x28\xb5\x2f\xfd": "zstd data within compressed data; unpack it first",
    b"\xfd7zXZ": "xz data; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
}
CONVERT = "convert it to GPX or CSV"
# In the first bytes, and tried before any reader: what such a file holds may look like another format.
CONTAINERS = {
    rb"PK\x03\x04.*(\[Content_Types\]|xl/|opendocument\.spreadsheet)": "a spreadsheet or the like; save it as CSV",
    rb"PK\x03\x04.*\.kml": f"a KMZ file; {CONVERT}",
    rb".{257}ustar": "a tar archive; unpack it first",
    rb"BZh\d1AY": "bzip2 data; unpack it first",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb".{4}ftyp.*(GPRO|GoPro|gpmd)": "a GoPro video, whose telemetry is not read; export its GPS and IMU as CSV first",
    rb".{4}ftyp": "a video",
    rb"H Product:Blackbox": "a raw blackbox log of Betaflight or INAV; make tables of it with blackbox_decode",
    rb".{8}\.FIT": f"a FIT file; {CONVERT}",
    rb"PAR1\x15|\x89HDF|MATLAB \d\.\d MAT|\x93NUMPY": "a binary table (Parquet, HDF5, MATLAB or numpy); save it as CSV",
}
TEXTS = {
    r"<(\w+:)?kml\b": f"a KML file; {CONVERT}",
    r"<TrainingCenterDatabase": f"a TCX file; {CONVERT}",
    r"<(\w+:)?Workbook\b": "a spreadsheet; save it as CSV",
    r"<(!doctype )?html|<table\b": "a web page, not a log",
    r"\A\s*<[?!\w]": "XML, but not GPX",
    r'\A\s*\{.*"(FeatureCollection|Feature|LineString)"': f"GeoJSON; {CONVERT}",
    r'\A\s*(\[\s*)?\{\s*"': "JSON, but not gpsd's",
    r"\[column names\]": "a VBO file, whose coordinates are minutes counted west; export it as CSV",
    r"RINEX VERSION": "RINEX, which has no solutions; compute them, for example with RTKLIB",
    r"\Aversion https://git-lfs": "a Git LFS pointer, not the file itself; run git lfs pull",
}
STREAMS = {b"\xaa\x44\x12": "NovAtel's binary log", b"$@": "Septentrio's SBF", b"\xd3\x00": "RTCM 3"}


def refuse_container(head: Head, to_unpack: bool = False) -> None:
    """Raise an AttitudeError for a document, a medium or, unless it is about to be unpacked, an archive."""
    named = [what for pattern, what in CONTAINERS.items() if re.match(pattern, head.data[:4096], re.S)]
    for what in named + [what for magic, what in PACKED.items() if head.data.startswith(magic) and not to_unpack]:
        raise head.error(f"this is {what}")


def recognise(head: Head) -> None:
    """Raise an AttitudeError for what is surely no table."""
    for pattern, what in TEXTS.items():
        if re.search(pattern, head.text[:4096], re.S | re.I):
            raise head.error(f"this is {what}")
    start = head.text[:4096].strip("\0")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 0.03 * len(start) or not start:
        frequent = (what for sync, what in STREAMS.items() if head.data.count(sync) > 5 + len(head.data) // 2000)
        guess = next((f"; it looks like {what}, which is not read" for what in frequent), "")
        raise head.error(f"not a known log format: it is binary data{guess}")
