"""The estimator for recorded logs: a forward and a backward pass."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from .climb import with_climb
from .earth import Place
from .fixes import ALTITUDE_PRIOR
from .motion import VELOCITY_PRIOR, MotionFilter, PathPoint
from .rts import smooth_signals
from .samples import OK, Estimate, Sample, Status, Vector
from .settings import Settings
from .solver import Solver, WindTracker
from .tracker import Step, Tracker
from .wind import Wind

STEP = 16  # see `_record`
STATUSES = list(Status)
TWIST, UNSEEN = -1, -2  # in place of the row of an altitude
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
        self._steps = array("d")  # flat, as objects would take gigabytes for a day's log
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
        later, size = self._winds_from_the_end() if flies else array("d"), len(Wind._fields)
        forward, wind, count = WindTracker(self.settings.speed_threshold), None, len(self._steps) // STEP
        for index in range(count):
            if not index % 2048:
                self.progress(0.8 + 0.2 * index / count)
            step = self._step(index)
            if flies:
                wind = forward.update(step).joined(Wind(*later[-size:]))
                del later[-size:]
            yield solver.estimate(step, wind)

    def _record(self, samples: Iterable[Sample]) -> None:
        tracker, altitude = self._tracker, None
        for sample in samples:
            step = tracker.update(sample)
            if step is None:
                continue
            if step.wrong_course or step.wrong_climb:
                self._warnings.update(dict.fromkeys(tracker.warnings))
            fixes = tracker.intake.fixes
            if fixes.altitude_step is not altitude and fixes.altitude_step is not None:
                t, height, interval = fixes.altitude_step
                since = t - altitude[0] if interval and altitude else 0.0
                self._altitudes.extend((since if 0.0 < since <= self.settings.max_gap else 0.0, height))
                altitude = fixes.altitude_step
            source = {"twist": TWIST, "none": UNSEEN}.get(tracker.vertical_source, len(self._altitudes) // 2 - 1)
            row = -1 if step.motion is None else len(self._recorder.rows) // ROW - 1
            unseen = -1.0 if step.unseen is None else step.unseen
            self._steps.extend((step.t, STATUSES.index(step.status), step.speed, row, tracker.lead, source))
            self._steps.extend((fixes.altitude_age, step.interval, unseen, step.wrong_course, step.wrong_climb))
            self._steps.extend(step.place)

    def _step(self, index: int) -> Step:
        """Return a step with its smoothed motion."""
        fields = self._steps[STEP * index : STEP * (index + 1)]
        t, status, speed, link, lead, source, age, interval, unseen, wrong_course, wrong_climb, *place = fields
        if link < 0:
            return Step(t, STATUSES[int(status)], speed)
        row, lead = _nearest(self._rows[:, 0], int(link), lead)
        values = self._rows[row].tolist()
        point = PathPoint(tuple(values[5:8]), *values[8:])
        motion = point.motion(self._states[row].tolist(), tuple(values[2:5]), lead)
        if source >= 0:
            intervals = np.frombuffer(self._altitudes)[::2]
            row, lead = _nearest(intervals, int(source), age + self.settings.latency)
            motion = with_climb(motion, self._climbs[row, 0].tolist(), lead)
        elif source == UNSEEN:
            motion = with_climb(motion, None, 0.0)
        gap = None if unseen < 0.0 else unseen
        return Step(t, OK, speed, motion, interval, gap, Place(*place), bool(wrong_course), bool(wrong_climb))

    def _winds_from_the_end(self) -> array[float]:
        """Return for each step, last step first, the fields of the wind that the steps after it speak for."""
        tracker = WindTracker(self.settings.speed_threshold, sense=-1.0)
        winds = array("d")
        interval, unseen = 0.0, None
        for index in reversed(range(len(self._steps) // STEP)):
            step = self._step(index)
            winds.extend(tracker.update(step._replace(interval=interval, unseen=unseen)))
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
