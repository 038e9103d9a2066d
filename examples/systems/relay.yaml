# The scenario for relay.py. Every key that is left out has its value from the paper's Table I.

source:               # it stands on the ground
  position: [0, 300]
  altitude_m: 0

uavs:                 # the relay
  - {start: [0, 200], end: [600, 200], altitude_m: 100, max_speed_mps: 20}

users:
  - [600, 300]

channel:
  noise_dbm: -90
