import fcntl
import os
import pty
import re
import subprocess
import sys
import termios
from math import nan

import pytest
from helpers import TURN_BANK, command, read_rows, turn

from bd_pseudo_attitude import progress

COLUMNS = "t,status,course_deg,climb_deg,bank_deg,heading_deg,pitch_deg,roll_deg,heading_sigma_deg,pitch_sigma_deg,"
COLUMNS += "roll_sigma_deg,wind_east,wind_north,qx,qy,qz,qw"


@pytest.fixture
def log(tmp_path):
    samples = turn(50)
    samples[20] = samples[20]._replace(x=nan)
    (tmp_path / "in.csv").write_text("t,ve,vn,vu\n" + "".join("{},{},{},{}\n".format(*each) for each in samples))
    return tmp_path / "in.csv"


@pytest.mark.parametrize("method", ["filter", "paper", "smooth"])
def test_one_row_for_each_epoch(log, tmp_path, capsys, method):
    assert command("estimate", log, "-o", tmp_path / "out.csv", "--method", method) == 0
    rows = read_rows(tmp_path / "out.csv")
    assert (",".join(rows[0]), len(rows)) == (COLUMNS, 50)
    assert list(rows[20].values()) == ["1002.0", "not_finite"] + [""] * 15
    assert float(rows[-1]["bank_deg"]) == pytest.approx(TURN_BANK, abs=0.1)
    assert "48 of 50 epochs have an attitude" in capsys.readouterr().err


def test_standard_output_and_devices(log, capsys):
    assert command("estimate", log, "-o", "-") == command("estimate", log, "-o", os.devnull) == 0
    assert len(capsys.readouterr().out.splitlines()) == 51
    assert not os.path.isfile(os.devnull)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("estimate missing.csv -o out.csv", "no such file"),
        ("estimate in.csv -o in.csv", "overwrite the input"),
        ("evaluate in.csv -o link.csv", "overwrite the input"),
        ("estimate in.csv -o .", "overwrite the input"),
        ("estimate in.csv -o precious", "did not write"),
        ("estimate precious -o out.csv", "not a bag"),
        ("estimate in.csv -o in.csv/out.csv", "cannot write"),
        ("estimate in.csv -o out.bag", "ROS 1 bags are not written"),
        ("estimate in.csv -o out.csv --latency 9", "latency must be from 0 to 2"),
        ("estimate in.csv -o out.csv --velocity-from-fix", "no fix can be read"),
        ("simulate -o out.csv --constellation gps", "neither a TLE file nor"),
        ("reproduce -o in.csv", "a file of this name exists"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(log, tmp_path, capsys, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link.csv").symlink_to(log)
    (tmp_path / "precious").mkdir()
    for name in ("precious/notes.txt", "out.csv"):
        (tmp_path / name).write_text("mine")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert command(*arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_terminal_shows_progress(log, tmp_path, monkeypatch):
    reader, writer = pty.openpty()
    fcntl.ioctl(writer, termios.TIOCSWINSZ, bytes([24, 0, 80, 0, 0, 0, 0, 0]))
    monkeypatch.setattr(progress, "DELAY", 0.0)
    with open(writer, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        assert command("estimate", log, "-o", tmp_path / "out.csv") == 0
        terminal.flush()
        assert b"estimate   0%" in os.read(reader, 4096)
    os.close(reader)


def test_without_ros_the_command_works_and_the_demo_says_what_to_do(log, tmp_path):
    script = "import sys; sys.modules['rclpy'] = None; from bd_pseudo_attitude.cli import main; sys.exit(main())"
    estimate, demo = (
        subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True)
        for arguments in (["estimate", log, "-o", tmp_path / "out.csv"], ["demo"])
    )
    assert (estimate.returncode, demo.returncode) == (0, 2)
    assert "source your ROS 2" in demo.stderr


@pytest.mark.long
def test_the_report_fits_latency_and_angle_of_attack_and_keeps_names_as_text(tmp_path):
    assert command("simulate", "--flight", "uav", "-o", tmp_path / "flight.csv") == 0
    header, *rows = (line.split(",") for line in (tmp_path / "flight.csv").read_text().splitlines())
    late = [[now[0], *past[1:8], *now[8:]] for past, now in zip(rows, rows[4:])]
    source = tmp_path / "<img src=x>$a_$.csv"
    source.write_text("\n".join(map(",".join, [header, *late])))
    assert command("evaluate", source, "-o", tmp_path / "report.html") == 0
    page = (tmp_path / "report.html").read_text()
    assert "&lt;img src=x&gt;" in page
    assert re.findall(r"<img [^>]*src=(.{6})", page) == ['"data:'] * 4
    assert float(re.search(r"latency: (.+)", page)[1]) == pytest.approx(0.4, abs=0.04)
    assert float(re.search(r"angle_of_attack_deg: ([\d.]+)", page)[1]) == pytest.approx(2.0, abs=0.15)


@pytest.mark.parametrize("options", [[], ["--min-speed", "99"]])
def test_a_report_without_a_reference_shows_the_rest(log, tmp_path, options):
    assert command("evaluate", log, "-o", tmp_path / "report.html", *options) == 0
    page = (tmp_path / "report.html").read_text()
    assert "No reference attitude" in page
    assert "<td>2.0</td><td>2.0</td><td>1</td><td>not_finite</td>" in page
