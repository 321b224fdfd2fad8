"""The receiver's velocity, and what can be assumed of one that it does not give."""

from __future__ import annotations

import numpy as np

from ..filter.delayed import Then
from ..filter.states import SOLUTION, VELOCITY, Block, Prior
from ..rotations import skew
from ..sensors.receiver import FIRST_NOISE, AssumedVelocity, Receiver, VelocityObservation
from ..step import ALL, LEVEL, UP, Doubt, Step
from .aid import Aid, Fault, Measurement, Source
from .antenna import DELAY, DELAY_CHANGED, LEVER_ARM, PARAMETERS, antenna_priors, imu_timing
from .noise import WhiteNoise

CLIMB_DELAY = Block("climb_delay")  # of the vertical velocity, beyond DELAY
WRONG = Fault(
    "VELOCITY_WRONG", 12.0, "a wrong GNSS velocity", "the GNSS velocity does not fit the other sensors, and is left out"
)
DOPPLER = Source("velocity", WRONG, VELOCITY, witness=True, noise=WhiteNoise)
WRONG_CLIMB = Fault(
    "CLIMB_WRONG", 12.0, "a wrong climb", "the GNSS climb does not fit the other sensors, and is left out"
)
CLIMB = Source("climb", WRONG_CLIMB, VELOCITY, vertical=True, witness=True, noise=WhiteNoise)
ASSUMED = Source("assumed_velocity")

# Limits
FAULT_SIZE = 1.5  # m/s, as of multipath
QUIET_ACCELERATION = 0.3  # m/s^2; a smaller one is mostly noise, and tells no delay
NOISE_CAP = (0.15, 4.0)  # m/s, or times the variance that the receiver shows by itself; more is the IMU's fault


class VelocityAid(Aid[VelocityObservation]):
    """velocity = v + R (w x arm), one delay earlier"""

    name, feed, takes, sources = "velocity", Receiver, VelocityObservation, (DOPPLER, CLIMB)
    blocks, delays, jumps, parameters = (DELAY, LEVER_ARM, CLIMB_DELAY), (DELAY,), (DELAY_CHANGED,), PARAMETERS

    def priors(self, first: VelocityObservation) -> list[Prior]:
        """The climb is smoothed more, or comes from elsewhere."""
        return [*antenna_priors(self.settings, self.fusion_settings), Prior(self.tuning.aiding.climb_delay)]

    def model(self, observation: VelocityObservation, then: Then, step: Step) -> Measurement:
        """The receiver's own filter errs with the acceleration."""
        kalman, fit, arm = self.kalman, self.tuning.aiding, self.kalman[LEVER_ARM]
        (velocity, of_solution), (x, y, z) = then.velocity(arm), then.acceleration(arm)
        square = x * x + y * y + z * z
        real = kalman.linearisation.share_of(square, QUIET_ACCELERATION**2)
        residual = observation.velocity - velocity
        residual[2] += z * kalman[CLIMB_DELAY]
        H = {SOLUTION: of_solution, LEVER_ARM: then.rotation.dot(skew(*then.rate)), CLIMB_DELAY: (0.0, 0.0, -real * z)}
        floor, (least, times) = fit.noise_floor**2 + fit.smoothing**2 * square, NOISE_CAP
        curvature = then.velocity_doubt
        return Measurement(
            {DOPPLER: LEVEL, CLIMB: UP} if observation.axes == ALL else {DOPPLER: LEVEL},
            residual,
            H,
            [curvature + (floor + fit.reported * stated) / observation.epochs for stated in observation.stated],
            rate=(real * x, real * y, real * z),
            fault_size=FAULT_SIZE,
            stated=[(2.0 * FIRST_NOISE) ** 2 / observation.epochs] * 3,
            most_noise=[max(least * least, times * each) / observation.epochs for each in observation.roughness],
        )

    def doubt(self) -> Doubt:
        """Its delay may show that the IMU is late."""
        return Doubt(timing=imu_timing(self.kalman))


class AssumedVelocityAid(Aid[AssumedVelocity]):
    """0 = v, on some axes"""

    name, feed, takes, sources = "", Receiver, AssumedVelocity, (ASSUMED,)

    def model(self, observation: AssumedVelocity, then: Then, step: Step) -> Measurement:
        """It holds for the IMU as well as for the antenna."""
        velocity, of_solution = then.velocity()
        R = np.full(3, observation.variance).tolist()
        return Measurement({ASSUMED: observation.axes}, -velocity, {SOLUTION: of_solution}, R)
