"""Finds the latency and the angle of attack that fit a log's reference."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..core.options import options_of
from ..core.samples import Sample
from ..core.settings import Settings
from ..core.smoother import smooth
from .errors import ReferenceTrack, Series, wrap_deg

LEAST_EPOCHS = 30
LATENCY_STEP = 0.02  # s
LEAST_CONTRAST = 1.2  # of the worst latency's error to the best's; with less, the log has too few manoeuvres
LIMITS = {each.name: each.limits for each in options_of(Settings) if each.limits}


def fit_parameters(samples: Iterable[Sample], reference: ReferenceTrack, settings: Settings) -> dict[str, float]:
    """Return those of `latency` and `angle_of_attack_deg` that the log determines.

    The smoother has no lag of its own, so the delay that lines it up with the reference is the receiver's.
    An aircraft's is read from the roll, since wind disturbs the heading; other vehicles' from the heading.
    """
    series = Series.of(smooth(samples, replace(settings, latency=0.0)))
    flies = settings.vehicle == "fixed_wing"
    axis = 2 if flies else 0
    trusted = series.sigma[:, 0] < 45.0
    if flies and trusted.any():  # leave out taxiing
        trusted &= series.speed > 0.4 * np.percentile(series.speed[trusted], 90)
    t, body = series.t[trusted], series.body[trusted]
    delays = np.arange(0.0, LIMITS["latency"][1] + 1e-9, LATENCY_STEP)
    common = np.isfinite(reference.at(t)[:, axis] + reference.at(t - delays[-1])[:, axis])
    fitted = {}
    if common.sum() >= LEAST_EPOCHS:
        spreads = np.array([np.nanstd(wrap_deg(body - reference.at(t - delay))[common, axis]) for delay in delays])
        if spreads.max() > LEAST_CONTRAST * spreads.min():
            fitted["latency"] = round(float(delays[spreads.argmin()]), 2)
    shortfall = (reference.at(t - fitted.get("latency", 0.0)) - body)[:, 1]
    if flies and np.isfinite(shortfall).sum() >= LEAST_EPOCHS:
        attack = np.clip(settings.angle_of_attack_deg + np.nanmedian(shortfall), *LIMITS["angle_of_attack_deg"])
        fitted["angle_of_attack_deg"] = round(float(attack), 1)
    return fitted
