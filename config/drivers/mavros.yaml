# MAVROS: the raw receiver, whose velocity has no vertical part, cross-checked against the autopilot.
/**:
  ros__parameters:
    driver: mavros
    input_fix: mavros/global_position/raw/fix
    input_vel: mavros/global_position/raw/gps_vel
    input_reference_imu: mavros/imu/data
    vertical_velocity: altitude
