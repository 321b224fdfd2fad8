"""The wheels' twist, against the velocity on the body's axes and against the gyro."""

from __future__ import annotations

from math import hypot
from typing import NamedTuple

import numpy as np

from ...samples import Array, WheelSpeed
from ...settings import WHEELED_VEHICLES, Settings
from ..filter.delayed import Then
from ..filter.states import BG, GYRO_BIAS, GYRO_SCALE, SOLUTION, VELOCITY, Block, Prior
from ..interface import FusionSettings
from ..step import STANDING, Step
from .aid import Aid, Fault, Jump, Measurement, Parameter, Source
from .constraints import AXLE, YAW_OFFSET
from .feed import Feed, mean_of, take_due
from .noise import Noise

WHEEL_SCALE = Block("wheel_scale_error", lasting=True, limits=(-4.0, 4.0))  # true speed = (1 + scale) reading
WHEEL_DELAY = Block("wheel_delay", lasting=True, limits=(-0.6, 2.0))
TRACK = Block("track")  # metres from the middle between the wheels left to the IMU
TURN_SCALE, VEER = Block("turn_scale"), Block("veer")  # true yaw rate = (1 + scale) the wheels' + veer speed

WRONG = Fault(
    "WHEELS_WRONG",
    8.0,
    "a wrong speed on odom",
    "the wheels slip, or theirs is not the vehicle's speed, so it is left out",
)
SCALED = Fault("WHEELS_SCALED", 10.0, "another scale of the wheels")  # the scale speaks for itself
WHEELS = Source("wheels", WRONG, VELOCITY, on_body_axes=True, noise=Noise)
TURNS = Source("wheels_yaw_rate")  # a skid is no fault
DISTANCE = "Drive 50 m or more with the wheels' odometry in the log"

# Limits
LEAST_GYRO_FACTOR = 0.1  # true rate per rate that is read
FASTEST = 150.0  # m/s
LEAST_TURN = 0.01  # rad/s
SPARSEST = 0.35  # s between two twists that can stand in for the gyro
LEAST_SIZES = 4  # different speeds that show a measurement; fewer may be commands, or the gears of a mere sign
FAULT_SHARE = 0.6  # of their reading, by which faulty wheels are off. So a reading of 0 never proves them sound
UNCHECKED_SCALE = 0.4  # sigma, which allows for a factor of two


class WheelObservation(NamedTuple):
    """The wheels' mean twist during a step. A part that they do not measure is None."""

    t: float
    speed: float
    measured: bool  # whether it is a speed, and not only the gear
    left: float | None = None
    yaw_rate: float | None = None
    whole: bool = True  # whether they measure every direction in which they can roll

    @property
    def rolling(self) -> bool:
        """Whether they carry the vehicle along."""
        return hypot(self.speed, self.left or 0.0) > STANDING

    @property
    def turning(self) -> bool:
        """Whether they turn it."""
        return abs(self.yaw_rate or 0.0) > LEAST_TURN


class Odometer(Feed):
    """Averages the twists. Drivers leave at 0 what they do not measure, so a part counts once it has been otherwise."""

    samples = (WheelSpeed,)

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        super().__init__(settings, fusion)
        self._omnidirectional = settings.vehicle == "omni"
        self._sizes: set[float] = set()
        self._has_left = self._has_yaw_rate = self._measured = False
        self._latest: WheelSpeed | None = None

    @property
    def latest(self) -> WheelSpeed | None:
        """The last twist that has arrived, once the wheels have shown that they measure a speed."""
        return self._latest if self._measured else None

    @property
    def varied(self) -> bool:
        """Whether the speed has had so many sizes that it is surely meant as one."""
        return len(self._sizes) >= LEAST_SIZES

    def add(self, sample: WheelSpeed) -> None:
        """Take a twist as it arrives."""
        sample = self.fusion_settings.scaled_wheels(sample)
        if abs(sample.speed) < FASTEST and (self._omnidirectional or not sample.goes_sideways):
            left, yaw_rate = (each if abs(each) < FASTEST else 0.0 for each in (sample.left, sample.yaw_rate))
            self._latest = WheelSpeed(sample.t, sample.speed, left if self._omnidirectional else 0.0, yaw_rate)
            self.waiting.append(self._latest)

    def yaw_rates(self, start: float, end: float) -> tuple[Array, Array] | None:
        """Return times and yaw rates from `start` to `end`, if the twists that still wait cover that span."""
        times, rates = [each.t for each in self.waiting], [each.yaw_rate for each in self.waiting]
        inside = np.array([start, *(each for each in times if start < each < end), end])
        if len(inside) < 4 or not 0.0 <= min(np.diff(inside)) <= max(np.diff(inside)) < SPARSEST or not any(rates):
            return None
        return inside, np.interp(inside, times, rates)

    def take(self, now: float) -> list[WheelObservation]:
        """Return the mean of the twists that are due at the IMU's time `now`."""
        if not (due := take_due(self.waiting, now)):
            return []
        if not self.varied:
            self._sizes.update(hypot(each.speed, each.left) for each in due)
        t, speed, left, yaw_rate = mean_of(due)
        self._has_left |= left != 0.0
        self._has_yaw_rate |= yaw_rate != 0.0
        self._measured = self.varied or any(each > STANDING and each != 1.0 for each in self._sizes)
        left, yaw_rate = left if self._has_left else None, yaw_rate if self._has_yaw_rate else None
        return [WheelObservation(t, speed, self._measured, left, yaw_rate, self._has_left or not self._omnidirectional)]


class WheelAid(Aid[WheelObservation]):
    """With the velocity u on the body's axes one delay earlier, and the yaw rate r:

    (1 + scale) speed = u_x + track r + yaw_offset left
    (1 + scale) left  = u_y - axle r - yaw_offset speed
    gyro              = bias + ((1 + turn_scale) yaw_rate + veer speed) / (1 - s_z)
    """

    name, feed, takes, sources, vehicles = "wheels", Odometer, WheelObservation, (WHEELS, TURNS), WHEELED_VEHICLES
    blocks, delays = (WHEEL_SCALE, WHEEL_DELAY, TRACK, TURN_SCALE, VEER, AXLE, YAW_OFFSET), (WHEEL_DELAY,)
    jumps = (Jump(SCALED, WHEEL_SCALE, 0.7, never=(-1.2, -0.8)),)  # wheels that spin on the spot have no scale
    parameters = (Parameter(WHEEL_SCALE, ("wheel_scale",), "", 0.1, 0.025, (DISTANCE,), relative=True),)

    def priors(self, first: WheelObservation) -> list[Prior]:
        """The IMU checks their scale as they move off, and otherwise it is left open."""
        fit, vehicle = self.tuning.odometer, self.tuning.constraint
        scale = Prior(hypot(fit.scale, UNCHECKED_SCALE) if first.rolling else fit.scale, walk=fit.scale_walk)
        return [
            scale,
            *map(Prior, (fit.delay, fit.track, fit.turn_scale, fit.veer, vehicle.axle, vehicle.wheel_mounting)),
        ]

    def model(self, observation: WheelObservation, then: Then, step: Step) -> Measurement | None:
        """A mere sign is no measurement, and the axes must be the vehicle's."""
        if not (observation.measured and step.trusted):
            return None
        kalman, fit, r = self.kalman, self.tuning.odometer, step.imu.turning[2]
        speed, left, yaw_rate = observation.speed, observation.left or 0.0, observation.yaw_rate or 0.0
        factor, offset = 1.0 + kalman[WHEEL_SCALE], kalman[YAW_OFFSET]
        velocity, of_solution, _ = then.body_velocity()
        ahead, aside, _ = velocity.tolist()
        # The reading itself is modelled, or a wrong scale could shrink its noise away.
        gain = 1.0 / max(1.0 - kalman[GYRO_SCALE][2], LEAST_GYRO_FACTOR)
        turning = gain * ((1.0 + kalman[TURN_SCALE]) * yaw_rate + kalman[VEER] * speed)
        residual = (
            factor * speed - ahead - kalman[TRACK] * r - offset * left,
            factor * left - aside + kalman[AXLE] * r + offset * speed,
            step.imu.rate[2] - kalman[GYRO_BIAS][2] - turning,
        )
        of_solution[2] = 0.0
        of_solution[2, BG.stop - 1] = 1.0
        H = {
            SOLUTION: of_solution,
            WHEEL_SCALE: (-speed, -left, 0.0),
            GYRO_SCALE: np.diag((0.0, 0.0, gain * turning)),
            TRACK: (r, 0.0, 0.0),
            AXLE: (0.0, -r, 0.0),
            YAW_OFFSET: (left, -speed, 0.0),
            TURN_SCALE: (0.0, 0.0, gain * yaw_rate),
            VEER: (0.0, 0.0, gain * speed),
        }
        x, y, _ = then.body_acceleration(velocity).tolist()
        size, real = hypot(speed, left), kalman.linearisation.level_significance
        floor, shaking = fit.noise_floor**2 + (fit.slip * size) ** 2, step.imu.angle_noise[2] / step.imu.duration**2
        skid = fit.turn_floor**2 + (fit.skid * yaw_rate) ** 2 + shaking
        rows = {WHEELS: slice(1 if observation.left is None else 2)}
        if observation.yaw_rate is not None and observation.rolling:
            rows[TURNS] = slice(2, 3)
        shortening = 0.5 * (speed * kalman.yaw_variance) ** 2  # a yaw shortens the velocity ahead by yaw^2 / 2
        R = (floor + shortening + (fit.timing * x) ** 2, floor + (fit.timing * y) ** 2, skid)
        return Measurement(rows, residual, H, R, (real * x, real * y, 0.0), fit.slip_time, FAULT_SHARE * size)
