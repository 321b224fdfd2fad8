"""What the adaptive filter and the paper's differences have in common."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ..earth import Place
from ..intake.epochs import Epoch
from ..samples import Vector
from .continuity import Continuity
from .imm import Prior

# Physics: an open-sky Doppler velocity, and half a g
VELOCITY_PRIOR = Prior(noise=0.05**2, rate=5.0**2)


class Motion(NamedTuple):
    """The vehicle's motion at one epoch. Variances are (along the path, across it, up)."""

    velocity: Vector
    acceleration: Vector
    velocity_variance: Vector
    acceleration_variance: Vector


class MotionMethod(Protocol):
    """A way from measured velocities to a motion."""

    def start(self, epoch: Epoch, velocity: Vector) -> None:
        """Start again from one velocity."""

    def take(self, epoch: Epoch, velocity: Vector, continuity: Continuity) -> float | None:
        """Take the next velocity and return the interval that the motion advanced by, or None for an outlier."""

    def skip(self, epoch: Epoch) -> float:
        """Note an epoch that brings no velocity, and return the time that passed with it."""

    def forget(self, epoch_rate: bool) -> None:
        """Drop the noise levels learnt so far and, if asked, the receiver's rate. A `start` must follow."""

    def motion(self, lead: float) -> Motion:
        """Return the motion `lead` seconds after the last measurement."""

    def earth(self, place: Place) -> Place:
        """Return the Earth that the method assumes at `place`."""
