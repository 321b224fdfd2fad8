"""The sources by their names: which are to be ignored, and how each has lately fitted."""

from __future__ import annotations

from enum import IntEnum
from math import nan, sqrt
from typing import Any, NamedTuple

from ..errors import SettingsError
from .aiding.aid import Aid
from .aids import AIDS
from .bank.hypothesis import Hypothesis
from .interface import FusionSettings

NAMES = tuple(dict.fromkeys(each.name for each in AIDS if each.name))


class SourceState(IntEnum):
    """The numbers are those of the diagnostics."""

    USED = 0
    DOUBTED = 1  # it has lately misfitted, and nothing explains that yet
    LEFT_OUT = 2  # by the filter, or by `ignore_sources`
    SILENT = 3  # it gives nothing, or its model does not hold now


class SourceStatus(NamedTuple):
    """What the leading filter makes of a source."""

    state: SourceState
    innovation: float = nan  # the latest, in sigmas: the RMS of its rows, which is about 1 or less if it is sound


def ignored_by(fusion: FusionSettings) -> frozenset[str]:
    """Return the names in `ignore_sources`, or raise a SettingsError."""
    names = frozenset(fusion.ignore_sources.lower().replace(",", " ").split())
    if unknown := sorted(names - set(NAMES)):
        raise SettingsError(f"ignore_sources has {' and '.join(unknown)}, but the sources are {', '.join(NAMES)}")
    return names


def statuses(leader: Hypothesis | None, ignored: frozenset[str]) -> dict[str, SourceStatus]:
    """Return that of each source which a filter has had, or which is ignored. One that is given once has none."""
    found = {name: SourceStatus(SourceState.LEFT_OUT) for name in NAMES if name in ignored}
    kinds: list[type[Aid[Any]]] = [each for each in AIDS if leader and each in leader.aids and each.name not in ignored]
    for source in (each for kind in kinds for each in kind.sources if each.wrong):
        assert leader is not None
        record = leader.records[source]
        if record.observation is None or not (record.heard or record.measured):
            found[source.name] = SourceStatus(SourceState.SILENT)
            continue
        state = SourceState.DOUBTED if record.alarmed or not record.in_use else SourceState.USED
        found[source.name] = SourceStatus(SourceState.LEFT_OUT if record.refuted else state, sqrt(record.fit.nis))
    return found
