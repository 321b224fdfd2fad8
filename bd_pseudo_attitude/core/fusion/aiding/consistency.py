"""How well a filter has predicted the receiver, from which follow its weight, its process noise and its end.

It blames no sensor. That is for the rivals in `faults`.
"""

from __future__ import annotations

from math import exp, radians

from ...earth import STANDARD_GRAVITY
from ..filter.states import BIASES
from ..kalman import InertialFilter, Outcome
from ..rotations import ZERO
from .aid import GATE

# Limits
CREDIT = 0.5  # share of the log likelihood that counts: a receiver's errors are not white
EVIDENCE_TIME = 60.0  # s for which it is remembered
POOR_FIT, DIVERGED = 3.0, 50.0  # factors on the IMU's noise: beyond the first its model is wrong, not its noise
POOR_FIT_TILT = radians(0.7)  # for each further unit
REPAIR, LARGE_DRIFT = 0.4, 5.0  # what one counts, and the m/s that add 1 to that
MOST_REPAIRS, REPAIR_TIME = 1.4, 30.0  # they fade in this many s. A filter that needs one after another has diverged
LARGEST_BIASES = (0.1, 0.1, 0.1, 2.0, 2.0, 4.5)  # rad/s from the gyros' at the start, and m/s^2
FADING_TIME = 2.0  # s
AFTERMATH, LEAST_AFTERMATH = 0.5, 0.1  # share of a gap's length for which innovations mostly show what it hid, and s


class Consistency:
    """Scales the IMU's noise until the mean NIS is 1. A filter that no scale can make consistent has diverged."""

    def __init__(self, kalman: InertialFilter, adapt_time: float) -> None:
        self._kalman, self._adapt_time = kalman, adapt_time
        self._repairs, self._first_biases = 0.0, kalman.corrections.gyro_bias + ZERO
        self._aftermath = 0.0  # s that are left of it
        self.measured_for = 0.0  # s
        self.misfit = 0.0  # the negative log likelihood, with a fading memory
        self.unexplained_tilt = 0.0  # the error that would explain what has lately not fitted

    def advance(self, duration: float, bridged: float) -> None:
        """Let time pass, of which the IMU has missed `bridged`."""
        self._aftermath = max(self._aftermath - duration, AFTERMATH * bridged)
        self.misfit *= exp(-duration / EVIDENCE_TIME)
        self._repairs *= exp(-duration / REPAIR_TIME)
        poor_fit = POOR_FIT_TILT * (self._kalman.noise_scale - POOR_FIT)
        self.unexplained_tilt = max(self.unexplained_tilt * exp(-duration / FADING_TIME), poor_fit)

    def weigh(self, outcome: Outcome, share: float = 1.0) -> None:
        """Count a measurement of the receiver as evidence, or a share of it.

        After a gap it would favour the filter that happens to have the narrower covariance, and not the right one.
        """
        if self._aftermath < LEAST_AFTERMATH:
            self.misfit += CREDIT * share * outcome.misfit

    def judge(self, nis: float, interval: float) -> None:
        """Take the NIS of the aid that holds the velocity, and the time that it stands for."""
        kalman = self._kalman
        self.measured_for += interval
        kalman.noise_scale = max(kalman.noise_scale * exp((min(nis, GATE) - 1.0) * interval / self._adapt_time), 1.0)

    def doubt(self, nis: float, acceleration: float) -> None:
        """Take a NIS, and the error of acceleration that would explain it."""
        if nis > GATE:
            tilt = acceleration * (1.0 - GATE / nis) / STANDARD_GRAVITY
            self.unexplained_tilt = max(self.unexplained_tilt, tilt)

    def note_repair(self, speed: float = 0.0) -> None:
        """Count that the filter has been found wrong in itself, perhaps by so much in its velocity."""
        self._repairs += min(REPAIR + speed / LARGE_DRIFT, 1.0)

    @property
    def sound(self) -> bool:
        """Whether the filter has fitted well enough of late to be believed."""
        return self.measured_for > FADING_TIME and self._kalman.noise_scale < POOR_FIT

    @property
    def diverged(self) -> bool:
        """Whether the filter is past saving."""
        kalman = self._kalman
        biases = zip(kalman.state[BIASES].tolist(), self._first_biases, LARGEST_BIASES)
        possible = all(abs(now - first) < largest for now, first, largest in biases)
        return kalman.noise_scale > DIVERGED or self._repairs > MOST_REPAIRS or not possible
