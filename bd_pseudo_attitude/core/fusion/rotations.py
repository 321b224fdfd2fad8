"""Quaternions (x, y, z, w) and vectors in scalars, which at this size are faster than numpy."""

from __future__ import annotations

from math import atan2, copysign, cos, hypot, sin, sqrt

import numpy as np

from ..samples import Array, Quaternion, Vector

IDENTITY: Quaternion = (0.0, 0.0, 0.0, 1.0)
ZERO: Vector = (0.0, 0.0, 0.0)


def product(first: Quaternion, second: Quaternion) -> Quaternion:
    """Return the rotation by `second` and then by `first`."""
    a, b, c, d = first
    x, y, z, w = second
    return (
        d * x + a * w + b * z - c * y,
        d * y - a * z + b * w + c * x,
        d * z + a * y - b * x + c * w,
        d * w - a * x - b * y - c * z,
    )


def inverse(quaternion: Quaternion) -> Quaternion:
    """Return the opposite rotation."""
    x, y, z, w = quaternion
    return -x, -y, -z, w


def normalised(quaternion: Quaternion) -> Quaternion:
    """Return the same rotation at unit length."""
    x, y, z, w = quaternion
    length = hypot(x, y, z, w)
    return x / length, y / length, z / length, w / length


def turn(x: float, y: float, z: float) -> Quaternion:
    """Return the rotation about a vector, by its length."""
    angle = sqrt(x * x + y * y + z * z)
    share = sin(0.5 * angle) / angle if angle else 0.5
    return share * x, share * y, share * z, cos(0.5 * angle)


def rotation_vector(quaternion: Quaternion) -> Vector:
    """Return the vector whose `turn` this is, the shorter way round."""
    x, y, z, w = quaternion
    sine = hypot(x, y, z)
    factor = copysign(2.0 * atan2(sine, abs(w)) / sine if sine else 2.0, w)
    return factor * x, factor * y, factor * z


def levelled(force: Vector) -> Quaternion:
    """Return the attitude without a yaw under which this force points up."""
    x, y, z = force
    return product(turn(0.0, atan2(-x, hypot(y, z)), 0.0), turn(atan2(y, z), 0.0, 0.0))


def turned(quaternion: Quaternion, x: float, y: float, z: float) -> Quaternion:
    """Return product(quaternion, turn(x, y, z)), which every IMU sample needs, in one call."""
    half = 0.5 * hypot(x, y, z)
    share, w = 0.5 * sin(half) / half if half else 0.5, cos(half)
    a, b, c, d = quaternion
    return (
        a * w + share * (d * x + b * z - c * y),
        b * w + share * (d * y - a * z + c * x),
        c * w + share * (d * z + a * y - b * x),
        d * w - share * (a * x + b * y + c * z),
    )


def rotate(quaternion: Quaternion, vector: Vector) -> Vector:
    """Return a rotated vector: v + w t + u x t, with t = 2 u x v."""
    a, b, c, w = quaternion
    x, y, z = vector
    tx, ty, tz = 2.0 * (b * z - c * y), 2.0 * (c * x - a * z), 2.0 * (a * y - b * x)
    return x + w * tx + b * tz - c * ty, y + w * ty + c * tx - a * tz, z + w * tz + a * ty - b * tx


def matrix(quaternion: Quaternion) -> Array:
    """Return the rotation matrix, whose columns are the rotated axes."""
    x, y, z, w = quaternion
    a, b, c = 2.0 * x, 2.0 * y, 2.0 * z
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * a, y * b, z * c, x * b, x * c, y * c, w * a, w * b, w * c
    entries = (1.0 - yy - zz, xy - wz, xz + wy, xy + wz, 1.0 - xx - zz, yz - wx, xz - wy, yz + wx, 1.0 - xx - yy)
    return np.array(entries).reshape(3, 3)


def quaternion_of(rotation: Array) -> Quaternion:
    """Return that of a rotation matrix. The rows below are it times 4 x, 4 y, 4 z and 4 w, and the largest is taken."""
    (a, b, c), (d, e, f), (g, h, i) = rotation.tolist()
    rows = (
        (1.0 + a - e - i, b + d, c + g, h - f),
        (b + d, 1.0 - a + e - i, f + h, c - g),
        (c + g, f + h, 1.0 - a - e + i, d - b),
        (h - f, c - g, d - b, 1.0 + a + e + i),
    )
    return normalised(max(rows, key=lambda row: hypot(*row)))


def nearest_rotation(profile: Array) -> Array:
    """Return the rotation matrix Q with the largest trace(Q' profile), which solves Wahba's problem."""
    left, _, right = np.linalg.svd(profile)
    return left * (1.0, 1.0, np.linalg.det(left.dot(right))) @ right


def cross(first: Vector, second: Vector) -> Vector:
    """Return the vector product."""
    a, b, c = first
    x, y, z = second
    return b * z - c * y, c * x - a * z, a * y - b * x


def dot(first: Vector, second: Vector) -> float:
    """Return the scalar product."""
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]


def skew(x: float, y: float, z: float) -> Array:
    """Return [v x], the matrix of the vector product with v."""
    return np.array((0.0, -z, y, z, 0.0, -x, -y, x, 0.0)).reshape(3, 3)


def angle_between(first: Vector, second: Vector) -> float:
    """Return the angle between two vectors."""
    return atan2(hypot(*cross(first, second)), dot(first, second))


def least_turn(source: Vector, target: Vector) -> Quaternion:
    """Return the smallest rotation that makes `source` point along `target`, which must not be its opposite."""
    return normalised((*cross(source, target), hypot(*source) * hypot(*target) + dot(source, target)))
