"""The accuracy of fixes that state none, from their scatter while the vehicle stands.

The mean square of their change grows with the time between them, until the error has gone through its whole range.
Only where it has stopped growing does it show the size of that error. For a plain receiver that takes minutes, and its
wander may pause by chance. So a short stand counts only if it shows the fine and nearly white noise of RTK.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from ...core.samples import Array
from .result import Measured

# Limits
SETTLING = 1.0  # s at each end of a stand, in which the vehicle may roll and the receiver lag
SHORTEST_STAND = 5.0  # s
LAG_RATIO, LEVELLED = 5.0, 2.0  # of the long lag to the short one, and the most of their mean squares; a walk has 5
MOST_REPEATS = 0.2  # of the fixes; with more, the receiver holds its position at rest
LEAST_FIXES = 20
LONG_LAG = 300.0  # s
RTK_SIGMA, RTK_WHITE = 0.05, 0.25  # m at the most, and the least share of the mean square that is white


def fix_accuracy(fixes: Array, stands: list[tuple[float, float]]) -> Measured | None:
    """Return the sigma on a level axis, or None if the stands do not show it.

    The fusion takes half of a stated variance for a constant offset, which no stand shows. So that variance is twice
    the scatter's, and just the mean square of the change.
    """
    t = fixes[:, 0]
    parts = [fixes[(t > start + SETTLING) & (t < end - SETTLING)] for start, end in stands]
    parts = [each for each in parts if len(each) > 2 and np.ptp(each[:, 0]) > SHORTEST_STAND]
    if sum(map(len, parts)) < LEAST_FIXES:
        return None
    lag = 0.5 * max(np.ptp(each[:, 0]) for each in parts)
    steps, short, long = (_squared_changes(parts, each) for each in (1e-3, lag / LAG_RATIO, lag))
    if np.mean(steps == 0.0) > MOST_REPEATS or long.mean() > LEVELLED * short.mean():
        return None
    white = min(float(steps.mean() / long.mean()), 1.0)
    if lag < LONG_LAG and (long.mean() > RTK_SIGMA**2 or white < RTK_WHITE):
        return None
    # The error is independent from fix to fix as far as it is white, and else from one short lag to the next.
    independent = max(white * white * len(long), LAG_RATIO)
    return Measured(sqrt(long.mean()), sqrt(long.mean() / (4.0 * independent)))


def _squared_changes(parts: list[Array], lag: float) -> Array:
    """Return, per axis, those between each fix and the first one that is `lag` later."""
    squares = []
    for part in parts:
        later = np.searchsorted(part[:, 0], part[:, 0] + lag)
        paired = later < len(part)
        squares.append(0.5 * np.sum((part[later[paired], 1:] - part[paired, 1:]) ** 2, axis=1))
    return np.concatenate(squares)
