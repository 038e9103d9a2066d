# Lei et al. (arXiv:2310.13932), Table I: scenario 2, wardens with one antenna (Fig. 3).
# Positions are in metres. Every key is optional; docs/reference/scenario.md has those beyond the paper.

flight:
  duration_s: 100             # T: flight period
  slot_s: 2                   # slot length; it must divide the duration
  no_fly_zones: []            # discs to keep out of, each {center: [x, y], radius_m: r}
  min_separation_m: 0         # least distance between the UAVs, in 3-D

source:
  start: [-100, 100]          # position in the first slot
  end: [700, 100]             # position in the last slot
  altitude_m: 100             # height
  max_speed_mps: 20           # top speed
  max_power_w: 0.2            # Pmax: peak transmit power
  waypoints: []               # its path under fixed-s: start, these, end
  mean_power_w: null          # budget for the mean transmit power
  max_energy_j: null          # budget for the propulsion energy

jammer:
  start: [0, 0]               # first position; our choice, the paper has none
  end: [600, 0]               # last position; our choice, the paper has none
  altitude_m: 70              # height
  max_speed_mps: 10           # top speed
  power_w: 0.1                # PJ: jamming power; 0 turns the jammer off
  waypoints: []               # its path under fixed-j: start, these, end
  max_energy_j: null          # budget for the propulsion energy

users:                        # ground users, each [x, y]
  - [100, 200]
  - [300, 300]
  - [500, 200]

wardens:                      # each {position: [x, y], radius_m: r}, somewhere in that disc
  - {position: [100, 100], radius_m: 15}
  - {position: [300, 0], radius_m: 30}
  - {position: [500, 100], radius_m: 15}

channel:
  reference_gain_db: -30      # power gain at 1 m
  noise_dbm: -120             # noise power at every receiver
  access: broadcast           # broadcast, or tdma: users share each slot

covertness:
  epsilon: 0.05               # eps: false alarm plus miss stays at or above 1 - epsilon
  observations: 30            # I: samples that a warden takes in a slot
  antennas: 1                 # K: antennas of each warden
  bound: auto                 # exact, pinsker, or auto: exact for one antenna only
  worst_case: separate        # separate, or joint: a warden stands in one place

solver:
  formulation: socp           # socp, or sdp: the paper's own form, slower
  backend: clarabel           # clarabel or scs
  tolerance: 0.001            # stop below this gain in bit/s/Hz; relative at rates below 1
  max_iterations: 100         # most iterations from one start
  starts: 4                   # deterministic starts; the first is the straight line
