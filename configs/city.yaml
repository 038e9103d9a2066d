# Scenario 1 in a city, with a link that is less ideal than the paper's. Each option works alone
# too. docs/how-to/physics.md explains them.

channel:
  environment: urban          # buildings block low angles, so a link gains by being overhead
  path_loss_exponent: 2.2     # the paper's is 2
  jamming_cancellation_db: 40 # users keep a ten-thousandth of the jamming, so J stays clear of them
  decoding_error: 1.0e-5      # short blocks, of `observations` symbols each

covertness:
  observations: 100
