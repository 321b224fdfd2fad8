"""Follows the vehicle's motion from epoch to epoch, across bad data, gaps and jumps of the clock."""

from __future__ import annotations

from math import hypot, nan
from typing import NamedTuple

from ..earth import Place
from ..intake.epochs import Epoch, Intake
from ..intake.position_check import CLIMB_WARNING, COURSE_WARNING, PositionCheck
from ..samples import OK, Sample, Status, Vector, record
from ..settings import Settings
from .altitude import AltitudeFilter, with_climb
from .continuity import NEW_RUN, Continuity
from .differences import Differences
from .filter import FilterMethod, MotionFilter
from .method import Motion, MotionMethod

NO_FIX_WARNING = "no position from fix: standard gravity is assumed and a loss of fix cannot be seen"
HUNG_WARNING = "the receiver seems to have hung: its last measurement is sent on with fresh stamps"
TWO_ANTENNAS_WARNING = "the fixes take turns between two antennas: only every other one is used"
ZERO_STAMP_WARNING = "stamps are zero: times of arrival are used"


class CheckedEpoch(NamedTuple):
    """What is known of the motion at one epoch. Unless it passed every check, `motion` is None."""

    t: float
    status: Status
    speed: float = nan  # as measured
    motion: Motion | None = None
    interval: float = 0.0  # since the last velocity that the method took
    unseen: float | None = None  # time for which the vehicle was not followed just before, if any
    place: Place = Place()
    wrong_course: bool = False
    wrong_climb: bool = False
    measured: Epoch | None = None  # the measurement behind `motion`, unfiltered
    wheel_sense: int = 0  # 1 where the wheels are known to turn forward, -1 backward


class MotionTracker:
    """Turns samples into checked epochs."""

    def __init__(self, settings: Settings, motion_filter: MotionFilter | None = None) -> None:
        self._settings, self._tuning = settings, settings.constants
        paper = settings.method == "paper"
        self._method: MotionMethod = Differences(self._tuning.noise) if paper else FilterMethod(settings, motion_filter)
        self._may_use_altitude = settings.vertical_velocity in (("altitude",) if paper else ("altitude", "auto"))
        self._continuity = Continuity(settings.max_gap)
        self._positions = PositionCheck()
        self._relearnt = False
        self.intake = Intake(settings)
        self.altitude = AltitudeFilter(settings.max_gap, self._tuning)
        self.vertical_source = "none"
        self.lead = 0.0  # by which the latest motion is predicted

    @property
    def warnings(self) -> list[str]:
        """What is amiss with the input at present."""
        fixes = self.intake.fixes
        conditions = (
            (self._positions.course.wrong, COURSE_WARNING),
            (self._positions.climb.wrong, CLIMB_WARNING),
            (self.intake.hung, HUNG_WARNING),
            (self.intake.two_antennas, TWO_ANTENNAS_WARNING),
            (self.intake.uses_arrival, ZERO_STAMP_WARNING),
            (not fixes.seen and not fixes.lost, NO_FIX_WARNING),
        )
        return [text for holds, text in conditions if holds]

    def update(self, sample: Sample) -> CheckedEpoch | None:
        """Return the checked epoch that `sample` makes, if it makes one."""
        epoch = self.intake.admit(sample)
        if epoch is None:
            return None
        t, _, spacing, jump, velocity, _, has_vertical, _, due, _ = epoch
        if due is not None:
            self.altitude.advance(t, spacing, () if has_vertical else due)
        if jump:
            self._follow_jump(jump)
        continuity = self._continuity
        off_timeline = not spacing and epoch.status is not Status.STARTING
        if off_timeline or velocity is None:
            continuity.elapsed += self._method.skip(epoch)
            if off_timeline:
                self._set_aside(epoch)
            return CheckedEpoch(epoch.t, epoch.status)
        speed = hypot(velocity[0], velocity[1])
        if not continuity.bridges(spacing):
            status = Status.GAP if continuity.running else Status.STARTING
            continuity.elapsed += spacing
            self._restart(epoch, velocity)
            return CheckedEpoch(epoch.t, status, speed)
        interval = self._method.take(epoch, velocity, continuity)
        if interval is None:
            return CheckedEpoch(epoch.t, Status.OUTLIER, speed)
        continuity.elapsed = 0.0
        fixes, positions, unseen = self.intake.fixes, self._positions, continuity.take_unseen()
        if unseen is not None:
            positions.interrupt()
        if fixes.latest is not None and not self._settings.velocity_from_fix:
            positions.update(fixes.latest, velocity, interval, has_vertical, t)
        return record(CheckedEpoch, (
            t, OK, speed, self._motion(epoch), interval, unseen, self._method.earth(fixes.place),
            positions.course.wrong or self.intake.hung, positions.climb.wrong, epoch,
            self.intake.wheels.sense(t, speed),
        ))  # fmt: skip

    def _motion(self, epoch: Epoch) -> Motion:
        latency = self._settings.latency
        self.lead = latency + epoch.lag
        motion = self._method.motion(self.lead)
        if epoch.has_vertical:
            self.vertical_source = "twist"
            return motion
        climb = self.altitude.climb() if self._may_use_altitude else None
        self.vertical_source = "none" if climb is None else "altitude"
        return with_climb(motion, climb, self.altitude.age + latency, self._tuning)

    def _set_aside(self, epoch: Epoch) -> None:
        if epoch.status is not Status.DUPLICATE:
            self._continuity.stray = epoch
        elif self.intake.driver_resends and not self._relearnt:  # all so far was learnt from a staircase
            self._relearnt, self._continuity.running = True, False
            self._method.forget(epoch_rate=True)

    def _follow_jump(self, seconds: float) -> None:
        stray = self._continuity.jump(seconds)
        if self._continuity.elapsed > NEW_RUN:
            self._method.forget(epoch_rate=False)
        if stray is not None and stray.velocity is not None:
            self._restart(stray, stray.velocity)

    def _restart(self, epoch: Epoch, velocity: Vector) -> None:
        self._method.start(epoch, velocity)
        self._continuity.restart()
