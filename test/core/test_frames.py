import random
from math import degrees, hypot, radians

import numpy as np
import pytest
from transforms3d.quaternions import rotate_vector

from bd_pseudo_attitude.core.frames import QuaternionSeries, from_quaternion, to_quaternion, to_rpy


@pytest.mark.parametrize(
    ("aviation", "convention", "rpy"),
    [
        ((0, 0, 0), "enu", (0, 0, 90)),
        ((30, 0, 0), "enu", (0, 0, 60)),
        ((90, 5.71, 27), "enu", (27, -5.71, 0)),
        ((300, 0, 0), "enu", (0, 0, 150)),
        ((300, 5, 27), "ned", (27, 5, -60)),
    ],
)
def test_worked_values(aviation, convention, rpy):
    assert np.degrees(to_rpy(*np.radians(aviation), convention)) == pytest.approx(rpy)


@pytest.mark.parametrize(
    ("convention", "nose", "right_wing", "down"),
    [("enu", (0.866, 0, 0.5), (0, -1, 0), -1), ("ned", (0, 0.866, -0.5), (0, 1, 0), 1)],
)
def test_eastward_climb_with_the_right_wing_down(convention, nose, right_wing, down):
    x, y, z, w = to_quaternion(radians(90), radians(30), radians(20), convention)
    assert rotate_vector((1, 0, 0), (w, x, y, z)) == pytest.approx(nose, abs=1e-3)
    assert rotate_vector(right_wing, (w, x, y, z))[2] * down == pytest.approx(0.2962, abs=1e-3)


@pytest.mark.parametrize("convention", ["enu", "ned"])
def test_quaternions_are_unit_and_convert_back(convention):
    uniform = random.Random(2).uniform
    for _ in range(300):
        angles = uniform(0, 6.28), uniform(-1.5, 1.5), uniform(-3.1, 3.1)
        quaternion = to_quaternion(*angles, convention)
        assert hypot(*quaternion) == pytest.approx(1.0)
        assert from_quaternion(quaternion, convention) == pytest.approx(angles)


@pytest.mark.parametrize("convention", ["enu", "ned"])
def test_series_keeps_its_sign_through_several_circles(convention):
    series = QuaternionSeries(convention)
    quaternions = np.array([series.next(radians(heading % 360), 0.1, 0.4) for heading in range(0, 1100, 5)])
    assert np.sum(quaternions[1:] * quaternions[:-1], axis=1).min() > 0.99
    assert degrees(from_quaternion(tuple(quaternions[-1]), convention)[0]) == pytest.approx(15)


@pytest.mark.parametrize("pitch", [90, -90, 89.9999])
def test_a_vertical_attitude_converts_back_to_the_same_rotation(pitch):
    quaternion = to_quaternion(1.0, radians(pitch), 0.3)
    assert abs(np.dot(to_quaternion(*from_quaternion(quaternion)), quaternion)) == pytest.approx(1.0)
