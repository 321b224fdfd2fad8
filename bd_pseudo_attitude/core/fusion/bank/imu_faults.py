"""What may go wrong with the IMU's own states, declared as an aid does it."""

from __future__ import annotations

from math import inf, radians

from ..aiding.aid import UNUSUAL, Fault, Jump
from ..filter.states import ACCEL_BIAS, GYRO_BIAS, GYRO_SCALE

GYRO = Fault("GYRO_STEPPED", 7.0, "a step of the gyro's bias", "the gyro's bias has stepped, and is learnt again")
ACCELEROMETER = Fault(
    "ACCELEROMETER_STEPPED",
    7.0,
    "a step of the accelerometer's bias",
    "the accelerometer's bias has stepped, and is learnt again",
)
SCALED = Fault("GYRO_SCALED", 7.0, "another scale of the gyro")  # the scale speaks for itself
NO_TURN = (0.7, inf)  # errors of the scale that would explain any turn away
IMU_JUMPS = (
    Jump(GYRO, GYRO_BIAS, radians(1.0), walk=radians(0.02)),
    Jump(ACCELEROMETER, ACCEL_BIAS, 0.3, walk=0.005, vertical=True),
    Jump(SCALED, GYRO_SCALE, 0.4, common=True, never=NO_TURN),  # as from a driver that has the wrong range
    Jump(UNUSUAL, GYRO_SCALE, 0.2, never=NO_TURN),
)
