"""The paper's formulas: the orientation of a flight path from velocity and specific force."""

from __future__ import annotations

from math import atan2, cos, hypot, sin, tau

from .earth import Place
from .samples import Vector


def path_angles(velocity: Vector, specific_force: Vector) -> tuple[float, float, float, float]:
    """Return course, climb, bank and the size of the lift, which is the force normal to the velocity.

    Bank is the atan2 form of the paper's arcsine, which does not fold at 90 degrees. Course and bank
    have no meaning for a vertical velocity; they are then given as for a path toward the north.
    """
    east, north, up = velocity
    force_east, force_north, force_up = specific_force
    course = atan2(east, north)
    climb = atan2(up, hypot(east, north))
    sine, cosine = sin(course), cos(course)
    rightward = force_east * cosine - force_north * sine
    upward = force_up * cos(climb) - (force_east * sine + force_north * cosine) * sin(climb)
    return (course + tau) % tau, climb, atan2(rightward, upward), hypot(rightward, upward)


def pseudo_attitude(velocity: Vector, acceleration: Vector) -> Vector:
    """Return (course, climb, bank) under standard gravity, as in the paper."""
    course, climb, bank, _ = path_angles(velocity, Place().specific_force(velocity, acceleration))
    return course, climb, bank


def raise_nose(course: float, climb: float, bank: float, angle_of_attack: float) -> Vector:
    """Return (heading, pitch, roll) of a body turned from the air path about its wing axis."""
    sin_attack, cos_attack = sin(angle_of_attack), cos(angle_of_attack)
    sin_climb, cos_climb = sin(climb), cos(climb)
    sin_bank, cos_bank = sin(bank), cos(bank)
    sideways, forward = sin_bank * sin_attack, cos_climb * cos_attack - sin_climb * cos_bank * sin_attack
    rise = sin_climb * cos_attack + cos_climb * cos_bank * sin_attack
    roll = atan2(sin_bank * cos_climb, cos_bank * cos_climb * cos_attack - sin_climb * sin_attack)
    return (course + atan2(sideways, forward) + tau) % tau, atan2(rise, hypot(sideways, forward)), roll
