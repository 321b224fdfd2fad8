"""Draws the README's picture: the fusion on one log, beside its reference.

usage: python -m benchmarks.picture NAME.csv PNG, where NAME.imu.csv lies beside the log
"""

from __future__ import annotations

import sys
from pathlib import Path

from bd_pseudo_attitude import Fusion
from bd_pseudo_attitude.analysis.errors import Series
from bd_pseudo_attitude.analysis.plots import attitude_plot

from .fusion_accuracy import SETTLING, Recording

SHOWN = 150.0  # s


def main() -> None:
    """Draw the time after the first movement."""
    path, picture = sys.argv[1:] if len(sys.argv) == 3 else sys.exit(__doc__)
    log = Recording.read(Path(path))
    first = log.start - SETTLING
    drawing = attitude_plot(Series.of_fused(Fusion(log.settings).run(log.samples)), log.t - first, log.reference)
    drawing.axes[0].set_xlim(0.0, SHOWN)
    drawing.set_figheight(5.5)
    drawing.savefig(picture, dpi=100)


if __name__ == "__main__":
    main()
