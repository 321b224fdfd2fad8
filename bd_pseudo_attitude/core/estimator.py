"""The live estimator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .body.attitude import AttitudeModel
from .motion.tracker import CheckedEpoch, MotionTracker
from .samples import Estimate, Sample
from .settings import Settings


class Estimator:
    """Takes fixes and velocities in their order of arrival and gives one estimate for each epoch.

    >>> from bd_pseudo_attitude import Estimator, Velocity
    >>> estimator = Estimator()
    >>> [str(estimator.update(Velocity(t, 0.0, 30.0, 0.0)).status) for t in (0.0, 0.2)]
    ['starting', 'ok']
    """

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self.reset()

    def reset(self) -> None:
        """Forget everything but the settings."""
        self._tracker = MotionTracker(self.settings)
        self._body = AttitudeModel(self.settings)

    def update(self, sample: Sample) -> Estimate | None:
        """Return the estimate for a Velocity (a Fix, with `velocity_from_fix`), and None for other samples.

        No value in a sample raises: an epoch that cannot be used has a status that says why.
        """
        epoch = self._tracker.update(sample)
        return None if epoch is None else self._body.estimate(epoch)

    def observe(self, sample: Sample) -> tuple[CheckedEpoch, Estimate] | None:
        """Do as `update` does, but return the checked epoch as well, for a filter that builds on it."""
        epoch = self._tracker.update(sample)
        return None if epoch is None else (epoch, self._body.estimate(epoch))

    def run(self, samples: Iterable[Sample]) -> Iterator[Estimate]:
        """Yield the estimate for each epoch in `samples`."""
        for sample in samples:
            estimate = self.update(sample)
            if estimate is not None:
                yield estimate

    @property
    def vertical_source(self) -> str:
        """Where the last climb rate came from: ``twist``, ``altitude`` or ``none``."""
        return self._tracker.vertical_source

    @property
    def warnings(self) -> list[str]:
        """What is amiss with the input at present, although it may still give an attitude."""
        return self._tracker.warnings
