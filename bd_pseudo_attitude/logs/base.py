"""What all readers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import cos, inf, isfinite, nan, radians, sin
from pathlib import Path
from statistics import median

from ..core.errors import AttitudeError
from ..core.fusion.interface import FusionSettings
from ..core.options import check_options, option
from ..core.samples import Fix, ImuSample, Sample, Velocity
from ..drivers.aid_inputs import with_aid_topics
from ..drivers.gps_fix import TRACK_CHOICES, TRACK_DESCRIPTION
from ..drivers.urdf import Installation

KNOT = 1852.0 / 3600.0
FOOT = 0.3048
AT_REST = 0.5  # m/s; below it many receivers leave the course empty
MULTIROTOR = "multirotor"
SIMULATED = "the receiver says that these positions are simulated; they are used all the same"
PROBE_FIXES = 500  # good fixes without any velocity, after which a log is taken to have none


@dataclass(frozen=True)
@with_aid_topics(in_a_bag=True)
class Topics:
    """Which topics of a bag, or which columns of a table, to read where that is not clear."""

    fix_topic: str = option("", "NavSatFix, GPSFix or PX4 GNSS topic of a bag; found if empty.")
    velocity_topic: str = option("", "TwistStamped or TwistWithCovarianceStamped topic of a bag; found if empty.")
    reference_topic: str = option("", "Imu topic of a bag that holds a reference attitude; found if empty.")
    imu_topic: str = option("", "Imu topic of a bag that holds the rates and forces to fuse; found if empty.")
    odometry_topic: str = option("", "Odometry topic of a bag that holds the wheels' speed; found if empty.")
    track_convention: str = option("auto", TRACK_DESCRIPTION, choices=TRACK_CHOICES)
    columns: str = option("", "Which column of a table is which, by title or number: 't=stamp (ms), ax=7 (g)'.")

    def __post_init__(self) -> None:
        check_options(self)


class Log(ABC):
    """A recording. It can be read more than once; `skipped` and `position` are those of the latest reading."""

    kind = "log"
    vehicle = ""  # what the log says that it is from: a value of Settings.vehicle, or MULTIROTOR
    open_axes = False  # whether the format leaves it open which way its velocity's axes point
    lacks_imu = ""  # what is missing of an IMU that was asked for, where that is known before reading
    with_orientation = False  # whether to read the IMU's own orientation too, where the format has one

    def __init__(self, path: Path) -> None:
        self.path = path
        self.source = path  # where its bytes are: elsewhere, if the file is compressed
        self.notes: list[str] = []  # assumptions that the user should know of
        self.skipped = 0
        self.first_skip = ""
        self.position = 0.0  # share of the log that has been read
        self.beside: Log | None = None  # another file with one more sensor, on the same clock

    @abstractmethod
    def _read(self) -> Iterator[Sample]:
        """Yield the samples in their order of arrival, calling `skip` for whatever is damaged."""

    def samples(self) -> Iterator[Sample]:
        """Yield the samples in their order of arrival."""
        self.skipped, self.first_skip, self.position = 0, "", 0.0
        return self._with(self.beside) if self.beside else self._read()

    def _with(self, other: Log) -> Iterator[Sample]:
        """Yield the other's samples before the IMU's that follow them, in the place of any such that this log has."""
        further, start, end, overlaps = other.samples(), inf, -inf, False
        first = ahead = next(further, None)
        for sample in self._read():
            if isinstance(sample, ImuSample):
                start, end = min(start, sample.t), sample.t
                while ahead and ahead.t <= sample.t:
                    overlaps |= ahead.t >= start
                    yield ahead
                    ahead = next(further, None)
            if type(sample) is not type(first):
                yield sample
        if first and start < end and not overlaps:
            starts = f"it starts at {first.t:.1f} s and the IMU at {start:.1f} s"
            self.note(f"{other.path.name} is not used: {starts}, but both must be on one clock")
        if other.damage:
            self.note(f"{other.path.name}: {other.damage}")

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

    @property
    def imu_factors(self) -> tuple[float, float]:
        """What the reader has put on rates and on forces that have no stated unit."""
        return 1.0, 1.0

    def compare_with(self, receiver: Log) -> None:  # noqa: B027
        """Take the receiver's log that goes with this IMU's. Only a format that leaves the units open needs it."""

    def has_velocity(self) -> bool:
        """Tell whether the log holds velocities, rather than fixes alone. Raise if it holds neither."""
        start = self._start
        if not (start.has_velocity or start.fixes):
            raise self.error(f"no velocity or position can be read from this {self.kind}")
        return start.has_velocity or not start.positions

    def interval(self) -> float:
        """Return the usual time between the first fixes or, without any, velocities; 0 if there are too few."""
        most = max(self._start.times.values(), key=len)
        steps = [later - earlier for earlier, later in pairwise(most) if later > earlier]
        return median(steps) if len(steps) > 2 else 0.0

    @cached_property
    def _start(self) -> _Start:
        return _Start(self.samples())


class _Start:
    """What a log's first epochs show."""

    def __init__(self, samples: Iterator[Sample]) -> None:
        self.has_velocity, self.fixes, self.positions = False, 0, 0
        self.times: dict[type, list[float]] = {Fix: [], Velocity: []}
        for index, sample in enumerate(samples):
            if isinstance(sample, Velocity):
                self.has_velocity |= isfinite(sample.x + sample.y)
            elif isinstance(sample, Fix):
                self.fixes += 1
                self.positions += sample.valid and isfinite(sample.latitude_deg)
            timed = index >= 20 * PROBE_FIXES or sum(map(len, self.times.values())) >= PROBE_FIXES
            if not timed and (isinstance(sample, Velocity) or (isinstance(sample, Fix) and sample.valid)):
                self.times[type(sample)].append(sample.t)
            if self.positions >= PROBE_FIXES or (timed and self.has_velocity):
                break


def components(speed: float, course_deg: float) -> tuple[float, float]:
    """Return the east and north velocity, or NaN where they are not known."""
    if not isfinite(course_deg):
        return (0.0, 0.0) if abs(speed) < AT_REST else (nan, nan)
    return speed * sin(radians(course_deg)), speed * cos(radians(course_deg))


def isotropic(accuracy: float) -> tuple[float, float, float] | None:
    """Return the variances for an accuracy in m/s, if it is one."""
    return (accuracy * accuracy,) * 3 if accuracy > 0.0 else None
