"""What all readers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from math import cos, isfinite, nan, radians, sin
from pathlib import Path
from statistics import median

from ..core.errors import AttitudeError
from ..core.fusion.interface import FusionSettings
from ..core.options import check_options, option
from ..core.samples import Fix, Sample, Velocity
from ..drivers.gps_fix import TRACK_CHOICES, TRACK_DESCRIPTION
from ..drivers.urdf import Installation

KNOT = 1852.0 / 3600.0
FOOT = 0.3048
AT_REST = 0.5  # m/s; below it many receivers leave the course empty
MULTIROTOR = "multirotor"
SIMULATED = "the receiver says that these positions are simulated; they are used all the same"
PROBE_FIXES = 500  # good fixes without any velocity, after which a log is taken to have none


@dataclass(frozen=True)
class Topics:
    """Which topics of a bag to read, where several fit, and how."""

    fix_topic: str = option("", "NavSatFix, GPSFix or PX4 GNSS topic of a bag; found if empty.")
    velocity_topic: str = option("", "TwistStamped or TwistWithCovarianceStamped topic of a bag; found if empty.")
    reference_topic: str = option("", "Imu topic of a bag that holds a reference attitude; found if empty.")
    imu_topic: str = option("", "Imu topic of a bag that holds the rates and forces to fuse; found if empty.")
    odometry_topic: str = option("", "Odometry topic of a bag that holds the wheels' speed; found if empty.")
    track_convention: str = option("auto", TRACK_DESCRIPTION, choices=TRACK_CHOICES)

    def __post_init__(self) -> None:
        check_options(self)


class Log(ABC):
    """A recording. It can be read more than once; `skipped` and `position` are those of the latest reading."""

    kind = "log"
    vehicle = ""  # what the log says that it is from: a value of Settings.vehicle, or MULTIROTOR
    open_axes = False  # whether the format leaves it open which way its velocity's axes point

    def __init__(self, path: Path) -> None:
        self.path = path
        self.source = path  # where its bytes are: elsewhere, if the file is compressed
        self.notes: list[str] = []  # assumptions that the user should know of
        self.skipped = 0
        self.first_skip = ""
        self.position = 0.0  # share of the log that has been read

    @abstractmethod
    def _read(self) -> Iterator[Sample]:
        """Yield the samples in their order of arrival, calling `skip` for whatever is damaged."""

    def samples(self) -> Iterator[Sample]:
        """Yield the samples in their order of arrival."""
        self.skipped, self.first_skip, self.position = 0, "", 0.0
        return self._read()

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)

    def skip(self, what: str) -> None:
        """Count something that could not be read."""
        self.skipped += 1
        self.first_skip = self.first_skip or what

    @property
    def damage(self) -> str:
        """What was skipped, in words; empty if nothing was."""
        return f"skipped {self.skipped} damaged or unreadable; first: {self.first_skip}" if self.skipped else ""

    def error(self, cause: str) -> AttitudeError:
        """Return the error for a log that cannot be used."""
        return AttitudeError(f"{self.path}: {cause}" + (f" ({self.damage})" if self.skipped else ""))

    def installation(self, given: FusionSettings, body: str) -> Installation:
        """Return the fusion's settings with what the log knows of the mounting and the lever arm."""
        return Installation(given)

    def has_velocity(self) -> bool:
        """Tell whether the log holds velocities, rather than fixes alone. Raise if it holds neither."""
        fixes = positions = 0
        for sample in self.samples():
            if isinstance(sample, Velocity) and isfinite(sample.x + sample.y):
                return True
            if isinstance(sample, Fix):
                fixes += 1
                positions += sample.valid and isfinite(sample.latitude_deg)
                if positions >= PROBE_FIXES:
                    return False
        if not fixes:
            raise self.error(f"no velocity or position can be read from this {self.kind}")
        return not positions

    def interval(self) -> float:
        """Return the usual time between the first fixes or, without any, velocities; 0 if there are too few."""
        times: dict[type, list[float]] = {Fix: [], Velocity: []}
        for sample in islice(self.samples(), 20 * PROBE_FIXES):
            if type(sample) in times and (not isinstance(sample, Fix) or sample.valid):
                times[type(sample)].append(sample.t)
            if len(times[Fix]) + len(times[Velocity]) >= PROBE_FIXES:
                break
        most = max(times.values(), key=len)
        steps = [later - earlier for earlier, later in pairwise(most) if later > earlier]
        return median(steps) if len(steps) > 2 else 0.0


def components(speed: float, course_deg: float) -> tuple[float, float]:
    """Return the east and north velocity, or NaN where they are not known."""
    if not isfinite(course_deg):
        return (0.0, 0.0) if abs(speed) < AT_REST else (nan, nan)
    return speed * sin(radians(course_deg)), speed * cos(radians(course_deg))


def isotropic(accuracy: float) -> tuple[float, float, float] | None:
    """Return the variances for an accuracy in m/s, if it is one."""
    return (accuracy * accuracy,) * 3 if accuracy > 0.0 else None
