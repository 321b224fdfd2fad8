"""An odometry's strides, against the velocity on the body's axes."""

from __future__ import annotations

from math import degrees, hypot, sqrt

import numpy as np

from ...filter.delayed import Then
from ...filter.states import BODY, SOLUTION, VELOCITY, Block, Prior
from ...interface import ODOMETRY_ANGLES, ODOMETRY_ARM, ODOMETRY_SCALE, angles_of
from ...rotations import IDENTITY, matrix, product, skew, turn
from ...step import ALL, LIMIT, Step
from ..aid import Aid, Fault, Jump, Measurement, Proposal, Source
from ..noise import OpenNoise
from .poses import Poses, Stride
from .sensor import DELAY, MOUNTING, PRIORS
from .survey import Survey

ARM = Block("odometry_arm", 3, BODY)  # from the IMU to the sensor
SCALE = Block("odometry_scale_error")  # its distance is (1 + scale) times the true one

WRONG = Fault(
    "ODOMETRY_WRONG", 8.0, "a wrong odometry", "the odometry's motion does not fit the other sensors, and is left out"
)
SCALED = Fault("ODOMETRY_SCALED", 10.0, "another scale of the odometry")  # the scale speaks for itself
ASKEW = "the odometry does not fit the IMU, and is left out: it has failed, or is not mounted as it is set"
TRAVEL = Source("external_odom", WRONG, VELOCITY, on_body_axes=True, noise=OpenNoise)

# Physics
SCALE_PRIOR = Prior(0.05, walk=0.001)
FINEST, FIRST_JITTER = 0.002, 0.04  # m of a stride's error: at the least, and until that has been learnt
SLIP, FIRST_SLIP = 0.01, 0.04  # shares of its distance, likewise
ERROR_TIME = 0.5  # s for which an error lasts
FAULT_SHARE, LEAST_FAULT = 0.6, 0.25  # of its speed, and m/s, by which a faulty odometry is off

# Limits
KNOWN_ARM, KNOWN_SCALE = 0.05, 0.025  # sigmas below which a log has shown them
USUAL_SCALES, REACH = (0.85, 1.15), 1.5  # and the factor within which the filter finds the scale itself


class OdometryTravel(Aid[Stride]):
    """In a stride of the duration T, the body turns by D and has the mean velocity u, on its axes at the end.

    velocity = (1 + scale) mounting' (u + (I - D') arm / T)
    """

    name, feed, takes, sources = "external_odom", Poses, Stride, (TRAVEL,)
    blocks, delays = (MOUNTING, DELAY, ARM, SCALE), (DELAY,)
    # A lidar's scale holds, and a camera's drifts. One that stalls has no scale.
    jumps = (Jump(SCALED, SCALE, 0.5, walk=0.007, never=(-1.3, -0.7), suspected=True),)
    options = (*ODOMETRY_ANGLES, *ODOMETRY_ARM, ODOMETRY_SCALE)

    def priors(self, first: Stride) -> list[Prior]:
        """The settings are those of the strides, since they may be later than the filter's."""
        self._survey, self._given, fit, arm = Survey(), first.given, self.tuning.aiding, first.given.external_odom_arm
        self._surveyed = 1.0  # the factor on the strides, beyond which the scale counts
        return [*PRIORS, Prior(fit.stated_arm if any(arm) else fit.arm, arm), SCALE_PRIOR]

    def stamp(self, observation: Stride) -> float:
        """The mean velocity is nearly that of the stride's middle."""
        return observation.t - 0.5 * observation.duration

    def predict(self, observation: Stride, step: Step) -> None:
        """Go on surveying. A scale far beyond the filter's reach, as a single camera has, is taken from that."""
        self._survey.add(observation, self.kalman, step, self.stamp(observation) - self.kalman[DELAY])
        if (scale := self._survey.scale()) and not 1.0 / REACH < scale / self.factor < REACH:
            self._surveyed = scale
            self.kalman.reset(SCALE, SCALE_PRIOR)

    @property
    def factor(self) -> float:
        """The true distance per distance of a stride."""
        return float(self._surveyed / max(1.0 + self.kalman[SCALE], 0.01))

    def model(self, observation: Stride, then: Then, step: Step) -> Measurement | None:
        """The IMU must have measured the whole stride, on the vehicle's axes."""
        kalman, duration, half = self.kalman, observation.duration, 0.5 * observation.duration
        middle = step.imu.t - then.past.lag
        if middle - half < step.oldest or not step.trusted or self._survey.contradicted:
            return None
        start, end = (Then(kalman, step.history.at(middle + each)) for each in (-half, half))
        on_body, of_solution, first = then.body_velocity(over_ground=True)
        onward = end.rotation.T.dot(then.rotation)
        swung = (np.eye(3) - end.rotation.T.dot(start.rotation)) / duration
        beyond = end.rotation.T.dot(then.mean_velocity_beyond(start, end)) + swung.dot(kalman[ARM])
        to_sensor, factor = matrix(turn(*kalman[MOUNTING])).T, 1.0 + kalman[SCALE]
        velocity = to_sensor.dot(onward.dot(on_body) + beyond)
        real = kalman.linearisation.share_of(float(velocity.dot(velocity)), LIMIT * kalman.speed_variance)
        linearised = real * to_sensor.dot(onward.dot(first) + beyond)
        H = {
            SOLUTION: factor * to_sensor.dot(onward).dot(of_solution),
            MOUNTING: factor * skew(*linearised.tolist()),
            ARM: factor * to_sensor.dot(swung),
            SCALE: linearised,
        }
        gaining = then.body_acceleration(on_body)
        read = np.multiply(self._surveyed, observation.velocity)
        speed = hypot(*read)
        shortening = 0.5 * (speed * kalman.yaw_variance) ** 2  # a yaw shortens the velocity by yaw^2 / 2
        return Measurement(
            {TRAVEL: ALL},
            read - factor * velocity,
            H,
            [(FINEST / duration) ** 2 + (SLIP * speed) ** 2 + shortening] * 3,
            rate=factor * kalman.linearisation.level_significance * to_sensor.dot(onward).dot(gaining),
            error_time=ERROR_TIME,
            fault_size=max(FAULT_SHARE * speed, LEAST_FAULT),
            stated=[(FIRST_JITTER / duration) ** 2 + (FIRST_SLIP * speed) ** 2] * 3,
        )

    def proposal(self) -> Proposal:
        """The survey has the word where it is far from what is set, and otherwise the filter."""
        kalman, mounting, set_scale = self.kalman, self._given.external_odom_mounting, self._given.external_odom_scale
        if askew := self._survey.turn():
            values = dict(zip(ODOMETRY_ANGLES, angles_of(product(askew, mounting or IDENTITY), 0)))
            return Proposal(values, complaint="the odometry's sensor is not mounted as it is set: it fits")
        if self._survey.contradicted:
            return Proposal({}, complaint=ASKEW)
        if not USUAL_SCALES[0] < (scale := self._survey.scale() or 1.0) < USUAL_SCALES[1]:
            values = {ODOMETRY_SCALE: float(f"{scale * set_scale:.3g}")}
            return Proposal(
                values, complaint="the odometry's distances are off by a factor, which is allowed for: they fit"
            )
        turned, moved = (np.sqrt(np.abs(kalman.variance(each))).tolist() for each in (MOUNTING, ARM))
        angles = angles_of(product(turn(*kalman[MOUNTING]), mounting or IDENTITY), 2)
        found = [(name, angle, degrees(max(turned))) for name, angle in zip(ODOMETRY_ANGLES, angles)]
        found += [(name, x, sigma) for name, x, sigma in zip(ODOMETRY_ARM, kalman[ARM], moved) if sigma < KNOWN_ARM]
        if (sigma := sqrt(abs(kalman.variance(SCALE)))) < KNOWN_SCALE:
            found.append((ODOMETRY_SCALE, set_scale * self.factor, set_scale * self.factor * sigma))
        return Proposal({name: x for name, x, _ in found}, {name: sigma for name, _, sigma in found})
