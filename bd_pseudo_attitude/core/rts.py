"""Smooths recorded signals with the model of `channel`, using both past and future."""

from __future__ import annotations

import numpy as np

from .channel import CURVE_TIME, Channel, Prior, dynamics
from .samples import Array

UPPER = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))


def smooth_signals(intervals: Array, values: Array, reported: Array, doubt: Array, prior: Prior) -> Array:
    """Return the smoothed states, shape (n, k, 9), each laid out as a `channel.State`.

    `values` and their `reported` variances have shape (n, k). `intervals` (n,) holds the time since the
    row before, and 0 where the signals start anew. `doubt` (n,) is variance to add to single rows.

    The adaptive filter runs once each way to find the noise levels. Either pass stays alert for a while
    after a manoeuvre, so their geometric mean marks the manoeuvre itself. A Rauch-Tung-Striebel
    smoother then uses those levels.
    """
    noise, level = np.empty(values.shape), np.empty(values.shape)
    reversed_intervals = np.roll(intervals[::-1], 1)
    for k in range(values.shape[1]):
        forward = _levels(intervals, values[:, k], reported[:, k], doubt, prior)
        backward = _levels(reversed_intervals, values[::-1, k], reported[::-1, k], doubt[::-1], prior)[::-1]
        noise[:, k] = np.sqrt(forward[:, 0] * backward[:, 0])
        level[:, k] = np.sqrt(forward[:, 1] * np.roll(backward[:, 1], 1))
    return _rts(intervals, values, noise, level, prior)


def _levels(intervals: Array, values: Array, reported: Array, doubt: Array, prior: Prior) -> Array:
    """Return the measurement noise and the process noise that the causal filter finds at each row."""
    channel = Channel(prior)
    found = np.empty((len(values), 2))
    for index, (interval, value, variance, extra) in enumerate(
        zip(intervals.tolist(), values.tolist(), reported.tolist(), doubt.tolist())
    ):
        if interval:
            channel.update(value, interval, variance, extra)
        else:
            channel.restart(value, variance)
        found[index] = channel.noise, channel.process_noise
    return found


def _rts(intervals: Array, values: Array, noise: Array, level: Array, prior: Prior) -> Array:
    count, width = values.shape
    means, covariances = np.zeros((count, width, 3, 1)), np.zeros((count, width, 3, 3))

    def predict(index: int) -> tuple[Array, Array, Array]:
        interval = float(intervals[index])
        f02, f12, f22, q00, q01, q02, q11, q12, q22 = dynamics(interval)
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
            covariances[index, :, 2, 2] = level[index] * CURVE_TIME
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
    states = np.empty((count, width, 9))
    states[:, :, :3] = means[..., 0]
    for place, (row, column) in enumerate(UPPER, start=3):
        cell = covariances[:, :, row, column]
        states[:, :, place] = np.abs(cell) if row == column else cell  # rounding can make a tiny variance negative
    return states
