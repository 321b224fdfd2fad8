"""The manual, the configuration files and the code say the same."""

import re
import xml.etree.ElementTree as ElementTree

import pytest
import yaml
from helpers import ROOT

from bd_pseudo_attitude import Settings, Status, __version__
from bd_pseudo_attitude.core.fusion.interface import FusionSettings, FusionStatus
from bd_pseudo_attitude.core.options import options_of
from bd_pseudo_attitude.drivers.placement import MapSettings
from bd_pseudo_attitude.logs.base import Topics
from bd_pseudo_attitude.logs.writers.table import COLUMNS
from bd_pseudo_attitude.optional import LOWEST
from bd_pseudo_attitude.sim.aid_faults import AID_FAULTS
from bd_pseudo_attitude.sim.drivers import DRIVERS
from bd_pseudo_attitude.sim.faults import FAULTS, IMU_FAULTS
from bd_pseudo_attitude.sim.plan import parse_plan
from bd_pseudo_attitude.sim.playback import MOCK_FLIGHT, MockSettings
from bd_pseudo_attitude.sim.simulation import Scenario

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def table(page, heading):
    """Return the rows of the first table under a heading, without their backticks."""
    text = (ROOT / "docs" / page).read_text().split(f"# {heading}\n")[1]
    lines = re.search(r"(^\|.*\n)+", text, re.M)[0].replace("`", "").splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def documented_defaults(heading, page="nodes.md"):
    return {name: yaml.safe_load(default) if default else "" for name, default, _ in table(page, heading)}


def parameters(name):
    return yaml.safe_load((ROOT / "config" / name).read_text())["/**"]["ros__parameters"]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)[1]


def test_the_nodes_parameters(ros_context):
    from bd_pseudo_attitude.ros.configuration.options import Inputs

    assert documented_defaults("Parameters") == parameters("pseudo_attitude.yaml") == vars(Settings()) | vars(Inputs())
    meanings = {name: meaning for name, _, meaning in table("nodes.md", "Parameters")}
    assert all(choice in meanings[each.name] for each in options_of(Settings) for choice in each.choices or ())


def test_the_mocks_parameters_and_faults():
    defaults = vars(MockSettings()) | vars(Scenario(flight=MOCK_FLIGHT)) | vars(Topics())
    assert documented_defaults("Parameters", "mock.md") == defaults
    assert {row[0] for row in table("mock.md", "Faults")} == set(FAULTS)


def test_the_topics_are_those_of_the_running_node(graph):
    graph.start_estimator("--params-file", ROOT / "config" / "pseudo_attitude.yaml")
    node, ask = ("pseudo_attitude", graph.namespace), graph.node

    def offered():
        found = [*ask.get_subscriber_names_and_types_by_node(*node), *ask.get_publisher_names_and_types_by_node(*node)]
        return {
            name.replace(f"{graph.namespace}/pseudo_attitude", "~").replace(f"{graph.namespace}/", ""): kind
            for name, (kind,) in found + ask.get_service_names_and_types_by_node(*node)
            if not kind.startswith(("rcl_interfaces", "type_description"))
        }

    documented = {name: kind for name, kind, _ in table("nodes.md", "Topics")}
    assert {name: re.sub("/(msg|srv)", "", kind) for name, kind in offered().items()} == documented


def test_states_and_columns():
    assert [row[0] for row in table("nodes.md", "States")] == [*(each.value for each in Status), "no_input", "stale"]
    assert ", ".join(row[0] for row in table("logs.md", "The table")) == COLUMNS.replace(",", ", ")


def test_each_driver_has_a_file_a_row_and_an_imitation():
    rows = table("integration.md", "Drivers")
    assert sorted(row[0] for row in rows) == sorted(file.stem for file in (ROOT / "config" / "drivers").iterdir())
    for name, fix, velocity, _ in rows:
        values, driver = parameters(f"drivers/{name}.yaml"), DRIVERS[name]
        assert values.keys() <= parameters("pseudo_attitude.yaml").keys()
        assert fix == values["input_fix"] == driver.fix_topic
        assert velocity == values["input_vel" + "_with_covariance" * driver.covariance] == driver.velocity_topic


def test_each_launch_file_has_a_row_with_arguments_that_exist():
    rows = table("nodes.md", "Launch files")
    assert {row[0] for row in rows} == {file.name for file in (ROOT / "launch").glob("*.py")}
    shared = "".join(file.read_text() for file in (ROOT / "bd_pseudo_attitude/ros/launching").glob("*.py"))
    for name, _, arguments in rows:
        source = (ROOT / "launch" / name).read_text()
        named = set(re.findall(r"[a-z_]+", arguments))
        assert all(f'"{each}"' in source + shared for each in named)
        assert set(re.findall(r'Option\(\s*"(\w+)"', source)) <= named


def test_the_fusions_parameters_and_states(ros_context):
    from bd_pseudo_attitude.ros.configuration.options import Continuity, ImuTopics

    assert documented_defaults("Parameters", "nav2.md") == vars(MapSettings()) | vars(Continuity())
    documented = documented_defaults("Parameters", "fusion.md")
    assert documented == vars(FusionSettings()) | vars(ImuTopics())
    assert ", ".join(row[0] for row in table("fusion.md", "States")).split(", ") == [
        each.value for each in FusionStatus
    ]
    assert {row[0] for row in table("mock.md", "IMU faults")} == set(IMU_FAULTS)
    assert {row[0] for row in table("mock.md", "Faults of further sensors")} == set(AID_FAULTS)


def test_the_lowest_versions_are_the_same_everywhere():
    allowed = dict(re.findall(r'"([\w.]+)>=([\d.]+)"', (ROOT / "setup.py").read_text()))
    pinned = dict(re.findall(r"^(\w+)==(.+)", (ROOT / "requirements/lowest.txt").read_text(), re.M))
    assert allowed.keys() == pinned.keys()
    assert all(f"{version}.".startswith(f"{allowed[name]}.") for name, version in pinned.items())
    assert LOWEST.items() <= allowed.items()


def test_the_fusion_example_takes_only_our_orientation():
    ekf = yaml.safe_load((ROOT / "config" / "robot_localization.yaml").read_text())["ekf_filter_node"][
        "ros__parameters"
    ]
    assert (ekf["imu0"], ekf["base_link_frame"]) == ("pseudo_attitude/imu", Settings().body_frame)
    assert ekf["imu0_config"] == [index in (3, 4, 5) for index in range(15)]


def test_the_examples_run(capsys):
    exec(block("logs.md", "python"), {})
    assert capsys.readouterr().out.splitlines()[-1].startswith("roll 27 ")
    exec(block("fusion.md", "python"), {})
    assert capsys.readouterr().out.startswith("heading 1.6 ")
    exec(block("recordings.md", "python"), {})
    assert "a heading of 1.6 rad at 32.06" in capsys.readouterr().out
    assert parse_plan(yaml.safe_load(block("simulator.md", "yaml"))).epochs == 800


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text().lower().replace("-", " ")
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()


def test_there_is_one_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__
    assert f'version="{__version__}"' in (ROOT / "setup.py").read_text()
