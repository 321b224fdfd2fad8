"""Whether the IMU's units, signs and axes can be right."""

from __future__ import annotations

from collections import deque
from math import dist, exp, hypot, inf, radians, sqrt
from typing import TYPE_CHECKING, NamedTuple

from ..earth import STANDARD_GRAVITY
from ..frames import wrap
from ..geodetic import Geodetic
from ..motion.tracker import CheckedEpoch
from ..samples import Estimate, Vector
from ..settings import FREE_VEHICLES, Settings
from .aiding.constraints import FLYING_SPEED
from .interface import FusionSettings, FusionStatus, Hindrance
from .mounting.advice import LARGEST_TILT, UP, WRONG_WAY, not_upright
from .rotations import ZERO, angle_between, cross, dot
from .sensors.receiver import Checked, FixObservation
from .sensors.standstill import LARGEST_BIAS
from .sensors.turn_sense import TurnSense
from .step import CLEAR, Step
from .strapdown import Increment

if TYPE_CHECKING:
    from .mounting.survey import Survey

# Limits
WINDOW = 0.35  # s
GNSS_MEMORY = 3.5  # s; it covers the windows compared, and any delay
FORCE_RATIO = 2.5  # by which the force may differ from what the receiver's acceleration needs
RATE_RATIO = 8.0  # by which the gyro's turn may exceed the turn that is seen; deg/s are 57
NOISE_LEAP = 20.0  # and by which its noise may rise
USUAL_BIAS = 0.1  # rad/s
LARGEST_PIVOT = 8.0  # rad/s
STEADY = 0.006  # rad/s by which the windows of a gyro at rest differ at the most
LAUNCH = 1.4 * STANDARD_GRAVITY  # a force that leans and is larger is a launch or a knock
SHAKING = 1.5  # m/s^2
AT_REST = 0.5  # m/s
TURN_TIME = 4.0  # s
CLEAR_TURN = 0.15  # rad in that time, of which the sense is beyond doubt
SAME_TURN = 0.3  # of the one turn that the other must be; else it is a wild fix
SHORTEST_TURN = 0.9  # s; in a briefer one, a lurch, the body may swing against its course
CLEAR_SPEED = 4.0  # m/s; below it, a course from positions wanders as much as a turn
LARGEST_VEER = 0.7  # rad between two epochs; more is a change of gear
STRIKES = 2  # windows running
SPARSE = 0.06  # s between samples, from which motion passes for noise
LONGEST_BRIDGED = 0.5  # s of the windows compared; with more, their rates are guesses


class _Window(NamedTuple):
    rate: Vector
    force: Vector
    duration: float
    shaking: float  # sigma of that mean force, from vibration
    jitter: float  # likewise of that mean rate, by the quietest step, so that a jolt does not count
    interval: float  # the mean one between its samples
    bridged: float  # s of the duration for which samples are missing


class _Seen(NamedTuple):
    t: float
    force: Vector  # in the world
    course: float | None


class Plausibility:
    """Compares sizes and directions with the receiver's, so coarsely that only a wrong unit or axis fails.

    Where the axes or signs are in doubt, a survey finds out what they are.
    """

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self._settings, self._fusion_settings = settings, fusion
        # Only from this speed on does the vehicle turn with its course.
        self._least_speed = (
            inf if settings.vehicle in FREE_VEHICLES else FLYING_SPEED * (settings.vehicle == "fixed_wing")
        )
        self._steps: list[Increment] = []
        self._windows: deque[_Window] = deque(maxlen=3)
        self._seen: deque[_Seen] = deque(maxlen=400)
        self._strikes = 0
        self._lag = 0.0  # s by which the acceleration lags, where it is a second difference of fixes
        self._usual_ratio = inf  # of the jitter to the shaking: the highest of late
        self._gyro_turn = self._course_turn = 0.0  # to the left, over about TURN_TIME
        self._turned_for = 0.0  # s for which the gyro has turned one way, since both began
        self.turns_with_course: bool | None = None  # None until there has been a clear turn
        self._sense = TurnSense()
        self._origin: Geodetic | None = None  # of the fixes that it takes
        self._unit_fault: Hindrance | None = None
        self._axis_fault: Hindrance | None = None
        self.survey: Survey | None = None
        self.can_survey = True

    @property
    def fault(self) -> Hindrance | None:
        """What is wrong with the IMU."""
        return self._unit_fault or (self.survey and self.survey.advice) or self._axis_fault

    @property
    def passed(self) -> bool:
        """Whether enough has been seen to judge, and nothing is in doubt."""
        return len(self._windows) == self._windows.maxlen and not self._strikes and not self.fault

    def doubt_mounting(self) -> None:
        """Start a survey, unless there is one."""
        if self.survey is None and self._windows and self.can_survey:
            try:
                from .mounting.survey import Survey  # a sound mounting needs no transforms3d
            except ImportError:
                self.can_survey = False
                return
            self.survey = Survey(self._settings, self._fusion_settings, self._mean_force())

    def _add_epoch(self, epoch: CheckedEpoch, estimate: Estimate) -> None:
        """Take what the receiver shows."""
        if epoch.motion is not None and not epoch.wrong_course:
            acceleration = epoch.motion.acceleration if epoch.speed > AT_REST else ZERO  # there it is all noise
            force = epoch.place.specific_force(epoch.motion.velocity, acceleration)
            course = estimate.course if estimate.valid and epoch.speed > self._least_speed else None
            differenced = epoch.measured is not None and epoch.measured.lag > 0.0
            self._lag = 2.0 * epoch.interval if differenced else 0.0
            wander = 2.0 * CLEAR * sqrt(epoch.motion.velocity_variance[1])  # m/s across the path, at both ends
            clear = not differenced or (epoch.speed > CLEAR_SPEED and wander < CLEAR_TURN * epoch.speed)
            before = self._seen[-1].course if self._seen else None
            veer = wrap(before - course) if before is not None and course is not None and clear else inf
            if abs(veer) < LARGEST_VEER:
                self._course_turn += veer
            else:
                self._course_turn = self._gyro_turn = self._turned_for = 0.0
            self._seen.append(_Seen(epoch.t, force, course))

    def add_step(self, step: Step, start: Checked | None, navigating: bool, proved: bool) -> None:
        """Take what the IMU shows. `start` is an epoch from which a survey's filters can start.

        While a filter is `navigating`, a weak force is judged only against the receiver, as it may be a push-over,
        and the vehicle may lie any way up. So it may once the mounting is `proved`.
        """
        for _, epoch, estimate in step.all_of(Checked):
            self._add_epoch(epoch, estimate)
        self._add_turn(step.imu)
        if self._settings.vehicle == "ground" and not self.turns_with_course:
            self._follow_track(step)
        if self._add_to_window(step.imu):
            while self._seen and not abs(step.imu.t - self._seen[0].t) < GNSS_MEMORY:
                self._seen.popleft()
            if self._bridged:
                self._forget_turns()
            elif self._gyro_noise_leapt() or (not (navigating and proved) and self._turns_too_fast()):
                self._strikes += 1
            else:
                self._strikes = 0
            self._unit_fault = self._judge_force() if self._seen or not navigating else None
            # A filter bears the gyro out until the receiver, which may show a manoeuvre late, has had its say.
            patience = self._lag // WINDOW if navigating and not proved else 0.0
            if self._strikes >= STRIKES + patience and not self._unit_fault:
                cure = f"Then gyro_scale is {radians(self._fusion_settings.gyro_scale):.6g}"
                reason = f"the gyro turns far faster than the vehicle: is it deg/s for rad/s? {cure}"
                self._unit_fault = Hindrance(FusionStatus.BAD_UNITS, reason)
        if self._windows and (not self._bridged or not self._steps):
            self._axis_fault = None if self._unit_fault else self._judge_axes(navigating or proved)
        if self.survey:
            self.survey.advance(step, start)
            if self.survey.confirmed and self._sense.verdict is not False:
                self.survey, self.turns_with_course = None, True
            elif self._unit_fault or not self.survey.fits(self._mean_force()):
                self.survey = None
        if self._axis_fault:
            self.doubt_mounting()

    def _follow_track(self, step: Step) -> None:
        for fix in step.all_of(FixObservation):
            if fix.new_solution:
                self._sense.interrupt()
            self._origin = self._origin or fix.site
            east, north, _ = self._origin.offset_to(fix.site)
            self._sense.add_fix(fix.t, complex(east, north), step.wander, fix.roughness, step.gear)

    def _forget_turns(self) -> None:
        """Start the comparison of the turns again."""
        self._gyro_turn = self._course_turn = self._turned_for = 0.0
        self._sense.interrupt()

    def _add_to_window(self, step: Increment) -> bool:
        """Tell whether the step has completed a window."""
        steps = self._steps
        steps.append(step)
        duration = sum(each.duration for each in steps)
        if duration < WINDOW:
            return False
        rates = [(each.rate, each.duration / duration) for each in steps]
        rate = _sum([*rates, (step.corrections.gyro_bias, -1.0)])
        force = _sum([(each.force, each.duration / duration) for each in steps])
        self._steps = []
        shaking = sqrt(sum(each.velocity_noise for each in steps)) / duration
        jitter = sqrt(min(sum(each.angle_noise) / each.duration for each in steps) / (3.0 * duration))
        interval, bridged = duration / sum(each.samples for each in steps), sum(each.bridged for each in steps)
        self._windows.append(_Window(rate, force, duration, shaking, jitter, interval, bridged))
        return True

    def _add_turn(self, step: Increment) -> None:
        """Take the rate about the force, which is upward whatever the mounting."""
        kept, yaw_rate = exp(-step.duration / TURN_TIME), dot(step.turning, step.force) / max(hypot(*step.force), 1e-9)
        if abs(yaw_rate) * TURN_TIME > CLEAR_TURN and yaw_rate * self._gyro_turn >= 0.0:
            self._turned_for += step.duration
        else:
            self._turned_for = 0.0
        self._gyro_turn = kept * (self._gyro_turn + step.duration * yaw_rate)
        self._course_turn *= kept
        self._sense.turn(step.duration * yaw_rate)

    @property
    def _bridged(self) -> bool:
        """Whether so many of the latest samples are missing that the rates are guesses."""
        missing = sum(each.bridged for each in self._windows) + sum(each.bridged for each in self._steps)
        return missing > LONGEST_BRIDGED

    @property
    def _calm(self) -> bool:
        """Whether there are enough windows to judge, and vibration leaves their mean forces a meaning."""
        return len(self._windows) == self._windows.maxlen and max(each.shaking for each in self._windows) < SHAKING

    def _mean_force(self) -> Vector:
        return _sum([(each.force, 1.0 / len(self._windows)) for each in self._windows])

    def _judge_force(self) -> Hindrance | None:
        sizes = [hypot(*each.force) for each in self._windows]
        if min(sizes) < FORCE_RATIO * STANDARD_GRAVITY and max(sizes) > STANDARD_GRAVITY / FORCE_RATIO:
            return None
        needed = [hypot(*each.force) for each in self._seen] or [STANDARD_GRAVITY]
        x, y, z = self._windows[-1].force
        size = hypot(x, y, z)
        if min(sizes) > FORCE_RATIO * max(needed):
            return Hindrance(
                FusionStatus.BAD_UNITS, f"the accelerometer reads {size:.3g}: accel_scale must make it m/s^2"
            )
        if not self._calm or FORCE_RATIO * max(sizes) > min(needed):
            return None
        # Without gravity, what is left of the force varies and lies mostly level.
        steady = abs(z) > 0.9 * size or all(abs(each - 1.0) < 0.1 for each in sizes)
        if steady and 0.8 * min(needed) < size * STANDARD_GRAVITY < 1.2 * max(needed):
            cure = f"Then accel_scale is {STANDARD_GRAVITY * self._fusion_settings.accel_scale:g}"
            return Hindrance(FusionStatus.BAD_UNITS, f"the accelerometer reads about 1: is it g for m/s^2? {cure}")
        return Hindrance(FusionStatus.BAD_UNITS, "gravity is removed from the IMU's force: at rest, up must read +9.8")

    def _judge_axes(self, may_lie_any_way: bool) -> Hindrance | None:
        """On wheels, afloat and in flight, the force points to the vehicle's top, and it turns with its course."""
        leans = not may_lie_any_way and all(angle_between(each.force, UP) > LARGEST_TILT for each in self._windows)
        if leans and (self._axis_fault or (self._calm and hypot(*self._mean_force()) < LAUNCH)):
            return not_upright(self._fusion_settings, self._mean_force())
        smaller, larger = sorted((abs(self._gyro_turn), abs(self._course_turn)))
        if not self.turns_with_course and self._sense.verdict is not None:
            self.turns_with_course = self._sense.verdict
        if smaller > CLEAR_TURN and not self.turns_with_course:
            if self._gyro_turn * self._course_turn > 0.0:
                self.turns_with_course = True
            elif smaller > SAME_TURN * larger and self._turned_for > SHORTEST_TURN:
                self.turns_with_course = False
        return WRONG_WAY if self.turns_with_course is False else None

    def _gyro_noise_leapt(self) -> bool:
        """Vibration shakes both sensors, so a leap of the gyros' noise alone is a change of their unit."""
        if max(each.interval for each in self._windows) > SPARSE:
            return False
        window = self._windows[-1]
        ratio = window.jitter / (window.shaking + 1e-9)
        leapt = ratio > NOISE_LEAP * self._usual_ratio and window.jitter > STEADY and window.shaking > 1e-4
        if not leapt:
            self._usual_ratio = ratio if self._usual_ratio == inf else max(ratio, 0.9 * self._usual_ratio)
        return leapt

    def _turns_too_fast(self) -> bool:
        """Whatever turns the body turns the force that it feels, unless that force turns in the world too."""
        if len(self._windows) < 3 or not self._seen:
            return False
        first, middle, last = self._windows
        steady = max(dist(first.rate, middle.rate), dist(middle.rate, last.rate)) < STEADY
        if steady and max(map(abs, middle.rate)) < LARGEST_BIAS:  # a gyro in deg/s would be 57 times as noisy
            return False
        span = 0.5 * (first.duration + last.duration) + middle.duration
        turned = _sum(
            [(first.rate, 0.5 * first.duration), (middle.rate, middle.duration), (last.rate, 0.5 * last.duration)]
        )
        size = max(hypot(*middle.force), 1e-9)
        across, about = hypot(*cross(turned, middle.force)) / size, abs(dot(turned, middle.force)) / size
        newest = self._seen[-1]
        swing = max(angle_between(each.force, newest.force) for each in self._seen)
        if across > RATE_RATIO * (angle_between(first.force, last.force) + swing) + USUAL_BIAS * span:
            return True
        courses = [each.course for each in self._seen if each.course is not None]
        if len(courses) < max(len(self._seen), 2):
            return about > LARGEST_PIVOT * span
        veer = max(abs(wrap(course - courses[-1])) for course in courses)
        return about > RATE_RATIO * veer + 2.0 * USUAL_BIAS * span


def _sum(weighted: list[tuple[Vector, float]]) -> Vector:
    x = y = z = 0.0
    for (a, b, c), weight in weighted:
        x, y, z = x + weight * a, y + weight * b, z + weight * c
    return x, y, z
