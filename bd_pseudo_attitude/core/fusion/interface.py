"""The fusion's settings and results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from math import degrees, nan, pi, radians
from typing import TYPE_CHECKING, NamedTuple

from ..errors import SettingsError
from ..frames import from_quaternion, to_quaternion, to_rpy
from ..geodetic import Geodetic
from ..options import check_options, option
from ..samples import Array, Quaternion, Vector, WheelSpeed

if TYPE_CHECKING:
    from .bank.explanations import Cause

UNSET = -999.0
FROM_IMU, RECALLED = "initial_heading_from_imu", "the heading in which it was left"  # two sources of a first heading
FROM_COMPASS = "the magnetometer's heading"  # and a third
ODOMETRY_ANGLES = ("external_odom_roll_deg", "external_odom_pitch_deg", "external_odom_yaw_deg")
ODOMETRY_ARM, ODOMETRY_SCALE = (
    ("external_odom_forward", "external_odom_left", "external_odom_up"),
    "external_odom_scale",
)
TURN, ARM, SCALE, DOUBT = (-360.0, 360.0), (-100.0, 100.0), (-1000.0, 1000.0), (0.0, 45.0)


@dataclass(frozen=True)
class FusionSettings:
    """What the fusion needs beyond the estimator's Settings. The three angles are those of a URDF joint."""

    imu_roll_deg: float = option(0.0, "Roll of the IMU's axes in the forward-left-up body.", limits=TURN)
    imu_pitch_deg: float = option(0.0, "Pitch of the IMU's axes in that body; positive is x down.", limits=TURN)
    imu_yaw_deg: float = option(0.0, "Yaw of the IMU's axes in that body; positive is x to the left.", limits=TURN)
    antenna_forward: float = option(0.0, "Metres from the IMU forward to the antenna.", limits=ARM)
    antenna_left: float = option(0.0, "Metres from the IMU left to the antenna.", limits=ARM)
    antenna_up: float = option(0.0, "Metres from the IMU up to the antenna.", limits=ARM)
    publish_before_heading: bool = option(False, "Give roll and pitch before the heading is known, under a wide sigma.")
    accel_scale: float = option(1.0, "Factor on the IMU's forces: 9.80665 for g, negative for a phone's.", limits=SCALE)
    gyro_scale: float = option(1.0, "Factor on the IMU's rates: 0.0174533 for deg/s; it may be negative.", limits=SCALE)
    origin_latitude_deg: float = option(
        0.0, "Of the map's origin; with longitude 0 too, the first fix.", limits=(-90.0, 90.0)
    )
    origin_longitude_deg: float = option(0.0, "Of the map's origin.", limits=(-180.0, 360.0))
    origin_altitude: float = option(0.0, "Of that origin, in m, counted as the fixes' is.", limits=(-1000.0, 100_000.0))
    initial_heading_deg: float = option(
        UNSET, "The heading at the start, clockwise from true north; below -360 for none.", limits=(UNSET, 360.0)
    )
    heading_offset_deg: float = option(0.0, "Added to a second antenna's heading to give the body's.", limits=TURN)
    ignore_urdf: bool = option(False, "Take the mounting and the lever arm as they are set, even where that is 0.")
    remove_gravity_vector: bool = option(False, "Give the acceleration without gravity, in place of the force.")
    fix_accuracy: float = option(
        0.0, "The horizontal sigma in m of fixes that state none; 0 takes them for plain ones.", limits=(0.0, 1000.0)
    )
    wheel_scale: float = option(1.0, "Factor on the wheels' speed; it may be negative.", limits=SCALE)
    initial_heading_from_imu: bool = option(False, "Take the yaw in the IMU's own orientation for a first heading.")
    mounting_tilt_sigma_deg: float = option(0.0, "Of the IMU's roll and pitch; the output adds it.", limits=DOUBT)
    mounting_yaw_sigma_deg: float = option(0.0, "Of the IMU's yaw; the output adds it.", limits=DOUBT)
    steady_clock: bool = option(False, "The stamps' clock is never set, so time has passed in any jump of them.")
    external_odom_roll_deg: float = option(0.0, "Roll of the odometry's sensor in the body.", limits=TURN)
    external_odom_pitch_deg: float = option(0.0, "Pitch of that sensor; positive is x down.", limits=TURN)
    external_odom_yaw_deg: float = option(0.0, "Yaw of that sensor; positive is x to the left.", limits=TURN)
    external_odom_forward: float = option(0.0, "Metres from the IMU forward to that sensor.", limits=ARM)
    external_odom_left: float = option(0.0, "Metres from the IMU left to that sensor.", limits=ARM)
    external_odom_up: float = option(0.0, "Metres from the IMU up to that sensor.", limits=ARM)
    external_odom_scale: float = option(1.0, "Factor on the odometry's distances.", limits=(1e-4, 1e4))
    use_mag: bool = option(False, "Take the magnetometer, which is calibrated as the vehicle goes.")
    mag_calibration: str = option("", "What bd-attitude calibrate has learnt of the magnetometer.")
    ignore_sources: str = option("", "The sources to leave out, such as wheels,barometer.")

    def __post_init__(self) -> None:
        check_options(self)
        for name in ("accel_scale", "gyro_scale", "wheel_scale"):
            if not getattr(self, name):
                raise SettingsError(f"{name} must not be 0")
        if self.ignore_sources or self.mag_calibration:  # the list of the aids, which knows them, imports this module
            from .lasting.kept import learnt_in
            from .sources import ignored_by

            ignored_by(self)
            learnt_in(self)

    def scaled(self, rate: Vector, force: Vector) -> tuple[Vector, Vector]:
        """Return the readings in rad/s and m/s^2."""
        (gx, gy, gz), (ax, ay, az), gyro, accel = rate, force, self.gyro_scale, self.accel_scale
        return (gyro * gx, gyro * gy, gyro * gz), (accel * ax, accel * ay, accel * az)

    def scaled_wheels(self, twist: WheelSpeed) -> WheelSpeed:
        """Return the twist in m/s."""
        return WheelSpeed(twist.t, self.wheel_scale * twist.speed, self.wheel_scale * twist.left, twist.yaw_rate)

    @property
    def mounting(self) -> Quaternion | None:
        """The rotation from the sensor's axes to the body's, or None if they are the same."""
        return _mounting(self.imu_roll_deg, self.imu_pitch_deg, self.imu_yaw_deg)

    @property
    def external_odom_mounting(self) -> Quaternion | None:
        """The same for the odometry's sensor."""
        return _mounting(self.external_odom_roll_deg, self.external_odom_pitch_deg, self.external_odom_yaw_deg)

    @property
    def external_odom_arm(self) -> Vector:
        """That sensor's place from the IMU, on the body's axes."""
        return self.external_odom_forward, self.external_odom_left, self.external_odom_up

    def with_mounting(self, mounting: Quaternion, digits: int) -> FusionSettings:
        """Return the settings with the angles of that rotation, in degrees to so many decimals."""
        roll, pitch, yaw = angles_of(mounting, digits)
        return replace(self, imu_roll_deg=roll, imu_pitch_deg=pitch, imu_yaw_deg=yaw)

    @property
    def mounting_variances(self) -> tuple[float, float]:
        """Those of the mounting's tilt and of its yaw."""
        return radians(self.mounting_tilt_sigma_deg) ** 2, radians(self.mounting_yaw_sigma_deg) ** 2

    @property
    def initial_heading(self) -> float | None:
        """The heading at the start, if it is given."""
        return radians(self.initial_heading_deg) if self.initial_heading_deg >= TURN[0] else None

    @property
    def origin(self) -> Geodetic | None:
        """The map's origin, if it is fixed."""
        origin = Geodetic(*map(float, (self.origin_latitude_deg, self.origin_longitude_deg, self.origin_altitude)))
        return origin if any(origin[:2]) else None

    @property
    def lever_arm(self) -> Vector:
        """The antenna's place from the IMU, on the body's axes."""
        return self.antenna_forward, self.antenna_left, self.antenna_up


def _mounting(roll_deg: float, pitch_deg: float, yaw_deg: float) -> Quaternion | None:
    if not (roll_deg or pitch_deg or yaw_deg):
        return None
    return to_quaternion(0.5 * pi - radians(yaw_deg), -radians(pitch_deg), radians(roll_deg))


def angles_of(mounting: Quaternion, digits: int) -> Vector:
    """Return the roll, the pitch and the yaw of a URDF joint, in degrees to so many decimals."""
    roll, pitch, yaw = (round(degrees(each), digits) + 0.0 for each in to_rpy(*from_quaternion(mounting)))
    return roll, pitch, yaw


class FusionStatus(str, Enum):
    """Whether an IMU sample has an attitude and, if not, why."""

    OK = "ok"
    STARTING = "starting"
    NO_GNSS = "no_gnss"
    NO_HEADING = "no_heading"
    NOT_FINITE = "not_finite"
    DUPLICATE = "duplicate"
    OUT_OF_ORDER = "out_of_order"
    GAP = "gap"
    FROZEN = "frozen"
    SATURATED = "saturated"
    BAD_UNITS = "bad_units"
    MISALIGNED = "misaligned"
    OTHER_CLOCK = "other_clock"
    DIVERGED = "diverged"

    def __str__(self) -> str:
        return self.value


OK = FusionStatus.OK
WAITING = (FusionStatus.STARTING, FusionStatus.NO_GNSS, FusionStatus.NO_HEADING)  # which are no faults


class Findings(NamedTuple):
    """What is amiss with the input, although there may still be an attitude. The monitor puts it into words."""

    causes: Sequence[Cause] = ()  # the explanations of a misfit that have won
    open_causes: Sequence[Cause] = ()  # the others, which are not ruled out yet
    clock_offset: float = 0.0  # s by which the receiver's stamps are ahead of the IMU's, if that is too much
    delay: float = 0.0  # of the receiver
    poor_fit: bool = False  # whether the IMU's noise has had to be raised far
    wheel_factor: float = 1.0  # the wheel_scale that would be right, per the one that is set
    wheel_scale: float = 1.0  # the one that is set
    heading_complaint: str = ""
    gnss_age: float = 0.0
    accel_noise: float = 0.0  # m/s per root second
    spikes: bool = False
    can_survey: bool = True  # whether the library is there that measuring a mounting needs
    constant_imu: bool = False
    no_orientation: bool = False  # whether the IMU has none, although it is to give the first heading
    accel_bias: Vector = (0.0, 0.0, 0.0)
    complaints: Sequence[str] = ()  # of samples that are of no use
    gyro_factor: float = 1.0  # the gyro_scale that would be right, per the one that is set
    gyro_scale: float = 1.0  # the one that is set


class Hindrance(NamedTuple):
    """Why there is no attitude, in one word and in a sentence."""

    status: FusionStatus
    reason: str


class FusedAttitude(NamedTuple):
    """The result for one IMU sample. The angles are the body's; all that follows them is on the sensor's axes.

    Unless `valid`, the angles are NaN and the rest None, but for roll and pitch with `publish_before_heading`.
    """

    t: float
    status: FusionStatus
    heading: float = nan
    pitch: float = nan
    roll: float = nan
    heading_sigma: float = nan
    pitch_sigma: float = nan
    roll_sigma: float = nan
    quaternion: Quaternion | None = None  # from the sensor to the world of the output convention
    rate: Vector | None = None  # less the gyro's bias and scale error
    force: Vector | None = None  # less the accelerometer's bias, and gravity with `remove_gravity_vector`

    @property
    def valid(self) -> bool:
        """Whether all three angles are known."""
        return self.status is OK

    @property
    def angles(self) -> Vector:
        """Heading, pitch and roll."""
        return self.heading, self.pitch, self.roll

    @property
    def sigmas(self) -> Vector:
        """The sigmas of heading, pitch and roll."""
        return self.heading_sigma, self.pitch_sigma, self.roll_sigma


class Navigation(NamedTuple):
    """Where the IMU is and how it moves, at one of its samples."""

    site: Geodetic | None  # None, and the position's sigmas without meaning, if there has been no fix
    velocity: Vector  # east, north, up
    position_sigma: float  # on the worse level axis
    has_altitude: bool  # if not, the fixes have had none, and the site's is counted from 0
    position_covariance: Array  # (3, 3): east, north, up
    velocity_covariance: Array  # (3, 3), on the body's axes
    attitude: Quaternion  # from the forward-left-up body to east-north-up
    rate: Vector  # on the body's axes
    rate_variance: float  # of one sample, on each axis


class Calibration(NamedTuple):
    """What the fusion has learnt of its sensors. Vectors are on the sensor's axes."""

    gyro_bias: Vector
    accel_bias: Vector
    delay: float  # of a GNSS measurement behind its stamp
    delay_sigma: float
    gyro_noise: float  # rad per root second
    accel_noise: float  # m/s per root second
    velocity_noise: float  # m/s, of the receiver
