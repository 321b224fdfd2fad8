"""`bd-attitude fuse`, and the IMU in `simulate` and `evaluate`."""

from math import radians

import pytest
from helpers import command, off_by, read_rows

from bd_pseudo_attitude import FusionSettings, ImuSample, Reference, Settings
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog
from bd_pseudo_attitude.pipeline import FusedRun


@pytest.fixture(scope="module")
def car(tmp_path_factory):
    path = tmp_path_factory.mktemp("car") / "car.csv"
    assert command("simulate", "--flight", "car", "--imu", "--imu-rate", 20, "-o", path) == 0
    return path, "--imu", path.with_name("car.imu.csv"), "--vehicle", "ground"


def test_one_row_for_each_imu_sample(car, tmp_path, capsys):
    assert command("fuse", *car, "-o", tmp_path / "out.csv") == 0
    rows, truth = read_rows(tmp_path / "out.csv"), read_rows(car[2])
    assert [float(row["t"]) for row in rows] == [float(row["t"]) for row in truth]
    assert list(rows[0].values()) == ["0.0", "starting"] + [""] * 17
    assert off_by(radians(float(rows[-1]["heading_deg"])), float(truth[-1]["ref_heading"])) < 2
    last, fix = rows[-1], read_rows(car[0])[-1]
    for name, within in {"lat": 3e-5, "lon": 3e-5, "alt": 5, "ve": 0.3, "vn": 0.3}.items():
        assert float(last[name]) == pytest.approx(float(fix[name]), abs=within)
    assert 0.1 < float(last["position_sigma_m"]) < 1.5
    assert "the gyro's bias is" in capsys.readouterr().err


def test_one_table_with_both_and_units_in_the_titles(car, tmp_path):
    gnss, lines = (
        {row["t"]: row for row in read_rows(car[0])},
        ["t,ve,vn,vu,gx (deg/s),gy (deg/s),gz (deg/s),ax_g,ay_g,az_g"],
    )
    for row in read_rows(car[2]):
        velocity = [gnss.get(row["t"], {}).get(name, "") for name in ("ve", "vn", "vu")]
        readings = [float(row[f"g{x}"]) * 57.29578 for x in "xyz"] + [float(row[f"a{x}"]) / 9.80665 for x in "xyz"]
        lines.append(",".join(map(str, [row["t"], *velocity, *readings])))
    (tmp_path / "both.csv").write_text("\n".join(lines))
    assert command("fuse", tmp_path / "both.csv", "--vehicle", "ground", "-o", tmp_path / "out.csv") == 0
    assert off_by(radians(float(read_rows(tmp_path / "out.csv")[-1]["heading_deg"])), 90) < 2


def test_a_bag_out(car, tmp_path):
    assert command("fuse", *car, "-o", tmp_path / "bag") == 0
    *_, last = (each for each in open_imu(tmp_path / "bag", reference=True).samples() if isinstance(each, Reference))
    assert off_by(last.heading, 90) < 2
    assert "/attitude_fusion/odometry" in (tmp_path / "bag" / "metadata.yaml").read_text()


@pytest.mark.long
def test_the_report_has_both_results(car, tmp_path, capsys):
    assert command("evaluate", *car, "-o", tmp_path / "report.html") == 0
    page, said = (tmp_path / "report.html").read_text(), capsys.readouterr().err
    assert "<th>fused RMS (deg)</th><th>within two sigma</th><th>GNSS alone RMS (deg)</th>" in page
    assert "The fused track over the fixes" in page
    assert float(said.split("fused heading error:")[1].split()[0]) < 1


def test_mistakes_are_named(car, tmp_path, capsys):
    out, late = tmp_path / "out.csv", tmp_path / "late.csv"
    late.write_text("t,gx,gy,gz,ax,ay,az\n" + "".join(f"{5000 + k / 10},0,0,0,0,0,9.8\n" for k in range(50)))
    for arguments, status, cause in [
        ([car[0], "-o", out], 2, "give it with --imu"),
        ([*car, "-o", car[2]], 2, "overwrite the input"),
        ([car[0], "--imu", late, "-o", out], 0, "do not overlap"),
        ([*car, "--imu-yaw-deg", 400, "-o", out], 2, "imu_yaw_deg must be from"),
    ]:
        assert command("fuse", *arguments) == status
        assert cause in capsys.readouterr().err


def test_the_smoother_has_every_row_in_a_table_a_bag_and_a_report(car, tmp_path, capsys):
    smooth = (*car, "--method", "smooth", "-o")
    assert command("fuse", *smooth, tmp_path / "out.csv") == 0
    rows = read_rows(tmp_path / "out.csv")
    assert all(row["status"] == "ok" and row["lat"] for row in rows)
    assert command("fuse", *smooth, tmp_path / "out.mcap") == 0
    written = open_imu(tmp_path / "out.mcap", reference=True).samples()
    assert sum(isinstance(each, ImuSample) for each in written) == len(rows)
    assert command("evaluate", *smooth, tmp_path / "out.html") == 0
    assert f"{len(rows)} of {len(rows)} IMU samples" in (tmp_path / "out.html").read_text()


def test_the_smoothers_progress_only_rises_and_comes_near_its_end(car):
    log, shares = PairedLog(open_log(car[0]), open_imu(car[2])), []
    for _ in FusedRun(log, Settings("ground"), FusionSettings(), shares.append, "smooth").attitudes():
        pass
    assert shares == sorted(shares)
    assert 0.6 < shares[-1] <= 1


def test_imu_stamps_that_leap_ahead_and_back_cost_no_gnss(tmp_path):
    (tmp_path / "gnss.csv").write_text("t,ve,vn,vu\n" + "".join(f"{t},5,0,0\n" for t in range(100)))
    stamps = [each / 10 + 60 * (200 <= each < 230) for each in range(1000)]
    (tmp_path / "imu.csv").write_text("t,gx,gy,gz,ax,ay,az\n" + "".join(f"{t},0,0,0,0,0,9.8\n" for t in stamps))
    read = 0
    for sample in PairedLog(open_log(tmp_path / "gnss.csv"), open_imu(tmp_path / "imu.csv")).samples():
        read += isinstance(sample, ImuSample)
        assert isinstance(sample, ImuSample) or abs(sample.t - read / 10) < 0.25
    assert read == 1000


def test_times_in_messages_count_from_the_start_of_the_log(tmp_path, capsys):
    (tmp_path / "gnss.csv").write_text("t,ve,vn,vu\n" + "".join(f"{5000 + t},5,0,0\n" for t in range(20)))
    stamps = [5000 + each / 50 for each in range(1000) if not 400 < each < 450]
    (tmp_path / "imu.csv").write_text("t,gx,gy,gz,ax,ay,az\n" + "".join(f"{t},0,0,0,0,0,9.8\n" for t in stamps))
    assert command("fuse", tmp_path / "gnss.csv", "--imu", tmp_path / "imu.csv", "-o", tmp_path / "out.csv") == 0
    assert "a gap of 1 s (first at 9.0 s)" in capsys.readouterr().err
