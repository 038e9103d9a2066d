# Lei et al. (arXiv:2310.13932), Table I: scenario 1, wardens with six antennas (Fig. 4).
# Positions are in metres. Every key is optional. docs/reference/scenario.md lists them all.
# With more than one antenna, `bound: auto` is Pinsker's bound, as in the paper.

flight:
  duration_s: 100             # T: flight period
  slot_s: 2                   # slot length; it must divide the period
  no_fly_zones: []            # discs to keep out of, each {center: [x, y], radius_m: r}
  min_separation_m: 0         # minimum 3-D distance between any two flying UAVs

source:
  start: [-100, 100]          # position in the first slot
  end: [700, 100]             # position in the last slot
  altitude_m: 100             # altitude; with a range, that of the first and the last slot
  max_speed_mps: 20           # maximum horizontal speed
  max_power_w: 0.2            # Pmax: peak transmit power
  waypoints: []               # under fixed-s, the points that it passes from start to end
  mean_power_w: null          # average transmit power budget
  max_energy_j: null          # propulsion energy budget

jammer:
  start: [0, 0]               # position in the first slot; the paper gives none
  end: [600, 0]               # position in the last slot; the paper gives none
  altitude_m: 70              # altitude; with a range, that of the first and the last slot
  max_speed_mps: 10           # maximum horizontal speed
  power_w: 0.1                # PJ: jamming power; 0 turns the jammer off
  waypoints: []               # under fixed-j, the points that it passes from start to end
  max_energy_j: null          # propulsion energy budget

users:                        # each [x, y], [x, y, height], or a set of keys
  - [100, 200]
  - [300, 300]
  - [500, 200]

wardens:                      # each {position: [x, y], radius_m: r}; it is somewhere in that disc
  - {position: [100, 0], radius_m: 15}
  - {position: [300, 100], radius_m: 30}
  - {position: [500, 0], radius_m: 15}

channel:
  reference_gain_db: -30      # channel power gain at 1 m
  noise_dbm: -120             # noise power at every receiver that has none of its own
  access: broadcast           # broadcast, or tdma: users share each slot

covertness:
  epsilon: 0.05               # eps: the detection error probability (DEP) must be >= 1 - epsilon
  observations: 30            # I: number of samples that a warden takes in a slot
  antennas: 6                 # K: number of antennas of each warden
  bound: auto                 # exact DEP, pinsker's bound, or auto: exact for one antenna only
  worst_case: separate        # separate worst positions for signal and jamming, or one joint

solver:
  formulation: socp           # socp, or sdp: the paper's own formulation, which is slower
  backend: clarabel           # the cone solver: clarabel or scs
  tolerance: 0.001            # stop below this improvement: bit/s/Hz above rate 1, else relative
  max_iterations: 100         # maximum number of iterations from one starting point
  starts: 4                   # number of starting points; the first is the straight line
