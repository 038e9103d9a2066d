# Fig. 4 of Lei et al. (arXiv:2310.13932): trajectories and power in scenario 1, six antennas.
# Other keys are Table I's.
#
#   covert solve configs/paper/fig04.yaml --scheme all --out results/paper
#   covert plot results/paper

wardens:                      # scenario 1
  - {position: [100, 0], radius_m: 15}
  - {position: [300, 100], radius_m: 30}
  - {position: [500, 0], radius_m: 15}

covertness:
  antennas: 6                 # K; with several antennas, Pinsker's bound is used, as in the paper
