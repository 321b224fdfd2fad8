"""What can explain a misfit, as it follows from the list of aids, and what a filter does that believes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache, partial
from math import hypot, radians, sqrt
from typing import Any, NamedTuple

import numpy as np

from ...earth import STANDARD_GRAVITY
from ...samples import Array
from ..aiding.aid import UNUSUAL, Fault, Jump, Source
from ..aids import AIDS
from ..filter.states import ACCEL_BIAS, ATTITUDE, POSITION, VELOCITY
from ..step import LIMIT
from .hypothesis import Hypothesis
from .imu_faults import IMU_JUMPS

NOISE = Fault("NOISE", 0.0, "noise")
RECEIVER = Fault("RECEIVER_WRONG", 16.0, "multipath")  # its sources speak for themselves
DRIFTED = Fault("DRIFTED", 8.0, "a drift of the filter", "the filter had drifted from the GNSS, and is corrected")

UNEXPLAINED = Fault(
    "UNEXPLAINED",
    9.0,
    "an unknown fault",
    "the sensors do not fit one another, and no known fault explains it: the sigmas cover the disagreement",
)

# Limits
LARGEST_TILT = radians(20.0)  # by which the filter may be off, where nothing explains a misfit
LOOSE = (radians(2.0), radians(2.0), radians(25.0))  # sigmas of the attitude, where nothing explains a misfit
LONGEST_TAIL = 3.0  # times its usual size that a jump may have, where a witness misfits grossly
FAINT = 0.2  # of what a source sees of one axis, below which another cannot be why it misfits
RECOIL = 0.2  # of its speed, which a vehicle that is blocked may still have
FASTEST_DRIFT = 10.0  # m/s
UNNOTICED = 1.5  # s for which an error of the IMU's goes on before any source misfits


class Explanation(NamedTuple):
    """A fault, and whose misfit it may explain."""

    fault: Fault
    explains: tuple[Source, ...]
    change: Callable[[Hypothesis, Source], None]
    leaves_out: tuple[Source, ...] = ()
    jump: Jump | None = None

    def apply(self, hypothesis: Hypothesis, source: Source) -> None:
        """Make a filter believe that this is why `source` misfits."""
        self.change(hypothesis, source)
        for wrong in self.leaves_out:
            hypothesis.records[wrong].refute()
        if source not in self.leaves_out:
            hypothesis.records[source].restore()
        for each in hypothesis.records.values():
            each.acknowledge()


def _left_out(wrong: Source, hypothesis: Hypothesis, misfit: Source) -> None:
    """A source of the velocity may have hidden an error of the IMU's, which the position now shows."""
    if wrong.sees is VELOCITY and misfit.sees is POSITION:
        variance = hypothesis.kalman.unaided_variance
        _widen(hypothesis, misfit, variance * (hypothesis.records[misfit].misfit_for + UNNOTICED) ** 2, variance)


def _blocked(hypothesis: Hypothesis, misfit: Source) -> None:
    """The vehicle has run into something, too briefly for the IMU to feel, and its wheels spin."""
    kalman = hypothesis.kalman
    kalman.move_along(kalman.jacobian({VELOCITY: kalman[VELOCITY]}, 1)[0], -1.0, RECOIL**2)
    _widen(hypothesis, misfit, hypot(*hypothesis.records[misfit].fit.innovation) ** 2, kalman.unaided_variance)


def _stepped(jump: Jump, hypothesis: Hypothesis, misfit: Source) -> None:
    """A jump that has no size of its own is as large as the misfit."""
    fit = hypothesis.records[misfit].fit
    variance = hypot(*fit.innovation) ** 2 + fit.sigma**2
    hypothesis.kalman.widen(jump.block, variance * _axes(misfit) if jump.block.size > 1 else variance)


def _believed(jump: Jump, hypothesis: Hypothesis, misfit: Source) -> None:
    """The watch knows only of what has been fused. Behind an alarm there may be a step that the gate has kept out."""
    kalman, record = hypothesis.kalman, hypothesis.records[misfit]
    unseen: Array = ()
    if record.held_back and not jump.common:
        _, H, R = record.held_back
        effects = kalman.effects_of(jump.block, record.misfit_for + UNNOTICED)
        seen = (np.abs(effects.dot(H.T)) / np.sqrt(R.diagonal())).max(axis=1)
        tail = min(max(sqrt(record.fit.nis / LIMIT), 1.0), LONGEST_TAIL) if misfit.witness else 1.0
        unseen = 0.5 * tail * jump.sigma * effects[seen >= FAINT * seen.max()]
    hypothesis.watch.believe(jump, unseen)


@cache
def explanation_of(jump: Jump) -> Explanation:
    """Return that of a block which is watched."""
    users = [aid for aid in AIDS if jump.block in aid.blocks] or AIDS
    sources = (each for aid in users for each in aid.sources if each.wrong and (jump.vertical or not each.vertical))
    return Explanation(jump.fault, tuple(sources), partial(_believed, jump), jump=jump)


def _drift(hypothesis: Hypothesis, misfit: Source) -> tuple[float, float, float]:
    """Return the errors of position, velocity and acceleration that would have made the misfit in its time."""
    record = hypothesis.records[misfit]
    size, time = hypot(*record.fit.innovation), max(record.misfit_for, 0.5)
    distance, speed = (size, min(size / time, FASTEST_DRIFT)) if misfit.sees is POSITION else (size * time, size)
    return min(distance, hypothesis.kalman.reach), speed, speed / time


def _drifted(hypothesis: Hypothesis, misfit: Source) -> None:
    """A vertical drift goes on, since it comes from an accelerometer that is shaken."""
    distance, speed, acceleration = _drift(hypothesis, misfit)
    _widen(hypothesis, misfit, distance**2, speed**2)
    if misfit.vertical:
        hypothesis.kalman.widen(ACCEL_BIAS, acceleration**2 * _axes(misfit))


def _loosened(hypothesis: Hypothesis, misfit: Source) -> None:
    """The IMU is the one sensor that cannot be left out. The nearest thing is to trust it as little as may be."""
    kalman = hypothesis.kalman
    if misfit.witness:
        distance, speed, acceleration = _drift(hypothesis, misfit)
        _widen(hypothesis, misfit, distance**2, speed**2)
        kalman.widen(ATTITUDE, min(acceleration / STANDARD_GRAVITY, LARGEST_TILT) ** 2)
    kalman.widen(ATTITUDE, np.square(LOOSE))
    kalman.widen(VELOCITY, (kalman.unaided_variance, kalman.unaided_variance, 0.0))
    kalman.distrust_gyros()


def _widen(hypothesis: Hypothesis, misfit: Source, position: float, velocity: float) -> None:
    hypothesis.kalman.widen(POSITION, position * _axes(misfit))
    hypothesis.kalman.widen(VELOCITY, velocity * _axes(misfit))


def _axes(source: Source) -> Any:
    return np.array((0.0, 0.0, 1.0) if source.vertical else (1.0, 1.0, 0.0))


def _derived(sources: tuple[Source, ...]) -> Iterator[Explanation]:
    for wrong in sources:
        checked = (
            each for each in sources if each is wrong or (each.sees and wrong.sees and each.vertical == wrong.vertical)
        )
        yield Explanation(wrong.wrong or NOISE, tuple(checked), partial(_left_out, wrong), leaves_out=(wrong,))
    witnesses = tuple(each for each in sources if each.witness and not each.vertical)
    for wrong in (each for each in sources if each.sees is VELOCITY and each.on_body_axes):
        yield Explanation(wrong.wrong or NOISE, witnesses, _blocked, leaves_out=(wrong,))
    yield Explanation(RECEIVER, witnesses, lambda *_: None, leaves_out=witnesses)
    for aid in AIDS:
        for jump in (each for each in aid.jumps if not each.sigma):
            yield Explanation(jump.fault, aid.sources, partial(_stepped, jump), jump=jump)
    yield Explanation(DRIFTED, tuple(each for each in sources if each.witness), _drifted)


SOURCES = tuple(dict.fromkeys(source for aid in AIDS for source in aid.sources if source.wrong))
NONE_OF_THESE = Explanation(UNEXPLAINED, tuple(each for each in SOURCES if not each.vertical), _loosened)
EXPLANATIONS = (*_derived(SOURCES), NONE_OF_THESE)
JUMPS = (*IMU_JUMPS, *(each for aid in AIDS for each in aid.jumps))
FAULTS = (NOISE, UNUSUAL, *(each.fault for each in EXPLANATIONS), *(each.fault for each in JUMPS))
Cause = Enum("Cause", {fault.name: fault for fault in FAULTS})  # type: ignore[misc]
Cause.__doc__ = "What may explain a misfit. Each value is a Fault, which has the words for it."
