"""Works out from their titles which columns hold which quantities, and in what units."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from ...core.errors import AttitudeError
from .cells import tidy
from .vocabulary import (
    ACCURACIES,
    CLOCKS,
    ELSEWHERE,
    FIELDS,
    IMPLIED_UNITS,
    IMU,
    NAMES,
    OF_A_RECEIVER,
    OF_AN_IMU,
    ONLY_FUSED,
    OTHER_QUANTITY,
    OWN_TIMES,
    PREFIXES,
    QUANTITIES,
    REMARKS,
    VAGUE,
)

WORD_BREAK = re.compile(r"[\s_./:-]+|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])")
BRACKETED = re.compile(r"(.*?)\s*[(\[](?!\d+\])(.*)[)\]]")  # a unit, and not an index
INDEXED = re.compile(r"([^(\[]*)\[([012])\](.*)")


class Column(NamedTuple):
    """Where a quantity stands, and the factor that converts it; None if no unit is stated."""

    place: int
    title: str
    factor: float | None


class _Match(NamedTuple):
    quantity: str
    rank: float  # among the names of the quantity
    unit: str
    prefix: str = ""
    optional: bool = False  # whether it is passed over, rather than refused, for an unknown unit or a twin
    elsewhere: bool = False  # whether a word of the prefix makes it another place, as in GPS_home_lat


def _squeeze(text: str) -> str:
    return re.sub(r"[^\w°\ufffd]|_", "", text.lower())


def _split(title: str) -> tuple[str, str] | None:
    """Return the known name in a title, and the unit that goes with it."""
    bracketed = BRACKETED.fullmatch(title)
    if bracketed:
        name, unit = _split(bracketed[1]) or ("", "")
        known = name and _squeeze(unit) in ("", *CLOCKS) and not OTHER_QUANTITY.search(bracketed[2])
        return (name, bracketed[2]) if known else None
    if _squeeze(title) in NAMES:
        return _squeeze(title), IMPLIED_UNITS.get(_squeeze(title), "")
    for length in range(len(title) - 1, 0, -1):
        name, unit = _squeeze(title[:length]), title[length:]
        apart = not unit[0].isalnum() or (unit[0].isupper() and title[length - 1].islower())
        if apart and name in NAMES and _is_suffix(NAMES[name][0], _squeeze(unit)):
            return name, unit
    return None


@lru_cache(maxsize=4096)
def _identify(title: str) -> _Match | None:
    """Return what a title names, by itself or after a prefix of any words."""
    if len(title) >= 80:
        return None
    if indexed := INDEXED.fullmatch(title):
        return _identify_axis(indexed[1], "xyz"[int(indexed[2])], indexed[3])
    if found := _split(title):
        name, unit = found
        optional = name in VAGUE or NAMES[name][0] in (*ACCURACIES, *OWN_TIMES, *ONLY_FUSED)
        return _Match(*NAMES[name], unit, optional=optional)
    ends = [gap.end() for gap in WORD_BREAK.finditer(title.partition("(")[0])]
    for end in ends + [len(each) for each in PREFIXES if title.lower().startswith(each)]:
        if found := _split(title[end:]):
            (quantity, rank), prefix = NAMES[found[0]], _squeeze(title[:end])
            if quantity == "t":
                quantity = PREFIXES.get(prefix, ((), ""))[1]
            # A receiver's `heading` is a course, where another may be a compass's.
            rank_after_prefix = rank + (-0.5 if quantity == "course" else 0.5)
            elsewhere = any(ELSEWHERE.match(word.lower()) for word in WORD_BREAK.split(title[:end]))
            return _Match(quantity, rank_after_prefix, found[1], prefix, True, elsewhere)
    return None


def _identify_axis(stem: str, axis: str, rest: str) -> _Match | None:
    """Return the IMU's axis that a title such as `gyro_rad[0]` names. The order of any other vector is open."""
    for end in (len(stem), *(gap.start() for gap in WORD_BREAK.finditer(stem))):
        found = _identify(f"{stem[:end]}_{axis}{stem[end:]}{rest}")
        if found and found.quantity in (*OF_AN_IMU, *FIELDS):
            return found
    return None


def _matches(titles: list[str]) -> dict[int, _Match]:
    """Return by its place what each title names, leaving out those whose prefix makes them something else."""
    found = {place: each for place, title in enumerate(titles) if (each := _identify(tidy(title))) and each.quantity}
    allowed = {prefix: quantities for prefix, (quantities, _) in PREFIXES.items()}
    for needed, quantities in (({"lat", "lon"}, OF_A_RECEIVER), (set(IMU), OF_AN_IMU)):
        prefixes = {each.prefix for each in found.values() if each.quantity in needed and not each.elsewhere}
        whole = [x for x in prefixes if needed <= {each.quantity for each in found.values() if each.prefix == x}]
        if len(whole) == 1:
            allowed[whole[0]] = quantities | allowed.get(whole[0], set())
    found = {place: x for place, x in found.items() if not x.prefix or x.quantity in allowed.get(x.prefix, ())}
    stamps = sorted((OWN_TIMES.index(x.quantity), place) for place, x in found.items() if x.quantity in OWN_TIMES)
    if stamps and not any(each.quantity == "t" for each in found.values()):  # then a sensor's stamp is the row's time
        found[stamps[-1][1]] = found[stamps[-1][1]]._replace(quantity="t")
    return found


def _is_suffix(quantity: str, word: str) -> bool:
    return word in QUANTITIES[quantity][0] or (quantity in ("t", "date", *OWN_TIMES) and word in CLOCKS)


def factor_of(quantity: str, title: str, unit: str) -> float | None:
    """Return the factor for a unit, or None if there is no unit. Raise if the unit is unknown."""
    key, units = _squeeze(unit), QUANTITIES[quantity][0]
    if key not in units:
        key = "" if _is_suffix(quantity, key) else _squeeze(REMARKS.sub("", unit.replace("_", " ")))
    if key and key not in units:
        raise AttitudeError(f"column {title!r} has the unknown unit {unit.strip()!r}; known: {', '.join(units)}")
    return units[key] if key else None


def _is_known(quantity: str, unit: str, title: str) -> bool:
    try:
        factor_of(quantity, title, unit)
    except AttitudeError:
        return False
    return "/" not in title.removesuffix(")").removesuffix("]").removesuffix(unit)


def unit_in_cell(quantity: str, cell: str) -> tuple[str, float] | None:
    """Return the number's text and the factor of a cell such as `43.2 km/h`."""
    found = re.fullmatch(r"(.*?\d)\s*([^\d\s.,].*)", tidy(cell))
    factor = QUANTITIES[quantity][0].get(_squeeze(found[2])) if found else None
    return (found[1], factor) if found and factor else None


def quantities_in(titles: list[str]) -> dict[int, str]:
    """Return the quantity that each title names, by its place."""
    return {place: each.quantity for place, each in _matches(titles).items()}


def is_apples(force: Column) -> bool:
    """Tell whether a force's title is that of Apple's Core Motion, which negates it and counts it in g."""
    title = _squeeze(force.title)
    return title.startswith(("accelerometeracceleration", "motionuseracceleration")) and force.factor != 1.0


def names_in(titles: list[str]) -> set[str]:
    """Return the quantities that a row names, and by which it may be a header."""
    names = set(quantities_in(titles).values()) - ONLY_FUSED
    return names | {"lat", "lon"} if "position" in names else names


def find_columns(titles: list[str], imu: bool = False, aids: bool = False) -> dict[str, Column]:
    """Return the column of each quantity that a header names; those of an IMU and of ONLY_FUSED only if asked."""
    best: dict[str, tuple[int, str, _Match]] = {}
    for place, each in _matches(titles).items():
        title, quantity = tidy(titles[place]), each.quantity
        if (quantity in OF_AN_IMU and not imu) or (quantity in ONLY_FUSED and not aids):
            continue
        if each.optional and (each.unit or "/" in title) and not _is_known(quantity, each.unit, title):
            continue
        if quantity in best and best[quantity][1].lower() == title.lower() and not each.optional:
            raise AttitudeError(f"two columns are named {title!r}: remove or rename one")
        if quantity not in best or each.rank < best[quantity][2].rank:
            best[quantity] = (place, title, each)
    return {name: Column(place, title, factor_of(name, title, x.unit)) for name, (place, title, x) in best.items()}
