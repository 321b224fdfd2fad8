"""What all aids have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import Generic, TypeVar

from ...tuning import Tuning
from ..kalman import InertialFilter
from .observations import Step

Measurement = TypeVar("Measurement")

# Limits, for the normalised innovation squared of each component
GATE = 5.0  # beyond it a measurement counts less
LIMIT = 16.0  # beyond it the measurement does not fit: four sigma

SETTLING = 1.0  # s for which an aid that has stopped must fit before it starts again


class Aid(ABC, Generic[Measurement]):
    """One source of measurements for one filter."""

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        self._kalman, self._tuning = kalman, tuning
        self.active = False
        self.used_at = -inf  # the stamp of the last measurement that it fused

    def update(self, measurement: Measurement, step: Step) -> None:
        """Take a measurement at the end of a step."""
        if not self.active:
            self.active = self.start(measurement, step)
        if self.active:
            self.fuse(measurement, step)

    @abstractmethod
    def start(self, measurement: Measurement, step: Step) -> bool:
        """Tell whether the aid can be used from this measurement on. If so, prepare the states that it needs."""

    @abstractmethod
    def fuse(self, measurement: Measurement, step: Step) -> None:
        """Correct the filter, or call `stop` if the aid no longer fits."""

    def stop(self) -> None:
        """Leave the aid out until it starts again."""
        self.active = False
