import re

import pytest
from helpers import command, read_rows

from bd_pseudo_attitude.analysis.study import ANGLES, PAPER

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new"
    assert command("reproduce", "-o", folder, "--seeds", 2) == 0
    return folder


@pytest.fixture(scope="module")
def deviation(folder):
    rows = read_rows(folder / "table2.csv")
    assert list(rows[0]) == ["constellation", "method", "angle", "mean_deg", "std_deg"]
    return {(row["constellation"], row["method"], row["angle"]): float(row["std_deg"]) for row in rows}


def test_one_figure_is_calibrated_and_the_rest_are_of_the_papers_size(deviation):
    assert deviation["bds14", "paper", "bank"] == pytest.approx(1.651, rel=0.1)
    for name, published in PAPER.items():
        for angle, (_, expected) in zip(ANGLES, published):
            assert 0.5 < deviation[name, "paper", angle] / expected < 2.1


@pytest.mark.parametrize("name", PAPER)
def test_the_filter_halves_the_bank_error_and_the_smoother_does_better(deviation, name):
    assert deviation[name, "filter", "bank"] < 0.5 * deviation[name, "paper", "bank"]
    for angle in ANGLES:
        assert deviation[name, "smooth", angle] < deviation[name, "filter", angle] < deviation[name, "paper", angle]


def test_the_page_is_self_contained(folder):
    page = (folder / "study.html").read_text()
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 6
    assert "1.651" in page
    assert "not confirmed" in page
