"""The one caller of the filter's update. For every aid alike, it does the delay, the test, the noise and the record."""

from __future__ import annotations

from math import inf, log, sqrt
from typing import Any

import numpy as np

from ...samples import Array
from ..aiding.aid import Aid, Measurement, Source
from ..aiding.noise import Fused
from ..filter.delayed import Then
from ..filter.kalman import KalmanFilter, identity, inverted
from ..step import LIMIT, NO_DOUBT, Step
from .dissent import dissent
from .record import GATE, Fit, Record

# Limits
INTERVALS = (0.01, 1.0)  # s for which a measurement stands, at the least and at the most


def linearised(aid: Aid[Any], observation: Any, step: Step) -> tuple[Measurement, Array] | None:
    """Return the measurement at the time at which it was made, and its whole H: dh/d(delay) = -dh/dt."""
    kalman, t = aid.kalman, aid.stamp(observation)
    for block in aid.delays:
        kalman[block] = delay = min(max(kalman[block], block.limits[0]), block.limits[1])
        t -= delay
    if t < step.oldest:
        return None
    measurement = aid.model(observation, Then(kalman, step.history.at(t)), step)
    if measurement is None:
        return None
    H = kalman.jacobian(measurement.H, len(measurement.R))
    for block in aid.delays:
        H[:, kalman.at[block]] -= measurement.rate
    return measurement, H


def fuse(aid: Aid[Any], observation: Any, step: Step, records: dict[Source, Record]) -> None:
    """Test each source of an observation, and update with those that are believed."""
    aid.predict(observation, step)
    if records[aid.sources[0]].repeats(observation.t):
        return
    if (found := linearised(aid, observation, step)) is None:
        return
    kalman, (measurement, H) = aid.kalman, found
    innovation, R = np.asarray(measurement.residual), identity(len(H)) * _variances(aid, measurement)
    S = kalman.innovation_covariance(H, R)
    fits, weighed = [], R.copy()
    used: list[int] = []
    for source, rows in measurement.rows.items():
        record = records[source]
        interval = min(max(abs(observation.t - record.seen_at), INTERVALS[0]), INTERVALS[1])
        fit = _tested(innovation[rows], S[rows, rows], measurement.largest, interval)
        believed = bool(measurement.only) or (not record.refuted and (fit.fits or source.witness))
        if believed:
            used += range(len(H))[rows]
            if fit.nis > GATE:  # it counts as if S were so much larger
                weighed[rows, rows] += (fit.nis / GATE - 1.0) * S[rows, rows]
            if measurement.error_time:  # an error that is the same in n measurements is weighed with n R
                weighed[rows, rows] *= max(2.0 * measurement.error_time / interval, 1.0)
        fits.append((source, rows, fit, believed))

    residual = innovation
    if used:
        taken = (innovation, H, weighed) if len(used) == len(H) else (innovation[used], H[used], weighed[used][:, used])
        correction = (
            kalman.update_only(measurement.only, *taken) if measurement.only else kalman.update(*taken).correction
        )
        residual = innovation - H.dot(correction)

    for source, rows, fit, believed in fits:
        record = records[source]
        record.seen_at = observation.t
        if not measurement.only:
            record.take(observation, fit, believed, measurement)
        if not believed:
            aid.interrupt()
        record.dissent = dissent(kalman, source, residual[rows], H[rows]) if record.disputed else NO_DOUBT
        if record.alarmed and not fit.nis < GATE:
            held_back = 1.0 - GATE / fit.nis if believed else 1.0
            record.held_back = residual[rows], H[rows], R[rows, rows] / held_back
        if noise := aid.noise.get(source):
            if believed:
                row = rows.start or 0
                stated = measurement.stated[row] if measurement.stated else 1.0
                noise.learn(Fused(fit.innovation, residual[rows].tolist(), stated, R.item(row, row), fit.interval))
            else:
                noise.interrupt()


def fuse_held_back(kalman: KalmanFilter, record: Record, correction: Array) -> float:
    """Fuse what the gate has held back of a source's last measurement, after a `correction` of the state since.

    Return the cost of what still does not fit.
    """
    if record.held_back is None:
        return 0.0
    residual, H, R = record.held_back
    return 0.5 * max(kalman.update(residual - H.dot(correction), H, R).square - GATE, 0.0)


def _variances(aid: Aid[Any], measurement: Measurement) -> list[float]:
    """Return the diagonal of R, with the noise that has been learnt."""
    variances, stated, most = list(measurement.R), measurement.stated, measurement.most_noise
    for source, rows in measurement.rows.items():
        for row in range(len(variances))[rows] if source.noise else ():
            variances[row] += aid.noise[source].variance(stated[row] if stated else 1.0, most[row] if most else inf)
    return variances


def _tested(innovation: Array, S: Array, largest: float, interval: float) -> Fit:
    S_inverse, determinant = inverted(S)
    values, square = innovation.tolist(), max(float(innovation.dot(S_inverse).dot(innovation)), 0.0)
    # The length of a vector of n unit normals is near the root of n, give or take 1.
    fits = sqrt(square) < sqrt(LIMIT) + sqrt(len(values)) - 1.0 and abs(values[0]) < largest
    return Fit(values, square / len(values), log(determinant), fits, interval)
