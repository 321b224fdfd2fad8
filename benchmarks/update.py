"""One whole estimator update, beside one step of filterpy's IMM filter."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median
from time import perf_counter

import numpy as np
from filterpy.kalman import IMMEstimator, KalmanFilter

from bd_pseudo_attitude import Estimator

from .common import Figure, weave

RATE = 10.0
ROUNDS, EPOCHS = 60, 200


def _imm() -> IMMEstimator:
    filters = [KalmanFilter(dim_x=6, dim_z=3) for _ in range(3)]
    for each, noise in zip(filters, (0.01, 1.0, 100.0)):
        each.F[:3, 3:] = np.eye(3) / RATE
        each.H, each.Q, each.P = np.eye(3, 6), noise * np.eye(6), 1e3 * np.eye(6)
    return IMMEstimator(filters, np.full(3, 1.0 / 3.0), 0.85 * np.eye(3) + 0.05)


def measure() -> Iterator[Figure]:
    """Time both in turns on the same epochs; ours includes the fix."""
    epochs = list(weave(ROUNDS * EPOCHS, RATE))
    for name, level in (("Estimator update", False), ("Estimator update, climb from altitude", True)):
        estimator, imm = Estimator(), _imm()
        ours, theirs = [], []
        for first in range(0, len(epochs), EPOCHS):
            batch = [(fix, each._replace(z=0.0) if level else each) for fix, each in epochs[first : first + EPOCHS]]
            vectors = [np.array([each.x, each.y, each.z]) for _, each in batch]
            start = perf_counter()
            for fix, velocity in batch:
                estimator.update(fix)
                estimator.update(velocity)
            middle = perf_counter()
            for vector in vectors:
                imm.predict()
                imm.update(vector)
            ours.append(middle - start)
            theirs.append(perf_counter() - middle)
        yield Figure(name, "us", median(ours) / EPOCHS * 1e6, median(theirs) / EPOCHS * 1e6, None)
