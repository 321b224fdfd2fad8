# Two laps of a right-hand holding pattern in a westerly wind.
rate: 1
transition: 6
angle_of_attack_deg: 3
wind: {east: 10, north: 0}
start: {latitude_deg: 32.0, longitude_deg: 118.8, altitude: 3000, heading_deg: 0, speed: 110}
legs:
  - {duration: 60}
  - {duration: 60, turn_rate_deg_s: 3}
  - {duration: 60}
  - {duration: 60, turn_rate_deg_s: 3}
  - {duration: 60}
  - {duration: 60, turn_rate_deg_s: 3}
  - {duration: 60}
  - {duration: 60, turn_rate_deg_s: 3}
  - {duration: 30}
