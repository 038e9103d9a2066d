# Fig. 3 of Lei et al. (arXiv:2310.13932): trajectories and power in scenario 2, one antenna.
# Other keys are Table I's.
#
#   covert solve configs/paper/fig03.yaml --scheme all --out results/paper
#   covert plot results/paper

wardens:                      # scenario 2 moves the wardens
  - {position: [100, 100], radius_m: 15}
  - {position: [300, 0], radius_m: 30}
  - {position: [500, 100], radius_m: 15}
