"""The filter's algebra against plain numpy and finite differences."""

from copy import deepcopy

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat

from bd_pseudo_attitude.core.earth import Place
from bd_pseudo_attitude.core.fusion.filter.inertial import InertialFilter
from bd_pseudo_attitude.core.fusion.filter.kalman import KalmanFilter
from bd_pseudo_attitude.core.fusion.filter.observability import Linearisation
from bd_pseudo_attitude.core.fusion.filter.states import PHI, Block, Prior
from bd_pseudo_attitude.core.fusion.filter.trail import KEPT, MARKS, Trail
from bd_pseudo_attitude.core.fusion.rotations import IDENTITY, ZERO, matrix, product, rotate, turn
from bd_pseudo_attitude.core.fusion.strapdown import Strapdown
from bd_pseudo_attitude.core.tuning import FITTED

FIRST, SECOND = Block("first", KEPT), Block("second", 4)


def test_rotations():
    first, second = np.array([0.3, -1.0, 0.5]), np.array([2.0, 0.1, -0.4])
    expected = axangle2mat(first, np.linalg.norm(first)) @ axangle2mat(second, np.linalg.norm(second))
    both = product(turn(*first), turn(*second))
    np.testing.assert_allclose(matrix(both), expected, atol=1e-12)
    assert rotate(both, (1, 2, 3)) == pytest.approx(expected @ (1, 2, 3))


def test_the_strapdown_integrates_a_steady_turn_and_keeps_its_history():
    strapdown = Strapdown(0.0, (0, 0, 0.5), (0, 2, 9.8))
    for index in range(1, 201):
        strapdown.add(index / 100, (0, 0, 0.5), (0, 2, 9.8))
        if not index % 20:
            step = strapdown.end_step()
    assert step.attitude == pytest.approx(turn(0, 0, 1.0))
    assert (*step.rate, *step.force) == pytest.approx((0, 0, 0.5, 0, 2, 9.8))
    assert strapdown.history.gain_since(0.0, ZERO) == pytest.approx(
        (4 * (np.cos(1) - 1), 4 * np.sin(1), 19.6), abs=1e-4
    )
    past = strapdown.history.at(1.505)
    assert (past.gain[2], past.offset[2]) == pytest.approx((9.8 * 0.495, 4.9 * 0.495**2))
    assert past.attitude == pytest.approx(turn(0, 0, 0.7525))


def correlated(random):
    kalman = KalmanFilter()
    kalman.add(FIRST, Prior(1.0))
    kalman.add(SECOND, Prior(0.5, (1, 2, 3, 4)))
    kalman.propagate(np.eye(KEPT + 4) + 0.3 * random.standard_normal((KEPT + 4, KEPT + 4)))
    return kalman


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 9])
def test_the_update_is_kalmans_for_any_number_of_rows(rows):
    random = np.random.default_rng(rows)
    kalman = correlated(random)
    x, P = kalman.x.copy(), kalman.P.copy()
    H, innovation, R = random.standard_normal((rows, len(x))), random.standard_normal(rows), np.eye(rows) + 0.2
    update, S = kalman.update(innovation, H, R), H @ P @ H.T + R
    information = np.linalg.inv(P) + H.T @ np.linalg.inv(R) @ H
    np.testing.assert_allclose(kalman.P, np.linalg.inv(information), atol=1e-9)
    np.testing.assert_allclose(kalman.x - x, np.linalg.solve(information, H.T @ np.linalg.solve(R, innovation)))
    density = np.exp(-0.5 * innovation @ np.linalg.solve(S, innovation)) / np.sqrt(np.linalg.det(2 * np.pi * S))
    assert update.log_likelihood == pytest.approx(np.log(density))


def test_schmidts_update_is_kalmans_for_its_own_blocks_and_leaves_the_others():
    random = np.random.default_rng(0)
    before = correlated(random)
    whole, partial = deepcopy(before), deepcopy(before)
    measurement = random.standard_normal(2), random.standard_normal((2, KEPT + 4)), np.eye(2)
    whole.update(*measurement)
    partial.update_only((SECOND,), *measurement)
    assert (partial[FIRST], partial.variance(FIRST)) == (before[FIRST], before.variance(FIRST))
    assert partial[SECOND] == pytest.approx(whole[SECOND])
    np.testing.assert_allclose(partial.P[KEPT:], whole.P[KEPT:], atol=1e-12)


@pytest.mark.parametrize("state", range(18))
def test_the_covariance_moves_as_an_error_of_the_state_does(state):
    strapdown = Strapdown(0.0, (0.2, -0.1, 0.3), (3.0, -4.0, 9.0))
    for index in range(1, 21):
        strapdown.add(index / 100, (0.2, -0.1, 0.3), (3.0, -4.0, 9.0))
    step, nominal = (
        strapdown.end_step(),
        InertialFilter(turn(0.1, 0.2, 1.0), IDENTITY, FITTED.inertial, Linearisation()),
    )
    wider, true = deepcopy(nominal), deepcopy(nominal)
    wider.P[state, state] += 1e-6
    true.correct(1e-6 * np.eye(18)[state])
    for each in (nominal, wider, true):
        each.predict(step, Place())
    moved, turned = (true.x - nominal.x) / 1e-6, true.rotation @ nominal.rotation.T
    moved[PHI] = np.array([turned[2, 1], turned[0, 2], turned[1, 0]]) / 1e-6
    # The least coupling, that of an accelerometer's bias into the position, is 0.02.
    np.testing.assert_allclose((wider.P - nominal.P)[state] / 1e-6, moved, atol=1e-4, rtol=0.03)


def test_the_trail_is_the_smoother_of_rauch_tung_and_striebel_also_where_states_are_added():
    random, kalman, past = np.random.default_rng(0), KalmanFilter(), []
    kalman.add(FIRST, Prior(1.0))
    kalman.trail = Trail(KEPT)
    for index in range(2 * MARKS + 3):
        before = len(kalman.x)
        if index == MARKS + 5:
            kalman.add(SECOND, Prior(1.0))
        size = len(kalman.x)
        kalman.transform(F := np.eye(size) + 0.02 * random.standard_normal((size, size)))
        kalman.variances[:] += 0.01
        predicted = F[:, :before], kalman.x.copy(), kalman.P.copy()
        kalman.update(random.normal(size=3), random.standard_normal((3, size)), np.eye(3))
        kalman.trail.mark(kalman.x, kalman.P, index)
        past.append((predicted, (kalman.x.copy(), kalman.P.copy())))
    x, P = kalman.x, kalman.P
    for ((F, ahead, spread), _), (_, (then, known)) in zip(past[:0:-1], past[-2::-1]):
        back = known @ F.T @ np.linalg.inv(spread)
        x, P = then + back @ (x - ahead), known + back @ (P - spread) @ back.T
    state, covariance, note = next(kalman.trail.smoothed())
    assert note == 0
    np.testing.assert_allclose(state, x, atol=1e-8)
    np.testing.assert_allclose(covariance, P, atol=1e-8)
