"""The adaptive method: velocity and acceleration from a causal filter, behind an outlier gate."""

from __future__ import annotations

from typing import NamedTuple

from ..earth import Place
from ..intake.epoch_clock import EpochClock
from ..intake.epochs import Epoch
from ..samples import Status, Vector, record
from ..settings import Settings
from ..tuning import FITTED, Tuning
from .continuity import Continuity
from .imm import ImmFilter
from .method import VELOCITY_PRIOR, Motion
from .outliers import OutlierGate
from .path import PathPoint
from .suspects import Suspect, Suspects


class Surprise(NamedTuple):
    """Dot products of a change of velocity and the acceleration that was expected."""

    change_change: float
    change_rate: float
    rate_rate: float

    def after(self, interval: float) -> float:
        """Return the squared error of the prediction, had the change taken `interval`."""
        change_change, change_rate, rate_rate = self
        return change_change + interval * (interval * rate_rate - 2.0 * change_rate)


class MotionFilter:
    """The adaptive causal filter: one ImmFilter each along the path, across it, and up."""

    def __init__(self, tuning: Tuning = FITTED) -> None:
        self._tuning, self._curve_time = tuning, tuning.imm.curve_time
        self.forget()
        self.has_vertical = True
        self.restart((0.0, 0.0, 0.0), (0.0, 0.0, 0.0))

    def forget(self) -> None:
        """Drop the noise levels learnt so far. A `restart` must follow."""
        self.channels = tuple(ImmFilter(VELOCITY_PRIOR, self._tuning) for _ in ("along", "across", "up"))

    def noise_of(self, variance: Vector) -> float:
        """Return the noise to expect, summed over the components, of a velocity with this reported variance."""
        return self._noise + self._tuning.noise.reported_noise * (variance[0] + variance[1] + variance[2])

    def restart(self, velocity: Vector, variance: Vector) -> None:
        """Start again from one velocity. A variance of 0 is unknown."""
        self.point = PathPoint.first(velocity)
        self._compared: PathPoint | None = None  # the next point, if `surprise` has worked it out
        self.reported = self.point.components(variance)
        for channel, value, reported in zip(self.channels, (0.0, 0.0, velocity[2]), self.reported):
            channel.restart(value, reported)
        self._noise = sum(channel.noise for channel in self.channels)

    def switch_vertical(self, climb_rate: float) -> None:
        """Start the vertical channel alone again, because the climb rate has begun or ceased to be measured."""
        self.has_vertical = not self.has_vertical
        *_, up = self.channels
        up.restart(climb_rate, 0.0)
        self.point = self.point._replace(velocity=(*self.point.velocity[:2], climb_rate))

    def surprise(self, velocity: Vector) -> Surprise:
        """Compare `velocity` with what the present acceleration leads to."""
        along, across, up = self.channels
        point = self._compared = self.point.next(velocity, across.noise)
        ahead, aside, above = along.state, across.state, up.state
        forward, right, climb = point.along - ahead.value, point.across - aside.value, velocity[2] - above.value
        forward_rate, right_rate, climb_rate = ahead.rate, aside.rate, above.rate
        return record(Surprise, (
            forward * forward + right * right + climb * climb,
            forward * forward_rate + right * right_rate + climb * climb_rate,
            forward_rate * forward_rate + right_rate * right_rate + climb_rate * climb_rate,
        ))  # fmt: skip

    def update(self, velocity: Vector, variance: Vector, interval: float, doubt: float = 0.0) -> None:
        """Take the next velocity; `doubt` is variance to add for this epoch alone."""
        along, across, up = self.channels
        point, self._compared = self._compared, None
        if point is None or point.velocity is not velocity or doubt:
            point = self.point.next(velocity, across.noise + doubt)
        self.point = point
        reported = self.reported = point.components(variance)
        along.update(point.along, interval, reported[0], doubt)
        across.update(point.across, interval, reported[1], doubt)
        self._noise = along.noise + across.noise - 2.0 * doubt
        if self.has_vertical:
            up.update(velocity[2], interval, reported[2], doubt)
            self._noise += up.noise - doubt

    def motion(self, lead: float) -> Motion:
        """Return the motion `lead` seconds after the last measurement."""
        along, across, up = self.channels
        return self.point.motion((along.state, across.state, up.state), self.reported, lead, self._curve_time)


class FilterMethod:
    """The MotionMethod that puts a MotionFilter on the receiver's beat and keeps outliers from it."""

    def __init__(self, settings: Settings, motion_filter: MotionFilter | None = None) -> None:
        self._filter = motion_filter or MotionFilter(settings.constants)
        self._clock = EpochClock()
        self._gate = OutlierGate(settings.vehicle, settings.constants.outliers)
        self._suspects = Suspects(self._gate)
        self._after_repeat = False

    def start(self, epoch: Epoch, velocity: Vector) -> None:
        """Start again from one velocity."""
        self._filter.restart(velocity, epoch.variance)
        self._filter.has_vertical = epoch.has_vertical
        self._suspects.clear()
        self._after_repeat = False

    def take(self, epoch: Epoch, velocity: Vector, continuity: Continuity) -> float | None:
        """Take the next velocity and return the interval that the motion advanced by, or None for an outlier."""
        motion_filter, gate = self._filter, self._gate
        if epoch.has_vertical != motion_filter.has_vertical:
            motion_filter.switch_vertical(velocity[2])
        surprise = motion_filter.surprise(velocity)
        referee = None if continuity.elapsed else surprise
        interval = continuity.elapsed + self._clock.interval(epoch.interval, referee, self._after_repeat)
        continuity.elapsed, self._after_repeat = interval, False
        noise, error = motion_filter.noise_of(epoch.variance), surprise.after(interval)
        before = motion_filter.point.velocity
        doubt = gate.doubt(before, velocity, error, interval, noise) + epoch.doubt
        allowance = self._suspects.allowance(interval)
        if not (gate.feasible(before, velocity, interval, noise) and gate.expected(error, allowance, noise)):
            believed = self._suspects.add(Suspect(epoch, velocity, interval), noise)
            if believed is None:
                return None
            self.start(believed.epoch, believed.velocity)
            continuity.restart()
            interval, doubt = interval - believed.elapsed, 0.0
        self._suspects.clear()
        motion_filter.update(velocity, epoch.variance, interval, doubt)
        return interval

    def skip(self, epoch: Epoch) -> float:
        """Note an epoch that brings no velocity, and return the time that passed with it."""
        if epoch.interval:
            return self._clock.interval(epoch.interval)
        self._after_repeat |= epoch.status is not Status.STARTING
        return 0.0

    def forget(self, epoch_rate: bool) -> None:
        """Drop the noise levels learnt so far and, if asked, the receiver's rate."""
        self._filter.forget()
        if epoch_rate:
            self._clock = EpochClock()

    def motion(self, lead: float) -> Motion:
        """Return the motion `lead` seconds after the last measurement."""
        return self._filter.motion(lead)

    def earth(self, place: Place) -> Place:
        """Return `place`: the filter allows for gravity and the Earth's rotation there."""
        return place
