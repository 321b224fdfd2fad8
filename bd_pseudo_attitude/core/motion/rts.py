"""Smooths recorded signals with the model of `imm`, using both past and future."""

from __future__ import annotations

import numpy as np

from ..samples import Array
from ..tuning import FITTED, ImmTuning, Tuning
from .imm import ImmFilter, Prior, SignalState, dynamics


def smooth_signals(
    intervals: Array, values: Array, reported: Array, doubt: Array, prior: Prior, tuning: Tuning = FITTED
) -> Array:
    """Return the smoothed states, shape (n, k, 9), each laid out as a `SignalState`.

    `values` and their `reported` variances have shape (n, k). `intervals` (n,) holds the time since the
    row before, and 0 where the signals start anew. `doubt` (n,) is variance to add to single rows.

    The adaptive filter runs once each way to find the noise levels. Either pass stays alert for a while
    after a manoeuvre, so their geometric mean marks the manoeuvre itself. A Rauch-Tung-Striebel
    smoother then uses those levels.
    """
    noise, level = np.empty(values.shape), np.empty(values.shape)
    reversed_intervals = np.roll(intervals[::-1], 1)
    for k in range(values.shape[1]):
        noise_ahead, level_ahead = _levels(ImmFilter(prior, tuning), intervals, values[:, k], reported[:, k], doubt)
        noise_back, level_back = _levels(
            ImmFilter(prior, tuning), reversed_intervals, values[::-1, k], reported[::-1, k], doubt[::-1]
        )
        noise[:, k] = np.sqrt(noise_ahead * noise_back[::-1])
        level[:, k] = np.sqrt(level_ahead * np.roll(level_back[::-1], 1))
    return _rts(intervals, values, noise, level, prior, tuning.imm)


def _levels(imm: ImmFilter, intervals: Array, values: Array, reported: Array, doubt: Array) -> tuple[Array, Array]:
    """Return the measurement noise and the process noise that the causal filter finds at each row."""
    noise, level = np.empty(len(values)), np.empty(len(values))
    for index, (interval, value, variance, extra) in enumerate(
        zip(intervals.tolist(), values.tolist(), reported.tolist(), doubt.tolist())
    ):
        if interval:
            imm.update(value, interval, variance, extra)
        else:
            imm.restart(value, variance)
        noise[index], level[index] = imm.noise, imm.process_noise
    return noise, level


def _rts(intervals: Array, values: Array, noise: Array, level: Array, prior: Prior, fit: ImmTuning) -> Array:
    count, width = values.shape
    means: Array
    covariances: Array
    means, covariances = np.zeros((count, width, 3, 1)), np.zeros((count, width, 3, 3))

    def predict(index: int) -> tuple[Array, Array, Array]:
        interval = float(intervals[index])
        f02, f12, f22, q00, q01, q02, q11, q12, q22 = dynamics(interval, fit.curve_time, fit.rate_noise)
        transition, process = np.array(
            [
                [[1.0, interval, f02], [0.0, 1.0, f12], [0.0, 0.0, f22]],
                [[q00, q01, q02], [q01, q11, q12], [q02, q12, q22]],
            ]
        )
        carried = transition @ covariances[index - 1]
        return transition @ means[index - 1], carried @ transition.T + level[index, :, None, None] * process, carried

    for index in range(count):
        if not intervals[index]:
            means[index, :, 0, 0] = values[index]
            covariances[index, :, 0, 0] = noise[index]
            covariances[index, :, 1, 1] = prior.rate
            covariances[index, :, 2, 2] = level[index] * fit.curve_time
            continue
        mean, covariance, _ = predict(index)
        gain = covariance[:, :, :1] / (covariance[:, :1, :1] + noise[index, :, None, None])
        means[index] = mean + gain * (values[index, :, None, None] - mean[:, :1])
        covariances[index] = covariance - gain * covariance[:, :1]

    for index in range(count - 1, 0, -1):
        if intervals[index]:
            mean, covariance, carried = predict(index)
            transposed = np.linalg.solve(covariance, carried)
            gain = transposed.transpose(0, 2, 1)
            means[index - 1] += gain @ (means[index] - mean)
            covariances[index - 1] += gain @ (covariances[index] - covariance) @ transposed
    variances = np.einsum("nkii->nki", covariances)
    np.abs(variances, out=variances)  # rounding can make a tiny variance negative
    columns = SignalState(
        value=means[..., 0, 0], rate=means[..., 1, 0], curve=means[..., 2, 0],
        value_variance=covariances[..., 0, 0], value_rate=covariances[..., 0, 1], value_curve=covariances[..., 0, 2],
        rate_variance=covariances[..., 1, 1], rate_curve=covariances[..., 1, 2], curve_variance=covariances[..., 2, 2],
    )  # fmt: skip
    return np.stack(columns, axis=-1)
