"""Integrates the IMU in the free frame: the only arithmetic that runs for every sample."""

from __future__ import annotations

from bisect import bisect_left
from collections import deque
from math import hypot
from typing import NamedTuple

import numpy as np

from ..samples import Array, Quaternion, Vector
from .rotations import IDENTITY, ZERO, cross, normalised, rotate, turned

# Limits
HISTORY = 6.0  # s for which a measurement can still be used
LARGEST_SUM = 3000.0  # m/s, which gravity reaches in five minutes


class Corrections(NamedTuple):
    """What is taken off the readings: true rate = rate (1 - gyro_scale) - gyro_bias."""

    gyro_bias: Vector = ZERO
    accel_bias: Vector = ZERO
    gyro_scale: Vector = ZERO


class Increment(NamedTuple):
    """What the IMU measured over one step of the filter."""

    t: float  # at the step's end
    duration: float
    samples: int
    attitude: Quaternion  # from the body to the free frame, at the end
    velocity: Vector  # the integral of the specific force, in the free frame
    rate: Vector  # mean, on the body's axes, as read
    force: Vector  # likewise
    angle_noise: Vector  # variance that white noise of the size seen would add to the angle about each body axis
    velocity_noise: float  # likewise to the velocity, mean over the axes
    corrections: Corrections  # those that `attitude` and `velocity` were integrated with
    displacement: Vector = ZERO  # the integral of `velocity` as it grew
    missed_angle: Vector = ZERO  # variance of what the gyros may have missed, about each body axis
    missed_velocity: Vector = ZERO  # likewise for the accelerometers
    bias_change: Vector = ZERO  # variance of a step of each gyro's bias
    bridged: float = 0.0  # s of the duration for which samples are missing


class Past(NamedTuple):
    """How a point on the body differed, some time ago, from the IMU now: in the free frame and without gravity."""

    gain: Vector  # the IMU's velocity now, less the point's then
    offset: Vector  # the point's position then, less where the IMU's present velocity puts the IMU then
    lag: float
    biases: Array  # of the gyros and the accelerometers, that were taken off since: their mean
    attitude: Quaternion  # then
    rate: Vector


class Strapdown:
    """Turns the body by the gyros and sums the specific force twice, with neither gravity nor aiding.

    Because no filter ever corrects these sums, any number of filters can share them, and the motion
    since a late measurement can be read from them exactly.
    """

    def __init__(self, t: float, rate: Vector, force: Vector, lever_arm: Vector = ZERO) -> None:
        self.lever_arm = lever_arm
        self.corrections = Corrections()
        self.t, self.attitude, self._sound_from = t, IDENTITY, t
        self.rate, self.force = rate, force  # the latest, corrected
        self._free_force = force
        self.velocity = self._position = ZERO
        self._readings = self._older_readings = rate + force
        self._times: list[float] = [t]
        self._history: list[tuple[Vector, Vector, Quaternion, Vector]] = [(ZERO, ZERO, IDENTITY, rate)]
        self._biases: deque[tuple[float, Array]] = deque(maxlen=40)  # the start of each step, and those used in it
        self._begin_step()

    def _begin_step(self) -> None:
        self.step_start, self._samples = self.t, 0
        self._start_velocity, self._start_position = self.velocity, self._position
        self._sums = (0.0,) * 10

    def add(self, t: float, rate: Vector, force: Vector) -> None:
        """Take the next sample, on the body's axes."""
        interval, self.t = t - self.t, t
        half = 0.5 * interval
        gx, gy, gz = rate
        ax, ay, az = force
        (bx, by, bz), (cx, cy, cz), (sx, sy, sz) = self.corrections
        px, py, pz = self.rate
        wx, wy, wz = self.rate = gx - sx * gx - bx, gy - sy * gy - by, gz - sz * gz - bz
        self.force = ax - cx, ay - cy, az - cz

        # With the rate changing evenly from p to w, the rotation vector is (p + w) dt / 2 + (p x w) dt^2 / 12.
        coning = interval * interval / 12.0
        x = half * (px + wx) + coning * (py * wz - pz * wy)
        y = half * (py + wy) + coning * (pz * wx - px * wz)
        z = half * (pz + wz) + coning * (px * wy - py * wx)
        attitude = self.attitude = turned(self.attitude, x, y, z)
        px, py, pz = self._free_force
        fx, fy, fz = self._free_force = rotate(attitude, self.force)
        ux, uy, uz = self.velocity
        vx, vy, vz = self.velocity = ux + half * (px + fx), uy + half * (py + fy), uz + half * (pz + fz)
        x, y, z = self._position
        self._position = x + half * (ux + vx), y + half * (uy + vy), z + half * (uz + vz)
        self._times.append(t)
        self._history.append((self.velocity, self._position, attitude, self.rate))

        # Noise is told by second differences d, whose variance is 6 times that of a white noise.
        gx1, gy1, gz1, ax1, ay1, az1 = self._readings
        gx2, gy2, gz2, ax2, ay2, az2 = self._older_readings
        self._older_readings, self._readings = self._readings, rate + force
        dgx, dgy, dgz = gx - 2.0 * gx1 + gx2, gy - 2.0 * gy1 + gy2, gz - 2.0 * gz1 + gz2
        dax, day, daz = ax - 2.0 * ax1 + ax2, ay - 2.0 * ay1 + ay2, az - 2.0 * az1 + az2
        weight = 2.0 * coning
        sgx, sgy, sgz, sax, say, saz, ngx, ngy, ngz, na = self._sums
        self._sums = (
            sgx + half * (gx + gx1), sgy + half * (gy + gy1), sgz + half * (gz + gz1),
            sax + half * (ax + ax1), say + half * (ay + ay1), saz + half * (az + az1),
            ngx + weight * dgx * dgx, ngy + weight * dgy * dgy, ngz + weight * dgz * dgz,
            na + weight * (dax * dax + day * day + daz * daz),
        )  # fmt: skip
        self._samples += 1

    def since_step(self) -> tuple[Vector, Vector]:
        """Return the velocity and the displacement that the force has added since the last step."""
        duration = self.t - self.step_start
        (vx, vy, vz), (ux, uy, uz) = self.velocity, self._start_velocity
        (x, y, z), (x0, y0, z0) = self._position, self._start_position
        return (vx - ux, vy - uy, vz - uz), (x - x0 - ux * duration, y - y0 - uy * duration, z - z0 - uz * duration)

    def end_step(self) -> Increment:
        """Return what was measured since the last call."""
        duration = self.t - self.step_start
        sgx, sgy, sgz, sax, say, saz, ngx, ngy, ngz, na = self._sums
        velocity, displacement = self.since_step()
        self.attitude = normalised(self.attitude)
        increment = Increment(
            self.t, duration, self._samples, self.attitude, velocity,
            (sgx / duration, sgy / duration, sgz / duration), (sax / duration, say / duration, saz / duration),
            (ngx, ngy, ngz), na / 3.0, self.corrections, displacement,
        )  # fmt: skip
        self._biases.appendleft((self.step_start, np.array(self.corrections.gyro_bias + self.corrections.accel_bias)))
        if self._times[0] < self.t - 2.0 * HISTORY:
            old = bisect_left(self._times, self.t - HISTORY) - 1
            del self._times[:old], self._history[:old]
        if hypot(*self.velocity) > LARGEST_SUM:
            self._rebase()
        self._begin_step()
        return increment

    def _rebase(self) -> None:
        """Count the sums from now on: gravity would make them outgrow their precision."""
        (ux, uy, uz), (x0, y0, z0) = self.velocity, self._position
        self._history = [
            ((vx - ux, vy - uy, vz - uz), (x - x0 + ux * lag, y - y0 + uy * lag, z - z0 + uz * lag), attitude, rate)
            for lag, ((vx, vy, vz), (x, y, z), attitude, rate) in zip([self.t - t for t in self._times], self._history)
        ]
        self.velocity = self._position = ZERO

    def restart(self, corrections: Corrections) -> None:
        """Go on with these corrections, and take the motion so far for unknown."""
        self.corrections, self._sound_from = corrections, self.t

    @property
    def oldest(self) -> float:
        """The earliest time for which `at` is measured."""
        return max(self._sound_from, self.t - HISTORY)

    def at(self, t: float, arm: Vector = ZERO) -> Past:
        """Return the motion since `t`, for the point at `arm` from the IMU. It is for the end of a step."""
        lag, end, biases = self.t - t, self.t, np.zeros(6)
        for start, used in self._biases:
            biases += used * ((end - max(start, t)) / lag if lag > 0.0 else 1.0)
            if (end := start) <= t:
                break
        gain, offset, attitude, rate = self._motion_since(t, arm)
        return Past(gain, offset, lag, biases, attitude, rate)

    def _motion_since(self, t: float, arm: Vector) -> tuple[Vector, Vector, Quaternion, Vector]:
        times, history = self._times, self._history
        after = min(max(bisect_left(times, t), 1), len(times) - 1)
        if t > times[after]:  # a little ahead of the IMU: go on at the mean force of the last tenth of a second
            before = min(bisect_left(times, times[after] - 0.1), after - 1)
        else:
            before = after - 1
        ahead = t - times[after]
        share, half, lag = ahead / (times[after] - times[before]), 0.5 * ahead, self.t - t
        (x0, y0, z0), ((x1, y1, z1), (px, py, pz), attitude, rate) = history[before][0], history[after]
        x, y, z = x1 + share * (x1 - x0), y1 + share * (y1 - y0), z1 + share * (z1 - z0)
        px, py, pz = px + half * (x1 + x), py + half * (y1 + y), pz + half * (z1 + z)
        if arm != ZERO:
            (ax, ay, az), (sx, sy, sz) = rotate(attitude, arm), rotate(attitude, cross(rate, arm))
            x, y, z = x + sx, y + sy, z + sz
            px, py, pz = px + ax + ahead * sx, py + ay + ahead * sy, pz + az + ahead * sz
        (vx, vy, vz), (qx, qy, qz) = self.velocity, self._position
        return (vx - x, vy - y, vz - z), (px - qx + vx * lag, py - qy + vy * lag, pz - qz + vz * lag), attitude, rate

    def gain_since(self, t: float) -> Vector:
        """Return the IMU's velocity now less the antenna's at `t`, in the free frame and without gravity."""
        return self._motion_since(t, self.lever_arm)[0]

    def mean_force(self, start: float, end: float) -> Vector:
        """Return the mean specific force at the antenna between two times, in the free frame."""
        (x0, y0, z0), (x1, y1, z1), span = self.gain_since(start), self.gain_since(end), end - start
        return (x0 - x1) / span, (y0 - y1) / span, (z0 - z1) / span
