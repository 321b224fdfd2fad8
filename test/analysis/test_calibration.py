"""What `evaluate` recommends."""

import numpy as np
import pytest

from bd_pseudo_attitude import Estimator, Reference, Settings, Velocity
from bd_pseudo_attitude.analysis.calibration import calibrate
from bd_pseudo_attitude.analysis.errors import ReferenceTrack, Series

T = np.arange(800.0)
SPEED = 55 + 15 * np.sin(T / 25)


def recommended(pitch_deg):
    samples = [Velocity(t, 0.0, speed, 0.0) for t, speed in zip(T.tolist(), SPEED.tolist())]
    noise = np.random.default_rng(0).normal(0, 0.3, (len(T), 3))
    track = ReferenceTrack(
        [Reference(t, *np.radians(each + np.array([0, pitch, 0]))) for t, pitch, each in zip(T, pitch_deg, noise)]
    )
    return calibrate(samples, Series.of(Estimator().run(samples)), track, Settings(), "filter").after.parameters


def test_a_lift_curve_is_found():
    found = recommended(-1.5 + 12_000 / SPEED**2)
    assert found == {
        "angle_of_attack_deg": pytest.approx(-1.5, abs=0.15),
        "lift_curve": pytest.approx(12_000, rel=0.03),
    }


def test_a_constant_angle_gets_no_curve():
    assert recommended(np.full(len(T), 4.0)) == {"angle_of_attack_deg": 4.0}


@pytest.mark.long
@pytest.mark.parametrize(
    "pitch",
    [np.full(len(T), 1.3), -SPEED / 3, np.where(T // 100 % 2, 1.3, 5.0)],
    ids=["right", "multirotor", "fitted half only"],
)
def test_nothing_is_recommended_that_does_not_help_on_the_rest(pitch):
    assert recommended(pitch) == {}
