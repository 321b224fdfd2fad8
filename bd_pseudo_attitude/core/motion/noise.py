"""Measures a receiver's epoch-to-epoch noise from its own output."""

from __future__ import annotations

from ..tuning import FITTED, NoiseTuning

# Limits
MOST = 900.0  # times the prior; beyond it the input is nonsense, not noise


class NoiseMeter:
    """Tracks the variance of the white noise on a smooth signal.

    White noise of variance r gives second differences of variance 6 r and third differences of 20 r.
    Manoeuvres add to both, but in a much lower ratio, so the two can be told apart. A receiver that
    smooths its own output therefore reads as nearly free of noise, and is not smoothed again.

    Where the receiver reports a variance, the meter learns the true noise as a multiple of it: reported
    accuracies include slow errors and are often far too high, but they do rise at once on bad epochs.
    """

    def __init__(self, prior: float, fit: NoiseTuning = FITTED.noise) -> None:
        self._fit = fit
        self._prior, self._most = prior, MOST * prior
        # r = (third - share second) / (20 - 6 share), but no less than a floor on third / 20
        self._by_third, self._least = 1.0 / (20.0 - 6.0 * fit.motion_share), fit.floor / 20.0
        self._by_second = fit.motion_share * self._by_third
        self._reported = False
        self._forget()
        self.restart()

    def _forget(self) -> None:
        self._second, self._third, self._weight = 6.0, 20.0, self._fit.prior_weight

    def restart(self) -> None:
        """Keep what was learnt, but take no difference across this point."""
        self._history = 0
        self._slope = self._bend = 0.0

    def variance(self, reported: float) -> float:
        """Return the noise variance of an epoch; `reported` is the receiver's, or 0 if unknown."""
        multiple, least = self._by_third * self._third - self._by_second * self._second, self._least * self._third
        variance = (multiple if multiple > least else least) * (reported or self._prior)
        return variance if variance < self._most else min(variance, max(self._most, reported))

    def add(self, step: float, interval: float, reported: float) -> float:
        """Learn from a change of the signal by `step` over `interval`, and return this epoch's variance."""
        if (reported > 0.0) != self._reported:
            self._reported = not self._reported
            self._forget()
        slope = step / interval
        bend = slope - self._slope
        if self._history < 2:
            self._history += 1
        else:
            scale, kink = interval * interval / (reported or self._prior), bend - self._bend
            second, third = bend * bend * scale, kink * kink * scale
            limit = self._fit.clip * (self._second + self._third) * (1.0 + 8.0 / self._weight)
            if second + third > limit:
                shrink = limit / (second + third)
                second, third = second * shrink, third * shrink
            if self._weight < self._fit.memory:
                self._weight += 1.0
            second = self._second + (second - self._second) / self._weight
            third = self._third + (third - self._third) / self._weight
            if second > 6.0 * MOST or not 1e-3 < third < 20.0 * MOST:
                second, third = min(second, 6.0 * MOST), min(max(third, 1e-3), 20.0 * MOST)
            self._second, self._third = second, third
        self._slope, self._bend = slope, bend
        return self.variance(reported)
