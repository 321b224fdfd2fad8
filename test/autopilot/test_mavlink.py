"""`bd-attitude mavlink` as a process, against a simulated rover's telemetry in real MAVLink on the loopback."""

import os
import signal
import socket
import struct
import subprocess
import sys
import time
import tty
from math import atan2, degrees, hypot, radians
from select import select

import numpy as np
import pytest
from fusion_helpers import simulated
from helpers import command, read_rows

from bd_pseudo_attitude import Fix, ImuSample, Velocity

dialect = pytest.importorskip("pymavlink.dialects.v20.common")

TRIP = """{vehicle: ground, transition: 1, start: {speed: 0, heading_deg: 70}, legs: [
  {duration: 8}, {duration: 3, speed: 3}, {duration: 8}, {duration: 5, turn_rate_deg_s: 12}, {duration: 6},
  {duration: 3, speed: 0}, {duration: 22}]}"""
ROVER, COPTER, ARDUPILOT, PX4 = 10, 2, 3, 12
READY = {"EK3_SRC1_POSXY": 3, "EK3_SRC1_POSZ": 1, "EK3_SRC1_YAW": 6, "VISO_TYPE": 1, "COMPASS_ENABLE": 0}
READY |= {"AHRS_EKF_TYPE": 3, "EK2_ENABLE": 0} | {f"EK3_SRC{n}_POS{x}": 0 for n in (2, 3) for x in ("XY", "Z")}
PATIENCE = 60.0  # s; reached only when a test fails


class Rover:
    """The autopilot's end of the link, and the command on the other."""

    def __init__(self, folder):
        self.folder, self.process, self.port, self.peer = folder, None, None, None
        self.mavlink, self.heard = dialect.MAVLink(self, 7, 1), []
        self.kind, self.autopilot, self.parameters = ROVER, ARDUPILOT, dict(READY)
        self.compass_error = self.utc = 0.0

    def start(self, *options, way="tcp"):
        if way == "serial":
            self.port, other = os.openpty()
            tty.setraw(other)
            url = f"{os.ttyname(other)},57600"
        else:
            self.server = socket.socket(type=socket.SOCK_STREAM if way == "tcp" else socket.SOCK_DGRAM)
            self.server.bind(("127.0.0.1", 0))
            url = f"{way}:127.0.0.1:{self.server.getsockname()[1]}"
        if way == "udp":
            self.peer = self.server.getsockname()
            self.server.close()
            self.server = socket.socket(type=socket.SOCK_DGRAM)
            self.server.bind(("127.0.0.1", 0))
        self.way, main = way, "import sys; from bd_pseudo_attitude.cli import main; sys.exit(main())"
        with (self.folder / "said").open("w") as said:
            words = [sys.executable, "-c", main, "mavlink", url, *map(str, options)]
            self.process = subprocess.Popen(words, stdout=said, stderr=said)
        if way == "tcp":
            self.server.listen()
            self.accept()
        elif way != "serial":
            self.port = self.server.fileno()
        self.until(lambda: "is there" in self.said or self.process.poll() is not None)

    def accept(self):
        self.server.settimeout(PATIENCE)
        self.connection, _ = self.server.accept()
        self.port = self.connection.fileno()

    @property
    def said(self):
        return (self.folder / "said").read_text()

    def got(self, kind):
        return [each for each in self.heard if each.get_type() == kind]

    def write(self, data):
        if self.way in ("tcp", "serial"):
            os.write(self.port, data)
        elif self.peer:
            self.server.sendto(data, self.peer)

    def listen(self, patience=0.0):
        while select([self.port], [], [], patience)[0]:
            if self.way in ("tcp", "serial"):
                data = os.read(self.port, 65536)
            else:
                data, self.peer = self.server.recvfrom(65536)
            if not data:
                return
            for message in self.mavlink.parse_buffer(data) or ():
                self.heard.append(message)
                if message.get_type() == "PARAM_REQUEST_READ" and message.param_id in self.parameters:
                    value = self.parameters[message.param_id]
                    if self.autopilot == PX4:
                        (value,) = struct.unpack("<f", struct.pack("<i", value))
                    self.mavlink.param_value_send(message.param_id.encode(), value, 6, 1, 0)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.said
            try:
                self.mavlink.heartbeat_send(self.kind, self.autopilot, 0, 0, 3)
                self.listen(0.05)
            except ConnectionError:  # the command has ended
                time.sleep(0.05)

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def drive(self, start, end, booted=-100.0):
        """Send a part of the trip at some thirty times real time."""
        simulation, send = simulated(TRIP, imu_rate=25.0), self.mavlink
        for sample in (each for each in simulation.samples(imu=True) if start <= each.t < end):
            stamp = round((sample.t - booted) * 1e6)
            if isinstance(sample, Fix):
                place = (
                    round(sample.latitude_deg * 1e7),
                    round(sample.longitude_deg * 1e7),
                    round(sample.altitude * 1e3),
                )
            elif isinstance(sample, Velocity):
                speed, course = hypot(sample.x, sample.y), degrees(atan2(sample.x, sample.y)) % 360
                send.gps_raw_int_send(
                    stamp + round(self.utc * 1e6), 3, *place, 90, 90, round(100 * speed), int(100 * course), 12
                )
            elif isinstance(sample, ImuSample):
                force, rate = np.multiply([sample.force, sample.rate], (1e3, -1e3, -1e3)) / [[9.80665], [1.0]]
                send.raw_imu_send(stamp, *np.round([*force, *rate]).astype(int).tolist(), 0, 0, 0)
                heading, pitch, roll = simulation.imu.body[np.searchsorted(simulation.imu.t, sample.t)].tolist()
                send.attitude_send(stamp // 1000, roll, pitch, heading + radians(self.compass_error), 0, 0, 0)
                self.listen(0.001)
        self.idle(0.5)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        status = self.process.wait(PATIENCE)
        assert "Traceback" not in self.said
        return status


@pytest.fixture
def rover(tmp_path):
    made = Rover(tmp_path)
    yield made
    if made.process:
        made.process.kill()
        made.process.wait()


def yaws(rover):
    return rover.got("VISION_POSITION_ESTIMATE")


@pytest.mark.long
@pytest.mark.parametrize("way", ["udp", "udpout", "serial"])
def test_it_finds_the_vehicle_asks_for_its_rates_and_shows_both_attitudes(rover, way):
    if way == "serial":
        pytest.importorskip("serial")
    rover.start(way=way)
    rover.drive(0, 18)
    rover.until(lambda: "heading pitch roll: ours" in rover.said)
    assert rover.stop() == 0
    assert "system 7 is there, as ground" in rover.said
    words = [line for line in rover.said.splitlines() if "ours" in line][-1].split()
    assert [float(words[words.index(each) + 1]) for each in ("ours", "autopilot")] == pytest.approx([70, 70], abs=3)
    assert {(x.command, x.param1) for x in rover.got("COMMAND_LONG")} == {(511, 24), (511, 27), (511, 30)}
    assert {each.get_type() for each in rover.heard} == {"HEARTBEAT", "COMMAND_LONG"}
    assert "compass" not in rover.said


@pytest.mark.long
def test_a_wrong_compass_is_named_live_and_in_the_report(rover, tmp_path, capsys):
    rover.compass_error = 20.0
    rover.start("--statustext", "-o", tmp_path / "saved.tlog")
    rover.drive(0, 30)
    rover.until(lambda: rover.got("STATUSTEXT"))
    rover.stop()
    assert "degrees to the right of what the motion shows, and its compass is the likely cause" in rover.said
    assert "check compass" in rover.got("STATUSTEXT")[0].text
    assert command("evaluate", tmp_path / "saved.tlog", "-o", tmp_path / "report.html") == 0
    said, page = capsys.readouterr().err, (tmp_path / "report.html").read_text()
    assert "the reference disagrees with the motion: its heading is about 20 degrees to the right" in said
    assert "heading error" not in said
    assert "No change is recommended" not in page


@pytest.mark.long
@pytest.mark.parametrize("utc", [0.0, 1.7e9])
def test_the_heading_that_is_sent_is_that_of_fuse_across_a_lost_link_and_a_reboot(rover, tmp_path, utc):
    rover.utc = utc
    rover.start("--send-yaw", "-o", tmp_path / "saved.tlog")
    rover.idle(1.0)
    rover.drive(0, 7)
    assert not yaws(rover)
    assert "push the vehicle forward" in rover.said
    rover.drive(7, 38)
    rover.connection.close()
    rover.accept()
    before = len(yaws(rover))
    rover.drive(42, 44, booted=41.0)
    rover.drive(44, 55, booted=41.0)
    assert rover.stop() == 0
    assert "the autopilot has rebooted" in rover.said
    assert before > 100
    assert len(yaws(rover)) > before
    assert degrees(yaws(rover)[-1].yaw) == pytest.approx(130, abs=4)

    assert command("fuse", tmp_path / "saved.tlog", "-o", tmp_path / "fused.csv") == 0
    rows = {round(float(row["t"]) * 1e3): row for row in read_rows(tmp_path / "fused.csv")}
    for sent in yaws(rover):
        row = rows[round(sent.usec / 1e3)]
        assert row["status"] == "ok"
        assert degrees(sent.yaw) % 360 == pytest.approx(float(row["heading_deg"]), abs=1e-3)
        assert degrees(sent.covariance[20] ** 0.5) == pytest.approx(float(row["heading_sigma_deg"]), abs=1e-3)
        assert (sent.x, sent.y, sent.z, sent.covariance[0]) == (0, 0, 0, 1e6)
    assert {x.get_type() for x in rover.heard} <= {"HEARTBEAT", "COMMAND_LONG", "PARAM_REQUEST_READ", sent.get_type()}


@pytest.mark.long
@pytest.mark.parametrize(
    ("autopilot", "parameters", "said", "sends"),
    [
        (
            ARDUPILOT,
            READY | {"VISO_TYPE": 0, "EK3_SRC1_YAW": 1},
            "VISO_TYPE from 0 to 1, EK3_SRC1_YAW from 1 to 6",
            True,
        ),
        (ARDUPILOT, READY | {"EK3_SRC2_POSXY": 6}, "could be taken for a position", False),
        (ARDUPILOT, {}, "does not give its parameter EK3_SRC1_POSXY", False),
        (PX4, {"EKF2_EV_CTRL": 15, "EKF2_MAG_TYPE": 5}, "EKF2_EV_CTRL from 15 to 8", False),
        (PX4, {"EKF2_EV_CTRL": 8, "EKF2_MAG_TYPE": 0}, "EKF2_MAG_TYPE from 0 to 5", True),
    ],
)
def test_the_parameters_to_change_are_named_and_decide_whether_it_is_safe(rover, autopilot, parameters, said, sends):
    rover.autopilot, rover.parameters = autopilot, parameters
    rover.start("--send-yaw", "--initial-heading-deg", 70)
    rover.until(lambda: said in rover.said)
    rover.drive(0, 7)
    rover.stop()
    assert bool(yaws(rover)) == sends


@pytest.mark.long
def test_a_rover_that_was_switched_off_has_its_heading_from_the_state_file(rover, tmp_path):
    rover.start("--state-file", tmp_path / "state.json")
    rover.drive(0, 40)
    rover.stop()
    rover.start("--state-file", tmp_path / "state.json", "--send-yaw")
    rover.idle(1.0)
    rover.drive(45, 52)
    assert degrees(yaws(rover)[-1].yaw) == pytest.approx(130, abs=4)


@pytest.mark.long
def test_rates_that_do_not_come_and_a_silent_link_are_named(rover):
    rover.start()
    rover.until(lambda: "RAW_IMU does not come, although 50 Hz were asked for" in rover.said)
    while "the link is lost" not in rover.said:
        assert rover.process.poll() is None
        time.sleep(0.1)
    rover.until(lambda: "the link is back" in rover.said)


@pytest.mark.long
def test_an_aircraft_is_sent_no_heading_whatever_the_user_calls_it(rover):
    rover.kind = COPTER
    rover.start("--send-yaw", "--vehicle", "ground")
    assert rover.process.wait(PATIENCE) == 2
    assert "only for a rover or a boat, and this is a multirotor" in rover.said


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["127.0.0.1"], "is no address: give udp:HOST:PORT"),
        (["tcp:127.0.0.1:99999"], "is no address"),
        (["udp:127.0.0.1:14550", "--send-yaw", "--vehicle", "fixed_wing"], "only for a rover or a boat"),
        (["udp:127.0.0.1:14550", "--state-file", "/"], "state_file must name a file"),
    ],
)
def test_bad_arguments_are_refused(capsys, words, said):
    assert command("mavlink", *words) == 2
    assert said in capsys.readouterr().err


def test_a_recording_is_never_replaced(tmp_path, capsys):
    (tmp_path / "saved.tlog").write_text("precious")
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        assert command("mavlink", f"udpout:127.0.0.1:{peer.getsockname()[1]}", "-o", tmp_path / "saved.tlog") == 2
    assert "never replaced" in capsys.readouterr().err
    assert (tmp_path / "saved.tlog").read_text() == "precious"
