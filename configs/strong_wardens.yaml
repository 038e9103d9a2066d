# Scenario 1 against wardens that detect the paper's plan. Each option works alone too, and each
# costs rate. docs/how-to/wardens.md says which to choose.

covertness:
  between_slots: true         # they observe at every instant, not only at the slots
  horizon: flight             # they test the samples of all slots at once
  receiver: pooled            # they combine their antennas, and steer a null at the jammer
  null_depth_db: 30           # how deep that null is; with no limit, jamming is useless
