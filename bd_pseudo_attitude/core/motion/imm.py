"""An adaptive filter for one scalar signal and its first two derivatives.

It is an interacting-multiple-model filter whose modes (steady, usual, manoeuvring) differ in process
noise. The usual level drifts toward whichever mode fits, so one tuning serves an airliner and a small
UAV. The 3 x 3 algebra is written out in scalars, several times faster than small numpy arrays.
"""

from __future__ import annotations

from functools import lru_cache
from math import exp, inf, sqrt
from typing import NamedTuple

from ..samples import record
from ..tuning import FITTED, Tuning
from .noise import NoiseMeter

# Limits of the usual level of process noise
LEVEL_MIN = 0.001
LEVEL_MAX = 30.0
SAME_INTERVAL = 1e-7  # s, within which the model of the last interval serves again


class SignalState(NamedTuple):
    """A signal's value, rate and curve (the second derivative), and their covariance."""

    value: float
    rate: float
    curve: float
    value_variance: float
    value_rate: float
    value_curve: float
    rate_variance: float
    rate_curve: float
    curve_variance: float


class Prior(NamedTuple):
    """What is assumed of a signal before any data."""

    noise: float  # variance of a measurement
    rate: float  # variance of the rate


class Dynamics(NamedTuple):
    """The transition F = [[1, interval, f02], [0, 1, f12], [0, 0, f22]], and the process noise Q at level 1."""

    f02: float
    f12: float
    f22: float
    q00: float
    q01: float
    q02: float
    q11: float
    q12: float
    q22: float


def dynamics(
    interval: float, curve_time: float = FITTED.imm.curve_time, rate_noise: float = FITTED.imm.rate_noise
) -> Dynamics:
    """Return the model over `interval`: Singer's, one derivative higher."""
    f22 = exp(-interval / curve_time)
    f12 = curve_time * (1.0 - f22)
    f02 = curve_time * (interval - f12)
    q22 = 0.5 * curve_time * (1.0 - f22 * f22)
    root = sqrt(q22 * interval)
    white = rate_noise * interval
    q00 = f02 * f02 * interval / 5.0 + white * interval * interval / 3.0
    q01 = f02 * f12 * interval / 4.0 + white * interval / 2.0
    q11 = f12 * f12 * interval / 3.0 + white
    return record(Dynamics, (f02, f12, f22, q00, q01, f02 * root / 3.0, q11, 0.5 * f12 * root, q22))


@lru_cache(maxsize=1)  # the axes of one epoch share their interval
def _model(interval: float, curve_time: float, rate_noise: float, switch_time: float) -> tuple[float, ...]:
    """Return the dynamics, and the chance that the mode switches."""
    return (*dynamics(interval, curve_time, rate_noise), 1.0 - exp(-interval / switch_time))


def extrapolate(state: SignalState, time: float, curve_time: float = FITTED.imm.curve_time) -> tuple[float, float]:
    """Return the value and the rate that are expected `time` later."""
    lasting = curve_time * (1.0 - exp(-time / curve_time))
    value = state.value + state.rate * time + state.curve * curve_time * (time - lasting)
    return value, state.rate + state.curve * lasting


class ImmFilter:
    """Filters one signal. `state` is the estimate and `noise` the variance of the last measurement."""

    def __init__(self, prior: Prior, tuning: Tuning = FITTED) -> None:
        self._prior = prior
        self._fit = tuning.imm
        self._meter = NoiseMeter(prior.noise, tuning.noise)
        self._level, self._interval = self._fit.level_start, inf
        self._model: tuple[float, ...] = ()
        self.restart(0.0, 0.0)

    def restart(self, value: float, reported: float) -> None:
        """Start again from one measurement, keeping the noise levels learnt so far."""
        self._meter.restart()
        self._measured = value
        self.noise = self._meter.variance(reported)
        curve_variance = self._level * self._fit.curve_time
        self.state = SignalState(value, 0.0, 0.0, self.noise, 0.0, 0.0, self._prior.rate, 0.0, curve_variance)
        # For each mode: its multiple of the level, its share of the time, its weight (of `_total`), and its state.
        self._modes: list[tuple[float, ...]] = [(each, share, share, *self.state) for each, share in self._fit.modes]
        self._total = 1.0

    @property
    def process_noise(self) -> float:
        """The level of process noise that the last measurements speak for."""
        weighted = sum(multiple * weight for multiple, _, weight, *_ in self._modes)
        return self._level * weighted / self._total

    def update(self, measured: float, interval: float, reported: float, extra_noise: float = 0.0) -> None:
        """Take a measurement made `interval` after the last; `reported` is its variance, or 0 if unknown.

        Below, x and P (x0 ... p22) are one mode's state and covariance, m and C (m0 ... c22) the blend's,
        z the measurement, r its noise, and H = [1, 0, 0].
        """
        fit = self._fit
        noise = self.noise = self._meter.add(measured - self._measured, interval, reported) + extra_noise
        self._measured = measured
        if not -SAME_INTERVAL < interval - self._interval < SAME_INTERVAL:
            self._interval, self._model = interval, _model(interval, fit.curve_time, fit.rate_noise, fit.switch_time)
        f02, f12, f22, q00, q01, q02, q11, q12, q22, switch = self._model
        stay, usual = (1.0 - switch) / self._total, self._level
        m0, m1, m2, c00, c01, c02, c11, c12, c22 = self.state
        modes: list[tuple[float, ...]] = []
        total = s0 = s1 = s2 = s00 = s01 = s02 = s11 = s12 = s22 = 0.0
        for multiple, share, weight, x0, x1, x2, p00, p01, p02, p11, p12, p22 in self._modes:
            # Mix: a mode is entered from itself or, after a switch, from the blend of all modes.
            #   d = m - x,  e = new d,  x += e,  P = old (P + e d') + new C
            entering = switch * share
            chance = stay * weight + entering
            new = entering / chance
            old = 1.0 - new
            d0, d1, d2 = m0 - x0, m1 - x1, m2 - x2
            e0, e1, e2 = new * d0, new * d1, new * d2
            x0, x1, x2 = x0 + e0, x1 + e1, x2 + e2
            p00 = old * (p00 + e0 * d0) + new * c00
            p01 = old * (p01 + e0 * d1) + new * c01
            p02 = old * (p02 + e0 * d2) + new * c02
            p11 = old * (p11 + e1 * d1) + new * c11
            p12 = old * (p12 + e1 * d2) + new * c12
            p22 = old * (p22 + e2 * d2) + new * c22

            # Predict:  x = F x,  P = F P F' + level Q,  error = z - H x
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
            #   S = H P H' + r,  K = P H' / S,  x += K error,  P -= K H P,  weight = chance N(error; 0, S)
            inverse = 1.0 / (p00 + noise)
            scaled = error * inverse
            k1, k2 = p01 * inverse, p02 * inverse
            d0, x1, x2 = -noise * scaled, x1 + f12 * x2 + k1 * error, f22 * x2 + k2 * error
            p11, p12, p22 = p11 - k1 * p01, p12 - k1 * p02, p22 - k2 * p02
            p00, p01, p02 = p00 * inverse * noise, k1 * noise, k2 * noise
            weight = chance * sqrt(inverse) * exp(-0.5 * error * scaled) + 1e-200 * multiple
            modes.append((multiple, share, weight, measured + d0, x1, x2, p00, p01, p02, p11, p12, p22))

            # Sum the moments for the blend, about a point near its mean so that no digits are lost.
            #   m = sum(weight x) / total,  C = sum(weight (P + (x - m) (x - m)')) / total
            d1, d2 = x1 - m1, x2 - m2
            total += weight
            s0, s1, s2 = s0 + weight * d0, s1 + weight * d1, s2 + weight * d2
            s00 += weight * (p00 + d0 * d0)
            s01 += weight * (p01 + d0 * d1)
            s02 += weight * (p02 + d0 * d2)
            s11 += weight * (p11 + d1 * d1)
            s12 += weight * (p12 + d1 * d2)
            s22 += weight * (p22 + d2 * d2)

        self._modes, self._total, mean = modes, total, 1.0 / total
        d0, d1, d2 = s0 * mean, s1 * mean, s2 * mean
        self.state = record(SignalState, (
            measured + d0, m1 + d1, m2 + d2,
            s00 * mean - d0 * d0, s01 * mean - d0 * d1, s02 * mean - d0 * d2,
            s11 * mean - d1 * d1, s12 * mean - d1 * d2, s22 * mean - d2 * d2,
        ))  # fmt: skip
        steady, agile = modes[0][2], weight
        drift = (agile - steady * fit.agile_share / fit.steady_share) * mean
        usual *= exp(fit.adapt_rate * drift * (interval if interval < 1.0 else 1.0))
        if LEVEL_MIN < usual < LEVEL_MAX:
            self._level = usual
