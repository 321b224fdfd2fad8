"""An adaptive filter for one scalar signal and its first two derivatives.

It is an interacting-multiple-model filter whose modes (steady, usual, manoeuvring) differ in process
noise. The usual level drifts toward whichever mode fits, so one tuning serves an airliner and a small
UAV. The 3 x 3 algebra is written out in scalars, several times faster than small numpy arrays.
"""

from __future__ import annotations

from functools import lru_cache
from math import exp, sqrt
from typing import NamedTuple

from .noise import NoiseMeter

# Value, rate and curve (the second derivative), then the upper triangle of their covariance by rows.
State = tuple[float, float, float, float, float, float, float, float, float]

STEADY = 0.012  # process noise of the steady mode, as a multiple of the usual level
AGILE = 80.0
STEADY_SHARE = 0.7  # of the time, before any evidence
AGILE_SHARE = 0.15
MODES = ((STEADY, STEADY_SHARE), (1.0, 1.0 - STEADY_SHARE - AGILE_SHARE), (AGILE, AGILE_SHARE))
SWITCH_TIME = 15.0  # s for which a mode tends to last
ADAPT_RATE = 0.05  # e-folds per second by which the usual level can move
CURVE_TIME = 3.0  # s over which the second derivative dies away
RATE_NOISE = 0.025  # s^2; white noise on the rate's derivative, relative to that on the curve's
LEVEL_START = 0.05  # (m/s^3)^2 per s for a velocity
LEVEL_MIN = 0.001
LEVEL_MAX = 30.0


class Prior(NamedTuple):
    """What is assumed of a signal before any data."""

    noise: float  # variance of a measurement
    rate: float  # variance of the rate


@lru_cache(maxsize=1)  # the channels of one epoch share their interval
def dynamics(interval: float) -> tuple[float, ...]:
    """Return the model over `interval`.

    First come f02, f12 and f22 of the transition [[1, interval, f02], [0, 1, f12], [0, 0, f22]], then the
    upper triangle of the process noise at level 1.
    """
    f22 = exp(-interval / CURVE_TIME)
    f12 = CURVE_TIME * (1.0 - f22)
    f02 = CURVE_TIME * (interval - f12)
    q22 = 0.5 * CURVE_TIME * (1.0 - f22 * f22)
    root = sqrt(q22 * interval)
    white = RATE_NOISE * interval
    q00 = f02 * f02 * interval / 5.0 + white * interval * interval / 3.0
    q01 = f02 * f12 * interval / 4.0 + white * interval / 2.0
    q11 = f12 * f12 * interval / 3.0 + white
    return f02, f12, f22, q00, q01, f02 * root / 3.0, q11, f12 * root / 2.0, q22


def extrapolate(state: State, time: float) -> tuple[float, float]:
    """Return the value and the rate that are expected `time` later."""
    lasting = CURVE_TIME * (1.0 - exp(-time / CURVE_TIME))
    return state[0] + state[1] * time + state[2] * CURVE_TIME * (time - lasting), state[1] + state[2] * lasting


class Channel:
    """Filters one signal. `state` is the estimate and `noise` the variance of the last measurement."""

    def __init__(self, prior: Prior) -> None:
        self._prior = prior
        self._meter = NoiseMeter(prior.noise)
        self._level = LEVEL_START
        self.restart(0.0, 0.0)

    def restart(self, value: float, reported: float) -> None:
        """Start again from one measurement, keeping the noise levels learnt so far."""
        self._meter.restart()
        self._measured = value
        self.noise = self._meter.variance(reported)
        self.state: State = (value, 0.0, 0.0, self.noise, 0.0, 0.0, self._prior.rate, 0.0, self._level * CURVE_TIME)
        # Each mode: its multiple of the level, its share of the time, its weight (of `_total`), and its State.
        self._modes = [(multiple, share, share, *self.state) for multiple, share in MODES]
        self._total = 1.0

    @property
    def process_noise(self) -> float:
        """The level of process noise that the last measurements speak for."""
        return self._level * sum(mode[0] * mode[2] for mode in self._modes) / self._total

    def update(self, measured: float, interval: float, reported: float, extra_noise: float = 0.0) -> None:
        """Take a measurement made `interval` after the last; `reported` is its variance, or 0 if unknown."""
        noise = self.noise = self._meter.add(measured - self._measured, interval, reported) + extra_noise
        self._measured = measured
        f02, f12, f22, q00, q01, q02, q11, q12, q22 = dynamics(interval)
        switch = 1.0 - exp(-interval / SWITCH_TIME)
        stay, usual = (1.0 - switch) / self._total, self._level
        m0, m1, m2, c00, c01, c02, c11, c12, c22 = self.state
        modes = []
        total = s0 = s1 = s2 = s00 = s01 = s02 = s11 = s12 = s22 = 0.0
        for multiple, share, weight, x0, x1, x2, p00, p01, p02, p11, p12, p22 in self._modes:
            # Mix: a mode is entered from itself or, after a switch, from the blend of all modes.
            entering = switch * share
            chance = stay * weight + entering
            new = entering / chance
            old = 1.0 - new
            d0, d1, d2 = m0 - x0, m1 - x1, m2 - x2
            x0, x1, x2 = x0 + new * d0, x1 + new * d1, x2 + new * d2
            e0, e1 = old * d0, old * d1
            p00 += new * (c00 - p00 + e0 * d0)
            p01 += new * (c01 - p01 + e0 * d1)
            p02 += new * (c02 - p02 + e0 * d2)
            p11 += new * (c11 - p11 + e1 * d1)
            p12 += new * (c12 - p12 + e1 * d2)
            p22 += new * (c22 - p22 + old * d2 * d2)

            # Predict.
            level = usual * multiple
            a1 = p01 + interval * p11 + f02 * p12
            a2 = p02 + interval * p12 + f02 * p22
            b2 = p12 + f12 * p22
            p00 += interval * (p01 + a1) + f02 * (p02 + a2) + level * q00
            p01, p02 = a1 + f12 * a2 + level * q01, f22 * a2 + level * q02
            p11 += f12 * (p12 + b2) + level * q11
            p12, p22 = f22 * b2 + level * q12, f22 * f22 * p22 + level * q22
            error = measured - x0 - interval * x1 - f02 * x2

            # Correct. Should no mode explain the measurement, the most agile one gets the weight.
            spread = p00 + noise
            k0, k1, k2 = p00 / spread, p01 / spread, p02 / spread
            d0, x1, x2 = (k0 - 1.0) * error, x1 + f12 * x2 + k1 * error, f22 * x2 + k2 * error
            p11, p12, p22 = p11 - k1 * p01, p12 - k1 * p02, p22 - k2 * p02
            p00, p01, p02 = k0 * noise, k1 * noise, k2 * noise
            weight = chance / sqrt(spread) * exp(-0.5 * error * error / spread) + 1e-200 * multiple
            modes.append((multiple, share, weight, measured + d0, x1, x2, p00, p01, p02, p11, p12, p22))

            # Sum the moments for the blend, about a point near its mean so that no digits are lost.
            d1, d2 = x1 - m1, x2 - m2
            total += weight
            s0, s1, s2 = s0 + weight * d0, s1 + weight * d1, s2 + weight * d2
            s00 += weight * (p00 + d0 * d0)
            s01 += weight * (p01 + d0 * d1)
            s02 += weight * (p02 + d0 * d2)
            s11 += weight * (p11 + d1 * d1)
            s12 += weight * (p12 + d1 * d2)
            s22 += weight * (p22 + d2 * d2)

        d0, d1, d2 = s0 / total, s1 / total, s2 / total
        self._modes, self._total = modes, total
        self.state = (
            measured + d0, m1 + d1, m2 + d2,
            s00 / total - d0 * d0, s01 / total - d0 * d1, s02 / total - d0 * d2,
            s11 / total - d1 * d1, s12 / total - d1 * d2, s22 / total - d2 * d2,
        )  # fmt: skip
        drift = (modes[2][2] - modes[0][2] * AGILE_SHARE / STEADY_SHARE) / total
        usual *= exp(ADAPT_RATE * drift * (interval if interval < 1.0 else 1.0))
        if LEVEL_MIN < usual < LEVEL_MAX:
            self._level = usual
