"""Works out an installation in three stages: roughly, then by the filter, and last as the user will run it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import copysign, degrees, hypot, pi, radians

import numpy as np

from ...core.errors import AttitudeError
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import OK, FusionSettings, FusionStatus
from ...core.fusion.mounting.advice import UPWARD
from ...core.fusion.rotations import IDENTITY, inverse, product, rotate, turn
from ...core.samples import Quaternion, Sample
from ...core.settings import WHEELED_VEHICLES, Settings
from ...core.tuning import ranges
from ...logs.tables.imu_units import ImuProbe
from .recording import Recording
from .refinement import Refined, Refinement
from .result import ANGLE_DIGITS, ARM_NAMES, Calibrated
from .rough import roughly
from .scatter import fix_accuracy

Samples = Callable[[], Iterable[Sample]]
REFINEMENTS = 3  # at the most
PASSES = REFINEMENTS + 3  # over the log
FAULTS = (FusionStatus.MISALIGNED, FusionStatus.BAD_UNITS, FusionStatus.DIVERGED)
NO_DELAY, LONGEST_DELAY = 0.001, 2.0  # s; a latency of 0 would leave the usual delay in force
SQUARE_MOUNTINGS = [
    product(turn(0.0, 0.0, 0.5 * pi * quarter), turn(roll, pitch, 0.0))
    for roll, pitch in UPWARD.values()
    for quarter in range(4)
]

# Limits
LOOSER, OPEN_MOUNTING = 2.0, radians(15.0)  # the filter's prior on the yaw: times the rough sigma, and at the most
SETTLED = radians(1.0)  # a smaller correction needs no further pass
KNOWN_MOUNTING = radians(5.0)  # sigma up to which the mounting is written
SQUARE, NEARLY_SQUARE = 2.0, radians(10.0)  # sigmas within which an angle is square, in a mounting that nearly is
KNOWN_DELAY, KNOWN_WHEELS = 0.07, 0.025  # half of the sigmas that the fusion starts with
CLEAR = 3.0  # sigmas from which a value matters, however wide its sigma
MOST_FAULTY = 0.1  # of the samples that have an attitude


class NothingToCalibrateError(AttitudeError):
    """The samples lack a sensor."""


def calibrate(samples: Samples, settings: Settings, given: FusionSettings) -> Calibrated:
    """Return the installation that the samples show. They are asked for up to PASSES times."""
    recording = Recording(samples())
    for what, rows in (("IMU samples", recording.imu), ("GNSS epochs", recording.ground_speed)):
        if len(rows) < 2:
            raise NothingToCalibrateError(f"it has no {what} to calibrate by")
    rough = roughly(recording, ImuProbe(samples()), Calibrated(settings, given))
    found = _shown(given, rough, *_refined(samples, recording, rough))
    if lacking := _lacking(samples, found):  # then nothing is proved
        found = Calibrated(settings, given, lacking=lacking)
    found.states_accuracy = recording.states_accuracy
    return found


def _refined(samples: Samples, recording: Recording, rough: Calibrated) -> tuple[Calibrated, Refined | None]:
    """Run the filter, each time about the last result. Its priors stay wide, so the log does not count twice."""
    settings, fusion, mounted = rough.settings, rough.fusion, "imu_yaw_deg" in rough.sigmas
    prior = OPEN_MOUNTING if mounted else settings.constants.constraint.wheel_mounting
    if mounted and settings.vehicle == "ground":  # elsewhere, wind or current may have led the line of travel astray
        prior = min(LOOSER * radians(rough.sigmas["imu_yaw_deg"]), OPEN_MOUNTING)
    last, sigmas = None, {}
    for count in range(REFINEMENTS):
        if (refined := Refinement(settings, fusion, prior).refine(samples())) is None:
            break
        last, correction = refined, turn(*(each.value for each in refined.turn)) if mounted else IDENTITY
        if mounted:
            fusion = fusion.with_mounting(product(correction, fusion.mounting or IDENTITY), ANGLE_DIGITS)
        forward, left, up = rotate(correction, refined.lever_arm)
        fusion = replace(fusion, antenna_forward=forward, antenna_left=left, antenna_up=up)
        fusion = replace(fusion, wheel_scale=fusion.wheel_scale * refined.wheel_factor.value)
        settings = replace(settings, latency=min(max(refined.delay.value, NO_DELAY), LONGEST_DELAY))
        stated = recording.states_accuracy or rough.fusion.fix_accuracy
        if not stated and (accuracy := fix_accuracy(recording.fixes, refined.stands)):
            fusion, sigmas = replace(fusion, fix_accuracy=accuracy.value), {"fix_accuracy": accuracy.sigma}
        if count and 2.0 * hypot(*correction[:3]) < SETTLED:
            break
    return Calibrated(settings, fusion, sigmas), last


def _shown(given: FusionSettings, rough: Calibrated, fine: Calibrated, last: Refined | None) -> Calibrated:
    """Return what was given, with each value in its place that the log has shown well enough."""
    settings, tuning = rough.settings, rough.settings.constants.aiding
    sigmas = {name: sigma for name, sigma in rough.sigmas.items() if name.endswith("_scale")} | fine.sigmas
    if last is None:
        return Calibrated(settings, _taking(given, fine.fusion, sigmas), sigmas)
    if last.delay.sigma < KNOWN_DELAY:
        settings, sigmas["latency"] = fine.settings, last.delay.sigma
    if settings.vehicle in WHEELED_VEHICLES and last.wheel_factor.sigma < KNOWN_WHEELS:
        sigmas["wheel_scale"] = last.wheel_factor.sigma * abs(fine.fusion.wheel_scale)
    measured = "imu_yaw_deg" in rough.sigmas
    turn_sigmas = [each.sigma for each in last.turn]
    # A filter can take its own noise for a manoeuvre. The rough fit cannot, and its errors are about half its sigma.
    turn_sigmas[2] = max(turn_sigmas[2], 0.5 * radians(rough.sigmas.get("imu_yaw_deg", 0.0)))
    mounted = measured and max(turn_sigmas) < KNOWN_MOUNTING
    before = {name: tuning.stated_arm if getattr(given, name) else tuning.arm for name in ARM_NAMES}  # their sigmas
    if mounted or not measured:  # the lever arm is on the axes of the mounting that the filter has had
        for name, sigma in zip(ARM_NAMES, last.arm_sigmas):
            if sigma < before[name] or CLEAR * sigma < abs(getattr(fine.fusion, name) - getattr(given, name)):
                sigmas[name] = sigma
    fusion = _taking(given, fine.fusion, sigmas)
    if sigmas.keys() & ARM_NAMES:
        settings = _with_arm_sigma(settings, max(sigmas.get(name, before[name]) for name in ARM_NAMES))
    if mounted:
        mounting, (roll, pitch, yaw) = _squared(fine.fusion.mounting or IDENTITY, turn_sigmas, given.mounting)
        fusion = fusion.with_mounting(mounting, ANGLE_DIGITS)
        fusion = replace(fusion, mounting_tilt_sigma_deg=max(roll, pitch), mounting_yaw_sigma_deg=yaw)
        sigmas |= {"imu_roll_deg": roll, "imu_pitch_deg": pitch, "imu_yaw_deg": yaw}
    return Calibrated(settings, fusion, sigmas)


def _taking(given: FusionSettings, found: FusionSettings, names: Iterable[str]) -> FusionSettings:
    return replace(given, **{name: vars(found)[name] for name in names if name in vars(found)})


def _with_arm_sigma(settings: Settings, sigma: float) -> Settings:
    """The fusion takes a lever arm that is set for a measured one, unless it is told otherwise."""
    if sigma <= settings.constants.aiding.stated_arm:
        return settings
    widened = f"aiding.stated_arm={min(sigma, ranges()['aiding.stated_arm'][1]):.2g}"
    return replace(settings, tuning=", ".join(filter(None, [settings.tuning, widened])))


def _squared(mounting: Quaternion, sigmas: list[float], stated: Quaternion | None) -> tuple[Quaternion, list[float]]:
    """Most IMUs sit square or as stated. Return that about each axis where it fits, and the sigmas in degrees."""
    square = max([stated or IDENTITY, *SQUARE_MOUNTINGS], key=lambda each: abs(np.dot(each, mounting)))
    *vector, scalar = product(mounting, inverse(square))
    angles = [2.0 * copysign(1.0, scalar) * each for each in vector]
    if hypot(*angles) > NEARLY_SQUARE:
        return mounting, [degrees(each) for each in sigmas]
    kept = [0.0 if abs(angle) < SQUARE * sigma else angle for angle, sigma in zip(angles, sigmas)]
    widened = [degrees(hypot(sigma, angle - now)) for sigma, angle, now in zip(sigmas, angles, kept)]
    return product(turn(*kept), square), widened


def _lacking(samples: Samples, found: Calibrated) -> str:
    """Return why the fusion, as the user will run it, has no sound attitude; nothing if it has one."""
    fusion, counts, fault = Fusion(found.settings, found.fusion), Counter[FusionStatus](), ""
    for attitude in fusion.run(samples()):
        counts[attitude.status] += 1
        if attitude.status in FAULTS:
            fault = fusion.reason
    sound = sum(counts[each] for each in FAULTS) < MOST_FAULTY * counts[OK]
    return "" if sound else fault or fusion.reason
