# A small fixed-wing UAV: a figure of eight, a climb and a descent, in a light wind.
rate: 10
transition: 2
angle_of_attack_deg: 2
wind: {east: 3, north: -2}
start: {latitude_deg: 32.0, longitude_deg: 118.8, altitude: 120, heading_deg: 30, speed: 22}
legs:
  - {duration: 4}
  - {duration: 18, bank_deg: 30}
  - {duration: 8, climb_rate: 2.5}
  - {duration: 18, bank_deg: -30}
  - {duration: 10, speed: 25}
  - {duration: 16, bank_deg: 20, climb_rate: -1.5}
  - {duration: 8, speed: 22}
  - {duration: 12, bank_deg: -40}
  - {duration: 6}
