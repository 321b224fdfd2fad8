"""The page of `bd-attitude reproduce`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..sim.receiver import MASK, in_view
from .page import BLUE, GREEN, GREY, INK, ORANGE, Page, figure
from .plots import broken
from .study import ANGLES, BANKS_DEG, DAY, HOLDING_HEIGHT, PAPER, PLACE_DEG, USABLE_PDOP, Study, sky

KINDS = {"MEO": GREY, "IGSO": BLUE, "GEO": ORANGE}
METHOD_COLOURS = {"paper": GREY, "filter": BLUE, "smooth": ORANGE}
PHASES = {"take-off": (0, 300), "cruise": (1200, 1500), "landing": (3300, 3600)}  # s
BAND_EPOCHS = 15


SOURCE = (
    "After Meng Qian, Liu Jianye and Zeng Qinghua, Research on Single-antenna Attitude Determination Based on "
    "Beidou Constellation Simulation (2013)."
)
CALIBRATION = (
    "The paper gives no noise model. One number is calibrated: the range-rate sigma, {sigma} m/s, so that method "
    "paper on bds14 gives the published bank deviation. The other five deviations are predictions. The figures pool "
    "{seeds} seeds. An epoch counts if every method gives an attitude for it: at least {counted} of the {epochs} in "
    "each run, at {slowest:.0f} to {fastest:.0f} m/s."
)
DIFFERENCES = (
    "Climb is worse than published because every satellite is above the receiver, so vertical velocity is noisier "
    "than horizontal, while the paper shows them equal. Course and bank follow the DOP across the path. Mean east, "
    "north and up DOP are {dops}. The mean bank error of method paper is the Coriolis force, which it leaves out."
)
HOLDING = (
    f"Over a day and all headings, at {PLACE_DEG[0]:g} N, {PLACE_DEG[1]:g} E and {HOLDING_HEIGHT:.0f} m. A satellite "
    f"must be {np.degrees(MASK):.0f} degrees above both the horizon and the plane of the wings."
)


def _add_errors(page: Page, study: Study) -> None:
    def spelled(mean: float, deviation: float) -> str:
        return f"{mean:+.4f}, {deviation:.3f}"

    rows = [
        (name, angle, spelled(*published), *(spelled(*study.statistics(name, each, angle)) for each in METHOD_COLOURS))
        for name in PAPER
        for angle, published in zip(ANGLES, PAPER[name])
    ]
    page.add("h2", "Errors: mean and standard deviation in degrees")
    page.table(("constellation", "angle", "published", *(f"ours: {method}" for method in METHOD_COLOURS)), rows)
    calibration = CALIBRATION.format(
        sigma=study.simulations["bds14"].plan.conditions.range_rate_sigma,
        seeds=study.seeds,
        counted=min(np.isfinite(errors[..., 0]).sum(axis=1).min() for errors in study.errors.values()),
        epochs=len(study.speed),
        slowest=study.speed.min(),
        fastest=study.speed.max(),
    )
    page.add("p", calibration)
    dops = [
        "{:.2f}, {:.2f} and {:.2f}".format(*np.nanmean(each.solutions.dop, axis=0)) + f" with {name}"
        for name, each in study.simulations.items()
    ]
    page.add("p", DIFFERENCES.format(dops="; ".join(dops)))


def _add_claims(page: Page, study: Study) -> None:
    page.add("h2", "The paper's claims")
    claims = [(each.text, each.verdict, each.evidence) for each in study.claims()]
    page.table(("claim", "verdict", "measured, with method paper on both constellations"), claims)
    page.add("h2", "Availability in a banked holding pattern")
    page.add("p", HOLDING)
    header = [f"{name}: {what}" for name in PAPER for what in ("a solution", f"PDOP up to {USABLE_PDOP:g}")]
    rows = [
        (bank, *(f"{share:.2%}" for name in PAPER for share in study.availability[name][row]))
        for row, bank in enumerate(BANKS_DEG)
    ]
    page.table(("bank (deg)", *header), rows)


def study_page(study: Study) -> str:
    """Return the page."""
    page = Page("Single-antenna attitude under BeiDou: the paper's study, repeated")
    page.add("p", SOURCE)
    _add_errors(page, study)
    _add_claims(page, study)
    page.add("h2", "The constellations over a day")
    page.plot(_ground_tracks(study), "Ground tracks")
    page.plot(_sky_plots(study), "Sky plots")
    page.add("h2", "The flight")
    page.plot(_flight(study), "Track, height, speed and attitude")
    page.add("h2", "Satellites in view and DOP")
    page.plot(_geometry(study), "Satellites in view and dilution of precision along the flight")
    for name in PAPER:
        page.add("h2", f"Error bands with {name}")
        page.add("p", f"Twice the RMS error over the seeds and {BAND_EPOCHS} epochs. Dots are one run of method paper.")
        page.plot(_bands(study, name), "Error bands for take-off, cruise and landing")
    return page.html()


def _ground_tracks(study: Study) -> Any:
    drawing, grid = figure(1, 2, 3.2, sharey=True)
    for axes, (name, simulation) in zip(grid.flat, study.simulations.items()):
        x, y, z = simulation.constellation.states(DAY)[0].T
        longitudes, latitudes = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
        for kind, colour in KINDS.items():
            chosen = np.array(simulation.constellation.kinds) == kind
            for longitude, latitude in zip(longitudes[chosen], latitudes[chosen]):
                axes.plot(broken(longitude), latitude, color=colour, linewidth=0.4 if kind == "MEO" else 1.2)
            axes.plot(
                longitudes[chosen, 0],
                latitudes[chosen, 0],
                "o",
                color=colour,
                markersize=4,
                label=f"{chosen.sum()} {kind}",
            )
        axes.set(title=f"{name}: ground tracks", xlabel="longitude (deg)", xlim=(-180, 180), ylim=(-85, 65))
        axes.legend(ncol=3, loc="lower center", frameon=False)
    grid[0, 0].set_ylabel("latitude (deg)")
    return drawing


def _sky_plots(study: Study) -> Any:
    drawing, grid = figure(1, 2, 4.4, subplot_kw={"projection": "polar"})
    for axes, (name, simulation) in zip(grid.flat, study.simulations.items()):
        sight = sky(simulation.constellation, DAY, HOLDING_HEIGHT)
        azimuth = np.unwrap(np.arctan2(sight[..., 0], sight[..., 1]), axis=0)
        zenith = np.where(in_view(sight), np.degrees(np.arccos(sight[..., 2])), np.nan)
        for kind, colour in KINDS.items():
            chosen = np.array(simulation.constellation.kinds) == kind
            axes.plot(azimuth[:, chosen], zenith[:, chosen], color=colour, linewidth=0.5 if kind == "MEO" else 1.2)
            axes.plot(azimuth[0, chosen], zenith[0, chosen], "o", color=colour, markersize=5)
        axes.set(theta_zero_location="N", theta_direction=-1, ylim=(0, 90), yticks=(30, 60), yticklabels=("60°", "30°"))
        axes.set_title(f"{name}: the sky at {PLACE_DEG[0]:g} N, {PLACE_DEG[1]:g} E")
    return drawing


def _flight(study: Study) -> Any:
    drawing, ((track, height), (speed, angles)) = figure(2, 2, 5.2)
    flight = study.flight
    track.plot(np.degrees(flight.longitude), np.degrees(flight.latitude), color=BLUE)
    track.plot(np.degrees(flight.longitude[0]), np.degrees(flight.latitude[0]), "o", color=ORANGE, label="take-off")
    track.set(xlabel="longitude (deg)", ylabel="latitude (deg)")
    track.set_aspect(1.0 / np.cos(flight.latitude[0]), adjustable="datalim")
    height.plot(flight.t, flight.height, color=BLUE)
    height.set(xlabel="time (s)", ylabel="height (m)")
    speed.plot(flight.t, study.speed, color=BLUE)
    speed.set(xlabel="time (s)", ylabel="ground speed (m/s)")
    for axis, colour in ((1, GREEN), (2, BLUE)):
        angles.plot(flight.t, np.degrees(flight.pseudo[:, axis]), color=colour, label=ANGLES[axis])
    angles.set(xlabel="time (s)", ylabel="deg")
    track.legend()
    angles.legend()
    return drawing


def _geometry(study: Study) -> Any:
    drawing, grid = figure(2, 2, 4.6, sharex=True, sharey="row")
    for (count, dop), (name, simulation) in zip(grid.T, study.simulations.items()):
        count.plot(study.flight.t, simulation.solutions.satellites, color=INK)
        count.set(title=name, ylabel="satellites in view")
        for label, colour, values in zip(("east", "north", "up"), (BLUE, GREEN, ORANGE), simulation.solutions.dop.T):
            dop.plot(study.flight.t, values, color=colour, label=label)
        dop.set(xlabel="time (s)", ylabel="DOP")
    grid[0, 0].yaxis.get_major_locator().set_params(integer=True)
    grid[1, 1].legend(ncol=3)
    return drawing


def _bands(study: Study, name: str) -> Any:
    drawing, grid = figure(3, 3, 6.4, sharex="col", sharey="row")
    t, window = study.flight.t, np.ones(BAND_EPOCHS)
    for column, (phase, (start, end)) in zip(grid.T, PHASES.items()):
        shown = (t >= start) & (t <= end)
        for axis, axes in enumerate(column):
            for method in METHOD_COLOURS:
                errors = study.errors[name, method][:, :, axis]
                power = np.convolve(np.nansum(errors**2, axis=0), window, "same")
                band = (2.0 * np.sqrt(power / np.convolve(np.isfinite(errors).sum(axis=0), window, "same")))[shown]
                axes.fill_between(
                    t[shown], -band, band, color=METHOD_COLOURS[method], alpha=0.5, linewidth=0, label=method
                )
            axes.plot(t[shown], study.errors[name, "paper"][0, shown, axis], ".", color=INK, markersize=1.2)
        column[0].set_title(phase)
        column[-1].set_xlabel("time (s)")
    for axes, angle in zip(grid[:, 0], ANGLES):
        axes.set_ylabel(f"{angle} error (deg)")
    grid[0, 1].legend(ncol=3, fontsize="small", columnspacing=0.8)
    return drawing
