"""Whatever the estimator is fed, it never raises, never calls nonsense valid, and recovers."""

import os
import random
import struct
from math import hypot, inf, isfinite, nan

import pytest
from helpers import TURN_BANK, off_by, statuses, turn, with_fixes

from bd_pseudo_attitude import Estimator, Fix, Reference, Settings, Velocity, smooth
from bd_pseudo_attitude.core.monitor.health import Health

SEEDS = range(int(os.environ.get("PROPERTY_SEEDS", "120")))
SPECIAL = (0.0, -0.0, nan, inf, -inf, 1e308, -1e308, 5e-324, -2e10, 1e-9, 1999.0, -1999.0, 90.0, -90.0)


def nonsense(rng):
    """Return samples that range from pure noise to flight with the odd bad field."""
    wildness, scale, step = (
        rng.choice([0.02, 0.2, 0.9]),
        rng.choice([0.01, 3, 50, 1500]),
        rng.choice([1e-4, 0.01, 0.2, 2.5]),
    )

    def number(usual):
        if rng.random() > wildness:
            return usual
        return rng.choice(
            [rng.choice(SPECIAL), struct.unpack("d", rng.randbytes(8))[0], rng.gauss(0, 10 ** rng.uniform(-3, 4))]
        )

    samples, t, velocity = [], rng.choice([0.0, 1.7e9]), [rng.gauss(0, scale) for _ in range(3)]
    for _ in range(rng.randrange(400)):
        t += step * rng.choice([1, 1, 1, rng.uniform(-1, 3)])
        velocity = [each + rng.gauss(0, scale * step) for each in velocity]
        variance = rng.choice([None, tuple(number(0.1) for _ in range(3))])
        received = rng.choice([None, number(t)])
        samples += [
            Fix(number(t), number(1e-4 * (t % 1000)), number(7.0), number(velocity[2]), rng.random() > wildness / 4),
            Velocity(number(t), *map(number, velocity), variance, received),
            Reference(number(t), number(0.0), number(0.0), number(0.0), variance),
        ]
    return samples


def any_settings(rng):
    return Settings(
        vehicle=rng.choice(["fixed_wing", "fixed_wing", "ground", "marine"]),
        method=rng.choice(["filter", "filter", "paper"]),
        vertical_velocity=rng.choice(["auto", "twist", "altitude"]),
        output_convention=rng.choice(["enu", "ned"]),
        velocity_from_fix=rng.random() < 0.25,
        latency=rng.choice([0.0, 0.0, 0.3, 2.0]),
        min_speed=rng.choice([0.0, 1e-9]),
        max_gap=rng.choice([3.0, 60.0]),
    )


def assert_sound(estimate):
    if estimate.valid:
        assert all(map(isfinite, (estimate.t, *estimate[2:12], *(estimate.wind or ()))))
        assert min(estimate[9:12]) > 0
        assert (hypot(*estimate.quaternion), hypot(*estimate.body_quaternion)) == pytest.approx((1, 1))
    else:
        assert estimate.quaternion is None


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_live(seed):
    rng = random.Random(seed)
    estimator = Estimator(any_settings(rng))
    health = Health(estimator, 0.0)
    for now, sample in enumerate(nonsense(rng)):
        estimate = estimator.update(sample)
        health.note(sample, estimate, now)
        if estimate:
            assert_sound(estimate)
    assert health.report(1e3).message
    estimates = list(estimator.run(with_fixes(turn(300, start=5e8))))
    for estimate in estimates:
        assert_sound(estimate)
    assert set(statuses(estimates[2:])) == {"ok"}
    assert off_by(estimates[-1].bank, TURN_BANK if estimator.settings.vehicle == "fixed_wing" else 0) < 1


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS[::3])
def test_smoother(seed):
    rng = random.Random(seed)
    estimates = list(smooth(nonsense(rng) + with_fixes(turn(50, start=5e8)), any_settings(rng)))
    for estimate in estimates:
        assert_sound(estimate)
    assert estimates[-1].valid
