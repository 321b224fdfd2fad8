"""The estimator for recorded logs: a forward and a backward pass."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from .climb import with_climb
from .fixes import ALTITUDE_PRIOR
from .motion import VELOCITY_PRIOR, MotionFilter, PathPoint
from .rts import smooth_signals
from .samples import Estimate, Sample, Vector
from .settings import Settings
from .solver import Solver, WindTracker
from .tracker import Step, Tracker
from .wind import Wind

ROW = 13  # interval, doubt, reported variance (3), then a PathPoint (8)


class _Recorder(MotionFilter):
    """A motion filter that keeps every velocity it takes."""

    def __init__(self) -> None:
        self.rows = array("d")
        super().__init__()

    def restart(self, velocity: Vector, variance: Vector) -> None:
        super().restart(velocity, variance)
        self._record(0.0, 0.0)

    def update(self, velocity: Vector, variance: Vector, interval: float, doubt: float = 0.0) -> None:
        super().update(velocity, variance, interval, doubt)
        self._record(interval, doubt)

    def _record(self, interval: float, doubt: float) -> None:
        self.rows.extend((interval, doubt, *self.reported, *self.point.velocity, *self.point[1:]))


class Smoother:
    """Runs the live estimator's rules over a log, then improves each epoch with the ones after it."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = replace(settings or Settings(), method="filter")
        self._recorder = _Recorder()
        self._tracker = Tracker(self.settings, self._recorder)
        self.progress: Callable[[float], None] = lambda _: None  # told the share done, once all is read
        self._warnings: dict[str, None] = {}
        self._steps: list[Step] = []  # without their motion
        self._links = array("d")  # for each step: its row or -1, its lead, its altitude's row or less, that one's age
        self._altitudes = array("d")  # interval, altitude

    @property
    def warnings(self) -> list[str]:
        """What was amiss with the input at any time."""
        return list({**self._warnings, **dict.fromkeys(self._tracker.warnings)})

    @property
    def vertical_source(self) -> str:
        """Where the last climb rate came from."""
        return self._tracker.vertical_source

    def run(self, samples: Iterable[Sample]) -> Iterator[Estimate]:
        """Read all of `samples`, then yield the estimate for each epoch. A Smoother runs once."""
        self._record(samples)
        self._rows = np.frombuffer(self._recorder.rows).reshape(-1, ROW)
        rows = self._rows
        self._states = smooth_signals(rows[:, 0], rows[:, [10, 11, 7]], rows[:, 2:5], rows[:, 1], VELOCITY_PRIOR)
        intervals, heights = np.array(self._altitudes).reshape(-1, 2).T
        none = np.zeros(len(heights))
        self._climbs = smooth_signals(intervals, heights[:, None], none[:, None], none, ALTITUDE_PRIOR)

        self.progress(0.7)
        solver = Solver(self.settings)
        flies = self.settings.vehicle == "fixed_wing"
        later_winds = self._winds_from_the_end() if flies else []
        forward = WindTracker(self.settings.speed_threshold)
        for index in range(len(self._steps)):
            if not index % 2048:
                self.progress(0.8 + 0.2 * index / len(self._steps))
            step = self._step(index)
            yield solver.estimate(step, forward.update(step).joined(later_winds.pop()) if flies else None)

    def _record(self, samples: Iterable[Sample]) -> None:
        tracker, altitude = self._tracker, None
        for sample in samples:
            step = tracker.update(sample)
            if step is None:
                continue
            self._steps.append(step._replace(motion=None))
            if step.wrong_course or step.wrong_climb:
                self._warnings.update(dict.fromkeys(tracker.warnings))
            fixes = tracker.intake.fixes
            if fixes.altitude_step is not altitude and fixes.altitude_step is not None:
                t, height, interval = fixes.altitude_step
                joins = interval and altitude is not None and 0.0 < t - altitude[0] <= self.settings.max_gap
                self._altitudes.extend((t - altitude[0] if joins and altitude else 0.0, height))
                altitude = fixes.altitude_step
            source = {"twist": -1, "none": -2, "altitude": len(self._altitudes) // 2 - 1}[tracker.vertical_source]
            row = -1 if step.motion is None else len(self._recorder.rows) // ROW - 1
            self._links.extend((row, tracker.lead, source, fixes.altitude_age))

    def _step(self, index: int) -> Step:
        """Return a step with its smoothed motion."""
        step = self._steps[index]
        link, lead, source, age = self._links[4 * index : 4 * index + 4]
        if link < 0:
            return step
        row, lead = _nearest(self._rows[:, 0], int(link), lead)
        values = self._rows[row].tolist()
        point = PathPoint(tuple(values[5:8]), *values[8:])
        motion = point.motion(self._states[row].tolist(), tuple(values[2:5]), lead)
        if source >= 0:
            intervals = np.frombuffer(self._altitudes)[::2]
            row, lead = _nearest(intervals, int(source), age + self.settings.latency)
            motion = with_climb(motion, self._climbs[row, 0].tolist(), lead)
        elif source == -2:
            motion = with_climb(motion, None, 0.0)
        return step._replace(motion=motion)

    def _winds_from_the_end(self) -> list[Wind]:
        """Return for each step, last step first, the wind that the steps after it speak for."""
        tracker = WindTracker(self.settings.speed_threshold, sense=-1.0)
        winds = []
        interval, unseen = 0.0, None
        for index in reversed(range(len(self._steps))):
            step = self._step(index)
            winds.append(tracker.update(step._replace(interval=interval, unseen=unseen)))
            if step.motion is not None:
                interval, unseen = step.interval, step.unseen
        return winds


def _nearest(intervals: np.ndarray, row: int, lead: float) -> tuple[int, float]:
    """Return the row nearest to the time `lead` after `row`, and the time still to go from it."""
    while lead > 0.0 and row + 1 < len(intervals) and 0.0 < intervals[row + 1] < 2.0 * lead:
        row += 1
        lead -= float(intervals[row])
    return row, lead


def smooth(samples: Iterable[Sample], settings: Settings | None = None) -> Iterator[Estimate]:
    """Yield the smoothed estimate for each epoch in `samples`. Memory grows with their number."""
    return Smoother(settings).run(samples)
