"""The estimator's settings."""

from __future__ import annotations

from dataclasses import dataclass

from .options import check_options, option
from .samples import REASONS, Status
from .tuning import Tuning, parse_tuning

MIN_SPEED_BY_VEHICLE = {"fixed_wing": 3.0, "ground": 0.5, "marine": 0.5, "multirotor": 0.5, "omni": 0.5}
WHEELED_VEHICLES = ("ground", "omni")
AIRCRAFT = ("fixed_wing", "multirotor")
FREE_VEHICLES = ("multirotor", "omni")  # they need not point where they go
CONVENTIONS = ("enu", "ned")
NED_FRAMES = {"map": "map_ned", "base_link": "base_link_frd"}


@dataclass(frozen=True)
class Settings:
    """Everything that changes the output. A bad value raises a SettingsError that names it."""

    vehicle: str = option(
        "fixed_wing",
        "Kind of vehicle. Only fixed_wing banks; multirotor and omni need not point where they go.",
        choices=tuple(MIN_SPEED_BY_VEHICLE),
    )
    method: str = option(
        "filter", "The adaptive causal filter, or the paper's plain differences.", choices=("filter", "paper")
    )
    min_speed: float = option(
        0.0,
        "Ground speed in m/s below which there is no attitude; 0 takes 3 for fixed_wing and 0.5 otherwise.",
        limits=(0.0, 200.0),
    )
    max_gap: float = option(
        3.0, "Longest time in s between two epochs that the estimator bridges.", limits=(0.01, 60.0)
    )
    latency: float = option(
        0.0, "Delay in s between a measurement and its stamp; the attitude is predicted over it.", limits=(0.0, 2.0)
    )
    angle_of_attack_deg: float = option(
        1.3, "Pitch above the flight path in level cruise, in degrees; scaled by load factor.", limits=(-10.0, 20.0)
    )
    input_convention: str = option(
        "enu", "Axes of the input velocity: east-north-up or north-east-down.", choices=CONVENTIONS
    )
    output_convention: str = option(
        "enu", "Axes of the output: enu with a forward-left-up body, ned with forward-right-down.", choices=CONVENTIONS
    )
    vertical_velocity: str = option(
        "auto",
        "Source of the climb rate: the velocity's z, the fixes' altitude, or (auto) altitude while z is always 0.",
        choices=("auto", "twist", "altitude"),
    )
    velocity_from_fix: bool = option(False, "Derive the velocity from successive fixes and ignore velocity input.")
    world_frame: str = option("map", "frame_id of the attitude, rpy and wind outputs; the default gains _ned with ned.")
    body_frame: str = option("base_link", "frame_id of the imu output; the default gains _frd with ned.")
    tuning: str = option("", "Fitted constants to replace, such as 'aircraft.side_gust=0.9, wind.trade=0.5'.")
    current: float = option(
        1.0, "Sigma in m/s of the current that a boat may be in; 0.1 for a lake.", limits=(0.0, 10.0)
    )
    lift_curve: float = option(
        0.0,
        "k in: angle of attack = angle_of_attack_deg + k * load factor / equivalent airspeed^2, in deg m^2/s^2; "
        "0 for no lift curve.",
        limits=(0.0, 200_000.0),
    )

    def __post_init__(self) -> None:
        check_options(self)
        parse_tuning(self.tuning)

    @property
    def constants(self) -> Tuning:
        """The fitted constants in force."""
        return parse_tuning(self.tuning)

    @property
    def speed_threshold(self) -> float:
        """The minimum speed in force, in m/s."""
        return self.min_speed or MIN_SPEED_BY_VEHICLE[self.vehicle]

    def reason_for(self, status: Status) -> str:
        """Return what a status means under these settings."""
        if status is Status.TOO_SLOW and self.vehicle == "fixed_wing" and not self.min_speed:
            needs = f"vehicle is fixed_wing, which needs {self.speed_threshold:g} m/s"
            return f"{REASONS[status]}; {needs}: for a robot, a car or a boat, set vehicle to ground or marine"
        return REASONS[status]

    def frame_of(self, output: str) -> str:
        """Return the frame_id of an output. The standard names promise REP-103 axes, so with ned they change."""
        frame = self.body_frame if output == "imu" else self.world_frame
        return NED_FRAMES.get(frame, frame) if self.output_convention == "ned" else frame
