"""The body attitude of vehicles other than aircraft with wings, and how far to trust it."""

from __future__ import annotations

from math import atan2, hypot, pi, radians, sqrt, tau

from ..motion.method import Motion
from ..samples import Vector
from ..settings import Settings
from ..tuning import FITTED, SurfaceTuning
from .gear import Gear
from .wind import Wind

# Limits
CLEAR = 6.0  # times its noise, from which a velocity can show a change of gear
UNSURE = radians(100.0)  # sigma of a heading whose sense is not known
UNKNOWN_HEADING, UNKNOWN_TILT = pi / sqrt(3.0), radians(25.0)  # the sigma of any heading; of a multirotor's lean

# Physics
ROTOR_DRAG = 0.25  # m/s^2 per m/s through the air, against which a multirotor leans

ONLY_A_COURSE = (
    "this vehicle need not point where it goes: from GNSS alone it has only a course and a climb, and the sigmas of "
    "its heading, pitch and roll say so; the fusion with an IMU finds them"
)


class FreeVehicle:
    """A multirotor, or whatever else moves in any direction. Its path shows nothing of its attitude."""

    def interrupt(self, duration: float) -> None:
        """Note `duration` at rest or unseen, which changes nothing."""

    def attitude(
        self, motion: Motion, force: Vector, wind: Wind, interval: float, wheel_sense: int = 0
    ) -> tuple[Vector, Vector]:
        """Return a level body along the course, under the sigmas of a guess."""
        east, north, _ = motion.velocity
        tilt = UNKNOWN_TILT + atan2(hypot(force[0], force[1]) + ROTOR_DRAG * hypot(east, north), force[2])
        return (atan2(east, north) % tau, 0.0, 0.0), (UNKNOWN_HEADING, tilt, tilt)


class SurfaceVehicle:
    """Heading from the course and level roll; on land, pitch from the slope."""

    def __init__(
        self, marine: bool, plain: bool, fit: SurfaceTuning = FITTED.surface, current: float = Settings.current
    ) -> None:
        """With `plain`, heading and pitch are the course and climb, and only the sigmas are added."""
        self._fit, self._current = fit, current
        self._marine = marine
        self._plain = plain
        self._gear = Gear()

    def interrupt(self, duration: float) -> None:
        """Note `duration` at rest or unseen."""
        self._gear.wait(duration)

    def attitude(
        self, motion: Motion, force: Vector, wind: Wind, interval: float, wheel_sense: int = 0
    ) -> tuple[Vector, Vector]:
        """Return (heading, pitch, roll) and their sigmas. `wheel_sense` is 1 forward, -1 backward, or 0."""
        (east, north, up), (_, across_variance, up_variance) = motion.velocity, motion.velocity_variance
        speed, course, gear, fit = hypot(east, north), atan2(east, north), self._gear, self._fit
        gear.update(course, speed, interval, clear=speed * speed > CLEAR**2 * across_variance)
        if wheel_sense and not self._marine:
            gear.settle(backward=wheel_sense < 0)
        turned = gear.backward and not self._plain
        sideways = (force[0] * north - force[1] * east) / speed
        heading_variance = (across_variance + (fit.delay * sideways) ** 2) / (speed * speed)
        if not gear.sure or gear.backward != turned:
            heading_variance += UNSURE**2
        heading = (course + (pi if turned else 0.0) + tau) % tau
        slope = atan2(up, speed)
        if self._marine:
            # At less than twice the current, the boat may be pointing anywhere, even upstream.
            drift = self._current / speed
            heading_variance += fit.leeway**2 + (drift * (1.0 + (2.1 * drift) ** 4)) ** 2
            pitch = slope if self._plain else 0.0
            return (heading, pitch, 0.0), (sqrt(heading_variance), hypot(fit.boat_pitch, pitch), fit.boat_roll)
        noise = up_variance / (speed * speed)
        believed = 1.0 if self._plain else fit.slope**2 / (fit.slope**2 + noise)
        pitch = believed * (-slope if turned else slope)
        pitch_variance = believed * noise + fit.suspension**2 + (0.0 if gear.sure else pitch * pitch)
        # Ground that slopes along the path also slopes across it, as often as not.
        roll_variance = fit.camber**2 + (fit.lean * sideways) ** 2 + 0.25 * pitch * pitch
        return (heading, pitch, 0.0), (sqrt(heading_variance + fit.slip**2), sqrt(pitch_variance), sqrt(roll_variance))
