"""How one source has fitted one filter. It is the same for every source."""

from __future__ import annotations

from enum import Enum
from math import exp, inf, log, sqrt

from ...samples import Array
from ..kalman import Outcome

# Limits. Evidence is a log likelihood.
INDEPENDENT = 0.4  # s after which a source's error is a new one
USUAL_NIS, ALARM = 2.5, 4.0  # of the CUSUM test, which sums the NIS beyond the first until it reaches the second
MEAN_TIME, ONE_SIDED = 3.0, 5.0  # s over which innovations are averaged, and the NIS that a mean of one sigma is worth
LONGEST = 20.0  # s that a misfit is taken to have lasted, at the most
CLEARED, MOST_SUPPORT = 3.0, 1.5  # evidence that brings a refuted source back, and the most from one measurement


class Source(Enum):
    """What an aid rests on, and may be wrong."""

    FIXES = "fixes"
    VELOCITY = "velocity"
    WHEELS = "wheels"
    CONSTRAINT = "constraint"
    REST = "rest"


class Record:
    """Raises an alarm when the source misfits. Once refuted, it is only tested, until it has earned its return."""

    def __init__(self) -> None:
        self.refuted = False
        self.refuted_for = 0.0  # s
        self._support = self._cusum = 0.0
        self._mean = 0j
        self.misfit_for = 0.0  # s since the source last fitted
        self.pull: Array = 0.0  # by how much the source has moved the state in that time
        self.innovation: Array = None  # the latest
        self.again: tuple[Array, Array, Array] | None = None  # what is left of it, its Jacobian and its variances
        self.sigma = 0.0  # of that, on each axis
        self.begin_step()

    def begin_step(self) -> None:
        """Start the sums of one step."""
        self.measured, self.again = False, None
        self.misfit = 0.0  # the negative log likelihood of its measurements
        self.expected = 0.0  # what that is on average, for a source that is sound
        self.excess = 0.0  # what it is beyond that even for a faulty one

    @property
    def alarmed(self) -> bool:
        """Whether chance no longer explains the innovations."""
        return self._cusum > ALARM

    def take(self, outcome: Outcome, innovation: Array, interval: float, fault_size: float) -> None:
        """Take a measurement `interval` after the last. `fault_size` is the usual error of a faulty source."""
        weight, axes = min(interval / INDEPENDENT, 1.0), len(innovation)
        self.measured, self.innovation, self.sigma = True, innovation, exp(0.5 * outcome.log_determinant / axes)
        self.misfit += weight * outcome.misfit
        self.expected += weight * 0.5 * (axes + outcome.log_determinant)
        self._cusum += weight * (
            max(outcome.nis, ONE_SIDED * self._mean_square(outcome, innovation, interval)) - USUAL_NIS
        )
        self._cusum = min(max(self._cusum, 0.0), 2.0 * ALARM)
        if self._cusum:
            self.misfit_for, self.pull = min(self.misfit_for + interval, LONGEST), self.pull + outcome.correction
        else:
            self.misfit_for = self.pull = 0.0
        if self.refuted:
            self._test(outcome.nis, weight, fault_size)
            self.refuted_for += min(interval, 1.0)
            self.excess += weight * float(innovation @ innovation) / max(fault_size, self.sigma) ** 2 / 18.0

    def _mean_square(self, outcome: Outcome, innovation: Array, interval: float) -> float:
        """Return the square of the innovations' recent mean, in sigmas. A slow drift shows in it, and in no one NIS."""
        latest = complex(*innovation.tolist()[:2]) / (self.sigma * max(sqrt(outcome.nis / USUAL_NIS), 1.0))
        self._mean += (latest - self._mean) * interval / (interval + MEAN_TIME)
        return abs(self._mean) ** 2 / min(len(innovation), 2)

    def _test(self, nis: float, weight: float, fault_size: float) -> None:
        """Sum log N(v; 0, S) / N(0; 0, fault_size^2). Under a sigma that has grown to that size, a fit says nothing."""
        sharpness = log(fault_size / self.sigma) if fault_size > 0.0 else -inf
        self._support = max(self._support + weight * (min(sharpness, MOST_SUPPORT) - 0.5 * nis), 0.0)
        if self._support > CLEARED:
            self.restore()

    def refute(self) -> None:
        """Leave the source out."""
        if not self.refuted:
            self.refuted, self.refuted_for, self._support = True, 0.0, 0.0

    def restore(self) -> None:
        """Use it again, with a clean slate."""
        self.refuted = False
        self.acknowledge()

    def acknowledge(self) -> None:
        """End the alarm."""
        self._cusum = self.misfit_for = self.pull = 0.0
        self._mean = 0j
