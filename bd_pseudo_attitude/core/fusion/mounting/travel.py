"""What the direction of travel shows of the IMU's yaw."""

from __future__ import annotations

from cmath import phase, rect, sqrt
from math import inf, radians

from ...body.gear import FORWARD_SPEED, SURE_LEAD
from ...settings import Settings
from ..aiding.constraints import CONSTRAINT
from ..bank.alignment import Alignment
from ..bank.direction import CRAB
from ..step import LIMIT, Step
from .tilt import TiltCheck

# Limits
PROOF_DISTANCE = 0.5  # m
SLIP, DRIFT = radians(2.5), radians(15.0)  # on wheels, and in wind or current
ASTERN_DISTANCE = 150.0  # m more backward than forward
FASTEST_ASTERN, FASTEST_ASTERN_AFLOAT = 10.0, 4.0  # m/s


class TravelCheck:
    """A vehicle that has once travelled along its axis has proved its mounting, but for which end is the front.

    Complex numbers are vectors on the body's axes, forward + i left.
    """

    def __init__(self, settings: Settings) -> None:
        self._on_wheels = on_wheels = settings.vehicle == "ground"
        self._fastest_astern = FASTEST_ASTERN_AFLOAT if settings.vehicle == "marine" else FASTEST_ASTERN
        self._slip = SLIP if on_wheels else DRIFT
        self._front_proved = False
        self.proved = False
        self.along = False  # whether nothing in the travel speaks against the mounting
        self.across = self.astern = False  # what does
        self.forget()

    def forget(self) -> None:
        """Drop the travel of a filter that is given up."""
        self._axis = 0j  # the weighted sum of the displacements with their angles doubled, so that reversing adds to it
        self._forward = 0j  # the sum of those that were too fast for reverse
        self._by_wheels = 0j  # the sum of those with the wheels' sign, each turned to be forward by it
        self._net = 0j
        self.tolerance = inf  # by which `direction` may be off the axis. It rests on the best of the headings
        self._along_distance = 0.0
        self.tilt = TiltCheck()

    @property
    def off_axis(self) -> bool:
        """Whether anything in the travel speaks against the mounting."""
        return self.across or self.astern or self.tilt.tilted

    @property
    def gear_known(self) -> bool:
        """Whether the speed has shown which way is forward. The wheels cannot, as their sign may be wrong too."""
        return abs(self._forward) > PROOF_DISTANCE

    @property
    def wheels_agree(self) -> bool | None:
        """Whether the wheels take `direction` for forward; None if they have not turned."""
        if self.direction is None or abs(self._by_wheels) < PROOF_DISTANCE:
            return None
        return (self._by_wheels * rect(1.0, -self.direction)).real > 0.0

    @property
    def direction(self) -> float | None:
        """The angle to the left at which the vehicle goes forward or, while its gear is not known, has mostly gone."""
        axis, sense = sqrt(self._axis), self._forward if self.gear_known else self._net
        return phase(axis if (sense * axis.conjugate()).real >= 0.0 else -axis) if axis else None

    def update(self, alignment: Alignment, step: Step) -> None:
        """Judge the leader's travel at this step. Only a heading that owes nothing to the prior proves anything."""
        leader, found = alignment.leader, alignment.found_by_motion
        travel = leader.direction.travel
        self.across, self.along = False, self.proved or not self._on_wheels
        if not leader.direction.applies:
            self.proved |= found
            return
        if travel is None:
            return
        ahead, left, variance = travel
        velocity = complex(ahead, left)
        if travel.clear:
            along = left * left < (CRAB * ahead) ** 2 + variance
        else:  # a crawl, which only the constraint gives a direction
            along = leader.uses(CONSTRAINT) and self._axis.real >= 0.0
        yaw_variance = abs(leader.kalman.yaw_variance) + 1e-9
        variance += abs(velocity) ** 2 * yaw_variance
        self.along |= along
        self.across = not self.proved and left * left > (CRAB * ahead) ** 2 + LIMIT * variance
        if not found:
            return
        moved = velocity * step.imu.duration
        self.tolerance = max(self._slip, min(self.tolerance, 2.0 * yaw_variance**0.5))
        if self._on_wheels and travel.clear and not leader.contradicted:
            self.tilt.add(leader.kalman, step)
        self._axis, self._net = self._axis + moved * moved / (abs(moved) * yaw_variance), self._net + moved
        if abs(velocity) > self._fastest_astern:
            self._forward += moved
        self._by_wheels += step.gear * moved
        self._along_distance += along * abs(moved)
        self.proved |= self._along_distance > PROOF_DISTANCE
        if along and (ahead > FORWARD_SPEED or self._net.real > SURE_LEAD or self._by_wheels.real > PROOF_DISTANCE):
            self._front_proved = True
        backward = min(self._forward.real, self._by_wheels.real) < -PROOF_DISTANCE or (
            self._on_wheels and self._net.real < -ASTERN_DISTANCE
        )
        self.astern = backward and not self._front_proved
