"""Follows the vehicle's motion from epoch to epoch, across bad data, gaps and jumps of the clock."""

from __future__ import annotations

from math import hypot, inf, nan
from typing import NamedTuple

from .axes import CLIMB_WARNING, COURSE_WARNING, AxisCheck
from .climb import with_climb
from .differences import Differences
from .earth import Place
from .grid import Grid
from .intake import Epoch, Intake
from .motion import Motion, MotionFilter
from .outliers import OutlierGate
from .samples import OK, Sample, Status, Vector
from .settings import Settings

NEW_RUN = 600.0  # s unseen, after which the receiver's noise is measured anew
AGREEING_STEPS = 2  # between rejected velocities, after which they are believed and the filter restarts

NO_FIX_WARNING = "no position from fix: standard gravity is assumed and a loss of fix cannot be seen"
ZERO_STAMP_WARNING = "stamps are zero: times of arrival are used"


class Step(NamedTuple):
    """What is known of the motion at one epoch."""

    t: float
    status: Status
    speed: float = nan  # as measured
    motion: Motion | None = None
    interval: float = 0.0  # since the last velocity that the filter took
    unseen: float | None = None  # time for which the vehicle was not followed just before, if any
    place: Place = Place()
    wrong_course: bool = False
    wrong_climb: bool = False


class Tracker:
    """Turns samples into steps."""

    def __init__(self, settings: Settings, motion_filter: MotionFilter | None = None) -> None:
        self._settings = settings
        self._filter = motion_filter or MotionFilter()
        self._model = Differences() if settings.method == "paper" else self._filter
        self._may_use_altitude = settings.vertical_velocity == "altitude" or (
            settings.vertical_velocity == "auto" and settings.method == "filter"
        )
        self._grid = Grid()
        self._gate = OutlierGate(settings.vehicle)
        self._running = self._relearnt = False
        self._elapsed = 0.0  # since the model last took a velocity
        self._unseen: float | None = None
        self._after_repeat = False
        self._stray: Epoch | None = None
        self._suspect: Epoch | None = None
        self._suspect_at = self._suspect_since = 0.0
        self._agreeing = 0
        self.intake = Intake(settings)
        self._axes = AxisCheck()
        self.vertical_source = "none"
        self.lead = 0.0

    @property
    def warnings(self) -> list[str]:
        """What is amiss with the input at present."""
        fixes = self.intake.fixes
        conditions = (
            (self._axes.course.wrong, COURSE_WARNING),
            (self._axes.climb.wrong, CLIMB_WARNING),
            (self.intake.uses_arrival, ZERO_STAMP_WARNING),
            (not fixes.seen and not fixes.lost, NO_FIX_WARNING),
        )
        return [text for holds, text in conditions if holds]

    def update(self, sample: Sample) -> Step | None:
        """Return the step that `sample` makes, if it makes one."""
        epoch = self.intake.admit(sample)
        if epoch is None:
            return None
        if epoch.jump:
            self._follow_jump(epoch.jump)
        velocity = epoch.velocity
        if not epoch.interval and epoch.status is not Status.STARTING:
            self._after_repeat = True
            if epoch.status is not Status.DUPLICATE:
                self._stray = epoch
            elif self.intake.driver_resends and not self._relearnt:  # all so far was learnt from a staircase
                self._relearnt = True
                self._filter.forget()
                self._grid, self._running = Grid(), False
            return Step(epoch.t, epoch.status)
        if velocity is None:
            self._elapsed += self._interval(epoch) if epoch.interval else 0.0
            return Step(epoch.t, epoch.status)
        status, interval = self._take(epoch, velocity)
        speed = hypot(velocity[0], velocity[1])
        if status is not OK:
            return Step(epoch.t, status, speed)
        fixes, axes = self.intake.fixes, self._axes
        if fixes.latest is not None and not self._settings.velocity_from_fix:
            axes.update(fixes.latest, velocity, interval, epoch.has_vertical)
        unseen, self._unseen = self._unseen, None
        place = fixes.place if self._model is self._filter else Place()
        motion = self._motion(epoch)
        return Step(epoch.t, status, speed, motion, interval, unseen, place, axes.course.wrong, axes.climb.wrong)

    def _motion(self, epoch: Epoch) -> Motion:
        settings = self._settings
        self.lead = settings.latency + epoch.lag
        motion = self._model.motion(self.lead)
        if epoch.has_vertical:
            self.vertical_source = "twist"
            return motion
        fixes = self.intake.fixes
        climb = fixes.climb() if self._may_use_altitude else None
        self.vertical_source = "none" if climb is None else "altitude"
        return with_climb(motion, climb, fixes.altitude_age + settings.latency)

    def _follow_jump(self, jump: float) -> None:
        """Start again from the stray epoch that the clock jumped to. No wind outlives a long jump back."""
        self._running = False
        self._elapsed += abs(jump) if jump > -self._settings.max_gap else inf
        if self._elapsed > NEW_RUN:
            self._filter.forget()
        if self._stray is not None and self._stray.velocity is not None:
            self._restart(self._stray, self._stray.velocity)
        self._stray = None

    def _restart(self, epoch: Epoch, velocity: Vector) -> None:
        self._model.restart(velocity, epoch.variance)
        self._unseen = (self._unseen or 0.0) + self._elapsed
        self._running, self._filter.has_vertical = True, epoch.has_vertical
        self._elapsed, self._suspect, self._after_repeat = 0.0, None, False
        self._axes.interrupt()

    def _interval(self, epoch: Epoch) -> float:
        return self._grid.interval(epoch.interval) if self._model is self._filter else epoch.interval

    def _take(self, epoch: Epoch, velocity: Vector) -> tuple[Status, float]:
        """Offer a velocity to the model. Return the outcome and the interval that the model advanced by."""
        overdue = self._elapsed + epoch.interval > self._settings.max_gap
        if overdue or not self._running:
            status = Status.GAP if self._running else Status.STARTING
            self._elapsed += epoch.interval
            self._restart(epoch, velocity)
            return status, 0.0
        if self._model is not self._filter:
            interval, self._elapsed = self._elapsed + epoch.interval, 0.0
            self._model.update(velocity, epoch.variance, interval)
            return OK, interval
        if epoch.has_vertical != self._filter.has_vertical:
            self._filter.switch_vertical(velocity[2])

        surprise = self._filter.surprise(velocity)
        self._elapsed += self._grid.interval(epoch.interval, None if self._elapsed else surprise, self._after_repeat)
        self._after_repeat = False
        interval, noise, gate = self._elapsed, self._filter.noise_of(epoch.variance), self._gate
        # Time spent rejecting does not widen the gate, or a lasting offset would pass as a manoeuvre.
        allowance = interval if self._suspect is None else self._suspect_since
        error = surprise.after(interval)
        before = self._filter.point.velocity
        doubt = gate.doubt(before, velocity, error, interval, noise)
        if not (gate.feasible(before, velocity, interval, noise) and gate.expected(error, allowance, noise)):
            if not self._believe_suspects(epoch, velocity, noise):
                return Status.OUTLIER, 0.0
            interval, doubt = interval - self._suspect_at, 0.0
        self._elapsed, self._suspect = 0.0, None
        self._filter.update(velocity, epoch.variance, interval, doubt)
        return OK, interval

    def _believe_suspects(self, epoch: Epoch, velocity: Vector, noise: float) -> bool:
        """Note a rejected velocity. Once several agree with each other, restart from the one before."""
        suspect = self._suspect
        if suspect is None or suspect.velocity is None:
            self._agreeing, self._suspect_since = 0, self._elapsed
        elif not self._gate.feasible(suspect.velocity, velocity, self._elapsed - self._suspect_at, noise, wary=True):
            self._agreeing = 0
        else:
            self._agreeing += 1
            if self._agreeing >= AGREEING_STEPS:
                self._restart(suspect, suspect.velocity)
                return True
        self._suspect, self._suspect_at = epoch, self._elapsed
        return False
