# The scenario for noma.py. Every key that is left out has its value from the paper's Table I.

users:
  - [100, 200]        # user 1 treats the other signal as noise
  - [500, 200]        # user 2 cancels user 1's signal first

channel:
  noise_dbm: -90
