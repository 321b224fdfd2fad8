"""The first pass, which only finds out where the second can start."""

from __future__ import annotations

from math import hypot, inf, sqrt
from typing import NamedTuple

from ...geodetic import Geodetic
from ...samples import Quaternion, Vector
from ..alignment import LOST_HEADING
from ..filter.states import ATTITUDE, GYRO_BIAS, VELOCITY
from ..fusion import Fusion
from ..interface import WAITING, Hindrance
from ..rotations import IDENTITY, ZERO, inverse, normalised, product, rotate, turn
from ..strapdown import Corrections

# Limits
AGREEMENT = 4.0  # sigmas
ACCELERATION = 1.0  # m/s^2 by which the velocity may change on the body's axes, unseen


class Guess(NamedTuple):
    """A state from which a filter can start. A sigma is infinite where nothing is known."""

    attitude: Quaternion = IDENTITY
    attitude_sigma: float = inf
    corrections: Corrections = Corrections()
    bias_sigma: float = inf  # of the worst gyro
    velocity: Vector = ZERO
    velocity_sigma: float = inf
    site: Geodetic | None = None
    site_sigma: float = 0.0  # by which it may have been carried wrongly
    wander: float = 0.0  # m^2/s of the fixes


class _Sighting(NamedTuple):
    """The live fusion at the end of a step."""

    own: Guess
    proved: bool  # whether motion alone shows its heading
    sound: bool  # whether the IMU's readings are of any use
    duration: float  # of the step; 0 if the IMU's samples start here
    turned: Quaternion  # the body in it, under the gyro's bias of then
    bias: Vector
    missed: float  # sigma of the angle that the gyro may have missed
    stands: bool
    wander: float  # m^2/s, as far as it has been learnt
    kind: int  # of the receiver's solution, for which that holds


class Scout(Fusion):
    """The live fusion, which notes what it has seen."""

    def reset(self) -> None:
        """Forget everything but the settings."""
        super().reset()
        self.sightings: list[_Sighting] = []
        self._free_attitude = IDENTITY

    def _integrate(self, t: float, rate: Vector, force: Vector, fault: Hindrance | None) -> None:
        before = self._strapdown
        super()._integrate(t, rate, force, fault)
        self.catch_up()
        strapdown, navigator = self._strapdown, self._navigator
        if strapdown is None or strapdown.t != strapdown.step_start:
            return
        step = self._last_step if strapdown is before else None
        turned, self._free_attitude = product(inverse(self._free_attitude), strapdown.attitude), strapdown.attitude
        sighting = _Sighting(
            self._own_guess(),
            proved=navigator.alignment is not None and navigator.alignment.found_by_motion,
            sound=navigator.hindrance is None or navigator.hindrance.status in WAITING,
            duration=step.duration if step else 0.0,
            turned=turned,
            bias=step.corrections.gyro_bias if step else ZERO,
            missed=sqrt(max(step.missed_angle)) if step else 0.0,
            stands=navigator.stands,
            wander=navigator.wander.rate,
            kind=navigator.wander.kinds,
        )
        self.sightings.append(sighting)

    def _own_guess(self) -> Guess:
        alignment = self._navigator.alignment
        if alignment is None:
            return Guess()
        kalman = alignment.leader.kalman
        attitude, bias, velocity = (sqrt(abs(kalman.variances[x].max())) for x in (ATTITUDE, GYRO_BIAS, VELOCITY))
        attitude = inf if self._navigator.hindrance else hypot(attitude, alignment.spread)
        east, north, up = kalman.state[VELOCITY].tolist()
        return Guess(kalman.attitude, attitude, kalman.corrections, bias, (east, north, up), velocity, kalman.site)

    def guesses(self) -> list[Guess | None]:
        """Return one for each sighting that the gyro links to a heading: to a later one if it can, or to an earlier."""
        walk = self.settings.constants.inertial.gyro_bias_walk
        later, earlier = _carried(self.sightings[::-1], -1.0, walk)[::-1], _carried(self.sightings, 1.0, walk)
        guesses = (first or second for first, second in zip(later, earlier))
        wanders = _wander_in_hindsight(self.sightings, self.settings.constants.aiding.wander_memory)
        return [guess and guess._replace(wander=wander) for guess, wander in zip(guesses, wanders)]


def _wander_in_hindsight(sightings: list[_Sighting], memory: float) -> list[float]:
    """A rate that has been learnt held before that too, under the same kind of solution and as far as its memory."""
    rates: list[float] = []
    rate, kind = 0.0, None
    for each in reversed(sightings):
        if each.kind != kind:
            rate, kind = each.wander, each.kind
        elif not each.stands:
            rate *= (each.wander / rate) ** min(each.duration / memory, 1.0)
        rates.append(rate)
    return rates[::-1]


def _carried(sightings: list[_Sighting], sense: float, bias_walk: float) -> list[Guess | None]:
    """Carry the best of what the live filter knew along the sightings, forward or backward in time."""
    guesses: list[Guess | None] = []
    guess, last = Guess(), None
    for each in sightings:
        link = each if sense > 0.0 else last
        if last and link and link.duration and each.sound:
            guess = _surer(_moved(guess, link, sense, bias_walk), each)
        else:
            guess = each.own if each.sound else Guess()
        guesses.append(guess if guess.attitude_sigma < LOST_HEADING else None)
        last = each
    return guesses


def _moved(guess: Guess, link: _Sighting, sense: float, bias_walk: float) -> Guess:
    """Return a guess at the other end of a step. The velocity turns with the body."""
    duration, attitude, sigma = link.duration, guess.attitude, guess.attitude_sigma
    if not link.stands:
        drift = turn(*(duration * (then - now) for then, now in zip(link.bias, guess.corrections.gyro_bias)))
        turned = product(link.turned, drift)
        attitude = normalised(product(attitude, turned if sense > 0.0 else inverse(turned)))
        sigma = hypot(sigma + guess.bias_sigma * duration, link.missed)
    velocity = rotate(product(attitude, inverse(guess.attitude)), guess.velocity)
    velocity_sigma = guess.velocity_sigma + ACCELERATION * duration
    site = guess.site and guess.site.moved(*(sense * duration * each for each in velocity))[0]
    bias_sigma = hypot(guess.bias_sigma, bias_walk * sqrt(duration))
    site_sigma = guess.site_sigma + velocity_sigma * duration
    return Guess(attitude, sigma, guess.corrections, bias_sigma, velocity, velocity_sigma, site, site_sigma)


def _surer(guess: Guess, sighting: _Sighting) -> Guess:
    """Take each part that the live filter knew better. Hindsight overrules a heading that rested on a prior."""
    own = sighting.own
    apart = 2.0 * hypot(*product(own.attitude, inverse(guess.attitude))[:3])
    if own.attitude_sigma < guess.attitude_sigma and (sighting.proved or apart < AGREEMENT * guess.attitude_sigma):
        guess = guess._replace(attitude=own.attitude, attitude_sigma=own.attitude_sigma)
    if own.bias_sigma < guess.bias_sigma:
        guess = guess._replace(corrections=own.corrections, bias_sigma=own.bias_sigma)
    if own.velocity_sigma < guess.velocity_sigma:
        guess = guess._replace(velocity=own.velocity, velocity_sigma=own.velocity_sigma)
    return guess._replace(site=own.site, site_sigma=0.0) if own.site else guess
