"""Reads and writes the messages at the IMU's rate as serialized bytes, which costs a tenth of their objects.

The form is plain CDR: two bytes that name the byte order, two spare ones, and then each field at a multiple of its own
size from there. A string is its length, its bytes and a zero.
"""

from __future__ import annotations

from functools import lru_cache
from struct import Struct, error
from typing import NamedTuple

from ...core.frames import to_quaternion
from ...core.fusion.interface import FusedAttitude
from ...core.monitor.odometry import Odometry
from ...core.samples import ImuOrientation, ImuSample, Quaternion, Sample
from ...drivers.transforms import Transform
from ...messages import is_blank, orientation_of, seconds, sensor_covariance

PREAMBLE = 4  # bytes
LITTLE_ENDIAN = b"\0\1\0\0"
# A row-major 6 x 6 covariance of which the upper left 3 x 3 and the rest of the diagonal are filled.
BLOCK_AND_DIAGONAL = "3d24x" * 3 + "24xd48xd48xd"
STAMP, POSE, TWIST = Struct("<iI"), Struct("<7d" + BLOCK_AND_DIAGONAL), Struct("<6d" + BLOCK_AND_DIAGONAL)
TRANSFORM = Struct("<7d")
ATTITUDE_ALONE = Struct("<4d" + "d24xd24xd" + "24xd64x" * 2)  # an Imu whose readings' covariances begin with -1


class _Order(NamedTuple):
    start: Struct  # the stamp, and the length of the frame_id
    readings: Struct  # from the orientation on: the rate, its covariance, the force and its covariance
    fields: Struct  # likewise, but all of them


ORDERS = {
    bytes((0, code)): _Order(Struct(f"{sign}iII"), Struct(f"{sign}104x24d"), Struct(f"{sign}37d"))
    for code, sign in enumerate("><")
}


class Stamp:
    """As builtin_interfaces/Time."""

    __slots__ = ("nanosec", "sec")

    def __init__(self, sec: int, nanosec: int) -> None:
        self.sec, self.nanosec = sec, nanosec


class WireImu:
    """A serialized Imu. It stands in for its own header."""

    __slots__ = ("_data", "_length", "_order", "_readings", "_start", "stamp")

    def __init__(self, data: bytes) -> None:
        """Raise a ValueError unless `data` is a whole Imu in plain CDR."""
        try:
            self._data, self._order = data, ORDERS[data[:2]]
            sec, nanosec, self._length = self._order.start.unpack_from(data, PREAMBLE)
            self._start = PREAMBLE + (self._order.start.size + self._length + 7) // 8 * 8
            self._readings = self._order.readings.unpack_from(data, self._start)
        except (KeyError, error):
            raise ValueError("it is no Imu in plain CDR") from None
        self.stamp = Stamp(sec, nanosec)

    @property
    def header(self) -> WireImu:
        """What has the stamp and the frame_id."""
        return self

    @property
    def frame_id(self) -> str:
        """The header's."""
        first = PREAMBLE + self._order.start.size
        return self._data[first : first + self._length].partition(b"\0")[0].decode(errors="replace")

    def samples(self, received: float | None) -> list[Sample]:
        """Return what `messages.read_raw_imu` gives, if anything."""
        readings, stamp = self._readings, self.stamp
        rate, force = readings[:3], readings[12:15]
        if readings[3] == -1.0 and readings[15] == -1.0 and is_blank(force):  # those begin their covariances
            return []
        return [ImuSample(stamp.sec + stamp.nanosec * 1e-9, rate, force, received)]

    def orientation(self) -> ImuOrientation | None:
        """Return what `messages.read_orientation` gives."""
        x, y, z, w, *covariance = self._order.fields.unpack_from(self._data, self._start)
        return orientation_of(seconds(self.stamp), self.frame_id, (x, y, z, w), covariance)

    def fused(self, attitude: FusedAttitude, mounting: Quaternion | None) -> bytes:
        """Return the message as `messages.fill_fused` leaves it."""
        data, order, readings, stamp = self._data, self._order, self._readings, self.stamp
        assert attitude.quaternion and attitude.rate and attitude.force
        fields = order.fields.pack(
            *attitude.quaternion, *sensor_covariance(attitude.sigmas, mounting),
            *attitude.rate, *readings[3:12], *attitude.force, *readings[15:],
        )  # fmt: skip
        start = order.start.pack(stamp.sec, stamp.nanosec, self._length)
        return data[:PREAMBLE] + start + data[PREAMBLE + len(start) : self._start] + fields


@lru_cache(maxsize=16)
def _frames(*names: str, at: int = 0) -> bytes:
    """Return the strings that follow a stamp, `at` bytes past a multiple of 8, up to where a float64 may begin."""
    data = b""
    for name in (each.encode() + b"\0" for each in names):
        data += bytes(-len(data) % 4) + len(name).to_bytes(4, "little") + name
    return data + bytes(-(at + len(data)) % 8)


def body_attitude(stamp: Stamp, body: str, attitude: FusedAttitude) -> bytes:
    """Return the Imu that `messages.fill_body_attitude` makes."""
    heading, pitch, roll = attitude.sigmas
    fields = ATTITUDE_ALONE.pack(*to_quaternion(*attitude.angles), roll**2, pitch**2, heading**2, -1.0, -1.0)
    return LITTLE_ENDIAN + STAMP.pack(stamp.sec, stamp.nanosec) + _frames(body) + fields


def _pose(odometry: Odometry, attitude: FusedAttitude) -> bytes:
    heading, pitch, roll = attitude.sigmas
    covariance = odometry.position_covariance.ravel().tolist()
    return POSE.pack(*odometry.position, *odometry.attitude, *covariance, roll**2, pitch**2, heading**2)


def pose(stamp: Stamp, world: str, odometry: Odometry, attitude: FusedAttitude) -> bytes:
    """Return the PoseWithCovarianceStamped that `messages.fill_fused_pose` makes."""
    return LITTLE_ENDIAN + STAMP.pack(stamp.sec, stamp.nanosec) + _frames(world) + _pose(odometry, attitude)


def whole_odometry(stamp: Stamp, world: str, body: str, odometry: Odometry, attitude: FusedAttitude) -> bytes:
    """Return the Odometry that `messages.fill_odometry` makes."""
    covariance, variance = odometry.velocity_covariance.ravel().tolist(), odometry.rate_variance
    twist = TWIST.pack(*odometry.velocity, *odometry.rate, *covariance, variance, variance, variance)
    start = LITTLE_ENDIAN + STAMP.pack(stamp.sec, stamp.nanosec) + _frames(world, body)
    return start + _pose(odometry, attitude) + twist


def transforms(links: list[tuple[int, str, str, Transform]]) -> bytes:
    """Return the TFMessage with these links: each a stamp in ns, the parent, the child and its pose."""
    data = len(links).to_bytes(4, "little")
    for stamp, parent, child, (translation, rotation) in links:
        data += STAMP.pack(*divmod(stamp, 1_000_000_000))
        data += _frames(parent, child, at=len(data) % 8) + TRANSFORM.pack(*translation, *rotation)
    return LITTLE_ENDIAN + data
