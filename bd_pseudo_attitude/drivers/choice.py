"""Finds a receiver's fix and that same driver's raw velocity among topics: one rule for a graph and for a bag."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple

from ..core.errors import AttitudeError
from ..messages import FIX, IMU, TWIST, TWIST_WITH_COVARIANCE
from .gps_fix import GPS_FIX
from .presets import Preset, Topic
from .px4 import SENSOR_COMBINED, SENSOR_GNSS, SENSOR_GPS, VEHICLE_GNSS

SOLUTIONS = (GPS_FIX, VEHICLE_GNSS, SENSOR_GPS, SENSOR_GNSS)  # they hold a fix and its velocity
FIXES, VELOCITIES, IMUS = (FIX, *SOLUTIONS), (TWIST, TWIST_WITH_COVARIANCE), (IMU, SENSOR_COMBINED)

# Words in the name of a topic or of its node that mark a command, a filter's output, or another sensor.
NOT_A_RECEIVER = re.compile(
    r"(?<![a-z])(cmd|command(ed)?|setpoint|target|desired|goal|teleop|joy|mux|smooth(ed|er)|filter(ed)?|fus(ed|ion)"
    r"|[eu]kf\d?|ins|odom(etry)?|wheels?|encoders?|wind|airspeed|dvl|body|controller|(ground_)?truth|estimat(e|or|ion)"
    r"|local_position|global_position/global|navsat_transform|pseudo_attitude|fmu/in)(?![a-z])"
)
NO_READINGS = re.compile(r"pseudo_attitude/|attitude_fusion/|truth$|heading$|reference_imu$")  # an attitude alone
ON_THE_BODY = re.compile(r"(^|/)imu/velocity$")  # SBG's, which lies beside its fix
RECEIVERS_VELOCITY = re.compile(r"gps|gnss|navsat|fix|ublox|/vel(_with_covariance)?$")


class TopicChoiceError(AttitudeError):
    """The user must say which topic to read. `unclear` holds the candidates by the name of the option."""

    def __init__(self, message: str, unclear: dict[str, list[Topic]] | None = None) -> None:
        super().__init__(message)
        self.unclear = unclear or {}


class Receiver(NamedTuple):
    """What was chosen. `passed_over` are velocities that are not the receiver's own."""

    fix: Topic | None
    velocity: Topic | None
    passed_over: tuple[Topic, ...] = ()

    @property
    def has_velocity(self) -> bool:
        """Whether either topic brings a velocity."""
        return self.velocity is not None or (self.fix is not None and self.fix.kind in SOLUTIONS)


def choose(
    topics: Collection[Topic], fix: Topic | None = None, velocity: Topic | None = None, need_velocity: bool = True
) -> Receiver:
    """Return the receiver among `topics`, keeping to a `fix` or a `velocity` that is given.

    Raise a TopicChoiceError where there are several, or only a filter's fix.
    """
    fixes = [fix] if fix else sorted(each for each in topics if each.kind in FIXES)
    twists = sorted(each for each in topics if each.kind in VELOCITIES and need_velocity)
    raw = [velocity] if velocity else [each for each in twists if _is_raw(each) and not ON_THE_BODY.search(each.name)]
    pairs = [(each, _velocities_of(each, raw)) for each in fixes if fix or _is_raw(each)]
    if fixes and not pairs:
        raise _unclear({"fix_topic": fixes})
    if velocity and any(own for _, own in pairs):
        pairs = [(each, own) for each, own in pairs if own]
    # Of one driver's ways to say the same, the best: a pair, then a whole solution, then the bare fix.
    ranks = {each: (not own, each.kind == FIX, FIXES.index(each.kind)) for each, own in pairs}
    pairs = [
        (each, own) for each, own in pairs if not any(_together(each, x) and ranks[x] < ranks[each] for x in ranks)
    ]
    if len(pairs) > 1:
        raise _unclear({"fix_topic": [each for each, _ in pairs]})
    chosen, own = pairs[0] if pairs else (None, raw)
    if velocity:
        own = raw
    elif not own and chosen and chosen.kind == FIX:  # not beside it, so it must at least come from the same node
        own = [each for each in raw if each.node == chosen.node]
        own = [each for each in own if RECEIVERS_VELOCITY.search(each.name.lower())] or own
    if len(own) > 1:
        raise _unclear({"velocity_topic": own})
    return Receiver(chosen, own[0] if own else None, () if own else tuple(twists))


def choose_by_preset(topics: Collection[Topic], preset: Preset) -> Receiver | None:
    """Return a named driver's topics in whichever version is there, or None while they are not."""

    def matching(pattern: str, kinds: Collection[str]) -> list[Topic]:
        return sorted(each for each in topics if each.kind in kinds and re.fullmatch(f"(.*/)?{pattern}", each.name))

    if preset.velocity is None:
        package = preset.fix.kind.split("/")[0]
        return choose(matching(preset.fix_pattern, [kind for kind in SOLUTIONS if kind.startswith(package)]))
    fixes, velocities = matching(preset.fix_pattern, [FIX]), matching(preset.velocity_pattern, VELOCITIES)
    if len(velocities) > 1:
        raise _unclear({"velocity_topic": velocities})
    if not (fixes and velocities):
        return None
    # The nearest by name is the same driver's.
    folders = set(velocities[0].name.split("/"))
    fix = max(fixes, key=lambda each: (_together(each, velocities[0]), len(folders & set(each.name.split("/")))))
    return Receiver(fix, velocities[0])


def imus_among(topics: Collection[Topic], raw: bool) -> list[Topic]:
    """Return the topics that fit best as the IMU's readings (`raw`) or as a reference, by REP-145's names."""
    fitting = sorted(each for each in topics if each.kind in (IMUS if raw else (IMU,)))
    fitting = [each for each in fitting if not (raw and NO_READINGS.search(each.name))] or fitting
    return [each for each in fitting if ("raw" in each.name or each.kind != IMU) == raw] or fitting


def is_source(topic: Topic) -> bool:
    """Tell whether a topic may be advised as an input: it is no command, and no filter has made it."""
    return not NO_READINGS.search(topic.name) if topic.kind in IMUS else _is_raw(topic)


def _is_raw(topic: Topic) -> bool:
    return not NOT_A_RECEIVER.search(f"{topic.name} {topic.node.rsplit('/', 1)[-1]}".lower())


def _together(first: Topic, second: Topic) -> bool:
    """Tell whether two topics lie side by side, and do not come from different nodes."""
    side_by_side = first.name.rpartition("/")[0] == second.name.rpartition("/")[0]
    return side_by_side and (first.node == second.node or not (first.node and second.node))


def _velocities_of(fix: Topic, velocities: list[Topic]) -> list[Topic]:
    beside = [each for each in velocities if fix.kind == FIX and _together(fix, each)]
    return [each for each in beside if RECEIVERS_VELOCITY.search(each.name.lower())] or beside


def _unclear(unclear: dict[str, list[Topic]]) -> TopicChoiceError:
    return TopicChoiceError(f"it is not clear which is the receiver's: {listed(unclear, '{}')}", unclear)


def listed(unclear: dict[str, list[Topic]], form: str) -> str:
    """Return the candidates with the option that picks one; `form` makes that from its name."""
    return "; ".join(
        f"choose {' or '.join(each.name for each in topics)} with {form.format(name, flag=name.replace('_', '-'))}"
        for name, topics in unclear.items()
    )
