"""The body attitude of a fixed-wing aircraft in coordinated flight, and how far to trust it.

The sigmas cover what one antenna cannot see: unknown wind, gusts, sideslip, the true angle of attack,
the mounting, and a receiver delay of a few tenths of a second. Slow aircraft are small and are thrown
about more, so several terms are speeds that become angles on division by the airspeed.
"""

from __future__ import annotations

from math import atan2, cos, exp, hypot, radians, sin, sqrt

from ..earth import STANDARD_GRAVITY
from ..formulas import path_angles, raise_nose
from ..frames import wrap
from ..motion.method import Motion
from ..samples import Vector
from ..tuning import FITTED, Tuning
from .wind import Wind

# Limits of coordinated flight
MAX_CLIMB = radians(75.0)
MAX_BANK = radians(115.0)
STEADY_TIME = 30.0  # s for which a speed or a bank must last to count as held
ON_WHEELS, CRUISE_ATTACK, LIFT_OFF, STALL = radians(1.5), radians(3.0), radians(11.0), radians(17.0)
MIN_LOAD = 0.2  # g
MAX_LOAD_FOR_ATTACK = 4.0  # g; the angle of attack does not grow without end


class Aircraft:
    """Turns motion and wind into heading, pitch and roll."""

    def __init__(self, angle_of_attack: float, plain: bool, tuning: Tuning = FITTED, lift_curve: float = 0.0) -> None:
        """With `plain`, the angles are the paper's, and only the sigmas are added. `lift_curve` is in rad m^2/s^2."""
        self._lift_curve = 0.0 if plain else lift_curve
        self._angle_of_attack = 0.0 if plain else angle_of_attack
        self._plain = plain
        self._fit, self._caution = tuning.aircraft, tuning.wind.caution
        self._usual_speed = self._steady_speed = self._cruise_speed = 0.0  # equivalent airspeeds
        self._held_bank = self._curve_doubt = 0.0
        self._rolling = self._rolling_for = 0.0  # mean square of the change of bank in one epoch, and over how long
        self._bank: float | None = None
        self._roll_rate = self._unrest = self._upset = 0.0

    def interrupt(self, duration: float) -> None:
        """Note `duration` unseen or too slow for flight."""
        fit, self._bank = self._fit, None
        self._usual_speed *= exp(-duration / fit.usual_speed_time)
        self._cruise_speed *= exp(-duration / fit.cruise_time)
        self._upset *= exp(-duration / fit.upset_time)

    def attitude(
        self, motion: Motion, force: Vector, wind: Wind, interval: float, density: float = 1.0
    ) -> tuple[Vector, Vector] | None:
        """Return (heading, pitch, roll) and their sigmas, or None where the flight is not coordinated."""
        east, north, up = motion.velocity
        wind_east, wind_north = wind.applied(self._caution)
        air = (east - wind_east, north - wind_north, up)
        course, climb, bank, lift = path_angles(air, force)
        load = lift / STANDARD_GRAVITY
        if abs(climb) > MAX_CLIMB or (not self._plain and (abs(bank) > MAX_BANK or load < MIN_LOAD)):
            self._upset, self._bank = self._fit.upset, None
            return None
        if not self._plain:
            bank = _levelled(bank, load, climb, self._fit.levelling)
        airspeed = hypot(*air)
        airspeed = airspeed if airspeed > 1.0 else 1.0
        equivalent = airspeed * sqrt(density)
        self._remember(bank, equivalent, interval)
        attack = self._angle_of_attack * (load if load < MAX_LOAD_FOR_ATTACK else MAX_LOAD_FOR_ATTACK)
        if self._lift_curve:
            attack = self._angle_of_attack + self._lift_curve * load / (equivalent * equivalent)
            self._curve_doubt = self._fit.near_stall * max(min(attack, STALL) - CRUISE_ATTACK, 0.0)
            # Toward the stall it is ever less likely the wing that carries the aircraft, rather than the wheels.
            on_wheels = min(max((attack - LIFT_OFF) / (STALL - LIFT_OFF), 0.0), 1.0)
            attack += on_wheels * (ON_WHEELS - attack)
        angles = raise_nose(course, climb, bank, attack)
        return angles, self._sigmas(motion, force, wind, (course, climb, bank), load, airspeed, equivalent)

    def _remember(self, bank: float, airspeed: float, interval: float) -> None:
        fit = self._fit
        if self._bank is not None:
            self._roll_rate += (wrap(bank - self._bank) - self._roll_rate * interval) / (interval + fit.rate_time)
            if self._rolling_for < fit.liveliness_time:
                self._rolling_for = min(self._rolling_for + interval, fit.liveliness_time)
            rolled = self._roll_rate * interval
            self._rolling += (rolled * rolled - self._rolling) * interval / (interval + self._rolling_for)
        self._bank = bank
        share = interval / (interval + STEADY_TIME)
        self._held_bank += (bank - self._held_bank) * share
        self._steady_speed += (airspeed - self._steady_speed) * share
        if self._upset:
            self._upset *= exp(-interval / fit.upset_time)

        # Each of these fades from its last peak.
        unrest, faded = fit.delay * abs(self._roll_rate), self._unrest * exp(-interval / fit.unrest_time)
        self._unrest = unrest if unrest > faded else faded
        faded = self._usual_speed * exp(-interval / fit.usual_speed_time)
        self._usual_speed = airspeed if airspeed > faded else faded
        faded = self._cruise_speed * (1.0 - interval / fit.cruise_time)
        self._cruise_speed = self._steady_speed if self._steady_speed > faded else faded

    def _sigmas(
        self, motion: Motion, force: Vector, wind: Wind, path: Vector, load: float, airspeed: float, equivalent: float
    ) -> Vector:
        """Return the sigmas of heading, pitch and roll, each the root of the summed squares of its causes."""
        fit = self._fit
        _, _, (_, across_noise, up_noise), (_, turn_noise, lift_noise) = motion
        course, climb, bank = path
        sine, cosine, level, tilt, upright = sin(course), cos(course), cos(climb), sin(bank), cos(bank)
        lift, faster = load * STANDARD_GRAVITY, self._usual_speed / equivalent
        slowness = faster * faster - 1.0  # a stall's first sign
        slowness = slowness if slowness < fit.max_slowness else fit.max_slowness
        lost_lift = level - load if load < level else 0.0  # and its second
        stalled = fit.slow_roll * slowness * lost_lift
        if 2.0 * stalled > self._unrest:  # a dropped wing takes time to lift
            self._unrest = 2.0 * stalled

        # The air path's direction. From here on, a name that ends in _2 is a variance.
        crosswind = wind.variance_toward(cosine, -sine)
        headwind = wind.east_variance + wind.north_variance - crosswind
        unknown, per_speed_2 = crosswind / wind.prior, 1.0 / (airspeed * airspeed)
        crosswind *= fit.learnt_wind + (1.0 - fit.learnt_wind) * unknown * unknown
        swerve, pull = fit.delay * lift * tilt, fit.delay * (lift * upright - STANDARD_GRAVITY * level)
        sideways_2 = (crosswind + across_noise + swerve * swerve) * per_speed_2
        rising_2 = (up_noise + headwind * (1.0 - level * level) + pull * pull) * per_speed_2

        # The body about that path.
        cruise = self._cruise_speed / equivalent
        below_cruise = load * cruise * cruise - 1.0
        below_cruise = min(below_cruise, 2.0 * fit.max_slowness) if below_cruise > 0.0 else 0.0
        slow, loaded = fit.calibrated if self._lift_curve else 1.0, sqrt(load) if load > 1.0 else 1.0
        attack = hypot(
            loaded * fit.attack_speed / airspeed,
            loaded * fit.mounting,
            slow * fit.slow_attack * slowness,
            slow * fit.cruise_attack * below_cruise,
            self._curve_doubt,
        )
        gust_2 = (fit.side_gust * fit.side_gust + fit.gust_time * wind.gust) * per_speed_2
        weathervaning = fit.weathervane_speed * fit.weathervane_speed * per_speed_2
        slip = hypot(fit.sideslip, weathervaning, weathervaning * fit.turning_skid * self._held_bank, stalled)
        slip_2, attack_2, upright_2, tilt_2 = slip * slip + gust_2, attack * attack, upright * upright, tilt * tilt
        unrest, upset = self._unrest, self._upset
        shared_2 = fit.unrest_to_others * fit.unrest_to_others * unrest * unrest + 0.25 * upset * upset

        # The lift's direction. Force along the path leaks into it as far as the heading is wrong.
        thrust = force[0] * sine + force[1] * cosine
        leaning_2 = turn_noise * upright_2 + lift_noise * tilt_2 + thrust * thrust * sideways_2
        return (
            sqrt(sideways_2 + slip_2 * upright_2 + attack_2 * tilt_2 + shared_2) / level,
            sqrt(rising_2 + attack_2 * upright_2 + slip_2 * tilt_2 + shared_2),
            hypot(
                sqrt(leaning_2) / (lift if lift > 1.0 else 1.0),
                fit.slow_roll * lost_lift,
                fit.steep_roll * (1.0 / level - 1.0),
                fit.loaded_roll * (load - 1.0),
                fit.mounting,
                fit.roll_speed / airspeed,
                unrest,
                upset,
                fit.liveliness * sqrt(self._rolling),
            ),
        )


def _levelled(bank: float, load: float, climb: float, levelling: float) -> float:
    """Draw the bank toward level where the lift is too small for its direction to be the wings'."""
    upward = load * cos(bank)
    sinking = cos(climb) - upward
    if sinking <= 0.0:
        return bank
    rightward = load * sin(bank)
    return atan2(rightward, upward + levelling * sinking**2 / (1.0 + sinking) / (1.0 + 0.25 * rightward**2))
