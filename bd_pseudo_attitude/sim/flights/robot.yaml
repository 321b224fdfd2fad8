# A skid-steered robot: it backs out, pivots, drives over a rise, parks, crawls, and reverses again.
vehicle: ground
rate: 10
transition: 1
range_rate_sigma: 0.03
start: {latitude_deg: 32.06, longitude_deg: 118.79, altitude: 20, heading_deg: 200, speed: 0}
legs:
  - {duration: 8}
  - {duration: 2, speed: -1}
  - {duration: 5}
  - {duration: 2, speed: 0}
  - {duration: 4, turn_rate_deg_s: 30}
  - {duration: 1}
  - {duration: 3, speed: 1.5}
  - {duration: 12, climb_rate: 0.12}
  - {duration: 9, turn_rate_deg_s: -10}
  - {duration: 12, climb_rate: -0.12}
  - {duration: 6, turn_rate_deg_s: 15}
  - {duration: 3, speed: 0}
  - {duration: 25}
  - {duration: 6, turn_rate_deg_s: -30}
  - {duration: 2, speed: 0.3}
  - {duration: 10}
  - {duration: 3, speed: 1.5}
  - {duration: 12, turn_rate_deg_s: 6}
  - {duration: 3, speed: 0}
  - {duration: 2, speed: -1}
  - {duration: 10, turn_rate_deg_s: 5}
  - {duration: 2, speed: 0}
  - {duration: 8}
