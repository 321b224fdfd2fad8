"""What the mock receiver sends and when, apart from ROS."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import isfinite, nan
from typing import Any

from ..core.errors import SettingsError
from ..core.options import check_options, option
from ..core.samples import Fix, ImuSample, Sample, Velocity
from ..drivers.choice import TopicChoiceError
from ..logs.base import Log, Topics
from ..logs.detect import open_imu, open_log
from ..logs.pair import PairedLog
from ..messages import SERVICE_COMPASS, SERVICE_GPS
from .drivers import DRIVERS, imitate
from .faults import Event, inject, parse_faults
from .plan import MAX_EPOCHS
from .simulation import Scenario, Simulation

LONGEST_WAIT = 60.0  # s; a longer gap in a log is a jump of its clock, and is not waited out
LOOP_PAUSE = 0.2  # s
CLOCK_JUMP = 0.15  # s; the clock follows the stamps' jumps but not their jitter, so that it does not run backward
PACEMAKERS = (Fix, Velocity, ImuSample)
MOCK_FLIGHT = "uav"


@dataclass(frozen=True)
class MockSettings:
    """How the mock receiver plays."""

    source: str = option("", "A log or bag to replay; if empty, the flight is simulated.")
    speed: float = option(1.0, "Playback speed, as a multiple of real time.", limits=(0.01, 1000.0))
    loop: bool = option(False, "Start again at the end, instead of exiting.")
    publish_clock: bool = option(False, "Publish the playback's time on /clock.")
    restamp: bool = option(False, "Move a log's stamps to the present, as a simulated flight's always are.")
    driver: str = option(
        "generic", "The driver whose topics, types, QoS and habits to imitate.", choices=tuple(DRIVERS)
    )
    faults: str = option("", "Faults to inject, such as 'no_fix@10+3, outlier@20'.")
    wait_for_subscriber: float = option(
        5.0, "Longest time in s to hold back the start until fix and velocity have subscribers.", limits=(0.0, 3600.0)
    )
    wait_for_truth: bool = option(False, "Within that time, wait also for a subscriber to the truth.")
    imu_source: str = option("", "A second log with the IMU, on the clock of the source.")
    start_offset: float = option(0.0, "Seconds at the start of the source to leave out.", limits=(0.0, 1e7))

    def __post_init__(self) -> None:
        check_options(self)
        parse_faults(self.faults)


class Playback:
    """Opens the source, raising an AttitudeError if it is unusable, and gives its samples with their times."""

    def __init__(self, settings: MockSettings, scenario: Scenario, topics: Topics, imu: bool = False) -> None:
        """With `imu`, the IMU's samples and those of a log's aids are played too, where there are any."""
        self._settings = settings
        self._samples: Callable[[], Iterable[Sample]]
        self.notes: list[str] = []
        self.log: Log | None = None
        if settings.source:
            self.log = self._open(topics, imu)
            self._samples, self.service = self.log.samples, SERVICE_GPS
            self.notes += self.log.notes
            if not self.log.has_velocity():
                self.notes.append("the source has fixes only: set velocity_from_fix on the estimator")
        else:
            simulation = Simulation(scenario)
            if imu and not 3 <= simulation.plan.duration * scenario.imu_rate <= MAX_EPOCHS:
                self.notes.append(f"no IMU is published: at this imu_rate it would not have 3 to {MAX_EPOCHS} samples")
                imu = False
            self._samples, self.service = partial(simulation.samples, imu=imu), SERVICE_COMPASS
        self.clock_start = 0.0  # the time that the stamps have when the playback is at 0

    def _open(self, topics: Topics, imu: bool) -> Log:
        """Open the source. Where the truth's or the IMU's topic is not clear, do without it."""
        source, second = self._settings.source, self._settings.imu_source
        wanted: dict[str, Any] = {"reference": False, "wheels": imu, "aids": imu}
        log = open_log(source, topics, **wanted)
        for name, what in (("reference", "truth"), *[("imu", "IMU")] * (imu and not second)):
            try:
                log = open_log(source, topics, **{**wanted, name: True})
                wanted[name] = True
            except TopicChoiceError as error:
                self.notes.append(f"no {what} is published: {error}")
        return PairedLog(log, open_imu(second, topics)) if imu and second else log

    def events(self, now: float) -> Iterator[Event]:
        """Yield each sample with the seconds of playback at which it is due; `now` is the time at the start."""
        faults = parse_faults(self._settings.faults)
        return inject(faults, imitate(DRIVERS[self._settings.driver], self._timed(now)))

    def _from_offset(self) -> Iterator[tuple[float, Sample]]:
        """Yield each sample from `start_offset` on, with its time in the recording."""
        to_skip, latest = self._settings.start_offset, nan
        for sample in self._samples():
            recorded = (sample.received or sample.t) if isinstance(sample, PACEMAKERS) else sample.t
            if not isfinite(recorded):
                continue
            if to_skip > 0.0 and isinstance(sample, PACEMAKERS) and not -1.0 < recorded - latest < 0.0:
                to_skip -= recorded - latest if 0.0 < recorded - latest < LONGEST_WAIT else 0.0
                latest = recorded
            if to_skip <= 0.0:
                yield recorded, sample
        if to_skip > 0.0:
            raise SettingsError(f"start_offset is {to_skip:.1f} s beyond the end of the source")

    def _timed(self, now: float) -> Iterator[Event]:
        restamp = self._settings.restamp or self.log is None
        due = 0.0
        for _ in count() if self._settings.loop else range(1):
            latest = shift = None
            for recorded, sample in self._from_offset():
                if shift is None:
                    shift = now + due - sample.t if restamp else 0.0
                # A reference's stamp may lie anywhere, so only the receiver's messages set the pace.
                if latest is None or isinstance(sample, PACEMAKERS):
                    step = 0.0 if latest is None else recorded - latest
                    due += step if 0.0 < step < LONGEST_WAIT else 0.0
                    latest = recorded if not -1.0 < step < 0.0 else latest
                    start = (sample.t or recorded) + shift - due
                    if abs(start - self.clock_start) > CLOCK_JUMP:
                        self.clock_start = start
                yield due, sample._replace(t=sample.t + shift) if shift else sample
            if shift is None:
                return
            due += LOOP_PAUSE
