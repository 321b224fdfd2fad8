"""The filter, which knows no sensor but the IMU.

kalman         the textbook's algebra, on named blocks of states
states         what a block is, and those that every filter has
inertial       the errors of the strapdown's solution, and how they move on
observability  where the Jacobians are taken
delayed        the solution of some time ago, for a measurement that comes late
start          the filters with which a run begins
trail          what later measurements say of earlier states
"""
