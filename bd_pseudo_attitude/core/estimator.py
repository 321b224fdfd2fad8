"""The live estimator."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .samples import Estimate, Sample
from .settings import Settings
from .solver import Solver
from .tracker import Tracker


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
        self._tracker = Tracker(self.settings)
        self._solver = Solver(self.settings)

    def update(self, sample: Sample) -> Estimate | None:
        """Return the estimate for a Velocity (a Fix, with `velocity_from_fix`), and None for other samples.

        No value in a sample raises: an epoch that cannot be used has a status that says why.
        """
        step = self._tracker.update(sample)
        return None if step is None else self._solver.estimate(step)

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
