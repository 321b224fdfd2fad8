"""Where no explanation is the true one, the sigmas cover the disagreement."""

from math import radians, sin

import numpy as np
import pytest
from fusion_helpers import fused, on_imu, samples_of, simulated

from bd_pseudo_attitude import Velocity
from bd_pseudo_attitude.core.fusion.aiding.constraints import CONSTRAINT
from bd_pseudo_attitude.core.fusion.aiding.fix import ALTITUDE, FIXES
from bd_pseudo_attitude.core.fusion.aiding.velocity import DOPPLER
from bd_pseudo_attitude.core.fusion.aiding.wheels import WHEELS
from bd_pseudo_attitude.core.fusion.bank.dissent import dissent
from bd_pseudo_attitude.core.fusion.bank.hindsight import MEMORY, Hindsight
from bd_pseudo_attitude.core.fusion.filter.inertial import InertialFilter
from bd_pseudo_attitude.core.fusion.filter.observability import Linearisation
from bd_pseudo_attitude.core.fusion.filter.states import ATTITUDE, VELOCITY, YAW
from bd_pseudo_attitude.core.fusion.rotations import IDENTITY, rotate, turn
from bd_pseudo_attitude.core.fusion.step import Doubt
from bd_pseudo_attitude.core.tuning import InertialTuning

BENDS = "{duration: 8}, {duration: 6, turn_rate_deg_s: 15}, {duration: 8}, {duration: 6, turn_rate_deg_s: -15}"
ROAD = f"""{{vehicle: ground, rate: 5, start: {{speed: 0}}, legs: [
  {{duration: 4}}, {{duration: 6, speed: 12}}, {", ".join([BENDS] * 4)}]}}"""


def eastward():
    kalman = InertialFilter(IDENTITY, IDENTITY, InertialTuning(), Linearisation())
    kalman[VELOCITY] = 10.0, 0.0, 0.0
    kalman.widen(ATTITUDE, radians(1.0) ** 2)
    return kalman


@pytest.mark.parametrize(
    ("source", "innovation", "H", "expected"),
    [
        (FIXES, (18, 24), {}, Doubt(position=100)),
        (ALTITUDE, (30,), {}, Doubt()),
        (DOPPLER, (-10, 10), {VELOCITY: np.eye(2, 3)}, Doubt(yaw=radians(30) ** 2)),  # the same speed, northward
        (DOPPLER, (40, 30), {VELOCITY: np.eye(2, 3)}, Doubt()),  # no turn makes that speed
        (CONSTRAINT, (10,), {ATTITUDE: (0, 0, -10)}, Doubt(yaw=radians(15) ** 2)),
        (WHEELS, (-10,), {VELOCITY: (1, 0, 0)}, Doubt()),
    ],
)
def test_what_a_misfit_would_mean_of_the_filter(source, innovation, H, expected):
    kalman = eastward()
    found = dissent(kalman, source, np.array(innovation, float), kalman.jacobian(H, len(innovation)))
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("degrees", "sigma"), [(2.5, 0), (5, 4)])
def test_only_a_correction_beyond_three_sigma_leaves_a_doubt_and_that_fades(degrees, sigma):
    kalman = eastward()
    hindsight = Hindsight(kalman)
    kalman.correct(np.eye(len(kalman.x))[YAW] * radians(degrees))
    hindsight.follow(kalman, 0.3)
    assert hindsight.doubt == pytest.approx(Doubt(yaw=radians(sigma) ** 2))
    hindsight.follow(kalman, MEMORY)
    assert hindsight.doubt.yaw == pytest.approx(radians(sigma) ** 2 / np.e)


def swinging_bias(sample):
    biases = [radians(2) * sin((sample.t - 40) / each) for each in (1.3, 2.1, 3.3)]
    return sample._replace(rate=tuple(np.add(sample.rate, biases).tolist()))


def knocked(sample):
    """It is turned by 17 degrees within 0.2 s."""
    back = turn(0.0, 0.0, -1.5 * min(sample.t - 40, 0.2))
    x, y, z = rotate(back, sample.rate)
    return sample._replace(rate=(x, y, z + 1.5 * (sample.t < 40.2)), force=rotate(back, sample.force))


@pytest.mark.long
@pytest.mark.parametrize("fault", [swinging_bias, knocked])
def test_an_imu_that_fails_in_a_way_that_no_state_describes(fault):
    simulation = simulated(ROAD)
    result = fused(simulation, on_imu(samples_of(simulation), lambda each: fault(each) if each.t > 40 else each))
    assert result.between(40).available == 1
    assert result.seconds_wrong < 4


@pytest.mark.long
def test_an_imu_that_is_late_has_wider_sigmas_in_turns():
    simulation = simulated(ROAD)
    late = on_imu(samples_of(simulation), lambda each: each._replace(t=each.t + 0.3))
    result = fused(simulation, sorted(late, key=lambda each: each.t)).between(30)
    assert np.abs(result.error[:, 0]).max() > 4
    assert (result.available, result.seconds_wrong, result.seconds_lost) == (1, 0, 0)
    assert np.median(result.between(39, 45).sigma[:, 0]) < 1.5


@pytest.mark.long
def test_fixes_that_are_wrongly_left_out_are_covered():
    def too_fast(each):
        factor = 1 + 0.3 * min(max(each.t - 40, 0) / 20, 1)
        return each._replace(x=factor * each.x, y=factor * each.y) if isinstance(each, Velocity) else each

    simulation = simulated(ROAD)
    result = fused(simulation, list(map(too_fast, samples_of(simulation))))
    assert np.nanmax(result.missed) > 30
    assert result.seconds_lost < 5
