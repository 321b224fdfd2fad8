# nmea_navsat_driver. NMEA has no vertical velocity. Enable RMC on the receiver, and leave the driver's
# useRMC off, since with it the fixes have no altitude.
/**:
  ros__parameters:
    driver: nmea_navsat_driver
    input_fix: fix
    input_vel: vel
    vertical_velocity: altitude
