"""The file in which a live fusion keeps its map and its memory from one run to the next."""

from __future__ import annotations

import json
import os
import zlib
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count
from math import degrees, hypot, inf, radians
from pathlib import Path
from typing import Any, NamedTuple

from .core.errors import SettingsError
from .core.frames import wrap
from .core.fusion.filter.states import Learnt
from .core.fusion.lasting.memory import LASTING, Memory
from .core.fusion.sensors.headings import Parked
from .core.geodetic import Geodetic

FORMAT, VERSION = "bd_pseudo_attitude state", 1
LARGEST = 100_000  # bytes
OTHER_SITE = 10_000.0  # m
FARTHEST = 1e6  # m from the origin, beyond which a flat map has no meaning
PERIOD = 60.0  # s between two writings while nothing happens, which spares a flash memory
TURNED = radians(1.0)
LATE_URDF = 10.0  # s for which a file that seems to be of another installation may yet prove to be ours


class State(NamedTuple):
    """What the file holds."""

    origin: Geodetic
    memory: Memory


def encoded(state: State) -> str:
    """Return the text of the file."""
    memory, parked = state.memory, state.memory.parked
    document = {
        "format": FORMAT,
        "version": VERSION,
        "origin": state.origin._asdict(),
        "installation": memory.installation,
        "wheel_scale": memory.wheel_scale,
        "learnt": {name: each._asdict() for name, each in memory.learnt.items()},
        "parked": parked
        and {
            "antenna": parked.antenna._asdict(),
            "position_sigma": parked.position_sigma,
            "heading_deg": degrees(parked.heading),
            "heading_sigma_deg": degrees(parked.heading_sigma),
            "imu_agrees": parked.imu_agrees,
        },
    }
    return json.dumps({**document, "checksum": _checksum(document)}, indent=1) + "\n"


def _checksum(document: Any) -> str:
    return f"{zlib.crc32(json.dumps(document, sort_keys=True).encode()):08x}"


def decoded(text: bytes) -> State:
    """Return the state in a file's text, or raise a ValueError that says what is wrong with it."""
    try:
        document = json.loads(text)
        if document["format"] != FORMAT:
            raise KeyError("format")
        checksum, version = document.pop("checksum", None), document["version"]
        state = State(_site(document["origin"]), _memory(document)) if version == VERSION else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise ValueError("is damaged, or is no state file") from None
    if state is None:
        raise ValueError(f"has version {version}, and this release reads version {VERSION}")
    if checksum is None:
        _check_plausible(state)
    elif checksum != _checksum(document):
        raise ValueError("is damaged, or has been edited without deleting its checksum")
    return state


def _check_plausible(state: State) -> None:
    """Without a checksum, a wrong digit shows only where it makes a value impossible."""
    if (parked := state.memory.parked) and (distance := hypot(*state.origin.offset_to(parked.antenna))) > FARTHEST:
        raise ValueError(f"is damaged, since its origin is {distance / 1000.0:.0f} km from where it is parked")
    for name, learnt in state.memory.learnt.items():
        lowest, highest = LASTING[name].limits
        if not all(lowest <= each <= highest for each in learnt.values):
            raise ValueError(f"is damaged, since its {name} lies outside {lowest:g} to {highest:g}")


def _number(value: Any, lowest: float, highest: float) -> float:
    if not lowest <= value <= highest:
        raise ValueError(value)
    return float(value)


def _site(part: Any) -> Geodetic:
    latitude, longitude = _number(part["latitude_deg"], -90, 90), _number(part["longitude_deg"], -360, 360)
    return Geodetic(latitude, longitude, _number(part["altitude"], -1e4, 1e6))


def _memory(document: Any) -> Memory:
    learnt, parked = {}, None
    for name, part in document["learnt"].items():
        values, sigmas = ([_number(each, -200, 200) for each in part[key]] for key in Learnt._fields)
        if not len(values) == len(sigmas) == LASTING[name].size:
            raise ValueError(name)
        learnt[name] = Learnt(values, sigmas)
    if (part := document["parked"]) is not None:
        heading, sigma = (radians(_number(part[key], 0, 360)) for key in ("heading_deg", "heading_sigma_deg"))
        antenna, position_sigma = _site(part["antenna"]), _number(part["position_sigma"], 0, 1e9)
        parked = Parked(antenna, position_sigma, heading, sigma, part["imu_agrees"] is True)
    return Memory(dict(document["installation"].items()), _number(document["wheel_scale"], -1e3, 1e3), learnt, parked)


def _foreign(state: State, installation: dict[str, str | float], site: Geodetic) -> str:
    """Return why a state is not that of this installation at this site, or nothing if it is."""
    theirs, parked = state.memory.installation, state.memory.parked
    for name in sorted(theirs.keys() | installation.keys()):
        if theirs.get(name) != installation.get(name):
            return f"is from another installation, whose {name} was {theirs.get(name)}"
    distance = hypot(*site.offset_to(parked.antenna if parked else state.origin))
    return f"is from another site, {distance / 1000.0:.0f} km away" if distance > OTHER_SITE else ""


def _write_whole(path: Path, text: str) -> None:
    """The old file stays until the new one is on the disk, since a robot's power may go at any moment."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("w") as stream:
        stream.write(text)
        stream.flush()
        os.fsync(stream.fileno())
    os.replace(draft, path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def check_name(state_file: str) -> None:
    """Raise a SettingsError unless the setting is empty or can name a file."""
    if state_file and Path(state_file).name in ("", ".."):
        raise SettingsError(f"state_file must name a file, not {state_file!r}")


class StateFile:
    """A file that is of no use is left as it is. Ours is then the next of NAME.1, NAME.2 and so on."""

    def __init__(self, path: Path) -> None:
        self._found: dict[Path, State | str] = {}  # each file that there is, with its state or with what is wrong
        for index in count():
            self._path = path.with_name(f"{path.name}.{index}") if index else path
            if not os.path.exists(self._path):
                break
            self._found[self._path] = _read(self._path)
        self._changed_at = {each: os.path.getmtime(each) for each in self._found}
        self._free = self._path
        self._path = next((each for each, found in self._found.items() if isinstance(found, State)), self._free)
        self._refused = {each: found for each, found in self._found.items() if isinstance(found, str)}
        self._writer = ThreadPoolExecutor(1)  # a slow disk must not hold the IMU up
        self._writing: Future[None] | None = None
        self._written: State | None = None
        self._written_at, self._open_from = -inf, inf
        self.trouble = ""  # why it cannot be written

    @property
    def notes(self) -> list[str]:
        """A sentence for each file that is of no use."""
        return [
            f"state_file {each} {reason}: it is kept and not used, and the state goes to {self._path.name}"
            for each, reason in self._refused.items()
        ]

    @property
    def settled(self) -> bool:
        """Whether it is too late to choose again."""
        return self._written is not None

    def likeliest(self, vehicle: str) -> State | None:
        """Return the last written state of this kind of vehicle, for as long as no fix has shown the site."""
        states = {path: found for path, found in self._found.items() if isinstance(found, State)}
        ours = [path for path, found in states.items() if found.memory.installation.get("vehicle") == vehicle]
        return states[max(ours, key=self._changed_at.__getitem__)] if ours else None

    def choose(self, installation: dict[str, str | float], site: Geodetic, now: float) -> State | None:
        """Return the state of this installation at this site, if there is one. Only then can any be saved."""
        self._refused, self._path, self._open_from = {}, self._free, now
        for path, found in self._found.items():
            reason = found if isinstance(found, str) else _foreign(found, installation, site)
            if isinstance(found, State) and not reason:
                self._path, self._open_from = path, now
                return found
            self._refused[path] = reason
            if isinstance(found, State):
                self._open_from = now + LATE_URDF
        return None

    def save(self, state: State, now: float, last: bool = False) -> None:
        """Write the state if it is time, or if it says anything new. Wait only if it is the `last`."""
        if self._writing and (last or self._writing.done()):
            self._finish(self._writing)
        due = last or now - self._written_at > PERIOD or not self._written or _is_news(state, self._written)
        if due and now >= self._open_from and not self._writing:
            self._written, self._written_at = state, now
            self._writing = self._writer.submit(_write_whole, self._path, encoded(state))
            if last:
                self._finish(self._writing)

    def _finish(self, writing: Future[None]) -> None:
        error, self._writing = writing.exception(), None
        self.trouble = (
            f"state_file {self._path} cannot be written: {getattr(error, 'strerror', error)}" if error else ""
        )


def _read(path: Path) -> State | str:
    try:
        if not path.is_file():
            return "is no file"
        with path.open("rb") as stream:
            return decoded(stream.read(LARGEST))
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    except ValueError as error:
        return str(error)


def _is_news(state: State, written: State) -> bool:
    """Tell whether the map is another, or the vehicle has stopped, left or turned."""
    now, then = state.memory.parked, written.memory.parked
    if state.origin != written.origin or state.memory.installation != written.memory.installation:
        return True
    return abs(wrap(now.heading - then.heading)) > TURNED if now and then else now != then
