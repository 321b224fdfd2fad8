"""The list of the aids. The filters, the node, the readers, the state file and `calibrate` all work from it."""

from __future__ import annotations

from typing import Any

from .aiding.aid import Aid
from .aiding.barometer import BarometerAid
from .aiding.compass.model import CompassAid
from .aiding.constraints import Air, Ground, Water
from .aiding.drag import DragAid
from .aiding.fix import FixAid
from .aiding.heading import FirstHeadingAid, HeadingAid
from .aiding.odometry.travel import OdometryTravel
from .aiding.odometry.turning import OdometryTurning
from .aiding.rest import RestAid
from .aiding.velocity import AssumedVelocityAid, VelocityAid
from .aiding.wheels import WheelAid

AIDS: tuple[type[Aid[Any]], ...] = (
    FixAid,
    VelocityAid,
    AssumedVelocityAid,
    WheelAid,
    RestAid,
    HeadingAid,
    FirstHeadingAid,
    DragAid,
    Ground,
    Air,
    Water,
    BarometerAid,
    OdometryTurning,
    OdometryTravel,
    CompassAid,
)
PARAMETERS = tuple(dict.fromkeys(each for aid in AIDS for each in aid.parameters))
