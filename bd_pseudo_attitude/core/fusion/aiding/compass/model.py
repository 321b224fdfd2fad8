"""A magnetometer holds the heading that the motion has shown. Its states' unit is the Earth's level field."""

from __future__ import annotations

from collections.abc import Mapping
from math import atan2, cos, exp, hypot, inf, log, pi, radians, sin

import numpy as np

from ....samples import Array, Heading, Vector
from ...filter.delayed import Then
from ...filter.states import ABOUT_UP, ATTITUDE, Block, Learnt, Prior
from ...interface import FROM_COMPASS
from ...rotations import levelled, matrix, skew
from ...step import ALL, Step
from ..aid import Aid, Fault, Jump, Measurement, Source
from ..noise import OpenNoise
from .field import TOP, Calibration, Fields, MagneticField
from .survey import Survey

UNIT = Block("mag_unit", lasting=True, watched=False, limits=(-40.0, 40.0))  # its logarithm
IRON = Block("mag_iron", 9, lasting=True, watched=False, limits=(-9.0, 9.0))  # 0 until there is a calibration
CENTRE = Block("mag_centre", 3, lasting=True)
VERTICAL = Block("mag_vertical", lasting=True, watched=False)
NORTH = Block("mag_north", axes=ABOUT_UP, lasting=True)
DELAY = Block("mag_delay", lasting=True, limits=(-0.6, 2.0))
CALIBRATION = (UNIT, IRON, CENTRE, VERTICAL, NORTH)

DISTURBED = "the magnetometer's field is disturbed, as by steel or a motor"
WRONG = Fault("COMPASS_WRONG", 3.0, "a disturbed magnetometer", f"{DISTURBED}, and is left out")
STEPPED = Fault("COMPASS_STEPPED", 6.0, "a change of the vehicle's magnetism", f"{DISTURBED}, and is learnt again")
COMPASS = Source("magnetometer", WRONG, noise=OpenNoise)

# Physics
PRIORS = (Prior(0.0), Prior(0.1), Prior(0.5, walk=3e-4), Prior(2.0, walk=0.001), Prior(radians(30.0), walk=1e-4))
ANOMALY = radians(0.02)  # per root metre, by which the field's direction changes on the way
DELAY_SIGMA = 0.05  # s
FINEST, FIRST_NOISE, MOST_NOISE, ERROR_TIME = 0.01, 0.07, 0.3, 2.0  # of the noise, and the s for which an error lasts
FAULT_SIZE = 0.5
ELSEWHERE = radians(10.0)  # sigma of a heading at a place where no motion has checked the field

# Limits
SURVEY_PERIOD = 1.0  # s
KNOWN_HEADING = radians(20.0)  # sigma, from which the attitude is of use to the survey
KNOWN_CENTRE = 0.15  # sigma, from which the calibration holds in every heading
SAME_FIELD = 0.15  # by which the strength of its level part, and its vertical part, may differ


class CompassAid(Aid[MagneticField]):
    """The model is that of `Calibration`. The declination is a state, so the heading stays true."""

    name, feed, takes, sources = "magnetometer", Fields, MagneticField, (COMPASS,)
    blocks, delays = (*CALIBRATION, DELAY), (DELAY,)
    jumps = (Jump(STEPPED, CENTRE, 0.3, walk=0.003),)
    options, kept_in = ("use_mag",), "mag_calibration"

    def priors(self, first: MagneticField) -> list[Prior]:
        """An earlier calibration takes the place of these zeros."""
        self._survey, self._last_at, self._surveyed_at = Survey(), inf, -inf
        return [*PRIORS, Prior(DELAY_SIGMA)]

    @property
    def _calibration(self) -> Calibration | None:
        return _calibration_of([self.kalman[each] for each in CALIBRATION])

    def predict(self, observation: MagneticField, step: Step) -> None:
        """Begin with the north that fits this filter, so that only motion tells the headings apart. Go on surveying."""
        kalman, t, first = self.kalman, observation.t - self.kalman[DELAY], self._last_at == inf
        interval, self._last_at = min(abs(observation.t - self._last_at), 1.0), observation.t
        rotation, present = Then(kalman, step.history.at(t)).rotation, self._calibration
        if first and present:
            kalman.reset(NORTH, PRIORS[-1]._replace(value=present.north_under(rotation, observation)))
        kalman.widen(NORTH, ANOMALY**2 * kalman.speed * interval)
        if not (step.proved and step.trusted and kalman.yaw_variance < KNOWN_HEADING**2):
            return
        self._survey.add(rotation, observation, interval)
        if abs(t - self._surveyed_at) > SURVEY_PERIOD:
            self._surveyed_at = t
            if found := self._survey.better_than(present):
                values = (log(found.unit), found.iron.ravel(), *found[2:])
                for block, prior, value in zip(CALIBRATION, PRIORS, values):
                    kalman.reset(block, prior._replace(value=value))

    def model(self, observation: MagneticField, then: Then, step: Step) -> Measurement | None:
        """It counts for nothing until there is a calibration."""
        if (calibration := self._calibration) is None or not step.trusted:
            return None
        (unit, iron, centre, vertical, north), earth = calibration, calibration.earth
        to_sensor, on_body = iron.dot(then.rotation.T), earth.dot(then.rotation)
        turning = on_body - vertical * TOP
        H = {
            ATTITUDE: to_sensor.dot(skew(*earth.tolist())),
            IRON: np.kron(np.eye(3), turning),
            CENTRE: np.eye(3),
            VERTICAL: to_sensor[:, 2] - iron[:, 2],
            NORTH: to_sensor.dot((-sin(north), cos(north), 0.0)),
        }
        return Measurement(
            {COMPASS: ALL},
            np.divide(observation[1:], unit) - iron.dot(turning) - centre,
            H,
            [FINEST**2] * 3,
            rate=iron.dot(skew(*on_body.tolist()).dot(then.rate)),
            error_time=ERROR_TIME,
            fault_size=FAULT_SIZE,
            stated=[FIRST_NOISE**2] * 3,
            most_noise=[MOST_NOISE**2] * 3,
        )

    @classmethod
    def is_calibrated(cls, learnt: Mapping[str, Learnt]) -> bool:
        """The vehicle must have pointed all round."""
        whole = all(each.name in learnt for each in CALIBRATION)
        return whole and any(learnt[IRON.name].values) and max(learnt[CENTRE.name].sigmas) < KNOWN_CENTRE

    @classmethod
    def first_heading(cls, learnt: Mapping[str, Learnt], observation: MagneticField, force: Vector) -> Heading | None:
        """Return the heading at rest, unless the field has another strength or dip than the calibration has had."""
        if not cls.is_calibrated(learnt):
            return None
        calibration = _calibration_of([np.squeeze(learnt[each.name].values) for each in CALIBRATION])
        if calibration is None:
            return None
        ahead, left, up = matrix(levelled(force)).dot(calibration.on_body(observation))
        if max(abs(hypot(ahead, left) - 1.0), abs(up - calibration.vertical)) > SAME_FIELD:
            return None
        return Heading(0.0, 0.5 * pi - calibration.north + atan2(left, ahead), ELSEWHERE, FROM_COMPASS, once=True)


def _calibration_of(values: list[Array]) -> Calibration | None:
    unit, iron, centre, vertical, north = values
    axes = np.reshape(iron, (3, 3))
    if abs(np.linalg.det(axes)) < 1e-3:
        return None
    return Calibration(exp(unit), axes, np.array(centre), float(vertical), float(north))
