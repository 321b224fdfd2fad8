"""The estimator for recorded logs: a forward and a backward pass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .body.attitude import AttitudeModel, WindTracker
from .body.wind import Wind
from .earth import Place
from .motion.altitude import ALTITUDE_PRIOR, Altitude, with_climb
from .motion.filter import MotionFilter
from .motion.imm import SignalState
from .motion.method import VELOCITY_PRIOR
from .motion.path import PathPoint
from .motion.rts import smooth_signals
from .motion.tracker import CheckedEpoch, MotionTracker
from .records import Records
from .samples import OK, Array, Estimate, Sample, Status, Vector
from .settings import Settings
from .tuning import Tuning

STATUSES = list(Status)
TWIST, UNSEEN = -1, -2  # in place of the row of an altitude
NONE = -1  # in place of the row of a velocity, or of a time unseen


class _Measurement(NamedTuple):
    """A velocity that the filter took, and its PathPoint."""

    interval: float  # 0 where the filter started again
    doubt: float
    reported_along: float
    reported_across: float
    reported_up: float
    east: float
    north: float
    up: float
    axis_east: float
    axis_north: float
    along: float
    across: float
    follows: float


class _Epoch(NamedTuple):
    """A CheckedEpoch, with rows in place of its motion."""

    t: float
    status: float  # index in STATUSES
    speed: float
    measurement_row: float
    lead: float
    altitude_row: float
    altitude_age: float
    interval: float
    unseen: float
    wrong_course: float
    wrong_climb: float
    wheel_sense: float


class _Recorder(MotionFilter):
    """A motion filter that keeps every velocity it takes."""

    def __init__(self, tuning: Tuning) -> None:
        self.measurements = Records(_Measurement)
        super().__init__(tuning)

    def restart(self, velocity: Vector, variance: Vector) -> None:
        super().restart(velocity, variance)
        self._record(0.0, 0.0)

    def update(self, velocity: Vector, variance: Vector, interval: float, doubt: float = 0.0) -> None:
        super().update(velocity, variance, interval, doubt)
        self._record(interval, doubt)

    def _record(self, interval: float, doubt: float) -> None:
        point = self.point
        self.measurements.append(
            _Measurement(
                interval, doubt, *self.reported, *point.velocity, axis_east=point.axis_east,
                axis_north=point.axis_north, along=point.along, across=point.across, follows=point.follows,
            )
        )  # fmt: skip


class Smoother:
    """Runs the live estimator's rules over a log, then improves each epoch with the ones after it."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = replace(settings or Settings(), method="filter")
        self._tuning = self.settings.constants
        recorder = _Recorder(self._tuning)
        self._tracker = MotionTracker(self.settings, recorder)
        self.progress: Callable[[float], None] = lambda _: None  # told the share done, once all is read
        self._warnings: dict[str, None] = {}
        self._measurements, self._altitudes = recorder.measurements, Records(Altitude)
        self._epochs, self._places = Records(_Epoch), Records(Place)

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
        self._smooth()
        self.progress(0.7)
        body, count = AttitudeModel(self.settings), len(self._epochs)
        later = self._winds_from_the_end() if self.settings.vehicle == "fixed_wing" else None
        forward = WindTracker(self.settings.speed_threshold, fit=self._tuning.wind)
        for index in range(count):
            if not index % 2048:
                self.progress(0.8 + 0.2 * index / count)
            epoch = self._smoothed(index)
            yield body.estimate(epoch, forward.update(epoch).joined(later.pop()) if later else None)

    def _record(self, samples: Iterable[Sample]) -> None:
        tracker, before = self._tracker, None
        for sample in samples:
            epoch = tracker.update(sample)
            if epoch is None:
                continue
            if epoch.wrong_course or epoch.wrong_climb:
                self._warnings.update(dict.fromkeys(tracker.warnings))
            altitude = tracker.altitude.latest
            if altitude is not before and altitude is not None:
                since = altitude.t - before.t if altitude.interval and before else 0.0
                self._altitudes.append(altitude._replace(interval=since if 0 < since <= self.settings.max_gap else 0))
                before = altitude
            altitude_row = {"twist": TWIST, "none": UNSEEN}.get(tracker.vertical_source, len(self._altitudes) - 1)
            self._places.append(epoch.place)
            self._epochs.append(
                _Epoch(
                    t=epoch.t,
                    status=STATUSES.index(epoch.status),
                    speed=epoch.speed,
                    measurement_row=NONE if epoch.motion is None else len(self._measurements) - 1,
                    lead=tracker.lead,
                    altitude_row=altitude_row,
                    altitude_age=tracker.altitude.age,
                    interval=epoch.interval,
                    unseen=NONE if epoch.unseen is None else epoch.unseen,
                    wrong_course=epoch.wrong_course,
                    wrong_climb=epoch.wrong_climb,
                    wheel_sense=epoch.wheel_sense,
                )
            )

    def _smooth(self) -> None:
        measured, altitudes = self._measurements.columns(), self._altitudes.columns()
        self._intervals, self._altitude_intervals = measured["interval"], altitudes["interval"]
        axes = ("along", "across", "up")
        values = np.column_stack([measured[axis] for axis in axes])
        reported = np.column_stack([measured[f"reported_{axis}"] for axis in axes])
        tuning, none = self._tuning, np.zeros(len(altitudes))
        self._states = smooth_signals(self._intervals, values, reported, measured["doubt"], VELOCITY_PRIOR, tuning)
        heights = altitudes["height"][:, None]
        self._climbs = smooth_signals(self._altitude_intervals, heights, none[:, None], none, ALTITUDE_PRIOR, tuning)

    def _smoothed(self, index: int) -> CheckedEpoch:
        """Return an epoch with its smoothed motion."""
        epoch, tuning = self._epochs[index], self._tuning
        if epoch.measurement_row == NONE:
            return CheckedEpoch(epoch.t, STATUSES[int(epoch.status)], epoch.speed)
        row, lead = _nearest(self._intervals, int(epoch.measurement_row), epoch.lead)
        at = self._measurements[row]
        point = PathPoint((at.east, at.north, at.up), at.axis_east, at.axis_north, at.along, at.across, at.follows > 0)
        states = [SignalState(*state) for state in self._states[row].tolist()]
        reported = (at.reported_along, at.reported_across, at.reported_up)
        motion = point.motion(states, reported, lead, tuning.imm.curve_time)
        if epoch.altitude_row >= 0:
            lead = epoch.altitude_age + self.settings.latency
            row, lead = _nearest(self._altitude_intervals, int(epoch.altitude_row), lead)
            motion = with_climb(motion, SignalState(*self._climbs[row, 0].tolist()), lead, tuning)
        elif epoch.altitude_row == UNSEEN:
            motion = with_climb(motion, None, 0.0, tuning)
        return CheckedEpoch(
            epoch.t, OK, epoch.speed, motion, epoch.interval, None if epoch.unseen == NONE else epoch.unseen,
            self._places[index], bool(epoch.wrong_course), bool(epoch.wrong_climb), None, int(epoch.wheel_sense),
        )  # fmt: skip

    def _winds_from_the_end(self) -> Records[Wind]:
        """Return for each epoch, the last first, the wind that the epochs after it speak for."""
        tracker = WindTracker(self.settings.speed_threshold, -1.0, self._tuning.wind)
        winds = Records(Wind)
        interval, unseen = 0.0, None
        for index in reversed(range(len(self._epochs))):
            epoch = self._smoothed(index)
            winds.append(tracker.update(epoch._replace(interval=interval, unseen=unseen)))
            if epoch.motion is not None:
                interval, unseen = epoch.interval, epoch.unseen
        return winds


def _nearest(intervals: Array, row: int, lead: float) -> tuple[int, float]:
    """Return the row nearest to the time `lead` after `row`, and the time still to go from it."""
    while lead > 0.0 and row + 1 < len(intervals) and 0.0 < intervals[row + 1] < 2.0 * lead:
        row += 1
        lead -= float(intervals[row])
    return row, lead


def smooth(samples: Iterable[Sample], settings: Settings | None = None) -> Iterator[Estimate]:
    """Yield the smoothed estimate for each epoch in `samples`. Memory grows with their number."""
    return Smoother(settings).run(samples)
