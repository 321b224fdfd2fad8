"""Every number that was fitted on flights, grouped by the model that it belongs to.

`Settings.tuning` replaces any of them by name, as in ``aircraft.side_gust=0.9, wind.trade=0.5``, so a
refit needs no change of code. Units are SI and radians.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from math import radians
from typing import Any

from .errors import SettingsError

REACH = 10.0  # factor by which a value may differ from the fitted one
LARGEST_SHARE = 0.99
# Released names of values that no model has any more. They are accepted, and change nothing.
RETIRED = ("aiding.course_wander", "constraint.heave", "rotor.first_noise")


def share(value: float) -> Any:
    """Declare a value that stays below 1."""
    return field(default=value, metadata={"share": True})


@dataclass(frozen=True)
class ImmTuning:
    """The adaptive filter on each axis."""

    steady: float = 0.012  # process noise of the steady mode, as a multiple of the usual level
    agile: float = 80.0  # and of the manoeuvring mode
    steady_share: float = share(0.7)  # of the time, before any evidence
    agile_share: float = share(0.15)
    switch_time: float = 15.0  # s for which a mode tends to last
    adapt_rate: float = 0.05  # e-folds per second by which the usual level can move
    curve_time: float = 3.0  # s over which the second derivative dies away
    rate_noise: float = 0.025  # s^2; white noise on the rate's derivative, relative to that on the curve's
    level_start: float = 0.05  # (m/s^3)^2 per s for a velocity

    @property
    def modes(self) -> tuple[tuple[float, float], ...]:
        """The multiple of the usual level and the share of the time, for the steady, usual and agile mode."""
        usual_share = 1.0 - self.steady_share - self.agile_share
        return (self.steady, self.steady_share), (1.0, usual_share), (self.agile, self.agile_share)


@dataclass(frozen=True)
class NoiseTuning:
    """The measuring of the receiver's noise."""

    motion_share: float = share(0.5)  # ratio of third to second differences' variance that motion alone produces
    memory: float = 120.0  # epochs
    clip: float = 12.0  # a sample counts for at most this many times the usual power
    prior_weight: float = 1.0  # epochs
    floor: float = share(0.02)  # of the third differences' power that is always put down to noise
    reported_noise: float = share(0.1)  # of a reported variance that may be new noise, not yet measured


@dataclass(frozen=True)
class OutlierTuning:
    """What a vehicle does in practice, within what physics allows."""

    crab: float = share(0.25)  # in wind, this share of a turn's lift may lie along the ground track
    least_surprise: float = 6.0  # m/s^2 by which acceleration may always differ from the last epoch's
    usual_surprises: float = 5.0  # times the recent RMS difference, allowed on top
    surprise_memory: float = 20.0  # epochs
    steepest_slope: float = 0.3  # of a road
    brisk_driving: float = 5.0  # m/s^2


@dataclass(frozen=True)
class ClimbTuning:
    """The climb where the receiver gives no vertical velocity."""

    unseen_slope: float = 0.1  # sigma of the path's slope when nothing measures the climb
    unseen_lift: float = 1.0  # m/s^2; sigma of the vertical acceleration then
    altitude_rate_error: float = 0.3  # m/s; altitude wanders slowly, which its filter cannot tell from a climb
    altitude_lift_share: float = share(0.7)  # of the altitude's second derivative that is believed


@dataclass(frozen=True)
class WindTuning:
    """The wind filter."""

    prior_base: float = 2.0  # m/s; sigma of each component before any turn, plus the share below of the airspeed
    prior_share: float = share(0.07)  # faster aircraft fly higher and in more wind
    age_time: float = 10000.0  # s
    age_height: float = 5000.0  # m
    leg_time: float = 2.5  # s
    leg_turn: float = 0.08  # rad
    least_turn: float = 0.015  # rad; a leg with less is straight
    trade: float = share(0.4)  # of a short climb's energy that comes out of the airspeed
    trade_time: float = 7.0  # s after which a climb is paid for by the engine
    drift_start: float = 0.13  # (m/s)^2 per s; how fast airspeed wanders, before it has been measured
    drift_min: float = 0.005
    drift_time: float = 40.0  # s of memory for it
    drift_climb: float = 0.17  # airspeed changes with the climb rate: variance per variance
    surprise: float = share(0.1)  # of a leg's unexplained change that is put down to the pilot
    gust_time: float = 0.3  # s; variance of passing gusts, as a multiple of the drift
    trend_time: float = 25.0  # s for which a change of airspeed tends to go on
    trend_gain: float = 0.4  # 1/s; variance of that trend, as a multiple of the drift
    unseen_time: float = 600.0  # s; the wind ages faster without data, as the height may change
    caution: float = share(0.2)  # of an estimate that is left out when its variance is still the prior's


@dataclass(frozen=True)
class AircraftTuning:
    """What one antenna cannot see of a fixed-wing aircraft."""

    levelling: float = 0.4  # how firmly the bank is drawn toward level as the wing unloads
    mounting: float = radians(0.8)
    sideslip: float = radians(0.5)
    side_gust: float = 0.7  # m/s
    gust_time: float = 8.0  # s over which the airspeed's wandering is taken as a gust from the side
    weathervane_speed: float = 6.0  # m/s; at a few times this, a light airframe yaws far off its path
    turning_skid: float = 5.5  # times as far, per radian of a bank that is held, as in an orbit without rudder
    learnt_wind: float = share(0.3)  # the wind filter is cautious: this share of a well-known wind's variance is real
    attack_speed: float = 0.85  # m/s; sigma of the airflow normal to the wing
    roll_speed: float = 0.8  # m/s
    delay: float = 0.25  # s
    steep_roll: float = radians(25.0)  # at a climb or dive of 60 degrees
    loaded_roll: float = radians(3.5)  # per g away from 1

    slow_attack: float = radians(7.0)  # extra angle of attack when the dynamic pressure has halved
    slow_roll: float = radians(15.0)  # per g of lost lift, at that pressure
    max_slowness: float = 1.2
    usual_speed_time: float = 240.0  # s for which an earlier, higher airspeed is remembered
    cruise_attack: float = radians(2.5)  # sigma of the angle of attack at half the dynamic pressure of cruise
    cruise_time: float = 7200.0  # s for which the speed of cruise is remembered
    calibrated: float = share(0.6)  # of those two sigmas that is left with a lift curve
    near_stall: float = share(0.4)  # of a lift curve's angle beyond cruise that flaps or the runway may take away

    rate_time: float = 0.25  # s over which the roll rate is averaged
    unrest_time: float = 1.8  # s for which fast rolling is remembered
    liveliness: float = 0.65  # of the usual rolling within one epoch that may have begun unseen
    liveliness_time: float = 60.0  # s over which that is averaged
    unrest_to_others: float = share(0.3)  # of the roll's unrest that shows in heading and pitch
    upset: float = radians(60.0)  # sigma of the roll just after an aerobatic epoch
    upset_time: float = 1.0  # s


@dataclass(frozen=True)
class SurfaceTuning:
    """What one antenna cannot see of a car, a robot or a boat."""

    slip: float = radians(1.5)
    delay: float = 0.3  # s
    slope: float = radians(8.0)  # sigma of a road's slope before it is measured
    suspension: float = radians(2.5)  # squat, dive, load and mounting
    camber: float = radians(2.5)
    lean: float = radians(0.5)  # per m/s^2 of sideways acceleration

    leeway: float = radians(5.0)
    boat_pitch: float = radians(4.0)
    boat_roll: float = radians(10.0)


@dataclass(frozen=True)
class InertialTuning:
    """A MEMS IMU on a vehicle, beyond the noise that is measured."""

    gyro_bias: float = radians(0.8)  # rad/s; sigma at the start
    gyro_bias_walk: float = 7e-5  # rad/s per root second
    gyro_scale: float = 0.006  # sigma at the start
    gyro_floor: float = 1e-4  # rad per root second
    gyro_aliasing: float = 1.0  # of the measured noise's variance, which ends up in the angle
    gyro_turning: float = 0.0015  # root seconds; angle noise per rate, from misalignment and timing
    accel_bias: float = 0.08  # m/s^2; sigma at the start, if the accelerometer is calibrated
    accel_offset: float = 0.35  # and if it is not: data sheets allow 0.8
    calibrated: float = share(0.8)  # of all accelerometers
    accel_bias_walk: float = 5e-4  # m/s^2 per root second
    accel_floor: float = 0.005  # m/s per root second
    accel_aliasing: float = 1.3  # of the measured noise's variance, which ends up in the velocity
    accel_loading: float = 0.05  # root seconds; velocity noise per force away from 1 g
    quiet_force: float = 0.15  # m/s^2; a smaller horizontal force may be an error of tilt, and tells no heading
    quiet_force_afloat: float = 0.08  # m/s^2; a boat accelerates gently, and has little else to tell it
    adapt_time: float = 10.0  # s in which the process noise follows the innovations
    cross_coupling: float = 0.035  # s; error of attitude per recent RMS rate, from axes that are not square
    coupling_time: float = 8.0  # s for which that rate is remembered
    sample_time: float = 0.3  # of the IMU's period; sigma of the instant that a sample stands for


@dataclass(frozen=True)
class AidingTuning:
    """The receiver, as the fusion sees it."""

    delay: float = 0.12  # s; expected at the start, unless `latency` is set
    delay_sigma: float = 0.15
    delay_walk: float = 0.001  # s per root second
    noise_floor: float = 0.02  # m/s
    noise_memory: float = 50.0  # epochs
    colour: float = 1.5  # variance of the noise per variance of its white part
    smoothing: float = 0.025  # s; error per acceleration, from the receiver's own filter and its stamps
    reported: float = share(0.25)  # of a reported variance that counts at the least
    slow_error_time: float = 60.0  # s for which the wander of the fixes lasts
    fix_offset: float = share(0.5)  # of the stated variance, which does not change
    wander: float = 0.1  # m per root second: the median of plain receivers
    wander_spread: float = 1.9  # factor by which they differ, as a sigma
    unusual: float = share(0.15)  # of all receivers may wander at any rate: RTK, simulators, or those among reflections
    wander_with_speed: float = 0.1  # root seconds; at speed, the reflections change and a receiver's own filter lags
    wander_caution: float = share(0.85)  # chance that the true rate is below the one in use
    wander_span: float = 10.0  # s over which the change of the error is measured
    wander_colour: float = 2.0  # a smooth error goes on changing the same way for longer than that
    wander_memory: float = 300.0  # s of travel after which a receiver may have become another
    fast_error_time: float = 3.0  # s for which multipath lasts
    position_colour: float = 3.0  # variance of the fixes' wander per that which their changes show
    course_time: float = 20.0  # s over which a course from rough fixes is as good as it gets
    poor_sky_time: float = 100.0  # s in which a Doppler velocity errs by as much as its fixes state beyond their best
    fix_delay: float = 0.03  # s; sigma of the fixes' delay against the velocity's
    climb_delay: float = 0.15  # s; likewise for the vertical velocity, which is smoothed more or comes from elsewhere
    arm: float = 0.1  # m; sigma of a lever arm that is left at zero
    stated_arm: float = 0.02  # m; and of one that is given
    fix_timing: float = 0.003  # s; sigma of a fix's stamp about the receiver's beat


@dataclass(frozen=True)
class OdometerTuning:
    """The wheels' speed."""

    scale: float = 0.05  # sigma of its scale error at the start
    scale_walk: float = 2e-4  # per root second
    track: float = 0.3  # m; sigma of the IMU's place to the left of the middle between the wheels
    noise_floor: float = 0.01  # m/s
    slip: float = 0.01  # of the speed
    slip_time: float = 0.5  # s for which a slip lasts
    delay: float = 0.2  # s; sigma of its delay at the start
    timing: float = 0.05  # s; and of the part of that which varies
    turn_scale: float = 0.4  # sigma of the scale error of its yaw rate, which skidding overstates
    skid: float = 0.3  # of that rate, which varies
    veer: float = 0.01  # rad/m; sigma of the curvature that unequal wheels hide
    turn_floor: float = 0.01  # rad/s


@dataclass(frozen=True)
class ConstraintTuning:
    """How closely a vehicle keeps from moving sideways: on its wheels, or through air or water."""

    wheel_slip: float = 0.015  # m/s
    compliance: float = radians(1.0)  # sigma of the tyres' angle of slip per m/s^2 of sideways force
    tyre_slip: float = radians(0.3)  # of that angle per m/s^2, which varies
    bounce: float = 0.01  # rad of travel off the ground, on the suspension
    wheel_time: float = 1.0  # s for which a slip lasts
    wheel_mounting: float = radians(1.0)  # sigma of the IMU's yaw against the wheels
    wheel_pitch: float = radians(3.0)  # and of its pitch, which the load and a bracket change
    axle: float = 0.7  # m; sigma of the IMU's place ahead of the axle that does not slip
    height: float = 0.3  # m; and of its height above the axis about which the vehicle rolls
    gust: float = 0.5  # m/s sideways through the air, at the least
    turning_slip: float = radians(0.5)  # of sideslip on top, as in any steady turn
    gust_time: float = 2.0  # s
    airframe_mounting: float = radians(0.5)  # sigma of the IMU's yaw against the airflow
    wind_walk: float = 0.02  # m/s per root second
    wind_gusting: float = 0.01  # 1/s; the wind's variance grows by this much of the gusts'
    wind_shear: float = 0.05  # m/s per root metre of height
    wind_takeoff: float = 0.3  # m/s per root m/s of changed speed: on a runway the wind does not show
    leeway: float = 0.2  # m/s sideways through the water, at the least
    leeway_time: float = 10.0  # s
    slip_memory: float = 20.0  # s over which the sideways motion is measured


@dataclass(frozen=True)
class RotorTuning:
    """A multirotor's drag."""

    drag: float = 0.2  # m/s^2 per m/s of airspeed, at the start
    drag_sigma: float = 0.1
    drag_walk: float = 0.003  # per root second: it depends on the speed and the thrust
    wind: float = 5.0  # m/s; sigma at the start
    wind_walk: float = 0.15  # m/s per root second, with the gusts
    thrust_axis: float = radians(3.0)  # sigma of its tilt against the IMU, with the accelerometer's bias
    noise_floor: float = 0.1  # m/s^2
    error_time: float = 1.0  # s for which that error lasts


@dataclass(frozen=True)
class Tuning:
    """The fitted numbers of all models."""

    imm: ImmTuning = field(default_factory=ImmTuning)
    noise: NoiseTuning = field(default_factory=NoiseTuning)
    outliers: OutlierTuning = field(default_factory=OutlierTuning)
    climb: ClimbTuning = field(default_factory=ClimbTuning)
    wind: WindTuning = field(default_factory=WindTuning)
    aircraft: AircraftTuning = field(default_factory=AircraftTuning)
    surface: SurfaceTuning = field(default_factory=SurfaceTuning)
    inertial: InertialTuning = field(default_factory=InertialTuning)
    aiding: AidingTuning = field(default_factory=AidingTuning)
    constraint: ConstraintTuning = field(default_factory=ConstraintTuning)
    odometer: OdometerTuning = field(default_factory=OdometerTuning)
    rotor: RotorTuning = field(default_factory=RotorTuning)


FITTED = Tuning()


def ranges() -> dict[str, tuple[float, float]]:
    """Return the least and the most that each value may be, by its full name."""
    return {
        f"{model}.{each.name}": (value / REACH, min(value * REACH, LARGEST_SHARE) if each.metadata else value * REACH)
        for model, group in vars(FITTED).items()
        for each in fields(group)
        for value in [getattr(group, each.name)]
    }


@lru_cache(maxsize=8)
def parse_tuning(text: str) -> Tuning:
    """Return the fitted numbers with those in `text` replaced, or raise a SettingsError."""
    tuning, allowed = FITTED, ranges()
    for item in filter(str.strip, text.split(",")):
        name, _, number = (part.strip() for part in item.partition("="))
        model, _, constant = name.partition(".")
        if name in RETIRED:
            continue
        if name not in allowed:
            known = [each for each in allowed if each.startswith(f"{model}.")] or [f"{m}.NAME" for m in vars(FITTED)]
            raise SettingsError(f"tuning has no value {name!r}; it has {', '.join(known)}")
        least, most = allowed[name]
        try:
            value = float(number)
        except ValueError:
            raise SettingsError(f"tuning: {item.strip()!r} is not NAME=NUMBER") from None
        if not least <= value <= most:
            raise SettingsError(f"tuning: {name} must be from {least:.4g} to {most:.4g}, not {number}")
        tuning = replace(tuning, **{model: replace(getattr(tuning, model), **{constant: value})})
    if tuning.imm.steady_share + tuning.imm.agile_share > LARGEST_SHARE:
        raise SettingsError("tuning: imm.steady_share and imm.agile_share must leave a share for the usual mode")
    return tuning
