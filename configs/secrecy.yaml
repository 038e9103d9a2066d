# UAV secrecy with a friendly jammer: nobody tries to detect the link, but two try to decode it.
# docs/objectives.md explains the keys.

jammer:
  mean_power_w: 0.03          # a budget, so its power is planned in each slot

wardens: []

eavesdroppers:
  - {position: [200, 80], radius_m: 20}
  - {position: [420, 100], radius_m: 20}

channel:
  access: tdma
  jamming_cancellation_db: 20     # the users still hear a hundredth of the jamming
