# UAV secrecy with a friendly jammer: nobody tries to detect the link, but two try to decode it.
# The source serves each user from the side away from its eavesdropper, and the jammer moves to
# whichever eavesdropper is then the nearer. docs/how-to/objectives.md explains the keys.

jammer:
  mean_power_w: 0.01              # a budget, so its power is optimised in each slot

users:
  - [50, 220]
  - [550, 220]

wardens: []

eavesdroppers:                    # each somewhere in its disc
  - {position: [100, 80], radius_m: 20}
  - {position: [500, 80], radius_m: 20}

channel:
  noise_dbm: -70
  access: tdma
  jamming_cancellation_db: 20     # the users still receive 1/100 of the jamming
