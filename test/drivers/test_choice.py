import pytest

from bd_pseudo_attitude.drivers.choice import TopicChoiceError, choose, choose_by_preset
from bd_pseudo_attitude.drivers.gps_fix import GPS_FIX
from bd_pseudo_attitude.drivers.odometry import wheels_among
from bd_pseudo_attitude.drivers.presets import PRESETS, Topic
from bd_pseudo_attitude.messages import FIX, ODOMETRY, TWIST, TWIST_WITH_COVARIANCE

KINDS = {"F": FIX, "T": TWIST, "C": TWIST_WITH_COVARIANCE, "G": GPS_FIX, "O": ODOMETRY}
ROBOT = "T:/cmd_vel T:/diff_drive/cmd_vel_out F:/gps/filtered C:/wheel/twist T:/ekf/twist"
MAVROS = (
    "F:/mavros/global_position/global F:/mavros/global_position/raw/fix T:/mavros/global_position/raw/gps_vel "
    "T:/mavros/local_position/velocity_local T:/mavros/setpoint_velocity/cmd_vel C:/mavros/wind_estimation"
)


def graph(text):
    """Each word is TYPE:TOPIC or TYPE:TOPIC:NODE."""
    return [Topic(name, KINDS[kind], *node) for kind, name, *node in (word.split(":") for word in text.split())]


def names(receiver):
    return " ".join(each.name for each in receiver[:2] if each)


@pytest.mark.parametrize(
    ("topics", "chosen"),
    [
        (f"F:/fix T:/vel {ROBOT}", "/fix /vel"),
        (f"F:/fix {ROBOT}", "/fix"),
        (MAVROS, "/mavros/global_position/raw/fix /mavros/global_position/raw/gps_vel"),
        ("F:/navsatfix C:/twist_gnss C:/twist_ins G:/gpsfix", "/navsatfix /twist_gnss"),
        ("F:/fix G:/extended_fix", "/extended_fix"),
        ("F:/fix:/ublox C:/ublox/fix_velocity:/ublox", "/fix /ublox/fix_velocity"),
        ("F:/fix:/driver T:/vel:/planner", "/fix"),
        ("F:/fix:/driver F:/gps/fix:/navsat_transform", "/fix"),
        ("F:/ap/navsat T:/ap/twist/filtered T:/ap/cmd_vel", "/ap/navsat"),
    ],
)
def test_only_the_receivers_own_topics_are_taken(topics, chosen):
    assert names(choose(graph(topics))) == chosen


@pytest.mark.parametrize(
    ("topics", "listed"),
    [
        ("F:/a/fix T:/a/vel F:/b/fix T:/b/vel", "/a/fix or /b/fix with fix_topic"),
        ("F:/fix T:/left T:/right", "/left or /right with velocity_topic"),
        ("F:/gps/filtered", "/gps/filtered with fix_topic"),
    ],
)
def test_what_is_unclear_is_listed(topics, listed):
    with pytest.raises(TopicChoiceError, match=listed):
        choose(graph(topics))


def test_naming_one_topic_settles_the_other():
    topics = graph("F:/a/fix T:/a/vel F:/b/fix T:/b/vel")
    assert names(choose(topics, fix=topics[2])) == names(choose(topics, velocity=topics[3])) == "/b/fix /b/vel"


@pytest.mark.parametrize(
    ("driver", "topics"),
    [
        ("ublox_gps", "F:/fix C:/fix_velocity"),
        ("ublox_gps", "F:/ublox_gps_node/fix C:/ublox_gps_node/fix_velocity"),
        ("ardupilot_dds", "F:/ap/navsat/navsat0 T:/ap/twist/filtered"),
        ("ardupilot_dds", "F:/ap/v7/navsat T:/ap/v7/twist/filtered"),
    ],
)
def test_a_preset_fits_each_version(driver, topics):
    assert names(choose_by_preset(graph(f"{topics} {ROBOT}"), PRESETS[driver])) == names(graph(topics))
    assert choose_by_preset(graph(ROBOT), PRESETS[driver]) is None


@pytest.mark.parametrize("wheels", ["/diff_drive_controller/odom", "/wheel/odometry", "/robot/odom"])
def test_the_wheels_are_told_from_a_filters_odometry(wheels):
    others = "O:/odometry/filtered O:/odometry/gps O:/mavros/local_position/odom"
    assert [each.name for each in wheels_among(graph(f"{others} O:{wheels}"))] == [wheels]
