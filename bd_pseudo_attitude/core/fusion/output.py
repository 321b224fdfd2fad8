"""The attitude and the position at each IMU sample, from the filter's last step and the IMU since."""

from __future__ import annotations

from math import atan2, exp, hypot, inf, pi, sqrt, tau
from typing import NamedTuple

import numpy as np

from ..frames import ENU_TO_NED
from ..intake.fixes import NO_ALTITUDE_VARIANCE
from ..samples import Array, Vector, record
from ..settings import Settings
from ..tuning import InertialTuning
from .filter.delayed import OF_VELOCITY
from .filter.inertial import Frame
from .filter.states import BA, BG, PHI, SOLUTION, P, V
from .interface import OK, FusedAttitude, FusionSettings, FusionStatus, Navigation
from .rotations import IDENTITY, inverse, matrix, product, rotate, skew, turn
from .step import Doubt
from .strapdown import Moment

ON_LEVEL_AXES = np.diag((1.0, 1.0, 0.0))

# Limits
SIGMA_STEP = 0.05  # rad, or rad/s, of change after which the sigmas are worked out again


class Solution(NamedTuple):
    """What a filter knows at the end of a step."""

    frame: Frame
    state: Array  # of the blocks in SOLUTION, at the least
    covariance: Array
    doubt: Doubt
    has_height: bool


class _Motion(NamedTuple):
    """The leading filter's, at its last step."""

    position: Vector  # from its site
    velocity: Vector
    position_sigma: float  # on the worse level axis
    position_covariance: Array
    velocity_covariance: Array  # on the body's axes
    bias_variance: float  # of the worst gyro


class Output:
    """Adds to the filter's covariance what it has no states for: skewed axes, timing, misfit and rivals."""

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self._fit, self._mounting = settings.constants.inertial, fusion.mounting
        self._mounting_variances = fusion.mounting_variances  # of tilt and of yaw
        self.change(settings, fusion.remove_gravity_vector)
        self._gravity = 0.0  # what is taken off the force
        self._activity = 0.0  # recent mean square of the rate of roll and pitch
        self._sigmas: Vector = (pi, pi, pi)
        self._turning, self._projected_at = inf, 0.0  # the rate and the time for which they were worked out
        self._alignment = self._quaternion = IDENTITY
        self._about_east = self._east_north = self._about_north = self._about_up = 0.0  # covariance of the attitude
        self._bias_shift = [0.0, 0.0, 0.0]
        self._late = 0.0  # s; the sigma of the IMU's stamps
        self._solution: Solution | None = None
        self._motion: _Motion | None = None  # worked out when it is first asked for

    def change(self, settings: Settings, remove_gravity: bool) -> None:
        """Take the form of the output."""
        self._ned, self._remove_gravity = settings.output_convention == "ned", remove_gravity

    def note_rate(self, rate: Vector, duration: float) -> None:
        """Take the rate of one step."""
        rolling, pitching, _ = rate
        self._activity += (rolling**2 + pitching**2 - self._activity) * duration / (duration + self._fit.coupling_time)

    def follow(self, solution: Solution) -> None:
        """Take a filter's solution at the end of a step."""
        (alignment, _, _, gravity), doubt = solution.frame, solution.doubt
        (east, both, _), (_, north, _), (_, _, up) = solution.covariance[PHI, PHI].tolist()
        shift = _if_calibrated(solution, self._fit)
        self._alignment, self._bias_shift = product(turn(*shift[PHI]), alignment), shift[BA]
        self._gravity = -gravity[2] if self._remove_gravity else 0.0
        skewed, (mounting_tilt, mounting_yaw) = self._fit.cross_coupling**2 * self._activity, self._mounting_variances
        tilt, yaw = doubt.tilt + skewed + mounting_tilt, doubt.yaw + 4.0 * skewed + mounting_yaw
        self._about_east, self._east_north, self._about_north, self._about_up = (
            east + tilt,
            both,
            north + tilt,
            up + yaw,
        )
        self._late = sqrt(doubt.timing)
        self._solution, self._turning, self._motion = solution, inf, None

    def attitude(self, t: float, status: FusionStatus, moment: Moment, period: float) -> FusedAttitude:
        """Return the attitude at a sample since that step. Unless `status` is OK, the heading has no meaning."""
        lead, free_attitude, rate, (fx, fy, fz), _, _ = moment
        quaternion = x, y, z, w = product(self._alignment, free_attitude)
        # The body's x axis in the world, and the upward parts of its y and z axes.
        east, north, rise = 1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)
        left_up, top_up = 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)
        level = east * east + north * north + 1e-12

        heading, pitch, roll = atan2(east, north) % tau, atan2(rise, sqrt(level)), atan2(left_up, top_up)
        (bx, by, bz), gravity = self._bias_shift, self._gravity
        force = fx - bx - gravity * rise, fy - by - gravity * left_up, fz - bz - gravity * top_up
        turning = hypot(*rate)
        if not abs(turning - self._turning) + (lead - self._projected_at) * turning < SIGMA_STEP:
            self._turning, self._projected_at = turning, lead
            timing = hypot(self._fit.sample_time * period, self._late)
            self._sigmas = self._projected(east, north, rise, timing * turning)
        heading_sigma, pitch_sigma, roll_sigma = self._sigmas
        if self._mounting:
            back = inverse(self._mounting)
            quaternion, rate, force = product(quaternion, self._mounting), rotate(back, rate), rotate(back, force)
        if self._ned:
            quaternion = product(ENU_TO_NED, quaternion)
        (x, y, z, w), (a, b, c, d) = quaternion, self._quaternion
        self._quaternion = quaternion if a * x + b * y + c * z + d * w >= 0.0 else (-x, -y, -z, -w)
        return record(FusedAttitude, (
            t, status, heading, pitch, roll, heading_sigma if status is OK else pi, pitch_sigma, roll_sigma,
            self._quaternion, rate, force,
        ))  # fmt: skip

    def _projected(self, east: float, north: float, rise: float, timing: float) -> Vector:
        """Return the sigmas of heading, pitch and roll where the body's x axis is (east, north, rise).

        With the error split along the heading, across it and up:
            d(roll) = along / cos(pitch),  d(pitch) = across,  d(heading) = up + along tan(pitch)
        """
        about_east, about_north, level = self._about_east, self._about_north, east * east + north * north + 1e-12
        along = abs(east * (east * about_east + 2.0 * north * self._east_north) + north * north * about_north) / level
        return (
            min(sqrt(abs(self._about_up) + (along * rise * rise + timing * timing) / level), pi),
            min(sqrt(abs(about_east + about_north - along) + timing * timing), pi),
            min(sqrt((along + timing * timing) / level), pi),
        )

    def navigation(self, moment: Moment, rate_noise: float) -> Navigation | None:
        """Return the position and the velocity at a sample since that step.

        p = p0 + v0 dt + A displacement + g dt^2 / 2,   v = v0 + A gain + g dt
        """
        solution = self._solution
        if solution is None:
            return None
        motion = self._motion = self._motion or _motion_of(solution)
        (east, north, up), (ve, vn, vu) = motion.position, motion.velocity
        (alignment, _, site, gravity), (lead, attitude, rate, _, gain, displacement) = solution.frame, moment
        (gx, gy, gz), (x, y, z) = rotate(alignment, gain), rotate(alignment, displacement)
        pull_east, pull_north, pull_up = gravity
        if site:
            site, _ = site.moved(
                east + x + (ve + 0.5 * pull_east * lead) * lead,
                north + y + (vn + 0.5 * pull_north * lead) * lead,
                up + z + (vu + 0.5 * pull_up * lead) * lead,
            )
        velocity = ve + gx + pull_east * lead, vn + gy + pull_north * lead, vu + gz + pull_up * lead
        return record(Navigation, (
            site, velocity, motion.position_sigma, solution.has_height,
            motion.position_covariance, motion.velocity_covariance,
            product(self._alignment, attitude), rate, rate_noise + motion.bias_variance,
        ))  # fmt: skip


def _if_calibrated(solution: Solution, fit: InertialTuning) -> list[float]:
    """Return what the state gains from the chance that the accelerometer is calibrated, as most are.

    The filter's prior on the level biases b is that of a raw chip, and so the sigmas cover one. The prior of a
    calibrated one is the same with a measurement b = 0 of variance r. Its update is weighed by Bayes' factor:
        N(b; 0, P + r) / N(0; 0, prior + r)
    """
    level, narrow, wide = slice(BA.start, BA.stop - 1), fit.accel_bias**2, fit.accel_offset**2
    if narrow >= wide:
        return [0.0] * SOLUTION.size
    noise, (x, y) = narrow * wide / (wide - narrow), solution.state[level].tolist()
    (xx, xy), (_, yy) = solution.covariance[level, level].tolist()
    xx, yy = xx + noise, yy + noise
    determinant = max(xx * yy - xy * xy, noise * noise)
    along_x, along_y = (yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant
    odds = exp(-0.5 * abs(x * along_x + y * along_y)) * (wide + noise) / sqrt(determinant)
    weight = fit.calibrated * odds / (fit.calibrated * odds + 1.0 - fit.calibrated)
    shift: list[float] = (solution.covariance[: SOLUTION.size, level] @ (-weight * along_x, -weight * along_y)).tolist()
    return shift


def _motion_of(solution: Solution) -> _Motion:
    frame, state, covariance, doubt, has_height = solution
    to_body, values = matrix(frame.attitude).T, state.tolist()
    position = covariance[P, P] + doubt.position * ON_LEVEL_AXES
    if not has_height:
        position[2, 2] += NO_ALTITUDE_VARIANCE
    if doubt.timing:
        position += doubt.timing * np.outer(state[V], state[V])
    (east, both, _), (_, north, _), _ = position.tolist()
    sigma = sqrt(abs(0.5 * (east + north) + hypot(0.5 * (east - north), both)))
    # On the body's axes, the velocity's error is R' (dv + [v x] phi).
    G = OF_VELOCITY.copy()
    G[:, PHI] = skew(*values[V])
    velocity = G.dot(covariance[: SOLUTION.size, : SOLUTION.size]).dot(G.T) + doubt.velocity * ON_LEVEL_AXES
    bias_variance = max(covariance.diagonal()[BG].tolist())
    return _Motion(values[P], values[V], sigma, position, to_body.dot(velocity).dot(to_body.T), bias_variance)
