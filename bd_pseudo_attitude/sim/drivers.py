"""How real drivers publish, for the mock receiver to imitate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import hypot, isfinite, nan
from typing import NamedTuple

from ..core.samples import Fix, Sample, Velocity

PARKED = 0.3  # m/s; below it an NMEA receiver leaves the course empty


class Driver(NamedTuple):
    """One driver's topics, types, QoS and habits."""

    fix_topic: str = "fix"
    velocity_topic: str = "vel"
    covariance: bool = False  # TwistWithCovarianceStamped rather than TwistStamped
    reliable: bool = True
    depth: int = 100
    fix_frame: str = "gps"
    velocity_frame: str = "gps"
    has_vertical: bool = True
    without_fix: float | None = None  # the velocity sent while there is no solution; None sends nothing
    velocity_delay: float = 0.0  # s by which the velocity's stamp follows the fix's
    nan_angular: bool = False
    nan_when_parked: bool = False


DRIVERS = {
    "generic": Driver(),
    "generic_covariance": Driver(velocity_topic="vel_with_covariance", covariance=True),
    "nmea_navsat_driver": Driver(depth=10, has_vertical=False, velocity_delay=0.004, nan_when_parked=True),
    "ublox_gps": Driver("fix", "fix_velocity", True, depth=1, without_fix=0.0),
    "septentrio": Driver(
        "navsatfix",
        "twist_gnss",
        True,
        depth=1,
        fix_frame="gnss",
        velocity_frame="gnss",
        without_fix=nan,
        nan_angular=True,
    ),
    "mavros": Driver(
        "mavros/global_position/raw/fix",
        "mavros/global_position/raw/gps_vel",
        reliable=False,
        depth=5,
        fix_frame="base_link",
        velocity_frame="map",
        has_vertical=False,
        without_fix=0.0,
    ),
    "ardupilot_dds": Driver(
        "ap/navsat",
        "ap/twist/filtered",
        reliable=False,
        depth=5,
        fix_frame="0",
        velocity_frame="base_link",
        without_fix=0.0,
        velocity_delay=0.007,
    ),
}
DRIVERS["ublox_gps_3"] = DRIVERS["ublox_gps"]._replace(
    fix_topic="ublox_gps_node/fix", velocity_topic="ublox_gps_node/fix_velocity"
)
DRIVERS["ardupilot_dds_4_5"] = DRIVERS["ardupilot_dds"]._replace(fix_topic="ap/navsat/navsat0")


def imitate(driver: Driver, events: Iterable[tuple[float, Sample]]) -> Iterator[tuple[float, Sample]]:
    """Change timed samples to what `driver` would send for them."""
    fixed = True
    for due, sample in events:
        if isinstance(sample, Fix):
            fixed = sample.valid
        elif isinstance(sample, Velocity):
            if not fixed and not isfinite(sample.x):
                if driver.without_fix is None:
                    continue
                sample = Velocity(sample.t, driver.without_fix, driver.without_fix, driver.without_fix, (-1.0,) * 3)
            if driver.nan_when_parked and hypot(sample.x, sample.y) < PARKED:
                sample = sample._replace(x=nan, y=nan)
            sample = sample._replace(t=sample.t + driver.velocity_delay, z=sample.z if driver.has_vertical else 0.0)
        yield due, sample
