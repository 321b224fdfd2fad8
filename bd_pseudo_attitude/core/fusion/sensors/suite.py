"""All sensors but the IMU: their samples go in, and each step comes out with what has fallen due."""

from __future__ import annotations

from math import copysign
from typing import Any

from ...earth import Place
from ...errors import SampleError
from ...samples import Array, Reference, Sample
from ...settings import WHEELED_VEHICLES, Settings
from ..aiding.feed import Feed
from ..aiding.odometry.poses import Poses
from ..aiding.wheels import WHEELS, Odometer, WheelObservation
from ..aids import AIDS
from ..bank.alignment import Alignment
from ..bank.hypothesis import Hypothesis
from ..interface import FusionSettings
from ..sources import ignored_by
from ..step import STANDING, Step
from ..strapdown import Increment, Strapdown
from .headings import FirstHeadings
from .motion import MotionFinder
from .receiver import Receiver
from .standstill import Standstill, StandstillFinder


class Sensors:
    """Holds the feed of each aid, and finds travel and rest in what they give."""

    def __init__(self, settings: Settings, fusion: FusionSettings) -> None:
        self._settings = settings
        kinds: list[type[Feed]] = [*(aid.feed for aid in AIDS if aid.feed), FirstHeadings]
        self._feeds: dict[type[Feed], Any] = {kind: kind(settings, fusion) for kind in dict.fromkeys(kinds)}
        self.receiver: Receiver = self._feeds[Receiver]
        self.odometer: Odometer = self._feeds[Odometer]
        self.headings: FirstHeadings = self._feeds[FirstHeadings]
        self.poses: Poses = self._feeds[Poses]
        self.only_astern: bool | None = None  # whether the wheels have done nothing but reverse; None before any
        self._kinds = (Reference, *(kind for feed in self._feeds for kind in feed.samples))
        self.change(fusion)
        self.interrupt()

    def change(self, fusion: FusionSettings) -> None:
        """Go on with these settings, or raise a SettingsError. A feed whose aids are all ignored gets no samples."""
        self.ignored = ignored_by(fusion)
        heeded = [each for each in AIDS if each.name and each.name not in self.ignored]
        self._heeded = [self._feeds[each] for each in dict.fromkeys(x.feed for x in heeded if x.feed)] + [self.headings]
        self._unwanted = {each.takes for each in AIDS if each.feed and each.name in self.ignored}
        for feed in self._feeds.values():
            feed.fusion_settings = fusion

    def interrupt(self) -> None:
        """Compare nothing across a break in the IMU's samples."""
        self.motion, self.standstills = MotionFinder(self._settings.constants.aiding), StandstillFinder(self._settings)

    @property
    def complaints(self) -> list[str]:
        """Why the latest samples of some sensors are of no use."""
        return [each.complaint for each in self._heeded if each.complaint]

    @property
    def remarks(self) -> list[str]:
        """What else the feeds have to say."""
        return [each.remark for each in self._heeded if each.remark]

    def check(self, sample: Any) -> None:
        """Raise a SampleError unless this is a kind of sample."""
        if not isinstance(sample, self._kinds):
            known = ", ".join(sorted({kind.__name__ for feed in self._feeds for kind in feed.samples}))
            raise SampleError(f"a {type(sample).__name__} is no sample: the fusion takes ImuSample, {known}")

    def add(self, sample: Sample) -> None:
        """Take a sample as it arrives."""
        for feed in self._heeded:
            if isinstance(sample, feed.samples):
                feed.add(sample)

    def yaw_rates(self, start: float, end: float, leader: Hypothesis | None) -> tuple[Array, Array] | None:
        """Return times and yaw rates for a gap in the IMU's samples, if sound wheels have measured them."""
        if self._settings.vehicle not in WHEELED_VEHICLES or (leader and leader.refutes(WHEELS)):
            return None
        return self.odometer.yaw_rates(start, end)

    def step(self, imu: Increment, strapdown: Strapdown, alignment: Alignment | None) -> Step:
        """Return the step that ends here, for the filters that are running."""
        due: dict[type, Any] = {Increment: [imu]}
        for feed in self._feeds.values():
            for observation in feed.take(imu.t):
                if type(observation) not in self._unwanted:
                    due.setdefault(type(observation), []).append(observation)
        receiver, motion, standstills = self.receiver, self.motion, self.standstills
        motion.update(imu.t, due, receiver.wander.rate)
        wheels = due[WheelObservation][-1] if WheelObservation in due else None
        if alignment and alignment.leader.refutes(WHEELS):  # then they show neither rest nor travel
            wheels = None
        creep = motion.speed if standstills.still else 0.0
        if standstill := standstills.update(imu, motion, wheels):
            due[Standstill] = [standstill]
        rolls = wheels is not None and wheels.rolling
        if wheels and self.only_astern is not False:
            # A speed that is negative from the first may as well have the wrong sign, and waits. A gear is believed.
            reverses = self._settings.vehicle == "ground" and wheels.measured and wheels.speed < -STANDING
            knows_front = alignment is not None and (alignment.found_by_motion or alignment.leader.told)
            self.only_astern = reverses and not knows_front
        if wheels and self.only_astern:
            wheels = None
            del due[WheelObservation]
        return Step(
            imu, strapdown.history, strapdown.oldest, receiver.start.epoch.place if receiver.start else Place(), due,
            moving=motion.moving or rolls,
            rolling=wheels is not None and wheels.measured and rolls,
            gear=int(copysign(1.0, wheels.speed)) if wheels and abs(wheels.speed) > STANDING else 0,
            still=standstills.still, calm=standstills.calm, creep=creep,
            dropout=receiver.silent(imu.t), wander=receiver.wander.rate, ignored=self.ignored,
        )  # fmt: skip
