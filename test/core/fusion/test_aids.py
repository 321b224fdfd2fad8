"""Every aid of the list, in one way: no residual without noise, and H against finite differences. And the barometer."""

from copy import deepcopy
from math import atan2, sqrt
from typing import NamedTuple

import numpy as np
import pytest
from fusion_helpers import samples_of, simulated
from transforms3d.axangles import axangle2mat

from bd_pseudo_attitude import AttitudeError, Fusion, FusionSettings, Heading, MagneticField, Pressure, Settings
from bd_pseudo_attitude.core.earth import STANDARD_GRAVITY, Place
from bd_pseudo_attitude.core.fusion.aiding import barometer, constraints, drag, fix, heading, rest, velocity, wheels
from bd_pseudo_attitude.core.fusion.aiding.compass.model import UNIT, CompassAid
from bd_pseudo_attitude.core.fusion.aiding.odometry.poses import Stride
from bd_pseudo_attitude.core.fusion.aiding.odometry.travel import OdometryTravel
from bd_pseudo_attitude.core.fusion.aiding.odometry.turning import OdometryTurning
from bd_pseudo_attitude.core.fusion.aids import AIDS
from bd_pseudo_attitude.core.fusion.bank.update import linearised
from bd_pseudo_attitude.core.fusion.filter.inertial import InertialFilter
from bd_pseudo_attitude.core.fusion.filter.observability import Linearisation
from bd_pseudo_attitude.core.fusion.filter.states import GYRO_BIAS, VELOCITY, Prior
from bd_pseudo_attitude.core.fusion.rotations import IDENTITY, matrix, turn
from bd_pseudo_attitude.core.fusion.sensors.receiver import AssumedVelocity, FixObservation, VelocityObservation
from bd_pseudo_attitude.core.fusion.sensors.standstill import Standstill
from bd_pseudo_attitude.core.fusion.step import ALL, Step
from bd_pseudo_attitude.core.fusion.strapdown import Corrections, Strapdown
from bd_pseudo_attitude.core.geodetic import Geodetic
from bd_pseudo_attitude.core.tuning import FITTED

START, SITE, BIAS = turn(0.1, -0.2, 1.0), Geodetic(47.0, 8.0, 400.0), (0.01, -0.02, 0.03)
NOW, STAMP = 1.0, 0.95
ARM = np.array([0.4, -0.3, 0.8])


class Motion(NamedTuple):
    """A body that turns steadily, and gains speed steadily on its own axes."""

    rate: tuple = (0.1, -0.05, 0.3)
    speed: tuple = (12.0, 1.5, -0.4)
    gain: tuple = (1.0, -0.6, 0.2)

    def rotation(self, t):
        size = np.linalg.norm(self.rate)
        return matrix(START) @ (axangle2mat(self.rate, size * t) if size else np.eye(3))

    def on_body(self, t):
        return np.add(self.speed, np.multiply(self.gain, t))

    def velocity(self, t, arm=(0, 0, 0)):
        return self.rotation(t) @ (self.on_body(t) + np.cross(self.rate, arm))

    def position(self, t, arm=(0, 0, 0)):
        times = (np.arange(200) + 0.5) * t / 200
        return sum(map(self.velocity, times)) * t / 200 + self.rotation(t) @ arm

    def force(self, t):
        return self.gain + np.cross(self.rate, self.on_body(t)) + STANDARD_GRAVITY * self.rotation(t)[2]

    def heading(self, t):
        return atan2(*self.rotation(t)[:2, 0])


MOVING, STILL = Motion(), Motion((0, 0, 0), (0, 0, 0), (0, 0, 0))


# Each returns the motion, the true values of the aid's states, and the observation that they give.
def of_velocity(_):
    seen = VelocityObservation(STAMP, ALL, tuple(MOVING.velocity(STAMP - 0.25, ARM)))
    return MOVING, {"gnss_delay": 0.25, "lever_arm": ARM}, seen


def of_fix(_):
    site, _ = SITE.moved(*MOVING.position(STAMP - 0.27, ARM) + np.array([1.3, -2.0, 0.4]))
    states = {
        "gnss_delay": 0.25,
        "fix_delay": 0.02,
        "lever_arm": ARM,
        "fix_offset": (1, -2, 0),
        "fast_error": (0.3, 0, 0.4),
    }
    return MOVING, states, FixObservation(STAMP, site, True, (1.0, 1.0, 4.0), 0.0, False)


def of_wheels(_):
    """They sit at the middle of the axle, and are turned a little against the IMU."""
    ahead, left, _ = (MOVING.on_body(STAMP - 0.25) + np.cross((0, 0, MOVING.rate[2]), (-0.5, -0.2, 0))).tolist()
    twist = complex(ahead, left) / complex(1.1, 0.02)
    yaw_rate = (MOVING.rate[2] - 0.004 * twist.real) / 0.8
    states = {"wheel_scale_error": 0.1, "wheel_delay": 0.25, "track": 0.2, "axle": 0.5, "yaw_offset": 0.02}
    states |= {"turn_scale": -0.2, "veer": 0.004}
    return MOVING, states, wheels.WheelObservation(STAMP, twist.real, True, twist.imag, yaw_rate)


def of_ground(imu):
    (ahead, left, up), (p, _, r) = MOVING.on_body(NOW), MOVING.rate
    yaw = (left - 0.5 * r + 0.3 * p) / ahead + 0.01 * MOVING.force(NOW - 0.1)[1]
    return MOVING, {"yaw_offset": yaw, "pitch_offset": up / ahead, "axle": 0.5, "height": 0.3, "compliance": 0.01}, imu


def of_flow(imu, axle):
    ahead, left, _ = (MOVING.velocity(NOW) - (2.0, -1.0, 0.0)) @ MOVING.rotation(NOW)
    return MOVING, {"flow": (2.0, -1.0), "yaw_offset": (left - axle * MOVING.rate[2]) / ahead, "axle": axle}, imu


def of_drag(imu):
    *level, thrust = MOVING.force(NOW - 0.1)
    airspeed = (MOVING.velocity(NOW - 0.1) - (2.0, -1.0, 0.0)) @ MOVING.rotation(NOW - 0.1)
    tilt = (level + 0.3 * sqrt(thrust / STANDARD_GRAVITY) * airspeed[:2]) / thrust
    return MOVING, {"drag": 0.3, "wind_force": (0.6, -0.3), "thrust_axis": tilt}, imu


def of_barometer(_):
    """By the barometric formula, in which the exponent is g M / (R lapse)."""
    height = (
        400.0 + MOVING.position(STAMP)[2] + 50.0 - 0.2 * np.sum(MOVING.velocity(STAMP) ** 2) / (2 * STANDARD_GRAVITY)
    )
    pressure = 101_325.0 * (1.0 - 0.0065 * height / 288.15) ** (STANDARD_GRAVITY * 0.0289644 / (8.31432 * 0.0065))
    return MOVING, {"barometer_offset": 50.0, "barometer_port": 0.2, "barometer_scale": 0.04}, Pressure(STAMP, pressure)


def of_odometry(_):
    """It reads 4% too far, and its sensor is turned a little."""
    end, mounting = STAMP - 0.1, matrix(turn(3e-4, -2e-4, 3e-4))
    moved = (MOVING.position(end, ARM) - MOVING.position(end - 0.3, ARM)) @ MOVING.rotation(end) @ mounting
    rate = MOVING.rate @ mounting + 1.04 * np.linalg.norm(moved) / 0.3 * np.array((0.0, 0.0, 0.002))
    states = {"odometry_mounting": (3e-4, -2e-4, 3e-4), "odometry_delay": 0.1, "odometry_arm": ARM}
    states |= {"odometry_scale_error": 0.04, "odometry_veer": (0.0, 0.0, 0.002)}
    return MOVING, states, Stride(STAMP, 0.3, tuple(1.04 * moved / 0.3), tuple(rate), FusionSettings())


def of_compass(_):
    iron, earth = np.array([[0.1, 1.0, 0.0], [0.9, 0.0, 0.1], [0.0, -0.1, -1.1]]), (np.cos(1.4), np.sin(1.4), -2.0)
    field = 2e-5 * (iron @ (earth @ MOVING.rotation(STAMP - 0.1) + (0.0, 0.0, 2.0)) + (0.5, -1.0, 3.0))
    states = {"mag_unit": np.log(2e-5), "mag_iron": iron.ravel(), "mag_centre": (0.5, -1.0, 3.0), "mag_delay": 0.1}
    return MOVING, states | {"mag_vertical": -2.0, "mag_north": 1.4}, MagneticField(STAMP, *field)


CASES = {
    velocity.VelocityAid: of_velocity,
    velocity.AssumedVelocityAid: lambda _: (STILL, {}, AssumedVelocity(STAMP, ALL, 0.1)),
    fix.FixAid: of_fix,
    heading.HeadingAid: lambda _: (MOVING, {"gnss_delay": 0.25}, Heading(STAMP, MOVING.heading(STAMP - 0.25), 0.01)),
    heading.FirstHeadingAid: lambda _: (MOVING, {}, heading.FirstHeading(NOW, MOVING.heading(NOW), 0.01, "")),
    wheels.WheelAid: of_wheels,
    constraints.Ground: of_ground,
    constraints.Air: lambda imu: of_flow(imu, 0.0),
    constraints.Water: lambda imu: of_flow(imu, 1.5),
    drag.DragAid: of_drag,
    rest.RestAid: lambda _: (STILL, {}, Standstill(0.5, np.array(BIAS), np.full(3, 1e-8), False, True)),
    barometer.BarometerAid: of_barometer,
    OdometryTravel: of_odometry,
    OdometryTurning: of_odometry,
    CompassAid: of_compass,
}


def at_the_truth(kind):
    """Return an aid on a plain filter that has followed an ideal IMU, its observation, and the last step."""
    motion, states, _ = CASES[kind](None)
    kalman = InertialFilter(START, IDENTITY, FITTED.inertial, Linearisation())
    kalman.site, kalman[VELOCITY], kalman[GYRO_BIAS] = SITE, motion.velocity(0.0), BIAS
    strapdown = Strapdown(0.0, motion.rate, tuple(motion.force(0.0)))
    strapdown.corrections = Corrections(BIAS)
    for index in range(1, 501):
        strapdown.add(index / 500, tuple(np.add(motion.rate, BIAS)), tuple(motion.force(index / 500)))
        if not index % 100:
            kalman.predict(imu := strapdown.end_step(), Place())
    _, _, observation = CASES[kind](imu)
    step = Step(imu, strapdown.history, 0.0, Place(), {}, proved=True)
    aid = kind(kalman, Settings((*kind.vehicles, "ground")[0]), FusionSettings())
    for block, prior in zip(kind.blocks, aid.priors(observation), strict=True):
        kalman.add(block, Prior(prior.sigma, states.get(block.name, 0.0)))
    if kind is OdometryTurning:  # it measures the sum of its strides
        aid.predict(observation, step)
    return aid, observation, step


@pytest.mark.parametrize("kind", AIDS, ids=lambda kind: kind.__name__)
def test_a_sample_without_noise_leaves_no_residual(kind):
    measurement, _ = linearised(*at_the_truth(kind))
    assert set(measurement.rows) == set(kind.sources)
    np.testing.assert_allclose(measurement.residual, 0.0, atol=2e-3)


@pytest.mark.parametrize("kind", AIDS, ids=lambda kind: kind.__name__)
def test_the_jacobian_is_that_of_the_model(kind):
    aid, observation, step = at_the_truth(kind)
    _, H = linearised(aid, observation, step)

    def residual(change):
        twin = deepcopy(aid)
        twin.kalman.correct(change)
        return np.array(linearised(twin, observation, step)[0].residual)

    differences = np.transpose([(residual(-each) - residual(each)) / 2e-4 for each in 1e-4 * np.eye(H.shape[1])])
    if kind is CompassAid:  # its unit is known
        differences[:, aid.kalman.at[UNIT]] = 0.0
    assert np.abs(H).max() > 0.9
    np.testing.assert_allclose(H, differences, rtol=1e-2, atol=3e-3)


def test_what_is_no_sample_is_refused_by_name_and_changes_nothing():
    fusion, samples = Fusion(), samples_of(simulated("uav"))[:500]
    for stray in ((0.0, 101_325.0), None, "fix"):
        with pytest.raises(AttitudeError, match=f"a {type(stray).__name__} is no sample.*Pressure"):
            fusion.update(stray)
    assert repr(list(fusion.run(samples))) == repr(list(Fusion().run(samples)))


def with_barometer(error=lambda t: 0.0, factor=1.0):
    """Return the error of the height at the end of a long dropout, which is from 40 s to 80 s, and what was said."""
    simulation, random = simulated("copter"), np.random.default_rng(0)
    flight, fusion, said = simulation.flight, Fusion(Settings(vehicle="multirotor")), set()
    heights = flight.height - 80.0 + random.normal(0, 0.2, len(flight.t)) + [error(t) for t in flight.t]
    pressures = map(Pressure, flight.t.tolist(), (factor * 101_325.0 * np.exp(-heights / 8400.0)).tolist())
    samples = sorted([*samples_of(simulation, "dropout@40+40"), *pressures], key=lambda each: each.t)
    for attitude in fusion.run(each for each in samples if each.t < 80):
        said.update(fusion.warnings if attitude.t < 40 else ())
    return abs(fusion.navigation.site.altitude - np.interp(80, flight.t, flight.height)), " ".join(said), fusion


@pytest.mark.parametrize("factor", [1.0, 0.01], ids=["Pa", "hPa"])
def test_a_barometer_holds_the_height_in_a_dropout(factor):
    missed, said, fusion = with_barometer(factor=factor)
    assert (missed < 1.0, said, "barometer" in fusion.aids) == (True, "", True)


def test_a_pressure_that_no_air_has_is_named_and_left_out():
    missed, said, fusion = with_barometer(factor=5.0)
    assert "is not the air's in Pa" in said
    assert "barometer" not in fusion.aids
    assert missed > 2 * with_barometer()[0]


def test_a_step_of_the_pressure_does_not_move_the_height():
    assert with_barometer(lambda t: 15.0 * (t > 25))[0] < 1.5
