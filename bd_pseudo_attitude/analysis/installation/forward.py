"""Finds the line along which a vehicle travels on the IMU's axes, by least squares, and which end is its front.

Let R be the attitude that the gyro gives from the start of a short window, v the speed and x the line of travel. With
the IMU at r from the axle, and the accelerometer's bias b, the force f adds up to

    integral(R f) = R x v + R (w x r) + integral(R) b + a polynomial in time

The polynomial takes the first velocity, gravity, the wind and the gyro's drift. All the rest is linear.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import cos, radians, sqrt
from typing import NamedTuple

import numpy as np

from ...core.body.gear import FORWARD_SPEED, SURE_LEAD
from ...core.samples import Array
from .recording import Gear, values_at

WINDOW, POINTS = 6.0, 60  # s, and the points in it
LINE = slice(0, 3)
PRIORS = np.repeat([10.0, 1.0, 0.3], 3)  # sigmas of x, of r in m, and of b in m/s^2

# Limits
LONGEST_GAP = 0.5  # s between the IMU's samples
SLOW, SLOWEST_RUN = 0.25, 1.0  # of the usual top speed, and m/s; below the lower of them, the gear may change
LEAD_IN = 1.5  # s before and after a run, in which it starts and stops
INDEPENDENT = 3.0  # residuals in a window
CLEAR = 3.0  # sigmas from which a run shows its gear
ALONG = radians(20.0)  # within which the line is the stated one
# The log odds that each of these gives for an end to be the front, and those that are needed.
BY_LEAD, BY_WHEELS, BY_STATEMENT, NEEDED = 4.5, 3.5, 2.0, 3.0


class _Run(NamedTuple):
    """Travel between two stops, and so in one gear."""

    span: tuple[float, float]
    normal: Array  # the normal equations in x, r and b, and in the integral of the force as a tenth column
    windows: int
    distance: float  # with the sign of the speed
    top_speed: float


class Travel(NamedTuple):
    """The result of one fit."""

    line: Array  # a unit vector, in the sense that has been travelled most
    sigma: float  # of its direction
    misfit: float  # variance of a residual
    lead: float  # m more in that sense than in the other
    fast: bool  # whether it has gone in that sense too fast for reverse
    wheels_sign: int  # that the speed has in that sense
    gears: list[Gear]  # of the runs that show theirs

    def front(self, stated: Array, by_wheels: bool) -> int:
        """Return 1 if the line points to the front, -1 if to the back, and 0 if that is open."""
        if self.fast:
            return 1
        odds, along = BY_LEAD * min(self.lead / SURE_LEAD, 2.0), float(self.line @ stated)
        if by_wheels:
            odds += BY_WHEELS * self.wheels_sign
        if abs(along) > cos(ALONG):
            odds += BY_STATEMENT * np.sign(along)
        return int(np.sign(odds)) if abs(odds) >= NEEDED else 0


def fit_travel(t: Array, rate: Array, force: Array, speed: Array) -> Travel | None:
    """Return the line of travel, or None if there is no travel. `speed` has the times and the speeds, in m/s."""
    if len(speed) < 2:
        return None
    standing = np.abs(values_at(speed, t)) < 0.1
    rate = rate - np.median(rate[standing] if standing.mean() > 0.02 else rate, axis=0)
    readings = np.hstack([rate, force])
    intervals = np.diff(t, prepend=t[0])
    integrals = np.cumsum(0.5 * (readings + np.roll(readings, 1, axis=0)) * intervals[:, None], axis=0)
    gaps_so_far = np.cumsum(intervals > LONGEST_GAP, dtype=float)
    runs = [run for span in _spans(speed) if (run := _run(span, t, integrals, gaps_so_far, speed))]
    if not runs:
        return None
    gears = np.zeros(len(runs))
    gears[np.argmax([np.trace(each.normal[LINE, LINE]) for each in runs])] = 1.0
    for _ in range(4):
        solution, covariance, misfit = _solve(runs, gears)
        scores = np.array([_gear_score(each, solution, misfit) for each in runs])
        gears = np.where(scores < 0.0, -1.0, 1.0)
    clear = [(gear, run) for gear, run, score in zip(gears, runs, scores) if abs(score) > CLEAR]
    lead = sum(gear * abs(run.distance) for gear, run in clear)
    sense, size = -1.0 if lead < 0.0 else 1.0, float(np.linalg.norm(solution[LINE])) + 1e-9
    return Travel(
        line=sense * solution[LINE] / size,
        sigma=sqrt(0.5 * np.trace(covariance[LINE, LINE])) / size,
        misfit=misfit,
        lead=abs(lead),
        fast=any(gear == sense and run.top_speed > FORWARD_SPEED for gear, run in clear),
        wheels_sign=int(np.sign(sense * sum(gear * run.distance for gear, run in clear))),
        gears=[(*run.span, sense * gear) for gear, run in clear],
    )


def _spans(speed: Array) -> Iterator[tuple[float, float]]:
    """Yield the start and the end of each run."""
    t, size = speed[:, 0], np.abs(speed[:, 1])
    moving = size > min(SLOW * np.percentile(size, 95), SLOWEST_RUN)
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2)
    starts, ends = t[edges[:, 0]], t[edges[:, 1] - 1]
    pads = np.minimum(0.5 * (np.append(starts, np.inf) - np.append(-np.inf, ends)), LEAD_IN)
    yield from zip(np.maximum(starts - pads[:-1], t[0]), np.minimum(ends + pads[1:], t[-1]))


def _run(span: tuple[float, float], t: Array, integrals: Array, gaps_so_far: Array, speed: Array) -> _Run | None:
    start, end = max(span[0], t[0]), min(span[1], t[-1])
    if end - start < 0.5 * WINDOW:
        return None
    length = min(WINDOW, end - start)
    firsts = np.linspace(start, end - length, min(int(2.0 * (end - start) / length), len(t)))  # they overlap by half
    grid = firsts[:, None] + np.linspace(0.0, length, POINTS + 1)
    gaps = np.interp(grid, t, gaps_so_far)
    speeds = values_at(speed, grid[:, 1:])
    whole = np.isfinite(speeds).all(axis=1) & (gaps[:, 0] == gaps[:, -1])
    if not whole.any():
        return None
    steps = np.diff(np.stack([np.interp(grid[whole], t, each) for each in integrals.T], axis=-1), axis=1)
    normal = _normal_equations(steps[..., :3], steps[..., 3:], np.abs(speeds[whole]), length / POINTS)
    distance, top_speed = speeds[whole].mean() * (end - start), np.median(np.abs(speeds[whole]), axis=1).max()
    return _Run(span, normal, int(whole.sum()), distance, top_speed)


def _normal_equations(angles: Array, gains: Array, speeds: Array, interval: float) -> Array:
    """Sum them over windows, of which each has an angle, a gain of velocity and a speed at each point."""
    windows = len(speeds)
    attitude, swept, gained = np.tile(np.eye(3), (windows, 1, 1)), np.zeros((windows, 3, 3)), np.zeros((windows, 3, 1))
    rows = np.empty((POINTS, windows, 3, 10))
    for point in range(POINTS):
        skew = np.cross(np.eye(3), angles[:, point, None])  # [angle x]
        halfway = attitude @ (np.eye(3) + 0.5 * skew)
        swept, gained = swept + halfway * interval, gained + halfway @ gains[:, point, :, None]
        attitude = attitude @ np.linalg.solve(np.eye(3) - 0.5 * skew, np.eye(3) + 0.5 * skew)  # Cayley's rotation
        along = attitude * speeds[:, point, None, None]
        rows[point] = np.concatenate([along, attitude @ skew / interval, swept, gained], axis=2)
    polynomials, _ = np.linalg.qr(np.vander(np.linspace(-1.0, 1.0, POINTS), 3))
    series = rows.reshape(POINTS, -1)
    rest = (series - polynomials @ (polynomials.T @ series)).reshape(-1, 10)
    return rest.T @ rest * INDEPENDENT / POINTS


def _solve(runs: list[_Run], gears: Array) -> tuple[Array, Array, float]:
    """Return x, r and b, their covariance, and the variance of a residual. A run of gear 0 is left out."""
    normal, count = np.zeros((10, 10)), 0.0
    for gear, run in zip(gears, runs):
        if gear:
            signs = np.r_[gear, gear, gear, np.ones(7)]
            normal += run.normal * np.outer(signs, signs)
            count += 3.0 * INDEPENDENT * run.windows
    misfit = normal[9, 9] / count + 1e-9
    for _ in range(3):
        covariance = np.linalg.inv(normal[:9, :9] / misfit + np.diag(PRIORS**-2.0))
        solution = covariance @ normal[:9, 9] / misfit
        misfit = float(np.r_[solution, -1.0] @ normal @ np.r_[solution, -1.0]) / count + 1e-9
    return solution, covariance, misfit


def _gear_score(run: _Run, solution: Array, misfit: float) -> float:
    """Return by how many sigmas a run has travelled along the line rather than against it."""
    line = solution[LINE]
    unexplained = run.normal[LINE, 9] - run.normal[LINE, 3:9] @ solution[3:]
    return float(line @ unexplained) / sqrt(misfit * float(line @ run.normal[LINE, LINE] @ line) + 1e-18)
