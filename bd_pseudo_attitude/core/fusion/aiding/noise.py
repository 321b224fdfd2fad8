"""What a filter learns of a source's noise from its innovations. Variances are multiples of the stated one, if any."""

from __future__ import annotations

from collections.abc import Sequence
from math import sqrt
from operator import mul, sub
from typing import NamedTuple

from ...tuning import Tuning
from ..step import LIMIT

# Limits
LARGEST_SQUARE = 2.5  # times its variance, for which one measurement counts at the most
FIRST_GUESS = 0.3  # s of measurements for which a guess counts


class Fused(NamedTuple):
    """A measurement that the filter has taken. The variances are those of one row."""

    innovation: Sequence[float]
    residual: Sequence[float]  # what the update has left of that
    stated: float
    R: float
    interval: float  # s since the last


class Noise:
    """The mean square of the residuals."""

    def __init__(self, tuning: Tuning) -> None:
        self._memory, self._measured_for = tuning.constraint.slip_memory, 0.0
        self._square = 0.0

    def variance(self, stated: float, most: float) -> float:
        """Return that of the noise, under the bound `most`."""
        return min(self._square * stated, most)

    def learn(self, fused: Fused) -> None:
        """Take a measurement."""
        _, residual, stated, R, interval = fused
        square = min(sum(map(mul, residual, residual)) / len(residual), LARGEST_SQUARE * R)
        self._measured_for = min(self._measured_for + interval, self._memory)
        self._square += (square / stated - self._square) * interval / (interval + self._measured_for)

    def interrupt(self) -> None:
        """Compare the next measurement with none before it."""


class OpenNoise(Noise):
    """Of a sensor that may be of any grade. It starts at the stated variance, which is a generous one.

    Where the filter follows the source closely the residuals are small, but mean(innovation residual) is still R.
    """

    def __init__(self, tuning: Tuning) -> None:
        super().__init__(tuning)
        self._square, self._measured_for, self._colour = 1.0, FIRST_GUESS, tuning.aiding.colour

    def variance(self, stated: float, most: float) -> float:
        """Return that of the noise, with what is not white of it."""
        return self._colour * super().variance(stated, most)

    def learn(self, fused: Fused) -> None:
        """Take a measurement."""
        product = abs(sum(map(mul, fused.innovation, fused.residual))) / len(fused.residual)
        super().learn(fused._replace(residual=[sqrt(product)]))


class WhiteNoise(Noise):
    """From one measurement to the next, the error changes by d. For a white noise r, mean(d_k d_k) = 2 r."""

    def __init__(self, tuning: Tuning) -> None:
        self._fit, self._count = tuning.aiding, 0.0
        self._square, self._product = 0.5, -0.25  # the means of d_k d_k and d_k d_k-1; the first changes replace them
        self._residual: Sequence[float] = ()
        self._change: Sequence[float] = ()

    def variance(self, stated: float, most: float) -> float:
        """Return r, which is at the `most` that, with what is not white of such a noise."""
        return self._fit.colour * min(0.5 * self._square * stated, most)

    def learn(self, fused: Fused) -> None:
        """Take a measurement."""
        innovation, residual, stated, R, _ = fused
        before, self._residual = self._residual, residual
        if not before:
            return
        change, unit = list(map(sub, innovation, before)), len(before) * stated
        square, largest = sum(map(mul, change, change)) / unit, LIMIT * max(self._square, R / stated)
        if square > largest:
            change, square = [each * sqrt(largest / square) for each in change], largest
        self._count = min(self._count + 1.0, self._fit.noise_memory)
        weight = 1.0 / (2.0 + 0.5 * self._count)
        self._square += (square + 1e-30 - self._square) * weight
        self._product += (sum(map(mul, change, self._change)) / unit - self._product) * weight
        self._change = change

    def interrupt(self) -> None:
        """Compare the next measurement with none before it."""
        self._residual = ()


class WalkingNoise(WhiteNoise):
    """The same on top of a random walk q, which a state follows: mean(d_k d_k) = 2 r + q dt, mean(d_k d_k-1) = -r."""

    def variance(self, stated: float, most: float) -> float:
        """Return r, where mean(d_k d_k) is at the `most` that."""
        return min(self._square * stated, most) * min(max(-self._product / self._square, 0.1), 0.5)

    def walked(self, stated: float, most: float) -> float:
        """Return q dt likewise."""
        return min(self._square * stated, most) - 2.0 * self.variance(stated, most)
