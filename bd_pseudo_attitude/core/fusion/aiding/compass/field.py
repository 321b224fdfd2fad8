"""A magnetometer's samples, and their relation to the Earth's field."""

from __future__ import annotations

from math import atan2, cos, hypot, inf, sin
from typing import NamedTuple

import numpy as np

from ....samples import Array
from ....settings import Settings
from ...interface import FusionSettings
from ...rotations import rotate
from ...step import FRESH
from ..feed import Feed, mean_of, take_due

TOP = np.array((0.0, 0.0, 1.0))

# Limits
SIZES = (1e-15, 1e15)  # of a field in any unit
PATIENCE = 10.0  # s
STRAIGHT = 0.1  # s over which the field changes evenly


class MagneticField(NamedTuple):
    """A magnetometer's reading. Tesla on the IMU's axes is the rule, but any unit and any axes will do."""

    t: float
    x: float
    y: float
    z: float


class Fields(Feed):
    """Takes them with `use_mag`. One that repeats the last is no new measurement."""

    samples = (MagneticField,)

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self._last = MagneticField(inf, 0.0, 0.0, 0.0)  # that was of use
        self._since = inf  # the IMU's first time

    def add(self, sample: MagneticField) -> None:
        """Take a sample as it arrives. Drivers send a NaN now and then, so only a run of them is named."""
        if not self.fusion_settings.use_mag:
            return
        if SIZES[0] < hypot(*sample[1:]) < SIZES[1]:
            if sample[1:] != self._last[1:]:
                self.waiting.append(sample)
            self._last, self.complaint = sample, ""
        elif self._last.t == inf:
            self._last = self._last._replace(t=sample.t)
        elif abs(sample.t - self._last.t) > FRESH:
            self.complaint = "the magnetometer reads no field, only NaN or 0, and is left out"

    def take(self, now: float) -> list[MagneticField]:
        """Return the mean of the latest that are due, turned as the IMU is."""
        due = take_due(self.waiting, now)
        self._since = min(self._since, now)
        unheard = self.fusion_settings.use_mag and self._last.t == inf and now - self._since > PATIENCE
        self.remark = "use_mag is set, but no magnetometer has been heard" if unheard else ""
        if not due:
            return []
        t, x, y, z = mean_of([each for each in due if abs(each.t - due[-1].t) <= STRAIGHT])
        mounting = self.fusion_settings.mounting
        return [MagneticField(t, *(rotate(mounting, (x, y, z)) if mounting else (x, y, z)))]


class Calibration(NamedTuple):
    """reading / unit = iron (R' earth - vertical top) + centre,   earth = (cos north, sin north, vertical)

    So the unit is the level part of the Earth's field, and a level vehicle's readings go round the centre.
    """

    unit: float
    iron: Array  # (3, 3): the sensor's axes, and the soft iron
    centre: Array  # the hard iron, and the vertical field
    vertical: float
    north: float  # the angle from east to magnetic north

    @property
    def earth(self) -> Array:
        """The field on the world's axes."""
        return np.array((cos(self.north), sin(self.north), self.vertical))

    def on_body(self, field: MagneticField) -> Array:
        """Return R' earth as a reading has it."""
        return np.linalg.solve(self.iron, np.divide(field[1:], self.unit) - self.centre) + self.vertical * TOP

    def north_under(self, rotation: Array, field: MagneticField) -> float:
        """Return that which fits a reading in this attitude."""
        east, north, _ = rotation.dot(self.on_body(field))
        return atan2(north, east)
