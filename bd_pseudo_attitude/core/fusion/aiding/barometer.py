"""A barometer holds the height between the fixes, and through a dropout."""

from __future__ import annotations

from typing import NamedTuple

from ...earth import STANDARD_GRAVITY
from ..filter.delayed import Then
from ..filter.states import POSITION, SOLUTION, Block, Prior
from ..step import UP, Step
from .aid import Aid, Fault, Jump, Measurement, Source
from .feed import Feed
from .noise import Noise

OFFSET = Block("barometer_offset")  # m, from the weather and the sensor
SCALE = Block("barometer_scale")  # by which warm air is thinner than the standard atmosphere's
PORT = Block("barometer_port")  # the share of the dynamic pressure that reaches the sensor
WRONG = Fault(
    "BAROMETER_WRONG", 6.0, "a wrong pressure", "the barometer does not fit the other sensors, and is left out"
)
STEPPED = Fault("BAROMETER_STEPPED", 6.0, "a step of the pressure")  # as at a door, or when the rotors start
BAROMETER = Source("barometer", WRONG, POSITION, vertical=True, noise=Noise)

# Physics
AIR = (15_000.0, 115_000.0)  # Pa, from 13 km up to the deepest mine
WEATHER, DRIFT = 2000.0, 0.02  # m of the offset at the start, and m per root second
WARMTH, SUCTION = 0.05, 0.3  # sigmas of the scale, for 15 K, and of the port's share
FINEST, GUST_TIME, FAULT_SIZE = 0.4, 0.5, 5.0  # m of noise, the s for which an error lasts, and m


class Pressure(NamedTuple):
    """The static pressure of the air, in Pa. One that can only be in hPa is taken as that."""

    t: float
    pressure: float


class Pressures(Feed):
    """Takes those that the open air can have."""

    samples = (Pressure,)

    def add(self, sample: Pressure) -> None:
        """Take a sample as it arrives."""
        possible = [each for each in (sample.pressure, 100.0 * sample.pressure) if AIR[0] < each < AIR[1]]
        self.waiting.extend(Pressure(sample.t, each) for each in possible)
        self.complaint = (
            "" if possible else f"a pressure of {sample.pressure:g} is not the air's in Pa, and is left out"
        )


class BarometerAid(Aid[Pressure]):
    """With z the height of the pressure in the standard atmosphere, and z0 the first:

    z + scale (z - z0) = height + offset - port speed^2 / 2 g
    """

    name, feed, takes, sources = "barometer", Pressures, Pressure, (BAROMETER,)
    blocks, jumps = (OFFSET, SCALE, PORT), (Jump(STEPPED, OFFSET),)

    def priors(self, first: Pressure) -> list[Prior]:
        """Only the fixes can show the offset."""
        self._first = _standard_height(first.pressure)
        return [Prior(WEATHER, walk=DRIFT), Prior(WARMTH), Prior(SUCTION)]

    def model(self, observation: Pressure, then: Then, step: Step) -> Measurement | None:
        """It needs a site to count the height from."""
        kalman, z = self.kalman, _standard_height(observation.pressure)
        if kalman.site is None:
            return None
        (position, of_position), (velocity, of_velocity) = then.position(), then.velocity()
        head, climbed = velocity.dot(velocity) / (2.0 * STANDARD_GRAVITY), z - self._first
        predicted = kalman.site.altitude + position[UP] + kalman[OFFSET] - kalman[PORT] * head - kalman[SCALE] * climbed
        of_head = velocity.dot(of_velocity) / STANDARD_GRAVITY
        H = {SOLUTION: of_position[UP] - kalman[PORT] * of_head, OFFSET: 1.0, SCALE: -climbed, PORT: -head}
        rows = {BAROMETER: slice(1)}
        return Measurement(rows, z - predicted, H, [FINEST**2], error_time=GUST_TIME, fault_size=FAULT_SIZE)


def _standard_height(pressure: float) -> float:
    return float(44_330.8 * (1.0 - (pressure / 101_325.0) ** 0.190263))
