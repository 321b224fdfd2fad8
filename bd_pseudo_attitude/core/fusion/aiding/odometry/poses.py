"""Turns an odometry's poses into strides. A restart or a closed loop then spoils one stride, and that is dropped."""

from __future__ import annotations

from math import dist, hypot, inf, radians
from typing import NamedTuple

from ....frames import is_rotation
from ....samples import Quaternion, Vector
from ....settings import Settings
from ...interface import FusionSettings
from ...rotations import IDENTITY, inverse, normalised, product, rotate, rotation_vector
from ...step import FRESH
from ..feed import Feed, take_due

# Limits
FARTHEST = 1e8  # m from its origin
SHORTEST = 0.04  # s between the poses that are kept
LEAST_JUMPS = (0.15, radians(4.0))  # m and rad by which a pose may differ from where the last two lead
SWERVES = (5.0, 2.0)  # m/s^2 and rad/s^2 by which a vehicle adds to that
USUAL_JUMPS, JUMP_GAIN = 6.0, 0.1  # and times the mean difference, which each pose moves by this share
NEWS = 5.0  # s for which a jump is reported

BLANK = "the odometry's poses are blank, as when it has lost its track, and are left out"
JUMPED = "the odometry has jumped, as at a restart or when a loop closes, and is followed from there"


class ExternalPose(NamedTuple):
    """The pose of a lidar or a camera, in any frame of its odometry's own."""

    t: float
    position: Vector
    quaternion: Quaternion


class Stride(NamedTuple):
    """The mean motion between two poses, on the body's axes at the second, by the mounting that is set."""

    t: float  # of the second
    duration: float
    velocity: Vector
    rate: Vector
    given: FusionSettings  # which have that mounting


class _Kept(NamedTuple):
    t: float
    pose: ExternalPose
    continues: bool  # whether it is in the frame of the one before


class _Jumps:
    """Finds them in a velocity or in a rate."""

    def __init__(self, least: float, swerve: float) -> None:
        self._least, self._swerve, self._usual = least, swerve, 0.0
        self._before: list[Vector] = []  # the latest that was sound, and one that was not if that is later

    def has(self, motion: Vector, interval: float) -> bool:
        """Tell whether there is one in this interval. A sudden motion that goes on is real."""
        limit = self._least + 0.5 * self._swerve * interval**2 + USUAL_JUMPS * self._usual
        jump = min((dist(motion, each) for each in self._before), default=0.0) * interval
        self._usual += JUMP_GAIN * (min(jump, limit) - self._usual)
        self._before = [*self._before[:1], motion] if jump > limit else [motion]
        return jump > limit


class Poses(Feed):
    """Gives one stride for each step, from the last pose that was taken to the latest that is due."""

    samples = (ExternalPose,)

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self._last: ExternalPose | None = None  # that has arrived
        self._taken: ExternalPose | None = None
        self.latest: Stride | None = None  # between the last two that have arrived
        self._shifts, self._turns = map(_Jumps, LEAST_JUMPS, SWERVES)
        self._jumped_at = -inf

    def add(self, sample: ExternalPose) -> None:
        """Take a pose as it arrives."""
        last = self._last
        if last and -FRESH < sample.t - last.t < SHORTEST:
            return
        if not (is_rotation(sample.quaternion) and hypot(*sample.position) < FARTHEST and abs(sample.t) < inf):
            self._last, self.complaint = None, BLANK
            return
        self._last = pose = sample._replace(quaternion=normalised(sample.quaternion))
        continues = False
        if last and 0.0 < pose.t - last.t < FRESH:
            _, interval, velocity, rate, _ = stride = self._stride(last, pose)
            continues = not (self._shifts.has(velocity, interval) | self._turns.has(rate, interval))
            if continues:
                self.latest = stride
            else:
                self._jumped_at = pose.t
        self.complaint = JUMPED if 0.0 <= pose.t - self._jumped_at < NEWS else ""
        self.waiting.append(_Kept(pose.t, pose, continues))

    def take(self, now: float) -> list[Stride]:
        """Return the strides that have ended by the IMU's time `now`: one, unless a jump parts them."""
        strides, first = [], self._taken
        for _, pose, continues in take_due(self.waiting, now):
            last, self._taken = self._taken, pose
            if not (continues and first and 0.0 < pose.t - first.t < FRESH):
                strides += self._between(first, last)
                first = pose
        return strides + self._between(first, self._taken)

    def _between(self, first: ExternalPose | None, last: ExternalPose | None) -> list[Stride]:
        return [self._stride(first, last)] if first and last and first is not last else []

    def _stride(self, first: ExternalPose, last: ExternalPose) -> Stride:
        given, duration, back = self.fusion_settings, last.t - first.t, inverse(last.quaternion)
        mounting, factor = given.external_odom_mounting or IDENTITY, given.external_odom_scale / duration
        x, y, z = (factor * (end - start) for start, end in zip(first.position, last.position))
        p, q, r = (-each / duration for each in rotation_vector(product(back, first.quaternion)))
        return Stride(last.t, duration, rotate(product(mounting, back), (x, y, z)), rotate(mounting, (p, q, r)), given)
