"""Recommends parameters: those that are fitted on one half of a log and help on the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..core.samples import Array, Sample
from ..core.settings import Settings
from ..pipeline import estimator_for
from .errors import Errors, ReferenceTrack, Series, errors_of
from .fit import Fitted, fit_attack, fit_latency, under_way

STRETCHES = 8  # the halves are every other one of these, so that both see climb, cruise and descent
LEAST_GAIN = 0.05  # in the summed logarithms of the three RMS errors, for each parameter changed
MOST_LOSS = 0.02  # share by which any one RMS error may grow


class Trial(NamedTuple):
    """Some parameters, and the errors with them."""

    parameters: Fitted
    held_out: list[Errors | None]  # under way, on the half that was not fitted
    whole: list[Errors | None]


class Calibration(NamedTuple):
    """The errors as the log was run and with the recommended parameters, which may be none."""

    before: Trial
    after: Trial
    latency: float | None  # as fitted, whether it helps or not


def calibrate(
    samples: Sequence[Sample], series: Series, track: ReferenceTrack, settings: Settings, method: str
) -> Calibration:
    """Try what the fitted half suggests, in every combination; `series` is the result with `settings`."""
    moving, reference = under_way(series, settings), track.at(series.t)
    edges = np.quantile(series.t[moving], np.arange(1, STRETCHES) / STRETCHES) if moving.any() else []

    def fitted_half(t: Array) -> Array:
        return np.searchsorted(edges, t) % 2 == 0

    def trial(parameters: Fitted) -> Trial:
        changes: dict[str, Any] = parameters
        result = Series.of(estimator_for(method, replace(settings, **changes)).run(samples)) if changes else series
        held_out = np.where((moving & ~fitted_half(series.t))[:, None], reference, np.nan)
        return Trial(parameters, errors_of(result, held_out), errors_of(result, reference))

    latency = fit_latency(samples, track, settings, fitted_half)
    options = product(({}, latency), ({}, *fit_attack(samples, track, settings, fitted_half)))
    changes = [
        {name: value for name, value in {**a, **b}.items() if value != getattr(settings, name)} for a, b in options
    ]
    before, *others = map(trial, {tuple(each.items()): each for each in changes}.values())
    after = max([before, *others], key=lambda each: _gain(before, each))
    return Calibration(before, after, latency.get("latency"))


def _gain(before: Trial, after: Trial) -> float:
    held_out, whole = (
        [np.log(max(new.rms, 1e-6) / max(old.rms, 1e-6)) for old, new in zip(olds, news) if old and new]
        for olds, news in ((before.held_out, after.held_out), (before.whole, after.whole))
    )
    if max(held_out + whole, default=0.0) > MOST_LOSS:
        return -np.inf
    return float(-sum(held_out) - LEAST_GAIN * len(after.parameters))
