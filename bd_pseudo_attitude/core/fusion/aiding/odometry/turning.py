"""An odometry's turns, summed up to an attitude that drifts. That keeps its jitter apart, and bridges gaps."""

from __future__ import annotations

from math import hypot, inf, radians

import numpy as np

from ....samples import Array, Quaternion
from ...filter.delayed import Then
from ...filter.states import ATTITUDE, BG, BODY, GYRO_BIAS, PHI, TURNED, Block, Prior
from ...rotations import IDENTITY, ZERO, inverse, matrix, normalised, product, rotation_vector, turn
from ...step import LEVEL, LIMIT, UP, Step
from ..aid import Aid, Fault, Jump, Measurement, Source
from ..noise import WalkingNoise
from .poses import Poses, Stride
from .sensor import DELAY, MOUNTING, PRIORS

SUM = Block("odometry_attitude", 3, TURNED)  # the error of the sensor's attitude, as the strides sum it up
VEER = Block("odometry_veer", 3, BODY)  # rad/m by which they turn too far

WRONG = Fault(
    "ODOMETRY_TURN_WRONG",
    8.0,
    "a wrong turn of the odometry",
    "the odometry's turn does not fit the other sensors, and is left out",
)
FLAT = Fault("ODOMETRY_FLAT", 3.0, "an odometry in the plane")  # as a planar lidar's is, which is no fault
VEERS = Fault("ODOMETRY_VEERS", 6.0, "a drift of the odometry")
TURN = Source("external_odom_turn", WRONG, noise=WalkingNoise)
TILT = Source("external_odom_tilt", FLAT, vertical=True, noise=WalkingNoise)

# Physics
VEER_PRIOR = Prior(radians(0.02), walk=radians(0.001))
FINEST, FIRST_JITTER = radians(0.02), radians(0.5)  # of a pose: at the least, and until that has been learnt
DRIFT, SKID = radians(0.02), 0.005  # at the least: per root metre, and as a share of a turn
COLOUR = 3.0  # variance of the drift per that which the changes from stride to stride show
FAULT_SIZE = radians(2.0)


class OdometryTurning(Aid[Stride]):
    """sum = R mounting, one delay earlier. At each stride, sum = sum turn(rate T - veer distance)"""

    name, feed, takes, sources = "external_odom", Poses, Stride, (TURN, TILT)
    blocks, delays = (MOUNTING, DELAY, SUM, VEER), (DELAY,)
    jumps = (Jump(VEERS, VEER, radians(0.3), walk=radians(0.01), vertical=True),)
    noise: dict[Source, WalkingNoise]  # type: ignore[assignment]

    def priors(self, first: Stride) -> list[Prior]:
        """The sum has its own when it begins."""
        self._sum, self._summed_to = IDENTITY, -inf
        return [*PRIORS, Prior(0.0), VEER_PRIOR]

    def interrupt(self) -> None:
        """Begin the sum again."""
        self._summed_to = -inf

    def predict(self, observation: Stride, step: Step) -> None:
        """Move the sum's error into the sum, and add the stride."""
        kalman, duration = self.kalman, observation.duration
        self._sum, kalman[SUM] = product(turn(*kalman[SUM]), self._sum), ZERO
        if abs(observation.t - duration - self._summed_to) > 1e-3 and not self._begin(observation, step):
            return
        distance, angle = hypot(*observation.velocity) * duration, hypot(*observation.rate) * duration
        turned = np.multiply(observation.rate, duration) - np.multiply(kalman[VEER], distance)
        self._sum, self._summed_to = normalised(product(self._sum, turn(*turned.tolist()))), observation.t
        F, to_world = kalman.identity, matrix(self._sum)
        F[kalman.at[SUM], kalman.at[VEER]] = -distance * to_world
        kalman.propagate(F)
        least = DRIFT**2 * distance + (SKID * angle) ** 2
        drifts = [least + COLOUR * self.noise[each].walked(FIRST_JITTER**2, inf) for each in (TILT, TILT, TURN)]
        kalman.widen(SUM, (to_world * to_world).dot(drifts))

    def _begin(self, stride: Stride, step: Step) -> bool:
        """Take the filter's attitude at the stride's start, with its errors, and tell whether there is one."""
        kalman, start = self.kalman, stride.t - stride.duration - self.kalman[DELAY]
        if start < step.oldest:
            self.interrupt()
            return False
        then, at, F = Then(kalman, step.history.at(start)), kalman.at[SUM], kalman.identity
        self._sum = self._predicted(then)
        F[at, at], F[at, PHI], F[at, BG] = 0.0, np.eye(3), then.past.lag * then.rotation
        F[at, kalman.at[MOUNTING]], F[at, kalman.at[DELAY]] = then.rotation, -then.rotation.dot(self._rate(then, step))
        kalman.propagate(F)
        kalman.widen(SUM, FINEST**2 + max(each.variance(FIRST_JITTER**2, inf) for each in self.noise.values()))
        for each in self.noise.values():
            each.interrupt()
        return True

    def _predicted(self, then: Then) -> Quaternion:
        """Return the sensor's attitude as the filter has it."""
        return product(then.attitude, turn(*(then.bias_turn + self.kalman[MOUNTING]).tolist()))

    def _rate(self, then: Then, step: Step) -> Array:
        """Return the part of the rate that is more than the noise of one reading."""
        noise = max(step.imu.angle_noise) * step.imu.samples / step.imu.duration**2
        return np.multiply(then.rate, self.kalman.linearisation.share_of(hypot(*then.rate) ** 2, LIMIT * noise))

    def model(self, observation: Stride, then: Then, step: Step) -> Measurement | None:
        """The residual is the small turn from the filter's attitude to the sum, on the body's axes."""
        if self._summed_to != observation.t or not step.trusted:
            return None
        kalman, to_body = self.kalman, then.rotation.T
        return Measurement(
            {TILT: LEVEL, TURN: UP},
            rotation_vector(product(inverse(self._predicted(then)), product(turn(*kalman[SUM]), self._sum))),
            {ATTITUDE: to_body, GYRO_BIAS: then.past.lag * np.eye(3), MOUNTING: np.eye(3), SUM: -to_body},
            [FINEST**2] * 3,
            rate=self._rate(then, step),
            fault_size=FAULT_SIZE,
            stated=[FIRST_JITTER**2] * 3,
        )
