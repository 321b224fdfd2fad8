"""The fusion's smoother."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from math import exp, inf

import numpy as np

from ...samples import Array, Sample, record
from ...settings import Settings
from ..aids import AIDS
from ..filter.start import Setup
from ..filter.states import BA, BG, PHI, P
from ..filter.trail import Trail
from ..fusion import Fusion
from ..interface import OK, WAITING, FusedAttitude, FusionSettings, FusionStatus, Navigation
from ..navigator import Event, Navigator
from ..output import Output, Solution
from ..rotations import IDENTITY, ZERO, inverse, product, rotate, turn, turned
from ..step import Doubt, Step, largest
from ..strapdown import Corrections, Moment
from .closure import closure_of
from .guided import Guided, Node
from .scout import Sighting, guesses, sighted

# Limits
PIECE_STEPS, PIECE_SAMPLES = 14_000, 1_000_000  # which are held at once: 63 minutes or more
OVERLAP = 0.1  # of a piece, which is smoothed again with the next
DOUBT_TIME = 4.0  # s for which a misfit casts its doubt backward
TICK = 2048  # samples between two reports of progress

TAKEN = {aid.takes for aid in AIDS}
LEAD, RATE, FORCE, GAIN, DISPLACEMENT = slice(0, 1), *(slice(first, first + 3) for first in (5, 8, 11, 14))
NO_MOMENT = Moment(0.0, IDENTITY, ZERO, ZERO)


class _Stage:
    """The IMU's samples from one step to the next, packed, and what the first pass has made of them."""

    def __init__(self, live: Fusion) -> None:
        strapdown = live.strapdown
        self.t, self.corrections = (strapdown.t, strapdown.corrections) if strapdown else (0.0, Corrections())
        self.period, self.rate_noise = live.period, live.rate_noise
        self._moments, self.times = array("f"), array("d")
        self.statuses: list[FusionStatus] = []
        self.step: Step | None = None  # that ends it, unless the samples break off
        self.sighting = Sighting()

    def add(self, attitude: FusedAttitude, moment: Moment) -> None:
        lead, turning, rate, force, gain, displacement = moment
        self._moments.extend((lead, *turning, *rate, *force, *gain, *displacement))
        self.times.append(attitude.t)
        self.statuses.append(attitude.status)

    @property
    def rows(self) -> Array:
        return np.reshape(self._moments, (len(self.times), -1)).astype(float)


def _moments(rows: Array) -> list[Moment]:
    return [
        record(Moment, (lead, (a, b, c, d), (p, q, r), (fx, fy, fz), (vx, vy, vz), (x, y, z)))
        for lead, a, b, c, d, p, q, r, fx, fy, fz, vx, vy, vz, x, y, z in rows.tolist()
    ]


class FusionSmoother:
    """Gives what a Fusion gives, with each result resting on the samples after it too."""

    def __init__(self, settings: Settings | None = None, fusion: FusionSettings | None = None) -> None:
        self.live = Fusion(settings, fusion)  # the first pass, which has the warnings and the calibration
        self.progress: Callable[[], None] = lambda: None  # is called now and then while `done` grows
        self._read = self._worked = 0
        self._latest: tuple[Node, _Stage, Moment] | None = None  # of the latest result, if that has an attitude

    @property
    def done(self) -> float:
        """The share of the work that is done, on the samples that the first pass has read."""
        return self._worked / (2 * self._read or 1)

    @property
    def navigation(self) -> Navigation | None:
        """The IMU's position and velocity at the latest result, if that has an attitude."""
        return self._latest and self._output.navigation(self._latest[2], self._latest[1].rate_noise)

    @property
    def gnss_age(self) -> float:
        """Seconds from the last use of the receiver to the latest result."""
        if self._latest is None:
            return inf
        node, _, moment = self._latest
        return node.t + moment.lead - node.gnss_at

    def run(
        self, samples: Iterable[Sample], watch: Callable[[FusedAttitude], None] = lambda _: None
    ) -> Iterator[FusedAttitude]:
        """Yield the attitude for each IMU sample. `watch` is given each result of the first pass, as it is made."""
        live, last, held = self.live, None, 0
        live.reset()
        live.on_step = self._note_step
        self._stages: deque[_Stage] = deque()
        self._read = self._worked = self._given = self._passed = 0  # the last two count stages
        self._seam: Solution | None = None
        setup = Setup(live.settings, live.fusion_settings)
        self._output, self._guided = Output(setup.settings, setup.fusion), Guided(setup)
        for attitude in live.run(samples):
            live.catch_up()
            watch(attitude)
            moment = live.strapdown.moment if live.strapdown else NO_MOMENT
            begins, last = moment is not last and not moment.lead, moment
            if begins:
                self._stages.append(_Stage(live))
            self._stages[-1].add(attitude, moment)
            self._read, held = self._read + 1, held + 1
            if begins and (len(self._stages) > PIECE_STEPS or held > PIECE_SAMPLES):
                self._second_pass(len(self._stages) - 1)
                yield from self._results(self._passed - int(OVERLAP * len(self._stages)) - 1)
                held = 0
        self._second_pass(len(self._stages))
        yield from self._results(self._passed)

    def _note_step(self, step: Step, navigator: Navigator) -> None:
        stage = self._stages[-1]
        if navigator.event is not Event.INTERRUPTED:
            stage.step = step._replace(due={kind: step.due[kind] for kind in TAKEN & step.due.keys()})
            stage.sighting = sighted(step, navigator)

    def _second_pass(self, count: int) -> None:
        """Run the filter on to the end of so many of the stages that are held."""
        stages, guided, first = list(self._stages), self._guided, self._passed - self._given
        found = guesses([each.sighting for each in stages], self.live.settings.constants)
        for place, (stage, guess) in islice(enumerate(zip(stages, found)), first, count):
            step, moments = stage.step, _moments(stage.rows)
            if step and guess:
                guided.start(step, moments[0], guess)
            guided.mark(self._given + place, stage.t)
            if step and guess:
                (end,) = _moments(stages[place + 1].rows[:1])
                end = end._replace(lead=step.imu.duration, gain=step.imu.velocity, displacement=step.imu.displacement)
                guided.advance(step, [*moments, end], guess.wander)
            else:
                guided.stop()
            self._tick(len(moments))
        self._passed = self._given + count

    def _results(self, end: int) -> Iterator[FusedAttitude]:
        """Yield those of the stages before this one, and drop them."""
        seam, self._seam = self._seam, None
        for trail in self._guided.trails:
            nodes, solutions = _solutions(trail, self._given)
            if not nodes:
                continue
            shifts, rates, variances = closure_of(nodes, solutions, seam)
            seam = None
            for node, solution, shift, rate, variance in zip(nodes, solutions, shifts, rates, variances):
                yield from self._withheld(min(node.index, end))
                solution.state[P] += shift
                if node.index >= end:
                    self._seam = solution if node.index == end and solution.frame.site else self._seam
                    break
                doubt = solution.doubt._replace(position=solution.doubt.position + variance)
                yield from self._smoothed(node, solution._replace(doubt=doubt), rate)
        yield from self._withheld(end)
        self._guided.forget(end)

    def _smoothed(self, node: Node, solution: Solution, closure: Array) -> Iterator[FusedAttitude]:
        """Yield the results of the next stage. Its samples were integrated with the first pass's biases."""
        stage, self._given = self._stages.popleft(), self._given + 1
        rows, (alignment, attitude, _, _) = stage.rows, solution.frame
        gyro, accel = (
            solution.state[BG] - stage.corrections.gyro_bias,
            solution.state[BA] - stage.corrections.accel_bias,
        )
        rows[:, RATE] -= gyro
        rows[:, FORCE] -= accel
        rows[:, GAIN] -= rows[:, LEAD] * rotate(product(inverse(alignment), attitude), accel)
        rows[:, DISPLACEMENT] += rows[:, LEAD] * rotate(inverse(alignment), closure)
        self._output.follow(solution)
        x, y, z = (-gyro).tolist()
        for t, status, moment in zip(stage.times, stage.statuses, _moments(rows)):
            self._tick(1)
            if status is OK or status in WAITING:
                lead, free, *rest = moment
                moment = record(Moment, (lead, turned(free, x * lead, y * lead, z * lead), *rest))
                self._latest = node, stage, moment
                yield self._output.attitude(t, OK, moment, stage.period)
            else:
                self._latest = None
                yield FusedAttitude(t, status)

    def _withheld(self, end: int) -> Iterator[FusedAttitude]:
        while self._given < end:
            stage, self._given, self._latest = self._stages.popleft(), self._given + 1, None
            self._tick(len(stage.times))
            for t, status in zip(stage.times, stage.statuses):
                yield FusedAttitude(t, FusionStatus.STARTING if status is OK else status)

    def _tick(self, samples: int) -> None:
        self._worked += samples
        if self._worked % TICK < samples:
            self.progress()


def _solutions(trail: Trail, first: int) -> tuple[list[Node], list[Solution]]:
    """Return a filter's nodes from this index on, and the smoothed solution at each."""
    marks = [each for each in trail.smoothed() if each[2][0].index >= first]
    nodes, solutions = [node for _, _, (node, _) in marks], []
    for (state, covariance, (_, frame)), doubt in zip(marks, _doubts(nodes)):
        correction = turn(*state[PHI].tolist())
        frame = frame._replace(
            alignment=product(correction, frame.alignment), attitude=product(correction, frame.attitude)
        )
        solutions.append(Solution(frame, state, covariance, doubt, nodes[-1].has_height))
    return nodes, solutions


def _doubts(nodes: Sequence[Node]) -> list[Doubt]:
    """Return the doubt at each node, which takes in that of the measurements after it. At rest a heading keeps it."""
    doubts = [each.doubt for each in nodes[-1:]]
    for node, later in zip(nodes[-2::-1], nodes[::-1]):
        kept = exp((node.t - later.t) / DOUBT_TIME)
        faded = Doubt._make(kept * each for each in doubts[-1])
        doubts.append(largest(node.doubt, faded if node.moving else faded._replace(yaw=doubts[-1].yaw)))
    return doubts[::-1]
