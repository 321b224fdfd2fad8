"""Errors of estimates against a reference."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import copysign, degrees, isfinite
from typing import Any, NamedTuple

import numpy as np

from ..core.fusion.interface import FusedAttitude
from ..core.monitor.crosscheck import AXES, DEFAULT_SIGMA, LONGEST_SPAN
from ..core.samples import Array, Estimate, Reference

ERROR_HEADER = ("angle", "epochs", "mean (deg)", "RMS (deg)", "largest (deg)", "within two sigma")
KNOWN_HEADING, LEAST_EPOCHS = 15.0, 20  # deg of sigma, and epochs, on which a reference's heading can be judged
PLAINLY, MUCH = 3.0, 0.3  # sigmas, and the share of those epochs
SERIES_ROW = np.dtype(
    [("t", "f8"), ("speed", "f8"), ("pseudo", "3f8"), ("body", "3f8"), ("sigma", "3f8"), ("wind", "2f8")]
)


class Series(NamedTuple):
    """Estimates as arrays over n epochs, in degrees; NaN where there is no value."""

    t: Array  # (n,)
    status: list[Any]
    speed: Array  # (n,)
    pseudo: Array  # (n, 3)
    body: Array  # (n, 3)
    sigma: Array  # (n, 3)
    wind: Array  # (n, 2)

    @staticmethod
    def of(estimates: Iterable[Estimate]) -> Series:
        """Collect estimates."""
        statuses, rows = [], []
        for each in estimates:
            statuses.append(each.status)
            rows.append((each.t, each.speed, each.pseudo_angles, each.angles, each.sigmas, each.wind or (np.nan,) * 2))
        table = np.array(rows, dtype=SERIES_ROW)
        pseudo, body, sigma = (np.degrees(table[name]) for name in ("pseudo", "body", "sigma"))
        return Series(table["t"], statuses, table["speed"], pseudo, body, sigma, table["wind"])

    @staticmethod
    def of_fused(attitudes: Iterable[FusedAttitude]) -> Series:
        """Collect fused attitudes, which have only the body's angles."""
        listed = list(attitudes)
        table = np.full(len(listed), np.nan, dtype=SERIES_ROW)
        table["t"] = [each.t for each in listed]
        body = np.degrees([each.angles for each in listed]).reshape(-1, 3)
        sigma = np.degrees([each.sigmas for each in listed]).reshape(-1, 3)
        return Series(
            table["t"], [each.status for each in listed], table["speed"], table["pseudo"], body, sigma, table["wind"]
        )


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
        timed = sorted((each for each in references if isfinite(each.t)), key=lambda each: each.t)
        self._times = np.array([each.t for each in timed])
        self._angles = np.array([each.angles for each in timed]).reshape(-1, 3)

    def at(self, t: Array) -> Array:
        """Return heading, pitch and roll in degrees, shape (n, 3); NaN outside the reference and in its gaps."""
        angles = np.full((len(t), 3), np.nan)
        for axis in range(3):
            known = np.isfinite(self._angles[:, axis])
            times, values = self._times[known], self._angles[known, axis]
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


def disagreement(series: Series, reference: Array) -> float | None:
    """Return the degrees by which the reference's heading lies to the right of ours, if one of them is plainly wrong.

    That is so if, for much of the time in which ours is known, it differs by far more than both sigmas allow.
    """
    difference, sigma = wrap_deg(reference - series.body)[:, 0], np.hypot(series.sigma[:, 0], degrees(DEFAULT_SIGMA))
    known = np.isfinite(difference) & (sigma < KNOWN_HEADING)
    beyond = known & (np.abs(difference) > PLAINLY * sigma)
    if known.sum() < LEAST_EPOCHS or beyond.sum() < MUCH * known.sum():
        return None
    return copysign(float(np.median(np.abs(difference[beyond]))), float(np.median(difference[beyond])))


def error_rows(errors: list[Errors | None]) -> list[tuple[object, ...]]:
    """Return the rows under ERROR_HEADER."""
    return [
        (
            name,
            each.epochs,
            f"{each.mean:+.2f}",
            f"{each.rms:.2f}",
            f"{each.largest:.1f}",
            f"{each.within_two_sigma:.0%}",
        )
        for name, each in zip(AXES, errors)
        if each
    ]


def error_lines(errors: list[Errors | None], prefix: str = "", disputed: bool = False) -> list[str]:
    """Return a line for each angle. A difference from a `disputed` heading is not known to be our error."""
    return [
        f"{prefix}{name} {'difference' if disputed and name == 'heading' else 'error'}: "
        f"{each.rms:.2f} deg RMS, {each.within_two_sigma:.0%} within two sigma"
        for name, each in zip(AXES, errors)
        if each
    ]
