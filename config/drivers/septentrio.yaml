# septentrio_gnss_driver, with publish.twist and publish.navsatfix on.
# If its use_ros_axis_orientation is false, set input_convention to ned.
/**:
  ros__parameters:
    driver: septentrio
    input_fix: navsatfix
    input_vel_with_covariance: twist_gnss
    input_convention: enu
