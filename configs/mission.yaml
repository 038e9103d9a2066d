# Scenario 1 with constraints that go beyond the paper. Each is off by default, and each works
# alone too. docs/how-to/missions.md explains them.

flight:
  no_fly_zones:               # both UAVs avoid them, between slots too
    - {center: [300, 230], radius_m: 55}
    - {center: [600, 160], radius_m: 45}
  min_separation_m: 90        # in 3-D; the altitudes already differ by 30 m

source:
  mean_power_w: 0.003
  max_energy_j: 14000         # the most economical flight takes 12,349 J

jammer:
  max_energy_j: 16600         # hovering takes 16,512 J, so hover-j is still possible

channel:
  access: tdma                # users share each slot, and the shares are optimised

covertness:
  antennas: 6
  bound: exact                # the exact detection error, not Pinsker's bound
  worst_case: joint           # a warden cannot be nearest S and farthest from J at once
