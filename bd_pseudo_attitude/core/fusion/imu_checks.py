"""The rules that each IMU sample must pass: finite, in order, and neither frozen nor clipped."""

from __future__ import annotations

from collections import deque
from math import ceil, hypot, inf, isfinite, log
from typing import Any

from ..intake.epochs import MAX_STAMP
from ..samples import Vector
from .interface import FusionStatus, Hindrance

# Physics
MAX_RATE = 36.0  # rad/s; gyros end at 2000 deg/s
MAX_FORCE = 2000.0  # m/s^2; accelerometers at 200 g

# Limits
SAME_STAMP = 1e-5  # s
LONGEST_GAP = 2.5  # s that are bridged
GAP_PERIODS = 3.5
LEAST_GAP = 0.03  # s
LONGEST_PERIOD = 0.6  # s; more is a gap however often it comes, as a manoeuvre fits into it
HISTORY = 100  # samples by which an axis's habits are judged
LEAST_RUN = 4  # equal readings
CHANCE = 1e-9  # of a run of equal readings, below which it is no accident
MOST_REPEATS = 0.25  # share of an axis's readings, beyond which it is rounded more coarsely than its noise
LONE_AXIS_FACTOR = 5  # one axis alone must stand still for this many times as long
CLIPPED_FROM = (0.1, 12.0)  # rad/s and m/s^2; no range is smaller
QUIET_RATE = 0.05  # rad/s; a parked gyro with coarse steps may stand still below it
DEAD_BAND_STEPS = 3.0  # of a gyro's finest step, by which a dead band's edge lies from 0 at the least
CHANNELS = [f"{sensor} {axis}" for sensor in ("gyro", "accelerometer") for axis in "xyz"]
GYRO, ACCELEROMETER = range(3), range(3, 6)

NOT_FINITE = Hindrance(FusionStatus.NOT_FINITE, "the IMU's rate, force or stamp is NaN or infinite")
RATE_BEYOND = Hindrance(
    FusionStatus.BAD_UNITS,
    "the IMU's rate is beyond any gyro's range: is it deg/s for rad/s? Then gyro_scale is 0.0174533",
)
FORCE_BEYOND = Hindrance(FusionStatus.BAD_UNITS, "the IMU's force is beyond 200 g: accel_scale must bring it to m/s^2")
DUPLICATE = Hindrance(FusionStatus.DUPLICATE, "IMU samples come in bursts with one stamp: only the first is used")
OUT_OF_ORDER = Hindrance(FusionStatus.OUT_OF_ORDER, "the IMU's stamp is older than the last sample's")
SILENT_GYRO = Hindrance(FusionStatus.FROZEN, "the gyro has stopped: it reads exactly 0, although the vehicle turns")
GAP = Hindrance(FusionStatus.GAP, f"the IMU's stamp is more than {LONGEST_GAP:g} s ahead: a gap, or its clock jumped")


def check_values(t: float, rate: Vector, force: Vector) -> Hindrance | None:
    """Return what is wrong with a sample by itself."""
    turning, pushing = hypot(*rate), hypot(*force)
    if turning < MAX_RATE and pushing < MAX_FORCE and -MAX_STAMP < t < MAX_STAMP:
        return None
    if not (all(map(isfinite, rate + force)) and abs(t) < MAX_STAMP):
        return NOT_FINITE
    return FORCE_BEYOND if turning < MAX_RATE else RATE_BEYOND


class ImuClock:
    """Orders the stamps. One stray stamp costs nothing; when the next continues it, the clock has jumped."""

    def __init__(self) -> None:
        self._last = self._stray = -inf
        self.period = 0.0  # the usual interval, leaning to the longer ones where samples come in bursts
        self.gap = 0.0  # the time before the latest sample, if samples are missing from it
        self.gaps = 0  # how many samples running have each come after one
        self.jump = 0.0  # by which the clock moved to the latest sample

    def admit(self, t: float) -> Hindrance | None:
        """Return why `t` does not continue the samples before it."""
        interval, period = t - self._last, self.period
        self.gap = self.jump = 0.0
        if not SAME_STAMP < interval <= LONGEST_GAP and self._last > -inf:
            if abs(interval) <= SAME_STAMP or abs(t - self._stray) <= SAME_STAMP:
                return DUPLICATE
            if not 0.0 < t - self._stray <= LONGEST_GAP or -LEAST_GAP < interval < 0.0:
                self._stray = t
                return GAP if interval > 0.0 else OUT_OF_ORDER
            self.jump = self._stray - self._last
        elif interval <= LONGEST_GAP:
            if interval > LONGEST_PERIOD:  # it must not lengthen the period, or the next gaps would pass for that
                self.gap, interval = interval, period or LONGEST_PERIOD
            elif period and interval > GAP_PERIODS * period and interval > LEAST_GAP:
                self.gap, interval = interval, GAP_PERIODS * period
            self.period += (interval - period) * (1.0 if not period else 0.2 if interval > period else 0.01)
        self._last, self._stray = t, -inf
        self.gaps = self.gaps + 1 if self.gap else 0
        return None


class StuckAxes:
    """A noisy sensor does not give the same reading for long, unless it is frozen or at the end of its range.

    How long is too long follows from how often the axis has repeated itself. An axis that was never noisy,
    as in an ideal simulation, may stand still; `constant` then tells that all six do.
    """

    def __init__(self) -> None:
        self._history: deque[tuple[float, ...]] = deque([(inf,) * 6], maxlen=HISTORY)
        self._runs = [0] * 6  # repeats so far
        self._allowed = [inf] * 6
        self._noisy = [False] * 6
        self._extreme = [False] * 6
        self._ranges: dict[int, float] = {}  # of the axes of a sensor that has been seen to saturate
        self._repeating = False
        self.constant = False
        self.clipped: Any = (0.0,) * 6  # at a saturation, the readings that are at the ends of their ranges
        self.dead_band = 0.0  # rad/s below which the gyros read exactly 0

    @property
    def gyro_silent(self) -> bool:
        """Whether a noisy gyro now reads exactly 0. It may be dead, or its driver may take a small rate for none."""
        return self._gyro_zeroed and self._runs[0] >= LEAST_RUN and all(self._noisy[:3])

    @property
    def _gyro_zeroed(self) -> bool:
        """Whether its axes have all gone to 0 at once, as they would not in a dead band."""
        return self._runs[0] == self._runs[1] == self._runs[2] and not any(self._history[-1][:3])

    @property
    def unchanged(self) -> bool:
        """Whether all six have stood still for longer than rounding explains."""
        return min(self._runs) >= HISTORY

    def check(self, readings: tuple[float, ...], parked: bool) -> Hindrance | None:
        """Take the rate and the force of the next sample, and return why they cannot be trusted."""
        last = self._history[-1]
        self._history.append(readings)
        if self._ranges:
            self._ranges = {channel: end for channel, end in self._ranges.items() if abs(readings[channel]) <= end}
            clipped = [channel for channel, end in self._ranges.items() if abs(readings[channel]) == end]
            if clipped and readings != last:
                return self._saturated(clipped, readings)
        gx, gy, gz, ax, ay, az = readings
        gx1, gy1, gz1, ax1, ay1, az1 = last
        if gx != gx1 and gy != gy1 and gz != gz1 and ax != ax1 and ay != ay1 and az != az1:
            if self._repeating:
                self._runs, self._repeating, self.constant = [0] * 6, False, False
            return None
        self._repeating = True
        runs = self._runs = [run + 1 if now == before else 0 for run, now, before in zip(self._runs, readings, last)]
        self.constant = min(runs) >= LEAST_RUN
        if max(runs) < LEAST_RUN - 1:
            return None
        for channel, run in enumerate(runs):
            if run == LEAST_RUN - 1:
                self._study(channel)
        stuck = [channel for channel, run in enumerate(runs) if run >= max(self._allowed[channel], LEAST_RUN - 1)]
        return self._name(stuck, readings, parked) if stuck else None

    def _study(self, channel: int) -> None:
        """Work out from its history how long this run of an axis may be."""
        *values, value = [readings[channel] for readings in self._history][1 : 1 - LEAST_RUN] or [0.0]
        steps = [after - before for before, after in zip(values, values[1:])]
        moves = [step for step in steps if step]
        reversals = sum(first * second < 0.0 for first, second in zip(moves, moves[1:]))
        sizes = sorted(map(abs, moves))  # where the usual move is one step of a coarse scale, runs are to be expected
        noisy = len(moves) >= 8 and reversals > 0.2 * len(moves) and sizes[len(sizes) // 2] > 1.5 * sizes[0]
        large = abs(value) >= CLIPPED_FROM[channel in ACCELEROMETER]
        extreme = self._extreme[channel] = large and all(abs(each) <= abs(value) for each in values)
        repeats = sum(not step and not (extreme and each == value) for step, each in zip(steps, values))
        if channel in GYRO and not value and len(sizes) >= 8 and not self._gyro_zeroed:
            least = min(abs(each) for each in values if each)
            if least > DEAD_BAND_STEPS * sizes[0]:
                self.dead_band = min(self.dead_band or inf, least)
        share = (repeats + 0.2) / (len(moves) + repeats + 0.2)
        self._noisy[channel] = noisy and (extreme or share < MOST_REPEATS)
        self._allowed[channel] = ceil(log(CHANCE) / log(share)) if self._noisy[channel] and value else inf

    def _name(self, stuck: list[int], readings: tuple[float, ...], parked: bool) -> Hindrance | None:
        if self.constant and len(stuck) >= 3:
            return Hindrance(FusionStatus.FROZEN, "the IMU is frozen: it repeats one reading")
        for channel in stuck:
            together = min(self._runs[each] for each in (GYRO if channel in GYRO else ACCELEROMETER)) >= LEAST_RUN - 1
            name, reading = CHANNELS[channel], readings[channel]
            if self._extreme[channel] and not together:
                self._ranges.update(dict.fromkeys(GYRO if channel in GYRO else ACCELEROMETER, abs(reading)))
                return self._saturated([channel], readings)
            long = together or self._runs[channel] >= LONE_AXIS_FACTOR * self._allowed[channel]
            if long and not (parked and (channel in ACCELEROMETER or abs(reading) < QUIET_RATE)):
                return Hindrance(FusionStatus.FROZEN, f"the {name.split()[0] if together else name} is frozen")
        return None

    def _saturated(self, clipped: list[int], readings: tuple[float, ...]) -> Hindrance:
        self.clipped = tuple(reading if channel in clipped else 0.0 for channel, reading in enumerate(readings))
        reason = f"the {CHANNELS[clipped[0]]} is saturated at {abs(readings[clipped[0]]):.3g}: widen its range"
        return Hindrance(FusionStatus.SATURATED, reason)
