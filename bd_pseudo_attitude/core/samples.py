"""What goes into the estimator and what comes out."""

from __future__ import annotations

from enum import Enum
from math import nan, radians
from typing import Any, NamedTuple, Protocol, runtime_checkable

Array = Any  # a numpy array; its shape is stated where it is used
Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

# record(Kind, (every field, in order)) is Kind(*fields) at a third of the cost, for what runs at every sample.
record = tuple.__new__


class Fix(NamedTuple):
    """A position. `received` is the time of arrival, which stands in for stamps that are always zero."""

    t: float
    latitude_deg: float
    longitude_deg: float
    altitude: float = nan
    valid: bool = True
    variance_enu: Vector | None = None
    received: float | None = None
    quality: int = 0  # kind of solution: 0 plain, 1 differential, 2 RTK. The position may step when it changes
    antenna: str = ""  # tells receivers that share a topic apart, as frame_id does


class Velocity(NamedTuple):
    """A ground velocity on the axes of `Settings.input_convention`; `z` is None where it is not measured.

    A variance that is None, zero, negative or NaN is unknown. `received` is as for Fix.
    """

    t: float
    x: float
    y: float
    z: float | None = None
    variance: Vector | None = None
    received: float | None = None


class Reference(NamedTuple):
    """A body attitude from another source. An angle that it does not give is NaN."""

    t: float
    heading: float
    pitch: float
    roll: float
    sigma: Vector | None = None  # of heading, pitch and roll

    @property
    def angles(self) -> Vector:
        """Heading, pitch and roll."""
        return self.heading, self.pitch, self.roll


class ImuSample(NamedTuple):
    """Angular rate in rad/s and specific force in m/s^2, on the sensor's axes. Level and at rest, z reads +9.8."""

    t: float
    rate: Vector
    force: Vector
    received: float | None = None


class ImuOrientation(NamedTuple):
    """What an IMU's own filter says: the rotation from the sensor's axes to east-north-up."""

    t: float
    quaternion: Quaternion
    yaw_sigma: float = 0.0  # 0 if it states none


class WheelSpeed(NamedTuple):
    """A ground vehicle's twist on its own axes, as its wheels measure it. A part that is always 0 is not measured."""

    t: float
    speed: float  # forward, negative in reverse. A mere +1 or -1 tells only the gear
    left: float = 0.0
    yaw_rate: float = 0.0  # to the left

    @property
    def goes_sideways(self) -> bool:
        """Whether it is further off the axis than ordinary wheels go. Theirs is then not on the body's axes."""
        return abs(self.left) > 0.3 * abs(self.speed) + 0.02


UNSTATED_HEADING_SIGMA = radians(2.0)


class Heading(NamedTuple):
    """The body's heading from outside, as from a second antenna. One that is given `once` is the heading now."""

    t: float
    heading: float
    sigma: float
    source: str = "external_heading"  # its name in messages
    once: bool = False


@runtime_checkable
class AidSample(Protocol):
    """A named tuple that an aid of the fusion declares for itself."""

    @property
    def t(self) -> float:
        """Its stamp."""

    def _replace(self, *, t: float) -> Any: ...


Sample = Fix | Velocity | Reference | ImuSample | ImuOrientation | WheelSpeed | Heading | AidSample


class Status(str, Enum):
    """Whether an epoch has an attitude and, if not, why."""

    OK = "ok"
    STARTING = "starting"
    TOO_SLOW = "too_slow"
    NO_FIX = "no_fix"
    NOT_FINITE = "not_finite"
    OUT_OF_RANGE = "out_of_range"
    GAP = "gap"
    DUPLICATE = "duplicate"
    OUT_OF_ORDER = "out_of_order"
    OUTLIER = "outlier"
    AEROBATIC = "aerobatic"

    def __str__(self) -> str:
        return self.value


OK = Status.OK  # looking a member up on its Enum is slow before Python 3.12
REASONS = {
    Status.OK: "attitude is valid",
    Status.STARTING: "acceleration needs another epoch",
    Status.TOO_SLOW: "speed is below min_speed or within the receiver's noise",
    Status.NO_FIX: "the receiver reports no fix",
    Status.NOT_FINITE: "the velocity or its stamp is NaN or infinite",
    Status.OUT_OF_RANGE: "the velocity is beyond any vehicle's",
    Status.GAP: "more than max_gap has passed since the last usable epoch",
    Status.DUPLICATE: "the message repeats the last epoch or its stamp",
    Status.OUT_OF_ORDER: "the stamp is older than the last epoch's",
    Status.OUTLIER: "the velocity changed faster than the vehicle can",
    Status.AEROBATIC: "the path is near vertical, or the wing is unloaded or inverted",
}


class Estimate(NamedTuple):
    """The result for one epoch. Unless `valid`, the angles are NaN and the quaternions None."""

    t: float
    status: Status
    speed: float = nan  # over the ground, horizontal
    course: float = nan
    climb: float = nan
    bank: float = nan
    heading: float = nan
    pitch: float = nan
    roll: float = nan
    heading_sigma: float = nan
    pitch_sigma: float = nan
    roll_sigma: float = nan
    wind: tuple[float, float] | None = None  # the air's velocity (east, north), once known
    quaternion: Quaternion | None = None  # pseudo attitude in the output convention
    body_quaternion: Quaternion | None = None

    @property
    def valid(self) -> bool:
        """Whether this epoch has an attitude."""
        return self.status is OK

    @property
    def pseudo_angles(self) -> Vector:
        """Course, climb and bank."""
        return self.course, self.climb, self.bank

    @property
    def angles(self) -> Vector:
        """Heading, pitch and roll."""
        return self.heading, self.pitch, self.roll

    @property
    def sigmas(self) -> Vector:
        """The sigmas of heading, pitch and roll."""
        return self.heading_sigma, self.pitch_sigma, self.roll_sigma
