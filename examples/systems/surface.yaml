# The scenario for surface.py. Every key that is left out has its value from the paper's Table I.

users:                # both are near the surface, which is at (300, 320)
  - [280, 300]
  - [340, 290]

channel:
  noise_dbm: -90

physics:              # attributes of the class
  elements: 512
  obstruction_db: 20
