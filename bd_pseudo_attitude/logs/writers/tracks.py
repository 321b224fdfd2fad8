"""Writes tracks in the forms that other programs read: TUM, GPX and KML."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta, timezone
from itertools import chain, islice
from math import degrees, inf
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...core.errors import printable
from ...core.geodetic import Geodetic
from ...core.samples import Quaternion
from ...optional import require
from .table import text_output

TUM_HEADER = "# timestamp tx ty tz qx qy qz qw\n"
TUM_ROW = "{:.6f} {:.4f} {:.4f} {:.4f} {:.9f} {:.9f} {:.9f} {:.9f}\n"
CREATOR, KML = "bd_pseudo_attitude", "http://www.opengis.net/kml/2.2"
OWN_NAMESPACE = f"urn:{CREATOR}"
ANGLES = [f"{axis}{part}_deg" for part in ("", "_sigma") for axis in ("heading", "pitch", "roll")]
EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)

# Limits
SHORTEST_STEP = 0.095  # s between the points of a GPX or KML file, which is drawn on a map
DATED, LATEST = 1e8, 2e11  # s between which a stamp is a date


class TrackPoint(NamedTuple):
    """Where the body is, and how it lies if that is known."""

    t: float
    site: Geodetic
    has_altitude: bool
    origin: Geodetic  # of the map
    attitude: Quaternion | None = None  # from the forward-left-up body to east-north-up
    angles: tuple[float, ...] = ()  # heading, pitch and roll, and then their sigmas


class Track(NamedTuple):
    """The points of a run, and what a map needs to show them."""

    points: Iterable[TrackPoint]
    name: str
    longest_step: float  # s; a longer one ends the line
    airborne: bool


def write_poses(path: Path, poses: Iterable[Any], remark: str = "") -> int:
    """Write triples of a time, a position and a quaternion in the TUM format, and return their number."""
    count = 0
    with text_output(path) as stream:
        stream.write(TUM_HEADER + (f"# {remark}\n" if remark else ""))
        for t, position, quaternion in poses:
            stream.write(TUM_ROW.format(t, *position, *quaternion))
            count += 1
    return count


def write_track(path: Path, track: Track) -> str:
    """Write the format that the suffix names, and return what the file holds, in words."""
    suffix = path.suffix.lower()
    if suffix == ".tum":
        return _write_tum(path, track.points)
    if suffix == ".gpx":
        require("gpxpy.gpx", "writing GPX")  # before the work, and not after it
    with text_output(path) as stream:
        segments = _segments(track)
        document = _gpx(track, segments) if suffix == ".gpx" else _kml(track, segments)
        stream.write(document + "\n")
    undated = bool(segments) and segments[0][0].t < DATED
    return f"{sum(map(len, segments))} points" + (", in 1970 since the log's clock has no date" if undated else "")


def _write_tum(path: Path, points: Iterable[TrackPoint]) -> str:
    posed = ((each, each.attitude) for each in points if each.attitude)
    first = list(islice(posed, 1))
    frame = "in metres east, north and up from {:.9f}, {:.9f}, {:.3f} m".format(*first[0][0].origin) if first else ""
    poses = ((each.t, each.origin.offset_to(each.site), attitude) for each, attitude in chain(first, posed))
    return f"{write_poses(path, poses, frame)} poses {frame}".strip()


def _segments(track: Track) -> list[list[TrackPoint]]:
    segments: list[list[TrackPoint]] = []
    for point in track.points:
        step = point.t - segments[-1][-1].t if segments else inf
        if not 0.0 <= step <= track.longest_step:
            segments.append([point])
        elif step >= SHORTEST_STEP:
            segments[-1].append(point)
    return segments


def _date(t: float) -> datetime | None:
    return EPOCH + timedelta(seconds=t) if 0.0 <= t < LATEST else None


def _gpx(track: Track, segments: list[list[TrackPoint]]) -> str:
    gpx = require("gpxpy.gpx", "writing GPX")
    document, line = gpx.GPX(), gpx.GPXTrack(printable(track.name))
    document.creator, document.nsmap["attitude"] = CREATOR, OWN_NAMESPACE
    line.segments = [gpx.GPXTrackSegment([_gpx_point(gpx, each) for each in segment]) for segment in segments]
    document.tracks.append(line)
    return str(document.to_xml("1.1"))


def _gpx_point(gpx: Any, point: TrackPoint) -> Any:
    latitude, longitude, altitude = point.site
    elevation = round(altitude, 3) if point.has_altitude else None
    written = gpx.GPXTrackPoint(round(latitude, 9), round(longitude, 9), elevation, _date(point.t))
    written.extensions = list(_angles(point))
    return written


def _angles(point: TrackPoint) -> Iterator[Element]:
    for name, angle in zip(ANGLES, point.angles):
        element = Element(f"{{{OWN_NAMESPACE}}}{name}")
        element.text = f"{degrees(angle):.3f}"
        yield element


def _kml(track: Track, segments: list[list[TrackPoint]]) -> str:
    root = Element("kml", xmlns=KML)
    document = SubElement(root, "Document")
    SubElement(document, "name").text = printable(track.name)
    for number, segment in enumerate(segments, 1):
        mark = SubElement(document, "Placemark")
        SubElement(mark, "name").text = f"part {number}"
        span = SubElement(mark, "TimeSpan")
        for tag, date in (("begin", _date(segment[0].t)), ("end", _date(segment[-1].t))):
            if date:
                SubElement(span, tag).text = date.isoformat()
        shape = SubElement(mark, "LineString" if len(segment) > 1 else "Point")
        if track.airborne and all(each.has_altitude for each in segment):  # any other line is laid on the terrain
            SubElement(shape, "altitudeMode").text = "absolute"
        sites = (each.site for each in segment)
        SubElement(shape, "coordinates").text = "\n".join(f"{lon:.9f},{lat:.9f},{alt:.3f}" for lat, lon, alt in sites)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")
