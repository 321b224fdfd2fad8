"""Rotor drag: across its thrust, a multirotor's specific force shows its velocity through the air."""

from __future__ import annotations

from math import sqrt

import numpy as np

from ...earth import STANDARD_GRAVITY
from ..filter.delayed import Then
from ..filter.states import PHI, SOLUTION, WORLD, Block, Prior
from ..rotations import skew
from ..step import LEVEL, Step
from ..strapdown import Increment
from .aid import Aid, Fault, Measurement, Source
from .noise import Noise

DRAG = Block("drag")  # m/s^2 per m/s of airspeed
WIND_FORCE = Block("wind_force", 2, WORLD)  # the drag times the wind, in which the model is linear
THRUST_AXIS = Block("thrust_axis", 2)  # its tilt on the body
ROTORS = Source("drag", Fault("NOT_FLYING", 3.0, "a landing"), noise=Noise)

# Limits
SIGNIFICANT = 3.0  # sigmas, from which a vehicle has a drag


class DragAid(Aid[Increment]):
    """On the body's level axes: force = sqrt(force_z / g) R' (wind_force - drag v) + thrust_axis force_z"""

    name, vehicles, takes, sources = "drag", ("multirotor",), Increment, (ROTORS,)
    blocks = (DRAG, WIND_FORCE, THRUST_AXIS)

    def priors(self, first: Increment) -> list[Prior]:
        """The drag depends on the speed and the thrust, and so walks."""
        fit = self.tuning.rotor
        wind = Prior(fit.drag * fit.wind, walk=fit.drag * fit.wind_walk)
        return [Prior(fit.drag_sigma, fit.drag, fit.drag_walk), wind, Prior(fit.thrust_axis)]

    def stamp(self, observation: Increment) -> float:
        """The mean force is that of the step's middle."""
        return observation.t - 0.5 * observation.duration

    def predict(self, observation: Increment, step: Step) -> None:
        """What it has learnt on the ground is no wind."""
        for block, prior in zip(self.blocks, self.priors(observation)) if step.still else ():
            self.kalman.reset(block, prior)

    def model(self, observation: Increment, then: Then, step: Step) -> Measurement | None:
        """It is too rough to add anything to a receiver, so it is only learnt while there is one."""
        if step.still:
            return None
        kalman, fit, (x, y, thrust) = self.kalman, self.tuning.rotor, observation.force
        rotor_speed, drag, wind = sqrt(max(thrust, 0.0) / STANDARD_GRAVITY), kalman[DRAG], (*kalman[WIND_FORCE], 0.0)
        (velocity, of_velocity), axes = then.velocity(), rotor_speed * then.rotation.T[LEVEL]
        pushed = wind - drag * velocity
        of_solution = -drag * axes.dot(of_velocity)
        of_solution[:, PHI] += axes.dot(skew(*pushed.tolist()))
        shown = step.dropout and drag > SIGNIFICANT * sqrt(abs(kalman.variance(DRAG)))
        return Measurement(
            {ROTORS: LEVEL},
            (x, y) - axes.dot(pushed) - np.multiply(kalman[THRUST_AXIS], thrust),
            {
                SOLUTION: of_solution,
                DRAG: -axes.dot(velocity),
                WIND_FORCE: axes[:, LEVEL],
                THRUST_AXIS: thrust * np.eye(2),
            },
            [fit.noise_floor**2] * 2,
            error_time=fit.error_time,
            only=() if shown else self.blocks,
        )
