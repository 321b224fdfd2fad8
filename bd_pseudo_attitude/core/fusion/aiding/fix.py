"""The receiver's position. Its error has these parts, of which all but the last are states.

    offset  as large as the receiver states, and constant: the atmosphere, the orbits, the geometry
    slow    a wander that lasts for a minute, at the rate that `wander` has learnt
    fast    one that lasts for seconds: multipath, and RTK's float ambiguities
    step    0, until a misfit is explained as one
    white

Only the first follows from the stated accuracy. Receivers that state the same differ a hundredfold in the others.
"""

from __future__ import annotations

from math import exp, hypot, inf, sqrt

import numpy as np

from ...samples import Array
from ..filter.delayed import Then
from ..filter.states import POSITION, SOLUTION, VELOCITY, WORLD, Block, P, Prior, V
from ..sensors.receiver import FixObservation, Receiver
from ..sensors.wander import SLOW_ERROR, SLOW_ERROR_THEN, WanderGauge
from ..step import CLEAR, CRAWL, LEVEL, LIMIT, UP, Doubt, Step
from .aid import Aid, Fault, Jump, Measurement, Source
from .antenna import DELAY, DELAY_CHANGED, LEVER_ARM, PARAMETERS, antenna_priors, imu_timing
from .course import CourseDoubt
from .noise import WalkingNoise

FIX_DELAY = Block("fix_delay", lasting=True, limits=(-2.0, 2.0))  # beyond DELAY
FIX_OFFSET, FAST_ERROR, FIX_STEP = (Block(name, 3, WORLD) for name in ("fix_offset", "fast_error", "fix_step"))
ERRORS = (FIX_OFFSET, SLOW_ERROR, FAST_ERROR, FIX_STEP)
IDENTITY = np.eye(3)

WRONG = Fault("FIXES_WRONG", 16.0, "wrong fixes", "the fixes do not fit the other sensors, and are left out")
WRONG_HEIGHT = Fault(
    "ALTITUDE_WRONG", 16.0, "a wrong altitude", "the fixes' altitude does not fit the other sensors, and is left out"
)
STEPPED = Fault(
    "FIXES_STEPPED", 6.0, "a step of the fixes", "the fixes have stepped, and are followed if they stay there"
)
FIXES = Source("fix", WRONG, POSITION, witness=True, noise=WalkingNoise)
ALTITUDE = Source("altitude", WRONG_HEIGHT, POSITION, vertical=True, witness=True, noise=WalkingNoise)

# Limits
FINEST = 0.005  # m of white noise
SAME_RATE = 0.02  # m/s by which the delay's Jacobian need not change
UNKNOWN = 100.0  # m; the sigma of a position before its first fix
LONGEST_INTERVAL = 3.0  # s between two fixes; more is a dropout
LONGEST_STEP, LONGEST_LEAP = 8.0, 60.0  # s for which fixes may yet step back: from within reach, and from beyond it
FAULT_SIZE = 20.0  # m, beyond what the fix states
ROUGHNESS_CAP = 4.0  # times the variance that the fixes show by themselves; more is the filter's own error
SPARSE_CAP = 100.0  # likewise beside a Doppler velocity, where they are too far apart to show it well


class FixAid(Aid[FixObservation]):
    """fix = p + R arm + error, one delay earlier"""

    name, feed, takes, sources = "fix", Receiver, FixObservation, (FIXES, ALTITUDE)
    blocks, delays = (DELAY, LEVER_ARM, FIX_DELAY, *ERRORS, SLOW_ERROR_THEN), (DELAY, FIX_DELAY)
    jumps, parameters = (Jump(STEPPED, FIX_STEP), DELAY_CHANGED), PARAMETERS
    noise: dict[Source, WalkingNoise]  # type: ignore[assignment]

    def priors(self, first: FixObservation) -> list[Prior]:
        """The errors have theirs from the first fix."""
        self.kalman.anchor, self.gauge = LEVER_ARM, WanderGauge(self.kalman, self.tuning.aiding)
        self._last: FixObservation | None = None
        self._first_at, self._stepped_for, self.has_height = first.t, 0.0, False
        self._course = CourseDoubt(self.tuning.aiding)
        self._step_variance = 0.0  # at the last fix. It grows when they step again
        self._settled = 0.0  # the largest variance that the slow error has been taken to have
        self._share = self._present_share()  # as the delay's Jacobian has it
        self._best = inf  # the least variance that a fix has stated
        errors = [Prior(0.0)] * (len(ERRORS) + 1)
        return [*antenna_priors(self.settings, self.fusion_settings), Prior(self.tuning.aiding.fix_delay), *errors]

    def predict(self, observation: FixObservation, step: Step) -> None:
        """Put the position at a first fix, under a sigma that leaves it to the update. Move the errors on."""
        kalman, last, self._last = self.kalman, self._last, observation
        interval = max(observation.t - last.t, 1e-3) if last else inf
        if any(kalman.variance(FIX_STEP)):
            self._follow_step(observation, interval)
        if kalman.site is None:
            kalman.site, last = observation.site, None
            kalman.reset(POSITION, Prior(np.sqrt(UNKNOWN**2 + np.array(observation.stated))))
        if observation.has_altitude and not self.has_height:
            self.has_height = True
            kalman.widen(POSITION, (0.0, 0.0, (10.0 * (observation.site.altitude - kalman.site.altitude)) ** 2))
        if not observation.alone:
            # A poor sky leads the Doppler velocity astray together with the fixes, so they do not correct each other.
            self._best = min(self._best, observation.level)
            astray = (observation.level - self._best) * min(interval, 1.0) / self.tuning.aiding.poor_sky_time
            kalman.widen(POSITION, (astray, astray, 0.0))
        self._follow_share()
        before = None if observation.new_solution else last
        self._move_errors(observation, before, interval, step)
        for source in self.sources:
            if before is None or observation.repeated or before.repeated or interval > LONGEST_INTERVAL:
                self.noise[source].interrupt()

    def _present_share(self) -> float:
        """Return the share of the velocity that is no noise."""
        kalman, velocity = self.kalman, self.kalman.x[V]
        return kalman.linearisation.share_of(float(velocity.dot(velocity)), LIMIT * kalman.speed_variance)

    def _follow_share(self) -> None:
        """The delay's Jacobian has only that share s of the velocity, and a change of s tells nothing.

        So the position's error changes with it: dp += (s - s_before) v d(delay)
        """
        kalman, velocity = self.kalman, self.kalman.x[V]
        share = self._present_share()
        if abs(share - self._share) * kalman.speed > SAME_RATE:
            J = kalman.identity
            for block in self.delays:
                J[P, kalman.at[block]] = (share - self._share) * velocity
            kalman.propagate(J, rows=P)
            self._share = share

    def _follow_step(self, fix: FixObservation, interval: float) -> None:
        """A step that has lasted moves the position. After a change of status, it is for the new fixes to say."""
        kalman, step = self.kalman, np.array(self.kalman[FIX_STEP])
        before, self._step_variance = self._step_variance, sum(kalman.variance(FIX_STEP))
        self._stepped_for = interval if self._step_variance > 2.0 * before else self._stepped_for + interval
        agreed_for = fix.t - self._stepped_for - self._first_at  # the first fixes may have been the wrong ones
        leapt = hypot(*step) > kalman.reach and self._stepped_for < min(agreed_for, LONGEST_LEAP)
        if leapt or not (fix.new_solution or self._stepped_for > LONGEST_STEP):
            return
        self._stepped_for = 0.0
        if hypot(*step) > UNKNOWN:
            kalman.site = None
        elif fix.new_solution:
            kalman.widen(POSITION, step * step)
        else:
            F = kalman.identity
            F[P, kalman.at[FIX_STEP]] = IDENTITY
            kalman.transform(F)
        kalman.reset(FIX_STEP, Prior(0.0))

    def _move_errors(self, fix: FixObservation, last: FixObservation | None, interval: float, step: Step) -> None:
        """Where the stated sigma changes from s0 to s1, the two offsets have the correlation min(s0/s1, s1/s0)."""
        kalman, fit, stated = self.kalman, self.tuning.aiding, np.array(fix.stated)
        before = np.array(last.stated) if last else stated
        kept = np.minimum(stated / before, 1.0) if last else np.zeros(3)
        kalman.decay(FIX_OFFSET, kept, fit.fix_offset * (stated - kept * kept * before))

        # A walk of q that lasts for T settles at the variance q T / 2.
        lasting = fit.slow_error_time
        at_speed = min((fit.wander_with_speed * kalman.speed) ** 2, 2.0 * fix.level / lasting)
        settled, slow = 0.5 * max(step.wander, at_speed) * lasting, exp(-interval / lasting) if last else 0.0
        wandered = settled * (1.0 - slow * slow) * stated / fix.level
        kalman.decay(SLOW_ERROR, kept * slow, wandered)
        if last and settled > self._settled and not kalman.trail:  # it has been that large all along, unnoticed
            for axis in sqrt(settled - self._settled) * IDENTITY[LEVEL]:
                kalman.widen_along({SLOW_ERROR: axis, SLOW_ERROR_THEN: axis[LEVEL], POSITION: -axis})
        self._settled = max(settled, self._settled) if last else settled
        if last and step.moving:
            self.gauge.advance(interval, kept[LEVEL] * slow, wandered[LEVEL])
        else:  # many receivers hold their position at rest, which shows nothing of them
            self.gauge.restart()

        most = _most_noise(fix)
        level, up = self.noise[FIXES].walked(fix.level, most[0]), self.noise[ALTITUDE].walked(fix.stated[2], most[2])
        walked = fit.position_colour * np.array((level, level, up))
        kalman.decay(FAST_ERROR, kept * exp(-interval / fit.fast_error_time), walked)
        fast = min(walked[0] / interval, 2.0 * fix.level / fit.fast_error_time)
        self._course.add(fix, interval, complex(*kalman[VELOCITY][LEVEL]), fast)

    @property
    def wander(self) -> Array:
        """The error that the fixes have come by gradually."""
        return self.kalman.x[self.kalman.at[SLOW_ERROR]] + self.kalman.x[self.kalman.at[FAST_ERROR]]

    def _errors(self) -> Array:
        return sum(self.kalman.x[self.kalman.at[each]] for each in ERRORS)

    def model(self, observation: FixObservation, then: Then, step: Step) -> Measurement | None:
        """Only at rest is a repeat right."""
        kalman, arm = self.kalman, self.kalman[LEVER_ARM]
        (position, of_solution), (velocity, _) = then.position(arm), then.velocity(arm)
        square = float(velocity.dot(velocity))
        stands = (step.still and not step.under_way) or not (square > CRAWL**2 or step.rolling)
        if kalman.site is None or (observation.repeated and not stands):
            return None
        timing = square * (self.tuning.aiding.fix_timing**2 + observation.stale**2)
        return Measurement(
            {FIXES: LEVEL, ALTITUDE: UP} if observation.has_altitude else {FIXES: LEVEL},
            kalman.site.offset_to(observation.site) - position - self._errors(),
            {SOLUTION: of_solution, LEVER_ARM: then.rotation, **dict.fromkeys(ERRORS, IDENTITY)},
            [FINEST**2 + timing] * 3,
            rate=(velocity - then.velocity_jitter) * self._share,
            fault_size=FAULT_SIZE + sqrt(observation.level),
            stated=observation.stated,
            most_noise=_most_noise(observation),
        )

    def doubt(self) -> Doubt:
        """Fixes that have stepped, or that seem further off than they state, may be right after all."""
        kalman, stated = self.kalman, self._last.level if self._last else inf
        stepped, wandered = hypot(*kalman[FIX_STEP][LEVEL]), hypot(*self.wander[LEVEL].tolist())
        position = stepped**2 + max((wandered / CLEAR) ** 2 - stated, 0.0)
        return Doubt(yaw=self._course.variance, position=position, timing=imu_timing(kalman))


def _most_noise(fix: FixObservation) -> list[float]:
    most = (ROUGHNESS_CAP if fix.alone else SPARSE_CAP) * fix.roughness
    return [most, most, inf]
