"""What all aids have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import inf
from typing import Generic, TypeVar

from ...samples import Array
from ...tuning import Tuning
from ..kalman import InertialFilter, Outcome
from .observations import Step
from .record import Record

Measurement = TypeVar("Measurement")

# Limits, for the normalised innovation squared of each component
GATE = 5.0  # beyond it a measurement counts less
LIMIT = 16.0  # beyond it the measurement does not fit: four sigma


class Aid(ABC, Generic[Measurement]):
    """One source of measurements for one filter."""

    limit = LIMIT  # the NIS beyond which a measurement is left out

    def __init__(self, kalman: InertialFilter, tuning: Tuning) -> None:
        self._kalman, self._tuning = kalman, tuning
        self.record = Record()
        self.active = False
        self.used_at = -inf  # the stamp of the last measurement that it fused

    @property
    def in_use(self) -> bool:
        """Whether it has started, and has not been refuted."""
        return self.active and not self.record.refuted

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
        """Correct the filter, or call `stop` if the aid no longer applies."""

    def _measure(
        self, innovation: Array, design: Array, noise: Array, interval: float, fault_size: float, lasting: float = 0.0
    ) -> tuple[Outcome, bool]:
        """Test a measurement and, unless its source is refuted, update with it. Tell whether it was used.

        `lasting` is the time for which its error lasts, if that is longer than the `interval`.
        """
        limit = 0.0 if self.record.refuted else self.limit
        outcome = self._kalman.update(
            innovation, design, noise, GATE, limit, 2.0 * lasting / interval if lasting else 1.0
        )
        self.record.take(outcome, innovation, interval, fault_size)
        if self.record.alarmed:
            self.record.again = innovation - design @ outcome.correction, design, noise
        return outcome, outcome.nis < limit

    def stop(self) -> None:
        """Leave the aid out until it starts again."""
        self.active = False
