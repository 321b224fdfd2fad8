"""What a fusion says along a log, and when."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, isfinite, nan

from .core.fusion.fusion import Fusion
from .core.fusion.interface import FusedAttitude, FusionStatus
from .core.intake.position_check import CLIMB_CAUSE, CLIMB_WARNING, COURSE_CAUSE, COURSE_WARNING
from .logs.base import Log

ROUTINE = (FusionStatus.OK, FusionStatus.STARTING, FusionStatus.NO_GNSS, FusionStatus.NO_HEADING)
AXES_IN_DOUBT = "the IMU's axes were in doubt"

# Limits
LOOK_PERIOD = 1.0  # s
PAUSE = 5.0  # s of silence, after which the same warning is another episode


def worded(warning: str, log: Log) -> str:
    """Return a warning without advice that cannot help: most formats fix their axes and units."""
    causes = {COURSE_WARNING: COURSE_CAUSE, CLIMB_WARNING: CLIMB_CAUSE}
    if log.open_axes or warning not in causes:
        return warning
    return f"{causes[warning]} in places, so the receiver is at fault there and the sigmas are wide"


@dataclass
class Episode:
    """A span of the log in which a warning has stood, between two stamps."""

    start: float
    end: float
    text: str


def _kind_of(text: str) -> str:
    """Return its first words, so that a changing figure or list does not make another remark."""
    return "".join(filter(str.isalpha, text))[:60]


class Remarks:
    """The times in its notes count from the IMU's first sample."""

    def __init__(self, fusion: Fusion, log: Log) -> None:
        self._fusion, self._log = fusion, log
        self._said: dict[str, str] = {}  # by kind
        self._episodes: dict[str, list[Episode]] = {}  # likewise
        self._status, self._start, self._looked = FusionStatus.OK, nan, -inf
        self._advice = ""  # on the mounting: only the last, and none that an attitude has since refuted
        self._misaligned_at: float | None = None
        self.reasons = {FusionStatus.MISALIGNED: AXES_IN_DOUBT}  # the last that was given for each state

    def watch(self, attitude: FusedAttitude) -> None:
        """Take the fusion's latest result."""
        fusion, status, t = self._fusion, attitude.status, attitude.t
        if not isfinite(self._start):
            self._start = t
        if status is self._status and abs(t - self._looked) < LOOK_PERIOD:
            return
        self._status, self._looked, warnings = status, t, fusion.warnings
        texts = [*warnings, *fusion.notes]
        if status is FusionStatus.MISALIGNED:
            self._advice = fusion.reason
            self._misaligned_at = t - self._start if self._misaligned_at is None else self._misaligned_at
        elif attitude.valid:
            self._advice = ""
        else:
            self.reasons[status] = fusion.reason
            if status not in ROUTINE:
                texts.insert(0, fusion.reason)
        for text in texts:
            self._said.setdefault(_kind_of(text), f"{worded(text, self._log)} (first at {t - self._start:.1f} s)")
        for text in warnings if isfinite(t) else ():
            earlier = self._episodes.setdefault(_kind_of(text), [])
            if earlier and abs(t - earlier[-1].end) < PAUSE:
                earlier[-1].end = t
            else:
                earlier.append(Episode(t, t, worded(text, self._log)))

    @property
    def episodes(self) -> list[Episode]:
        """Those of all warnings."""
        return [each for same in self._episodes.values() for each in same]

    @property
    def notes(self) -> list[str]:
        """A sentence for each thing, and so a reason for each faulty state that has been seen."""
        notes = list(self._said.values())
        if self._misaligned_at is not None:
            doubted = f"{AXES_IN_DOUBT} (first at {self._misaligned_at:.1f} s), until motion bore them out"
            notes.append(self._advice or doubted)
        return notes
