"""The fusion's smoother."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable, Iterator
from math import exp, inf, isnan, nan
from typing import NamedTuple

import numpy as np

from ...samples import Array, ImuSample, Reference, Sample, Vector
from ...settings import Settings
from ..faults.rivals import Doubt
from ..filter.states import BIASES, LEVEL_POSITION
from ..interface import OK, WAITING, FusedAttitude, FusionSettings, FusionStatus, Navigation
from ..output import Output
from ..rotations import ZERO, inverse, rotate
from ..strapdown import Strapdown
from .closure import closure_of
from .guided import Guided, Node, Run
from .scout import Scout

# Limits
PIECE_STEPS, PIECE_SAMPLES = 20_000, 1_000_000  # which are held at once: 63 minutes or more, and all sensors' samples
DOUBT_TIME = 4.0  # s for which a misfit casts its doubt backward
TICK = 2048  # samples between two reports of progress

# The strapdown's record has its attitude, the readings, their two integrals since the last step, and the time since.
READINGS, DISPLACEMENT, LEAD, WIDTH = slice(4, 10), slice(13, 16), slice(16, 17), 17


class _Piece(NamedTuple):
    """The samples of a part of the recording, packed, and what the live fusion has made of them."""

    readings: array[float]  # eight numbers for each of the IMU's
    others: dict[int, list[Sample]]  # by the index of the IMU's sample that follows them
    times: array[float]
    statuses: list[FusionStatus]
    sightings: dict[int, int]  # by the index of the IMU's sample, that of the scout's sighting


class _Replay(Strapdown):
    """The strapdown as it was at one sample."""

    def restore(self, step_start: float, row: list[float]) -> None:
        """Take a row of its record."""
        x, y, z, w, p, q, r, fx, fy, fz, vx, vy, vz, dx, dy, dz, lead = row
        self.step_start, self.t = step_start, step_start + lead
        self.attitude, self.rate, self.force = (x, y, z, w), (p, q, r), (fx, fy, fz)
        self._since_step = (vx, vy, vz), (dx, dy, dz)

    def since_step(self) -> tuple[Vector, Vector]:
        """Return what was recorded."""
        return self._since_step


class FusionSmoother:
    """Gives what a Fusion gives, with each result resting on the samples after it too."""

    def __init__(self, settings: Settings | None = None, fusion: FusionSettings | None = None) -> None:
        self.live = Scout(settings, fusion)  # the first pass, which has the warnings and the calibration
        self.progress: Callable[[], None] = lambda: None  # is called now and then while `done` grows
        self._read = self._worked = 0
        self._replay = _Replay(0.0, ZERO, ZERO)
        self._node: Node | None = None  # of the latest result, if that has an attitude

    @property
    def done(self) -> float:
        """The share of the work that is done, on the samples that the first pass has read."""
        return self._worked / (2 * self._read or 1)

    @property
    def navigation(self) -> Navigation | None:
        """The IMU's position and velocity at the latest result, if that has an attitude."""
        return self._node and self._output.navigation(self._replay, self._node.rate_noise)

    @property
    def gnss_age(self) -> float:
        """Seconds from the last use of the receiver to the latest result."""
        return self._replay.t - self._node.gnss_at if self._node else inf

    def run(
        self, samples: Iterable[Sample], watch: Callable[[FusedAttitude], None] = lambda _: None
    ) -> Iterator[FusedAttitude]:
        """Yield the attitude for each IMU sample. `watch` is given each result of the first pass, as it is made."""
        settings, fusion, remaining = self.live.settings, self.live.fusion_settings, iter(samples)
        self.live.reset()
        self._read = self._worked = 0
        self._output, guided = Output(settings, fusion.mounting, fusion.remove_gravity_vector), Guided(settings, fusion)
        while (piece := self._first_pass(remaining, watch)).statuses:
            yield from self._results(piece, self._second_pass(piece, guided), guided.hand_over(len(piece.statuses)))

    def _first_pass(self, samples: Iterator[Sample], watch: Callable[[FusedAttitude], None]) -> _Piece:
        piece, sightings = _Piece(array("d"), {}, array("d"), [], {0: 0}), self.live.sightings
        del sightings[:-1]
        for count, sample in enumerate(each for each in samples if not isinstance(each, Reference)):
            index, seen = len(piece.statuses), len(sightings)
            attitude = self.live.update(sample)
            if attitude is None or not isinstance(sample, ImuSample):
                piece.others.setdefault(index, []).append(sample)
                continue
            watch(attitude)
            piece.readings.extend(
                (sample.t, *sample.rate, *sample.force, nan if sample.received is None else sample.received)
            )
            piece.times.append(attitude.t)
            piece.statuses.append(attitude.status)
            self._read += 1
            if len(sightings) > seen:
                piece.sightings[index] = seen
            if seen >= PIECE_STEPS or count >= PIECE_SAMPLES:
                break
        return piece

    def _second_pass(self, piece: _Piece, guided: Guided) -> Array:
        """Return the strapdown's record, with a row for each sample. The samples themselves are used up."""
        guesses, guess = self.live.guesses() or [None], None
        record = np.zeros((len(piece.statuses), WIDTH), np.float32)
        for index in range(len(record)):
            for sample in piece.others.pop(index, ()):
                guided.update(sample)
            if index in piece.sightings:
                guess = guesses[piece.sightings[index]]
            t, x, y, z, fx, fy, fz, received = piece.readings[8 * index : 8 * index + 8]
            sample = ImuSample(t, (x, y, z), (fx, fy, fz), None if isnan(received) else received)
            if strapdown := guided.take(sample, index, guess):
                (gain, displacement), lead = strapdown.since_step(), strapdown.t - strapdown.step_start
                record[index] = (*strapdown.attitude, *strapdown.rate, *strapdown.force, *gain, *displacement, lead)
            self._tick()
        del piece.readings[:]
        return record

    def _results(self, piece: _Piece, record: Array, runs: list[Run]) -> Iterator[FusedAttitude]:
        given = 0
        for nodes, trail, end in runs:
            yield from (self._withheld(piece, index) for index in range(given, nodes[0].sample))
            ends = [*(each.sample for each in nodes[1:]), end]
            steps = zip(nodes, _doubts(nodes), trail.smoothed(), ends, *closure_of(nodes, trail.smoothed()))
            for node, doubt, solution, given, shift, rate, variance in steps:
                solution.state[LEVEL_POSITION] += shift.real, shift.imag
                self._output.follow(solution, doubt._replace(position=doubt.position + variance), nodes[-1].has_height)
                rows = record[node.sample : given].astype(float)
                if rate:
                    rows[:, DISPLACEMENT] += rows[:, LEAD] * rotate(
                        inverse(solution.alignment), (rate.real, rate.imag, 0)
                    )
                rows[:, READINGS] -= solution.state[BIASES] - (node.corrections.gyro_bias + node.corrections.accel_bias)
                for index, row in enumerate(rows.tolist(), node.sample):
                    yield self._result(piece, index, node, row)
        yield from (self._withheld(piece, index) for index in range(given, len(record)))

    def _result(self, piece: _Piece, index: int, node: Node, row: list[float]) -> FusedAttitude:
        if piece.statuses[index] is not OK and piece.statuses[index] not in WAITING:
            return self._withheld(piece, index)
        self._tick()
        self._node = node
        self._replay.restore(node.t, row)
        return self._output.attitude(piece.times[index], OK, self._replay, node.period)

    def _withheld(self, piece: _Piece, index: int) -> FusedAttitude:
        self._tick()
        self._node, status = None, piece.statuses[index]
        return FusedAttitude(piece.times[index], FusionStatus.STARTING if status is OK else status)

    def _tick(self) -> None:
        self._worked += 1
        if not self._worked % TICK:
            self.progress()


def _doubts(nodes: list[Node]) -> list[Doubt]:
    """Return the doubt at each node, which takes in that of the measurements after it. At rest a heading keeps it."""
    doubts = [nodes[-1].doubt]
    for node, later in zip(nodes[-2::-1], nodes[::-1]):
        kept, (tilt, yaw, position) = exp((node.t - later.t) / DOUBT_TIME), doubts[-1]
        faded = kept * tilt, kept * yaw if node.moving else yaw, kept * position
        doubts.append(Doubt(*map(max, node.doubt, faded)))
    return doubts[::-1]
