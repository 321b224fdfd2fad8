"""What an aid declares. Whether a measurement is believed is no matter of its own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, Generic, NamedTuple

from ...samples import Array, Heading, Vector
from ...settings import Settings
from ..filter.delayed import Then
from ..filter.inertial import InertialFilter
from ..filter.states import Block, Declared, Learnt, Prior
from ..interface import FusionSettings
from ..step import NO_DOUBT, Doubt, Observation, Step
from .feed import Feed
from .noise import Noise


class Fault(NamedTuple):
    """Something that may explain a misfit."""

    name: str  # of its Cause
    odds: float  # their logarithm, against it
    brief: str  # its name among others that are still open
    message: str = ""  # once it has won; none if it is no fault of a sensor


UNUSUAL = Fault("UNUSUAL", 10.0, "an unusual vehicle or installation")


@dataclass(frozen=True, eq=False)
class Source(Declared):
    """Some rows of a measurement that may be wrong by themselves."""

    name: str
    wrong: Fault | None = None  # that it is. Without this, a misfit needs no explanation
    sees: Block | None = None  # POSITION or VELOCITY, if it measures that, and so checks the others that do
    vertical: bool = False  # whether it sees the vertical part, and not the level one
    witness: bool = False  # whether it is from the world outside, which no filter may lock out by itself
    on_body_axes: bool = False  # whether it measures the velocity there
    tells_heading: bool = False  # whether it does so even at rest
    noise: type[Noise] | None = None  # how its noise is learnt, beyond that of the model


class Jump(NamedTuple):
    """A step of a block of states."""

    fault: Fault
    block: Block
    sigma: float = 0.0  # of its size; 0 for just the size of the misfit
    walk: float = 0.0  # per root second, with which the block goes on changing for a while
    vertical: bool = False  # whether it shows in the vertical sources too
    common: bool = False  # whether it is the same in all of the block's states
    never: tuple[float, float] = (0.0, 0.0)  # the values between which a state cannot have stepped
    suspected: bool = False  # whether the block walks as after a step from the start, until it has shown otherwise


class Parameter(NamedTuple):
    """A block that is a setting too, and so can be calibrated."""

    block: Block
    names: tuple[str, ...]
    unit: str  # as it follows a number
    unknown: float  # its sigma where nothing is supposed of the installation
    known: float  # the sigma below which a log has shown it
    manoeuvres: tuple[str, ...]  # that would show each
    relative: bool = False  # whether the right setting is (1 + state) times the given one, and not the state


class Proposal(NamedTuple):
    """Settings that fit a sensor better than those in force."""

    values: Mapping[str, float]
    sigmas: Mapping[str, float] = {}  # of those that are measured well
    complaint: str = ""  # if those in force are grossly wrong. The values follow it


class Measurement(NamedTuple):
    """z = h(x) + noise, linearised at the time of the sample. Each sequence has an entry for each row."""

    rows: Mapping[Source, slice]  # by their source. Those of none are not measured
    residual: Array  # z - h(x)
    H: dict[Block, Array]
    R: Sequence[float]  # the variances of the noise, at the least
    rate: Array = None  # dh/dt, for an aid with a delay
    error_time: float = 0.0  # s for which an error lasts
    fault_size: float = inf  # of the usual error of a faulty source
    largest: float = inf  # residual for which the linear model holds
    stated: Sequence[float] = ()  # the variances of which the learnt noise is a multiple
    most_noise: Sequence[float] = ()  # that may be learnt; more is the filter's own error
    only: tuple[Block, ...] = ()  # the states that it may correct, if not all


class Aid(ABC, Generic[Observation]):
    """One kind of measurement for one filter. It joins that, with its states, at its first observation."""

    name: ClassVar[str]  # in Fusion.aids and the diagnostics
    vehicles: ClassVar[tuple[str, ...]] = ()  # to which it applies, if not to all
    feed: ClassVar[type[Feed] | None] = None  # which makes its observations from samples
    takes: ClassVar[type]  # the kind of those observations
    sources: ClassVar[tuple[Source, ...]]
    blocks: ClassVar[tuple[Block, ...]] = ()  # its states. Another aid may declare the same
    delays: ClassVar[tuple[Block, ...]] = ()  # those by whose sum its observations are stamped late
    jumps: ClassVar[tuple[Jump, ...]] = ()
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    options: ClassVar[tuple[str, ...]] = ()  # the settings that only its feed reads, and that may change until it joins
    kept_in: ClassVar[str] = ""  # the setting whose text holds its lasting blocks, if they are no parameters

    def __init__(self, kalman: InertialFilter, settings: Settings, fusion: FusionSettings) -> None:
        self.kalman, self.settings, self.fusion_settings, self.tuning = kalman, settings, fusion, settings.constants
        self.noise = {each: each.noise(self.tuning) for each in self.sources if each.noise}

    @classmethod
    def applies_to(cls, vehicle: str) -> bool:
        """Tell whether it does."""
        return not cls.vehicles or vehicle in cls.vehicles

    def priors(self, first: Observation) -> Sequence[Prior]:
        """Return that of each of its blocks."""
        return ()

    def stamp(self, observation: Any) -> float:
        """Return the time of an observation, before any delay is taken off."""
        t: float = observation.t
        return t

    def predict(self, observation: Observation, step: Step) -> None:
        """Bring its own states up to this observation, where they do more than walk."""

    @abstractmethod
    def model(self, observation: Observation, then: Then, step: Step) -> Measurement | None:
        """Return the measurement, or None where the model does not hold. It changes nothing."""

    def interrupt(self) -> None:
        """Carry nothing over from the last observation, since that was not fused."""

    def doubt(self) -> Doubt:
        """Return the variances of the errors that it causes, and that no state describes."""
        return NO_DOUBT

    def proposal(self) -> Proposal | None:
        """Return what it has found of the settings that are no blocks."""
        return None

    @classmethod
    def is_calibrated(cls, learnt: Mapping[str, Learnt]) -> bool:
        """Tell whether what has been learnt of its lasting blocks holds in any pose."""
        return False

    @classmethod
    def first_heading(cls, learnt: Mapping[str, Learnt], observation: Any, force: Vector) -> Heading | None:
        """Return the heading that an observation shows by that, where the vehicle stands under this force."""
        return None
