# Scenario 1 as real UAVs would fly it: each chooses its height, turns gently, and need not end
# where the paper says. Each option works alone too. docs/how-to/missions.md explains them.

flight:
  min_separation_m: 20        # in 3-D, now that both may fly at one height

source:
  altitude_range_m: [50, 150] # it starts at altitude_m, 100
  max_climb_mps: 3
  max_accel_mps2: 2           # the paper's plan needs 11 m/s²
  ends: free-end              # it keeps its start only

jammer:
  altitude_range_m: [50, 150]
  max_climb_mps: 3
  max_accel_mps2: 2
  ends: free-end              # or free, or loop; --certify has no bound for those two

channel:
  environment: urban          # a greater altitude raises the LoS probability
