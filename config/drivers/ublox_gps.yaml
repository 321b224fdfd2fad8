# ublox_gps. These are the names of release 2.3.0; with driver set, those of 3.0 are found too.
/**:
  ros__parameters:
    driver: ublox_gps
    input_fix: fix
    input_vel_with_covariance: fix_velocity
