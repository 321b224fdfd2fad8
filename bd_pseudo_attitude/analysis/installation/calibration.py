"""Works out an installation in three stages: roughly, then by the filter, and last as the user will run it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import copysign, degrees, hypot, inf, pi, radians
from typing import Any

import numpy as np

from ...core.errors import AttitudeError
from ...core.fusion.aids import PARAMETERS
from ...core.fusion.filter.states import BODY
from ...core.fusion.fusion import Fusion
from ...core.fusion.interface import OK, FusionSettings, FusionStatus
from ...core.fusion.lasting.kept import texts_of
from ...core.fusion.mounting.advice import UPWARD
from ...core.fusion.rotations import IDENTITY, inverse, product, rotate, turn
from ...core.options import options_of
from ...core.samples import Array, Quaternion, Sample
from ...core.settings import Settings
from ...core.tuning import ranges
from ...logs.tables.imu_units import ImuProbe
from .recording import Recording
from .refinement import Refined, Refinement
from .result import ANGLE_DIGITS, ARM_NAMES, Calibrated
from .rough import roughly
from .scatter import fix_accuracy

Samples = Callable[[], Iterable[Sample]]
REFINEMENTS = 3  # at the most
GROSS_MISTAKES = 2  # in the settings of an aid, of which one may hide the other
PASSES = 2 * REFINEMENTS + GROSS_MISTAKES + 3  # over the log, likewise
FAULTS = (FusionStatus.MISALIGNED, FusionStatus.BAD_UNITS, FusionStatus.DIVERGED)
NOT_ZERO = 0.001  # the least value of a parameter for which 0 leaves the usual one in force, as the latency's does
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
KNOWN_GYRO = 0.025  # sigma up to which its scale is written
CLEAR = 3.0  # sigmas from which a value matters, however wide its sigma
MOST_FAULTY, MOST_MISFITS = 0.1, 0.1  # of the samples that have an attitude, and of their time


class NothingToCalibrateError(AttitudeError):
    """The samples lack a sensor."""


def calibrate(samples: Samples, settings: Settings, given: FusionSettings) -> Calibrated:
    """Return the installation that the samples show. They are asked for up to PASSES times."""
    recording = Recording(samples())
    for what, rows in (("IMU samples", recording.imu), ("GNSS epochs", recording.ground_speed)):
        if len(rows) < 2:
            raise NothingToCalibrateError(f"it has no {what} to calibrate by")
    probe = ImuProbe(samples())
    rough = roughly(recording, probe, Calibrated(settings, given))
    fine, last = _refined(samples, recording, rough)
    if last and abs(last.gyro_factor.value - 1.0) > max(CLEAR * last.gyro_factor.sigma, KNOWN_GYRO):
        # The rough fit has rested on the wrong rates, and the filter on that.
        scale = copysign(rough.fusion.gyro_scale * last.gyro_factor.value, given.gyro_scale)
        rough = roughly(recording, probe, Calibrated(settings, replace(given, gyro_scale=scale)))
        fine, last = _refined(samples, recording, rough)
    found = _shown(given, rough, fine, last)
    lacking, found.poor_fit, fusion = _tried(samples, found)
    for _ in range(GROSS_MISTAKES):
        if gross := {name: x for each in fusion.proposals if each.complaint for name, x in each.values.items()}:
            found.settings, found.fusion = _with_values(found.settings, found.fusion, gross)
            lacking, found.poor_fit, fusion = _tried(samples, found)
    found = _with_proposals(found, fusion)
    if lacking:  # then nothing is proved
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
        settings, fusion = _with_values(settings, fusion, _parameters(refined, settings, fusion, correction))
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
    if sigmas.pop("gyro_scale", None) is not None:  # that is only its unit and its sign
        given = replace(given, gyro_scale=rough.fusion.gyro_scale)
    if last is None:
        return Calibrated(*_with_values(settings, given, {name: vars(fine.fusion)[name] for name in sigmas}), sigmas)
    measured = "imu_yaw_deg" in rough.sigmas
    turn_sigmas = [each.sigma for each in last.turn]
    # A filter can take its own noise for a manoeuvre. The rough fit cannot, and its errors are about half its sigma.
    turn_sigmas[2] = max(turn_sigmas[2], 0.5 * radians(rough.sigmas.get("imu_yaw_deg", 0.0)))
    mounted = measured and max(turn_sigmas) < KNOWN_MOUNTING
    before = {name: tuning.stated_arm if getattr(given, name) else tuning.arm for name in ARM_NAMES}  # their sigmas
    found, stated = vars(fine.settings) | vars(fine.fusion), vars(settings) | vars(given)
    for parameter in (each for each in PARAMETERS if each.block.name in last.learnt):
        for name, sigma in zip(parameter.names, last.learnt[parameter.block.name].sigmas):
            if name not in before:
                shown = sigma < parameter.known
            else:  # the lever arm is on the axes of the mounting that the filter has had
                shown = (mounted or not measured) and sigma < max(before[name], abs(found[name] - stated[name]) / CLEAR)
            if shown:
                sigmas[name] = sigma * abs(found[name]) if parameter.relative else sigma
    if (gyro := last.gyro_factor).sigma < KNOWN_GYRO:  # most gyros count in just their unit
        factor = 1.0 if abs(gyro.value - 1.0) < SQUARE * gyro.sigma else gyro.value
        sigmas["gyro_scale"] = abs(found["gyro_scale"]) * hypot(gyro.sigma, gyro.value - factor)
        found["gyro_scale"] *= factor
    settings, fusion = _with_values(settings, given, {name: found[name] for name in sigmas})
    if mounted:
        mounting, (roll, pitch, yaw) = _squared(fine.fusion.mounting or IDENTITY, turn_sigmas, given.mounting)
        fusion = fusion.with_mounting(mounting, ANGLE_DIGITS)
        fusion = replace(fusion, mounting_tilt_sigma_deg=max(roll, pitch), mounting_yaw_sigma_deg=yaw)
        sigmas |= {"imu_roll_deg": roll, "imu_pitch_deg": pitch, "imu_yaw_deg": yaw}
    return Calibrated(settings, fusion, sigmas)


def _parameters(refined: Refined, settings: Settings, fusion: FusionSettings, turn: Quaternion) -> dict[str, float]:
    """Return the value of each parameter that a filter has had, on the axes of a body that is turned so."""
    values, before = {}, vars(settings) | vars(fusion)
    limits = {each.name: each.limits for kind in (settings, fusion) for each in options_of(kind)}
    for parameter in (each for each in PARAMETERS if each.block.name in refined.learnt):
        states: Array = refined.learnt[parameter.block.name].values
        for name, state in zip(parameter.names, rotate(turn, states) if parameter.block.axes == BODY else states):
            lowest, highest = limits[name] or (-inf, inf)
            value = before[name] * (1.0 + state) if parameter.relative else state
            values[name] = min(max(value, lowest or NOT_ZERO), highest)
    return values


def _with_values(settings: Settings, fusion: FusionSettings, values: dict[str, Any]) -> tuple[Settings, FusionSettings]:
    own, others = ({name: x for name, x in values.items() if name in vars(each)} for each in (settings, fusion))
    return replace(settings, **own), replace(fusion, **others)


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


def _with_proposals(found: Calibrated, fusion: Fusion) -> Calibrated:
    """Add what the aids have learnt in a run with these settings."""
    proposals, texts = fusion.proposals, texts_of(fusion.memory.learnt)
    values = {name: each.values[name] for each in proposals for name in each.sigmas}
    sigmas = {name: sigma for each in proposals for name, sigma in each.sigmas.items()}
    settings, given = _with_values(found.settings, found.fusion, values | texts)
    return replace(found, settings=settings, fusion=given, sigmas=found.sigmas | sigmas)


def _tried(samples: Samples, found: Calibrated) -> tuple[str, str, Fusion]:
    """Run the fusion as the user will. Return why it has no sound attitude, and why it fits poorly, and itself."""
    fusion, counts, fault = Fusion(found.settings, found.fusion), Counter[FusionStatus](), ""
    looked_at, misfits = -inf, list[list[str]]()  # once a second
    for attitude in fusion.run(samples()):
        counts[attitude.status] += 1
        if attitude.status in FAULTS:
            fault = fusion.reason
        if attitude.valid and abs(attitude.t - looked_at) >= 1.0:
            looked_at = attitude.t
            misfits.append([each.value.brief for each in fusion.findings.causes])
    if sum(counts[each] for each in FAULTS) >= MOST_FAULTY * counts[OK]:
        return fault or fusion.reason, "", fusion
    causes = Counter(each[0] for each in misfits if each)
    return "", causes.most_common(1)[0][0] if causes.total() > MOST_MISFITS * len(misfits) else "", fusion
