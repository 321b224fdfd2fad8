"""The layout of the filter's state."""

import numpy as np

# The state. The attitude's entries are its error, a small rotation of the world: R_true = (I + [phi x]) R.
ATTITUDE, VELOCITY, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE = (slice(first, first + 3) for first in range(0, 15, 3))
TILT, YAW = slice(0, 2), 2
DELAY = 15  # of the receiver
FLOW = slice(16, 18)  # wind or current, east and north
YAW_OFFSET, PITCH_OFFSET = 18, 19  # of the direction of travel from the body's x axis
AXLE = 20  # metres from the point that does not slip forward to the IMU
# A multirotor has its own in place of those five: drag times wind, the tilt of the thrust on the body, and the drag.
ROTOR, WIND_FORCE, THRUST_AXIS, DRAG = slice(16, 21), FLOW, slice(18, 20), 20
POSITION = slice(21, 24)  # from `InertialFilter.site`
SLOW_ERROR, FAST_ERROR = slice(24, 27), slice(27, 30)  # of the fixes
FIX_DELAY = 30  # of a fix, beyond DELAY
WHEEL_SCALE = 31  # true speed = (1 + scale) reading
TRACK = 32  # metres from the middle between the wheels left to the IMU
COMPLIANCE = 33  # of the tyres: angle of slip per sideways force
CLIMB_DELAY = 34  # of the vertical velocity, beyond DELAY
LEVER_ARM = slice(35, 38)  # from the IMU to the antenna, on the body's axes
HEIGHT = 38  # metres from the axis about which the vehicle rolls up to the IMU
FIX_OFFSET = slice(39, 42)  # the part of the fixes' error that does not change
SLOW_ERROR_THEN = slice(42, 44)  # a clone of the level SLOW_ERROR, from which its change is measured
TURN_SCALE, VEER = 44, 45  # true yaw rate = (1 + scale) the wheels' + veer speed
WHEEL_DELAY = 46  # of their twist, behind its stamp
SIZE = 47
LEVEL_VELOCITY, LEVEL_POSITION = (slice(each.start, each.stop - 1) for each in (VELOCITY, POSITION))
BIASES = slice(GYRO_BIAS.start, ACCEL_BIAS.stop)
SENSOR_ERRORS = slice(GYRO_BIAS.start, DELAY + 1)
MEASURED = slice(ATTITUDE.start, VELOCITY.stop)
OUTPUT = np.r_[ATTITUDE, VELOCITY, BIASES, POSITION]
IN_THE_WORLD = (ATTITUDE, VELOCITY, FLOW, POSITION, SLOW_ERROR, FAST_ERROR, FIX_OFFSET, SLOW_ERROR_THEN)
EASTWARD = np.array([each.start for each in IN_THE_WORLD])
IDENTITY, IDENTITY_3 = np.eye(SIZE), np.eye(3)
