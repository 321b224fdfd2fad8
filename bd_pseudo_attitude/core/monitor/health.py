"""What diagnostics say: the state of the estimator and of its inputs."""

from __future__ import annotations

from collections import Counter
from enum import IntEnum
from math import degrees, isfinite
from typing import NamedTuple, Protocol

from ..body.surface import ONLY_A_COURSE
from ..samples import REASONS, Estimate, Fix, Reference, Sample, Status, Velocity
from ..settings import FREE_VEHICLES, Settings
from .crosscheck import AXES, CrossCheck

# Limits
SILENT_INTERVALS = 3.0
SILENT_AT_LEAST = 0.5  # s
FIRST_WAIT = 3.0  # s for discovery, before a topic that never spoke is an error
STRAY_TIME = 1.5  # s of nothing but repeated or late messages before they become the state
ERRORS = (Status.NO_FIX, Status.OUT_OF_RANGE)


class Level(IntEnum):
    """As in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


class Report(NamedTuple):
    """One diagnostic status. `silent` names the inputs from which nothing is arriving."""

    level: Level
    message: str
    values: dict[str, str]
    silent: list[str]


class Watched(Protocol):
    """What is asked of an Estimator or a Smoother."""

    settings: Settings

    @property
    def warnings(self) -> list[str]:
        """What is amiss with the input."""

    @property
    def vertical_source(self) -> str:
        """Where the climb rate comes from."""


class Arrivals:
    """The rate and age of one input."""

    def __init__(self) -> None:
        self.count = 0
        self.last = 0.0
        self._mean = 0.0
        self._longest = 0.0

    def note(self, now: float) -> None:
        """Count a message."""
        if self.count:
            interval = now - self.last
            if self.count > 2:  # one outage is not the new rate
                interval = min(interval, self._patience())
            self._mean += (interval - self._mean) / min(self.count, 20)
            self._longest = max(interval, 0.8 * self._longest)
        self.count += 1
        self.last = now

    def _patience(self) -> float:
        return max(SILENT_INTERVALS * self._longest, SILENT_AT_LEAST) if self.count > 2 else FIRST_WAIT

    def silent(self, now: float) -> bool:
        """Tell whether nothing has come, or nothing for several of the usual intervals."""
        return not self.count or now - self.last > self._patience()

    def rate(self, now: float) -> float:
        """Return the messages per second."""
        return 0.0 if self.silent(now) or self._mean <= 0.0 else 1.0 / self._mean

    def values(self, name: str, now: float, started: float) -> dict[str, float]:
        """Return count, rate and age under their keys in diagnostics."""
        age = now - (self.last if self.count else started)
        return {f"{name}_count": self.count, f"{name}_rate_hz": self.rate(now), f"{name}_age_s": age}


def bare(numbers: dict[str, float]) -> dict[str, str]:
    """Return the finite numbers as text that a plotting program can read."""
    return {
        key: str(each) if isinstance(each, int) else f"{each:.3f}" for key, each in numbers.items() if isfinite(each)
    }


class Health:
    """Watches an estimator. `now` is in seconds, on any clock that does not stop."""

    def __init__(self, estimator: Watched, now: float, topics: dict[str, str] | None = None, live: bool = True) -> None:
        """`topics` gives the names of the inputs ``fix`` and ``vel``. Unless `live`, arrivals play no role."""
        self._live = live
        self._estimator = estimator
        self._started = now
        self.topics = topics or {"fix": "fix", "vel": "vel"}
        self._inputs = {"fix": Arrivals(), "vel": Arrivals(), "reference": Arrivals()}
        self._counts: Counter[Status] = Counter()
        self._latest_at = now
        self._fix_lost = False
        self._latest: Estimate | None = None
        self._cross_check = CrossCheck()

    def note(self, sample: Sample, estimate: Estimate | None, now: float) -> None:
        """Take a sample, and the estimate that it gave."""
        if isinstance(sample, Reference):
            self._inputs["reference"].note(now)
            self._cross_check.add_reference(sample)
        elif isinstance(sample, Fix):
            self._inputs["fix"].note(now)
            self._fix_lost = not sample.valid
        elif isinstance(sample, Velocity):
            self._inputs["vel"].note(now)
        if estimate is not None:
            self.note_estimate(estimate, now)

    def note_estimate(self, estimate: Estimate, now: float) -> None:
        """Take an estimate."""
        self._counts[estimate.status] += 1
        self._cross_check.add_estimate(estimate)
        stray = estimate.status is Status.DUPLICATE or estimate.status is Status.OUT_OF_ORDER
        if not stray:
            self._latest, self._latest_at = estimate, now
        elif now - self._latest_at > STRAY_TIME:
            self._latest = estimate

    def verdict(self, now: float) -> tuple[Level, str, str]:
        """Return the level, the state in one word, and the message."""
        source = "fix" if self._estimator.settings.velocity_from_fix else "vel"
        arrivals, topic, latest = self._inputs[source], self.topics[source], self._latest
        if latest is None or (self._live and arrivals.silent(now)):
            lost = f"; {REASONS[Status.NO_FIX]}" if self._fix_lost else ""
            if arrivals.count:
                return Level.ERROR, "stale", f"input stopped: nothing on {topic} for {now - arrivals.last:.1f} s{lost}"
            message = f"no input: nothing has arrived on {topic}"
            if source == "vel" and not self._inputs["fix"].count:
                message += f", nor on {self.topics['fix']}"
            elif source == "vel" and not lost:
                message += "; if the receiver gives only fixes, set velocity_from_fix"
            return (Level.WARN if now - self._started < FIRST_WAIT else Level.ERROR), "no_input", message + lost

        level = Level.OK if latest.valid else Level.ERROR if latest.status in ERRORS else Level.WARN
        warnings = self._estimator.warnings + [ONLY_A_COURSE] * (self._estimator.settings.vehicle in FREE_VEHICLES)
        if (
            self._inputs["fix"].count
            and now - self._inputs["fix"].last > FIRST_WAIT
            and self._inputs["fix"].silent(now)
        ):
            warnings.append(f"nothing is arriving on {self.topics['fix']}")
        if not self._inputs["reference"].silent(now) and latest.valid:
            if self._cross_check.alarms:
                level = Level.ERROR
                warnings.insert(0, f"{' and '.join(self._cross_check.alarms)} disagrees with reference_imu")
            elif not self._cross_check.compared and min(self._counts[Status.OK], self._inputs["reference"].count) > 200:
                warnings.append("reference_imu cannot be compared: its stamps do not overlap the velocity's")
        notes = []
        if latest.valid and self._estimator.vertical_source != "twist":
            from_altitude = self._estimator.vertical_source == "altitude"
            notes.append("climb is from the fixes' altitude" if from_altitude else "climb is not measured")
        reason = ("" if latest.valid else f"{latest.status}: ") + self._estimator.settings.reason_for(latest.status)
        return (
            max(level, Level.WARN if warnings else Level.OK),
            latest.status.value,
            "; ".join([reason, *warnings, *notes]),
        )

    def report(self, now: float) -> Report:
        """Return the whole status. Values that are numbers are bare, with their unit in the key."""
        level, state, message = self.verdict(now)
        numbers: dict[str, float] = {}
        for name, arrivals in self._inputs.items():
            if arrivals.count or (self._live and name != "reference"):
                numbers.update(arrivals.values(name, now, self._started))
        numbers["valid_count"] = self._counts[Status.OK]
        numbers.update((f"rejected_{status}", self._counts[status]) for status in Status if status is not Status.OK)
        latest = self._latest
        if latest is not None and state == latest.status:
            numbers["speed_m_s"] = latest.speed
            for name in ("course", "climb", "bank", *AXES, *(f"{axis}_sigma" for axis in AXES)):
                numbers[f"{name}_deg"] = degrees(getattr(latest, name))
            if latest.wind:
                numbers["wind_east_m_s"], numbers["wind_north_m_s"] = latest.wind
            if not self._inputs["reference"].silent(now):
                numbers.update(self._cross_check.values())
        values = {"state": state, "reason": message, "vertical_source": self._estimator.vertical_source}
        values.update(bare(numbers))
        needed = ("fix",) if self._estimator.settings.velocity_from_fix else ("fix", "vel")
        return Report(level, message, values, [name for name in needed if self._inputs[name].silent(now)])
