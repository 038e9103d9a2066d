# Scenario 1 with 60 dB more noise, where the wardens' antennas begin to matter. It is not the
# paper's setting: at Table I's -120 dBm the jamming swamps the noise and their number cancels.

channel:
  noise_dbm: -60

covertness:
  bound: pinsker              # one bound for every number of antennas, so only that number varies
