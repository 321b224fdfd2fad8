"""Keeps the module paths and names of earlier releases importing, from where they live now."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from operator import attrgetter
from types import ModuleType
from typing import Any, cast

from .core.intake.fixes import FixQueue
from .core.motion.altitude import AltitudeFilter
from .core.motion.imm import SignalState
from .core.settings import Settings
from .core.tuning import FITTED

# For each released module, where to look for its names: a module; `tuning.MODEL` for constants that are
# now fitted values, in lower case; or `Old=module:New` for a name that changed.
ALIASES = {
    "analysis.plots": "analysis.fused_plots",
    "cli": "analysis.study",
    "core.aircraft": "core.body.aircraft tuning.aircraft",
    "core.axes": "core.intake.position_check aliases AxisCheck=core.intake.position_check:PositionCheck",
    "core.channel": "core.motion.imm tuning.imm Channel=core.motion.imm:ImmFilter State=core.motion.imm:SignalState",
    "core.climb": "core.motion.altitude tuning.climb",
    "core.crosscheck": "core.monitor.crosscheck",
    "core.differences": "core.motion.differences",
    "core.fixes": "core.intake.fixes core.motion.altitude aliases",
    "core.gear": "core.body.gear",
    "core.grid": "core.intake.epoch_clock Grid=core.intake.epoch_clock:EpochClock",
    "core.health": "core.monitor.health",
    "core.intake": "core.intake.epochs",
    "core.motion": "core.motion.method core.motion.path core.motion.filter tuning.noise",
    "core.moving": "core.body.standstill MovingGate=core.body.standstill:StandstillDetector",
    "core.noise": "core.motion.noise tuning.noise",
    "core.outliers": "core.motion.outliers tuning.outliers",
    "core.rts": "core.motion.rts aliases",
    "core.smoother": "aliases",
    "core.solver": "core.body.attitude Solver=core.body.attitude:AttitudeModel",
    "core.surface": "core.body.surface tuning.surface aliases",
    "core.timing": "core.intake.stamps core.intake.repeats",
    "core.tracker": "core.motion.tracker core.motion.suspects "
    "Tracker=core.motion.tracker:MotionTracker Step=core.motion.tracker:CheckedEpoch",
    "core.wind": "core.body.wind tuning.wind",
    "drivers.choice": "drivers.odometry",
    "logs.atomic": "logs.writers.atomic",
    "logs.bag": "logs.readers.bag",
    "logs.bag_output": "logs.writers.bag",
    "logs.base": "drivers.px4",
    "logs.cells": "logs.tables.cells logs.tables.times",
    "logs.columns": "logs.tables.columns logs.tables.vocabulary",
    "logs.csv_output": "logs.writers.table",
    "logs.dataflash": "logs.readers.autopilots.dataflash",
    "logs.garmin": "logs.readers.recorders.garmin",
    "logs.nmea": "logs.readers.receivers.nmea",
    "logs.readers.autopilots.tlog": "logs.readers.autopilots.telemetry",
    "logs.readers.table": "logs.tables.rows",
    "logs.salvage": "logs.bags.salvage",
    "logs.storage": "logs.bags.storage",
    "logs.table": "logs.readers.table logs.tables.header logs.tables.text",
    "logs.tables.columns": "logs.tables.vocabulary",
    "logs.text": "logs.tables.text",
    "logs.ubx": "logs.readers.receivers.ubx",
    "logs.ulog": "logs.readers.autopilots.ulog",
    "pipeline": "remarks",
    "ros.fusion.state_file": "state_file",
    "ros.gnss_node": "WHEELS_PERIOD=ros.gnss_node:AIDS_PERIOD",
    "ros.parameter_files": "ros.configuration.files",
    "ros.parameters": "ros.configuration.options",
}

# The same within `core.fusion`.
STATES = "aiding.antenna aiding.fix aiding.velocity aiding.constraints aiding.wheels aiding.drag sensors.wander"
FUSION_ALIASES = {
    "aiding.aid": "bank.record step",
    "aiding.consistency": "bank.hypothesis",
    "aiding.constraints": "bank.direction bank.record Wheels=aiding.constraints:Ground",
    "aiding.delayed": "filter.delayed",
    "aiding.fix": "FixNoise=aiding.noise:WalkingNoise",
    "aiding.fix_errors": "aiding.fix FixNoise=aiding.noise:WalkingNoise",
    "aiding.gnss": "aiding.velocity sensors.standstill bank.hypothesis sensors.motion "
    "GnssAiding=aiding.velocity:VelocityAid",
    "aiding.heading": "bank.hypothesis",
    "aiding.observations": "step sensors.receiver sensors.standstill aiding.wheels "
    "Observation=sensors.receiver:VelocityObservation Observer=sensors.receiver:VelocityObserver",
    "aiding.record": "bank.record aiding.aid",
    "aiding.rest": "sensors.standstill bank.record Rest=aiding.rest:RestAid",
    "alignment": "bank.alignment bank.hypothesis bank.direction filter.start",
    "direction": "bank.direction",
    "faults": "",
    "faults.explanations": f"bank.explanations bank.rivals aiding.rest {STATES}",
    "faults.rivals": "bank.rivals",
    "filter.states": STATES,
    "filter.trail": "output",
    "hypothesis": "bank.hypothesis bank.direction filter.observability",
    "interface": "Cause=bank.explanations:Cause",
    "kalman": f"filter.inertial filter.states {STATES}",
    "lasting.memory": "filter.start sensors.headings",
    "mounting.advice": "mounting.measured",
    "navigator": "bank.alignment sensors.receiver aiding.feed mounting.travel waiting",
    "sensors.headings": "Headings=sensors.headings:FirstHeadings",
    "sensors.odometer": "aiding.wheels",
    "sensors.receiver": "aiding.feed",
    "sensors.standstill": "sensors.motion",
}
ALIASES["core.fusion.fusion"] = "core.monitor.fusion_warnings core.fusion.sensors.clocks core.fusion.sensors.unseen"
ALIASES |= {
    f"core.fusion.{released}": re.sub(r"(^| )(\w+=)?(?=[a-z])", r"\1\2core.fusion.", places)
    for released, places in FUSION_ALIASES.items()
}

# Released names that nothing in the package needs any more.
UPPER = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
STEP, ROW = 16, 13
CURRENT = Settings.current
LEAST_TIME, LONGEST_TIME, LEAST_DISTANCE, LEAST_HEIGHT = 2.0, 20.0, 25.0, 6.0
COURSE_LIMIT, SCALE_LIMIT, STRIKES = 0.6, 1.7, 3


class FixTrack(FixQueue):
    """A FixQueue and an AltitudeFilter in one."""

    def __init__(self, max_gap: float) -> None:
        super().__init__()
        self._filter = AltitudeFilter(max_gap)
        self.altitude = self._filter.imm

    altitude_age = property(attrgetter("_filter.age"))
    altitude_step = property(attrgetter("_filter.latest"))

    def advance(self, t: float, interval: float, follow_altitude: bool, own_fix: bool = False) -> None:
        """Bring in the fixes that fall due at `t`."""
        fixes = self.release(t, own_fix)
        self._filter.advance(t, interval, fixes if follow_altitude else ())

    def climb(self) -> SignalState | None:
        """Return the altitude filter's state, unless it is stale."""
        return self._filter.climb()


def _find(released: str, name: str) -> Any:
    if name == "__all__":
        return _public_names(released)
    for place in ALIASES[released].split() if not name.startswith("__") else ():
        old, _, new = place.rpartition("=")
        module, _, attribute = new.partition(":")
        if old in ("", name):
            home, attribute = _home(module), attribute or (name.lower() if module.startswith("tuning.") else name)
            if hasattr(home, attribute):
                return getattr(home, attribute)
    raise AttributeError(f"module '{__package__}.{released}' has no attribute {name!r}")


def _home(place: str) -> Any:
    _, found, model = place.partition("tuning.")
    return getattr(FITTED, model) if found else import_module(f"{__package__}.{place}")


def _public_names(released: str) -> list[str]:
    names = list(vars(sys.modules[f"{__package__}.{released}"]))
    for place in ALIASES[released].split():
        old, renamed, _ = place.partition("=")
        names += [old] if renamed else map(str.upper if place.startswith("tuning.") else str, vars(_home(place)))
    return [name for name in names if not name.startswith("_")]


def _serve(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_find, module.__name__.partition(".")[2])


class _Remaining(SourceFileLoader):
    """Loads a released module that still has its file, but not all of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _serve(module)


class _Importer:
    """Finds the released modules, and makes those that have no file any more."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        package, _, released = name.partition(".")
        if package != __package__ or released not in ALIASES:
            return None
        spec, loader = PathFinder.find_spec(name, path), cast(Any, self)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, loader, is_package=any(each.startswith(f"{released}.") for each in ALIASES))
        spec.loader = _Remaining(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _serve(module)


def install() -> None:
    """Serve the released modules that are gone, and the names missing from those that remain."""
    sys.meta_path.insert(0, _Importer())
    for released in ALIASES:
        if module := sys.modules.get(f"{__package__}.{released}"):
            _serve(module)
