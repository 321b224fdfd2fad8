"""Wind from the way ground speed changes through turns.

An aircraft holds its airspeed, norm(velocity - wind), roughly steady. The flight is cut into legs that
end after a small turn or a few seconds, and each leg's change of airspeed is a measurement of zero.
Two things keep a change of speed from being taken for wind: a leg says nothing of the wind unless the
course changed, and the filter measures how unsteady this aircraft's airspeed is and trusts it no further.
"""

from __future__ import annotations

from math import atan2, exp, hypot
from typing import NamedTuple

from ..earth import STANDARD_GRAVITY
from ..samples import Vector
from ..tuning import FITTED, WindTuning

# Limits
LEAST_LEG_TIME = 0.5  # s
REGIME_TIME = 60.0  # s over which the usual airspeed is averaged
REGIME_RATIO = 2.2  # a change of airspeed by this factor is a take-off or a landing
KNOWN_SHARE = 0.6  # of the prior sigma, below which the wind counts as known


class Wind(NamedTuple):
    """The air's velocity, its covariance, and the variance of each component before any turn."""

    east: float
    north: float
    east_variance: float
    covariance: float
    north_variance: float
    prior: float
    gust: float = 0.0  # variance of the air's passing motion, as far as the airspeed shows it

    @staticmethod
    def unknown(airspeed: float, fit: WindTuning = FITTED.wind) -> Wind:
        """Return the wind assumed before any turn."""
        prior = (fit.prior_base + fit.prior_share * airspeed) ** 2
        return Wind(0.0, 0.0, prior, 0.0, prior, prior)

    @property
    def known(self) -> bool:
        """Whether turns have narrowed the wind down in every direction."""
        _, _, ee, en, nn, prior, _ = self
        return 0.5 * (ee + nn) + hypot(0.5 * (ee - nn), en) < KNOWN_SHARE * KNOWN_SHARE * prior

    def joined(self, other: Wind) -> Wind:
        """Return the wind that this estimate and an independent one give together, counting the prior once."""
        prior = max(self.prior, other.prior)
        ee, en, nn, east, north = -1.0 / prior, 0.0, -1.0 / prior, 0.0, 0.0
        for wind in (self, other):
            determinant = wind.east_variance * wind.north_variance - wind.covariance**2
            a, b, c = (
                wind.north_variance / determinant,
                -wind.covariance / determinant,
                wind.east_variance / determinant,
            )
            ee, en, nn = ee + a, en + b, nn + c
            east, north = east + a * wind.east + b * wind.north, north + b * wind.east + c * wind.north
        determinant = ee * nn - en * en
        ee, en, nn = nn / determinant, -en / determinant, ee / determinant
        return Wind(ee * east + en * north, en * east + nn * north, ee, en, nn, prior, 0.5 * (self.gust + other.gust))

    def applied(self, caution: float = FITTED.wind.caution) -> tuple[float, float]:
        """Return the part of the wind to correct for: less, in each direction, the less is known of it."""
        east, north, ee, en, nn, prior, _ = self
        share = caution / prior
        return east - share * (ee * east + en * north), north - share * (en * east + nn * north)

    def variance_toward(self, east: float, north: float) -> float:
        """Return the variance of the component along a unit vector."""
        return east * (self.east_variance * east + 2.0 * self.covariance * north) + self.north_variance * north * north


EAST, NORTH, SHORTFALL, TREND = range(4)


class WindFilter:
    """A Kalman filter on the wind, the shortfall of airspeed at the last leg's end, and the airspeed's trend.

    `sense` is -1 for a pass backward in time, in which a climb gives energy back.
    """

    def __init__(self, sense: float = 1.0, fit: WindTuning = FITTED.wind) -> None:
        self._sense, self._fit = sense, fit
        self._anchor: Vector | None = None
        self.wind = Wind.unknown(0.0, self._fit)

    def _start(self, velocity: Vector) -> None:
        self._usual_airspeed = hypot(*velocity)
        self.wind = Wind.unknown(self._usual_airspeed, self._fit)
        self._drift, self._drift_age = self._fit.drift_start, 0.0
        self._usual_climb = velocity[2]
        self._state = [0.0] * 4
        self._covariance = [[0.0] * 4 for _ in range(4)]
        self._resume(velocity, 0.0)

    def _resume(self, velocity: Vector, wind_kept: float) -> None:
        self._relax(EAST, wind_kept, self.wind.prior)
        self._relax(NORTH, wind_kept, self.wind.prior)
        self._relax(SHORTFALL, 0.0, self._fit.gust_time * self._drift)
        self._relax(TREND, 0.0, self._fit.trend_gain * self._drift)
        self._new_leg(velocity, self.wind.prior)

    def _new_leg(self, velocity: Vector, prior: float) -> None:
        self._anchor = velocity
        self._duration = self._height = self._traded_height = 0.0
        state, rows = self._state, self._covariance
        self.wind = Wind(
            state[EAST], state[NORTH], rows[EAST][EAST], rows[EAST][NORTH], rows[NORTH][NORTH], prior, self._drift
        )

    def _relax(self, index: int, kept: float, variance: float) -> None:
        """Let one state decay toward zero and its variance toward `variance`, as a Gauss-Markov process."""
        rows = self._covariance
        self._state[index] *= kept
        for row in rows:
            row[index] *= kept
        rows[index] = [kept * cell for cell in rows[index]]
        rows[index][index] += (1.0 - kept * kept) * variance

    def interrupt(self, velocity: Vector, duration: float) -> None:
        """Go on at `velocity` after `duration` of unseen flight."""
        if self._anchor is None:
            self._start(velocity)
        else:
            self._resume(velocity, exp(-duration / self._fit.unseen_time))

    def update(self, velocity: Vector, variance: float, interval: float) -> None:
        """Take the ground velocity of the next epoch, and the variance of its speed."""
        anchor = self._anchor
        if anchor is None:
            self._start(velocity)
            return
        east, north, up = velocity
        self._duration += interval
        self._height += up * interval
        self._usual_climb += (up - self._usual_climb) * interval / (interval + self._fit.trade_time)
        self._traded_height += (up - self._usual_climb) * interval
        fit = self._fit
        if self._duration < LEAST_LEG_TIME and self._duration < fit.leg_time:
            return
        turn = atan2(east * anchor[1] - north * anchor[0], east * anchor[0] + north * anchor[1])
        if self._duration >= fit.leg_time or abs(turn) >= fit.leg_turn:
            self._end_leg(anchor, velocity, variance, turn)

    def _end_leg(self, anchor: Vector, velocity: Vector, variance: float, turn: float) -> None:
        duration, rows, fit = self._duration, self._covariance, self._fit
        airspeed = hypot(velocity[0] - self.wind.east, velocity[1] - self.wind.north, velocity[2])
        if not self._usual_airspeed / REGIME_RATIO < airspeed < self._usual_airspeed * REGIME_RATIO:
            self._start(velocity)
            return
        self._usual_airspeed += (airspeed - self._usual_airspeed) * duration / (duration + REGIME_TIME)
        prior = max(self.wind.prior, Wind.unknown(airspeed, fit).prior)
        for index in (EAST, NORTH):
            self._relax(index, exp(-duration / fit.age_time - abs(self._height) / fit.age_height), prior)
            rows[index][index] += prior - self.wind.prior
        self._relax(TREND, exp(-duration / fit.trend_time), fit.trend_gain * self._drift)

        # The leg's change of airspeed under the present wind, and its gradient with respect to the wind.
        east, north, _, trend = self._state
        before = max(hypot(anchor[0] - east, anchor[1] - north, anchor[2]), 0.1)
        after = max(hypot(velocity[0] - east, velocity[1] - north, velocity[2]), 0.1)
        change = after - before + self._sense * fit.trade * STANDARD_GRAVITY * self._traded_height / after
        turned = turn**4 / (turn**4 + fit.least_turn**4)
        by_east = turned * ((anchor[0] - east) / before - (velocity[0] - east) / after)
        by_north = turned * ((anchor[1] - north) / before - (velocity[1] - north) / after)

        # Carry the shortfall to the leg's end, where it is measured as zero but for gusts and noise.
        # F is the identity but for its row [-by_east, -by_north, 1, duration]; `link` is that row of F P F' + Q.
        #   K = link / (link[SHORTFALL] + noise),  x -= K shortfall,  P -= K link'
        shortfall = self._state[SHORTFALL] = self._state[SHORTFALL] - change + trend * duration
        link = [row[SHORTFALL] - by_east * row[EAST] - by_north * row[NORTH] + duration * row[TREND] for row in rows]
        link[SHORTFALL] += duration * link[TREND] - by_east * link[EAST] - by_north * link[NORTH]
        link[SHORTFALL] += self._drift * duration + fit.drift_climb * (velocity[2] - anchor[2]) ** 2
        noise = fit.gust_time * self._drift + variance
        link[SHORTFALL] += fit.surprise * max(shortfall * shortfall - link[SHORTFALL] - noise, 0.0)
        rows[SHORTFALL] = list(link)
        for row, cell in zip(rows, link):
            row[SHORTFALL] = cell
        gains = [cell / (link[SHORTFALL] + noise) for cell in link]
        self._state = [value - gain * shortfall for value, gain in zip(self._state, gains)]
        self._covariance = [[cell - gain * own for cell, own in zip(row, link)] for row, gain in zip(rows, gains)]

        # What the corrected wind leaves unexplained is the airspeed's own unsteadiness.
        residual = change - (by_east * gains[EAST] + by_north * gains[NORTH]) * shortfall
        self._drift_age = min(self._drift_age + duration, fit.drift_time)
        weight = duration / (duration + self._drift_age)
        self._drift = max(self._drift + weight * (residual**2 / duration - self._drift), fit.drift_min)
        self._new_leg(velocity, prior)
