"""ROS parameters from the package's settings classes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import InvalidParameterValueException
from rclpy.node import Node

from ..core.errors import SettingsError
from ..core.options import Option, options_of

Chosen = TypeVar("Chosen", bound=Any)


def declare(node: Node, defaults: Chosen, read_only: bool = False) -> Chosen:
    """Declare a parameter for each field of `defaults` and return their values, or raise a SettingsError."""
    values = {}
    for each in options_of(defaults):
        try:
            parameter = node.declare_parameter(each.name, getattr(defaults, each.name), _describe(each, read_only))
        except InvalidParameterValueException as error:
            raise SettingsError(f"{each.name} is refused: {error.args[0]}") from None
        values[each.name] = parameter.value
    return changed(defaults, values)


def changed(settings: Chosen, values: dict[str, Any]) -> Chosen:
    """Return `settings` with those of `values` that are its own, or raise a SettingsError."""
    own = {each.name: values[each.name] for each in options_of(settings) if each.name in values}
    result: Chosen = replace(settings, **own)
    return result


def _describe(each: Option, read_only: bool) -> ParameterDescriptor:
    # Typing is dynamic so that "min_speed:=5" is taken for 5.0; the settings check the type.
    descriptor = ParameterDescriptor(description=each.description, read_only=read_only, dynamic_typing=True)
    if each.choices:
        descriptor.additional_constraints = f"one of: {', '.join(each.choices)}"
    if each.limits and isinstance(each.default, float):
        descriptor.floating_point_range = [FloatingPointRange(from_value=each.limits[0], to_value=each.limits[1])]
    elif each.limits:
        descriptor.integer_range = [IntegerRange(from_value=int(each.limits[0]), to_value=int(each.limits[1]))]
    return descriptor
