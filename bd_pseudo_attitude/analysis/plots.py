"""The plots of the evaluation report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.intake.fixes import displacement
from ..core.monitor.crosscheck import AXES
from ..core.samples import Array, Fix
from .errors import Series, wrap_deg
from .page import BLUE, GREY, INK, ORANGE, figure

MAX_POINTS = 20_000
LONGEST_DRAWN_GAP = 600.0  # s; anything longer is a jump of the clock
WITHHELD = "#f3d9d6"


def elapsed_of(t: Array) -> Array:
    """Return the time since the first epoch, without the clock's jumps."""
    steps = np.diff(t, prepend=t[:1])
    steps = np.where(np.abs(steps) < LONGEST_DRAWN_GAP, steps, 0.0)
    return np.cumsum(np.where(steps < -10.0, 0.0, steps))


def thinned(values: Array) -> Array:
    """Return as many of the values as are worth drawing."""
    return values[:: len(values) // MAX_POINTS + 1]


def broken(angles: Array) -> Array:
    """Return angles with a gap wherever they wrap around, so that no line is drawn across the plot."""
    return np.where(np.abs(np.diff(angles, append=angles[-1:])) > 180.0, np.nan, angles)


def track_plot(fixes: Sequence[Fix], series: Series, elapsed: Array) -> Any:
    """Draw the track, from the fixes or else from the velocity, and the speed."""
    drawing, ((track, speed),) = figure(1, 2, 4.0)
    if len(fixes) > 1:
        east, north = np.array([displacement(fixes[0], fix) for fix in thinned(fixes)]).T
    else:
        course = np.radians(series.pseudo[:, 0])
        distance = series.speed * np.diff(elapsed, prepend=0.0)
        east, north = (thinned(np.nancumsum(distance * part(course))) for part in (np.sin, np.cos))
    unit, scale = ("km", 1e-3) if np.ptp(east) + np.ptp(north) > 5000.0 else ("m", 1.0)
    track.plot(east * scale, north * scale, color=BLUE, linewidth=1.2)
    track.plot(east[0] * scale, north[0] * scale, "o", color=ORANGE, label="start")
    title = "Track" if len(fixes) > 1 else "Track, integrated from the velocity"
    track.set(title=title, xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    track.set_aspect("equal", adjustable="datalim")
    track.legend()
    speed.plot(thinned(elapsed), thinned(series.speed), color=BLUE, linewidth=1.2)
    speed.set(title="Ground speed", xlabel="time (s)", ylabel="m/s")
    return drawing


def attitude_plot(series: Series, elapsed: Array, reference: Array) -> Any:
    """Draw each angle with its two-sigma band beside the reference, and shade what is withheld."""
    drawing, grid = figure(3, 1, 7.5, sharex=True)
    t = thinned(elapsed)
    for axis, (name, axes) in enumerate(zip(AXES, grid.flat)):
        value, sigma, truth = (thinned(each[:, axis]) for each in (series.body, series.sigma, reference))
        line = broken(value)
        axes.fill_between(t, line - 2 * sigma, line + 2 * sigma, color=BLUE, alpha=0.2, linewidth=0, label="two sigma")
        axes.plot(t, line, color=BLUE, linewidth=1.1, label="estimate")
        if np.isfinite(truth).any():
            axes.plot(t, broken(truth), color=INK, linewidth=0.8, label="reference")
        if np.isnan(value).any():
            shading = {"transform": axes.get_xaxis_transform(), "color": WITHHELD, "zorder": 0, "step": "mid"}
            axes.fill_between(t, 0, 1, where=np.isnan(value), label="withheld", **shading)
        shown = np.concatenate([value, truth])
        if np.isfinite(shown).any():  # a few very wide sigmas must not flatten the rest
            margin = 2.5 * np.nanmedian(sigma) if np.isfinite(sigma).any() else 1.0
            axes.set_ylim(np.nanmin(shown) - min(margin, 30.0), np.nanmax(shown) + min(margin, 30.0))
        axes.set_ylabel(f"{name} (deg)")
    grid[0, 0].legend(ncol=4, loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False)
    grid[-1, 0].set(xlabel="time (s)", xlim=(0.0, max(elapsed[-1], 1.0)))
    return drawing


def error_plot(series: Series, elapsed: Array, reference: Array) -> Any:
    """Draw each angle's error within the two-sigma band."""
    drawing, grid = figure(3, 1, 5.5, sharex=True)
    t = thinned(elapsed)
    for name, axes, error, sigma in zip(AXES, grid.flat, wrap_deg(series.body - reference).T, series.sigma.T):
        axes.fill_between(t, -2 * thinned(sigma), 2 * thinned(sigma), color=GREY, alpha=0.4, linewidth=0)
        axes.plot(t, thinned(error), color=BLUE, linewidth=0.9)
        if np.isfinite(error).any():
            reach = max(1.2 * np.nanpercentile(np.abs(error), 99), 3.0 * np.nanmedian(sigma))
            axes.set_ylim(-reach, reach)
        axes.set_ylabel(f"{name} error (deg)")
    grid[-1, 0].set(xlabel="time (s)", xlim=(0.0, max(elapsed[-1], 1.0)))
    return drawing


def wind_plot(series: Series, elapsed: Array) -> Any:
    """Draw the wind, where it is known."""
    drawing, ((axes,),) = figure(1, 1, 2.6)
    for name, colour, values in zip(("toward east", "toward north"), (BLUE, ORANGE), series.wind.T):
        axes.plot(thinned(elapsed), thinned(values), color=colour, label=name)
    axes.set(xlabel="time (s)", ylabel="m/s", xlim=(0.0, max(elapsed[-1], 1.0)))
    axes.legend()
    return drawing
