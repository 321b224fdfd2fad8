# A multirotor in wind: it climbs, flies sideways, circles, hovers, yaws on the spot and backs away.
vehicle: multirotor
rate: 10
transition: 2
start: {latitude_deg: 32.06, longitude_deg: 118.79, altitude: 20, heading_deg: 130, speed: 0}
wind: {east: 3, north: -1}
legs:
  - {duration: 4}
  - {duration: 5, climb_rate: 2}
  - {duration: 4, sideways: 5}
  - {duration: 5}
  - {duration: 5, speed: 8, sideways: 0}
  - {duration: 15, turn_rate_deg_s: 18}
  - {duration: 5, speed: 0}
  - {duration: 30}
  - {duration: 6, turn_rate_deg_s: -30}
  - {duration: 4, speed: -4, sideways: -3}
  - {duration: 8}
  - {duration: 4, speed: 0, sideways: 0}
  - {duration: 5, climb_rate: -1}
