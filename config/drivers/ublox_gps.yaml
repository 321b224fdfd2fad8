# ublox_gps, whose node is named ublox_gps_node. Release 2.3.0 publishes plain fix_velocity instead.
/**:
  ros__parameters:
    input_fix: ublox_gps_node/fix
    input_vel_with_covariance: ublox_gps_node/fix_velocity
