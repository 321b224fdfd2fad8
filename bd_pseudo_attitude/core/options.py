"""Described and checked dataclass fields, from which ROS parameters and command-line options derive."""

from __future__ import annotations

from dataclasses import field, fields
from typing import Any, NamedTuple

from .errors import SettingsError


class Option(NamedTuple):
    """What one field means and may hold. Its type is that of its default."""

    name: str
    default: Any
    description: str
    choices: tuple[str, ...] | None
    limits: tuple[float, float] | None

    def check(self, value: object) -> None:
        """Raise a SettingsError that names this option unless it may hold `value`."""
        kind = type(self.default)
        if kind is float:
            fits = isinstance(value, (int, float)) and not isinstance(value, bool)
        else:
            fits = type(value) is kind
        if not fits:
            expected = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[kind]
            raise SettingsError(f"{self.name} must be {expected}, not {value!r}")
        if self.choices and value not in self.choices:
            raise SettingsError(f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}")
        if self.limits and isinstance(value, (int, float)) and not self.limits[0] <= value <= self.limits[1]:
            raise SettingsError(f"{self.name} must be from {self.limits[0]:g} to {self.limits[1]:g}, not {value!r}")
        if value == "" and self.default != "":
            raise SettingsError(f"{self.name} must not be empty")


def option(
    default: Any, description: str, choices: tuple[str, ...] | None = None, limits: tuple[float, float] | None = None
) -> Any:
    """Declare a dataclass field with its description and its allowed values."""
    return field(default=default, metadata={"description": description, "choices": choices, "limits": limits})


def options_of(settings: Any) -> list[Option]:
    """List the options of a dataclass, or of an instance of it, in order."""
    return [Option(each.name, each.default, **each.metadata) for each in fields(settings)]


def check_options(settings: Any) -> None:
    """Raise a SettingsError for the first field of `settings` with a bad value."""
    for each in options_of(settings):
        each.check(getattr(settings, each.name))
