"""Integrates the IMU in the free frame: the only arithmetic that runs for every sample."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..samples import Array, Quaternion, Vector, record
from .rotations import IDENTITY, ZERO, cross, inverse, normalised, product, rotate, rotation_vector, turned

# Limits
HISTORY = 6.0  # s for which a measurement can still be used
FINEST = 0.025  # s between the moments that are kept for that


class Corrections(NamedTuple):
    """What is taken off the readings: true rate = (rate - gyro_bias) (1 - gyro_scale)."""

    gyro_bias: Vector = ZERO
    accel_bias: Vector = ZERO
    gyro_scale: Vector = ZERO


class Moment(NamedTuple):
    """The strapdown at one sample."""

    lead: float  # s since the last step
    attitude: Quaternion  # from the body to the free frame
    rate: Vector  # corrected, on the body's axes
    force: Vector  # likewise
    gain: Vector = ZERO  # the integral of the force since the last step, in the free frame
    displacement: Vector = ZERO  # the integral of that


class Increment(NamedTuple):
    """What the IMU measured over one step of the filter."""

    t: float  # at the step's end
    duration: float
    samples: int
    attitude: Quaternion  # as in the last Moment
    velocity: Vector  # likewise its gain
    rate: Vector  # mean, on the body's axes, as read
    force: Vector  # likewise
    angle_noise: Vector  # variance that white noise of the size seen would add to the angle about each body axis
    velocity_noise: float  # likewise to the velocity, mean over the axes
    corrections: Corrections  # those that `attitude` and `velocity` were integrated with
    displacement: Vector = ZERO  # as in the last Moment
    missed_angle: Vector = ZERO  # variance of what the gyros may have missed, about each body axis
    missed_velocity: Vector = ZERO  # likewise for the accelerometers
    bias_change: Vector = ZERO  # variance of a step of each gyro's bias
    bridged: float = 0.0  # s of the duration for which samples are missing
    lost: bool = False  # whether the gyros have missed more than a variance can describe

    @property
    def turning(self) -> Vector:
        """The mean rate, corrected."""
        (x, y, z), ((bias_x, bias_y, bias_z), _, (scale_x, scale_y, scale_z)) = self.rate, self.corrections
        return (x - bias_x) * (1.0 - scale_x), (y - bias_y) * (1.0 - scale_y), (z - bias_z) * (1.0 - scale_z)


class Past(NamedTuple):
    """How the IMU differed, some time ago, from what it is now: in the free frame and without gravity."""

    lag: float
    gain: Vector  # its velocity now, less that then
    offset: Vector  # its position then, less where its present velocity puts it then
    biases: Sequence[float]  # of the gyros and the accelerometers, that were taken off since: their mean
    attitude: Quaternion  # then
    rate: Vector
    force: Vector  # the mean of the step that it was in


class History:
    """The last steps, from which the motion since a late measurement is read exactly."""

    def __init__(self) -> None:
        self._steps: deque[tuple[Increment, Sequence[Moment]]] = deque()  # the latest first

    def add(self, step: Increment, moments: Sequence[Moment]) -> None:
        """Take a step, with its moments from its start to its end."""
        stride = max(int(FINEST * step.samples / step.duration), 1)
        self._steps.appendleft((step, [*moments[:-1:stride], moments[-1]]))
        (x, y, z), (gyro, accel, _) = step.velocity, step.corrections
        force = x / step.duration, y / step.duration, z / step.duration
        self._present = Past(0.0, ZERO, ZERO, gyro + accel, step.attitude, moments[-1].rate, force)
        while self._steps[-1][0].t < step.t - HISTORY:
            self._steps.pop()

    @property
    def latest(self) -> Increment:
        """The last step."""
        return self._steps[0][0]

    def at(self, t: float) -> Past:
        """Return the motion from `t` to the end of the last step. Beyond either end, the nearest step goes on."""
        now = self._steps[0][0].t
        if t == now:
            return self._present
        gx = gy = gz = ox = oy = oz = 0.0
        biases: Sequence[float] = ()
        for step, moments in self._steps:  # noqa: B007
            start = step.t - step.duration
            found = t >= start or step is self._steps[-1][0]
            span = step.t - t if found else step.duration
            (vx, vy, vz), (dx, dy, dz) = step.velocity, step.displacement
            gx, gy, gz = gx + vx, gy + vy, gz + vz
            ox, oy, oz = ox + gx * span - dx, oy + gy * span - dy, oz + gz * span - dz
            used: Sequence[float] = step.corrections.gyro_bias + step.corrections.accel_bias
            if biases:
                share = span / (now - step.t + span)
                used = tuple([mean + share * (each - mean) for mean, each in zip(biases, used)])
            biases = used
            if found:
                break
        force = vx / step.duration, vy / step.duration, vz / step.duration
        _, attitude, rate, _, (vx, vy, vz), (dx, dy, dz) = _between(moments, step.duration - span, force)
        return Past(now - t, (gx - vx, gy - vy, gz - vz), (ox + dx, oy + dy, oz + dz), biases, attitude, rate, force)

    def gain_since(self, t: float, arm: Vector) -> Vector:
        """Return the IMU's velocity now, less that of the point at `arm` from it at `t`."""
        past = self.at(t)
        (x, y, z), (sweep_x, sweep_y, sweep_z) = past.gain, rotate(past.attitude, cross(past.rate, arm))
        return x - sweep_x, y - sweep_y, z - sweep_z


def mean_reading(start: Past, end: Past, gyro_scale: Vector) -> Array:
    """Return the gyros' between two times, from the turn that was made of it: turn / (1 - s) + b."""
    turn = rotation_vector(product(inverse(start.attitude), end.attitude))
    taken_off = np.multiply(start.biases[:3], start.lag) - np.multiply(end.biases[:3], end.lag)
    return (turn / np.subtract(1.0, gyro_scale) + taken_off) / (start.lag - end.lag)


def _between(moments: Sequence[Moment], lead: float, mean_force: Vector) -> Moment:
    """Return the moment at any time. Outside the step, it goes on at the `mean_force`."""
    index = bisect_left(moments, (lead,))
    after = moments[min(index, len(moments) - 1)]
    ahead, (x, y, z), (fx, fy, fz) = lead - after.lead, after.gain, mean_force
    if not ahead:
        return after
    if 0 < index < len(moments):
        before = moments[index - 1]
        (x0, y0, z0), interval = before.gain, after.lead - before.lead
        fx, fy, fz = (x - x0) / interval, (y - y0) / interval, (z - z0) / interval
    (p, q, r), (dx, dy, dz), half = after.rate, after.displacement, 0.5 * ahead
    return Moment(
        lead,
        turned(after.attitude, p * ahead, q * ahead, r * ahead),
        after.rate,
        after.force,
        (x + fx * ahead, y + fy * ahead, z + fz * ahead),
        (dx + (x + fx * half) * ahead, dy + (y + fy * half) * ahead, dz + (z + fz * half) * ahead),
    )


class Strapdown:
    """Turns the body by the gyros and sums the specific force twice, with neither gravity nor aiding.

    Because no filter ever corrects these sums, any number of filters can share them.
    """

    def __init__(self, t: float, rate: Vector, force: Vector) -> None:
        self.corrections, self.history = Corrections(), History()
        self.t = self.step_start = self._sound_from = t
        self.moment = Moment(0.0, IDENTITY, rate, force)  # the latest
        self._moments, self._free_force = [self.moment], force
        self._readings = [t, *rate, *force] * 2  # of this step, after the last two before it

    def add(self, t: float, rate: Vector, force: Vector) -> None:
        """Take the next sample, on the body's axes."""
        interval, self.t = t - self.t, t
        half = 0.5 * interval
        _, attitude, (px, py, pz), _, (ux, uy, uz), (dx, dy, dz) = self.moment
        gx, gy, gz = rate
        ax, ay, az = force
        self._readings += t, gx, gy, gz, ax, ay, az
        (bx, by, bz), (cx, cy, cz), (sx, sy, sz) = self.corrections
        wx, wy, wz = rate = (gx - bx) * (1.0 - sx), (gy - by) * (1.0 - sy), (gz - bz) * (1.0 - sz)
        force = ax - cx, ay - cy, az - cz

        # With the rate changing evenly from p to w, the rotation vector is (p + w) dt / 2 + (p x w) dt^2 / 12.
        coning = interval * interval / 12.0
        x = half * (px + wx) + coning * (py * wz - pz * wy)
        y = half * (py + wy) + coning * (pz * wx - px * wz)
        z = half * (pz + wz) + coning * (px * wy - py * wx)
        attitude = turned(attitude, x, y, z)
        px, py, pz = self._free_force
        fx, fy, fz = self._free_force = rotate(attitude, force)
        vx, vy, vz = gain = ux + half * (px + fx), uy + half * (py + fy), uz + half * (pz + fz)
        displacement = dx + half * (ux + vx), dy + half * (uy + vy), dz + half * (uz + vz)
        self.moment = record(Moment, (t - self.step_start, attitude, rate, force, gain, displacement))
        self._moments.append(self.moment)

    def turn(self, yaw: float) -> None:
        """Add a turn about the body's z axis that the gyros have missed."""
        self.moment = self._moments[-1] = self.moment._replace(attitude=turned(self.moment.attitude, 0.0, 0.0, yaw))
        self._free_force = rotate(self.moment.attitude, self.moment.force)

    def end_step(self) -> Increment:
        """Return what was measured since the last call."""
        duration, attitude, rate, force, gain, displacement = self.moment
        rows = np.array(self._readings).reshape(-1, 7)
        changes = rows[1:] - rows[:-1]
        intervals = changes[1:, 0]
        _, gx, gy, gz, ax, ay, az = (intervals.dot(rows[2:] + rows[1:-1]) * (0.5 / duration)).tolist()
        # Noise is told by second differences, whose variance is 6 times that of a white noise.
        second = changes[1:] - changes[:-1]
        _, nx, ny, nz, *of_force = ((intervals * intervals).dot(second * second) / 6.0).tolist()
        attitude = normalised(attitude)
        step = Increment(
            self.t, duration, len(intervals), attitude, gain, (gx, gy, gz), (ax, ay, az),
            (nx, ny, nz), sum(of_force) / 3.0, self.corrections, displacement,
        )  # fmt: skip
        self.history.add(step, self._moments)
        self.step_start, self.moment = self.t, Moment(0.0, attitude, rate, force)
        self._moments, self._readings = [self.moment], self._readings[-14:]
        return step

    def restart(self, corrections: Corrections) -> None:
        """Go on with these corrections, and take the motion so far for unknown."""
        self.corrections, self._sound_from = corrections, self.t

    @property
    def oldest(self) -> float:
        """The earliest time from which the history is measured."""
        return max(self._sound_from, self.t - HISTORY)
