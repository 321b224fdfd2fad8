"""The plots that only the fusion's report has."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.fusion.sources import SourceState
from ..core.monitor.crosscheck import AXES
from ..core.samples import Array
from .errors import Series
from .page import BLUE, GREEN, GREY, ORANGE, figure
from .plots import thinned

LARGEST_INNOVATION = 5.0  # sigmas
STATE_COLOURS = {
    SourceState.DOUBTED: ("doubted", "#fbe3a1"),
    SourceState.LEFT_OUT: ("left out", "#f0a9a0"),
    SourceState.SILENT: ("silent", "#dde2e7"),
}


def _logarithmic(axes: Any, values: Array) -> None:
    """Show all of these sigmas, on an axis with round numbers."""
    low, high = max(np.nanmin(values), 1e-4) / 2.0, max(np.nanmax(values), 1e-4) * 2.0
    steps = (1, 2, 5) if high < 1e3 * low else (1,)
    ticks = [step * 10.0**decade for decade in range(-5, 8) for step in steps]
    axes.set(yscale="log", yticks=ticks, yticklabels=[f"{each:g}" for each in ticks])
    axes.set_ylim(low, high)
    axes.minorticks_off()


def fused_track_plot(rows: Array, fixes: Array = ()) -> Any:
    """Draw the track over the fixes, and its sigma, from rows of time, east, north, sigma, and 1 in a dropout."""
    drawing, ((track, doubt),) = figure(1, 2, 4.5)
    t, east, north, sigma, dropout = thinned(rows).T
    reach = np.nanmax(np.hypot(east, north))
    unit, scale = ("km", 1e-3) if reach > 5000.0 else ("m", 1.0)
    for axes, x, y in ((track, east * scale, north * scale), (doubt, t, sigma)):
        axes.plot(x, y, color=BLUE, linewidth=1.0, label="fused")
        if np.isfinite(y[dropout > 0.0]).any():
            axes.plot(x, np.where(dropout > 0.0, y, np.nan), color=ORANGE, linewidth=2.0, label="in a dropout")
    if len(fixes):
        # A wild fix must not shrink the track to a dot.
        near = thinned(fixes[np.hypot(*fixes.T) < 3.0 * reach + 100.0]) * scale
        track.plot(*near.T, ".", color=GREY, markersize=5, zorder=1, label="fixes")
    track.set(title="Fused track", xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    track.set_aspect("equal", adjustable="datalim")
    track.legend()
    doubt.set(title="Sigma of the position", xlabel="time (s)", ylabel="m")
    _logarithmic(doubt, sigma)
    return drawing


def sigma_plot(series: Series, elapsed: Array) -> Any:
    """Draw the sigmas of the angles, whose bands in the other plots may run off the axes."""
    drawing, ((axes,),) = figure(1, 1, 2.8)
    for name, colour, sigma in zip(AXES, (BLUE, ORANGE, GREEN), thinned(series.sigma).T):
        axes.plot(thinned(elapsed), sigma, color=colour, linewidth=1.0, label=name)
    axes.set(xlabel="time (s)", ylabel="sigma (deg)", xlim=(0.0, max(elapsed[-1], 1.0)))
    axes.legend(ncol=3, loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False)
    _logarithmic(axes, series.sigma)
    return drawing


def sources_plot(sources: dict[str, Array], elapsed: Array) -> Any:
    """Draw each source's innovation over its state, from rows of time, state and innovation."""
    drawing, grid = figure(len(sources), 1, 0.9 + 0.85 * len(sources), sharex=True)
    for (name, rows), axes in zip(sources.items(), grid.flat):
        times, states, innovations = thinned(rows).T
        axes.plot(times, np.minimum(innovations, LARGEST_INNOVATION), color=BLUE, linewidth=0.8)
        for state, (label, colour) in STATE_COLOURS.items():
            shading = {"transform": axes.get_xaxis_transform(), "color": colour, "step": "mid", "linewidth": 0}
            axes.fill_between(times, 0, 1, where=states == state, label=label, zorder=0, **shading)
        axes.set(ylim=(0.0, 1.05 * LARGEST_INNOVATION), yticks=(0, 2, 4))
        axes.set_ylabel(name, rotation=0, horizontalalignment="right", verticalalignment="center")
    grid[0, 0].set_title("Innovations in sigmas, up to 5", loc="left")
    grid[0, 0].legend(ncol=3, loc="lower right", bbox_to_anchor=(1.0, 1.0), frameon=False)
    grid[-1, 0].set(xlabel="time (s)", xlim=(0.0, max(elapsed[-1], 1.0)))
    return drawing
