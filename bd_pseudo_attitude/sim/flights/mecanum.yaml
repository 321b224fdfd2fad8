# A robot on mecanum wheels: it leaves sideways, drives ahead and askew, and spins as it goes.
vehicle: omni
rate: 10
transition: 1
range_rate_sigma: 0.03
start: {latitude_deg: 32.06, longitude_deg: 118.79, altitude: 20, heading_deg: 300, speed: 0}
legs:
  - {duration: 6}
  - {duration: 2, sideways: -1}
  - {duration: 8}
  - {duration: 2, speed: 1, sideways: 0}
  - {duration: 8}
  - {duration: 2, sideways: 1}
  - {duration: 12, turn_rate_deg_s: 20}
  - {duration: 2, speed: 0, sideways: 0}
  - {duration: 8}
  - {duration: 2, speed: -1}
  - {duration: 8}
