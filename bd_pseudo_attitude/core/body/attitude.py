"""From the motion at each epoch to its estimate."""

from __future__ import annotations

from math import hypot, pi, radians

from ..formulas import path_angles
from ..frames import QuaternionSeries
from ..motion.tracker import CheckedEpoch
from ..samples import Estimate, Status, record
from ..settings import FREE_VEHICLES, Settings
from ..tuning import FITTED, WindTuning
from .aircraft import Aircraft
from .sparse import DENSE, UnseenTurns
from .standstill import StandstillDetector
from .surface import FreeVehicle, SurfaceVehicle
from .wind import Wind, WindFilter

# Limits
WRONG_AXES = 1.5  # rad added to the heading's sigma while the course contradicts the fixes
WRONG_ROLL, WRONG_PITCH = radians(20.0), radians(5.0)  # likewise; a hung velocity reads as level flight


class WindTracker:
    """Feeds a WindFilter with the epochs in which the aircraft may be flying."""

    def __init__(self, threshold: float, sense: float = 1.0, fit: WindTuning = FITTED.wind) -> None:
        self._threshold = threshold
        self._filter = WindFilter(sense, fit)
        self._unseen: float | None = None

    def update(self, step: CheckedEpoch) -> Wind:
        """Return the wind after `step`."""
        if (motion := step.motion) is not None:
            moving = step.speed >= self._threshold
            if step.unseen is not None or not moving:
                self._unseen = (self._unseen or 0.0) + (step.unseen or 0.0) + step.interval
            if moving and self._unseen is not None:
                self._filter.interrupt(motion.velocity, self._unseen)
                self._unseen = None
            elif moving:
                self._filter.update(motion.velocity, motion.velocity_variance[0], step.interval)
        return self._filter.wind


class AttitudeModel:
    """Applies the speed rule, the paper's formulas and the vehicle's body model."""

    def __init__(self, settings: Settings) -> None:
        plain, tuning = settings.method == "paper", settings.constants
        self._wind_fit = tuning.wind
        self._threshold = settings.speed_threshold
        self._flies = settings.vehicle == "fixed_wing"
        self._body = (
            Aircraft(radians(settings.angle_of_attack_deg), plain, tuning, radians(settings.lift_curve))
            if self._flies
            else FreeVehicle()
            if settings.vehicle in FREE_VEHICLES
            else SurfaceVehicle(settings.vehicle == "marine", plain, tuning.surface, settings.current)
        )
        self._wind = WindTracker(self._threshold, fit=tuning.wind) if self._flies and not plain else None
        self._unseen = UnseenTurns(self._flies)
        self._moving = StandstillDetector(self._threshold)
        self._quaternions = QuaternionSeries(settings.output_convention)
        self._body_quaternions = QuaternionSeries(settings.output_convention)

    def estimate(self, step: CheckedEpoch, wind: Wind | None = None) -> Estimate:
        """Return the estimate for `step`. Without `wind`, it is learnt from the epochs so far."""
        t, status, measured_speed, motion, interval, unseen, place, wrong_course, wrong_climb, _, wheel_sense = step
        if motion is None:
            return Estimate(t, Status.TOO_SLOW if measured_speed < self._threshold else status, measured_speed)
        if unseen is not None:
            self._body.interrupt(unseen)
        velocity = motion.velocity
        speed = hypot(velocity[0], velocity[1])
        if wind is None:
            wind = self._wind.update(step) if self._wind else Wind.unknown(speed, self._wind_fit)
        if not self._moving.update(motion, measured_speed):
            self._body.interrupt(interval)
            return Estimate(t, Status.TOO_SLOW, measured_speed)
        force = place.specific_force(velocity, motion.acceleration)
        if isinstance(self._body, Aircraft):
            body = self._body.attitude(motion, force, wind, interval, place.density)
        else:
            body = self._body.attitude(motion, force, wind, interval, wheel_sense)
        if body is None:
            return Estimate(t, Status.AEROBATIC, speed)
        (heading, pitch, roll), sigmas = body
        course, climb, bank, _ = path_angles(velocity, force)
        if interval > DENSE:
            sigmas = self._unseen.widen(sigmas, course, speed, interval)
        else:
            self._unseen.interrupt()
        heading_sigma, pitch_sigma, roll_sigma = sigmas
        if not self._flies:
            bank = 0.0
        if wrong_course:
            heading_sigma, roll_sigma = heading_sigma + WRONG_AXES, roll_sigma + abs(roll) + WRONG_ROLL * self._flies
        if wrong_course or wrong_climb:
            pitch_sigma += abs(pitch) + WRONG_PITCH
        if heading_sigma + pitch_sigma + roll_sigma > pi:
            heading_sigma, pitch_sigma, roll_sigma = min(heading_sigma, pi), min(pitch_sigma, pi), min(roll_sigma, pi)
        return record(Estimate, (
            t, status, speed, course, climb, bank, heading, pitch, roll,
            heading_sigma, pitch_sigma, roll_sigma,
            (wind.east, wind.north) if wind.known else None,
            self._quaternions.next(course, climb, bank),
            self._body_quaternions.next(heading, pitch, roll),
        ))  # fmt: skip
