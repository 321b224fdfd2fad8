"""The paper's motion model: velocity as measured, acceleration as its difference between epochs."""

from __future__ import annotations

from .motion import VELOCITY_PRIOR, Motion
from .noise import NoiseMeter
from .samples import Vector


class Differences:
    """Stands in for MotionFilter. Noise is measured only to state the result's variance."""

    def __init__(self) -> None:
        self._meters = [NoiseMeter(VELOCITY_PRIOR.noise) for _ in range(3)]
        self.restart((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    def restart(self, velocity: Vector, variance: Vector) -> None:
        """Start again from one velocity."""
        self._motion = Motion(velocity, (0.0, 0.0, 0.0), variance, variance)
        for meter in self._meters:
            meter.restart()

    def update(self, velocity: Vector, variance: Vector, interval: float) -> None:
        """Take the next velocity."""
        steps = [now - before for now, before in zip(velocity, self._motion.velocity)]
        east, north, up = (
            meter.add(step, interval, known) for meter, step, known in zip(self._meters, steps, variance)
        )
        level, gain = max(east, north), 2.0 / (interval * interval)
        stated = max(level, variance[0], variance[1])
        self._motion = Motion(
            velocity,
            (steps[0] / interval, steps[1] / interval, steps[2] / interval),
            (stated, stated, max(up, variance[2])),
            (gain * level, gain * level, gain * up),
        )

    def motion(self, lead: float) -> Motion:
        """Return the last motion: the paper does not predict, so `lead` changes nothing."""
        return self._motion
