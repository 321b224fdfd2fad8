"""A sliding-window regression after the manner of Stratux's GPS attitude, as a baseline.

Speed, climb rate and course are each fitted with a straight line over a window of nine epochs (1.5 to
3.5 s), weighted by a tricube kernel on the sample's age. Roll follows from the course's slope. The
heading is the receiver's course.
"""

from __future__ import annotations

import numpy as np

from bd_pseudo_attitude.core.earth import STANDARD_GRAVITY
from bd_pseudo_attitude.core.samples import Array

WINDOW_EPOCHS = 9.0
WINDOW_LIMITS = (1.5, 3.5)  # s
LEAST_COURSE_SPEED = 1.54  # m/s: 3 knots
LEAST_ATTITUDE_SPEED = 6.10  # m/s: 20 ft/s


def _line(age: Array, values: Array, weights: Array) -> tuple[float, float]:
    """Return the fitted value now, and its rate."""
    slope, now = np.polyfit(-age, values, 1, w=np.sqrt(weights))
    return float(now), float(slope)


def regression(t: Array, velocity: Array) -> Array:
    """Return heading, pitch and roll in degrees, shape (n, 3); NaN where the window holds one sample."""
    speed, course = np.hypot(velocity[:, 0], velocity[:, 1]), np.arctan2(velocity[:, 0], velocity[:, 1])
    window = np.clip(WINDOW_EPOCHS * np.median(np.diff(t)), *WINDOW_LIMITS)
    angles = np.full((len(t), 3), np.nan)
    for index, first in enumerate(np.searchsorted(t, t - window, side="right")):
        rows = slice(first, index + 1)
        age = t[index] - t[rows]
        weights, moving = (1.0 - (age / window) ** 3) ** 3, speed[rows] > LEAST_COURSE_SPEED
        if np.sum(moving & (weights > 1e-6)) >= 2:
            ground = _line(age, speed[rows], weights)[0]
            climb = _line(age, velocity[rows, 2], weights)[0]
            turn_rate = _line(age[moving], np.unwrap(course[rows][moving]), weights[moving])[1]
            tilt = np.arctan2([climb, ground * turn_rate], [ground, STANDARD_GRAVITY])
            angles[index] = course[index], *(tilt * (ground > LEAST_ATTITUDE_SPEED))
    return np.degrees(angles)
