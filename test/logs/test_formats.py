"""One climbing turn, written in each of the text formats, and files that are none of them."""

import gzip
import json
import random
from math import atan2, degrees

import pymap3d
import pytest
from helpers import TURN_BANK, command, off_by, read_rows, turn, with_fixes

from bd_pseudo_attitude import AttitudeError, Fix
from bd_pseudo_attitude.logs import packed
from bd_pseudo_attitude.logs.detect import open_log

START = 1_718_445_600  # 2024-06-15 10:00:00
SAMPLES = with_fixes(turn(40, rate=1.0, climb=2.0, start=START))


def lines(row, head="", tail=""):
    text = head
    for k, (fix, (t, ve, vn, vu, *_)) in enumerate(zip(SAMPLES[::2], SAMPLES[1::2])):
        names = {"lat": fix.latitude_deg - 0.5, "lon": fix.longitude_deg + 7, "alt": fix.altitude, "t": int(t), "k": k}
        names |= {"ve": ve, "vn": vn, "vu": vu, "vd": -vu, "course": degrees(atan2(ve, vn)) % 360}
        names |= {"clock": f"10:00:{k:02}", "iso": f"2024-06-15T10:00:{k:02}Z"}
        text += (row(**names) if callable(row) else row.format(**names)) + "\n"
    return text + tail


def igc(k, lat, lon, alt, **_):
    south, east = round(-lat * 600_000), round((lon - 7) * 600_000)
    return f"B1000{k:02}00{south // 10:05}S007{east // 10:05}EA00000{alt:05.0f}{south % 10}{east % 10}"


def tpv(iso, lat, lon, alt, course, **_):
    part = {"class": "TPV", "device": "a", "mode": 3, "time": iso, "lat": lat, "lon": lon, "altHAE": alt}
    reports = (part, {"class": "SKY"}, {**part, "device": "b", "lat": 9}, {**part, "speed": 50, "track": course})
    return "\n".join(map(json.dumps, reports))


def ecef(k, lat, lon, alt, ve, vn, vu, **_):
    numbers = (*pymap3d.geodetic2ecef(lat, lon, alt), 1, *pymap3d.enu2uvw(ve, vn, vu, lat, lon))
    return f"2318 {554400 + k}.000 " + " ".join(f"{each:.4f}" for each in numbers)


POINT = '<trkpt lat="{lat}" lon="{lon}"><ele>{alt}</ele><time>{iso}</time>%s</trkpt>'
GPX = (
    '<?xml version="1.0"?>\n<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>',
    "</trkseg></trk></gpx>",
)
FILES = {
    "gpx": lines(POINT % "", *GPX),
    "gpx with km/h": lines(POINT % "<extensions><speed>180</speed><course>{course}</course></extensions>", *GPX),
    "igc": lines(igc, "AXXX001\nHFDTEDATE:150624,01\nI023636LAD3737LOD\n"),
    "gpsd": lines(tpv, '{"class":"VERSION"}\n'),
    "rtklib": lines(
        "2024/06/15 {clock} {lat} {lon} {alt} 1 0.0 0.0 0.0",
        "% a\n% UTC latitude(deg) longitude(deg) height(m) Q vn(m/s) ve(m/s) vu(m/s)\n",
    ),
    "rtklib ecef": lines(ecef, "% GPST x-ecef(m) y-ecef(m) z-ecef(m) Q vx(m/s) vy(m/s) vz(m/s)\n"),
    "flysight": lines(
        "$GNSS,{iso},{lat},{lon},{alt},{vn},{ve},{vd}",
        "$FLYS,1\n$COL,GNSS,time,lat,lon,hMSL,velN,velE,velD\n$UNIT,GNSS,,deg\n$DATA\n",
    ),
    "gnss logger": lines(
        "Raw,{t}000,5\nFix,NLP,1,1,0,0,0,{t}000\nFix,GPS,{lat},{lon},{alt},50,{course},{t}000",
        "# Raw,utcTimeMillis,Svid\n# Fix,Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,SpeedMps,"
        "BearingDegrees,UnixTimeMillis\n",
    ),
    "rostopic": lines(
        "1,{t}000000000,0,{lat},{lon},{alt}",
        "%time,field.header.stamp,field.status.status,field.latitude,field.longitude,field.altitude\n",
    ),
    "bagpy": lines(
        "1,{t},0,{ve},{vn},{vu}",
        "Time,header.stamp.secs,header.stamp.nsecs,twist.linear.x,twist.linear.y,twist.linear.z\n",
    ),
    "ros2 topic echo": lines("{t},0,gps,{ve},{vn},{vu},0.0,0.0,0.0"),
    "g5": lines(
        "2024-06-15,{clock},3D,{lat},{lon},97.19,{course},2",
        "UTC Date,UTC Time,GPS Fix Status,Latitude,Longitude,GndSpd,TRK,GPS Velocity U (m/s)\n",
    ),
    "g1000": lines(
        lambda k, lat, lon, course, **_: f"2024-06-15,10:00:{k + (k % 3 == 1):02},{lat},{lon},97.19,{course},394,,",
        "#airframe_info\nLcl Date,Lcl Time,Latitude,Longitude,GndSpd,TRK,VSpd,,\n",
    ),
}


def written(tmp_path, content):
    (tmp_path / "log.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path / "log.dat"


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))], ids=["plain", "gzip"])
@pytest.mark.parametrize("name", FILES)
def test_the_turn_comes_out_of_each(tmp_path, capsys, name, pack):
    assert command("estimate", written(tmp_path, pack(FILES[name])), "-o", tmp_path / "out.csv") == 0
    rows = read_rows(tmp_path / "out.csv")
    assert [float(row["t"]) for row in rows] == [each.t for each in SAMPLES[::2]]
    assert off_by(3.9, float(rows[-1]["course_deg"])) < 1
    assert (float(rows[-1]["bank_deg"]), float(rows[-1]["climb_deg"])) == pytest.approx((TURN_BANK, 2.3), abs=1)
    assert "skipped" not in capsys.readouterr().err


@pytest.mark.long
@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_result_or_one_line(tmp_path, name):
    data, choose = FILES[name].encode(), random.Random(1).randrange
    assert sum(1 for _ in open_log(written(tmp_path, data[: len(data) * 3 // 4])).samples()) > 20
    for _ in range(25):
        place = choose(len(data) // choose(1, 20))
        damaged = data[:place] + bytes(choose(256) for _ in range(choose(4))) + data[place + choose(30) :]
        assert command("estimate", written(tmp_path, damaged), "-o", tmp_path / "out.csv") in (0, 2)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("igc", "EA0", "EV0"),
        ("gpsd", '"mode": 3', '"mode": 3, "status": 5'),
        ("rtklib", " 1 0.0", " 7 0.0"),
        ("rostopic", "000,0,", "000,-1,"),
        ("gpx", "</time>", "</time><fix>none</fix>"),
    ],
)
def test_what_is_no_satellite_solution_is_no_fix(tmp_path, name, good, bad):
    samples = open_log(written(tmp_path, FILES[name].replace(good, bad))).samples()
    assert [each.valid for each in samples if isinstance(each, Fix)] == [False] * 40


def test_a_sparse_track_gets_a_longer_gap_and_wider_sigmas(tmp_path, capsys):
    sigmas = []
    for step in (1, 5):
        points = FILES["igc"].splitlines(keepends=True)
        assert (
            command("estimate", written(tmp_path, "".join(points[:3] + points[3::step])), "-o", tmp_path / "o.csv") == 0
        )
        sigmas.append(float(read_rows(tmp_path / "o.csv")[-1]["roll_sigma_deg"]))
        assert ("--max-gap 12" in capsys.readouterr().err) == (step == 5)
    assert sigmas[1] > 2 * sigmas[0]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ('<?xml version="1.0"?><kml xmlns="x"><when>1</when></kml>', "KML"),
        (b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml", "spreadsheet"),
        ("<!DOCTYPE html><html>time,lat</html>", "web page"),
        ('{"type": "FeatureCollection"}', "GeoJSON"),
        ("     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE", "RINEX"),
        (random.Random(0).randbytes(5000), "binary data"),
        ("It took a long time to\nfly there, and the\nweather was bad.\n", "no table"),
        ('<gpx><wpt lat="1" lon="2"/></gpx>', "no track"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities are not expanded"),
        ("<gpx>" + "<a>" * 40, "limit of 32"),
        ("$FLYS,1\n$COL,IMU,time,wx\n", "TRACK.CSV"),
        (gzip.compress(b"<kml>"), "log.dat: this is a KML"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_not_read_is_named(tmp_path, content, named):
    with pytest.raises(AttitudeError, match=named) as error:
        open_log(written(tmp_path, content))
    assert "expected t" not in str(error.value)


def test_gzip_has_a_limit_and_gives_what_lies_before_a_cut(tmp_path, monkeypatch):
    whole = gzip.compress(FILES["gpsd"].encode())
    log = open_log(written(tmp_path, whole[: len(whole) * 3 // 4]))
    assert len(list(log.samples())) > 40
    assert "cut short" in log.notes[0]
    copy = log.source
    del log
    assert not copy.exists()
    monkeypatch.setattr(packed, "ALWAYS_ALLOWED", 2**20)
    with pytest.raises(AttitudeError, match="beyond its limit of 1 MiB"):
        open_log(written(tmp_path, gzip.compress(bytes(2**21))))


def test_an_rtklib_solution_that_runs_backward_is_read_from_its_end(tmp_path):
    rows = [f"2300 {100 - k}.0 {32 - k * 1e-4} 118.0 50.0 1\n" for k in range(10)]
    (tmp_path / "back.pos").write_text("% GPST latitude(deg) longitude(deg) height(m) Q\n" + "".join(rows))
    fixes = list(open_log(tmp_path / "back.pos").samples())
    assert [(each.t - fixes[0].t, each.latitude_deg) for each in fixes[::9]] == [(0, 31.9991), (9, 32)]
