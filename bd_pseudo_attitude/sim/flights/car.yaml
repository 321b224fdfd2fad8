# A car: away from rest, over a hill and round two corners, then a stop and a few metres in reverse.
vehicle: ground
rate: 10
transition: 2
start: {latitude_deg: 32.06, longitude_deg: 118.79, altitude: 20, heading_deg: 90, speed: 0}
legs:
  - {duration: 3}
  - {duration: 10, speed: 14}
  - {duration: 15, climb_rate: 0.8}
  - {duration: 6, speed: 8}
  - {duration: 6, turn_rate_deg_s: -15}
  - {duration: 15, speed: 14, climb_rate: -0.7}
  - {duration: 9, turn_rate_deg_s: 10}
  - {duration: 10, speed: 0}
  - {duration: 2}
  - {duration: 3, speed: -2}
  - {duration: 5}
  - {duration: 3, speed: 0}
