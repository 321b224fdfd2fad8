"""The table of what can explain a misfit, and what a filter does that believes it."""

from __future__ import annotations

from collections.abc import Callable
from math import hypot, radians, sqrt
from typing import NamedTuple

import numpy as np

from ...earth import STANDARD_GRAVITY
from ...samples import Array
from ..aiding.aid import GATE
from ..aiding.record import Record, Source
from ..filter.states import (
    ACCEL_BIAS,
    ATTITUDE,
    DELAY,
    GYRO_BIAS,
    LEVEL_POSITION,
    LEVEL_VELOCITY,
    SIZE,
    VELOCITY,
    WHEEL_SCALE,
    YAW,
)
from ..hypothesis import Hypothesis
from ..interface import Cause
from ..kalman import InertialFilter

# Limits: the sigmas of the faults
GYRO_STEP, ACCEL_STEP = radians(1.0), 0.3  # rad/s and m/s^2
UNNOTICED = 1.5  # s for which a step has gone on before its misfit began
LONG_UNSEEN = 10.0  # s in which it may have put the position off by the whole of a misfit
DELAY_STEP, DELAY_WALK = 0.3, 0.05  # s, and s per root second from then on
SCALE_STEP = 0.7  # of the wheels' scale
MISSED_TURN, LEAST_TILT, LARGEST_TILT = radians(10.0), radians(2.0), radians(20.0)
FASTEST_DRIFT = 10.0  # m/s


def _nothing(hypothesis: Hypothesis, misfit: Record) -> None:
    pass


def _fixes_stepped(hypothesis: Hypothesis, misfit: Record) -> None:
    hypothesis.fix.take_for_step()


def _velocity_unaided(hypothesis: Hypothesis, misfit: Record) -> None:
    """A source of the velocity may have hidden an error of the IMU's, which the fixes now show."""
    if misfit is hypothesis.fix.record:
        speed = sqrt(hypothesis.kalman.unaided_variance)
        _widen_toward(hypothesis.kalman, misfit, speed * (misfit.misfit_for + UNNOTICED), speed)


def _widen_toward(kalman: InertialFilter, misfit: Record, distance: float, speed: float) -> None:
    """Widen the position and the velocity in the direction of a misfit of the receiver."""
    east, north, *_ = misfit.innovation / max(hypot(*misfit.innovation.tolist()), 1e-9)
    for states, size in ((LEVEL_POSITION, distance), (LEVEL_VELOCITY, speed)):
        direction = np.zeros(SIZE)
        direction[states] = size * east, size * north
        kalman.widen_along(direction)


def _gyro_stepped(hypothesis: Hypothesis, misfit: Record) -> None:
    _bias_stepped(hypothesis, misfit, GYRO_BIAS, ATTITUDE, GYRO_STEP)


def _accelerometer_stepped(hypothesis: Hypothesis, misfit: Record) -> None:
    _bias_stepped(hypothesis, misfit, ACCEL_BIAS, VELOCITY, ACCEL_STEP)


def _bias_stepped(hypothesis: Hypothesis, misfit: Record, bias: slice, integral: slice, size: float) -> None:
    """A step d of a bias, a time T ago, has left the error -R d T in what the reading is summed to."""
    since = misfit.misfit_for + UNNOTICED
    kalman = hypothesis.kalman
    hypothesis.consistency.note_repair()
    for axis in range(3):
        direction = np.zeros(SIZE)
        direction[bias][axis], direction[integral] = size, -size * since * kalman.rotation[:, axis]
        kalman.widen_along(direction)
    kalman.widen(integral, (0.5 * size * since) ** 2)
    if misfit is hypothesis.fix.record:
        _widen_toward(kalman, misfit, hypot(*misfit.innovation.tolist()) * min(since / LONG_UNSEEN, 1.0) ** 2, 0.0)


def _delay_changed(hypothesis: Hypothesis, misfit: Record) -> None:
    hypothesis.kalman.widen(DELAY, DELAY_STEP**2)
    hypothesis.kalman.walk[DELAY] = DELAY_WALK**2


def _scale_changed(hypothesis: Hypothesis, misfit: Record) -> None:
    hypothesis.kalman.widen(WHEEL_SCALE, SCALE_STEP**2)


def _turn_missed(hypothesis: Hypothesis, misfit: Record) -> None:
    hypothesis.kalman.widen(YAW, MISSED_TURN**2)
    hypothesis.consistency.note_repair()


def _drifted(hypothesis: Hypothesis, misfit: Record) -> None:
    """Widen the position, the velocity and the attitude by as much as could have made the misfit in its time."""
    kalman, size, time = hypothesis.kalman, hypot(*misfit.innovation.tolist()), max(misfit.misfit_for, 0.5)
    distance, speed = (
        (size, min(size / time, FASTEST_DRIFT)) if misfit is hypothesis.fix.record else (size * time, size)
    )
    kalman.widen(LEVEL_POSITION, distance**2)
    kalman.widen(LEVEL_VELOCITY if misfit is hypothesis.fix.record else VELOCITY, speed**2)
    kalman.widen(ATTITUDE, min(max(speed / time / STANDARD_GRAVITY, LEAST_TILT), LARGEST_TILT) ** 2)
    hypothesis.consistency.note_repair(speed)


class Explanation(NamedTuple):
    """One row of the table."""

    cause: Cause
    prior: float  # the log odds against it. For a source that is left out they include that its error had to be just so
    explains: tuple[Source, ...]  # whose misfit it may explain
    leaves_out: tuple[Source, ...] = ()
    change: Callable[[Hypothesis, Record], None] = _nothing
    shown_by: tuple[slice, float] | None = None  # states, and by how much they must have moved for it to be named

    def shows_in(self, change: Array) -> bool:
        """Tell whether the state has changed as it says. A wider filter may also win just by being wider."""
        return self.shown_by is None or bool(np.abs(change[self.shown_by[0]]).max() > self.shown_by[1])

    def apply(self, hypothesis: Hypothesis, source: Source) -> None:
        """Make a filter believe that this is why `source` misfits."""
        misfit = hypothesis.aids[source].record
        for aid in hypothesis.aids.values():  # whatever a source has done to the state while it misfitted is in doubt
            if np.ndim(aid.record.pull):
                hypothesis.kalman.widen_along(aid.record.pull)
        if misfit.innovation is not None:
            self.change(hypothesis, misfit)
        for each in self.leaves_out:
            hypothesis.aids[each].record.refute()
        if source not in self.leaves_out:
            if misfit.again and misfit.alarmed and self.cause is not Cause.FIXES_STEPPED:
                hypothesis.kalman.update(*misfit.again, GATE)
            misfit.restore()
        for aid in hypothesis.aids.values():
            aid.record.acknowledge()


FIXES, DOPPLER, WHEELS, CONSTRAINT, REST = Source
RECEIVER = (FIXES, DOPPLER)
EXPLANATIONS = (
    Explanation(Cause.FIXES_STEPPED, 6.0, (FIXES,), change=_fixes_stepped),
    Explanation(Cause.FIXES_WRONG, 16.0, (*RECEIVER, WHEELS), leaves_out=(FIXES,)),
    Explanation(Cause.VELOCITY_WRONG, 12.0, (*RECEIVER, WHEELS), leaves_out=(DOPPLER,), change=_velocity_unaided),
    Explanation(Cause.RECEIVER_WRONG, 16.0, (DOPPLER,), leaves_out=RECEIVER),
    Explanation(
        Cause.DELAY_CHANGED, 4.0, RECEIVER, change=_delay_changed, shown_by=(slice(DELAY, DELAY + 1), 0.5 * DELAY_STEP)
    ),
    Explanation(Cause.WHEELS_WRONG, 8.0, (*RECEIVER, WHEELS), leaves_out=(WHEELS,), change=_velocity_unaided),
    Explanation(Cause.WHEELS_SCALED, 6.0, (WHEELS,), change=_scale_changed),
    Explanation(Cause.SLIDING, 3.0, (CONSTRAINT,), leaves_out=(CONSTRAINT,)),
    Explanation(Cause.NOT_AT_REST, 4.0, (REST,), leaves_out=(REST,)),
    Explanation(Cause.GYRO_STEPPED, 7.0, tuple(Source), change=_gyro_stepped, shown_by=(GYRO_BIAS, 0.25 * GYRO_STEP)),
    Explanation(
        Cause.ACCELEROMETER_STEPPED,
        7.0,
        tuple(Source),
        change=_accelerometer_stepped,
        shown_by=(ACCEL_BIAS, 0.25 * ACCEL_STEP),
    ),
    Explanation(Cause.TURN_MISSED, 8.0, (CONSTRAINT,), change=_turn_missed),
    Explanation(Cause.DRIFTED, 8.0, RECEIVER, change=_drifted),
)
# The log odds, per second, against a fault that goes on
PERSISTENCE = {FIXES: 0.7, DOPPLER: 0.5, WHEELS: 0.4, CONSTRAINT: 0.3, REST: 1.0}
