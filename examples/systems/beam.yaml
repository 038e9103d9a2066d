# The scenario for beam.py. Every key that is left out has its value from the paper's Table I.

users:
  - [300, 300]

channel:
  noise_dbm: -90

physics:              # attributes of the class
  antennas: 8
