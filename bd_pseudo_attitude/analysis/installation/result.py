"""What the stages of a calibration hand on."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from ...core.fusion.interface import FusionSettings
from ...core.settings import Settings

ANGLE_DIGITS = 2  # decimals of the mounting, in degrees
ARM_NAMES = ("antenna_forward", "antenna_left", "antenna_up")


class Measured(NamedTuple):
    """A value with its sigma."""

    value: float = 0.0
    sigma: float = inf


@dataclass
class Calibrated:
    """What a log has shown. Whatever is not in `sigmas` is as it was given."""

    settings: Settings
    fusion: FusionSettings
    sigmas: dict[str, float] = field(default_factory=dict)  # by parameter
    states_accuracy: bool = False
    lacking: str = ""  # why the fusion has no sound attitude with it, if it has none
    poor_fit: str = ""  # what the fusion has mostly blamed, if the sensors have often not fitted one another with it
