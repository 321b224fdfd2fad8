"""Factors on the wheels' speed and on the gyro's rates, once the motion has proved them.

On one course, a factor fits many faults: a twist on other axes, fixes that drift, a step of a bias. Only a true factor
stays the same through a turn.
"""

from __future__ import annotations

from math import radians

from ..aiding.wheels import WHEEL_SCALE, WHEELS, WheelObservation
from ..bank.hypothesis import Hypothesis
from ..filter.states import GYRO_SCALE, V
from ..step import Step

# Limits
SWEEP = radians(75.0)  # of the heading, over which a factor must have held
WHEEL_TOLERANCE, GYRO_TOLERANCE = 0.12, 0.03  # shares of a factor
SHARE = 0.3  # of the most that the vehicle has turned about any axis, from which another axis must agree
STRETCH = (2.0, 1.0)  # m and s, at the least, over which the wheels' distance is compared


class _Held:
    """A factor, for as long as it stays the same."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._first = self._latest = 1.0
        self._turned = self._leftmost = self._rightmost = 0.0

    @property
    def proved(self) -> float:
        """The factor if it is proved, and otherwise 1."""
        return self._latest if self._leftmost - self._rightmost > SWEEP else 1.0

    def add(self, factor: float, turn: float) -> None:
        self._latest, self._turned = factor, self._turned + turn
        if not abs(factor - self._first) < self._tolerance * abs(self._first):
            self._first, self._turned, self._leftmost, self._rightmost = factor, 0.0, 0.0, 0.0
        self._leftmost, self._rightmost = max(self._leftmost, self._turned), min(self._rightmost, self._turned)


class ScaleCheck:
    """Follows the leading filter while that has a heading."""

    def __init__(self) -> None:
        self._wheels, self._gyro = _Held(WHEEL_TOLERANCE), _Held(GYRO_TOLERANCE)
        self._swung = [0.0, 0.0, 0.0]  # rad about each axis, to and fro
        self._travelled = self._rolled = self._turned = self._elapsed = 0.0  # in this stretch

    @property
    def gyro_factor(self) -> float:
        """The true rate per rate that is read."""
        return self._gyro.proved

    def wheel_factor(self, leader: Hypothesis) -> float:
        """Return the true speed per speed of the wheels. While they are in use, the filter knows it more finely."""
        proved = self._wheels.proved
        if leader.uses(WHEELS):
            factor: float = 1.0 + leader.kalman[WHEEL_SCALE]
            return factor if abs(factor - proved) < WHEEL_TOLERANCE * proved and proved != 1.0 else 1.0
        return min(proved, 0.0) or 1.0

    def update(self, leader: Hypothesis, step: Step) -> None:
        """Take a step."""
        kalman, duration = leader.kalman, step.imu.duration
        rates, turn = step.imu.turning, step.imu.turning[2] * duration
        self._swung = [swung + abs(rate) * duration for swung, rate in zip(self._swung, rates)]
        most, error = max(zip(self._swung, kalman[GYRO_SCALE]))
        errors = [each for swung, each in zip(self._swung, kalman[GYRO_SCALE]) if swung >= SHARE * most]
        common = max(errors) - min(errors) < 2.0 * GYRO_TOLERANCE
        self._gyro.add(1.0 - error if common else 1.0, turn)

        wheels = step.last_of(WheelObservation)
        if step.dropout or wheels is None or not (wheels.measured and wheels.rolling):
            return
        self._travelled += float(kalman.x[V].dot(kalman.rotation[:, 0])) * duration
        self._rolled += wheels.speed * duration
        self._turned, self._elapsed = self._turned + turn, self._elapsed + duration
        if abs(self._rolled) > STRETCH[0] and self._elapsed > STRETCH[1]:
            self._wheels.add(self._travelled / self._rolled, self._turned)
            self._travelled = self._rolled = self._turned = self._elapsed = 0.0
