"""Gives the transforms before the first fix, from where the last run has left the robot."""

from __future__ import annotations

from math import pi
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


class Succession:
    """A run that has only just ended has left a trace, from which odom goes on too. Any other has left its dock."""

    def __init__(self, state_file: Path, left: State | None, placement: Placement | None) -> None:
        """Without a `placement`, there are no transforms to carry on."""
        self._left, self._placement = left, placement
        self._file = TraceFile(state_file) if placement else None
        self._t: float | None = None  # of the IMU's latest sample
        self._traced_at: float | None = None

    @property
    def origin(self) -> Geodetic | None:
        """That of the last run's map."""
        return self._left.origin if self._left else None

    def disown(self) -> None:
        """Give that map up, since the first fix has shown that it is of another site or installation."""
        if self._left and self._placement:
            self._placement.recall(None)
        self._left = None

    def follow(self, fusion: Fusion, t: float, origin: Geodetic | None) -> bool:
        """Take the stamp of an IMU sample. At the first, go on from the last run, and tell whether from its trace."""
        reckoning, placement = fusion.reckoning, self._placement
        if not (self._file and placement and reckoning and reckoning.attitude):
            return False
        first, self._t = self._t is None, t
        if not first:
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
        if self._file and self._placement and reckoning and reckoning.attitude and t not in (None, self._traced_at):
            self._traced_at, reckoned = t, Transform(reckoning.position, reckoning.attitude)
            self._file.write(Trace(t or 0.0, reckoned, reckoning.gyro_bias, origin, self._placement.pose))


def _in_the_dock(state: State, parked: Parked, origin: Geodetic, reckoning: DeadReckoning) -> Transform:
    """Return the body's pose. A reckoning that has just begun has the tilt, and no yaw."""
    attitude = product(turn(0.0, 0.0, 0.5 * pi - parked.heading), reckoning.attitude or IDENTITY)
    arm = (state.memory.installation.get(f"antenna_{axis}") for axis in ("forward", "left", "up"))
    forward, left, up = (each if isinstance(each, float) else 0.0 for each in arm)
    antenna = Transform(reckoning.imu_place).then(Transform((forward, left, up)))
    return Transform(origin.offset_to(parked.antenna), attitude).then(antenna.inverted())
