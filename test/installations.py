"""Random installations of the sensors on a simulated vehicle."""

from math import radians
from typing import NamedTuple

import numpy as np
from fusion_helpers import BOAT, fused, robot_samples, simulated
from transforms3d.euler import euler2mat, mat2euler
from transforms3d.quaternions import quat2mat

from bd_pseudo_attitude import Fix, FusionSettings, ImuSample, Settings, Velocity
from bd_pseudo_attitude.analysis.installation.calibration import calibrate

# The flight, the sigma of its fixes, and whether it has wheels and a Doppler velocity.
KINDS = {
    "rtk_robot": ("robot", 0.014, True, False),
    "rtk_robot_without_wheels": ("robot", 0.014, False, False),
    "plain_robot": ("robot", 1.5, True, False),
    "car": ("car", 1.5, False, True),
    "uav": ("uav", 1.5, False, True),
    "boat": (BOAT, 1.5, False, True),
}


def mounting_of(parameters):
    return euler2mat(*(radians(parameters.get(f"imu_{axis}_deg", 0)) for axis in ("roll", "pitch", "yaw")))


class Trial(NamedTuple):
    kind: str
    truth: dict

    @classmethod
    def drawn(cls, kind, seed):
        random = np.random.default_rng([seed, 28])
        angles = np.degrees(mat2euler(quat2mat(random.normal(size=4)))).tolist()
        truth = dict(zip(("imu_roll_deg", "imu_pitch_deg", "imu_yaw_deg"), angles))
        truth |= zip(("antenna_forward", "antenna_left", "antenna_up"), random.uniform(-0.8, 0.8, 3).tolist())
        truth["gyro_scale"] = float(random.choice([1, radians(1)]))
        truth["accel_scale"] = float(random.choice([1, 9.80665, -9.80665]))
        truth["latency"] = random.uniform(0.02, 0.4)
        truth["velocity_from_fix"] = not KINDS[kind][3]
        if KINDS[kind][2]:
            truth["wheel_scale"] = random.uniform(0.8, 1.25)
        if KINDS[kind][1] < 0.1:
            truth["fix_accuracy"] = KINDS[kind][1]
        return cls(kind, truth)

    def recording(self, seed):
        """Return a simulation and its samples, whose fixes state no accuracy."""
        (flight, sigma, wheels, doppler), truth = KINDS[self.kind], self.truth
        simulation, mounting = simulated(flight, seed), mounting_of(truth)
        arm = np.array([truth[f"antenna_{axis}"] for axis in ("forward", "left", "up")])
        reading = (lambda t, speed: speed / truth["wheel_scale"]) if wheels else None
        samples = []
        for each in robot_samples(simulation, sigma, 5, arm, reading, seed=seed):
            if isinstance(each, ImuSample):
                rate, force = each.rate @ mounting / truth["gyro_scale"], each.force @ mounting / truth["accel_scale"]
                each = ImuSample(each.t, tuple(rate.tolist()), tuple(force.tolist()))
            elif isinstance(each, Fix):
                each = each._replace(t=each.t - 0.1 + truth["latency"], variance_enu=None)
            samples.append(each)
        if doppler:
            path = simulation.flight
            swing = np.gradient(arm * (1, -1, 1) @ path.body_axes, path.t, axis=0)
            measured = path.velocity + swing + np.random.default_rng(seed).normal(0, 0.04, swing.shape)
            samples += [Velocity(t + truth["latency"], *each) for t, each in zip(path.t.tolist(), measured.tolist())]
        return simulation, sorted(samples, key=lambda each: each.t)

    def calibrated(self, seed, change=lambda samples: samples):
        simulation, samples = self.recording(seed)
        settings = Settings(simulation.plan.conditions.vehicle, velocity_from_fix=self.truth["velocity_from_fix"])
        samples = change(samples)
        return calibrate(lambda: samples, settings, FusionSettings())

    def errors(self, found):
        """Return the error of each value that has a sigma. The mounting's is about the body's axes."""
        values = vars(found.settings) | vars(found.fusion)
        errors = {name: values[name] - self.truth[name] for name in found.sigmas if name in self.truth}
        if "imu_yaw_deg" in errors:
            angles = np.degrees(mat2euler(mounting_of(values) @ mounting_of(self.truth).T)).tolist()
            errors.update(zip(("imu_roll_deg", "imu_pitch_deg", "imu_yaw_deg"), angles))
        return errors

    def runs(self, found, seed):
        """Return the results on a recording: with what was found, and with the truth."""
        simulation, samples = self.recording(seed)
        values = vars(found.settings) | vars(found.fusion)
        return fused(simulation, samples, **values), fused(simulation, samples, **self.truth)
