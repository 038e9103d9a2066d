# A full-duplex UAV collects data from sensors on the ground, and jams the wardens itself.
# docs/how-to/network.md explains the keys.

source:
  start: [0, 150]
  end: [600, 150]
  altitude_m: 60
  max_power_w: 0.02           # of each sensor

jammer:
  carried: true               # on the source
  power_w: 0.1                # the peak of its random power
  power_control: true         # more jamming hides the sensors, but interferes at the UAV

users:                        # the sensors
  - [100, 260]
  - [240, 40]
  - [380, 280]
  - [520, 60]

wardens:
  - {position: [220, 200], radius_m: 15}
  - {position: [450, 150], radius_m: 15}

channel:
  direction: uplink
  access: tdma
  noise_dbm: -100
  ground_path_loss_exponent: 3      # from a sensor to a warden
  jamming_cancellation_db: 70       # of the UAV's own jamming, at its own receiver

covertness:
  detector: random-jamming
