"""Conversion between samples or estimates and ROS messages.

Messages are used by their field names alone, so the same code serves rclpy's and those of bags.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import floor, inf, isfinite, nan, sqrt
from typing import Any

from .core.frames import ENU_TO_NED, convert_vector, from_quaternion, is_rotation, rpy_covariance, to_quaternion, to_rpy
from .core.fusion.interface import FusedAttitude
from .core.fusion.rotations import inverse, matrix, normalised, product
from .core.monitor.odometry import Odometry
from .core.samples import (
    UNSTATED_HEADING_SIGMA,
    Estimate,
    Fix,
    Heading,
    ImuOrientation,
    ImuSample,
    Quaternion,
    Reference,
    Sample,
    Vector,
    Velocity,
    WheelSpeed,
)

FIX = "sensor_msgs/msg/NavSatFix"
TWIST = "geometry_msgs/msg/TwistStamped"
TWIST_WITH_COVARIANCE = "geometry_msgs/msg/TwistWithCovarianceStamped"
IMU = "sensor_msgs/msg/Imu"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"

SERVICE_GPS, SERVICE_COMPASS = 1, 4
PLACEHOLDER_VARIANCE = 1.0  # rad^2; MAVROS sends it on every axis unless configured
HARDWARE_ID = "gnss"
AUTOPILOT_AXES = ("_ned", "_frd")  # REP-103's ends of the name of a forward-right-down frame


def status_name(node: str) -> str:
    """Return the name of a node's diagnostic status, in diagnostic_updater's form."""
    return f"{node.lstrip('/')}: attitude"


def seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def fill_stamp(stamp: Any, t: float) -> None:
    """Set a builtin_interfaces/Time, to the nearest time that it can hold."""
    t = min(max(t, -(2.0**31)), 2.0**31 - 1.0) if isfinite(t) else 0.0
    whole = floor(t)
    stamp.sec, stamp.nanosec = whole, min(round((t - whole) * 1e9), 999_999_999)


def read_fix(message: Any, received: float | None) -> Fix:
    """Return the sample in a NavSatFix. Every negative status is no fix: Jazzy added -2."""
    covariance = message.position_covariance
    variance = (float(covariance[0]), float(covariance[4]), float(covariance[8]))
    return Fix(
        seconds(message.header.stamp),
        message.latitude,
        message.longitude,
        message.altitude,
        message.status.status >= 0,
        variance if message.position_covariance_type else None,
        received,
        max(message.status.status, 0),
        message.header.frame_id,
    )


def read_twist(message: Any, received: float | None) -> Velocity:
    """Return the sample in a TwistStamped. The angular part and the frame_id play no role."""
    linear = message.twist.linear
    return Velocity(seconds(message.header.stamp), linear.x, linear.y, linear.z, None, received)


def read_twist_with_covariance(message: Any, received: float | None) -> Velocity:
    """Return the sample in a TwistWithCovarianceStamped."""
    linear, covariance = message.twist.twist.linear, message.twist.covariance
    variance = (float(covariance[0]), float(covariance[7]), float(covariance[14]))
    return Velocity(seconds(message.header.stamp), linear.x, linear.y, linear.z, variance, received)


def read_imu(message: Any, received: float | None) -> Reference | None:
    """Return the attitude in an Imu, if it has one. It is REP-103's, unless the frame's name says otherwise."""
    q, covariance = message.orientation, message.orientation_covariance
    if covariance[0] == -1.0 or not is_rotation((q.x, q.y, q.z, q.w)):
        return None
    yaw, pitch, roll = variances = [float(covariance[index]) for index in (8, 4, 0)]
    stated = all(0.0 < variance < inf for variance in variances) and variances != [PLACEHOLDER_VARIANCE] * 3
    sigma = (sqrt(yaw), sqrt(pitch), sqrt(roll)) if stated else None
    t = seconds(message.header.stamp) or received or 0.0
    convention = "ned" if message.header.frame_id.endswith(AUTOPILOT_AXES) else "enu"
    return Reference(t, *from_quaternion((q.x, q.y, q.z, q.w), convention), sigma)


def read_external_heading(message: Any, received: float | None) -> Heading | None:
    """Return the yaw of a REP-103 Imu as a heading, if it has one."""
    reference, variance = read_imu(message, received), float(message.orientation_covariance[8])
    sigma = sqrt(variance) if variance > 0.0 else UNSTATED_HEADING_SIGMA
    return reference and Heading(reference.t, reference.heading, sigma)


def read_initial_pose(message: Any) -> Heading | None:
    """Return the yaw of a PoseWithCovarianceStamped as the heading now. Its position plays no role."""
    q, variance = message.pose.pose.orientation, float(message.pose.covariance[35])
    if not is_rotation((q.x, q.y, q.z, q.w)):
        return None
    heading, _, _ = from_quaternion((q.x, q.y, q.z, q.w))
    return Heading(0.0, heading, sqrt(variance) if variance > 0.0 else UNSTATED_HEADING_SIGMA, "initialpose", True)


def read_raw_imu(message: Any, received: float | None) -> ImuSample | None:
    """Return the rate and the force in an Imu, unless it has none. Its orientation plays no role."""
    turning, pushing = message.angular_velocity, message.linear_acceleration
    rate, force = (turning.x, turning.y, turning.z), (pushing.x, pushing.y, pushing.z)
    if message.linear_acceleration_covariance[0] == message.angular_velocity_covariance[0] == -1.0 and is_blank(force):
        return None
    return ImuSample(seconds(message.header.stamp), rate, force, received)


def is_blank(force: tuple[float, ...]) -> bool:
    """Tell whether a force is left unfilled. Drivers put a covariance of -1 on real ones too."""
    return not any(force) or not isfinite(sum(force))


def read_orientation(message: Any) -> ImuOrientation | None:
    """Return the orientation in an Imu, if it has one."""
    q, covariance, header = message.orientation, message.orientation_covariance, message.header
    return orientation_of(seconds(header.stamp), header.frame_id, (q.x, q.y, q.z, q.w), covariance)


def orientation_of(t: float, frame: str, quaternion: Quaternion, covariance: Any) -> ImuOrientation | None:
    """Return the same from an Imu's fields. The exact identity without a variance is the message's default."""
    variance = float(covariance[8])
    if covariance[0] == -1.0 or not is_rotation(quaternion) or not (variance or any(quaternion[:3])):
        return None
    if frame.endswith(AUTOPILOT_AXES):
        quaternion = product(ENU_TO_NED, quaternion)
    return ImuOrientation(t, normalised(quaternion), sqrt(variance) if variance > 0.0 else 0.0)


def read_odometry(message: Any, received: float | None) -> WheelSpeed:
    """Return the twist in an Odometry."""
    twist, t = message.twist.twist, seconds(message.header.stamp) or received or 0.0
    return WheelSpeed(t, twist.linear.x, twist.linear.y, twist.angular.z)


READERS: dict[str, Callable[[Any, float | None], Sample | None]] = {
    FIX: read_fix,
    TWIST: read_twist,
    TWIST_WITH_COVARIANCE: read_twist_with_covariance,
    IMU: read_imu,
    ODOMETRY: read_odometry,
}


def fill_fix(message: Any, fix: Fix, service: int) -> None:
    """Put a fix into a NavSatFix, but for the header."""
    message.status.status, message.status.service = (min(fix.quality, 2) if fix.valid else -1), service
    message.latitude, message.longitude, message.altitude = fix.latitude_deg, fix.longitude_deg, fix.altitude
    message.position_covariance[::4] = fix.variance_enu or (0.0, 0.0, 0.0)
    message.position_covariance_type = 2 if fix.variance_enu else 0


def fill_twist(message: Any, velocity: Velocity) -> None:
    """Put a velocity into a TwistStamped or a TwistWithCovarianceStamped, but for the header."""
    twist = message.twist
    if hasattr(twist, "covariance"):
        twist.covariance[0:15:7] = velocity.variance or (0.0, 0.0, 0.0)
        twist = twist.twist
    twist.linear.x, twist.linear.y, twist.linear.z = velocity.x, velocity.y, velocity.z or 0.0


def fill_reference(message: Any, reference: Reference) -> bool:
    """Put a reference into a REP-103 Imu, but for the header, and tell whether it had all three angles."""
    if not isfinite(reference.heading + reference.pitch + reference.roll):
        return False
    _fill_orientation(message, to_quaternion(*reference.angles), reference.sigma or (0.0, 0.0, 0.0))
    return True


def fill_raw_imu(message: Any, sample: ImuSample) -> None:
    """Put a sample into an Imu without an orientation, but for the header."""
    _fill_readings(message, sample.rate, sample.force)
    message.orientation_covariance[0] = -1.0


def fill_fused(message: Any, attitude: FusedAttitude, mounting: Quaternion | None) -> None:
    """Put a fused attitude into an Imu, but for the header and the readings' covariances."""
    target = message.orientation
    target.x, target.y, target.z, target.w = attitude.quaternion or (nan,) * 4
    message.orientation_covariance[:] = sensor_covariance(attitude.sigmas, mounting)
    _fill_readings(message, attitude.rate, attitude.force)


@lru_cache(maxsize=1)  # the sigmas hold for many samples
def sensor_covariance(sigmas: Vector, mounting: Quaternion | None) -> tuple[float, ...]:
    """Return the attitude's covariance on the sensor's axes, row by row.

    A consumer that turns it by the mounting gets that of the body's roll, pitch and yaw.
    """
    covariance = rpy_covariance(*sigmas)
    if mounting:
        back = matrix(inverse(mounting))
        covariance = (back * covariance[::4] @ back.T).ravel().tolist()
    return tuple(covariance)


def fill_body_attitude(message: Any, attitude: FusedAttitude) -> None:
    """Put the body's attitude alone into a REP-103 Imu, but for the header."""
    _fill_orientation(message, to_quaternion(*attitude.angles), attitude.sigmas)


def _fill_readings(message: Any, rate: Any, force: Any) -> None:
    turning, pushing = message.angular_velocity, message.linear_acceleration
    turning.x, turning.y, turning.z = rate
    pushing.x, pushing.y, pushing.z = force


def _fill_orientation(message: Any, quaternion: Any, sigma: tuple[float, ...]) -> None:
    target = message.orientation
    target.x, target.y, target.z, target.w = quaternion
    message.orientation_covariance[:] = rpy_covariance(*sigma)
    message.angular_velocity_covariance[0] = message.linear_acceleration_covariance[0] = -1.0


def fill_pose(message: Any, position: Vector, variance: Vector, attitude: Estimate | FusedAttitude) -> None:
    """Put a position and a body attitude into a PoseWithCovarianceStamped, east-north-up, but for the header."""
    place, target = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, place.z = position
    target.x, target.y, target.z, target.w = to_quaternion(*attitude.angles)
    message.pose.covariance[::7] = (
        *variance,
        attitude.roll_sigma**2,
        attitude.pitch_sigma**2,
        attitude.heading_sigma**2,
    )


def fill_fused_pose(message: Any, odometry: Odometry, attitude: FusedAttitude) -> None:
    """Put a fused pose into a PoseWithCovarianceStamped or an Odometry, east-north-up, but for the header."""
    place, target, covariance = message.pose.pose.position, message.pose.pose.orientation, message.pose.covariance
    place.x, place.y, place.z = odometry.position
    target.x, target.y, target.z, target.w = odometry.attitude
    covariance.reshape(6, 6)[:3, :3] = odometry.position_covariance
    covariance[21::7] = attitude.roll_sigma**2, attitude.pitch_sigma**2, attitude.heading_sigma**2


def fill_odometry(message: Any, odometry: Odometry, attitude: FusedAttitude) -> None:
    """Put a fused pose and the twist on the body's axes into an Odometry, but for the frames and the stamp."""
    fill_fused_pose(message, odometry, attitude)
    linear, angular, covariance = message.twist.twist.linear, message.twist.twist.angular, message.twist.covariance
    linear.x, linear.y, linear.z = odometry.velocity
    angular.x, angular.y, angular.z = odometry.rate
    covariance.reshape(6, 6)[:3, :3], covariance[21::7] = odometry.velocity_covariance, odometry.rate_variance


def fill_attitude(message: Any, estimate: Estimate, convention: str) -> None:
    """Put the pseudo attitude into a QuaternionStamped."""
    target = message.quaternion
    target.x, target.y, target.z, target.w = estimate.quaternion or (nan,) * 4


def fill_imu(message: Any, estimate: Estimate, convention: str) -> None:
    """Put the body attitude into an Imu."""
    _fill_orientation(message, estimate.body_quaternion, estimate.sigmas)


def fill_rpy(message: Any, estimate: Estimate, convention: str) -> None:
    """Put the pseudo attitude into a Vector3Stamped, as roll, pitch and yaw."""
    target = message.vector
    target.x, target.y, target.z = to_rpy(estimate.course, estimate.climb, estimate.bank, convention)


def fill_wind(message: Any, estimate: Estimate, convention: str) -> None:
    """Put the wind into a Vector3Stamped."""
    east, north = estimate.wind or (nan, nan)
    target = message.vector
    target.x, target.y, target.z = convert_vector((east, north, 0.0), convention)


# The node's outputs: name, type, and how to fill it. `imu` is in the body frame, the others in the world's.
OUTPUTS = (
    ("attitude", QUATERNION, fill_attitude),
    ("imu", IMU, fill_imu),
    ("rpy", VECTOR, fill_rpy),
    ("wind", VECTOR, fill_wind),
)
