import random
from math import asin, cos, degrees, radians, sin

import numpy as np
import pytest
from helpers import G, heading_velocity, off_by
from transforms3d.euler import euler2mat, mat2euler

from bd_pseudo_attitude.core.earth import Place
from bd_pseudo_attitude.core.formulas import pseudo_attitude, raise_nose


def random_motions(count=300):
    uniform = random.Random(1).uniform
    for _ in range(count):
        yield (uniform(-80, 80), uniform(-80, 80), uniform(-20, 20)), tuple(uniform(-4, 4) for _ in range(3))


@pytest.mark.parametrize(
    ("east", "north", "course"),
    [(0, 10, 0), (10, 10, 45), (10, 0, 90), (10, -10, 135), (0, -10, 180), (-10, -10, 225), (-10, 10, 315)],
)
@pytest.mark.parametrize("slope", [0.1, -0.1])
def test_course_and_climb_in_every_quadrant(east, north, course, slope):
    angles = pseudo_attitude((east, north, slope * np.hypot(east, north)), (0, 0, 0))
    assert np.degrees(angles) == pytest.approx((course, np.sign(slope) * 5.7106, 0), abs=1e-4)


@pytest.mark.parametrize("course", [20, 110, 200, 290])
@pytest.mark.parametrize("side", [1, -1])
def test_level_turn_at_50_m_s_and_a_tenth_of_a_radian_banks_27_degrees(course, side):
    velocity, acceleration = heading_velocity(50, course), heading_velocity(5, course + 90 * side)
    assert degrees(pseudo_attitude((*velocity, 0), (*acceleration, 0))[2]) == pytest.approx(27.015 * side, abs=1e-3)


def test_climbing_turn_banks_more_because_less_of_gravity_is_normal_to_the_path():
    assert degrees(pseudo_attitude((0, 40, 30), (0.8 * G, 0, 0))[2]) == pytest.approx(45.0)


def test_bank_does_not_fold_at_90_degrees():
    assert degrees(pseudo_attitude((0, 50, 0), (G, 0, -2 * G))[2]) == pytest.approx(135.0)


def test_bank_is_the_papers_arcsine():
    for velocity, acceleration in random_motions():
        v, gravity = np.array(velocity), np.array([0, 0, -G])
        lift = acceleration - gravity
        lift -= v * (lift @ v) / (v @ v)
        right = np.cross(gravity, v)
        expected = asin(lift @ right / np.linalg.norm(lift) / np.linalg.norm(right))
        assert sin(pseudo_attitude(velocity, acceleration)[2]) == pytest.approx(sin(expected), abs=1e-9)


def test_rotation_about_the_vertical_changes_only_the_course():
    for number, motion in enumerate(random_motions()):
        c, s = cos(number), sin(number)
        before, after = (
            pseudo_attitude(*motion),
            pseudo_attitude(*((c * e + s * n, c * n - s * e, u) for e, n, u in motion)),
        )
        assert off_by(after[0] - before[0], degrees(number)) < 1e-7
        assert after[1:] == pytest.approx(before[1:])


def test_mirror_image_flips_the_bank():
    for motion in random_motions():
        _, climb, bank = pseudo_attitude(*motion)
        assert pseudo_attitude(*((-e, n, u) for e, n, u in motion))[1:] == pytest.approx((climb, -bank))


def test_raising_the_nose_is_a_rotation_about_the_wing():
    matrix = euler2mat(0.7, 0.3, 2.0) @ euler2mat(0, 0.1, 0)
    assert raise_nose(2.0, 0.3, 0.7, 0.1) == pytest.approx(mat2euler(matrix)[::-1])


@pytest.mark.parametrize(("latitude", "height", "gravity"), [(0, 0, 9.78033), (90, 0, 9.83218), (45, 10_000, 9.7754)])
def test_gravity_by_latitude_and_height(latitude, height, gravity):
    assert Place.at(radians(latitude), height).gravity == pytest.approx(gravity, abs=2e-4)


def test_holding_north_takes_a_westward_force_against_coriolis():
    force = Place.at(radians(30), 0).specific_force((0, 200, 0), (0, 0, 0))
    assert force[0] == pytest.approx(-2 * 7.292115e-5 * 0.5 * 200)
