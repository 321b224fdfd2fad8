"""The mounting as a survey has measured it, in the parameters that would state it."""

from __future__ import annotations

from math import atan2, cos, hypot, pi, radians, sin

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import mat2quat, quat2mat

from ...frames import wrap
from ...samples import Array, Quaternion, Vector
from ..interface import FusionSettings, Hindrance
from .advice import UPWARD, Reading, in_parameters, misaligned, nearest_axis
from .travel import TravelCheck

# Limits
SQUARE = radians(3.0)  # within which a measured tilt is that of an IMU that is mounted square


def _matrix(rotation: Quaternion | None) -> Array:
    x, y, z, w = rotation or (0.0, 0.0, 0.0, 1.0)
    return quat2mat((w, x, y, z))


def _level_mounting(top: Array) -> Array:
    """Return a mounting in which `top`, on the sensor's axes, points up. It is a square one if that nearly does."""
    square = euler2mat(*UPWARD[nearest_axis(top)], 0.0)
    x, y, z = square @ top
    tilt = atan2(hypot(x, y), z)
    return square if tilt < SQUARE else axangle2mat((y, -x, 0.0), tilt) @ square


def upright(up: Vector, mounting: Quaternion | None) -> Quaternion:
    """Return a rotation of the stated body that makes `up` its z axis, and leaves the sensor square if it can."""
    stated = _matrix(mounting)
    w, x, y, z = mat2quat(_level_mounting(stated.T @ up) @ stated.T).tolist()
    return x, y, z, w


def whole_mounting(
    fusion: FusionSettings, reading: Reading, levelling: Quaternion, tops: tuple[Array, Array], travel: TravelCheck
) -> Hindrance:
    """Give every parameter that a survey has found, as it has measured it.

    The travel and the `tops` are on the axes of the stated body after `levelling`. The tops are two measures of the
    vehicle's top, of which the one that leaves the sensor more nearly square is taken.
    """
    surveyed = _matrix(levelling) @ _matrix(fusion.mounting)  # from the sensor to those axes
    top = max((surveyed.T @ travel.tilt.squared(each) for each in tops), key=lambda x: np.abs(x).max() / hypot(*x))
    mounting = _level_mounting(top)
    signs = (
        ("accel_scale", reading.accel_sign, fusion.accel_scale),
        ("gyro_scale", reading.gyro_sign, fusion.gyro_scale),
    )
    scales = "".join(f"{name} {-scale:g}, " for name, sign, scale in signs if sign < 0)
    start, caveat = f"the IMU's {'axes and signs' if scales else 'axes'} are not as stated", ""
    if np.abs(mounting[2]).max() < 1.0 - 1e-9:
        caveat = ". The roll and the pitch suppose that the vehicle was level on the whole"
    if (direction := travel.direction) is None:
        return misaligned(
            f"{start}: they fit {scales}{in_parameters(mat2euler(mounting)[:2])}, but the motion of this vehicle "
            "cannot show where its front is. Set these only together with the imu_yaw_deg at which the IMU is "
            f"mounted{caveat}"
        )
    x, y, _ = mounting @ surveyed.T @ travel.tilt.line_along((cos(direction), sin(direction), 0.0))
    direction = atan2(y, x)
    quarter = 0.5 * pi * round(direction / (0.5 * pi))
    if abs(wrap(direction - quarter)) < travel.tolerance:
        direction = quarter
    else:
        caveat += ". This yaw may be a few degrees off, so measure it on the vehicle"
    forward, backward = (
        scales + in_parameters(mat2euler(euler2mat(0.0, 0.0, x - direction) @ mounting)) for x in (0.0, pi)
    )
    wheels = f", and the wheels' sign is wrong: wheel_scale {-fusion.wheel_scale:g}"
    if travel.wheels_agree is not None:
        forward, backward = (forward, backward + wheels) if travel.wheels_agree else (forward + wheels, backward)
    if travel.gear_known:
        return misaligned(f"{start}: set {forward}{caveat}")
    as_stated = np.allclose(euler2mat(0.0, 0.0, -direction) @ mounting, _matrix(fusion.mounting), atol=SQUARE)
    if as_stated and not scales:
        start = "either the wheels' sign or the IMU's mounting is not as stated"
    return misaligned(
        f"{start}, and two mountings fit. If the vehicle has mostly gone forward, it is {forward}; if mostly in "
        f"reverse, it is {backward}{caveat}"
    )
