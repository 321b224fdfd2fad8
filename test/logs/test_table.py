from datetime import datetime, timezone
from math import radians

import pytest

from bd_pseudo_attitude import AttitudeError, Fix, Reference, Velocity
from bd_pseudo_attitude.logs.detect import open_log

CLEAN = "t,lat,lon,alt,ve,vn,vu\n0.5,32.1,118.5,1200.5,3.25,-4.5,0.125\n1.5,32.2,118.6,1201.5,3.5,-4.75,0.25\n"
SAMPLES = [
    Fix(0.5, 32.1, 118.5, 1200.5),
    Velocity(0.5, 3.25, -4.5, 0.125),
    Fix(1.5, 32.2, 118.6, 1201.5),
    Velocity(1.5, 3.5, -4.75, 0.25),
]
HEADER, BODY = CLEAN.split("\n", 1)
NOON = datetime(2024, 2, 13, 12, tzinfo=timezone.utc).timestamp()
VARIANTS = {
    "clean": CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.strip().encode(),
    "gbk": ("飞行记录\n时间,纬度,经度,高度(米),东向速度,北向速度,天向速度\n" + BODY).encode("gbk"),
    "gbk units": CLEAN.replace("lat", "lat (°)").encode("gbk"),
    "cp1252": CLEAN.replace("lat", "Breite (°)").replace("alt", "Höhe").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "grouped digits": CLEAN.replace(",", ";").replace(".", ",").replace("120", "1.20").encode(),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.split()).encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "upper case and padding": CLEAN.upper().replace(",", " , ").encode(),
    "title and empty rows": f"Flight 7, time and speed\n\n{HEADER}\n,,,\n{BODY}\n\n# end\n".encode(),
    "repeated header": CLEAN.replace("\n1.5", f"\n{HEADER}\n1.5").encode(),
    "typographic minus": CLEAN.replace("-", "\u2212").encode(),
    "brackets for minus": CLEAN.replace("-4.5", "(4.5)").encode(),
    "common names": ("Time [s],Latitude,Longitude,Altitude_m,vel_east,velN,Climb Rate (m/s)\n" + BODY).encode(),
}


def read(tmp_path, content):
    (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
    log = open_log(tmp_path / "log")
    log.has_velocity()
    return log, list(log.samples())


@pytest.mark.parametrize("name", VARIANTS)
def test_however_it_was_saved_the_samples_are_the_clean_files(tmp_path, name):
    log, samples = read(tmp_path, VARIANTS[name])
    assert (samples, log.skipped) == (SAMPLES, 0)


@pytest.mark.parametrize(
    "content",
    [
        "time_ms,speed (km/h),course,vertical speed [ft/min]\n2000,36,90,196.85",
        "t,SOG_kt,COG (rad),vd\n2,19.4384,1.570796,-1",
        "time,velN,velE,velD,heading\n,(cm/s),(cm/s),(cm/s),(deg)\n2,0,1000,-100,45",
    ],
)
def test_units_and_speed_with_course(tmp_path, content):
    assert read(tmp_path, content)[1][0][:4] == pytest.approx((2, 10, 0, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("t", "2024-02-13T12:00:00.5Z"),
        ("t", "2024-02-13 20:00:00.500+08:00"),
        ("t", "13.02.2024 12:00:00.5"),
        ("t", "2/13/2024 12:00:00.5 PM"),
        ("date,time", "2024-02-13,12:00:00.5"),
        ("timestamp", f"{NOON * 1000 + 500:.0f}"),
    ],
)
def test_times(tmp_path, header, cell):
    assert read(tmp_path, f"{header},ve,vn\n{cell},1,2\n")[1][0].t == pytest.approx(NOON + 0.5, abs=1e-5)


def test_times_of_day_run_across_midnight(tmp_path):
    assert [each.t for each in read(tmp_path, "time,ve,vn\n23:59:59,1,2\n00:00:01,1,2\n")[1]] == [86399, 86401]


def test_reference_accuracy_and_missing_vertical(tmp_path):
    _, samples = read(tmp_path, "t,ve,vn,vu,speed_acc,ref_heading,ref_pitch,ref_roll\n1,2,3,,0.5,10,20,30\n")
    assert samples == [Velocity(1, 2, 3, None, (0.25,) * 3), Reference(1, radians(10), radians(20), radians(30))]


def test_an_assumed_unit_is_said(tmp_path):
    assert "m/s is assumed" in read(tmp_path, "t,speed,course\n1,2,3\n")[0].notes[0]


def test_damaged_rows_are_counted_and_the_rest_is_read(tmp_path):
    log, samples = read(
        tmp_path, "t,ve,vn,vu\n1,1,1,0\n\0\0\0\n3,1,x,0\nfour,1,1,0\n" + "9" * 99999 + "\n5,1,1,0\n6,1,1"
    )
    assert [each.t for each in samples] == [1, 3, 5]
    assert (log.skipped, log.first_skip) == (5, "line 3 has 1 cells, but the header has 4")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("t,ve,vn\n", "no velocity or position"),
        ("t,ve,vu\n1,2,3\n", "names only the columns for ve, t, vu"),
        ("1,2,3\n4,5,6\n", "no header"),
        ("t,ve,vn,ve\n1,2,3,4\n", "two columns are named 've'"),
        ("t,ve (furlongs),vn\n1,2,3\n", "unknown unit 'furlongs'"),
        ("t,ve,vn\n01/02/2024 10:00:00,2,3\n", "day or the month first"),
        ("t,ve,vn\n2024-02-01 10:00,2,3\n", "has no seconds"),
        ("t,ve,vn\n45365.41667,2,3\n45365.41668,2,3\n45365.41669,2,3\n", "count of days"),
        ("t;ve;vn\n1,5;1.234;3,5\n", "decimal or thousands"),
        ("t,ve,vn\n1,5,2,5,3,5\n", "6 cells, but the header has 3"),
        pytest.param("x" * 100_000, "limit of 65536", id="one long line"),
        (b"PK\x03\x04 and so on", "save it as CSV"),
    ],
)
def test_what_is_ambiguous_or_unusable_names_its_cause(tmp_path, content, cause):
    with pytest.raises(AttitudeError, match=cause):
        read(tmp_path, content)
