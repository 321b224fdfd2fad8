"""How one source has fitted one filter. It is the same for every source."""

from __future__ import annotations

from math import exp, hypot, inf, log, sqrt
from typing import Any, NamedTuple

from ...samples import Array
from ..aiding.aid import Measurement
from ..step import FRESH, NO_DOUBT

# Limits. Evidence is a log likelihood, and a NIS is the normalised innovation squared of one row.
GATE = 5.0  # the NIS beyond which a measurement counts less
INDEPENDENT = 0.4  # s after which a source's error is a new one
SAME_ERROR = 0.25  # of the time for which an error lasts, in which it has hardly changed
USUAL_NIS, ALARM = 2.5, 4.0  # of the CUSUM test, which sums the NIS beyond the first until it reaches the second
MEAN_TIME, ONE_SIDED = 3.0, 5.0  # s over which innovations are averaged, and the NIS that a mean of one sigma is worth
SPARE_NIS = 0.2  # beyond its usual one, which a sound source is expected to have
LONGEST = 20.0  # s that a misfit is taken to have lasted, at the most
CLEARED, MOST_SUPPORT = 3.0, 1.5  # evidence that brings a refuted source back, and the most from one measurement

NO_MEAN = [0.0, 0.0, 0.0]  # of the innovations of a vector


class Fit(NamedTuple):
    """The test of one measurement."""

    innovation: list[float]
    nis: float  # 1 is usual
    log_determinant: float  # of its covariance
    fits: bool
    interval: float  # s for which it stands

    @property
    def sigma(self) -> float:
        """That of the innovation, on each axis."""
        return exp(0.5 * self.log_determinant / len(self.innovation))


class Record:
    """Raises an alarm when the source misfits. Once refuted, it is only tested, until it has earned its return."""

    def __init__(self) -> None:
        self.observation: Any = None  # the latest
        self.fit = Fit([0.0], 0.0, 0.0, True, 0.0)  # of that
        self.seen_at = self.used_at = -inf  # the stamps of the last that was tested, and of the last that was fused
        self.contradiction = 0.0  # the share of the latest independent measurements that have not fitted
        self.refuted, self.refuted_for, self._support = False, 0.0, 0.0
        self._cusum, self._mean, self._same_for, self._fault_size = 0.0, NO_MEAN, 0.0, inf
        self._usual_nis = 1.0  # it is less where the model is cautious
        self.dissent = NO_DOUBT  # from its latest measurement, if it was disputed then
        self.misfit_for = 0.0  # s since the source last fitted
        self.begin_step(-inf)

    def begin_step(self, now: float) -> None:
        """Start the sums of one step. A source that has fallen silent comes back with a clean slate."""
        self.measured = False
        self.misfit = 0.0  # the negative log likelihood of its measurements, less a constant
        self.expected = 0.0  # what that is on average, for a source that is sound
        self.held_back: tuple[Array, Array, Array] | None = None  # residual, H and R of what the gate has not fused
        self.heard = abs(now - self.seen_at) < FRESH
        if not self.heard and (self.refuted or self._cusum):
            self.restore()

    @property
    def in_use(self) -> bool:
        """Whether its measurements come, and are believed."""
        return (self.heard or self.measured) and self.used_at > self.seen_at - FRESH and not self.refuted

    @property
    def alarmed(self) -> bool:
        """Whether chance no longer explains the innovations."""
        return self._cusum > ALARM

    @property
    def disputed(self) -> bool:
        """Whether it is left out, or has raised an alarm."""
        return self.refuted or self.alarmed

    @property
    def coincidence(self) -> float:
        """The evidence against the source being at fault, if its misfit is far smaller than such a fault's."""
        if not 0.0 < self._fault_size < inf:
            return 0.0
        return min(max(log(0.5 * self._fault_size / (hypot(*self.fit.innovation) + 1e-9)), 0.0), CLEARED)

    def repeats(self, t: float) -> bool:
        """Tell whether a measurement at this time would have nearly the error of the last, and so add nothing."""
        return 0.0 <= t - self.seen_at < self._same_for

    def take(self, observation: Any, fit: Fit, used: bool, measurement: Measurement) -> None:
        """Take the test of an observation."""
        (innovation, nis, log_determinant, fits, interval), sigma = fit, fit.sigma
        weight, rows = min(interval / INDEPENDENT, 1.0), len(innovation)
        self.observation, self.fit, self.measured = observation, fit, True
        self._fault_size = measurement.fault_size
        self._same_for = min(SAME_ERROR * measurement.error_time, 0.5)
        if used:
            self.used_at = observation.t
        # Beyond the gate the density has the heavy tail that goes with counting less.
        square = GATE * (1.0 + log(nis / GATE)) if nis > GATE else nis
        # While an error lasts, a close fit says nothing new. A misfit does.
        news = min(0.5 * interval / measurement.error_time, weight) if measurement.error_time else weight
        self.misfit += 0.5 * news * (rows * min(square, 1.0) + log_determinant)
        self.misfit += 0.5 * weight * rows * max(square - 1.0, 0.0)
        self.expected += 0.5 * news * (rows * min(self._usual_nis + SPARE_NIS, 1.0) + log_determinant)
        if used:
            self._usual_nis += (min(nis, GATE) - self._usual_nis) * interval / (interval + LONGEST)
        news = news if measurement.error_time else 1.0
        self.contradiction += news * ((0.0 if fits else 1.0) - self.contradiction)

        # A slow drift shows in the mean of the innovations, and in no one NIS.
        unit, share = sigma * max(sqrt(nis / USUAL_NIS), 1.0), interval / (interval + MEAN_TIME)
        self._mean = [mean + share * (each / unit - mean) for each, mean in zip([*innovation, 0.0, 0.0], self._mean)]
        drift = ONE_SIDED * hypot(*self._mean) ** 2 / rows if rows <= len(NO_MEAN) else 0.0
        self._cusum = min(max(self._cusum + weight * 0.5 * rows * (max(nis, drift) - USUAL_NIS), 0.0), 2.0 * ALARM)
        self.misfit_for = min(self.misfit_for + interval, LONGEST) if self._cusum else 0.0
        if self.refuted:
            self.refuted_for += interval
            # Sum log N(v; 0, S) / N(0; 0, fault_size^2). Under a sigma that has grown to that size, a fit says nothing.
            sharpness = log(measurement.fault_size / sigma) if measurement.fault_size > 0.0 else -inf
            self._support = max(self._support + weight * (min(sharpness, MOST_SUPPORT) - 0.5 * nis), 0.0)
            if self._support > CLEARED:
                self.restore()

    def refute(self) -> None:
        """Leave the source out."""
        if not self.refuted:
            self.refuted, self.refuted_for, self._support = True, 0.0, 0.0

    def restore(self) -> None:
        """Use it again."""
        self.refuted = False
        self.acknowledge()

    def acknowledge(self) -> None:
        """End the alarm."""
        self._cusum, self._mean, self.misfit_for = 0.0, NO_MEAN, 0.0
