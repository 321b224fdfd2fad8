"""Attitude from one GNSS antenna, alone or with an IMU.

Conventions, for the whole package:

* SI units and radians, unless a name says otherwise (``latitude_deg``).
* Vectors are (east, north, up).
* Angles have the aviation signs: course and heading clockwise from true north, climb and pitch
  nose up, bank and roll right wing down. Course, climb and bank are the *pseudo attitude*, the
  orientation of the flight path. Heading, pitch and roll are the *body attitude*.
* Quaternions are (x, y, z, w). Only ``core.frames`` converts between conventions.
"""

from . import aliases
from .core.errors import AttitudeError
from .core.estimator import Estimator
from .core.fusion.aiding.barometer import Pressure
from .core.fusion.aiding.compass.field import MagneticField
from .core.fusion.aiding.odometry.poses import ExternalPose
from .core.fusion.fusion import Fusion
from .core.fusion.interface import Calibration, Findings, FusedAttitude, FusionSettings, FusionStatus, Navigation
from .core.fusion.smoothing.smoother import FusionSmoother
from .core.fusion.sources import SourceState, SourceStatus
from .core.samples import Estimate, Fix, Heading, ImuSample, Reference, Status, Velocity, WheelSpeed
from .core.settings import Settings
from .core.smoother import smooth

__version__ = "0.3.0"
__all__ = [
    "AttitudeError",
    "Calibration",
    "Estimate",
    "Estimator",
    "ExternalPose",
    "Findings",
    "Fix",
    "FusedAttitude",
    "Fusion",
    "FusionSettings",
    "FusionSmoother",
    "FusionStatus",
    "Heading",
    "ImuSample",
    "MagneticField",
    "Navigation",
    "Pressure",
    "Reference",
    "Settings",
    "SourceState",
    "SourceStatus",
    "Status",
    "Velocity",
    "WheelSpeed",
    "smooth",
]

aliases.install()
