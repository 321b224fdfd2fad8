"""Sets aside a single wild reading, as a flipped bit or a torn transfer makes it, but not a real knock."""

from __future__ import annotations

from collections import deque
from math import dist, inf

import numpy as np

from ...samples import Vector
from ..imu_checks import check_values
from ..interface import Hindrance
from ..rotations import ZERO

# Limits. The pairs are for the gyro and for the accelerometer.
LEAST_RATE, LEAST_FORCE = 1.5, 25.0  # rad/s and m/s^2 between two samples, from which the second may be a spike
USUAL_JUMPS, JUMP_GAIN = 6.0, 0.05  # and times the mean jump, which each sample moves by this share
CALM = 0.2  # of the least jump, below which a reading is not looked at
CALM_RATE, CALM_FORCE = CALM * LEAST_RATE, CALM * LEAST_FORCE
REPEATED, REPEATED_TIME = 3, 30.0  # spikes within this many s
ALIKE = 0.3  # of a jump, within which two readings are the same
GROSS, LONGEST = 3.0, 0.13  # times the least jump, from which a spike may last for so many s
NEIGHBOURS = 3  # sudden readings that are held back in any case
NONSENSE = 1e4  # no real reading jumps by as much
REAL_TURN, REAL_KNOCK = 0.01, 0.8  # rad and m/s within one sample, which are as likely real as not
ONE_AXIS, SEVERAL_AXES = (
    0.05,
    4.0,
)  # share of a spike that the other axes show; a knock on several may be that much larger


class SpikeFilter:
    """Holds a sudden reading back. If the next is as before, it was a spike or a knock, and otherwise it was real.

    Only its size, and whether it is on one axis alone, tell a spike from a knock. With the chance p of a knock, p times
    its impulse is added to the next sample, and p (1 - p) times its square is the variance of what was missed.
    """

    def __init__(self, least: float, real: float) -> None:
        self._least, self._real = least, real
        self.last, self._has_last = ZERO, False
        self._usual = 0.0
        self._held: list[Vector] = []
        self._owed, self._owed_count = ZERO, 0  # what is added to so many further readings
        self._missed, self._spiked = ZERO, False

    @property
    def holding(self) -> bool:
        """Whether the latest reading has been held back."""
        return bool(self._held)

    @property
    def idle(self) -> bool:
        """Whether a reading that is close to the last needs nothing done."""
        return self._has_last and not self._held and not self._owed_count and self._usual < CALM * self._least

    def take(self) -> tuple[Vector, bool]:
        """Return the sigma of the impulse that may have been missed since the last call, and whether a spike came."""
        taken, self._missed, self._spiked = (self._missed, self._spiked), ZERO, False
        return taken

    def forget(self) -> None:
        """Compare the next reading with none, as the last was of no use."""
        self._has_last, self._held, self._owed_count = False, [], 0

    def clean(self, reading: Vector, period: float) -> Vector:
        """Return the reading to be integrated."""
        last, held = self.last if self._has_last else reading, self._held
        jump, limit = dist(reading, last), self._least + USUAL_JUMPS * self._usual
        if not jump < inf:
            return reading
        self._usual += JUMP_GAIN * ((jump if jump < limit else limit) - self._usual)
        if held:
            # Spikes may be neighbours. No vehicle makes a gross step either, so the end of that is worth waiting for.
            size = dist(held[-1], last)
            lasting = size > GROSS * self._least and 0.0 < len(held) * period < LONGEST
            if jump > limit and (lasting or len(held) < NEIGHBOURS):
                held.append(reading)
                return last
            self._release(last, isolated=jump < min(ALIKE * size, limit), period=period)
        elif jump > limit and (not self._owed_count or dist(self._owed, ZERO) < self._least):
            held.append(reading)
            return last
        self.last, self._has_last = reading, True
        if not self._owed_count:
            return reading
        self._owed_count -= 1
        (x, y, z), (dx, dy, dz) = reading, self._owed
        return x + dx, y + dy, z + dz

    def _release(self, before: Vector, isolated: bool, period: float) -> None:
        held, self._held = self._held, []
        owed, missed = np.zeros(3), np.square(self._missed)
        for each in (each for each in held if dist(each, before) < NONSENSE):
            jump, size, real = np.subtract(each, before), dist(each, before), 1.0
            if isolated:
                one_axis = sorted(abs(jump))[1] < ONE_AXIS * size
                impulse = size * period * sum(dist(other, each) < ALIKE * size for other in held)
                real = 1.0 / (1.0 + (impulse / (self._real if one_axis else SEVERAL_AXES * self._real)) ** 4)
                self._spiked |= real < 0.5
            owed += real * jump
            missed += real * (1.0 - real) * len(held) * (jump * period) ** 2
        self._owed, self._owed_count = tuple((owed / len(held)).tolist()), len(held)
        self._missed = tuple(np.sqrt(missed).tolist())


class Spikes:
    """Does that for both sensors, and checks the values that are left."""

    def __init__(self) -> None:
        self._gyro, self._accelerometer = SpikeFilter(LEAST_RATE, REAL_TURN), SpikeFilter(LEAST_FORCE, REAL_KNOCK)
        self._idle = False
        self._came_at = deque([-inf] * REPEATED, maxlen=REPEATED)

    def clean(self, t: float, rate: Vector, force: Vector, period: float) -> tuple[Vector, Vector, Hindrance | None]:
        """Return the readings to be integrated, and what is wrong with the sample by itself."""
        gyro, accelerometer, hindrance = self._gyro, self._accelerometer, check_values(t, rate, force)
        if (
            self._idle
            and not hindrance
            and dist(rate, gyro.last) < CALM_RATE
            and dist(force, accelerometer.last) < CALM_FORCE
        ):
            gyro.last, accelerometer.last = rate, force
            return rate, force, None
        rate, force = gyro.clean(rate, period), accelerometer.clean(force, period)
        if hindrance and (gyro.holding or accelerometer.holding):  # one spike tells no unit
            hindrance = check_values(t, rate, force)
        if hindrance:
            gyro.forget()
            accelerometer.forget()
        self._idle = gyro.idle and accelerometer.idle
        return rate, force, hindrance

    def take(self, now: float) -> tuple[Vector, Vector] | None:
        """Return the sigmas of the turn and the knock that may have been missed since the last call, if any."""
        (turn, turned), (knock, knocked) = self._gyro.take(), self._accelerometer.take()
        if turned or knocked:
            self._came_at.append(now)
        return None if turn == knock == ZERO else (turn, knock)

    def repeated(self, now: float) -> bool:
        """Tell whether there have lately been too many to be knocks."""
        return now - self._came_at[0] < REPEATED_TIME
