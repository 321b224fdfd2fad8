"""The second pass: the same filter and aids, started from the scout's guesses under priors that owe them little."""

from __future__ import annotations

from collections.abc import Iterator
from math import hypot, inf, radians
from typing import NamedTuple

from ...earth import STANDARD_GRAVITY
from ...samples import Array, ImuSample, Vector
from ...settings import Settings
from ..aiding.fix import UNKNOWN
from ..aiding.observations import FixObservation
from ..alignment import Alignment
from ..faults.rivals import Doubt
from ..filter.start import START_SPEED, START_TILT, UNKNOWN_SPEED, new_filter
from ..filter.states import ACCEL_BIAS, POSITION, TILT, VELOCITY, YAW
from ..filter.trail import Trail
from ..fusion import Fusion
from ..interface import FusedAttitude, FusionSettings, FusionStatus, Hindrance
from ..navigator import STARTING, Event, Navigator
from ..rotations import inverse, product
from ..sensors.wander import Wander
from ..strapdown import Corrections, Strapdown
from .scout import Guess

# Limits
LOOSER = 4.0  # times the sigma of a guess, so that the measurements behind it hardly count twice
START_YAW = (radians(8.0), radians(30.0))  # the least and the most sigma that this gives


class _KnownWander(Wander):
    """Learns nothing, since its rate is set from the scout's."""

    def follow(self, fix: FixObservation) -> None:
        pass

    def learn(self, likelihood: Array) -> None:
        pass


class _GuidedNavigator(Navigator):
    """Believes its one filter for as long as that is sound. The scout has judged the rest."""

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self.wander = _KnownWander(settings.constants.aiding)

    def start_from(self, guess: Guess, strapdown: Strapdown) -> None:
        """Start a filter at the end of a step."""
        strapdown.corrections = Corrections(guess.corrections.gyro_bias)
        kalman = new_filter(self.settings, strapdown, product(guess.attitude, inverse(strapdown.attitude)))
        sigma, (least, most) = guess.attitude_sigma, START_YAW
        kalman.widen(TILT, START_TILT**2 + min(sigma, least) ** 2)
        kalman.widen(YAW, max(min(LOOSER * sigma, most), least, sigma) ** 2)
        kalman.widen(ACCEL_BIAS, [each * each for each in guess.corrections.accel_bias])
        kalman.reset(
            VELOCITY, guess.velocity, min(hypot(START_SPEED, LOOSER * guess.velocity_sigma), UNKNOWN_SPEED) ** 2
        )
        if guess.site:
            kalman.site = guess.site
            kalman.reset(POSITION, 0.0, UNKNOWN**2 + guess.site_sigma**2)
        kalman.gravity = (0.0, 0.0, -STANDARD_GRAVITY)
        self.alignment, self._learnt, self.hindrance = Alignment(self.settings, [kalman]), kalman, None
        kalman.trail = Trail()
        self._travel_check.forget()

    def _can_start(self, strapdown: Strapdown) -> bool:
        return False

    def _events(self) -> Iterator[Event]:
        if self.alignment and (self.alignment.diverged or self.alignment.lost):
            yield Event.LOST

    def _hindrance(self, strapdown: Strapdown) -> Hindrance | None:
        return None if self.alignment else STARTING


class Node(NamedTuple):
    """What the output needs of the end of a step, beside the filter's solution."""

    sample: int  # the index of the IMU's sample
    t: float
    doubt: Doubt
    moving: bool
    corrections: Corrections  # with which the samples after it were integrated
    has_height: bool
    gnss_at: float  # when the receiver was last used
    fitted_at: float  # when a fix last fitted
    period: float  # of the IMU
    rate_noise: float  # variance of one sample


class Run(NamedTuple):
    """One filter from its start to its end."""

    nodes: list[Node]
    trail: Trail  # with a mark for each node
    end: int  # the index of the first sample after it


class Guided(Fusion):
    """Gives no attitudes, and collects the runs of its filter instead."""

    def reset(self) -> None:
        """Forget everything but the settings."""
        super().reset()
        self._navigator: _GuidedNavigator = _GuidedNavigator(self.settings, self.fusion_settings)
        self._runs: list[Run] = []
        self._nodes: list[Node] = []  # of the run that goes on
        self._running: Alignment | None = None
        self._index = 0
        self._guess: Guess | None = None
        self._fitted_at = -inf

    def take(self, sample: ImuSample, index: int, guess: Guess | None) -> Strapdown | None:
        """Take the IMU's sample of this index, with the scout's latest guess. Return the strapdown after it."""
        self._index, self._guess = index, guess
        if guess:
            self._navigator.wander.rate = guess.wander
        self.update(sample)
        return self._strapdown

    def _integrate(self, t: float, rate: Vector, force: Vector, fault: Hindrance | None) -> None:
        super()._integrate(t, rate, force, fault)
        self.catch_up()
        strapdown, navigator = self._strapdown, self._navigator
        if strapdown is None or strapdown.t != strapdown.step_start:
            return
        if self._guess is None:
            navigator.give_up()
        if self._running is not navigator.alignment:
            self._end_run(self._index)
        if self._guess and navigator.alignment is None:
            navigator.start_from(self._guess, strapdown)
        self._running = alignment = navigator.alignment
        if alignment:
            leader, doubt, period = alignment.leader, self._output.doubt_of(alignment), self._clock.period
            if not (leader.fix.record.misfit_for or leader.fix.unexplained):
                self._fitted_at = leader.fix.used_at
            self._nodes.append(Node(
                self._index, strapdown.t, doubt, leader.moving, strapdown.corrections, leader.fix.has_height,
                leader.used_at, self._fitted_at, period, self._gyro_noise / period if period else 0.0,
            ))  # fmt: skip

    def _follow_filter(self) -> None:
        pass

    def _attitude(self, t: float, status: FusionStatus) -> FusedAttitude:
        return FusedAttitude(t, status)

    def _end_run(self, end: int) -> None:
        if self._running and (trail := self._running.leader.kalman.trail):
            trail.mark(self._running.leader.kalman.solution)
            self._runs.append(Run(self._nodes, trail, end))
        self._nodes = []

    def hand_over(self, samples: int) -> list[Run]:
        """Return the runs over so many samples. The filter goes on, and the indices start again."""
        last = self._nodes[-1:]
        self._end_run(samples)
        runs, self._runs, self._nodes = self._runs, [], [each._replace(sample=0) for each in last]
        if self._running:
            for each in (self._running.leader, *(rival.hypothesis for rival in self._running.rivals.rivals)):
                each.kalman.trail = Trail()
        return runs
