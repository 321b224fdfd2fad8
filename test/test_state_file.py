"""The state file is whole or absent, and one that is of no use is named and kept."""

import json
import os
from unittest.mock import ANY

import pytest

from bd_pseudo_attitude import FusionSettings, Settings
from bd_pseudo_attitude.core.fusion.lasting.memory import Learnt, Memory, Parked, installation_of
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.state_file import State, StateFile, decoded, encoded

SITE, OURS = Geodetic(32.0, 118.8, 100.0), installation_of(Settings(vehicle="ground"), FusionSettings())
STATE = State(SITE, Memory(OURS, 1.0, {"gnss_delay": Learnt([0.1], [0.02])}, Parked(SITE, 0.02, 0.0, 0.0)))
VERSION_1 = """{"format": "bd_pseudo_attitude state", "version": 1,
 "origin": {"latitude_deg": 32.0, "longitude_deg": 118.8, "altitude": 100.0},
 "installation": {"vehicle": "ground", "imu_roll_deg": 0.0, "imu_pitch_deg": -0.0, "imu_yaw_deg": 0.0,
  "antenna_forward": 0.0, "antenna_left": 0.0, "antenna_up": 0.0, "accel_scale": 1.0, "gyro_scale": 1.0,
  "heading_offset_deg": 0.0},
 "wheel_scale": 1.0, "learnt": {"gnss_delay": {"values": [0.1], "sigmas": [0.02]}},
 "parked": {"antenna": {"latitude_deg": 32.0, "longitude_deg": 118.8, "altitude": 100.0},
  "position_sigma": 0.02, "heading_deg": 0.0, "heading_sigma_deg": 0.0, "imu_agrees": false}}"""


def opened(path):
    file = StateFile(path)
    return file, file.choose(OURS, SITE, 0.0)


def test_a_file_of_version_1_opens_whole():
    assert decoded(VERSION_1.encode()) == STATE
    assert json.loads(encoded(STATE)) == json.loads(VERSION_1) | {"checksum": ANY}


def test_every_state_that_version_1_can_hold_is_still_read():
    sizes = dict.fromkeys(("accel_bias", "gyro_scale_error", "lever_arm"), 3)
    sizes |= dict.fromkeys(("gnss_delay", "fix_delay", "wheel_scale_error", "wheel_delay"), 1)
    learnt = {name: {"values": [0.01] * size, "sigmas": [0.02] * size} for name, size in sizes.items()}
    state = decoded(json.dumps(json.loads(VERSION_1) | {"learnt": learnt}).encode())
    assert json.loads(encoded(state))["learnt"] == learnt


def test_what_is_saved_comes_back(tmp_path):
    file, found = opened(tmp_path / "new" / "state.json")
    file.save(STATE, 1.0, last=True)
    assert (found, file.notes, file.trouble) == (None, [], "")
    assert opened(tmp_path / "new" / "state.json")[1] == STATE
    assert os.listdir(tmp_path / "new") == ["state.json"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "is damaged"),
        (VERSION_1[:300], "is damaged"),
        ("[1, 2]", "is damaged"),
        (VERSION_1.replace('"heading_deg": 0.0', '"heading_deg": NaN'), "is damaged"),
        (VERSION_1.replace("[0.1]", "[0.1, 0.2]"), "is damaged"),
        (VERSION_1.replace('"version": 1', '"version": 2'), "has version 2"),
        (VERSION_1.replace('"imu_yaw_deg": 0.0', '"imu_yaw_deg": 90.0'), "whose imu_yaw_deg was 90"),
        (VERSION_1.replace("32.0", "33.0"), "another site, 111 km away"),
        (VERSION_1.replace("32.0", "72.0", 1), "km from where it is parked"),
        (VERSION_1.replace("[0.1]", "[9.1]"), "its gnss_delay lies outside -0.6 to 2"),
        (encoded(STATE).replace("118.8", "118.801", 1), "is damaged, or has been edited"),
    ],
)
def test_a_file_that_is_of_no_use_is_named_and_kept(tmp_path, text, said):
    (path := tmp_path / "state.json").write_text(text)
    file, found = opened(path)
    file.save(STATE, 100.0, last=True)
    assert (found, path.read_text()) == (None, text)
    assert str(path) in file.notes[0]
    assert said in file.notes[0]
    assert opened(path)[1] == STATE  # from the file beside it


def test_a_writing_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "state.json").write_text(VERSION_1)
    file, _ = opened(path)
    monkeypatch.setattr(os, "fsync", full)
    file.save(STATE._replace(origin=Geodetic(32.001, 118.8, 0.0)), 1.0, last=True)
    assert path.read_text() == VERSION_1
    assert "cannot be written: No space left" in file.trouble
