"""Tells motion from the noise of a receiver at rest."""

from __future__ import annotations

from math import hypot, sqrt

from ..motion.method import Motion

# Limits
# Multiples of the velocity's sigma: motion starts at once, starts if it lasts or has only just lapsed, or goes on.
CLEAR, LIKELY, STILL = 10.0, 4.0, 2.0
LASTING = 6  # epochs
UNMEASURED_NOISE = 0.3  # m/s, feared at first; it fades while the real noise is measured
MEASURING_EPOCHS = 20


class StandstillDetector:
    """The speed must reach the threshold and stand out of its noise."""

    def __init__(self, threshold: float) -> None:
        self._threshold = max(threshold, 1e-3)
        self._unmeasured = UNMEASURED_NOISE
        self._likely_for = 0
        self._lapse = LASTING + 1  # epochs since it last moved

    def update(self, motion: Motion, measured_speed: float) -> bool:
        """Tell whether the vehicle moves fast enough to have a direction."""
        (east, north, _), _, (along, across, _), _ = motion
        speed, sigma = hypot(east, north), sqrt(along if along < across else across)
        if speed < self._threshold or measured_speed < self._threshold - STILL * sigma:
            speed = 0.0
        if self._unmeasured > 0.0:
            self._unmeasured -= UNMEASURED_NOISE / MEASURING_EPOCHS
            sigma = max(sigma, self._unmeasured)
        self._likely_for = self._likely_for + 1 if speed > LIKELY * sigma else 0
        needed = STILL if not self._lapse else LIKELY if self._lapse <= LASTING else CLEAR
        moving = speed > needed * sigma or self._likely_for >= LASTING
        self._lapse = 0 if moving else self._lapse + 1
        return moving
