"""Compares the body attitude with another attitude source."""

from __future__ import annotations

from collections import deque
from math import degrees, hypot, isfinite, nan, radians

from ..frames import wrap
from ..fusion.interface import FusedAttitude
from ..samples import Estimate, Reference, Vector

AXES = ("heading", "pitch", "roll")

# Limits
LONGEST_SPAN = 1.5  # s between two references that may be interpolated
DEFAULT_SIGMA = radians(2.0)  # of a reference that states none
SIGMAS = 2.0
PERSISTENCE = 1.5  # s of disagreement, less any agreement since, that raise the alarm


def interpolate(before: Reference, after: Reference, t: float) -> Vector | None:
    """Return (heading, pitch, roll) at `t`, if it lies between two references that are close enough."""
    span = after.t - before.t
    for exact in (before, after):
        if abs(t - exact.t) < 1e-6:
            return exact.angles
    if not (before.t < t < after.t and span <= LONGEST_SPAN):
        return None
    share = (t - before.t) / span
    heading, pitch, roll = (start + share * wrap(end - start) for start, end in zip(before.angles, after.angles))
    return heading, pitch, roll


class CrossCheck:
    """Raises an alarm for each axis whose difference stays beyond twice the combined sigma."""

    def __init__(self) -> None:
        self._estimates: deque[Estimate | FusedAttitude] = deque(maxlen=400)
        self._references: deque[Reference] = deque(maxlen=1000)
        self._last_t = nan
        self._scores = [0.0, 0.0, 0.0]
        self._alarms = [False, False, False]
        self.compared = 0
        self.difference: Vector = (nan, nan, nan)  # estimate less reference
        self.sigma: Vector = (nan, nan, nan)  # combined

    @property
    def alarms(self) -> list[str]:
        """The axes that disagree."""
        return [axis for axis, alarm in zip(AXES, self._alarms) if alarm]

    def values(self) -> dict[str, float]:
        """Return the latest differences and their sigmas, under their keys in diagnostics."""
        return {
            f"reference_{axis}_{name}_deg": degrees(angle)
            for axis, difference, sigma in zip(AXES, self.difference, self.sigma)
            for name, angle in (("difference", difference), ("sigma", sigma))
        }

    def add_reference(self, reference: Reference) -> None:
        """Take the other source's next attitude."""
        if not isfinite(reference.t):
            return
        if self._references and reference.t < self._references[-1].t:
            self._references.clear()
        self._references.append(reference)
        self._match()

    def add_estimate(self, estimate: Estimate | FusedAttitude) -> None:
        """Take the next estimate."""
        if self._references and estimate.valid:
            if self._estimates and estimate.t < self._estimates[-1].t:
                self._estimates.clear()
            self._estimates.append(estimate)
            self._match()

    def _match(self) -> None:
        estimates, references = self._estimates, self._references
        while estimates and estimates[0].t <= references[-1].t:
            estimate = estimates.popleft()
            while len(references) > 1 and references[1].t < estimate.t:
                references.popleft()
            after = references[min(1, len(references) - 1)]
            angles = interpolate(references[0], after, estimate.t)
            if angles is not None:
                self._compare(estimate, angles, after.sigma or (DEFAULT_SIGMA,) * 3)

    def _compare(self, estimate: Estimate | FusedAttitude, angles: Vector, sigma: Vector) -> None:
        interval = estimate.t - self._last_t
        interval = min(interval, 1.0) if interval > 0.0 else 0.0
        self._last_t = estimate.t
        self.compared += 1
        self.difference = (
            wrap(estimate.heading - angles[0]),
            wrap(estimate.pitch - angles[1]),
            wrap(estimate.roll - angles[2]),
        )
        self.sigma = (
            hypot(estimate.heading_sigma, sigma[0]),
            hypot(estimate.pitch_sigma, sigma[1]),
            hypot(estimate.roll_sigma, sigma[2]),
        )
        for axis, (difference, combined) in enumerate(zip(self.difference, self.sigma)):
            change = interval if abs(difference) > SIGMAS * combined else -0.5 * interval
            score = self._scores[axis] = min(max(self._scores[axis] + change, 0.0), PERSISTENCE)
            self._alarms[axis] = score >= PERSISTENCE or (self._alarms[axis] and score > 0.0)
