"""The body attitude of vehicles on land and water, and how far to trust it."""

from __future__ import annotations

from math import atan2, hypot, pi, radians, sqrt, tau

from .gear import Gear
from .motion import Motion
from .samples import Vector
from .wind import Wind

UNSURE = radians(100.0)  # sigma of a heading whose sense is not known

SLIP = radians(1.5)
DELAY = 0.3  # s
SLOPE = radians(8.0)  # sigma of a road's slope before it is measured
SUSPENSION = radians(2.5)  # squat, dive, load and mounting
CAMBER = radians(2.5)
LEAN = radians(0.5)  # per m/s^2 of sideways acceleration

CURRENT = 0.5  # m/s
LEEWAY = radians(5.0)
BOAT_PITCH = radians(4.0)
BOAT_ROLL = radians(10.0)


class SurfaceVehicle:
    """Heading from the course and level roll; on land, pitch from the slope."""

    def __init__(self, marine: bool, plain: bool) -> None:
        """With `plain`, heading and pitch are the course and climb, and only the sigmas are added."""
        self._marine = marine
        self._plain = plain
        self._gear = Gear()

    def interrupt(self, duration: float) -> None:
        """Note `duration` at rest or unseen."""
        self._gear.wait(duration)

    def attitude(self, motion: Motion, force: Vector, wind: Wind, interval: float) -> tuple[Vector, Vector]:
        """Return (heading, pitch, roll) and their sigmas."""
        (east, north, up), _, (_, across_variance, up_variance), _ = motion
        speed, course, gear = hypot(east, north), atan2(east, north), self._gear
        gear.update(course, speed, interval)
        turned = gear.backward and not self._plain
        sideways = (force[0] * north - force[1] * east) / speed
        heading_variance = (across_variance + (DELAY * sideways) ** 2) / (speed * speed)
        if not gear.sure or gear.backward != turned:
            heading_variance += UNSURE**2
        heading = (course + (pi if turned else 0.0) + tau) % tau
        slope = atan2(up, speed)
        if self._marine:
            heading_variance += LEEWAY**2 + (CURRENT / speed) ** 2
            pitch = slope if self._plain else 0.0
            return (heading, pitch, 0.0), (sqrt(heading_variance), hypot(BOAT_PITCH, pitch), BOAT_ROLL)
        noise = up_variance / (speed * speed)
        believed = 1.0 if self._plain else SLOPE**2 / (SLOPE**2 + noise)
        pitch = believed * (-slope if turned else slope)
        pitch_variance = believed * noise + SUSPENSION**2 + (0.0 if gear.sure else pitch * pitch)
        # Ground that slopes along the path also slopes across it, as often as not.
        roll_variance = CAMBER**2 + (LEAN * sideways) ** 2 + 0.25 * pitch * pitch
        return (heading, pitch, 0.0), (sqrt(heading_variance + SLIP**2), sqrt(pitch_variance), sqrt(roll_variance))
