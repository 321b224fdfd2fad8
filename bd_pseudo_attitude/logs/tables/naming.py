"""The user's word on which column is which."""

from __future__ import annotations

import re

from ...core.errors import SettingsError
from .cells import tidy
from .columns import BRACKETED, names_in, quantities_in
from .vocabulary import NAMES, OF_A_RECEIVER, OF_AN_IMU, QUANTITIES

# By which a quantity is called in messages and in the option.
USUAL = {"east": "ve", "north": "vn", "up": "vu", "down": "vd", "accuracy": "speed_acc", "fix_t": "fix_time"}
EXAMPLE = "t=stamp (ms), lat=north, lon=east"


class Naming:
    """Entries such as `ax=sensor_a (g)`: a known name, then a title or a column's number, and perhaps a unit."""

    def __init__(self, text: str = "", imu: bool = True, receiver: bool = True) -> None:
        """Keep the entries for the sensors that are wanted. Raise a SettingsError for one that is not understood."""
        self.wanted: dict[str, str] = {}  # the title or number for each quantity
        for entry in filter(None, map(str.strip, re.split(r",(?=[^,=]*=)", text))):
            name, _, title = (each.strip() for each in entry.partition("="))
            quantity, _ = NAMES.get(name.lower().replace("_", ""), ("", 0))
            if not (quantity and title):
                raise SettingsError(f"columns: {entry!r} is no known name with a title, as in '{EXAMPLE}'")
            if (imu or quantity not in OF_AN_IMU) and (receiver or quantity not in OF_A_RECEIVER):
                self.wanted[quantity] = title

    @property
    def by_number(self) -> bool:
        """Whether a time and a sensor are given, all by their numbers, so that the table needs no titles."""
        enough = "t" in self.wanted and bool(self.wanted.keys() & {"lon", "north", "course", "gz"})
        return enough and all(_bare(title).isdigit() for title in self.wanted.values())

    def places(self, titles: list[str]) -> dict[str, int]:
        """Return where the quantities stand that these titles have."""
        whole = [tidy(each).lower() for each in titles]
        keys = (whole, list(map(_bare, whole)), [str(place + 1) for place in range(len(titles))])
        found = {}
        for quantity, title in self.wanted.items():
            tried = zip(keys, (tidy(title).lower(), _bare(title), _bare(title)))
            if places := [among.index(key) for among, key in tried if key in among]:
                found[quantity] = places[0]
        return found

    def renamed(self, titles: list[str]) -> list[str]:
        """Return the titles with the usual names in the user's places, and in no others."""
        places = self.places(titles)
        if not places:
            return titles
        named = quantities_in(titles)
        result = ["" if named.get(place) in places else title for place, title in enumerate(titles)]
        for quantity, place in places.items():
            unit = BRACKETED.fullmatch(self.wanted[quantity]) or BRACKETED.fullmatch(tidy(titles[place]))
            result[place] = QUANTITIES[quantity][1].split()[0] + (f" ({unit[2]})" if unit else "")
        return result


def _bare(title: str) -> str:
    bracketed = BRACKETED.fullmatch(title)
    return tidy(bracketed[1] if bracketed else title).lower()


def listed(quantities: list[str]) -> str:
    """Return quantities by their usual names."""
    return ", ".join(USUAL.get(each, each) for each in quantities)


def advice(missing: list[str], titles: list[str]) -> str:
    """Return how to name the `missing` quantities, with the titles that are not known as the example."""
    unknown = [each for each in map(tidy, titles) if each and not names_in([each])]
    alike = len(unknown) == len(missing) and len(unknown) > 1 and len({each[:2] for each in unknown}) == 1
    given = unknown if alike else ["TITLE"] * len(missing)  # any other choice among them would be a guess
    example = ", ".join(f"{USUAL.get(name, name)}={title}" for name, title in zip(missing, given))
    others = f"the titles that are not known are {', '.join(unknown[:12])}{', ...' * (len(unknown) > 12)}; "
    return f"{others if unknown else ''}say which column is which, as in --columns '{example}'"
