# The scenario for sensing.py. Every key that is left out has its value from the paper's Table I.

channel:
  noise_dbm: -90

physics:              # attributes of the class
  residual: 1.0e-3
  min_illumination: 2.0e-6
