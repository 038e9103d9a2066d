# Scenario 1 in a city, with a link that is less ideal than the paper's. Each option works alone
# too. docs/how-to/physics.md explains them.

channel:
  environment: urban          # buildings block low angles, so a link is best from overhead
  path_loss_exponent: 2.2     # the paper's is 2
  jamming_cancellation_db: 40 # users cancel all but 1/10,000 of the jamming
  decoding_error: 1.0e-5      # short blocks, of `observations` symbols each

covertness:
  observations: 100
