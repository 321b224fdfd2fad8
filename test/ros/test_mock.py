"""The mock receiver: what it would send, and then as a process feeding the node over DDS."""

import subprocess
from math import degrees

import numpy as np
import pytest
from helpers import ROOT, command, off_by, read_rows, recording, rms, run
from ros_helpers import executable

from bd_pseudo_attitude import AttitudeError, Reference, messages
from bd_pseudo_attitude.analysis.errors import ReferenceTrack
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.sim.drivers import DRIVERS
from bd_pseudo_attitude.sim.faults import FAULTS
from bd_pseudo_attitude.sim.playback import MockSettings, Playback
from bd_pseudo_attitude.sim.simulation import Scenario

pytestmark = pytest.mark.long

PLAN = "{rate: 5, start: {speed: 50}, legs: [{duration: 30, bank_deg: 25, climb_rate: 3}]}"


@pytest.fixture
def flight(tmp_path):
    (tmp_path / "turn.yaml").write_text(PLAN)
    return str(tmp_path / "turn.yaml")


@pytest.mark.parametrize("fault", sorted(FAULTS.keys() - {"ned", "fixes_only"}))
def test_no_fault_causes_a_spike_or_lasting_silence(flight, fault):
    def played(faults):
        playback = Playback(MockSettings(faults=faults), Scenario(flight=flight), Topics())
        return [
            each if isinstance(each, Reference) else each._replace(received=5000 + due)
            for due, each in playback.events(5000.0)
        ]

    samples = played(f"{fault}@10")
    assert repr(samples) != repr(played(""))
    estimates = run(samples)
    assert sum(each.valid for each in estimates) > 120
    assert estimates[-2].valid
    assert max(off_by(each.bank, 25) for each in estimates[10:] if each.valid) < 5


def test_the_start_of_a_source_can_be_left_out(flight):
    def played(offset):
        return list(Playback(MockSettings(start_offset=offset), Scenario(flight=flight), Topics()).events(5000.0))

    assert (played(20.0)[0][0], played(20.0)[-1][0]) == pytest.approx((0, played(0.0)[-1][0] - 20), abs=0.25)
    with pytest.raises(AttitudeError, match="beyond the end"):
        played(40.0)


def test_looping_a_log_jumps_back_unless_it_is_restamped(flight, tmp_path):
    assert command("simulate", "--flight", flight, "-o", tmp_path / "log.csv") == 0
    for restamp, stamp in ((False, 0.0), (True, 5030.0)):
        settings = MockSettings(source=str(tmp_path / "log.csv"), loop=True, restamp=restamp)
        events = Playback(settings, Scenario(), Topics()).events(5000.0)
        due, sample = [next(events) for _ in range(451)][-1]
        assert (due, sample.t) == pytest.approx((30.0, stamp))


@pytest.mark.parametrize("driver", sorted(file.stem for file in (ROOT / "config" / "drivers").iterdir()))
def test_each_drivers_parameter_file_fits_the_mock_imitating_it(graph, flight, driver):
    graph.start_estimator("--params-file", ROOT / "config" / "drivers" / f"{driver}.yaml")
    fixes = graph.listen(DRIVERS[driver].fix_topic, messages.FIX, best_effort=True)
    mock = graph.start("mock_receiver_node", driver=driver, flight=flight, speed=12.0, faults="no_fix@10+2")
    graph.until(lambda: fixes)
    offered = graph.node.get_publishers_info_by_topic(f"{graph.namespace}/{DRIVERS[driver].velocity_topic}")[0]
    assert offered.qos_profile.reliability.name == (
        "BEST_EFFORT" if driver in ("mavros", "ardupilot_dds") else "RELIABLE"
    )
    assert ("Covariance" in offered.topic_type) == (driver in ("ublox_gps", "septentrio"))
    assert graph.exit_status(mock) == 0
    assert 125 < len(graph.heard["rpy"]) < 142
    assert np.degrees([graph.heard["rpy"][-1].vector.x, graph.heard["rpy"][-1].vector.y]) == pytest.approx(
        (25, -3.4), abs=2
    )
    assert fixes[0].status.service == 4


def test_faults_over_dds(graph, flight):
    process = graph.start_estimator()
    faults = "burst nan@3+1 huge@6 outlier@8 late@10 future@12 repeat@14 jump_back@16 jump_forward@20 dropout@22+4"
    assert graph.exit_status(graph.start("mock_receiver_node", flight=flight, speed=10.0, faults=faults)) == 0
    banks = [degrees(each.vector.x) for each in graph.heard["rpy"]]
    assert len(banks) > 110
    assert max(abs(bank - 25) for bank in banks[10:]) < 8
    assert process.poll() is None


def test_wrong_axes_over_dds(graph, flight):
    graph.start_estimator()
    graph.start("mock_receiver_node", flight=flight, speed=10.0, faults="ned")
    assert graph.report("input_convention")["level"] == 1


def test_fixes_only_and_the_clock_over_dds(graph, flight):
    graph.start_estimator(velocity_from_fix=True, use_sim_time=True)
    mock = graph.start(
        "mock_receiver_node", flight=flight, speed=15.0, faults="fixes_only", publish_clock=True, noise_scale=0.0
    )
    assert graph.exit_status(mock) == 0
    last = graph.heard["rpy"][-1]
    assert degrees(last.vector.x) == pytest.approx(25, abs=1)
    assert graph.report()["stamp"] == pytest.approx(messages.seconds(last.header.stamp), abs=0.1)


def test_a_real_flights_bag_through_both_nodes(graph, tmp_path):
    bag = recording("bags/alfa_1005b_ros2_mcap")
    graph.start_estimator(input_reference_imu="mock_receiver/truth")
    truth = graph.listen("mock_receiver/truth", messages.IMU)
    assert graph.exit_status(graph.start("mock_receiver_node", source=bag, speed=8.0, wait_for_truth=True)) == 0
    assert len(graph.heard["attitude"]) >= 0.95 * 242
    assert not any("disagrees" in each["reason"] for each in graph.reports)

    t, bank = np.array([(messages.seconds(each.header.stamp), each.vector.x) for each in graph.heard["rpy"]]).T
    errors = np.degrees(bank) - ReferenceTrack([messages.read_imu(each, None) for each in truth]).at(t)[:, 2]
    assert rms(errors[np.isfinite(errors)]) < 8

    assert command("estimate", bag, "-o", tmp_path / "out.csv") == 0
    offline = [
        [float(row[name]) for name in ("qx", "qy", "qz", "qw")] for row in read_rows(tmp_path / "out.csv") if row["qx"]
    ]
    live = [[getattr(each.quaternion, name) for name in "xyzw"] for each in graph.heard["attitude"]]
    assert np.array(live) == pytest.approx(np.array(offline), abs=1e-8)


def test_the_demo_runs_to_its_errors(ros_context):
    result = subprocess.run(
        [executable("bd-attitude"), "demo", "--speed", "5"], capture_output=True, text=True, timeout=120
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout.split("attitudes for")[1].split()[0]) > 900
    assert float(result.stdout.split("roll error:")[1].split()[0]) < 2
    assert int(result.stdout.split("attitudes,")[1].split()[0]) > 0
