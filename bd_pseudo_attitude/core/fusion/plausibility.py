"""Whether the IMU's units and axes can be right, judged against the receiver and with no filter."""

from __future__ import annotations

from collections import deque
from math import degrees, exp, hypot, inf, radians
from typing import NamedTuple

from ..earth import STANDARD_GRAVITY
from ..frames import wrap
from ..motion.tracker import CheckedEpoch
from ..samples import Estimate, Quaternion, Vector
from .interface import FusionStatus, Hindrance
from .rotations import ZERO, angle_between, cross, dot, inverse, rotate
from .strapdown import Increment

# Limits
WINDOW = 0.35  # s
GNSS_MEMORY = 3.5  # s; it covers the windows compared, and any delay
FORCE_RATIO = 2.5  # by which the force may differ from what the receiver's acceleration needs
RATE_RATIO = 8.0  # by which the gyro's turn may exceed the turn that is seen; deg/s are 57
LARGEST_BIAS = 0.1  # rad/s
LARGEST_PIVOT = 8.0  # rad/s
LARGEST_TILT = radians(50.0)  # of the force from the body's z axis
AT_REST = 0.5  # m/s
TURN_TIME = 4.0  # s
CLEAR_TURN = 0.3  # rad in that time, of which the sense is beyond doubt
CLEAR_SPEED = 4.0  # m/s; below it, a course from positions wanders as much as a turn
LARGEST_VEER = 0.7  # rad between two epochs; more is a change of gear
STRIKES = 2  # windows running

IN_DEGREES = Hindrance(FusionStatus.BAD_UNITS, "the gyro turns far faster than the vehicle: is it deg/s for rad/s?")
WRONG_WAY = Hindrance(FusionStatus.MISALIGNED, "the gyro turns against the vehicle: its axes or signs are wrong")
MOUNTINGS = {"+x": "imu_pitch_deg -90", "-x": "imu_pitch_deg 90", "+y": "imu_roll_deg 90", "-y": "imu_roll_deg -90",
             "+z": "no roll or pitch", "-z": "imu_roll_deg 180"}  # fmt: skip


class _Window(NamedTuple):
    rate: Vector
    force: Vector
    duration: float


class _Seen(NamedTuple):
    t: float
    force: Vector  # in the world
    course: float | None


class Plausibility:
    """Compares sizes and directions so coarsely that only a wrong unit or axis fails."""

    def __init__(self, mounting: Quaternion | None) -> None:
        self._mounting = mounting
        self._steps: list[Increment] = []
        self._windows: deque[_Window] = deque(maxlen=3)
        self._seen: deque[_Seen] = deque(maxlen=400)
        self._strikes = 0
        self._gyro_turn = self._course_turn = 0.0  # to the left, over about TURN_TIME
        self.force_fault: Hindrance | None = None
        self.axis_fault: Hindrance | None = None
        self.rate_fault: Hindrance | None = None

    @property
    def ready(self) -> bool:
        """Whether enough has been seen to judge."""
        return len(self._windows) == self._windows.maxlen

    def add_epoch(self, epoch: CheckedEpoch, estimate: Estimate) -> None:
        """Take what the receiver shows."""
        if epoch.motion is not None:
            acceleration = epoch.motion.acceleration if epoch.speed > AT_REST else ZERO  # there it is all noise
            force = epoch.place.specific_force(epoch.motion.velocity, acceleration)
            clear = epoch.speed > CLEAR_SPEED or not (epoch.measured and epoch.measured.lag)
            before = self._seen[-1].course if self._seen else None
            veer = wrap(before - estimate.course) if before is not None and estimate.valid and clear else inf
            self._course_turn = self._course_turn + veer if abs(veer) < LARGEST_VEER else 0.0
            self._seen.append(_Seen(epoch.t, force, estimate.course if estimate.valid else None))

    def add_step(self, step: Increment, running: bool, proven: bool) -> None:
        """Take what the IMU shows.

        Once a filter is `running`, a weak force is judged only against the receiver, as it may be a push-over.
        Once it has `proven` the axes and the rates, they are not judged at all.
        """
        steps = self._steps
        steps.append(step)
        duration = sum(each.duration for each in steps)
        if duration < WINDOW:
            return
        rate, force = (
            _mean([(getattr(each, name), each.duration / duration) for each in steps]) for name in ("rate", "force")
        )
        self._steps = []
        self._windows.append(_Window(rate, force, duration))
        while self._seen and not abs(step.t - self._seen[0].t) < GNSS_MEMORY:
            self._seen.popleft()
        self.force_fault = self._judge_force() if self._seen or not running else None
        self.axis_fault = None if proven else self._judge_axes(force)
        kept = exp(-duration / TURN_TIME)
        self._gyro_turn = kept * (self._gyro_turn + duration * dot(rate, force) / max(hypot(*force), 1e-9))
        self._course_turn *= kept
        opposed = (
            self._gyro_turn * self._course_turn < 0.0 and min(abs(self._gyro_turn), abs(self._course_turn)) > CLEAR_TURN
        )
        fault = None if proven else IN_DEGREES if self._turns_too_fast() else WRONG_WAY if opposed else None
        self._strikes = self._strikes + 1 if fault else 0
        self.rate_fault = fault if self._strikes >= STRIKES else None

    @property
    def doubtful(self) -> bool:
        """Whether the latest window has failed, which may yet prove an accident."""
        return self._strikes > 0

    def _judge_force(self) -> Hindrance | None:
        sizes = [hypot(*each.force) for each in self._windows]
        if min(sizes) < FORCE_RATIO * STANDARD_GRAVITY and max(sizes) > STANDARD_GRAVITY / FORCE_RATIO:
            return None
        needed = [hypot(*each.force) for each in self._seen] or [STANDARD_GRAVITY]
        x, y, z = self._windows[-1].force
        size = hypot(x, y, z)
        if min(sizes) > FORCE_RATIO * max(needed):
            return Hindrance(FusionStatus.BAD_UNITS, f"the accelerometer reads {size:.3g}: it must be in m/s^2")
        if FORCE_RATIO * max(sizes) > min(needed):
            return None
        # Without gravity, what is left of the force varies and lies mostly level.
        steady = abs(z) > 0.9 * size or all(abs(each - 1.0) < 0.05 for each in sizes)
        if steady and 0.8 * min(needed) < size * STANDARD_GRAVITY < 1.2 * max(needed):
            return Hindrance(FusionStatus.BAD_UNITS, "the accelerometer reads about 1: is it g for m/s^2?")
        return Hindrance(FusionStatus.BAD_UNITS, "gravity is removed from the IMU's force: at rest, up must read +9.8")

    def _judge_axes(self, force: Vector) -> Hindrance | None:
        """On wheels, afloat and in coordinated flight alike, the force points to the vehicle's top."""
        tilt = angle_between(force, (0.0, 0.0, 1.0))
        if tilt < LARGEST_TILT:
            return None
        read = rotate(inverse(self._mounting), force) if self._mounting else force
        value, name = max(zip(read, "xyz"), key=lambda each: abs(each[0]))
        up = f"{'+' if value > 0.0 else '-'}{name}"
        how = "upside down" if tilt > radians(135.0) else f"turned by {degrees(tilt):.0f} degrees"
        return Hindrance(
            FusionStatus.MISALIGNED,
            f"the IMU's axes are {how}: its {up} points up, which is a mounting of {MOUNTINGS[up]}",
        )

    def _turns_too_fast(self) -> bool:
        """Whatever turns the body turns the force that it feels, unless that force turns in the world too."""
        if not self.ready or not self._seen:
            return False
        first, middle, last = self._windows
        span = 0.5 * (first.duration + last.duration) + middle.duration
        turned = _mean(
            [(first.rate, 0.5 * first.duration), (middle.rate, middle.duration), (last.rate, 0.5 * last.duration)]
        )
        size = max(hypot(*middle.force), 1e-9)
        across, about = hypot(*cross(turned, middle.force)) / size, abs(dot(turned, middle.force)) / size
        newest = self._seen[-1]
        swing = max(angle_between(each.force, newest.force) for each in self._seen)
        if across > RATE_RATIO * (angle_between(first.force, last.force) + swing) + LARGEST_BIAS * span:
            return True
        courses = [each.course for each in self._seen if each.course is not None]
        if len(courses) < max(len(self._seen), 2):
            return about > LARGEST_PIVOT * span
        veer = max(abs(wrap(course - courses[-1])) for course in courses)
        return about > RATE_RATIO * veer + 2.0 * LARGEST_BIAS * span


def _mean(weighted: list[tuple[Vector, float]]) -> Vector:
    x = y = z = 0.0
    for (a, b, c), weight in weighted:
        x, y, z = x + weight * a, y + weight * b, z + weight * c
    return x, y, z
