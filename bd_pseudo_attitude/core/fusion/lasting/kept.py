"""An aid's lasting states as the text of one setting, so that a parameter file can hold them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...errors import SettingsError
from ..aiding.aid import Aid
from ..aids import AIDS
from ..filter.states import Block, Learnt
from ..interface import FusionSettings

LARGEST = 200.0  # of any value, as in the state file


def texts_of(learnt: Mapping[str, Learnt]) -> dict[str, str]:
    """Return the settings that hold what is calibrated."""
    return {
        aid.kept_in: " ".join(f"{value:.4f}" for block in _lasting(aid) for value in learnt[block.name].values)
        for aid in AIDS
        if aid.kept_in and aid.is_calibrated(learnt)
    }


def learnt_in(fusion: FusionSettings) -> dict[str, Learnt]:
    """Return what the settings hold, or raise a SettingsError. A filter widens the sigmas of all that it recalls."""
    learnt = {}
    for aid in (each for each in AIDS if each.kept_in and getattr(fusion, each.kept_in)):
        blocks = _lasting(aid)
        count = sum(each.size for each in blocks)
        wrong = SettingsError(f"{aid.kept_in} must be the {count} numbers that bd-attitude calibrate has written")
        try:
            values = [float(each) for each in getattr(fusion, aid.kept_in).split()]
        except ValueError:
            raise wrong from None
        if len(values) != count:
            raise wrong
        for block in blocks:
            own, values = values[: block.size], values[block.size :]
            if not all(block.limits[0] <= each <= block.limits[1] and abs(each) <= LARGEST for each in own):
                raise wrong
            learnt[block.name] = Learnt(own, [0.0] * block.size)
    return learnt


def _lasting(aid: type[Aid[Any]]) -> list[Block]:
    return [each for each in aid.blocks if each.lasting]
