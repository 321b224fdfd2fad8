"""Gives the transforms before the first fix, from where the last run has left the robot."""

from __future__ import annotations

from math import isfinite, pi
from pathlib import Path

from ...core.fusion.fusion import Fusion
from ...core.fusion.lasting.reckoning import DeadReckoning
from ...core.fusion.rotations import IDENTITY, product, turn
from ...core.fusion.sensors.headings import Parked
from ...core.geodetic import Geodetic
from ...drivers.placement import Placement
from ...drivers.transforms import Transform
from ...state_file import State
from .trace import Trace, TraceFile

URDF_TIME = 2.0  # s from the IMU's first sample, within which a latched /tf_static is heard


class Succession:
    """A run that has only just ended has left a trace, from which odom goes on too. Any other has left its dock."""

    def __init__(self, state_file: Path, left: State | None, placement: Placement | None) -> None:
        """Without a `placement`, there are no transforms to carry on."""
        self._left, self._placement = left, placement
        self._file = TraceFile(state_file) if placement else None
        self._began_at: float | None = None  # the stamp of the IMU's first sample
        self._t = self._traced_at = 0.0  # of its latest, and of the latest that has left a trace

    @property
    def origin(self) -> Geodetic | None:
        """That of the last run's map."""
        return self._left.origin if self._left else None

    def awaits_urdf(self, installation: dict[str, str | float]) -> bool:
        """Tell whether the last run's installation is another, but may be only because /tf_static has yet to come."""
        if self._left is None or self._left.memory.installation == installation:
            return False
        return self._began_at is None or abs(self._t - self._began_at) < URDF_TIME

    def disown(self) -> None:
        """Give that map up, since the first fix has shown that it is of another site or installation."""
        if self._left and self._placement:
            self._placement.recall(None)
        self._left = None

    def follow(self, fusion: Fusion, t: float, origin: Geodetic | None) -> bool:
        """Take the stamp of an IMU sample. At the first, go on from the last run, and tell whether from its trace."""
        reckoning, placement = fusion.reckoning, self._placement
        if not isfinite(t) or (reckoning and not reckoning.attitude):
            return False
        self._t = t
        if self._began_at is not None:
            return False
        self._began_at = t
        if not (self._file and placement and reckoning):
            return False
        if trace := self._file.read(t):
            reckoning.resume(*trace.reckoned, trace.gyro_bias)
            if trace.in_world and trace.origin and origin:
                placement.recall(Transform(origin.offset_to(trace.origin)).then(trace.in_world))
                fusion.skip_first_heading()
        elif self._left and (parked := self._left.memory.parked) and origin and placement.settings.provisional_tf:
            placement.recall(_in_the_dock(self._left, parked, origin, reckoning))
        return trace is not None

    def leave_trace(self, fusion: Fusion, origin: Geodetic | None) -> None:
        """Write the poses at the latest sample, if that is new."""
        reckoning, t = fusion.reckoning, self._t
        if self._file and self._placement and reckoning and reckoning.attitude and t != self._traced_at:
            self._traced_at, reckoned = t, Transform(reckoning.position, reckoning.attitude)
            self._file.write(Trace(t, reckoned, reckoning.gyro_bias, origin, self._placement.pose))


def _in_the_dock(state: State, parked: Parked, origin: Geodetic, reckoning: DeadReckoning) -> Transform:
    """Return the body's pose. A reckoning that has just begun has the tilt, and no yaw."""
    attitude = product(turn(0.0, 0.0, 0.5 * pi - parked.heading), reckoning.attitude or IDENTITY)
    arm = (state.memory.installation.get(f"antenna_{axis}") for axis in ("forward", "left", "up"))
    forward, left, up = (each if isinstance(each, float) else 0.0 for each in arm)
    antenna = Transform(reckoning.imu_place).then(Transform((forward, left, up)))
    return Transform(origin.offset_to(parked.antenna), attitude).then(antenna.inverted())
