"""The unrolled algebra against the textbook's matrices."""

import numpy as np
import pytest

from bd_pseudo_attitude.core.motion.imm import ImmFilter, Prior, SignalState, dynamics
from bd_pseudo_attitude.core.tuning import FITTED

H = np.array([1.0, 0.0, 0.0])


def blend(weights, means, covariances):
    mean = weights @ means
    return mean, sum(w * (p + np.outer(x - mean, x - mean)) for w, x, p in zip(weights, means, covariances))


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_is_an_interacting_multiple_model_filter(seed):
    rng, fit = np.random.default_rng(seed), FITTED.imm
    imm = ImmFilter(Prior(0.01, 25.0))
    multiples, shares = np.array(fit.modes).T
    level, weights, t = fit.level_start, shares, 0.0
    means, covariances = np.zeros((3, 3)), [np.diag([imm.noise, 25.0, level * fit.curve_time])] * 3
    for interval in rng.uniform(0.1, 0.5, 200):
        t += interval
        measured = 5.0 * np.sin(0.3 * t) * (t > 20) + 0.1 * rng.standard_normal()
        imm.update(measured, interval, 0.0)

        d = dynamics(interval)
        transition = np.array([[1, interval, d.f02], [0, 1, d.f12], [0, 0, d.f22]])
        process = np.array([[d.q00, d.q01, d.q02], [d.q01, d.q11, d.q12], [d.q02, d.q12, d.q22]])
        stay = np.exp(-interval / fit.switch_time)
        joint = weights[:, None] * (stay * np.eye(3) + (1 - stay) * shares)  # from row to column
        results = []
        for column, multiple in zip(joint.T, multiples):
            x, p = blend(column / column.sum(), means, covariances)
            x, p = transition @ x, transition @ p @ transition.T + level * multiple * process
            error, spread = measured - H @ x, H @ p @ H + imm.noise
            gain, likelihood = p @ H / spread, np.exp(-0.5 * error**2 / spread) / np.sqrt(spread)
            results.append((column.sum() * likelihood, x + gain * error, p - np.outer(gain, H @ p)))
        weights, means, covariances = map(np.array, zip(*results))
        weights /= weights.sum()
        level *= np.exp(fit.adapt_rate * interval * (weights[2] - weights[0] * shares[2] / shares[0]))

        mean, covariance = blend(weights, means, covariances)
        assert imm.state == pytest.approx(SignalState(*mean, *covariance[np.triu_indices(3)]), rel=1e-6, abs=1e-10)
