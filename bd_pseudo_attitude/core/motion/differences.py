"""The paper's motion model: velocity as measured, acceleration as its difference between epochs."""

from __future__ import annotations

from ..earth import Place
from ..intake.epochs import Epoch
from ..samples import Vector
from ..tuning import FITTED, NoiseTuning
from .continuity import Continuity
from .method import VELOCITY_PRIOR, Motion
from .noise import NoiseMeter


class Differences:
    """The MotionMethod that believes every stamp and velocity. Noise is measured only to state a variance."""

    def __init__(self, fit: NoiseTuning = FITTED.noise) -> None:
        self._meters = [NoiseMeter(VELOCITY_PRIOR.noise, fit) for _ in range(3)]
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

    def start(self, epoch: Epoch, velocity: Vector) -> None:
        """Start again from an epoch."""
        self.restart(velocity, epoch.variance)

    def take(self, epoch: Epoch, velocity: Vector, continuity: Continuity) -> float:
        """Take the next epoch, and return the interval since the last."""
        interval = continuity.elapsed + epoch.interval
        self.update(velocity, epoch.variance, interval)
        return interval

    def skip(self, epoch: Epoch) -> float:
        """Return the time that passed with an epoch that brings no velocity."""
        return epoch.interval

    def forget(self, epoch_rate: bool) -> None:
        """Keep everything: nothing that is learnt here changes an angle."""

    def earth(self, place: Place) -> Place:
        """Return the paper's flat Earth at rest, wherever the vehicle is."""
        return Place()

    def motion(self, lead: float) -> Motion:
        """Return the last motion: the paper does not predict, so `lead` changes nothing."""
        return self._motion
