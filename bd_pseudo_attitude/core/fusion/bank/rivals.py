"""Multiple-hypothesis testing: a misfit starts a copy of the leading filter for each thing that could explain it.

Each rival's cost is its negative log posterior, less the leader's. The cheapest one leads. A source that a filter
leaves out costs it what a sound source does on average, and a little more for every second that the fault has to go on.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import exp, hypot, inf

import numpy as np

from ...samples import Array
from ..aiding.aid import Fault, Jump, Source
from ..filter.states import LEVEL_V, VELOCITY
from ..rotations import inverse, product
from ..step import FRESH, Doubt, Step, largest
from .explanations import EXPLANATIONS, NOISE, NONE_OF_THESE, UNEXPLAINED, Cause, Explanation, explanation_of
from .hypothesis import CREDIT, Hypothesis
from .update import fuse_held_back

# Limits. Costs are log likelihoods.
PERSISTENCE = 0.4  # per second, against a fault that goes on
HOPELESS = 25.0  # the cost at which a new rival is dropped
IMPATIENCE = (3.0, 0.5)  # by which that falls each second: while the leader uses every source, and while it does not
MARGIN = 1.0  # by which a rival must be ahead to lead, so that the output does not hop
OPEN = 4.0  # the cost below which a rival is still worth naming
UNPROVED = 2.0  # the least cost of a jump that the watch finds, since only new measurements can prove it
BEST = 3  # of the jumps that the watch finds, which get a filter
COVER = 4.0  # the cost by which a rival's share of the output's variance falls to 1/e
NEWS = (3.0, 15.0)  # s after its win from which an explanation is named, and until which, unless it leaves a source out
MOST_CAUSES = 2  # that may be named within twice the longer of those times
NOTABLE = 0.2  # of its usual size, from which a jump is named
PAUSE, RETRIAL = 1.0, 5.0  # s between two starts of rivals, and between two tries to explain a refuted source better


@dataclass
class Rival:
    """A filter that believes an explanation."""

    hypothesis: Hypothesis
    explanation: Explanation | None  # None if it was only noise
    source: Source | None  # whose misfit it explains
    cost: float
    hopeless: float = HOPELESS

    @property
    def alive(self) -> bool:
        """Whether it still has a chance, and its step has led to a value that can be."""
        if self.explanation and (jump := self.explanation.jump):
            low, high = jump.never
            if any(low < each < high for each in np.ravel(self.hypothesis.kalman[jump.block])):
                return False
        return self.cost < self.hopeless

    def stands_in_for(self, leader: Hypothesis) -> bool:
        """Tell whether this is the solution that keeps a source which the leader leaves out, and doubts the IMU."""
        return self.explanation is NONE_OF_THESE and self.source is not None and leader.refutes(self.source)

    @property
    def cause(self) -> Cause:
        """What it believes."""
        return Cause(self.explanation.fault if self.explanation else NOISE)


class Rivals:
    """The rivals of one leading filter."""

    def __init__(self) -> None:
        self.rivals: list[Rival] = []
        self._leading: tuple[Explanation | None, Source | None] = (None, None)
        self._since_start, self._unwatched = RETRIAL, 0.0  # s
        self.last_resort = False  # whether an unknown fault may be supposed, as no other headings are left to try
        self._age = 0.0  # s
        self._won_at = -inf  # the age at which the leader's explanation has won
        self._named_at: dict[Fault, float] = {}  # and at which each has last been news
        self._before: Array = None  # the block of the leader's jump, as the filter without that had it

    def causes(self, leader: Hypothesis) -> list[Cause]:
        """Return why the leader leaves sources out, and what else it has lately come to believe.

        Where one cause after another has won, none of them is the true one.
        """
        if sum(self._age - each < 2.0 * NEWS[1] for each in self._named_at.values()) > MOST_CAUSES:
            return [Cause(UNEXPLAINED)]
        records, (latest, _) = leader.records, self._leading
        faults = [each.wrong for each in records if records[each].refuted and records[each].refuted_for > NEWS[0]]
        if latest and not latest.leaves_out and self._is_news and self._has_jumped(leader, latest.jump):
            faults.append(latest.fault)
        return [Cause(each) for each in faults if each]

    @property
    def _is_news(self) -> bool:
        return NEWS[0] < self._age - self._won_at < NEWS[1]

    def _has_jumped(self, leader: Hypothesis, jump: Jump | None) -> bool:
        """A wider prior may win although nothing has changed much."""
        if jump is None or not jump.sigma:
            return True
        return bool(np.max(np.abs(leader.kalman[jump.block] - self._before)) > NOTABLE * jump.sigma)

    @property
    def open(self) -> list[Cause]:
        """The others that are not ruled out yet, the likeliest first."""
        return [each.cause for each in sorted(self.rivals, key=lambda each: each.cost) if each.cost < OPEN]

    def weigh(self, leader: Hypothesis, step: Step) -> Rival | None:
        """Count a step that all have taken. Return the rival that has overtaken the leader, if any."""
        duration = step.imu.duration
        self._since_start, self._age = self._since_start + duration, self._age + duration
        if (latest := self._leading[0]) and latest.fault.message and self._is_news:
            self._named_at[latest.fault] = self._age
        if not self.rivals:
            return None
        own, *costs = costs_of([leader, *(each.hypothesis for each in self.rivals)], step)
        for rival, cost in zip(self.rivals, costs):
            rival.cost += cost - own
            if rival.stands_in_for(leader):  # an unknown fault must not win by time alone
                rival.cost += PERSISTENCE * duration
            rival.hopeless -= IMPATIENCE[_leaves_any_out(leader)] * duration
        winner = min(self.rivals, key=lambda each: each.cost)
        lead = -winner.cost if winner.cost < -MARGIN else 0.0
        if lead:
            self.rivals.remove(winner)
            self.rivals.append(Rival(leader, *self._leading, 0.0))
            self._leading = explanation, _ = winner.explanation, winner.source
            self._won_at = self._age
            if explanation and explanation.jump:
                self._before = np.array(leader.kalman[explanation.jump.block])
            for rival in self.rivals:
                rival.cost += lead
        self.rivals = [each for each in self.rivals if each.alive]
        return winner if lead else None

    def start(self, leader: Hypothesis, source: Source, step: Step) -> None:
        """Start a rival for each explanation of an alarm, unless a better one for it is running."""
        record = leader.records[source]
        if self._since_start < (RETRIAL if record.refuted else PAUSE) or (record.refuted and step.dropout):
            return
        watched = [x for x, evidence in leader.watch.evidence().items() if leader.watch.walks(x) or evidence > MARGIN]
        explanations = (*EXPLANATIONS, *map(explanation_of, watched))
        self._try(leader, source, {each: each.fault.odds for each in explanations if _applies(each, leader, source)})

    def watch(self, leader: Hypothesis, step: Step) -> None:
        """Start a rival for the jumps that the watch has found, although no one source has raised an alarm."""
        self._unwatched += step.imu.duration
        if self._unwatched < PAUSE:
            return
        leader.watch.learn(self._unwatched)
        self._unwatched = 0.0
        costs = {jump: jump.fault.odds - CREDIT * evidence for jump, evidence in leader.watch.evidence().items()}
        likely = (each for each in costs if costs[each] < min(OPEN, each.fault.odds - MARGIN))
        best = sorted(likely, key=costs.__getitem__)[:BEST]
        if best and self._since_start >= PAUSE:
            lead = min(costs[best[0]] - UNPROVED, 0.0)
            tried = {explanation_of(each): costs[each] - lead for each in best}
            self._try(leader, next(iter(leader.records)), tried | {NONE_OF_THESE: OPEN + costs[best[0]] - lead})

    def _try(self, leader: Hypothesis, source: Source, costs: dict[Explanation, float]) -> None:
        if not self.rivals:
            self._leading = self._leading if _leaves_any_out(leader) else (None, None)
        running = {each.explanation: each for each in self.rivals}
        for explanation, cost in costs.items():
            older = running.get(explanation)
            if explanation is NONE_OF_THESE and not self.last_resort:
                continue
            if older is None or older.cost >= cost + 2.0 * OPEN:
                twin = leader.copy()
                explanation.apply(twin, source)
                if twin.refutes(source):
                    cost += twin.records[source].coincidence
                else:
                    cost += fuse_held_back(twin.kalman, twin.records[source], twin.kalman.offset_from(leader.kalman))
                running[explanation] = Rival(twin, explanation, source, cost)
        self.rivals = [each for each in running.values() if each.alive]
        self._since_start = 0.0

    def doubt(self, leader: Hypothesis) -> Doubt:
        """Return the largest of the rivals' distances from the leader, each squared and weighed.

        The weights fall far more slowly than the likelihoods, whose models of a fault are rough.
        """
        doubt, ours = Doubt(position=_unchecked(leader)), leader.kalman
        for rival in self.rivals:
            share, theirs = 1.0 / (1.0 + 2.0 * exp(rival.cost / COVER)), rival.hypothesis.kalman
            x, y, z, _ = product(theirs.alignment, inverse(ours.alignment))
            distance = hypot(*ours.site.offset_to(theirs.site)[:2]) if ours.site and theirs.site else 0.0
            apart = (2.0 * hypot(x, y), 2.0 * z, distance, hypot(*(theirs.x[LEVEL_V] - ours.x[LEVEL_V]).tolist()))
            doubt = largest(doubt, Doubt(*(share * each * each for each in apart)))
        return doubt


def _unchecked(leader: Hypothesis) -> float:
    """Return the variance of the position under a wrong source of the velocity, which only the next witness shows."""
    variance = 0.0
    for source, record in leader.records.items():
        if source.sees is VELOCITY and not source.witness and record.in_use:
            unchecked = min(max(record.used_at - leader.used_at, 0.0), FRESH)
            variance += leader.kalman.unaided_variance * (0.5 * unchecked) ** 2
    return variance


def _leaves_any_out(hypothesis: Hypothesis) -> bool:
    return any(each.refuted for each in hypothesis.records.values())


def _applies(explanation: Explanation, leader: Hypothesis, source: Source) -> bool:
    """A filter can leave out only what it uses. It tries a refuted source again only by a change of its own state."""
    if source not in explanation.explains:
        return False
    return all(
        (wrong is source or leader.uses(wrong)) and not leader.refutes(source) and (leader.sound or not wrong.witness)
        for wrong in explanation.leaves_out
    )


def costs_of(hypotheses: list[Hypothesis], step: Step) -> list[float]:
    """Return what the measurements of this step cost each filter."""
    costs = [0.0] * len(hypotheses)
    witnessed = any(step.imu.t - each.used_at < FRESH for each in hypotheses)
    for source in hypotheses[0].records:
        records = [each.records[source] for each in hypotheses]
        sound = min((each.expected for each in records if each.measured and not each.refuted), default=0.0)
        for index, record in enumerate(records):
            costs[index] += record.misfit if record.measured and not record.refuted else sound
            if record.refuted and witnessed:  # without the receiver, time shows nothing
                costs[index] += PERSISTENCE * step.imu.duration
    return costs
