"""Integrates the IMU in the free frame: the only arithmetic that runs for every sample."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

from ..samples import Quaternion, Vector
from .rotations import IDENTITY, ZERO, cross, normalised, product, rotate, turn

# Limits
HISTORY = 6.0  # s for which a GNSS measurement can still be used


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


class Strapdown:
    """Turns the body by the gyros and sums the specific force, with neither gravity nor aiding.

    Because no filter ever corrects these sums, any number of filters can share them, and the change of
    velocity since a late measurement can be read from them exactly.
    """

    def __init__(self, t: float, rate: Vector, force: Vector, lever_arm: Vector = ZERO) -> None:
        self._lever_arm = lever_arm if any(lever_arm) else None
        self.corrections = Corrections()
        self.t, self.attitude = t, IDENTITY
        self.rate, self.force = rate, force  # the latest, corrected
        self._free_force, self.velocity = force, ZERO
        self._readings = self._older_readings = rate + force
        self._times: list[float] = [t]
        self._antenna: list[Vector] = [cross(rate, lever_arm)]
        self._begin_step()

    def _begin_step(self) -> None:
        self.step_start, self._start_velocity, self._samples = self.t, self.velocity, 0
        self._sums = (0.0,) * 10

    def add(self, t: float, rate: Vector, force: Vector) -> None:
        """Take the next sample, on the body's axes."""
        interval, self.t = t - self.t, t
        half = 0.5 * interval
        corrections = self.corrections
        gx, gy, gz = rate
        ax, ay, az = force
        bx, by, bz = corrections.gyro_bias
        sx, sy, sz = corrections.gyro_scale
        px, py, pz = self.rate
        wx, wy, wz = self.rate = gx - sx * gx - bx, gy - sy * gy - by, gz - sz * gz - bz
        bx, by, bz = corrections.accel_bias
        self.force = ax - bx, ay - by, az - bz

        # With the rate changing evenly from p to w, the rotation vector is (p + w) dt / 2 + (p x w) dt^2 / 12.
        coning = interval * interval / 12.0
        rotation = turn(
            half * (px + wx) + coning * (py * wz - pz * wy),
            half * (py + wy) + coning * (pz * wx - px * wz),
            half * (pz + wz) + coning * (px * wy - py * wx),
        )
        attitude = self.attitude = product(self.attitude, rotation)
        px, py, pz = self._free_force
        fx, fy, fz = self._free_force = rotate(attitude, self.force)
        vx, vy, vz = self.velocity
        vx, vy, vz = self.velocity = vx + half * (px + fx), vy + half * (py + fy), vz + half * (pz + fz)
        self._times.append(t)
        if self._lever_arm:
            px, py, pz = rotate(attitude, cross(self.rate, self._lever_arm))
            self._antenna.append((vx + px, vy + py, vz + pz))
        else:
            self._antenna.append(self.velocity)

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

    def end_step(self) -> Increment:
        """Return what was measured since the last call."""
        duration = self.t - self.step_start
        sgx, sgy, sgz, sax, say, saz, ngx, ngy, ngz, na = self._sums
        (vx, vy, vz), (ux, uy, uz) = self.velocity, self._start_velocity
        self.attitude = normalised(self.attitude)
        increment = Increment(
            self.t, duration, self._samples, self.attitude, (vx - ux, vy - uy, vz - uz),
            (sgx / duration, sgy / duration, sgz / duration), (sax / duration, say / duration, saz / duration),
            (ngx, ngy, ngz), na / 3.0, self.corrections,
        )  # fmt: skip
        self._begin_step()
        if self._times[0] < self.t - 2.0 * HISTORY:
            old = bisect_left(self._times, self.t - HISTORY) - 1
            del self._times[:old], self._antenna[:old]
        return increment

    @property
    def oldest(self) -> float:
        """The earliest time for which `gain_since` is measured."""
        return max(self._times[0], self.t - HISTORY)

    def gain_since(self, t: float) -> Vector:
        """Return the IMU's velocity now less the antenna's at `t`, in the free frame and without gravity."""
        times, antenna = self._times, self._antenna
        after = min(max(bisect_left(times, t), 1), len(times) - 1)
        if t > times[after]:  # a little ahead of the IMU: go on at the mean force of the last tenth of a second
            before = min(bisect_left(times, times[after] - 0.1), after - 1)
        else:
            before = after - 1
        share = (t - times[before]) / (times[after] - times[before])
        (x0, y0, z0), (x1, y1, z1), (x, y, z) = antenna[before], antenna[after], self.velocity
        return x - x0 - share * (x1 - x0), y - y0 - share * (y1 - y0), z - z0 - share * (z1 - z0)

    def mean_force(self, start: float, end: float) -> Vector:
        """Return the mean specific force at the antenna between two times, in the free frame."""
        (x0, y0, z0), (x1, y1, z1), span = self.gain_since(start), self.gain_since(end), end - start
        return (x0 - x1) / span, (y0 - y1) / span, (z0 - z1) / span
