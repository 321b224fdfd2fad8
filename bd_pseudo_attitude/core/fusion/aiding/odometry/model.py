"""An odometry's strides, against the velocity on the body's axes and against the gyro."""

from __future__ import annotations

from math import degrees, hypot, radians, sqrt

import numpy as np

from ...filter.delayed import Then
from ...filter.states import BG, BODY, GYRO_SCALE, SG, SOLUTION, VELOCITY, Block, Prior
from ...interface import ODOMETRY_ANGLES, ODOMETRY_ARM, ODOMETRY_SCALE, angles_of
from ...rotations import IDENTITY, cross, inverse, matrix, product, rotate, skew, turn
from ...step import LEVEL, LIMIT, UP, Step
from ...strapdown import mean_reading
from ..aid import Aid, Fault, Jump, Measurement, Proposal, Source
from ..noise import OpenNoise
from .poses import Poses, Stride
from .survey import Survey

MOUNTING = Block(
    "odometry_mounting", 3, BODY, watched=False
)  # the small turn of the sensor, beyond the one that is set
ARM = Block("odometry_arm", 3, BODY)  # from the IMU to the sensor
SCALE = Block("odometry_scale_error")  # its distance is (1 + scale) times the true one
DELAY = Block("odometry_delay", lasting=True, limits=(-0.6, 2.0))
VEER = Block("odometry_veer", 3, BODY)  # rad/m by which its attitude drifts

LEFT_OUT = "not fit the other sensors, and is left out"
WRONG = Fault("ODOMETRY_WRONG", 8.0, "a wrong odometry", f"the odometry's motion does {LEFT_OUT}")
WRONG_TURN = Fault("ODOMETRY_TURN_WRONG", 8.0, "a wrong turn of the odometry", f"the odometry's turn does {LEFT_OUT}")
FLAT = Fault("ODOMETRY_FLAT", 3.0, "an odometry in the plane")  # as a planar lidar's is, which is no fault
SCALED = Fault("ODOMETRY_SCALED", 10.0, "another scale of the odometry")
VEERS = Fault("ODOMETRY_VEERS", 6.0, "a drift of the odometry")
TRAVEL = Source("external_odom", WRONG, VELOCITY, on_body_axes=True, noise=OpenNoise)
RISE = Source("external_odom_climb", FLAT, VELOCITY, vertical=True, noise=OpenNoise)
LEAN = Source("external_odom_tilt", FLAT._replace(name="ODOMETRY_LEVEL"), vertical=True, noise=OpenNoise)
TURN = Source("external_odom_turn", WRONG_TURN, noise=OpenNoise)
ROWS = {TRAVEL: LEVEL, RISE: UP, LEAN: slice(3, 5), TURN: slice(5, 6)}

# Physics
MOUNTING_SIGMA, MOUNTING_WALK = radians(1.5), radians(0.01)
SCALE_SIGMA, SCALE_WALK = 0.05, 0.001
DELAY_SIGMA = 0.05  # s
VEER_SIGMA, VEER_WALK = radians(0.02), radians(0.001)  # rad/m
FINEST = (0.002, radians(0.01))  # m and rad of a stride's error, at the least
FIRST_JITTER = (0.04, radians(0.3))  # and until that has been learnt
JITTER_DISTANCE = 1.0  # m of a stride in which its error grows by as much again
SLIP, SKID = 0.005, 0.005  # shares of the distance and of the turn, at the least
ERROR_TIME = 0.3  # s

# Limits
FAULT_SHARE, FAULT_RATE = 0.6, radians(5.0)  # of its speed by which a faulty odometry is off, and rad/s
KNOWN_ARM, KNOWN_SCALE = 0.05, 0.025  # sigmas below which a log has shown them
USUAL_SCALES = (0.85, 1.15)


class OdometryAid(Aid[Stride]):
    """In a stride of the duration T, the body turns by the rotation D, and has the mean velocity u and rate w on its axes.

    velocity = (1 + scale) M' (u + (I - D') arm / T)
    rate     = M' w + veer speed
    """

    name, feed, takes, sources = "external_odom", Poses, Stride, (TRAVEL, RISE, LEAN, TURN)
    blocks, delays = (MOUNTING, ARM, SCALE, DELAY, VEER), (DELAY,)
    jumps = (
        Jump(SCALED, SCALE, 0.5, walk=0.005, never=(-1.3, -0.7)),  # one that stands still has no scale
        Jump(VEERS, VEER, radians(0.3), walk=radians(0.01), vertical=True),
    )
    options = (*ODOMETRY_ANGLES, *ODOMETRY_ARM, ODOMETRY_SCALE)

    def priors(self, first: Stride) -> list[Prior]:
        """No driver's covariance can be trusted, so none plays a part."""
        self._survey, self._given, fit, arm = Survey(), first.given, self.tuning.aiding, first.given.external_odom_arm
        return [
            Prior(MOUNTING_SIGMA, walk=MOUNTING_WALK),
            Prior(fit.stated_arm if any(arm) else fit.arm, arm),
            Prior(SCALE_SIGMA, walk=SCALE_WALK),
            Prior(DELAY_SIGMA),
            Prior(VEER_SIGMA, walk=VEER_WALK),
        ]

    def stamp(self, observation: Stride) -> float:
        """The mean velocity is nearly that of the stride's middle."""
        return observation.t - 0.5 * observation.duration

    def predict(self, observation: Stride, step: Step) -> None:
        """Survey it while the receiver shows the motion."""
        if step.proved and not step.dropout:
            self._survey.add(observation, self.kalman, step, self.stamp(observation) - self.kalman[DELAY])

    def model(self, observation: Stride, then: Then, step: Step) -> Measurement | None:
        """The IMU must have measured the whole stride, on the vehicle's axes."""
        kalman, duration, half = self.kalman, observation.duration, 0.5 * observation.duration
        middle = step.imu.t - then.past.lag
        if middle - half < step.oldest or not step.trusted:
            return None
        start, end = (Then(kalman, step.history.at(middle + each)) for each in (-half, half))
        to_sensor, factor = matrix(turn(*kalman[MOUNTING])).T, 1.0 + kalman[SCALE]

        on_body, of_solution, first = then.body_velocity(over_ground=True)
        onward, swung = end.rotation.T.dot(then.rotation), (np.eye(3) - end.rotation.T.dot(start.rotation)) / duration
        curved = end.rotation.T.dot(then.mean_velocity_beyond(start, end)) + swung.dot(kalman[ARM])
        velocity = to_sensor.dot(onward.dot(on_body) + curved)
        speed = hypot(*observation.velocity)
        real = kalman.linearisation.share_of(float(velocity.dot(velocity)), LIMIT * kalman.speed_variance)
        linearised = real * to_sensor.dot(onward.dot(first) + curved)

        earth = then.rotation.T.dot((0.0, step.place.rotation_north, step.place.rotation_up))
        read = mean_reading(start.past, end.past, step.imu.corrections.gyro_scale) - kalman.x[BG]
        kept = 1.0 - kalman.x[SG]
        rate = to_sensor.dot(kept * read - earth)
        of_bias = np.zeros((3, SOLUTION.size))
        of_bias[:, BG] = -to_sensor * kept
        none = np.zeros((3, 3))
        H = {
            SOLUTION: np.vstack((factor * to_sensor.dot(onward).dot(of_solution), of_bias)),
            GYRO_SCALE: np.vstack((none, -to_sensor * read)),
            MOUNTING: np.vstack((factor * skew(*linearised.tolist()), skew(*rate.tolist()))),
            ARM: np.vstack((factor * to_sensor.dot(swung), none)),
            SCALE: np.append(linearised, none[0]),
            VEER: np.vstack((none, speed * np.eye(3))),
        }
        predicted = np.append(factor * velocity, rate + speed * np.array(kalman[VEER]))

        # On axes that turn, u' = R' a - w x u.
        gaining = np.subtract(rotate(inverse(then.attitude), then.acceleration()), cross(then.rate, on_body))
        gaining *= factor * kalman.linearisation.level_significance
        turning, shaking = np.subtract(end.rate, start.rate) / duration, max(step.imu.angle_noise) / step.imu.duration
        rate_noise = 2.0 * shaking * step.imu.samples / step.imu.duration / duration**2
        turning *= kalman.linearisation.share_of(float(turning.dot(turning)), LIMIT * rate_noise)

        shortening = 0.5 * (speed * kalman.yaw_variance) ** 2  # a yaw shortens the velocity by yaw^2 / 2
        moving = (FINEST[0] / duration) ** 2 + (SLIP * speed) ** 2 + shortening
        spinning = (FINEST[1] / duration) ** 2 + SKID**2 * float(rate.dot(rate)) + shaking / duration
        spinning += max(step.imu.missed_angle) / duration**2
        growth = (1.0 + (speed * duration / JITTER_DISTANCE) ** 2) / duration**2
        return Measurement(
            ROWS,
            np.subtract(observation.velocity + observation.rate, predicted),
            H,
            [moving] * 3 + [spinning] * 3,
            rate=np.append(to_sensor.dot(onward).dot(gaining), turning),
            error_time=ERROR_TIME,
            fault_size={TRAVEL: FAULT_SHARE * speed, RISE: FAULT_SHARE * speed, LEAN: FAULT_RATE, TURN: FAULT_RATE},
            stated=[FIRST_JITTER[0] ** 2 * growth] * 3 + [FIRST_JITTER[1] ** 2 * growth] * 3,
        )

    def proposal(self) -> Proposal:
        """The survey's has the word where it is far from what is set, and otherwise the filter's."""
        kalman, given = self.kalman, self._given
        mounting = given.external_odom_mounting or IDENTITY
        if askew := self._survey.turn():
            values = dict(zip(ODOMETRY_ANGLES, angles_of(product(askew, mounting), 0)))
            return Proposal(values, complaint="the odometry's axes are not as set, so it does not fit: set")
        scale = self._survey.scale() or 1.0
        if not USUAL_SCALES[0] < scale < USUAL_SCALES[1]:
            values = {ODOMETRY_SCALE: float(f"{scale * given.external_odom_scale:.3g}")}
            return Proposal(values, complaint="the odometry's distances are off by a factor: they fit")
        angles, scale = angles_of(product(turn(*kalman[MOUNTING]), mounting), 2), 1.0 / (1.0 + kalman[SCALE])
        turned, arm, scaled = (np.sqrt(np.abs(kalman.variance(each))) for each in (MOUNTING, ARM, SCALE))
        found = [(name, x, degrees(max(turned))) for name, x in zip(ODOMETRY_ANGLES, angles)]
        found += [each for each in zip(ODOMETRY_ARM, kalman[ARM], arm.tolist()) if each[2] < KNOWN_ARM]
        if scaled < KNOWN_SCALE:
            found.append((ODOMETRY_SCALE, *(each * given.external_odom_scale for each in (scale, float(scaled)))))
        return Proposal({name: x for name, x, _ in found}, {name: sigma for name, _, sigma in found})
