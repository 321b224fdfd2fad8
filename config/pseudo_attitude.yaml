# Every parameter of pseudo_attitude_node at its default. Copy the lines that you change into your own file.
/**:
  ros__parameters:
    vehicle: fixed_wing          # fixed_wing, ground, marine, multirotor or omni
    method: filter               # filter or paper
    min_speed: 0.0               # m/s; 0 takes the vehicle's own
    max_gap: 3.0                 # s
    latency: 0.0                 # s; bd-attitude evaluate fits it
    angle_of_attack_deg: 1.3     # bd-attitude evaluate fits it
    input_convention: enu        # enu or ned
    output_convention: enu       # enu or ned
    vertical_velocity: auto      # auto, twist or altitude
    velocity_from_fix: false
    world_frame: map
    body_frame: base_link
    tuning: ""                   # fitted constants to replace, such as "wind.trade=0.5"
    current: 1.0                 # m/s; for a boat
    lift_curve: 0.0              # bd-attitude evaluate fits it
    driver: generic              # auto, or a driver by name; it fills in the topics that are left as below
    track_convention: auto       # of a GPSFix
    antenna_frame: gps
    fast_path: true              # false leaves every message to rclpy's executor
    input_fix: fix
    input_vel: vel
    input_vel_with_covariance: vel_with_covariance
    input_reference_imu: reference_imu
    input_odom: odom
