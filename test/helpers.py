"""Flights worked out in closed form, and ways to run them."""

import csv
import random
from math import atan, cos, degrees, radians, sin
from pathlib import Path

import pytest

from bd_pseudo_attitude import Estimator, Fix, Settings, Velocity
from bd_pseudo_attitude.cli import main

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
G = 9.80665
TURN_BANK = degrees(atan(50.0 * 0.1 / G))  # of the default turn: 27.0


def recording(name):
    """Return the path of a real recording, or skip the test."""
    if not (SHARED / name).exists():
        pytest.skip(f"the recording {name} is not part of the repository and is absent")
    return SHARED / name


def turn(count=100, rate=10.0, speed=50.0, turn_rate=0.1, climb=0.0, wind=(0.0, 0.0), noise=0.0, start=1000.0, seed=0):
    """Return the velocities of a steady turn that starts toward the north."""
    gauss = random.Random(seed).gauss
    return [
        Velocity(
            start + k / rate,
            speed * sin(turn_rate * k / rate) + wind[0] + gauss(0, noise),
            speed * cos(turn_rate * k / rate) + wind[1] + gauss(0, noise),
            climb + gauss(0, noise),
        )
        for k in range(count)
    ]


def with_fixes(velocities):
    """Return the velocities, each behind the fix that they lead to from the equator."""
    samples, position, last = [], (0.0, 0.0, 500.0), velocities[0]
    for each in velocities:
        position = tuple(at + 0.5 * (a + b) * (each.t - last.t) for at, a, b in zip(position, each[1:4], last[1:4]))
        samples += [Fix(each.t, position[1] / 110_583.0, position[0] / 111_328.0, position[2]), each]
        last = each
    return samples


def on_velocities(samples, change):
    return [change(each) if isinstance(each, Velocity) else each for each in samples]


def run(samples, **settings):
    return list(Estimator(Settings(**settings)).run(samples))


def statuses(estimates):
    return [each.status.value for each in estimates]


def off_by(angle, expected_deg):
    """Return the degrees between an angle in radians and one in degrees."""
    return abs((degrees(angle) - expected_deg + 180.0) % 360.0 - 180.0)


def rms(values):
    values = list(values)
    return (sum(value**2 for value in values) / len(values)) ** 0.5


def heading_velocity(speed, course_deg):
    return speed * sin(radians(course_deg)), speed * cos(radians(course_deg))


def command(*arguments):
    return main([str(each) for each in arguments])


def read_rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))
