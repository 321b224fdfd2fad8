from math import nan

import pytest

from bd_pseudo_attitude import AttitudeError, Settings


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("vehicle", "helicopter"),
        ("method", "smooth"),
        ("min_speed", -1.0),
        ("min_speed", nan),
        ("min_speed", "fast"),
        ("latency", True),
        ("velocity_from_fix", 1),
        ("world_frame", ""),
    ],
)
def test_a_bad_value_is_refused_by_name(name, value):
    with pytest.raises(AttitudeError, match=name):
        Settings(**{name: value})


def test_minimum_speed_follows_the_vehicle_unless_set():
    chosen = (Settings(), Settings(vehicle="ground"), Settings(min_speed=7))
    assert [each.speed_threshold for each in chosen] == [3.0, 0.5, 7]


def test_ned_output_does_not_use_the_rep_103_frame_names():
    settings = Settings(output_convention="ned")
    assert (settings.frame_of("attitude"), settings.frame_of("imu")) == ("map_ned", "base_link_frd")
    assert Settings(output_convention="ned", body_frame="hull").frame_of("imu") == "hull"
