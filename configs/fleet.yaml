# Scenario 1 with three jammers, a user who walks, and a warden in the air.
# docs/network.md explains the keys.

flight:
  min_separation_m: 40        # between every two UAVs that fly

jammers:
  - {}                        # the paper's
  - {start: [0, 200], end: [600, 200], power_w: 0.05}
  - {position: [300, 60], altitude_m: 10, power_w: 0.01}    # on a mast

users:
  - [100, 200]
  - track: [[0, 260, 300], [98, 360, 260]]    # rows of [time_s, x, y]
  - [500, 200]

wardens:
  - {position: [100, 0], radius_m: 15}
  - {position: [300, 100], radius_m: 30}
  - {track: [[0, 650, 0], [98, 400, -50]], altitude_m: 50, radius_m: 10}

channel:
  ground_path_loss_exponent: 3    # the mast's links
