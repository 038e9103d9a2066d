# Two jammers that fly and one on a mast, a user who walks, and a warden in the air.
# docs/how-to/network.md explains the keys.

flight:
  min_separation_m: 40        # between every two UAVs that fly

source:
  start: [-100, 200]
  end: [700, 200]

jammers:
  - {start: [0, -120], end: [600, -120], power_w: 0.05}     # its other keys are the defaults
  - {start: [250, 20], end: [650, 60], power_w: 0.3}
  - {position: [40, 60], altitude_m: 10, power_w: 0.5}      # on a mast

users:
  - [100, 300]
  - track: [[0, 180, 560], [98, 440, 540]]    # rows of [time_s, x, y]
  - [520, 300]

wardens:
  - {position: [90, 80], radius_m: 15}
  - {position: [450, 100], radius_m: 30}
  - {track: [[0, 0, -190], [50, 280, -40], [98, 600, -190]], altitude_m: 50, radius_m: 10}

channel:
  ground_path_loss_exponent: 2.5    # the mast's links
