"""Writes an installation as a ROS parameter file, with the sigmas and with what is left out."""

from __future__ import annotations

from textwrap import wrap

from ...core.fusion.aids import AIDS, PARAMETERS
from ...core.fusion.interface import ODOMETRY_ANGLES, ODOMETRY_ARM, ODOMETRY_SCALE, FusionSettings
from ...core.fusion.mounting.advice import CALIBRATE
from ...core.settings import FREE_VEHICLES, Settings
from .result import Calibrated

ANGLE_NAMES = ("imu_roll_deg", "imu_pitch_deg", "imu_yaw_deg")
# What a sigma is counted in, and the digits of the value.
UNITS = {
    **{name: (f" deg about the body's {axis} axis", ".2f") for name, axis in zip(ANGLE_NAMES, "xyz")},
    **dict.fromkeys(("gyro_scale", "accel_scale"), ("", ".6g")),
    **{name: (each.unit, ".4g" if each.relative else ".3f") for each in PARAMETERS for name in each.names},
    **dict.fromkeys(ODOMETRY_ANGLES, (" deg", ".2f")),
    **dict.fromkeys(ODOMETRY_ARM, (" m", ".3f")),
    ODOMETRY_SCALE: ("", ".4g"),
    "fix_accuracy": (" m; it holds only for the kind of solution that the receiver had", ".2g"),
}
DOUBTS = {
    "mounting_tilt_sigma_deg": "so that the attitude's sigmas allow for the mounting's",
    "mounting_yaw_sigma_deg": "likewise",
    "tuning": "stated_arm is the sigma with which the fusion goes on learning the lever arm",
    "use_mag": "as it was given",
    "mag_calibration": "measured; it gives a first heading, and the fusion goes on learning it",
}
MOUNTING = (
    "Go forward for 100 m or more, with a few starts and stops and turns to both sides, and come back the same way"
)
ANY_FRONT = "The motion of this vehicle cannot show where its front is, so measure the mounting and give it"
MANOEUVRES = {
    **dict.fromkeys(("accel_scale", "gyro_scale"), "Turn to both sides while under way"),
    **{name: manoeuvre for each in PARAMETERS for name, manoeuvre in zip(each.names, each.manoeuvres)},
    "fix_accuracy": "Stand still for half a minute with RTK, or for half an hour with a plain receiver",
}


def left_out(found: Calibrated) -> list[str]:
    """Return a sentence for each thing that the log has not shown, with the manoeuvre that would show it."""
    vehicle, missing = found.settings.vehicle, dict[str, list[str]]()
    if "imu_yaw_deg" not in found.sigmas:
        missing[ANY_FRONT if vehicle in FREE_VEHICLES else MOUNTING] = ["the mounting"]
    needless = {name for aid in AIDS if not aid.applies_to(vehicle) for each in aid.parameters for name in each.names}
    if found.states_accuracy:
        needless.add("fix_accuracy")
    for name, manoeuvre in MANOEUVRES.items():
        if name not in found.sigmas and name not in needless:
            missing.setdefault(manoeuvre, []).append(name)
    if found.fusion.use_mag and not found.fusion.mag_calibration:
        missing.setdefault("Turn through a full circle under way, clear of steel", []).append("mag_calibration")
    lines = [f"the log has not shown {' or '.join(names)}. {manoeuvre}" for manoeuvre, names in missing.items()]
    if found.poor_fit:
        doubt = "so each value may be further off than its sigma says. Calibrate on another recording too"
        lines.insert(0, f"the fit is poor, most likely from {found.poor_fit}, {doubt}")
    if found.lacking:
        why = found.lacking.removesuffix(f". {CALIBRATE}")
        again = "What you know of the IMU can be given as options, which the calibration then starts from"
        lines.insert(0, f"the fusion has no sound attitude in this log, so nothing is proved: {why}. {again}")
    return lines


def parameter_file(found: Calibrated, source: str, factors: tuple[float, float] = (1.0, 1.0)) -> str:
    """Return the file's text. The log's reader has put the `factors` on the rates and the forces; a node has not."""
    defaults, values = vars(Settings()) | vars(FusionSettings()), vars(found.settings) | vars(found.fusion)
    sigmas = dict(found.sigmas)
    for name, factor in zip(("gyro_scale", "accel_scale"), factors):
        values[name] *= factor
        if name in sigmas:
            sigmas[name] *= abs(factor)
    lines = [f"vehicle: {values.pop('vehicle')}"]
    for name, (unit, digits) in UNITS.items():
        if name in sigmas:
            remark = f"sigma {sigmas[name]:.2g}{unit}"
            lines.append(f"{name}: {_in_yaml(float(format(values.pop(name), digits)))}  # {remark}")
    for name, value in values.items():
        if value != defaults[name]:
            lines.append(f"{name}: {_in_yaml(value, name in DOUBTS)}  # {DOUBTS.get(name, 'not measured')}")
    remarks = [f"The installation as bd-attitude calibrate has measured it in {source!a}"]
    if "imu_yaw_deg" in sigmas:
        remarks.append("The mounting supposes that the vehicle has mostly gone forward, and was level on the whole")
    if found.states_accuracy:
        remarks.append("The fixes state their own accuracy, so fix_accuracy is not needed")
    remarks += [each[0].upper() + each[1:] for each in left_out(found)]
    head = [line for each in remarks for line in wrap(f"{each}.", 118, initial_indent="# ", subsequent_indent="#   ")]
    return "\n".join([*head, "/**:", "  ros__parameters:", *(f"    {line}" for line in lines), ""])


def _in_yaml(value: float | bool | str, rounded: bool = False) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    text = f"{value + 0.0:.{2 if rounded else 12}f}".rstrip("0")  # YAML 1.1 takes 1e-05 for text
    return text + "0" if text.endswith(".") else text
