# A robot with a lidar's odometry, a compass and a barometer, but no wheels' speed, feeds along the aisles of a barn.
vehicle: omni
rate: 5
transition: 1
range_rate_sigma: 0.03
sensors: external_odom, magnetometer, barometer
start: {latitude_deg: 32.06, longitude_deg: 118.79, altitude: 20, heading_deg: 110, speed: 0}
legs:
  - {duration: 6}
  - {duration: 2, speed: 1.2}
  - {duration: 10}
  - {duration: 12, turn_rate_deg_s: 30}
  - {duration: 6, turn_rate_deg_s: -15}
  - {duration: 8}
  - {duration: 25, roof: true}
  - {duration: 2, speed: 0, roof: true}
  - {duration: 2, sideways: 0.8, roof: true}
  - {duration: 5, roof: true}
  - {duration: 2, sideways: 0, roof: true}
  - {duration: 6, turn_rate_deg_s: 30, roof: true}
  - {duration: 2, speed: 1.2, roof: true}
  - {duration: 26, roof: true}
  - {duration: 8}
  - {duration: 6, turn_rate_deg_s: -15}
  - {duration: 2, speed: 0}
  - {duration: 5}
