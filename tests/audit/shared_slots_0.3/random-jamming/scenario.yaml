name: "shared_slots"
objective: min-rate
flight:
  duration_s: 100
  slot_s: 20
  no_fly_zones: []
  min_separation_m: 0
source:
  start: [-100, 100]
  end: [700, 100]
  altitude_m: 50
  max_speed_mps: 20
  max_power_w: 0.2
  waypoints: []
  mean_power_w: null
  max_energy_j: null
  altitude_range_m: null
  max_climb_mps: 5
  max_accel_mps2: null
  ends: given
  position: [300, 200]
jammer:
  start: [0, 0]
  end: [600, 0]
  altitude_m: 70
  max_speed_mps: 10
  power_w: 0.1
  waypoints: []
  carried: false
  power_control: false
  mean_power_w: null
  max_energy_j: null
  altitude_range_m: null
  max_climb_mps: 5
  max_accel_mps2: null
  ends: given
  position: null
users:
  - [200, 200]
  - [400, 200]
wardens:
  - {position: [300, 0], radius_m: 0}
eavesdroppers: []
layout:
  users: null
  wardens: null
  radius_m: 15
  area: [[0, 0], [600, 300]]
  seed: 1
  eavesdroppers: null
channel:
  reference_gain_db: -30
  noise_dbm: -120
  access: tdma
  path_loss_exponent: 2
  environment: free-space
  jamming_cancellation_db: null
  decoding_error: null
  direction: uplink
  ground_path_loss_exponent: null
  fading: rayleigh
  rician_k_db: 10
  line_of_sight: mean
covertness:
  epsilon: 0.05
  observations: 30
  antennas: 1
  bound: auto
  worst_case: separate
  detector: random-jamming
  noise_uncertainty_db: 3
  between_slots: false
  horizon: slot
  receiver: aligned
  null_depth_db: null
solver:
  formulation: socp
  backend: clarabel
  tolerance: 0.001
  max_iterations: 100
  starts: 1
physics: {}
