"""Tables that could be misread without a word."""

from math import isnan, radians

import pytest
from helpers import turn, with_fixes

from bd_pseudo_attitude import AttitudeError, Fix, Velocity
from bd_pseudo_attitude.logs.detect import open_log

SAMPLES = with_fixes(turn(70, rate=1.0, turn_rate=0.02, climb=3.0, start=36000.0))
FIXES, VELOCITIES = SAMPLES[::2], SAMPLES[1::2]


def table(tmp_path, header, row):
    """Write a row for each epoch; `row` is an f-string's text, with the names below."""
    lines = [header]
    for k, (fix, velocity) in enumerate(zip(FIXES, VELOCITIES)):
        names = {"k": k, "t": fix.t, "clock": f"10:{k // 60:02}:{k % 60:02}", "hhmmss": f"10{k // 60:02}{k % 60:02}"}
        names |= {"lat": fix.latitude_deg + 33, "lon": fix.longitude_deg / 0.8387 + 170, "alt": fix.altitude}
        names |= {"course": 0.02 * k / radians(1), "ve": velocity.x, "vn": velocity.y}
        lines.append(row(**names) if callable(row) else row.format(**names))
    (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
    log = open_log(tmp_path / "log.csv")
    samples = list(log.samples())
    assert not log.skipped, log.damage
    return " ".join(log.notes), *([each for each in samples if isinstance(each, kind)] for kind in (Fix, Velocity))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("t,lat,N/S,lon,E/W", "{t},{lat},S,{lon},W"),
        ("t,lat,lon,lat hemisphere,lon hemisphere", "{t},{lat},{lon},south,west"),
        ("t,lat,N/S,lon,E/W", "{t},-{lat},S,-{lon},W"),
        ("t,lat,flag,lon", "{t},-{lat},N,-{lon}"),
        ("t,LATITUDE N/S,LONGITUDE E/W", "{t},{lat}S,{lon}W"),
        ("t,position", '{t},"-{lat},-{lon}"'),
        ("t,location", "{t},POINT (-{lon} -{lat})"),
        ("t,Lat (WGS84),Lon (deg WGS84)", "{t},-{lat},-{lon}"),
        ("t,lat,lon", lambda t, lat, lon, **_: f"{t},-{3300 + (lat - 33) * 60},-{17000 + (lon - 170) * 60}"),
        ("t,lat,lon", lambda t, lat, lon, **_: f"{t},-{lat * 1e7:.0f},-{lon * 1e7:.0f}"),
        ("t,lat,lon", lambda t, lat, lon, **_: f"{t},33°00'{(lat - 33) * 3600:.5f}S,W 170°{(lon - 170) * 60:.7f}'"),
        ("kind,t,lat,lon,satellites", "{t},-{lat},-{lon},9"),
        ("t,lat,lon,note", "{t},-{lat},-{lon}"),
        ("t,lat,lon", "{k},{t},-{lat},-{lon}"),
    ],
)
def test_positions(tmp_path, header, row):
    last = FIXES[-1]
    expected = (last.t, -33 - last.latitude_deg, -170 - last.longitude_deg / 0.8387)
    assert table(tmp_path, header, row)[1][-1][:3] == pytest.approx(expected, abs=1e-6)


def test_short_rows_that_fit_in_no_way_are_refused(tmp_path):
    with pytest.raises(AttitudeError, match="fit in no way"):
        table(tmp_path, "t,lat,lon,alt", "{lat},{lon},{alt}")


@pytest.mark.parametrize(
    ("header", "cells", "day"),
    [
        ("time", "{hhmmss}", 0),
        ("date,time (hhmmss)", "20240325,{hhmmss}", 19807),
        ("date,time", "45376,{clock}", 19807),
        ("date,time", "25-Mar-24,{clock}", 19807),
        ("time", '"Monday, March 25, 2024 {clock}"', 19807),
        ("UTC", "{clock}.000 03/25/2024", 19807),
    ],
)
def test_times(tmp_path, header, cells, day):
    fixes = table(tmp_path, f"{header},lat,lon", cells + ",{lat},{lon}")[1]
    assert [each.t for each in fixes] == [86400 * day + each.t for each in FIXES]


def test_a_leap_second_is_counted(tmp_path):
    stamps = [
        "2016-12-31T23:59:59",
        "2016-12-31T23:59:60",
        *(f"2017-01-01T00:{k // 60:02}:{k % 60:02}" for k in range(68)),
    ]
    notes, fixes, _ = table(tmp_path, "time,lat,lon", lambda k, lat, lon, **_: f"{stamps[k]},{lat},{lon}")
    assert [each.t - fixes[0].t for each in fixes] == list(range(70))
    assert "leap second" in notes


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("t,speed,course,climb", "{t},180,{course},3", "show km/h"),
        ("t,speed,course,climb", "{t},97.19,{course},3", "show knots"),
        ("t,speed,course,climb", "{t},111.85,{course},590.55", "show ft/min"),
        ("t,speed,course,climb", "{t},180 km/h,{course}°,3 m/s", ""),
        ("t,speed,course,climb", lambda t, course, **_: f"{t},50,{radians(course)},3", "show radians"),
        ("t,speed,course,climb", "{k}000,50,{course},3", "show ms"),
        ("t,ve,vn,vd", lambda t, ve, vn, **_: f"{t},{ve * 100},{vn * 100},-300", "show cm/s"),
    ],
)
def test_the_positions_tell_a_missing_unit(tmp_path, header, row, said):
    def whole(**names):
        return "{lat},{lon},{alt},".format(**names) + (row(**names) if callable(row) else row.format(**names))

    notes, fixes, velocities = table(tmp_path, f"lat,lon,alt (m),{header}", whole)
    assert velocities[-1][1:4] == pytest.approx(VELOCITIES[-1][1:4], abs=0.01)
    assert fixes[-1].t - fixes[0].t == pytest.approx(69)
    assert said in notes


@pytest.mark.parametrize(
    ("titles", "cells", "metres", "said"),
    [
        ("speed (m/s),climb (m/s)", "50,3", True, "together show feet"),
        ("speed", "97.19", True, "nothing tells it: taken as feet"),
        ("speed (kt)", "97.19", False, "nothing tells it: taken as metres"),
    ],
)
def test_an_altitude_in_feet_without_its_unit(tmp_path, titles, cells, metres, said):
    def row(t, lat, lon, alt, course, **_):
        return f"{t},{lat},{lon},{alt / 0.3048},{course},{cells}"

    notes, fixes, _ = table(tmp_path, f"t,lat,lon,altitude,course,{titles}", row)
    assert fixes[0].altitude == pytest.approx(500 if metres else 1640.42, abs=0.01)
    assert said in notes


def test_a_phones_minus_one_is_unknown_unless_there_are_other_negatives(tmp_path):
    def read(other):
        return table(tmp_path, "t,speed,course", lambda t, k, **_: f"{t},5,{-1 if k else other}")[2][-1].y

    assert isnan(read(20))
    assert read(-20) == pytest.approx(5, abs=0.01)


def test_a_magnetic_heading_is_no_course(tmp_path):
    assert not table(tmp_path, "t,lat,lon,speed,heading (magnetic)", "{t},{lat},{lon},50,{course}")[2]


@pytest.mark.parametrize("spare", ["Location", "position (m)", "ms", "m/s", "Direction (rose)"])
def test_a_vague_title_over_something_else_changes_nothing(tmp_path, spare):
    notes, fixes, velocities = table(tmp_path, f"t,ve,vn,{spare}", "{t},{ve},{vn},7")
    assert (notes, fixes, velocities[-1][:3]) == ("", [], VELOCITIES[-1][:3])


def test_milliseconds_in_a_column_of_their_own(tmp_path):
    assert table(tmp_path, "time,MS,lat,lon", "{clock},200,{lat},{lon}")[1][0].t == 36000.2
