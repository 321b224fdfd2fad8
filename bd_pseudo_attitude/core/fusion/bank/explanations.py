"""What can explain a misfit, as it follows from the list of aids, and what a filter does that believes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from math import hypot, radians
from typing import Any, NamedTuple

import numpy as np

from ...earth import STANDARD_GRAVITY
from ..aiding.aid import Fault, Jump, Source
from ..aids import AIDS
from ..filter.states import ACCEL_BIAS, ATTITUDE, GYRO_BIAS, POSITION, VELOCITY
from .hypothesis import Hypothesis
from .update import fuse_held_back

NOISE = Fault("NOISE", 0.0, "noise")
RECEIVER = Fault("RECEIVER_WRONG", 16.0, "multipath")  # its sources speak for themselves
GYRO = Fault("GYRO_STEPPED", 7.0, "a step of the gyro's bias", "the gyro's bias has stepped, and is learnt again")
ACCELEROMETER = Fault(
    "ACCELEROMETER_STEPPED",
    7.0,
    "a step of the accelerometer's bias",
    "the accelerometer's bias has stepped, and is learnt again",
)
DRIFTED = Fault("DRIFTED", 8.0, "a drift of the filter", "the filter had drifted from the GNSS, and is corrected")


# Each step of a bias, with what the reading is summed to.
BIAS_STEPS = {Jump(GYRO, GYRO_BIAS, radians(1.0)): ATTITUDE, Jump(ACCELEROMETER, ACCEL_BIAS, 0.3): VELOCITY}

# Limits
TILTS = (radians(2.0), radians(20.0))  # by which a filter that has drifted may be off, at the least and at the most
FASTEST_DRIFT = 10.0  # m/s
UNNOTICED = 1.5  # s for which an error of the IMU's goes on before any source misfits


class Explanation(NamedTuple):
    """A fault, and whose misfit it may explain."""

    fault: Fault
    explains: tuple[Source, ...]
    change: Callable[[Hypothesis, Source], None]
    leaves_out: tuple[Source, ...] = ()
    jump: Jump | None = None

    def apply(self, hypothesis: Hypothesis, source: Source) -> float:
        """Make a filter believe that this is why `source` misfits. Return the cost of what is left unexplained."""
        record, cost = hypothesis.records[source], 0.0
        self.change(hypothesis, source)
        for wrong in self.leaves_out:
            hypothesis.records[wrong].refute()
        if source not in self.leaves_out:
            cost = fuse_held_back(hypothesis.kalman, record)
            record.restore()
        for each in hypothesis.records.values():
            each.acknowledge()
        return cost


def _left_out(wrong: Source, hypothesis: Hypothesis, misfit: Source) -> None:
    """A source of the velocity may have hidden an error of the IMU's, which the position now shows."""
    if wrong.sees is VELOCITY and misfit.sees is POSITION:
        variance = hypothesis.kalman.unaided_variance
        _widen(hypothesis, misfit, variance * (hypothesis.records[misfit].misfit_for + UNNOTICED) ** 2, variance)


def _stepped(jump: Jump, hypothesis: Hypothesis, misfit: Source) -> None:
    kalman, fit = hypothesis.kalman, hypothesis.records[misfit].fit
    if jump.sigma:
        kalman.widen(jump.block, jump.sigma**2)
    else:
        variance = hypot(*fit.innovation) ** 2 + fit.sigma**2
        kalman.widen(jump.block, variance * _axes(misfit) if jump.block.size > 1 else variance)
    if jump.walk:  # a delay that has crept up has held the whole solution back
        kalman.widen_along({jump.block: jump.sigma} | {each: jump.sigma * rate for each, rate in kalman.rates.items()})
        hypothesis.restless[jump.block] = jump.walk**2


def _bias_stepped(jump: Jump, hypothesis: Hypothesis, misfit: Source) -> None:
    """A step d of a bias, a time T ago, has left the error -R d T in what the reading is summed to. T is uncertain."""
    kalman, since, integral = hypothesis.kalman, hypothesis.records[misfit].misfit_for + UNNOTICED, BIAS_STEPS[jump]
    for step in np.eye(3) * jump.sigma:
        error = -since * kalman.rotation @ step
        kalman.widen_along({jump.block: step, integral: error})
        kalman.widen_along({integral: 0.5 * error})


def _drifted(hypothesis: Hypothesis, misfit: Source) -> None:
    """Widen the position, the velocity and the attitude by as much as could have made the misfit in its time."""
    record = hypothesis.records[misfit]
    size, time = hypot(*record.fit.innovation), max(record.misfit_for, 0.5)
    distance, speed = (size, min(size / time, FASTEST_DRIFT)) if misfit.sees is POSITION else (size * time, size)
    _widen(hypothesis, misfit, distance**2, speed**2)
    if not misfit.vertical:
        tilt = min(max(speed / time / STANDARD_GRAVITY, TILTS[0]), TILTS[1])
        hypothesis.kalman.widen(ATTITUDE, tilt**2)


def _widen(hypothesis: Hypothesis, misfit: Source, position: float, velocity: float) -> None:
    hypothesis.kalman.widen(POSITION, position * _axes(misfit))
    hypothesis.kalman.widen(VELOCITY, velocity * _axes(misfit))


def _axes(source: Source) -> Any:
    return np.array((0.0, 0.0, 1.0) if source.vertical else (1.0, 1.0, 0.0))


def _derived() -> Iterator[Explanation]:
    sources = tuple(dict.fromkeys(source for aid in AIDS for source in aid.sources if source.wrong))
    for wrong in sources:
        checked = (
            each for each in sources if each is wrong or (each.sees and wrong.sees and each.vertical == wrong.vertical)
        )
        yield Explanation(wrong.wrong or NOISE, tuple(checked), partial(_left_out, wrong), leaves_out=(wrong,))
    witnesses = tuple(each for each in sources if each.witness and not each.vertical)
    yield Explanation(RECEIVER, witnesses, lambda *_: None, leaves_out=witnesses)
    for jump in dict.fromkeys(jump for aid in AIDS for jump in aid.jumps):
        own = (each for aid in AIDS if jump in aid.jumps for each in aid.sources if each.wrong)
        own = (each for each in own if not (each.vertical and jump.sigma))
        yield Explanation(jump.fault, tuple(own), partial(_stepped, jump), jump=jump)
    level = tuple(each for each in sources if not each.vertical)
    for jump in BIAS_STEPS:
        yield Explanation(jump.fault, level, partial(_bias_stepped, jump))
    yield Explanation(DRIFTED, tuple(each for each in sources if each.witness), _drifted)


EXPLANATIONS = tuple(_derived())
Cause = Enum("Cause", {fault.name: fault for fault in (NOISE, *(each.fault for each in EXPLANATIONS))})  # type: ignore[misc]
Cause.__doc__ = "What may explain a misfit. Each value is a Fault, which has the words for it."
