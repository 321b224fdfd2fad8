import random
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from helpers import command, read_rows, turn
from rosbags.highlevel import AnyReader
from rosbags.rosbag1 import Writer as Ros1Writer
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from bd_pseudo_attitude import AttitudeError, Fix, Velocity, messages
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.detect import open_log
from bd_pseudo_attitude.logs.packed import zstd
from bd_pseudo_attitude.logs.writers.bag import bag_output


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """One simulated flight in every kind of bag, and as CSV."""
    folder = tmp_path_factory.mktemp("bags")
    for name in ("folder", "bare.db3", "bare.mcap", "flight.csv"):
        assert command("simulate", "--flight", "uav", "-o", folder / name) == 0
    store, ros2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
    with AnyReader([folder / "folder"]) as reader, Ros1Writer(folder / "ros1.bag") as writer:
        topics = {
            each.topic: writer.add_connection(each.topic, each.msgtype, typestore=store) for each in reader.connections
        }
        for connection, time, data in reader.messages():
            writer.write(topics[connection.topic], time, ros2.cdr_to_ros1(data, connection.msgtype))
    return folder


def contents(path):
    with AnyReader([path]) as reader:
        held = {}
        for connection, _, data in reader.messages():
            held.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))
        return held


def measurements(path):
    log = open_log(path, reference=False)
    return [sample[:4] for sample in log.samples()], log.skipped


@pytest.mark.parametrize("name", ["bare.db3", "bare.mcap", "ros1.bag"])
def test_every_kind_gives_the_same_samples_whatever_its_name(made, tmp_path, name):
    shutil.copy(made / name, tmp_path / "what? #1.csv")
    expected = measurements(made / "folder")
    assert measurements(made / name) == measurements(tmp_path / "what? #1.csv") == expected
    assert (len(expected[0]), expected[1]) == (2000, 0)


@pytest.mark.parametrize("name", ["bare.db3", "bare.mcap", "ros1.bag"])
def test_a_truncated_bag_yields_its_beginning(made, tmp_path, name):
    data = (made / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    samples, skipped = measurements(tmp_path / name)
    assert skipped
    assert 600 < len(samples) < 1400
    assert set(samples) < set(measurements(made / name)[0])


def test_a_folder_that_was_never_closed(made, tmp_path):
    shutil.copytree(made / "folder", tmp_path / "crashed", ignore=shutil.ignore_patterns("*.yaml"))
    assert measurements(tmp_path / "crashed")[0] == measurements(made / "folder")[0]


def test_a_damaged_message_is_skipped(made, tmp_path):
    shutil.copy(made / "bare.db3", tmp_path)
    with closing(sqlite3.connect(tmp_path / "bare.db3")) as database, database:
        database.execute("UPDATE messages SET data = x'00010000ff' WHERE id = 31")
    samples, skipped = measurements(tmp_path / "bare.db3")
    assert (len(samples), skipped) == (1999, 1)


def test_several_fitting_topics_are_listed_and_only_the_chosen_one_is_deserialised(tmp_path, monkeypatch):
    with bag_output(tmp_path / "two") as bag:
        for velocity in turn(5):
            for topic, kind in (("/a", messages.TWIST), ("/b", messages.TWIST_WITH_COVARIANCE)):
                messages.fill_twist(bag.message(topic, kind, ""), velocity._replace(variance=(1.0, 2.0, 3.0)))
                bag.write(topic, velocity.t)
    with pytest.raises(AttitudeError, match="/a or /b with --velocity-topic"):
        open_log(tmp_path / "two")
    with pytest.raises(AttitudeError, match="topics that do: /a, /b"):
        open_log(tmp_path / "two", Topics(velocity_topic="/c"))
    seen, original = [], Typestore.deserialize_cdr
    monkeypatch.setattr(Typestore, "deserialize_cdr", lambda *call: seen.append(call[2]) or original(*call))
    assert [each.variance for each in open_log(tmp_path / "two", Topics(velocity_topic="b")).samples()] == [
        (1, 2, 3)
    ] * 5
    assert seen == [messages.TWIST_WITH_COVARIANCE] * 5


def test_a_simulated_bag_is_one_that_humble_and_jazzy_can_play(made):
    metadata = yaml.safe_load((made / "folder" / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert (metadata["version"], metadata["storage_identifier"]) == (8, "sqlite3")
    assert {each["topic_metadata"]["offered_qos_profiles"] for each in metadata["topics_with_message_count"]} == {""}
    assert isinstance(metadata["custom_data"], dict)
    assert contents(made / "folder")["/fix"][0].status.service == 4
    from_csv = [each for each in open_log(made / "flight.csv").samples() if isinstance(each, Fix | Velocity)]
    assert measurements(made / "folder")[0][-1][1:] == pytest.approx(from_csv[-1][1:4], abs=1e-5)


@pytest.mark.parametrize("method", ["filter", "smooth"])
def test_bag_output_holds_the_nodes_topics_with_the_csvs_numbers(made, tmp_path, method):
    for name in ("out", "out", "out.csv"):  # a bag of our own may be replaced
        assert command("estimate", made / "folder", "-o", tmp_path / name, "--method", method) == 0
    held, last = contents(tmp_path / "out"), read_rows(tmp_path / "out.csv")[-1]
    assert set(held) == {"/diagnostics", *(f"/pseudo_attitude/{name}" for name in ("attitude", "imu", "rpy", "wind"))}
    assert len(held["/pseudo_attitude/imu"]) == 999
    assert held["/pseudo_attitude/attitude"][-1].quaternion.z == pytest.approx(float(last["qz"]))
    assert held["/pseudo_attitude/wind"][-1].vector.x == pytest.approx(3.0, abs=0.5)
    assert held["/diagnostics"][-1].status[0].message == "attitude is valid"


@pytest.mark.long
@pytest.mark.parametrize("name", ["bare.db3", "bare.mcap", "ros1.bag"])
def test_damage_anywhere_gives_a_result_or_one_line(made, tmp_path, capsys, name):
    whole = (made / name).read_bytes()
    for seed in range(8):
        start = random.Random(seed).randrange(len(whole))
        (tmp_path / name).write_bytes(whole[:start] + bytes(seed % 2 * 4096) + whole[start + 500 :])
        status = command("estimate", tmp_path / name, "-o", tmp_path / "out.csv", "--method", "paper")
        lines = capsys.readouterr().err.splitlines()
        assert (status, len(lines)) == (2, 1) or (status == 0 and any("skipped" in line for line in lines))


def test_a_bare_file_whose_messages_or_whole_are_compressed(made, tmp_path):
    shutil.copy(made / "bare.db3", tmp_path / "messages.db3")
    with closing(sqlite3.connect(tmp_path / "messages.db3")) as database, database:
        database.create_function("packed", 1, zstd().compress)
        database.execute("update messages set data = packed(data)")
    (tmp_path / "whole.zstd").write_bytes(zstd().compress((made / "bare.mcap").read_bytes()))
    assert (
        measurements(tmp_path / "messages.db3")
        == measurements(tmp_path / "whole.zstd")
        == measurements(made / "folder")
    )
