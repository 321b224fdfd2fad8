"""The units, the signs and the mounting, as closely as a filter needs them to start."""

from __future__ import annotations

from dataclasses import replace
from math import copysign, degrees, hypot, log, radians
from statistics import median

import numpy as np

from ...core.earth import STANDARD_GRAVITY
from ...core.fusion.mounting.advice import LARGEST_TILT, UP, Reading
from ...core.fusion.rotations import IDENTITY, angle_between, least_turn, matrix, product, rotate, turn
from ...core.samples import Array
from ...core.settings import FREE_VEHICLES
from ...logs.tables.imu_units import FORCE_UNITS, RATE_UNITS, ImuProbe, force_unit
from .forward import Travel, fit_travel
from .recording import Recording
from .result import ANGLE_DIGITS, Calibrated, Measured

# Limits
ROUGH_LINE = radians(15.0)  # sigma up to which the filter can go on from the line of travel
CLEAR_TURN = 0.5  # rad, through which no filter comes with a wrong unit of the gyro
MIRRORED = log(1.5)  # by which one sign of the gyro must fit better. In wind, the wrong one may by a little


def roughly(recording: Recording, probe: ImuProbe, given: Calibrated) -> Calibrated:
    """Find the units and the signs and, for a vehicle that goes where it points, the mounting and the wheels' scale."""
    if not probe.windows:
        return given
    fusion, accel, factor = given.fusion, _force_scale(probe), recording.wheel_factor()
    gyro, sense = _rate_scale(recording, probe, given)
    sigmas = {"accel_scale": accel.sigma}
    if gyro * np.ptp(recording.angles_turned) > CLEAR_TURN:
        sigmas["gyro_scale"] = 0.0
    fusion = replace(
        fusion,
        gyro_scale=copysign(gyro, fusion.gyro_scale),
        accel_scale=copysign(accel.value, fusion.accel_scale),
        wheel_scale=copysign(factor or fusion.wheel_scale, fusion.wheel_scale),
    )
    unmounted = Calibrated(given.settings, fusion, sigmas)
    if given.settings.vehicle in FREE_VEHICLES:
        return unmounted
    t, rate = recording.imu[:, 0], recording.imu[:, 1:4] * fusion.gyro_scale
    force = recording.imu[:, 4:] * fusion.accel_scale
    speed = recording.wheels * (1.0, fusion.wheel_scale) if factor else recording.ground_speed
    travel, mirrored = (fit_travel(t, sign * rate, force, speed) for sign in (1.0, -1.0))
    if travel is None or mirrored is None:
        return unmounted
    if not sense:  # with the gears, a pivot between two runs tells it too
        by_track = recording.turn_sense(gyro, min(travel, mirrored, key=lambda each: each.misfit).gears)
        sense = 0 if by_track.verdict is None else int(np.sign(by_track.odds))
    up = force.mean(axis=0)
    upright = angle_between(rotate(fusion.mounting or IDENTITY, tuple(up.tolist())), UP) < LARGEST_TILT
    signs = _signs(sense * fusion.gyro_scale * fusion.accel_scale, log(travel.misfit / mirrored.misfit), upright)
    if signs is None:
        return unmounted
    travel = mirrored if signs.gyro_sign < 0 else travel
    return _mounted(unmounted, travel._replace(line=signs.accel_sign * travel.line), up, signs, bool(factor))


def _rate_scale(recording: Recording, probe: ImuProbe, given: Calibrated) -> tuple[float, int]:
    """Return the size of the gyro's factor, and the sense in which its turns about the force are the course's, or 0."""
    stated = abs(given.fusion.gyro_scale)
    units = RATE_UNITS if stated == 1.0 else {"rad/s": stated}
    factor, _, sense = probe.rate_scale(units)
    if sense or given.settings.vehicle in FREE_VEHICLES:
        return factor, sense
    senses = {unit: recording.turn_sense(unit) for unit in units.values()}
    best = max(senses, key=lambda unit: abs(senses[unit].odds))
    return (factor, 0) if senses[best].verdict is None else (best, int(np.sign(senses[best].odds)))


def _signs(sense: float, mirrored: float, upright: bool) -> Reading | None:
    """The gyro turns about the force as the course does. If not, the fit of the travel tells which one is negated.

    `mirrored` is the logarithm of the factor by which a negated gyro fits better. Without a `sense`, an IMU that is not
    `upright` may as well have negated forces.
    """
    gyro_sign = -1 if mirrored > MIRRORED else 1
    if sense > 0.0:
        return Reading(gyro_sign, gyro_sign)
    if sense < 0.0:
        return Reading(-gyro_sign, gyro_sign) if mirrored < 0.0 or gyro_sign < 0 else None
    return Reading(1, gyro_sign) if upright else None


def _force_scale(probe: ImuProbe) -> Measured:
    """Return the factor of a known unit, or else that which gives the calm forces the size of gravity."""
    scale = STANDARD_GRAVITY / max(median(hypot(*each) for each in probe.calm_forces), 0.01)
    unit = force_unit(probe.calm_forces)
    taken = FORCE_UNITS[unit] if unit else scale
    return Measured(taken, hypot(0.02 * scale, scale - taken))  # the bias along the force counts too


def _mounted(unmounted: Calibrated, travel: Travel, force: Array, signs: Reading, by_wheels: bool) -> Calibrated:
    fusion = unmounted.fusion
    front = travel.front(matrix(fusion.mounting or IDENTITY)[0], by_wheels)
    if not front or travel.sigma > ROUGH_LINE:
        return unmounted
    level = least_turn(tuple((signs.accel_sign * force).tolist()), UP)
    ahead, left, _ = rotate(level, tuple((front * travel.line).tolist()))
    fusion = replace(
        fusion.with_mounting(product(turn(0.0, 0.0, -np.arctan2(left, ahead)), level), ANGLE_DIGITS),
        gyro_scale=signs.gyro_sign * fusion.gyro_scale,
        accel_scale=signs.accel_sign * fusion.accel_scale,
        wheel_scale=fusion.wheel_scale * (front * travel.wheels_sign if by_wheels else 1.0),
    )
    return Calibrated(unmounted.settings, fusion, {**unmounted.sigmas, "imu_yaw_deg": degrees(travel.sigma)})
