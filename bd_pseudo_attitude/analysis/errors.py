"""Errors of estimates against a reference."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.crosscheck import LONGEST_SPAN
from ..core.samples import Array, Estimate, Reference, Status


class Series(NamedTuple):
    """Estimates as arrays over n epochs, in degrees; NaN where there is no value."""

    t: Array  # (n,)
    status: list[Status]
    speed: Array  # (n,)
    pseudo: Array  # (n, 3)
    body: Array  # (n, 3)
    sigma: Array  # (n, 3)
    wind: Array  # (n, 2)

    @staticmethod
    def of(estimates: Iterable[Estimate]) -> Series:
        """Collect estimates."""
        statuses, rows = [], []
        for estimate in estimates:
            statuses.append(estimate.status)
            rows.append((estimate.t, *estimate[2:12], *(estimate.wind or (np.nan, np.nan))))
        table = np.array(rows).reshape(-1, 13)
        angles = np.degrees(table[:, 2:11])
        return Series(table[:, 0], statuses, table[:, 1], angles[:, :3], angles[:, 3:6], angles[:, 6:], table[:, 11:])


class Errors(NamedTuple):
    """The statistics of one angle's errors, in degrees."""

    epochs: int
    mean: float
    rms: float
    largest: float
    within_two_sigma: float  # share


def wrap_deg(angle: Array) -> Array:
    """Return the same angles between -180 and 180 degrees."""
    return (angle + 180.0) % 360.0 - 180.0


class ReferenceTrack:
    """A reference attitude that can be read at any time that it covers."""

    def __init__(self, references: Sequence[Reference]) -> None:
        table = np.array([reference[:4] for reference in references]).reshape(-1, 4)
        table = table[np.isfinite(table[:, 0])]
        self._table = table[np.argsort(table[:, 0], kind="stable")]

    def at(self, t: Array) -> Array:
        """Return heading, pitch and roll in degrees, shape (n, 3); NaN outside the reference and in its gaps."""
        angles = np.full((len(t), 3), np.nan)
        for axis in range(3):
            times, values = self._table[np.isfinite(self._table[:, axis + 1])][:, [0, axis + 1]].T
            if len(times):
                after = np.minimum(np.searchsorted(times, t), len(times) - 1)
                before = np.maximum(after - 1, 0)
                between = (times[before] <= t) & (t <= times[after]) & (times[after] - times[before] <= LONGEST_SPAN)
                covered = between | (np.abs(times[after] - t) < 1e-6) | (np.abs(times[before] - t) < 1e-6)
                angles[covered, axis] = wrap_deg(np.degrees(np.interp(t[covered], times, np.unwrap(values))))
        angles[:, 0] %= 360.0
        return angles


def errors_of(series: Series, reference: Array) -> list[Errors | None]:
    """Return the errors of heading, pitch and roll; None for an angle with nothing to compare."""
    results: list[Errors | None] = []
    for error, sigma in zip(wrap_deg(series.body - reference).T, series.sigma.T):
        known = np.isfinite(error)
        size = np.abs(error[known])
        if not len(size):
            results.append(None)
            continue
        rms, covered = np.sqrt(np.mean(size**2)), np.mean(size <= 2.0 * sigma[known])
        results.append(Errors(len(size), float(error[known].mean()), float(rms), float(size.max()), float(covered)))
    return results
