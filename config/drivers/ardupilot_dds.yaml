# ArduPilot's DDS client. It has no raw GNSS velocity: this one comes from the autopilot's EKF, so the
# result is not independent of the autopilot's own attitude.
/**:
  ros__parameters:
    driver: ardupilot_dds
    input_fix: ap/navsat
    input_vel: ap/twist/filtered
