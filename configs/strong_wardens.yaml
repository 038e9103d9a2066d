# Scenario 1 against wardens that catch the paper's plan. Each option works alone too, and each
# costs rate. docs/how-to/wardens.md says which to choose.

covertness:
  between_slots: true         # they listen at every instant, not only at the slots
  horizon: flight             # they keep all their samples, so the power is one budget
  receiver: pooled            # they combine their antennas, and steer a null at the jammer
  null_depth_db: 30           # how deep that null is; with no limit, jamming is useless
