# The paper's flight: an hour over China, from the take-off roll at Nanjing to the roll-out.
rate: 1
range_rate_sigma: 0.18   # m/s; calibrated on the paper's bank error (see the study page of the manual)
transition: 12
angle_of_attack_deg: 2.5
start: {latitude_deg: 31.74, longitude_deg: 118.86, altitude: 15, heading_deg: 240, speed: 40}
legs:
  - {duration: 40, speed: 80}
  - {duration: 110, speed: 110, climb_rate: 10}
  - {duration: 90, speed: 130, climb_rate: 12, turn_rate_deg_s: 0.6}
  - {duration: 560, speed: 235, climb_rate: 12}
  - {duration: 500}
  - {duration: 80, turn_rate_deg_s: -0.4}
  - {duration: 620}
  - {duration: 70, turn_rate_deg_s: 0.4}
  - {duration: 530}
  - {duration: 640, speed: 130, climb_rate: -11}
  - {duration: 90, speed: 110, climb_rate: -8, turn_rate_deg_s: -0.7}
  - {duration: 230, speed: 70, climb_rate: -4.9}
  - {duration: 40, speed: 40}
