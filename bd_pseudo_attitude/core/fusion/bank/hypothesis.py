"""One filter with its aids, and how well it has fitted them."""

from __future__ import annotations

from copy import deepcopy
from math import exp, inf
from typing import Any

import numpy as np

from ..aiding.aid import UNUSUAL, Aid, Jump, Source
from ..aiding.rest import REST
from ..aids import AIDS
from ..filter.inertial import InertialFilter
from ..filter.start import Setup
from ..filter.states import ATTITUDE, POSITION, VELOCITY, Block, Prior
from ..step import NO_DOUBT, STANDING, Doubt, Step, largest
from .direction import DirectionPrior
from .imu_faults import IMU_JUMPS
from .record import GATE, Record
from .update import fuse
from .watch import Watch

# Limits. Evidence is a log likelihood.
CREDIT = 0.5  # the share of it that counts, since a receiver's errors are not white
EVIDENCE_TIME = 60.0  # s for which it is remembered
CONTRADICTED = 9.0  # the most that an outside heading holds against a filter, so that motion can overrule it
POOR_FIT, DIVERGED = 3.0, 50.0  # factors on the IMU's noise: beyond the first its model is wrong, not its noise
CHECK_TIME = 10.0  # s in which the receiver bears out the distance that has been travelled
WILD = 10.0  # times its sigma, by which an unusual vehicle's constant may be off
PROBATION = 1.6  # s of agreement, from which a filter can judge a witness


class Hypothesis:
    """Runs the aids in their order at each step, and scales the IMU's noise until the receiver's mean NIS is 1."""

    def __init__(self, kalman: InertialFilter, setup: Setup) -> None:
        self.kalman, self._setup = kalman, setup
        kinds = [each for each in AIDS if each.applies_to(setup.settings.vehicle)]
        self._kinds = sorted(kinds, key=_order)
        self.aids: dict[type[Aid[Any]], Aid[Any]] = {}  # those that have had an observation
        self.records: dict[Source, Record] = {}  # of their sources
        self._of_track: list[Record] = []  # those of the witnesses to the level motion
        self.direction = DirectionPrior(setup.settings)
        self.watch = Watch(kalman)
        for jump in IMU_JUMPS:
            self.watch.add(jump)
        self.misfit = 0.0  # the negative log likelihood of those witnesses, with a fading memory
        self.measured_for = 0.0  # s
        self.resting = False  # whether it takes the vehicle to stand
        self.doubt = NO_DOUBT  # that of its aids

    @property
    def used_at(self) -> float:
        """The stamp of the last measurement of the receiver that it used."""
        return max([-inf, *(each.used_at for each in self._of_track)])

    @property
    def moving(self) -> bool:
        """Whether its speed stands out of its noise."""
        return self.kalman.speed**2 > STANDING**2 + GATE * self.kalman.speed_variance

    @property
    def told(self) -> bool:
        """Whether it has had a heading from outside."""
        return any(source.tells_heading and record.used_at > -inf for source, record in self.records.items())

    @property
    def _on_body_axes(self) -> bool:
        return any(source.on_body_axes and record.in_use for source, record in self.records.items())

    @property
    def on_the_ground(self) -> bool:
        """Whether an aid ties its velocity over the ground to the body's axes."""
        return self._on_body_axes and not self.kalman.linearisation.flow

    @property
    def has_height(self) -> bool:
        """Whether any fix has had an altitude."""
        return any(
            each.used_at > -inf for x, each in self.records.items() if x.witness and x.vertical and x.sees is POSITION
        )

    @property
    def prior_cost(self) -> float:
        """The evidence against its heading from the direction of travel, and from outside headings."""
        contradictions = sum(record.contradiction for source, record in self.records.items() if source.tells_heading)
        return self.direction.cost + CONTRADICTED * contradictions

    @property
    def cost(self) -> float:
        """All the evidence against its heading."""
        return self.misfit + self.prior_cost

    @property
    def sound(self) -> bool:
        """Whether it has fitted well enough of late to be believed."""
        return self.measured_for > PROBATION and self.kalman.noise_scale < POOR_FIT

    @property
    def misfits(self) -> bool:
        """Whether a source of the level motion that it uses has raised an alarm."""
        return any(each.alarmed and not (each.refuted or x.vertical) for x, each in self.records.items() if x.wrong)

    @property
    def contradicted(self) -> bool:
        """Whether a witness has."""
        return any(source.witness and record.alarmed for source, record in self.records.items())

    @property
    def dissent(self) -> Doubt:
        """What covers the sources that are disputed."""
        return largest(*(each.dissent for each in self.records.values() if each.disputed))

    @property
    def diverged(self) -> bool:
        """Whether it is past saving."""
        inverted = self.kalman.force[2] < 0.5 * self.kalman.gravity[2] and self.contradicted
        return self.kalman.noise_scale > DIVERGED or inverted

    def uses(self, source: Source) -> bool:
        """Tell whether a source has lately corrected it."""
        return source in self.records and self.records[source].in_use

    def can_judge(self, source: Source) -> bool:
        """Tell whether what it makes of a source's slow errors is free of any fault."""
        record = self.records[source]
        return record.fit.fits and not (record.alarmed or self.kalman.distrusts_gyros)

    def refutes(self, source: Source) -> bool:
        """Tell whether it leaves a source out."""
        return source in self.records and self.records[source].refuted

    def copy(self) -> Hypothesis:
        """Return one that goes on by itself from here."""
        setup = self._setup
        shared = (setup, setup.settings, setup.settings.constants, setup.fusion)
        return deepcopy(self, {id(each): each for each in (*shared, *vars(setup.settings.constants).values())})

    def turned(self, angle: float, like: Hypothesis) -> Hypothesis:
        """Return a copy that is turned about the antenna, with what `like` has made of travel and headings."""
        twin = self.copy()
        twin.kalman.turn_about_anchor(angle)
        twin.kalman.widen(ATTITUDE, (0.0, 0.0, max(like.kalman.yaw_variance - self.kalman.yaw_variance, 0.0)))
        twin.direction = like.direction
        twin.records.update((source, record) for source, record in like.records.items() if source.tells_heading)
        return twin

    def advance(self, step: Step) -> None:
        """Go on by one step."""
        kalman, duration = self.kalman, step.imu.duration
        for record in self.records.values():
            record.begin_step(step.imu.t)
        kalman.predict(step.imu, step.place)
        if self.resting and step.creep:  # that has held the velocity wrongly
            kalman.widen(VELOCITY, (step.creep**2, step.creep**2, 0.0))
        self.watch.predict(duration)
        due = [each for each in self._kinds if each.takes in step.due and each.name not in step.ignored]
        for kind in due:
            if kind not in self.aids:
                self._start(kind, step.due[kind.takes][0])
        for kind in due:
            for observation in step.due[kind.takes]:
                fuse(self.aids[kind], observation, step, self.records)
        self._judge(duration)
        self.doubt = largest(*(each.doubt() for each in self.aids.values()))
        self.resting = step.still and self.uses(REST) and self.records[REST].fit.fits
        kalman.linearisation.follow_aids(self._on_body_axes, step.under_way)

    def _start(self, kind: type[Aid[Any]], first: Any) -> None:
        setup = self._setup
        aid = self.aids[kind] = kind(self.kalman, setup.settings, setup.fusion)
        for block, prior in zip(kind.blocks, aid.priors(first), strict=True):
            if block not in self.kalman.at:
                self.kalman.add(block, setup.prior(block, prior))
                if jump := _watched(kind, block, prior):
                    self.watch.add(jump)
        self.records.update((source, Record()) for source in kind.sources)
        sources = [source for each in self._kinds if each in self.aids for source in each.sources]
        self._of_track = [self.records[each] for each in sources if each.witness and not each.vertical]

    def _judge(self, duration: float) -> None:
        """The first witness that is in use holds the velocity, and so shows the IMU's noise."""
        self.misfit *= exp(-duration / EVIDENCE_TIME)
        witnesses = [each for each in self._of_track if each.in_use]
        self.kalman.unchecked += self.kalman.speed * duration
        if witnesses:
            self.kalman.unchecked *= exp(-duration / CHECK_TIME)
        self.misfit += CREDIT * sum(each.misfit for each in witnesses)
        if witnesses and witnesses[0].measured:
            kalman, (_, nis, _, _, interval) = self.kalman, witnesses[0].fit
            self.measured_for += interval
            growth = (min(nis, GATE) - 1.0) * interval / self._setup.settings.constants.inertial.adapt_time
            kalman.noise_scale = max(kalman.noise_scale * exp(growth), 1.0)


def _watched(kind: type[Aid[Any]], block: Block, prior: Prior) -> Jump | None:
    """Return the jump that an aid has declared for a block. Any other constant's prior may be far too narrow."""
    if declared := next((each for each in kind.jumps if each.block == block), None):
        return declared if declared.sigma else None
    constant = block.watched and np.all(prior.sigma) and not np.any(prior.walk)
    return Jump(UNUSUAL, block, WILD * float(np.max(prior.sigma)), vertical=True) if constant else None


def _order(kind: type[Aid[Any]]) -> tuple[bool, bool, bool]:
    """The models are linearised at the velocity on the body's axes, so what tells most of that is fused first."""
    witnesses = [each for each in kind.sources if each.witness]
    constrains = any(each.on_body_axes and not each.sees for each in kind.sources)
    return not any(each.sees is VELOCITY for each in witnesses), not witnesses, not constrains
