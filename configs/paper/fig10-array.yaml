# Fig. 10 of Lei et al. (arXiv:2310.13932): rate against the wardens' antennas.
# This is not the paper's warden: its array steers a null at the jammer.
# Other keys are Table I's. The paper gives no range, so this one is ours.
#
#   covert sweep configs/paper/fig10-array.yaml --out results/paper
#   covert plot results/paper

covertness:
  receiver: array
  null_depth_db: 30
  bound: exact

sweep:
  K: [1, 2, 4, 8, 16]         # antennas of each warden
  I: [10, 30, 60]             # samples that a warden takes in a slot
  eps: [0.05, 0.1]            # the DEP must be at least 1 - eps
