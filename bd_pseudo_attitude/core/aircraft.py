"""The body attitude of a fixed-wing aircraft in coordinated flight, and how far to trust it.

The sigmas cover what one antenna cannot see: unknown wind, gusts, sideslip, the true angle of attack,
the mounting, and a receiver delay of a few tenths of a second. Slow aircraft are small and are thrown
about more, so several terms are speeds that become angles on division by the airspeed.
"""

from __future__ import annotations

from math import atan2, cos, exp, hypot, radians, sin, sqrt

from .earth import STANDARD_GRAVITY
from .formulas import path_angles, raise_nose
from .frames import wrap
from .motion import Motion
from .samples import Vector
from .wind import Wind

MAX_CLIMB = radians(75.0)
MAX_BANK = radians(115.0)
MIN_LOAD = 0.2  # g
MAX_LOAD_FOR_ATTACK = 4.0  # g; the angle of attack does not grow without end
LEVELLING = 0.4  # how firmly the bank is drawn toward level as the wing unloads

MOUNTING = radians(0.8)
SIDESLIP = radians(0.5)
SIDE_GUST = 0.7  # m/s
GUST_TIME = 8.0  # s over which the airspeed's wandering is taken as a gust from the side
WEATHERVANE_SPEED = 5.5  # m/s; at a few times this, a light airframe yaws far off its path
LEARNT_WIND = 0.3  # the wind filter is cautious: this share of a well-known wind's variance is real
ATTACK_SPEED = 0.85  # m/s; sigma of the airflow normal to the wing
ROLL_SPEED = 0.8  # m/s
DELAY = 0.25  # s
STEEP_ROLL = radians(25.0)  # at a climb or dive of 60 degrees
LOADED_ROLL = radians(3.5)  # per g away from 1

SLOW_ATTACK = radians(7.0)  # extra angle of attack when the dynamic pressure has halved
SLOW_ROLL = radians(15.0)  # per g of lost lift, at that pressure
MAX_SLOWNESS = 1.2
USUAL_SPEED_TIME = 240.0  # s for which an earlier, higher airspeed is remembered

RATE_TIME = 0.25  # s over which the roll rate is averaged
UNREST_TIME = 1.8  # s for which fast rolling is remembered
UNREST_TO_OTHERS = 0.3  # share of the roll's unrest that shows in heading and pitch
UPSET = radians(60.0)  # sigma of the roll just after an aerobatic epoch
UPSET_TIME = 1.0  # s


class Aircraft:
    """Turns motion and wind into heading, pitch and roll."""

    def __init__(self, angle_of_attack: float, plain: bool) -> None:
        """With `plain`, the angles are the paper's, and only the sigmas are added."""
        self._angle_of_attack = 0.0 if plain else angle_of_attack
        self._plain = plain
        self._usual_speed = 0.0
        self._bank: float | None = None
        self._roll_rate = self._unrest = self._upset = 0.0

    def interrupt(self, duration: float) -> None:
        """Note `duration` unseen or too slow for flight."""
        self._bank = None
        self._usual_speed *= exp(-duration / USUAL_SPEED_TIME)
        self._upset *= exp(-duration / UPSET_TIME)

    def attitude(self, motion: Motion, force: Vector, wind: Wind, interval: float) -> tuple[Vector, Vector] | None:
        """Return (heading, pitch, roll) and their sigmas, or None where the flight is not coordinated."""
        east, north, up = motion.velocity
        wind_east, wind_north = wind.applied()
        air = (east - wind_east, north - wind_north, up)
        course, climb, bank, lift = path_angles(air, force)
        load = lift / STANDARD_GRAVITY
        if abs(climb) > MAX_CLIMB or (not self._plain and (abs(bank) > MAX_BANK or load < MIN_LOAD)):
            self._upset, self._bank = UPSET, None
            return None
        if not self._plain:
            bank = _levelled(bank, load, climb)
        airspeed = max(hypot(*air), 1.0)
        self._remember(bank, airspeed, interval)
        angles = raise_nose(course, climb, bank, self._angle_of_attack * min(load, MAX_LOAD_FOR_ATTACK))
        return angles, self._sigmas(motion, force, wind, (course, climb, bank), load, airspeed)

    def _remember(self, bank: float, airspeed: float, interval: float) -> None:
        if self._bank is not None:
            self._roll_rate += (wrap(bank - self._bank) - self._roll_rate * interval) / (interval + RATE_TIME)
        self._bank = bank
        self._unrest = max(DELAY * abs(self._roll_rate), self._unrest * exp(-interval / UNREST_TIME))
        self._upset *= exp(-interval / UPSET_TIME)
        self._usual_speed = max(airspeed, self._usual_speed * exp(-interval / USUAL_SPEED_TIME))

    def _sigmas(self, motion: Motion, force: Vector, wind: Wind, path: Vector, load: float, airspeed: float) -> Vector:
        """Return the sigmas of heading, pitch and roll, each the root of the summed squares of its causes."""
        _, _, (_, across_noise, up_noise), (_, turn_noise, lift_noise) = motion
        course, climb, bank = path
        sine, cosine, level, tilt, upright = sin(course), cos(course), cos(climb), sin(bank), cos(bank)
        lift, faster = load * STANDARD_GRAVITY, self._usual_speed / airspeed
        slowness = min(faster * faster - 1.0, MAX_SLOWNESS)  # a stall's first sign
        lost_lift = level - load if load < level else 0.0  # and its second
        stalled = SLOW_ROLL * slowness * lost_lift
        if 2.0 * stalled > self._unrest:  # a dropped wing takes time to lift
            self._unrest = 2.0 * stalled

        # The air path's direction.
        crosswind, headwind = wind.variance_toward(cosine, -sine), wind.variance_toward(sine, cosine)
        unknown = crosswind / wind.prior
        crosswind *= LEARNT_WIND + (1.0 - LEARNT_WIND) * unknown * unknown
        sideways = hypot(sqrt(crosswind + across_noise), DELAY * lift * tilt) / airspeed
        pull = lift * upright - STANDARD_GRAVITY * level
        rising = hypot(sqrt(up_noise + headwind * (1.0 - level * level)), DELAY * pull) / airspeed

        # The body about that path.
        attack = hypot(ATTACK_SPEED / airspeed, MOUNTING) * (sqrt(load) if load > 1.0 else 1.0)
        attack = hypot(attack, SLOW_ATTACK * slowness)
        gust, lightness = sqrt(SIDE_GUST * SIDE_GUST + GUST_TIME * wind.gust), WEATHERVANE_SPEED / airspeed
        slip = hypot(SIDESLIP, gust / airspeed, lightness * lightness, stalled)
        shared = hypot(UNREST_TO_OTHERS * self._unrest, 0.5 * self._upset)

        # The lift's direction. Force along the path leaks into it as far as the heading is wrong.
        noise = sqrt(turn_noise * upright * upright + lift_noise * tilt * tilt)
        leaning = hypot(noise, (force[0] * sine + force[1] * cosine) * sideways) / (lift if lift > 1.0 else 1.0)
        strained = hypot(SLOW_ROLL * lost_lift, STEEP_ROLL * (1.0 / level - 1.0), LOADED_ROLL * (load - 1.0))
        return (
            hypot(sideways, slip * upright, attack * tilt, shared) / level,
            hypot(rising, attack * upright, slip * tilt, shared),
            hypot(leaning, strained, MOUNTING, ROLL_SPEED / airspeed, self._unrest, self._upset),
        )


def _levelled(bank: float, load: float, climb: float) -> float:
    """Draw the bank toward level where the lift is too small for its direction to be the wings'."""
    upward = load * cos(bank)
    sinking = cos(climb) - upward
    if sinking <= 0.0:
        return bank
    rightward = load * sin(bank)
    return atan2(rightward, upward + LEVELLING * sinking**2 / (1.0 + sinking) / (1.0 + 0.25 * rightward**2))
