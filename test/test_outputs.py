"""The formats that results are written in, and the parameter file that a command reads."""

from xml.etree import ElementTree

import gpxpy
import numpy as np
import pytest
from bd_pseudo_attitude.ros.parameter_files import read_parameters
from helpers import command

from bd_pseudo_attitude.core.frames import from_quaternion
from bd_pseudo_attitude.core.geodetic import Geodetic

PLAN = "{start: {speed: 25}, legs: [{duration: 4}, {duration: 12, bank_deg: 30, climb_rate: 1}]}"
NAME = "Tom & <b>Jerry]]>\x01.csv"
KML = {"k": "http://www.opengis.net/kml/2.2"}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight")
    (folder / "plan.yaml").write_text(PLAN)
    assert command("simulate", "--flight", folder / "plan.yaml", "--imu", "--imu-rate", 50, "-o", folder / NAME) == 0
    return folder / NAME


def written(name, log, output, *options):
    imu = ["--imu", log.with_suffix(".imu.csv")] if name == "fuse" else []
    assert command(name, log, *imu, *options, "-o", output) == 0
    return output


def table(path):
    rows = np.genfromtxt(path, delimiter=",", names=True)
    return rows[np.isfinite(rows["heading_deg"])] if "heading_deg" in rows.dtype.names else rows


@pytest.mark.parametrize("method", ["filter", "smooth"])
@pytest.mark.parametrize("name", ["fuse", "estimate"])
def test_a_tum_file_has_the_body_in_the_map(name, method, log, tmp_path):
    turned = ["--output-convention", "ned", "--method", method]  # the convention of a topic is not the map's
    poses, truth = np.loadtxt(written(name, log, tmp_path / "a.tum", *turned)), table(log)
    rows = table(written(name, log, tmp_path / "a.csv", *turned))
    assert poses[:, 0] == pytest.approx(rows["t"])
    angles = np.degrees([from_quaternion(tuple(each)) for each in poses[:, 4:]])
    expected = np.column_stack([rows[f"{axis}_deg"] for axis in ("heading", "pitch", "roll")])
    assert np.abs((angles - expected + 180) % 360 - 180).max() < 1e-4
    first, last = (Geodetic(*truth[["lat", "lon", "alt"]][at].tolist()) for at in (0, -1))
    assert poses[np.argmin(np.abs(poses[:, 0] - truth["t"][-1])), 1:4] == pytest.approx(first.offset_to(last), abs=2)


@pytest.mark.parametrize("name", ["fuse", "estimate"])
def test_gpx_and_kml_have_the_track_and_keep_the_logs_name_as_text(name, log, tmp_path):
    (track,) = gpxpy.parse(written(name, log, tmp_path / "a.GPX").read_text()).tracks
    kml, last = ElementTree.parse(written(name, log, tmp_path / "a.kml")), table(log)[-1]
    assert track.name == kml.find("k:Document/k:name", KML).text == NAME.replace("\x01", "\\x01")
    ((*_, point),) = (each.points for each in track.segments)
    assert (point.latitude, point.longitude) == pytest.approx((last["lat"], last["lon"]), abs=5e-5)
    assert (point.elevation, point.time.timestamp()) == pytest.approx((last["alt"], last["t"]), abs=2)
    angles = {each.tag.partition("}")[2]: float(each.text) for each in point.extensions}
    assert angles["roll_deg"] == pytest.approx(last["ref_roll"], abs=3 * angles["roll_sigma_deg"])
    corners = kml.find(".//k:LineString/k:coordinates", KML).text.split()
    assert [*map(float, corners[-1].split(","))] == [point.longitude, point.latitude, point.elevation]
    assert len(corners) == track.get_points_no() < 170
    assert command("estimate", tmp_path / "a.GPX", "-o", tmp_path / "again.csv") == 0


def test_a_gap_in_the_fixes_ends_the_line(log, tmp_path):
    lines = log.read_text().splitlines(keepends=True)
    (tmp_path / "cut.csv").write_text("".join(lines[:40] + lines[110:]))
    (track,) = gpxpy.parse(written("estimate", tmp_path / "cut.csv", tmp_path / "a.gpx").read_text()).tracks
    assert [len(each.points) for each in track.segments] == [39, len(lines) - 110]


def test_a_log_without_positions_has_no_track(tmp_path, capsys):
    (tmp_path / "v.csv").write_text("t,ve,vn\n" + "".join(f"{t},0,20\n" for t in range(20)))
    assert command("estimate", tmp_path / "v.csv", "-o", tmp_path / "a.kml") == 2
    assert "no positions" in capsys.readouterr().err
    assert not (tmp_path / "a.kml").exists()


@pytest.mark.parametrize(
    ("name", "output", "offered"),
    [
        ("fuse", "a.geojson", ".csv, .tum, .gpx, .kml, .db3, .mcap"),
        ("estimate", "a.csv.gz", ".gpx"),
        ("estimate", "a.XLSX", ".csv"),
        ("evaluate", "a.pdf", ".html"),
        ("calibrate", "a.json", ".yaml"),
    ],
)
def test_a_format_that_is_not_written_is_refused_with_those_that_are(name, output, offered, log, tmp_path, capsys):
    assert command(name, log, "-o", tmp_path / output) == 2
    assert offered in capsys.readouterr().err.partition("it writes")[2]
    assert not (tmp_path / output).exists()


def test_values_are_taken_as_ros_takes_them(tmp_path):
    values = "{a: 2e-2, b: 1E3, c: '2e-2', d: 2024-13-45, e: -.5, f: 7, g: &x on, h: *x, i: 1.2.3}"
    (tmp_path / "robot.yaml").write_text(f"/**: {{ros__parameters: {values}}}")
    expected = [0.02, 1000.0, "2e-2", "2024-13-45", -0.5, 7, True, True, "1.2.3"]
    assert repr([*read_parameters(tmp_path / "robot.yaml", "/node")[0].values()]) == repr(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it has no ros__parameters"),
        ("amcl: {ros__parameters: {alpha1: 0.2}}", "its sections are /amcl"),
        ("/**: {ros__parameters: {alpha1: 0.2}}", "another program's"),
        ("/**: &a {ros__parameters: {vehicle: ground, more: *a}}", "line 1 refers to itself"),
        ("/**: {ros__parameters: {vehicle: !!timestamp 2024-13-45}}", "month must be"),
        ("/**: {ros__parameters: {vehicle: !!bool perhaps}}", "perhaps"),
        ("/**: {ros__parameters: {latency: 2024-13-45}}", "latency"),
        ("[" * 5000, "too deeply"),
        (
            "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)).replace("*a0", "1"),
            "its aliases stand for",
        ),
    ],
    ids=lambda each: each[:20],
)
def test_a_parameter_file_that_says_nothing_of_use_is_refused(text, cause, log, tmp_path, capsys):
    (tmp_path / "robot.yaml").write_text(text)
    assert command("estimate", log, "--params-file", tmp_path / "robot.yaml", "-o", tmp_path / "a.csv") == 2
    assert cause in capsys.readouterr().err


def test_a_file_with_only_a_nodes_parameters_is_ours(log, tmp_path, capsys):
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {driver: auto}}")
    written("estimate", log, tmp_path / "a.csv", "--params-file", tmp_path / "robot.yaml")
    assert "not used: driver" in capsys.readouterr().err


def test_the_fusions_report_is_about_the_fusion(log, tmp_path, capsys):
    rows = log.read_text().splitlines(keepends=True)
    (tmp_path / "cut.csv").write_text("".join(rows[:90] + rows[140:]))
    imu, report = log.with_suffix(".imu.csv"), tmp_path / "report.html"
    assert command("evaluate", tmp_path / "cut.csv", "--imu", imu, "-o", report) == 0
    assert "IMU samples have an attitude" in capsys.readouterr().err.splitlines()[-1]
    fused, _, alone = report.read_text().partition("<details>")
    spans = [row.replace("</td>", "").split("<td>")[1:] for row in fused.split("<tr>") if row.count("<td>") == 5][:2]
    assert [(each[3], round(float(each[0]))) for each in spans] == [("starting", 0), ("warning", 12)]
    assert "no usable GNSS" in spans[1][4]
    assert "<td>velocity</td>" in fused and "Its errors within the two-sigma band" in fused
    assert "has named no setting as wrong" in fused
    assert "Errors against the reference" in alone
