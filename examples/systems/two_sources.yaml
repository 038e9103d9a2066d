# The scenario for two_sources.py. Every key that is left out has its value from the paper's Table I.

uavs:                 # source 2, which flies in the opposite direction to source 1
  - {start: [700, 300], end: [-100, 300], altitude_m: 100, max_speed_mps: 20}

users:
  - [100, 200]
  - [500, 200]

channel:
  noise_dbm: -90
