"""Flight plans: a start and a list of legs, read from YAML."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import nan
from pathlib import Path
from typing import Any, TypeVar

from ..core.body.surface import ROTOR_DRAG
from ..core.errors import AttitudeError, SettingsError
from ..core.options import option, options_of
from ..core.settings import FREE_VEHICLES, MIN_SPEED_BY_VEHICLE
from ..yaml_files import load_yaml

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("flights").glob("*.yaml"))}
MAX_FILE = 2**20  # bytes
MAX_DURATION = 2 * 86400.0  # s
MAX_EPOCHS = 2_000_000
MAX_RATE = 100.0  # Hz
MIN_AIRSPEED = 1.0  # m/s
Part = TypeVar("Part")


@dataclass(frozen=True)
class Start:
    """Where and how the flight begins."""

    latitude_deg: float = option(32.0, "North.", limits=(-89.0, 89.0))
    longitude_deg: float = option(118.8, "East.", limits=(-180.0, 360.0))
    altitude: float = option(100.0, "Metres above the ellipsoid.", limits=(-500.0, 50_000.0))
    heading_deg: float = option(0.0, "Clockwise from north.", limits=(-360.0, 360.0))
    speed: float = option(30.0, "Horizontal speed through the air, m/s.", limits=(-20.0, 1000.0))


@dataclass(frozen=True)
class Air:
    """The velocity of the air or, for a boat, of the water."""

    east: float = option(0.0, "m/s.", limits=(-150.0, 150.0))
    north: float = option(0.0, "m/s.", limits=(-150.0, 150.0))


@dataclass(frozen=True)
class Leg:
    """A stretch with one set of commands."""

    duration: float = option(nan, "Seconds.", limits=(0.1, MAX_DURATION))
    speed: float = option(nan, "Speed at the leg's end, m/s; unchanged if left out.", limits=(-20.0, 1000.0))
    climb_rate: float = option(0.0, "m/s.", limits=(-300.0, 300.0))
    turn_rate_deg_s: float = option(0.0, "Positive to the right.", limits=(-90.0, 90.0))
    bank_deg: float = option(0.0, "Turn at the rate that this bank gives; positive to the right.", limits=(-80.0, 80.0))
    sideways: float = option(
        nan, "Speed to the right at the leg's end, m/s; unchanged if left out.", limits=(-50.0, 50.0)
    )
    roof: bool = option(False, "Whether the receiver has no fix.")


@dataclass(frozen=True)
class Conditions:
    """What holds for the whole flight."""

    vehicle: str = option(
        "fixed_wing", "A fixed_wing banks, and a multirotor leans.", choices=tuple(MIN_SPEED_BY_VEHICLE)
    )
    rate: float = option(10.0, "Epochs per second.", limits=(0.01, MAX_RATE))
    transition: float = option(3.0, "Seconds over which a leg's turn and climb set in.", limits=(0.1, 600.0))
    angle_of_attack_deg: float = option(0.0, "At 1 g; scaled by load factor.", limits=(-10.0, 20.0))
    range_rate_sigma: float = option(0.05, "The receiver's Doppler noise, m/s.", limits=(0.0, 10.0))
    rotor_drag: float = option(ROTOR_DRAG, "A multirotor's, in m/s^2 per m/s of airspeed.", limits=(0.0, 2.0))
    sensors: str = option("", "The further sensors that go with the IMU.")


@dataclass(frozen=True)
class Plan:
    """A whole flight."""

    conditions: Conditions
    start: Start
    wind: Air
    legs: tuple[Leg, ...]

    @property
    def duration(self) -> float:
        """The flight's length in seconds."""
        return sum(leg.duration for leg in self.legs)

    @property
    def epochs(self) -> int:
        """The number of epochs, the first at time 0."""
        return max(round(self.duration * self.conditions.rate), 1)


def load_plan(flight: str, rate: float = 0.0) -> Plan:
    """Return a built-in flight or the one in a YAML file. A `rate` other than 0 replaces the plan's."""
    path = BUILT_IN.get(flight, Path(flight).expanduser())
    if not path.is_file():
        raise AttitudeError(f"flight {flight!r} is neither a file nor one of {', '.join(BUILT_IN)}")
    try:
        if path.stat().st_size > MAX_FILE:
            raise SettingsError(f"a flight plan may have at most {MAX_FILE} bytes")
        return parse_plan(load_yaml(path, "reading a flight plan"), rate)
    except (ValueError, OSError) as error:
        raise AttitudeError(f"{flight}: {' '.join(str(error).split())}") from error


def parse_plan(document: Any, rate: float = 0.0) -> Plan:
    """Return the plan in a YAML document: a mapping with `legs`, or just the list of legs."""
    fields = dict(document) if isinstance(document, dict) else {"legs": document}
    entries = fields.pop("legs", None)
    if not isinstance(entries, list) or not entries:
        raise SettingsError("a flight plan needs a list of legs")
    start, wind = _build(Start, fields.pop("start", {}), "start"), _build(Air, fields.pop("wind", {}), "wind")
    conditions = _build(Conditions, {**fields, "rate": rate} if rate else fields, "flight", "start, wind, legs, ")
    legs, speed, sideways = [], start.speed, 0.0
    for number, entry in enumerate(entries, start=1):
        leg = _build(Leg, entry, f"leg {number}")
        if "duration" not in entry:
            raise SettingsError(f"leg {number} needs a duration")
        if leg.bank_deg and (leg.turn_rate_deg_s or conditions.vehicle != "fixed_wing"):
            raise SettingsError(f"leg {number}: bank_deg is for a fixed_wing leg without turn_rate_deg_s")
        speed = leg.speed if "speed" in entry else speed
        if "sideways" in entry and conditions.vehicle not in FREE_VEHICLES:
            raise SettingsError(f"leg {number}: sideways is for {' and '.join(FREE_VEHICLES)}")
        sideways = leg.sideways if "sideways" in entry else sideways
        legs.append(replace(leg, speed=speed, sideways=sideways))
    if conditions.vehicle == "fixed_wing" and min(start.speed, *(leg.speed for leg in legs)) < MIN_AIRSPEED:
        raise SettingsError(f"a fixed_wing needs a speed of at least {MIN_AIRSPEED:g} m/s throughout")
    if conditions.vehicle in ("ground", "omni") and wind != Air():
        raise SettingsError("wind does not move a ground vehicle; leave it out")
    plan = Plan(conditions, start, wind, tuple(legs))
    if plan.duration > MAX_DURATION or plan.epochs > MAX_EPOCHS:
        limits = f"the limits are {MAX_DURATION:g} s and {MAX_EPOCHS} epochs"
        raise SettingsError(f"the flight lasts {plan.duration:g} s with {plan.epochs} epochs; {limits}")
    return plan


def _build(kind: type[Part], entry: Any, where: str, other_keys: str = "") -> Part:
    known = {each.name: each for each in options_of(kind)}
    if not isinstance(entry, dict):
        raise SettingsError(f"{where} must be a mapping with keys among {', '.join(known)}")
    for key, value in entry.items():
        if key not in known:
            raise SettingsError(f"{where}: unknown key {key!r}; known: {other_keys}{', '.join(known)}")
        if isinstance(value, (list, dict)):
            raise SettingsError(f"{where}: {key} must be a single value")
        try:
            known[key].check(value)
        except SettingsError as error:
            raise SettingsError(f"{where}: {error}") from None
    return kind(**{key: type(known[key].default)(value) for key, value in entry.items()})
