"""Fits the latency, the angle of attack and the lift curve to a log's reference."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..core.estimator import Estimator
from ..core.options import options_of
from ..core.samples import Array, Sample
from ..core.settings import Settings
from ..core.smoother import smooth
from .errors import ReferenceTrack, Series, wrap_deg

LEAST_EPOCHS = 30
LATENCY_STEP = 0.02  # s
LEAST_CONTRAST = 1.2  # of the worst latency's error to the best's; with less, the log has too few manoeuvres
PROBE = 10.0  # deg m^2/s^2
WING_ANGLES = (-4.0, 14.0)  # deg, mounting included; a multirotor leans further forward
LIMITS = {each.name: each.limits for each in options_of(Settings) if each.limits}

Fitted = dict[str, float]
Part = Callable[[Array], Array]  # tells which times belong to a part of the log


def fit_parameters(samples: Iterable[Sample], reference: ReferenceTrack, settings: Settings) -> dict[str, float]:
    """Return those of `latency` and `angle_of_attack_deg` that the whole log determines, whether they help or not."""
    listed = list(samples)
    fitted = fit_latency(listed, reference, settings, lambda t: np.ones(len(t), bool))
    constant, _ = fit_attack(listed, reference, replace(settings, latency=fitted.get("latency", 0.0)), np.isfinite)
    return {**fitted, **{name: value for name, value in constant.items() if name != "lift_curve"}}


def under_way(series: Series, settings: Settings) -> Array:
    """Tell which epochs have a heading to trust and, for an aircraft, are not taxiing."""
    trusted = series.sigma[:, 0] < 45.0
    if settings.vehicle == "fixed_wing" and trusted.any():
        trusted &= series.speed > 0.4 * np.percentile(series.speed[trusted], 90)
    return trusted


def fit_latency(samples: Sequence[Sample], reference: ReferenceTrack, settings: Settings, part: Part) -> Fitted:
    """Return the latency, if the times in `part` determine it.

    The smoother has no lag of its own, so the delay that lines it up with the reference is the receiver's.
    An aircraft's is read from the roll, since wind disturbs the heading; other vehicles' from the heading.
    """
    series = Series.of(smooth(samples, replace(settings, latency=0.0)))
    axis = 2 if settings.vehicle == "fixed_wing" else 0
    used = under_way(series, settings) & part(series.t)
    t, body = series.t[used], series.body[used]
    delays = np.arange(0.0, LIMITS["latency"][1] + 1e-9, LATENCY_STEP)
    common = np.isfinite(reference.at(t)[:, axis] + reference.at(t - delays[-1])[:, axis])
    if common.sum() < LEAST_EPOCHS:
        return {}
    spreads = np.array([np.nanstd(wrap_deg(body - reference.at(t - delay))[common, axis]) for delay in delays])
    clear = spreads.max() > LEAST_CONTRAST * spreads.min()
    return {"latency": round(float(delays[spreads.argmin()]), 2)} if clear else {}


def fit_attack(
    samples: Sequence[Sample], reference: ReferenceTrack, settings: Settings, part: Part
) -> tuple[Fitted, Fitted]:
    """Return a constant angle of attack and a lift curve; each is empty unless it is one that a wing can have.

    The pitch is linear in both: pitch = path + cos(roll) (a0 + k load / airspeed^2). A run with a small k shows
    the factor on k at every epoch, as the estimator itself works it out.
    """
    if settings.vehicle != "fixed_wing":
        return {}, {}
    bare, probed = (
        Series.of(Estimator(replace(settings, method="filter", angle_of_attack_deg=0.0, lift_curve=k)).run(samples))
        for k in (0.0, PROBE)
    )
    shortfall, upright = (reference.at(bare.t) - bare.body)[:, 1], np.cos(np.radians(bare.body[:, 2]))
    used = under_way(bare, settings) & part(bare.t) & np.isfinite(shortfall) & (upright > 0.5)
    if used.sum() < LEAST_EPOCHS:
        return {}, {}
    shortfall, upright, loading = shortfall[used], upright[used], (probed.body - bare.body)[used, 1] / PROBE
    attack = float(np.median(shortfall))  # in a turn, the load makes up for the cosine
    if not WING_ANGLES[0] < attack < WING_ANGLES[1]:
        return {}, {}
    design, weights = np.column_stack([upright, loading]), np.ones(len(shortfall))
    for _ in range(10):  # least absolute errors, by reweighting
        (offset, slope), *_ = np.linalg.lstsq(design * weights[:, None], shortfall * weights, rcond=None)
        weights = np.maximum(np.abs(shortfall - design @ (offset, slope)), 0.3) ** -0.5
    curve = {"angle_of_attack_deg": round(float(offset), 1), "lift_curve": float(f"{slope:.3g}")}
    possible = slope > 0.0 and all(LIMITS[name][0] <= value <= LIMITS[name][1] for name, value in curve.items())
    return {"angle_of_attack_deg": round(attack, 1), "lift_curve": 0.0}, curve if possible else {}
