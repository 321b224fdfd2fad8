"""The filter's algebra against plain numpy and finite differences."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat

from bd_pseudo_attitude.core.earth import Place
from bd_pseudo_attitude.core.fusion.filter.states import ATTITUDE, POSITION, SIZE
from bd_pseudo_attitude.core.fusion.kalman import InertialFilter
from bd_pseudo_attitude.core.fusion.rotations import IDENTITY, matrix, product, rotate, turn
from bd_pseudo_attitude.core.fusion.strapdown import Strapdown
from bd_pseudo_attitude.core.tuning import FITTED


def test_rotations():
    first, second = np.array([0.3, -1.0, 0.5]), np.array([2.0, 0.1, -0.4])
    expected = axangle2mat(first, np.linalg.norm(first)) @ axangle2mat(second, np.linalg.norm(second))
    both = product(turn(*first), turn(*second))
    np.testing.assert_allclose(matrix(both), expected, atol=1e-12)
    assert rotate(both, (1, 2, 3)) == pytest.approx(expected @ (1, 2, 3))


def test_the_strapdown_integrates_a_steady_turn():
    strapdown = Strapdown(0.0, (0, 0, 0.5), (0, 2, 9.8))
    for index in range(1, 201):
        strapdown.add(index / 100, (0, 0, 0.5), (0, 2, 9.8))
    assert strapdown.attitude == pytest.approx(turn(0, 0, 1.0))
    assert strapdown.end_step().velocity == pytest.approx((4 * (np.cos(1) - 1), 4 * np.sin(1), 19.6), abs=1e-4)
    assert strapdown.gain_since(1.505)[2] == pytest.approx(9.8 * 0.495)


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_the_update_is_kalmans(rows):
    random = np.random.default_rng(rows)
    kalman = InertialFilter(IDENTITY, IDENTITY, FITTED.inertial)
    root = 0.01 * random.standard_normal((SIZE, SIZE))
    before = root @ root.T
    kalman.covariance = before.copy()
    kalman.covariance[ATTITUDE] = kalman.covariance[:, ATTITUDE] = 0.0  # a turned attitude would turn the covariance
    before = kalman.covariance.copy()
    design, innovation, noise = (
        random.standard_normal((rows, SIZE)),
        0.1 * random.standard_normal(rows),
        np.full(rows, 0.02),
    )
    outcome = kalman.update(innovation, design, noise, np.inf)
    spread = design @ before @ design.T + np.diag(noise)
    gain = before @ design.T @ np.linalg.inv(spread)
    np.testing.assert_allclose(outcome.correction, gain @ innovation)
    np.testing.assert_allclose(kalman.covariance, before - gain @ design @ before, atol=1e-15)
    assert 2 * outcome.misfit == pytest.approx(
        innovation @ np.linalg.solve(spread, innovation) + np.log(np.linalg.det(spread))
    )


@pytest.mark.parametrize("state", [*range(15), *range(SIZE)[POSITION]])
def test_the_covariance_moves_as_an_error_of_the_state_does(state):
    strapdown = Strapdown(0.0, (0.2, -0.1, 0.3), (3.0, -4.0, 9.0))
    for index in range(1, 11):
        strapdown.add(index / 100, (0.2, -0.1, 0.3), (3.0, -4.0, 9.0))
    step, error = strapdown.end_step(), 1e-5 * np.eye(SIZE)[state]
    # With little doubt of tilt and bias, all of the acceleration counts as real.
    nominal = InertialFilter(turn(0.1, 0.2, 1.0), IDENTITY, replace(FITTED.inertial, accel_offset=0.08))
    quiet, true = (
        deepcopy(nominal),
        InertialFilter(product(turn(*error[ATTITUDE]), nominal.alignment), IDENTITY, FITTED.inertial),
    )
    true.state[3:] = error[3:]
    nominal.widen(state, 1e-6)
    for each in (nominal, quiet, true):
        each.predict(step, Place())
    moved = (true.state - nominal.state) / 1e-5
    turned = true.rotation @ nominal.rotation.T
    moved[ATTITUDE] = np.array([turned[2, 1], turned[0, 2], turned[1, 0]]) / 1e-5
    found = (nominal.covariance - quiet.covariance)[state] / 1e-6
    np.testing.assert_allclose(found, moved, atol=0.06 if state > 5 else 0.01)
    np.testing.assert_allclose(found[ATTITUDE], moved[ATTITUDE], atol=1e-3)
