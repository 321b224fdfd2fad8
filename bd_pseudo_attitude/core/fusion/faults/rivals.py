"""Multiple-hypothesis testing: a misfit starts a copy of the leading filter for each thing that could explain it.

Each rival's cost is its negative log posterior, less the leader's. The cheapest one leads. A source that a filter
leaves out costs it what a sound source would, and a little more for every second that the fault has to go on.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, hypot
from typing import NamedTuple

from ...samples import Array
from ..aiding.observations import Step
from ..aiding.record import Source
from ..hypothesis import Hypothesis
from ..interface import Cause
from ..rotations import inverse, product
from ..sensors.receiver import FRESH
from .explanations import EXPLANATIONS, PERSISTENCE, RECEIVER, Explanation

# Limits. Costs are log likelihoods.
MOST_RIVALS = 8
HOPELESS = 25.0  # the cost at which a new rival is dropped
IMPATIENCE = (3.0, 0.5)  # by which that falls each second: while the leader uses every source, and while it does not
MARGIN = 1.0  # by which a rival must be ahead to lead, so that the output does not hop
OPEN = 4.0  # the cost below which a rival is still worth naming
COVER = 4.0  # the cost by which a rival's share of the output's variance falls to 1/e
LASTING = 1.0  # s for which a source must have been left out before it is named
NEWS = (4.0, 15.0)  # s after its win between which any other explanation is named
PAUSE, RETRIAL = 1.0, 5.0  # s between two starts of rivals, and between two tries to explain a refuted source better


@dataclass
class Rival:
    """A filter that believes an explanation."""

    hypothesis: Hypothesis
    explanation: Explanation | None  # None if it was only noise
    source: Source  # whose misfit it explains
    cost: float
    hopeless: float = HOPELESS

    @property
    def cause(self) -> Cause:
        """What it believes."""
        return self.explanation.cause if self.explanation else Cause.NOISE


class Doubt(NamedTuple):
    """The variances by which the output must be widened to cover the rivals."""

    tilt: float = 0.0
    yaw: float = 0.0
    position: float = 0.0


class Rivals:
    """The rivals of one leading filter."""

    def __init__(self) -> None:
        self.rivals: list[Rival] = []
        self._leading: tuple[Explanation | None, Source] = (None, Source.FIXES)
        self._state_before: Array = None  # the leader's, before it had these rivals
        self._since_start = RETRIAL  # s
        self._led_for = 0.0  # s for which the leader's explanation has

    def causes(self, leader: Hypothesis) -> list[Cause]:
        """Return why the leader leaves sources out, and what else it has lately come to believe."""
        lasting = [(source,) for source in leader.refuted if leader.aids[source].record.refuted_for > LASTING]
        if leader.wheels and leader.wheels.latest and not leader.wheels.latest.varied:  # they may be meant as a sign
            lasting = [each for each in lasting if each != (Source.WHEELS,)]
        causes, (latest, _) = [each.cause for each in EXPLANATIONS if each.leaves_out in lasting], self._leading
        news = latest is not None and not latest.leaves_out and NEWS[0] < self._led_for < NEWS[1]
        if latest and news and latest.shows_in(leader.kalman.state - self._state_before):
            causes.append(latest.cause)
        return causes

    @property
    def open(self) -> list[Cause]:
        """The others that are not ruled out yet."""
        return [each.cause for each in self.rivals if each.cost < OPEN]

    def weigh(self, leader: Hypothesis, step: Step) -> Rival | None:
        """Count a step that all have taken. Return the rival that has overtaken the leader, if any."""
        duration = step.imu.duration
        self._since_start, self._led_for = self._since_start + duration, self._led_for + duration
        if not self.rivals:
            return None
        own, *costs = _costs([leader, *(each.hypothesis for each in self.rivals)], step)
        for rival, cost in zip(self.rivals, costs):
            rival.cost += cost - own
            rival.hopeless -= IMPATIENCE[bool(leader.refuted)] * duration
        winner = min(self.rivals, key=lambda each: each.cost)
        lead = -winner.cost if winner.cost < -MARGIN else 0.0
        if lead:
            self.rivals.remove(winner)
            self.rivals.append(Rival(leader, *self._leading, 0.0))
            self._leading, self._led_for = (winner.explanation, winner.source), 0.0
            for rival in self.rivals:
                rival.cost += lead
        self.rivals = [each for each in self.rivals if each.cost < each.hopeless]
        return winner if lead else None

    def start(self, leader: Hypothesis, source: Source) -> None:
        """Start a rival for each explanation of an alarm, unless a better one for it is running."""
        record = leader.aids[source].record
        if self._since_start < (RETRIAL if record.refuted else PAUSE):
            return
        if not self.rivals:
            self._state_before = leader.kalman.state.copy()
            self._leading = self._leading if leader.refuted else (None, source)
        # A better explanation of a refuted source stands for a past in which that was never at fault.
        refund = PERSISTENCE[source] * record.refuted_for if record.refuted else 0.0
        running = {each.cause: each for each in self.rivals}
        for explanation in EXPLANATIONS:
            cost, older = max(explanation.prior - refund, 0.5 * OPEN), running.get(explanation.cause)
            if _applies(explanation, leader, source) and not (older and older.cost < cost + 2.0 * OPEN):
                rival = running[explanation.cause] = Rival(leader.copy(), explanation, source, cost)
                explanation.apply(rival.hypothesis, source)
        self.rivals = sorted(running.values(), key=lambda each: each.cost)[:MOST_RIVALS]
        self._since_start = 0.0

    def doubt(self, leader: Hypothesis) -> Doubt:
        """Return the largest of the rivals' distances from the leader, each squared and weighed.

        The weights fall far more slowly than the likelihoods, whose models of a fault are rough.
        """
        tilt, yaw, position = 0.0, 0.0, _own_doubt(leader)
        for rival in self.rivals:
            share, ours, theirs = 1.0 / (1.0 + 2.0 * exp(rival.cost / COVER)), leader.kalman, rival.hypothesis.kalman
            x, y, z, _ = product(theirs.alignment, inverse(ours.alignment))
            tilt, yaw = max(tilt, share * 4.0 * (x * x + y * y)), max(yaw, share * 4.0 * z * z)
            if ours.site and theirs.site:
                position = max(position, share * hypot(*ours.site.offset_to(theirs.site)[:2]) ** 2)
        return Doubt(tilt, yaw, position)


def _own_doubt(leader: Hypothesis) -> float:
    """Return the variance of the position that covers the explanations for which no rival has a place yet."""
    fix, wheels = leader.fix, leader.wheels
    variance = fix.unexplained**2
    if wheels and wheels.in_use:  # after a knock they may spin, which only the next fix can show
        unchecked = min(max(wheels.used_at - fix.used_at, 0.0), FRESH)
        variance += leader.kalman.unaided_variance * (0.5 * unchecked) ** 2
    if fix.record.alarmed and fix.in_use:
        variance = max(variance, 0.25 * float(fix.record.innovation @ fix.record.innovation))
    return variance


def _applies(explanation: Explanation, leader: Hypothesis, source: Source) -> bool:
    """A filter can leave out only what it uses. It tries a refuted source again only by a change of its own state."""
    if leader.aids[source].record.refuted and explanation.leaves_out:
        return False
    if set(explanation.leaves_out) & set(RECEIVER) and not leader.can_overrule:
        return False
    in_use = all(each in leader.aids and leader.aids[each].in_use for each in explanation.leaves_out)
    return source in explanation.explains and in_use


def _costs(hypotheses: list[Hypothesis], step: Step) -> list[float]:
    """Return what the measurements of this step cost each filter."""
    costs = [0.0] * len(hypotheses)
    witnessed = any(step.imu.t - each.used_at < FRESH for each in hypotheses)
    for source in hypotheses[0].aids:
        aids = [each.aids[source] for each in hypotheses]
        users = [aid.record for aid in aids if aid.record.measured and not aid.record.refuted]
        sound = min((min(each.misfit, each.expected) for each in users), default=0.0)
        for index, aid in enumerate(aids):
            if aid.record.measured and not aid.record.refuted:
                costs[index] += aid.record.misfit
                continue
            costs[index] += sound
            if aid.active and aid.record.refuted and witnessed:  # without the receiver, time shows nothing
                costs[index] += PERSISTENCE[source] * step.imu.duration
                costs[index] += aid.record.excess if source in RECEIVER else 0.0
    return costs
