"""The first pass, which is the live fusion. What it has seen tells where the second can start."""

from __future__ import annotations

from math import hypot, inf, sqrt
from typing import NamedTuple

from ...geodetic import Geodetic
from ...samples import Quaternion, Vector
from ...tuning import Tuning
from ..bank.alignment import LOST_HEADING
from ..filter.states import ATTITUDE, GYRO_BIAS, VELOCITY
from ..interface import WAITING
from ..navigator import Navigator
from ..rotations import IDENTITY, ZERO, inverse, normalised, product, rotate, turn
from ..step import Step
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


class Sighting(NamedTuple):
    """The live fusion at the end of a step. The default is that of samples which break off."""

    own: Guess = Guess()
    proved: bool = False  # whether motion alone shows its heading
    sound: bool = False  # whether the IMU's readings are of any use
    duration: float = 0.0  # of the step
    turned: Quaternion = IDENTITY  # the body in it, under the gyro's bias of then
    bias: Vector = ZERO
    missed: float = 0.0  # sigma of the angle that the gyro may have missed
    stands: bool = False
    wander: float = 0.0  # m^2/s, as far as it has been learnt
    kind: int = -1  # of the receiver's solution, for which that holds


def sighted(step: Step, navigator: Navigator) -> Sighting:
    """Return what the live fusion knows after a step."""
    imu, alignment, hindrance, own = step.imu, navigator.alignment, navigator.hindrance, Guess()
    if alignment:
        kalman = alignment.leader.kalman
        attitude, bias, velocity = (sqrt(abs(max(kalman.variance(each)))) for each in (ATTITUDE, GYRO_BIAS, VELOCITY))
        attitude = inf if hindrance else hypot(attitude, alignment.spread)
        own = Guess(kalman.attitude, attitude, kalman.corrections, bias, kalman[VELOCITY], velocity, kalman.site)
    return Sighting(
        own,
        proved=alignment is not None and alignment.found_by_motion,
        sound=hindrance is None or hindrance.status in WAITING,
        duration=imu.duration,
        turned=product(inverse(step.history.at(imu.t - imu.duration).attitude), imu.attitude),
        bias=imu.corrections.gyro_bias,
        missed=sqrt(max(imu.missed_angle)),
        stands=navigator.stands,
        wander=step.wander,
        kind=navigator.sensors.receiver.wander.kinds,
    )


def guesses(sightings: list[Sighting], tuning: Tuning) -> list[Guess | None]:
    """Return one for each sighting that the gyro links to a heading: to a later one if it can, or to an earlier."""
    walk = tuning.inertial.gyro_bias_walk
    later, earlier = _carried(sightings[::-1], -1.0, walk)[::-1], _carried(sightings, 1.0, walk)
    found = (first or second for first, second in zip(later, earlier))
    wanders = _wander_in_hindsight(sightings, tuning.aiding.wander_memory)
    return [guess and guess._replace(wander=wander) for guess, wander in zip(found, wanders)]


def _wander_in_hindsight(sightings: list[Sighting], memory: float) -> list[float]:
    """A rate that has been learnt held before that too, under the same kind of solution and as far as its memory."""
    rates: list[float] = []
    rate, kind = 0.0, None
    for each in reversed(sightings):
        if each.kind != kind:
            rate, kind = each.wander, each.kind
        elif each.wander and not each.stands:
            rate *= (each.wander / rate) ** min(each.duration / memory, 1.0)
        rates.append(rate)
    return rates[::-1]


def _carried(sightings: list[Sighting], sense: float, bias_walk: float) -> list[Guess | None]:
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


def _moved(guess: Guess, link: Sighting, sense: float, bias_walk: float) -> Guess:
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


def _surer(guess: Guess, sighting: Sighting) -> Guess:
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
