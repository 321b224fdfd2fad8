"""The topic of each sensor that aids the fusion, but for the receiver's.

The nodes, the bags' reader and writer, the mock, and the parameters and options that name a topic all work from this.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from math import pi
from typing import Any, NamedTuple, TypeVar

from .. import messages
from ..core.fusion.aiding.barometer import Pressure
from ..core.fusion.aiding.compass.field import MagneticField
from ..core.fusion.aiding.odometry.poses import ExternalPose
from ..core.fusion.interface import FusionSettings
from ..core.options import option
from ..core.samples import Heading, Reference, Sample, WheelSpeed
from . import odometry
from .presets import Topic
from .readers import Reader

Finder = Callable[[Collection[Topic]], list[Topic]]
Options = TypeVar("Options", bound=type)


class AidInput(NamedTuple):
    """How one kind of sample travels in ROS."""

    sample: type
    sensor: str  # its name in messages
    topic: str  # unless the user names another
    kind: str
    read: Callable[[Any, float | None], Sample | None]  # from a message and its time of arrival
    fill: Callable[[Any, Any], None]  # a message with a sample, but for the header
    find: Finder  # which of the topics of that kind fit best, in a bag or for driver:=auto
    frame: str = ""  # of the messages that are made from samples
    switch: str = ""  # the setting without which it is not read

    @property
    def parameter(self) -> str:
        """The node's parameter that names the topic."""
        return f"input_{self.topic.rpartition('/')[2]}"

    @property
    def argument(self) -> str:
        """The launch argument that does."""
        return f"{self.topic.rpartition('/')[2]}_topic"

    @property
    def role(self) -> str:
        """The option that names it in a bag."""
        return "odometry_topic" if self is WHEELS else self.argument

    def among(self, topics: Collection[Topic]) -> list[Topic]:
        """Return the topics that fit best."""
        return self.find(sorted(each for each in topics if each.kind == self.kind))

    def is_wanted(self, fusion: FusionSettings) -> bool:
        """Tell whether it is to be read."""
        return not self.switch or bool(getattr(fusion, self.switch))

    def reader(self) -> Reader:
        """Return a fresh one."""
        return odometry.WheelReader() if self is WHEELS else self.samples

    def samples(self, message: Any, received: float | None) -> list[Sample]:
        """Return the sample in a message, if it has one."""
        sample = self.read(message, received)
        return [] if sample is None else [sample]


def _named(*patterns: str) -> Finder:
    """Find the topics whose names have the first of these patterns that any has."""

    def find(topics: Collection[Topic]) -> list[Topic]:
        found = ([each for each in topics if re.search(pattern, each.name, re.I)] for pattern in patterns)
        return next(filter(None, found), [])

    return find


def _fill_wheels(message: Any, sample: WheelSpeed) -> None:
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = sample.speed, sample.left, sample.yaw_rate


def _fill_heading(message: Any, sample: Heading) -> None:
    messages.fill_reference(message, Reference(sample.t, sample.heading, 0.0, 0.0, (sample.sigma, pi, pi)))


def _read_pressure(message: Any, received: float | None) -> Pressure:
    return Pressure(messages.seconds(message.header.stamp) or received or 0.0, message.fluid_pressure)


def _fill_pressure(message: Any, sample: Pressure) -> None:
    message.fluid_pressure = sample.pressure


def _read_field(message: Any, received: float | None) -> MagneticField:
    field = message.magnetic_field
    return MagneticField(messages.seconds(message.header.stamp) or received or 0.0, field.x, field.y, field.z)


def _fill_field(message: Any, sample: MagneticField) -> None:
    field = message.magnetic_field
    _, field.x, field.y, field.z = sample


# A pitot tube and a depth gauge send the same type as a barometer.
OTHER_PRESSURE = r"diff(erential)?[_/]?pres|pitot|airspeed|dynamic|total|water|depth|hydraulic|vacuum"
AIR_PRESSURE = rf"^(?!.*({OTHER_PRESSURE})).*(baro|(/|static_|air_|atm[a-z]*_)pres(s|sure)?$)"

# The wheels tell the GNSS-only estimator the gear. Only the fusion takes the others.
WHEELS = AidInput(WheelSpeed, "the wheels", "odom", messages.ODOMETRY,
                  messages.read_odometry, _fill_wheels, odometry.wheels_among, "odom")  # fmt: skip
FUSION_INPUTS = (
    AidInput(Heading, "the outside heading", "external_heading", messages.IMU,
             messages.read_external_heading, _fill_heading, _named("^/?external_heading$", "/external_heading$")),
    AidInput(Pressure, "the barometer", "pressure", "sensor_msgs/msg/FluidPressure",
             _read_pressure, _fill_pressure, _named("^/?pressure$", AIR_PRESSURE)),
    AidInput(ExternalPose, "the odometry", "external_odom", messages.ODOMETRY,
             odometry.read_pose, odometry.fill_pose, odometry.external_among, "external_odom"),
    AidInput(MagneticField, "the magnetometer", "imu/mag", "sensor_msgs/msg/MagneticField",
             _read_field, _fill_field, _named("^/?imu/mag$", "imu/mag$", "raw", ""), switch="use_mag"),
)  # fmt: skip
AID_INPUTS = {each.sample: each for each in (WHEELS, *FUSION_INPUTS)}


def with_aid_topics(in_a_bag: bool) -> Callable[[Options], Options]:
    """Give a class, before it becomes a dataclass, a field for the topic of each of FUSION_INPUTS."""

    def add(options: Options) -> Options:
        for each in FUSION_INPUTS:
            name, what = each.role if in_a_bag else each.parameter, f"{each.kind.rpartition('/')[2]} topic"
            if in_a_bag:
                field = option("", f"{what} of a bag that holds {each.sensor}; found if empty.")
            else:
                field = option(each.topic, f"The {what} of {each.sensor}.")
            options.__annotations__[name] = "str"
            setattr(options, name, field)
        return options

    return add
