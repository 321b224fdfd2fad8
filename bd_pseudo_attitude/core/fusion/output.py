"""The attitude at each IMU sample, from the filter's last step and the gyros since."""

from __future__ import annotations

from math import atan2, hypot, inf, pi, sqrt, tau

from ..samples import Quaternion, Vector
from ..settings import Settings
from .alignment import Hypothesis
from .interface import OK, FusedAttitude, FusionStatus
from .kalman import ATTITUDE
from .rotations import IDENTITY, inverse, product, rotate
from .strapdown import Strapdown

# Limits
SIGMA_STEP = 0.05  # rad, or rad/s, of change after which the sigmas are worked out again

ENU_TO_NED: Quaternion = (sqrt(0.5), sqrt(0.5), 0.0, 0.0)


class Output:
    """Adds to the filter's covariance what it has no states for: axes that are not square, timing, and misfit."""

    def __init__(self, settings: Settings, mounting: Quaternion | None) -> None:
        self._fit, self._mounting = settings.constants.inertial, mounting
        self._ned = settings.output_convention == "ned"
        self._activity = 0.0  # recent mean square of the rate of roll and pitch
        self._sigmas: Vector = (pi, pi, pi)
        self._turning, self._projected_at = inf, 0.0  # the rate and the time for which they were worked out
        self._alignment = self._quaternion = IDENTITY
        self._about_east = self._east_north = self._about_north = self._about_up = 0.0  # covariance of the attitude

    def note_rate(self, rate: Vector, duration: float) -> None:
        """Take the rate of one step."""
        rolling, pitching, _ = rate
        self._activity += (rolling**2 + pitching**2 - self._activity) * duration / (duration + self._fit.coupling_time)

    def follow(self, leader: Hypothesis) -> None:
        """Take a filter's present alignment and covariance."""
        (east, both, _), (_, north, _), (_, _, up) = leader.kalman.covariance[ATTITUDE, ATTITUDE].tolist()
        coupled = self._fit.cross_coupling**2 * self._activity
        tilt = coupled + leader.doubt_tilt**2
        self._alignment, self._east_north = leader.kalman.alignment, both
        self._about_east, self._about_north = east + tilt, north + tilt
        self._about_up = up + 4.0 * coupled + leader.doubt_heading**2
        self._turning = inf

    def attitude(self, status: FusionStatus, strapdown: Strapdown, period: float) -> FusedAttitude:
        """Return the attitude at the latest sample. Unless `status` is OK, the heading has no meaning."""
        quaternion = x, y, z, w = product(self._alignment, strapdown.attitude)
        # The body's x axis in the world, and the upward parts of its y and z axes.
        east, north, rise = 1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)
        left_up, top_up = 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)
        level = east * east + north * north + 1e-12

        heading, pitch, roll = atan2(east, north) % tau, atan2(rise, sqrt(level)), atan2(left_up, top_up)
        rate, force = strapdown.rate, strapdown.force
        turning = hypot(*rate)
        if not abs(turning - self._turning) + (strapdown.t - self._projected_at) * turning < SIGMA_STEP:
            self._turning, self._projected_at = turning, strapdown.t
            self._sigmas = self._projected(east, north, rise, self._fit.sample_time * period * turning)
        heading_sigma, pitch_sigma, roll_sigma = self._sigmas
        if self._mounting:
            back = inverse(self._mounting)
            quaternion, rate, force = product(quaternion, self._mounting), rotate(back, rate), rotate(back, force)
        if self._ned:
            quaternion = product(ENU_TO_NED, quaternion)
        (x, y, z, w), (a, b, c, d) = quaternion, self._quaternion
        self._quaternion = quaternion if a * x + b * y + c * z + d * w >= 0.0 else (-x, -y, -z, -w)
        return FusedAttitude(
            strapdown.t, status, heading, pitch, roll, heading_sigma if status is OK else pi, pitch_sigma, roll_sigma,
            self._quaternion, rate, force,
        )  # fmt: skip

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
