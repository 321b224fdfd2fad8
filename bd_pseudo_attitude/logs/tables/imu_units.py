"""Works out an IMU's units and sign, where a table states none, from gravity and from the receiver's turns."""

from __future__ import annotations

from cmath import phase
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import degrees, exp, hypot, inf, isfinite, log, radians, sqrt
from statistics import median, stdev
from typing import NamedTuple

from ...core.earth import STANDARD_GRAVITY
from ...core.frames import wrap
from ...core.fusion.rotations import dot
from ...core.intake.fixes import displacement, usable
from ...core.samples import Fix, ImuSample, Sample, Vector, Velocity

FORCE_UNITS = {
    "m/s^2": 1.0,
    "g": STANDARD_GRAVITY,
    "thousandths of g": 0.001 * STANDARD_GRAVITY,
    **{f"{counts} counts to a g": STANDARD_GRAVITY / counts for counts in (2048, 4096, 8192, 16384)},  # 16 to 2 g
}
RATE_UNITS = {"rad/s": 1.0, "deg/s": radians(1.0), "tenths of a deg/s": radians(0.1), "mrad/s": 0.001}

# Limits
WINDOW = 1.0  # s, over which vibration averages out
LONGEST_PROBE, ENOUGH_TURNS = 600, 8  # windows, and turns, after which no more is read
GRAVITY_MATCH = 0.2  # in the logarithm
FASTEST_SPIN = 5.0  # rad/s, which no vehicle keeps up for a tenth of its time
CHORD, CHORD_TIME = 4.0, 12.0  # m over which the positions show a course, and the most s that this may take
COURSE_SPEED = 1.0  # m/s, from which a velocity shows one
TURN, TURN_TIME = (0.5, 2.5), (2.0, 12.0)  # rad and s: the least and the most of a turn that is compared
TURN_MATCH = 0.7  # in the logarithm, within which turns agree
# Likewise, beyond their own scatter: a cheap gyro's error of scale and, for a unit as usual as deg/s, the wind's.
UNIT_MATCH, USUAL_UNIT_MATCH = 0.08, 0.2
UNLIKE_RADIANS = 2.0  # likewise. A smaller factor is rather a fault, or a vehicle that does not point where it goes
LEAST_TURNS, AGREEING = 2, 0.7


class ImuScales(NamedTuple):
    """Factors on the readings, with what the user should be told of them."""

    rate: float = 1.0
    force: float = 1.0
    notes: tuple[str, ...] = ()


class RateScale(NamedTuple):
    """What a gyro's readings must be multiplied by."""

    factor: float
    unit: str  # if the factor is that of a known one
    sense: int  # 1 or -1 as the turns have shown it, or 0 if they have not


class _Window(NamedTuple):
    t: float  # at its end
    rate: Vector
    force: Vector
    turned: float  # the integral of rate . force since the start, which is gravity times the turn about the vertical


def force_unit(forces: Iterable[Vector]) -> str | None:
    """Return the unit in which these mean forces have the size of gravity, or None if they lack it."""
    sizes = [size for each in forces if 0.0 < (size := hypot(*each)) < inf]
    for unit, factor in FORCE_UNITS.items():
        if 2 * sum(abs(log(size * factor / STANDARD_GRAVITY)) < GRAVITY_MATCH for size in sizes) > len(sizes):
            return unit
    return None


def imu_scales(samples: Iterable[Sample], bare_rate: bool, bare_force: bool, apples_titles: bool) -> ImuScales:
    """Return the factors for an IMU among a receiver's samples. Only what is `bare` can have another unit.

    In any mounting, a gyro turns about the force as the course does. If it turns the other way, one of the two is
    negated. That is taken for Apple's force unless z is up: there, a mirrored gyro is as likely.
    """
    probe = ImuProbe(samples)
    if not probe.windows:
        return ImuScales()
    rate = probe.rate_scale(RATE_UNITS if bare_rate else {"rad/s": 1.0})
    sense = rate.sense
    unit = (force_unit(probe.calm_forces) if bare_force else None) or "m/s^2"
    z_is_up = median(each.force[2] - max(map(abs, each.force[:2])) for each in probe.windows) > 0.0
    negated = sense < 0 and (apples_titles or not z_is_up) if sense else apples_titles
    notes = [f"the IMU's rates have no unit; {_evidence(rate)}"] * (rate.factor != 1.0)
    notes += [f"the IMU's forces have no unit; gravity shows {unit}"] * (unit != "m/s^2")
    shown = "the receiver's turns show" if sense else "their titles show"
    notes += [f"the IMU's forces are negated, as Apple's are: {shown} it, so no accel_scale is needed"] * negated
    return ImuScales(rate.factor, FORCE_UNITS[unit] * (-1.0 if negated else 1.0), tuple(notes))


def _evidence(rate: RateScale) -> str:
    if not rate.sense:
        return f"their size suggests {rate.unit}, but no turn has shown it"
    measured = f"{degrees(rate.factor):.3g} deg/s to a count, which is no usual unit, so that factor is used"
    return f"the receiver's turns show {rate.unit or measured}"


class ImuProbe:
    """The IMU's means and the receiver's turns at the start of a log."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.windows: list[_Window] = []
        self._turns: list[tuple[float, float, float]] = []  # from when to when, and the angle to the left
        self._courses: deque[tuple[float, float]] = deque(maxlen=2000)
        self._start: Fix | None = None
        self._doppler = False
        readings: list[ImuSample] = []
        for sample in samples:
            if not isinstance(sample, ImuSample):
                self._add_receiver(sample)
            elif isfinite(sum(sample.rate) + sum(sample.force)):
                readings.append(sample)
                if not 0.0 <= sample.t - readings[0].t < WINDOW:
                    self._add_window(readings)
                    readings = [sample]
            if len(self.windows) >= LONGEST_PROBE or len(self._turns) > ENOUGH_TURNS:
                break

    def _add_window(self, readings: list[ImuSample]) -> None:
        gx, gy, gz, ax, ay, az = (sum(axis) / len(readings) for axis in zip(*(x.rate + x.force for x in readings)))
        rate, force, duration = (gx, gy, gz), (ax, ay, az), readings[-1].t - readings[0].t
        turned = duration * dot(rate, force) if 0.0 < duration < 2.0 * WINDOW else 0.0
        before = self.windows[-1].turned if self.windows else 0.0
        self.windows.append(_Window(readings[-1].t, rate, force, before + turned))

    def _add_receiver(self, sample: Sample) -> None:
        if isinstance(sample, Velocity) and isfinite(sample.x + sample.y):
            self._doppler = True
            if hypot(sample.x, sample.y) > COURSE_SPEED:
                self._add_course(sample.t, phase(complex(sample.x, sample.y)))
        elif isinstance(sample, Fix) and usable(sample) and not self._doppler:
            if self._start is None or not 0.0 <= sample.t - self._start.t < CHORD_TIME:
                self._start = sample
            elif abs(moved := complex(*displacement(self._start, sample))) > CHORD:
                self._add_course(0.5 * (self._start.t + sample.t), phase(moved))
                self._start = sample

    def _add_course(self, t: float, course: float) -> None:
        courses = self._courses
        while courses and not 0.0 <= t - courses[0][0] < TURN_TIME[1]:
            courses.popleft()
        if courses:
            course = courses[-1][1] + wrap(course - courses[-1][1])
        courses.append((t, course))
        start, turned = courses[0][0], course - courses[0][1]
        if t - start > TURN_TIME[0] and abs(turned) > TURN[0]:
            if abs(turned) < TURN[1]:  # more may be a change of gear
                self._turns.append((start, t, turned))
            self._courses = deque([(t, course)], maxlen=courses.maxlen)

    def _ratios(self) -> Iterator[float]:
        """Yield for each turn what the gyro makes of it, over what the receiver does."""
        gravity = median(hypot(*each) for each in self.calm_forces) or inf
        for start, end, turned in self._turns:
            at = [self._turned_at(t) for t in (start, end)]
            if isfinite(ratio := (at[1] - at[0]) / gravity / turned) and ratio:
                yield ratio

    def _turned_at(self, t: float) -> float:
        for before, after in pairwise(self.windows):
            if before.t <= t < after.t:
                return before.turned + (after.turned - before.turned) * (t - before.t) / (after.t - before.t)
        return inf

    @property
    def calm_forces(self) -> list[Vector]:
        """The forces of the windows with the least spin. In a turn, the force is more than gravity."""
        calmest = sorted(self.windows, key=lambda each: hypot(*each.rate))[: 1 + len(self.windows) // 4]
        return [each.force for each in calmest]

    def rate_scale(self, units: dict[str, float]) -> RateScale:
        """Return the factor on which the turns agree, or else that of the first unit in which the spin is possible.

        Near rad/s it is that unit's, because the fusion finds and names an error of scale.
        """
        ratios = list(self._ratios())
        usual = median(ratios) if ratios else 0.0
        agreeing = [-log(abs(x)) for x in ratios if x * usual > 0.0 and abs(log(x / usual)) < TURN_MATCH]
        if len(agreeing) >= max(LEAST_TURNS, AGREEING * len(ratios)):
            measured, sense = median(agreeing), 1 if usual > 0.0 else -1
            if abs(measured - log(units["rad/s"])) < TURN_MATCH:
                return RateScale(units["rad/s"], "rad/s", sense)
            unit = min(units, key=lambda name: abs(measured - log(units[name])))
            allowed = USUAL_UNIT_MATCH if unit == "deg/s" else UNIT_MATCH
            if abs(measured - log(units[unit])) < allowed + 2.0 * stdev(agreeing) / sqrt(len(agreeing)):
                return RateScale(units[unit], unit, sense)
            if len(units) > 1 and abs(measured) > UNLIKE_RADIANS:
                return RateScale(exp(measured), "", sense)
        spin = sorted(hypot(*each.rate) for each in self.windows)[int(0.9 * len(self.windows))]
        unit = next((name for name, factor in units.items() if spin * factor <= FASTEST_SPIN), [*units][-1])
        return RateScale(units[unit], unit, 0)
