"""Samples wait here until the IMU has reached their stamps. That is done once, for all filters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any, ClassVar

from ...settings import Settings
from ..interface import FusionSettings
from ..step import FRESH

# Limits
RACE = 0.03  # s that a sample waits, so that it does not matter whether it or the IMU's came first
MOST_WAITING = 400


class Feed(ABC):
    """Turns samples into observations."""

    samples: ClassVar[tuple[type, ...]]  # the kinds that it takes
    complaint = ""  # why the latest is of no use
    remark = ""  # what the user should know, although nothing is amiss

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self.settings, self.fusion_settings = settings, fusion
        self.waiting: deque[Any] = deque(maxlen=MOST_WAITING)

    @abstractmethod
    def add(self, sample: Any) -> None:
        """Take a sample as it arrives."""

    def take(self, now: float) -> Sequence[Any]:
        """Return the observations at the IMU's time `now`: by default, the mean of the samples that are due."""
        due = take_due(self.waiting, now)
        return [mean_of(due)] if due else []


def take_due(waiting: deque[Any], now: float) -> list[Any]:
    """Remove all that need not wait any longer, and return those of them that are not too old."""
    taken = []
    while waiting and not now - RACE < waiting[0].t < now + FRESH:
        if now - 2.0 * FRESH < (sample := waiting.popleft()).t <= now:
            taken.append(sample)
    return taken


def mean_of(samples: Sequence[Any]) -> Any:
    """Return the mean of samples whose fields are all numbers."""
    first = samples[0]
    # About the first, since a stamp has few digits to spare.
    sums = (sum(each - column[0] for each in column) for column in zip(*samples))
    return first._make(value + total / len(samples) for value, total in zip(first, sums))
